"""What a compile method provides to a law. The envelope and the effort curves are applied on top of it."""

from __future__ import annotations

from dataclasses import dataclass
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
    """

    vertices: Array
    gain: Array
    offset: float
    actuator: Actuator = "any"
    cost: Array | None = None

    def force(self, point: ArrayLike) -> float:
        return float(self.gain @ np.asarray(point, dtype=float) + self.offset)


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
