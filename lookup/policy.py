"""What a compile method provides to a law. The envelope and the effort curves are applied on top of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lookup.tables import Array

Actuator = Literal["any", "traction", "none", "regeneration", "friction"]


@dataclass(frozen=True, eq=False)
class Region:
    """A convex polygon of states, with the affine map that gives their force before saturation.

    Attributes:
        vertices: Rows of (speed, position) for method `time` and of (speed, time to go) for `distance`.
        gain, offset: The force in newtons is `gain @ point + offset`.
        actuator: What gives that force. Friction comes on top of regeneration.
        cost: For method `time`, whose regions overlap, the matrix whose quadratic form in (1, speed,
            position) is the energy to go in joules. The cheapest region holds.
        load: The share of its most force that the actuator may give here. Only loss tables make it less than 1.
        rungs: With loss tables, a row of (load, gain by speed, gain by time, offset) for each lower load ahead. The
            force is no stronger than that map gives, unless that is less than the row's load. So it eases from one
            load to the next at the region's edge.
    """

    vertices: Array
    gain: Array
    offset: float
    actuator: Actuator = "any"
    cost: Array | None = None
    load: float = 1.0
    rungs: Array = field(default_factory=lambda: np.zeros((0, 4)))

    def force(self, point: ArrayLike, most: float | None = None) -> float:
        """The affine force or, given the `most` newtons that the actuator has at that speed, what it then gives."""
        point = np.asarray(point, dtype=float)
        force = float(self.gain @ point + self.offset)
        if most is None:
            return force
        sign = math.copysign(1.0, force)
        limits = np.maximum(sign * (self.rungs[:, 1:3] @ point + self.rungs[:, 3]), self.rungs[:, 0] * most)
        return sign * float(limits.min(initial=min(abs(force), self.load * most)))


class Policy(Protocol):
    @property
    def stages(self) -> int: ...

    def stage(self, position: float, time_to_go: float) -> int: ...

    def start(self, stage: int) -> float: ...

    def regions(self, stage: int) -> list[Region]: ...

    def demand(
        self,
        position: Array,
        speed: Array,
        time_to_go: Array,
        resistance: Array,
        grade: Array,
        traction: Array,
        regen: Array,
        brake: Array,
    ) -> Array:
        """The N/kg that a new controller would want, before its guard.

        `resistance` depends on speed, and `grade` on position alone. `traction` and `regen` are the most of each, and
        `brake` the most braking that leaves the reserve.
        """

    def energy(self, position: Array, speed: Array, time_to_go: Array) -> Array:
        """Traction energy to go, less regenerated energy, in J/kg."""
