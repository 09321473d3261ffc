"""The controller of `lookup/c/`, as `lookup/c/binding/` gives it to Python. Import it from `lookup.extension`.

Forces are per kg of inertia, except in a Command and from `force`. A number that is not finite raises ValueError.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

from lookup.commands import Command

BUILD: int  # a checksum of the sources
MAX_RESTRICTIONS: int
MAX_WINDOWS: int
SETTINGS: dict[str, float]

class Local(NamedTuple):
    resistance: float  # that depends on speed
    grade: float  # that depends on position
    traction: float  # the most, within the comfort limit
    brake: float  # the most of regeneration and friction
    holding: float  # the force that holds the train at rest
    limit: float
    top: float  # the envelope's speed
    floor: float

class Tables:
    def __new__(cls, fields: dict[str, Any]) -> Self:
        """Copy a law from its C structure's fields. Raises ValueError for one that is damaged."""
    def force(self, position: float, speed: float, time_to_go: float, /) -> float:
        """A new controller's first newtons."""
    def local(self, position: float, speed: float, /) -> Local: ...
    def curve(self, curve: int, position: float, time_to_go: float, /) -> tuple[float, float]:
        """The speed of the traction (0), regeneration (1) or friction (2) curve, and its plan's fractional index."""
    def plan_time(self, curve: int, position: float, plan: float, /) -> float:
        """The time to go at which a plan meets a curve."""

class Controller:
    _memory: bytes
    def __new__(cls, tables: Tables, cycle: float, speed_noise: float = 0.0, ideal: bool = False) -> Self: ...
    @property
    def cycle(self) -> float: ...
    @property
    def _estimate(self) -> dict[str, float]:
        """The estimator's speed, gain, brake_gain, bias and delay."""
    def step(self, position: float, speed: float, time_to_go: float) -> Command: ...
    # Each returns whether the order was taken. A list is rows of three doubles.
    def _set_authority(self, position: float, /) -> bool: ...
    def _set_restrictions(self, rows: bytes, /) -> bool: ...
    def _set_windows(self, rows: bytes, /) -> bool: ...
    def _follow(self, tables: Tables, /) -> bool: ...
    # For advice, which keeps its orders in a controller that it never steps. All but the first take the train as ideal.
    def _command(self, position: float, speed: float, time_to_go: float, /) -> Command:
        """What a step would return."""
    def _force(self, position: float, speed: float, time_to_go: float, asked: float, cycle: float, /) -> float:
        """A first step's force, where the law is `asked` with another time to go than the orders would give it."""
    def _room(self, position: float, speed: float, reach: float, /) -> float:
        """The most net acceleration that keeps the envelope and the orders over the next `reach` metres."""
    def _allowed(self, position: float, /) -> tuple[float, float, float]:
        """The restrictions' limit in force, the speed that their curves allow, and that of the authority's curve."""
    def _window(self, position: float, speed: float, time_to_go: float, /) -> tuple[float, float, float, float]:
        """The next window's position and opening, how late an all-out run passes it, and the most force before it."""
    def _shift(self, position: float, speed: float, time_to_go: float, cycles: int, /) -> tuple[float, float]:
        """After so many more cycles of scouting, the seconds to add to the time to go, and the windows' part of it."""

def guard(
    controller: Controller,
    position: float,
    speed: float,
    time_to_go: float,
    demand: Callable[[float, float, float, float], float],
    /,
) -> Command:
    """A controller's step with another force in place of its law's.

    `demand` gets the predicted position, speed and time to go, and all that resists the train. It is not called
    where only the stop matters.
    """
