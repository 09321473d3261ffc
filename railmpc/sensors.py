"""What a simulated train measures of its own position and speed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from railmpc.ranges import check_range
from tracks.errors import InputError

BALISE_SPACING = 500.0  # m; assumed
STOPPING_BALISES = (10.0, 50.0, 200.0)  # m before the mark; assumed
LEAST_READING = 1e-3  # m/s that a moving train reads at least, so that noise never shows rest or the wrong direction

Measure = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Sensors:
    """An odometer that balises set right. `railmpc.simulate` describes the fields."""

    speed_noise: float = 0.0
    assumed_noise: float | None = None
    odometry_error: float = 0.0
    balise_spacing: float = BALISE_SPACING
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("speed noise", self.speed_noise, 0, 1, "m/s")
        check_range("assumed noise", self.told_noise, 0, 1, "m/s")
        check_range("odometry error, a share of the distance,", self.odometry_error, -0.1, 0.1, "")
        check_range("balise spacing", self.balise_spacing, 1, 1e6, "m")
        if not (isinstance(self.seed, int | np.integer) and self.seed >= 0):
            raise InputError(f"the seed is {self.seed}; give a whole number from 0")

    @property
    def told_noise(self) -> float:
        """The speed noise that a controller is made for."""
        return self.speed_noise if self.assumed_noise is None else self.assumed_noise

    def refuse_assumed_noise(self) -> None:
        """For a controller that the caller made, and that cannot be told."""
        if self.assumed_noise is not None:
            raise InputError("assumed_noise cannot reach a controller of your own; give it the noise when you make it")

    def on_leg(self, length: float, *stream: int) -> Measure:
        """A function from a run's true position and speed to the measured ones. Each `stream` has its own noise."""
        if self.speed_noise == self.odometry_error == 0:
            return lambda position, speed: (position, speed)
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
        stopping = [length - before for before in STOPPING_BALISES]

        def measure(position: float, speed: float) -> tuple[float, float]:
            spaced = position - position % self.balise_spacing
            balise = max(0.0, spaced, next((at for at in stopping if at <= position), 0.0))
            reading = abs(speed) * (1 + self.odometry_error) + self.speed_noise * random.standard_normal()
            reading = math.copysign(max(reading, min(abs(speed), LEAST_READING)), speed) if speed else 0.0
            return position + (position - balise) * self.odometry_error, reading

        return measure
