"""The options that shape a law."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, get_args

from pwa.time.crossing import Crossing
from railmpc.notation import percent_hint
from tracks.errors import InputError

Method = Literal["distance", "time"]


@dataclass(frozen=True)
class Options:
    """See `compile_route`."""

    method: Method
    step: float | None
    brake_reserve: float
    crossing: Crossing
    height_tolerance: float

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"the method is {self.method!r}; use 'distance' or 'time'")
        if self.crossing not in get_args(Crossing):
            raise InputError(f"the crossing is {self.crossing!r}; use 'conserving' or 'averaged'")
        if self.crossing == "averaged" and self.method != "time":
            raise InputError("the averaged crossing belongs to method time; choose that method, or leave it out")
        if self.step is not None and not 0.5 <= self.step <= 1000:
            raise InputError(f"the step is {self.step:g}; it must be between 0.5 and 1000")
        if not 0 <= self.brake_reserve <= 0.9:
            hint = percent_hint(self.brake_reserve)
            raise InputError(f"the brake reserve is {self.brake_reserve:g}; it must be a share from 0 to 0.9{hint}")
        if not 0 <= self.height_tolerance <= 100:
            raise InputError(f"the height tolerance is {self.height_tolerance:g} m; it must be from 0 to 100 m")


def in_distance(options: Options) -> Options:
    """The options for method `distance`, without those that mean something only for method `time`."""
    if options.method == "time":
        return replace(options, method="distance", step=None, crossing="conserving")
    return options
