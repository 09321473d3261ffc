"""A supplement, and the two running times that it can be added to."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Literal, get_args

from railmpc import notation
from tracks.errors import InputError

if TYPE_CHECKING:
    from lookup.law import Law

Basis = Literal["minimum", "all-out"]
MEANINGS: dict[Basis, str] = {
    "minimum": "the minimum time, with full braking",
    "all-out": "the all-out time, which keeps the brake reserve",
}
MOST = 3


def check(supplement: float | None, basis: Basis) -> None:
    if basis not in get_args(Basis):
        raise InputError(f"the supplement is to be on {basis!r:.40}; use 'minimum' or 'all-out'")
    if supplement is not None and not 0 <= supplement <= MOST:
        advice = notation.percent_hint(supplement) or ", such as 0.1 for 10 %"
        raise InputError(f"the supplement is {supplement:g}; give a share from 0 to {MOST}{advice}")


def from_text(text: str) -> float:
    """A supplement as typed. A bare 2 is allowed, but is more likely to have meant 2 % than to treble the time."""
    value = notation.share(text)
    if 1 <= value <= MOST and "%" not in text:
        warnings.warn(
            f"a supplement of {value:g} is {100 * value:g} %; for {value:g} %, write {value:g}%", stacklevel=2
        )
    return value


def base_time(law: Law, basis: Basis) -> float:
    """The seconds that a supplement is a share of."""
    if basis == "all-out":
        return law.min_time
    from railmpc.source import leg_of
    from tracks.fastest import fastest_run

    return fastest_run(leg_of(law)).duration


def sentence(supplement: float, basis: Basis) -> str:
    return f"The supplement of {100 * supplement:.4g} % is on {MEANINGS[basis]}."
