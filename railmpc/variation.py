"""Trains that differ from the rated one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tracks.train import MAX_DEAD_TIME, MAX_LAG, Effort, Train


def vary(train: Train, spread: float, random: np.random.Generator) -> Train:
    """Mass, rotating mass, each resistance coefficient, traction, both brakes and both delays, each scaled apart.

    A table of losses is scaled with its effort, so that the efficiencies stay as they are.
    """
    mass, rotating, *davis, traction, regeneration, friction = random.uniform(1 - spread, 1 + spread, 8).tolist()
    # From a stream of their own, so that a seed gives the same trains with and without a response.
    dead_time, lag = random.spawn(1)[0].uniform(1 - spread, 1 + spread, 2).tolist()

    def scaled(effort: Effort, factor: float) -> Effort:
        curve = tuple((speed, force * factor) for speed, force in effort.curve)
        return Effort(force=effort.force * factor, power=effort.power * factor, curve=curve)

    r0, r1, r2 = (r * factor for r, factor in zip(train.davis, davis, strict=True))
    return replace(
        _delayed(train, dead_time, lag),
        mass=train.mass * mass,
        adhesion_mass=train.adhesion_mass and train.adhesion_mass * mass,
        rotating_mass_factor=min(1 + (train.rotating_mass_factor - 1) * rotating, 2),
        davis=(r0, r1, r2),
        traction=scaled(train.traction, traction),
        regeneration=scaled(train.regeneration, regeneration),
        traction_losses=train.traction_losses and train.traction_losses.scaled(traction),
        regeneration_losses=train.regeneration_losses and train.regeneration_losses.scaled(regeneration),
        friction_force=train.friction_force * friction,
        friction_curve=scaled(Effort(curve=train.friction_curve), friction).curve,
    )


def at_corner(train: Train, mass: float, delay: float) -> Train:
    """With these multiples of the mass, and of the dead time and lag. Forces stay as rated."""
    return replace(
        _delayed(train, delay, delay),
        mass=mass * train.mass,
        adhesion_mass=train.adhesion_mass and min(train.adhesion_mass, mass * train.mass),
    )


def _delayed(train: Train, dead_time: float, lag: float) -> Train:
    """With these multiples of its delays, which stop at the longest that a train may have."""
    return replace(train, dead_time=min(dead_time * train.dead_time, MAX_DEAD_TIME), lag=min(lag * train.lag, MAX_LAG))
