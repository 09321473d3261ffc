"""Seeded trains, from a tram to heavy freight, and lines of the kind that each runs on. Every figure is assumed."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railmpc import Effort, Route, Section, Stop, Train

KMH = 1 / 3.6


class Kind(NamedTuple):
    """Forces are in N/kg, and powers in W/kg."""

    name: str
    tonnes: float
    length: float
    kmh: float
    traction: float
    power: float
    regeneration: float
    friction: float
    comfort: float
    dead_time: float
    lag: float
    jerk: float
    leg_km: tuple[float, float]
    steepest: float  # ‰
    freight: bool = False


KINDS = (
    Kind("tram", 50, 35, 70, 1.4, 12, 1.2, 1.2, 1.25, 0.2, 0.3, 1.2, (0.25, 1.2), 60),
    Kind("metro", 200, 120, 80, 1.2, 12, 1.0, 1.2, 1.0, 0.3, 0.4, 0.75, (0.6, 2.5), 35),
    Kind("regional", 170, 80, 140, 1.1, 12, 0.9, 1.1, 1.0, 0.4, 0.6, 0.7, (1.5, 8), 25),
    Kind("diesel", 75, 42, 120, 0.9, 6.5, 0, 1.0, 0.8, 0.7, 1.0, 0.6, (1.5, 8), 25),
    Kind("intercity", 450, 220, 160, 0.55, 9, 0.35, 0.8, 0.65, 0.8, 1.0, 0.5, (4, 16), 18),
    Kind("high speed", 450, 200, 300, 0.65, 18, 0.55, 0.7, 0.6, 0.6, 0.9, 0.5, (12, 35), 30),
    Kind("freight", 1600, 500, 100, 0.2, 3.3, 0.1, 0.55, 0.5, 1.5, 2.5, 0.3, (3, 12), 14, True),
    Kind("heavy freight", 5000, 750, 80, 0.18, 1.8, 0.08, 0.36, 0.4, 2.0, 4.0, 0.2, (3, 12), 14, True),
)


def random_train(kind: Kind, random: np.random.Generator) -> Train:
    """A train in service. Heavy freight always has 2 s of dead time and 4 s of lag."""

    def near(value: float) -> float:
        return value * random.uniform(0.85, 1.15)

    mass, vary = near(1e3 * kind.tonnes), (lambda value: value) if kind is KINDS[-1] else near
    power = near(kind.power) * mass
    return Train(
        name=kind.name,
        mass=mass,
        rotating_mass_factor=random.uniform(1.03, 1.1),
        davis=(near(0.012) * mass, near(1.5e-4) * mass, near(2.0 + 0.03 * kind.length * (1 + kind.freight))),
        max_speed=kind.kmh * KMH,
        traction=Effort(force=near(kind.traction) * mass, power=power),
        regeneration=Effort(force=near(kind.regeneration) * mass * (random.uniform() < 0.8), power=power),
        friction_force=near(kind.friction) * mass,
        max_acceleration=near(kind.comfort) if random.uniform() < 0.6 else math.inf,
        max_deceleration=near(kind.comfort),
        traction_efficiency=random.uniform(0.82, 0.92),
        regeneration_efficiency=random.uniform(0.6, 0.88),
        length=kind.length,
        dead_time=vary(kind.dead_time),
        lag=vary(kind.lag),
        max_jerk=near(kind.jerk) if random.uniform() < 0.85 else math.inf,
        mass_model="spread" if kind.freight or random.uniform() < 0.7 else "point",
    )


def ideal(train: Train) -> Train:
    return replace(train, dead_time=0.0, lag=0.0, max_jerk=math.inf, mass_model="point")


def random_line(kind: Kind, random: np.random.Generator) -> Route:
    """One leg with limits, curves, tunnels and now and then a neutral section. Its stops may lie on any gradient."""
    length = round(1e3 * math.exp(random.uniform(*np.log(kind.leg_km))))
    steepest, scale = kind.steepest * random.choice([0.2, 0.6, 1]) / 1e3, 1e3 * kind.leg_km[0]
    sections, at, limit, gradient = [], -kind.length, kind.kmh, 0.0
    while at < length - 1:
        span = scale * math.exp(random.uniform(math.log(0.02), math.log(0.6)))
        if random.uniform() < 0.25:
            limit = 5 * round(kind.kmh * random.choice([1, 1, random.uniform(0.25, 1)]) / 5)
        gradient = float(np.clip(0.5 * gradient + random.normal(0, 0.5 * steepest), -steepest, steepest))
        tightest = max(150, limit**2 / 20)
        sections.append(
            Section(
                start=round(at, 1),
                limit=limit * KMH,
                gradient=gradient,
                curvature=1 / (tightest * random.uniform(1, 4)) if random.uniform() < 0.3 else 0.0,
                tunnel_length=span if random.uniform() < 0.08 else 0.0,
                neutral=bool(1000 < at < length - 1000 and span < 200 and random.uniform() < 0.1),
            )
        )
        at += span
    return Route(stops=(Stop("A", 0.0), Stop("B", length)), sections=tuple(sections))


def random_case(seed: int) -> tuple[Kind, Route, Train]:
    kind, random = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    return kind, random_line(kind, random), random_train(kind, random)
