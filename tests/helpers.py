import math
from dataclasses import replace
from pathlib import Path

import numpy as np

import railmpc
from railmpc import Effort, Route, Section, Stop, Train

EXAMPLES = Path(__file__).parent.parent / "examples"


def example_route(name):
    return railmpc.read_route(EXAMPLES / f"{name}.toml")


def service_train(name):
    return railmpc.read_train(EXAMPLES / f"{name}.toml")


def example_train(name):
    """As a point that obeys at once."""
    return replace(service_train(name), dead_time=0.0, lag=0.0, max_jerk=math.inf, mass_model="point", length=0.0)


def line(length, *rows):
    """One leg from rows of (start, limit in m/s, gradient in ‰), or of Sections."""
    sections = [r if isinstance(r, Section) else Section(start=r[0], limit=r[1], gradient=r[2] / 1e3) for r in rows]
    return Route(stops=(Stop("A", 0.0), Stop("B", length)), sections=tuple(sections))


def ideal_train(**changes):
    """100 t with no resistance or losses and no regeneration, at 1 m/s² either way."""
    train = Train(mass=1e5, davis=(0, 0, 0), max_speed=40, traction=Effort(force=1e5), friction_force=1e5)
    return replace(train, **changes)


def random_case(seed):
    """A line and a train, from gentle to barely drivable: short limits, steep grades, curves, tunnels, dead wires."""
    random = np.random.default_rng(seed)
    pick = lambda *options: options[random.integers(len(options))]  # noqa: E731
    mass, start = 10 ** random.uniform(4.6, 6.7), random.uniform(0.15, 1.3)
    traction = Effort(force=mass * start, power=mass * start * random.uniform(5, 20))
    regeneration = pick(Effort(force=0), traction, Effort(force=traction.force / 3, power=traction.power))
    train = Train(
        mass=mass,
        rotating_mass_factor=random.uniform(1, 1.12),
        davis=tuple(mass * random.uniform(0.3, 2, 3) * [0.012, 2e-4, 2e-5]),
        max_speed=random.uniform(20, 60),
        traction=traction,
        regeneration=regeneration,
        friction_force=mass * random.uniform(0.2, 1.2),
        max_acceleration=pick(math.inf, 0.8),
        max_deceleration=pick(math.inf, 0.5, 1.0),
        traction_efficiency=random.uniform(0.8, 1),
        regeneration_efficiency=random.uniform(0.5, 1),
        length=pick(0, 0, 150),
    )
    length, steepest, sections, at, limit = 10 ** random.uniform(2.5, 3.9), pick(0.005, 0.015, 0.03), [], 0.0, 25
    while at < length:
        span = pick(random.uniform(1, 20), random.uniform(50, 600), random.uniform(100, 1200))
        limit = pick(limit, limit, random.uniform(8, 50))
        sections.append(
            Section(
                start=at,
                limit=limit,
                gradient=random.uniform(-1, 1) * steepest,
                curvature=pick(0, 0, 1 / random.uniform(200, 2000)),
                tunnel_length=pick(0, 0, 0, 0, span),
                neutral=bool(at > 300 and span < 300 and random.uniform() < 0.1),
            )
        )
        at += span
    return line(length, *sections), train
