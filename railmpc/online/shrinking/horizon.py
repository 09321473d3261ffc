"""What a parametrisation hands to the solver."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import casadi as ca
import numpy as np

from lookup.commands import Mode
from lookup.tables import Array
from railmpc.online.shrinking.model import Ground, Model

AT_THE_STOP = 0.1  # m/s allowed at the last node, so that the terminal set has an interior


class Horizon(NamedTuple):
    """The whole leg in symbols. The part already run is switched off by `Bounds`, so one solver serves throughout."""

    variables: Any
    ground: Any  # the parameters
    equations: Any
    speeds: Any  # those that have a cap
    energy: Any  # J/kg
    duration: Any
    overlap: Any  # positive if traction and the brake act at once, which one handle cannot do


class Bounds(NamedTuple):
    """A horizon's numbers in one state. An equation or a cap that does not apply has an infinite one."""

    lower: Array
    upper: Array
    ground: Array
    targets: Array  # of the equations
    caps: Array


class Regenerating(NamedTuple):
    """The regenerative brake alone, up to a share of the full brake."""

    most: float


Handle = float | Mode | Regenerating


class Handling(NamedTuple):
    """Handle positions from -1 to 1, cruising or regenerating, and the positions up to which each holds."""

    ends: Array
    handles: tuple[Handle, ...]

    def handle(self, position: float) -> Handle:
        return self.handles[int(np.searchsorted(self.ends[:-1], position, side="right"))]


class Parametrisation(Protocol):
    horizon: Horizon

    def bounds(self, position: float, speed: float) -> Bounds: ...

    def guess(self, positions: Array, speeds: Array) -> Array:
        """Variables that roughly follow a speed profile."""

    def plan(self, variables: Array, position: float) -> Handling: ...


def motion(model: Model, before: Any, after: Any, seconds: Any, force: Any, ground: Ground) -> tuple[Any, Any]:
    """What must be zero for a stage to obey Newton's law at its mean speed, and the stage's length.

    Together they step v²/2 by length times acceleration, in a form that has no root or quotient to fail at rest.
    """
    mean = (before + after) / 2
    return after - before - seconds * (force - model.resistance(mean, ground)), seconds * mean


def ground_symbols(count: int) -> Ground:
    return Ground(*(ca.SX.sym(name, count) for name in Ground._fields))
