"""The controller: the C that runs on board, which can here also be copied and pickled."""

from __future__ import annotations

import math
import pickle
import struct
import zlib
from typing import TYPE_CHECKING, Any, Self

from lookup.extension import native
from lookup.orders import Row, Rows, checked_restrictions, checked_windows
from lookup.settings import CYCLE

if TYPE_CHECKING:
    from lookup.law import Law

guard = native.guard


def stateless(law: Law, cycle: float = CYCLE) -> native.Controller:
    """A new controller that takes the train as ideal, for asking what the law would do."""
    return native.Controller(law._native, cycle, 0.0, True)


class Controller(native.Controller):
    """Turns a state into a command once a cycle. Get one from `Law.controller`, and a new one for each run."""

    _law: Law

    def __new__(cls, law: Law, cycle: float, speed_noise: float = 0.0) -> Self:
        self = super().__new__(cls, law._native, cycle, speed_noise)
        self._law = law
        return self

    def set_authority(self, position: float | None) -> None:
        """Stop short of a position, and stay there. None, or any position from the mark on, lifts it."""
        if not self._set_authority(math.inf if position is None else position):
            raise ValueError(f"the authority ends at {position} m; give a position, or None to lift it")

    def set_restrictions(self, restrictions: Rows) -> None:
        """Replace the list of (start, end, limit), which the whole train obeys. It holds up to 8.

        Raises ValueError for a bad list, and leaves the old one in force.
        """
        self._set_restrictions(_packed(checked_restrictions(restrictions), "restrictions", native.MAX_RESTRICTIONS))

    def set_windows(self, windows: Rows) -> None:
        """Replace the list of (position, opens, closes), as times to go: inf and -inf for no bound. It holds up to 16.

        Raises ValueError for a bad list, and leaves the old one in force.
        """
        self._set_windows(_packed(checked_windows(windows, self._law.length), "windows", native.MAX_WINDOWS))

    def follow(self, law: Law) -> None:
        """Go on under another law for the same leg and train, such as `replan` gives, with its orders.

        The estimates stay, and so do the authority and the restrictions that were set here.
        """
        if not hasattr(law, "_native"):
            raise TypeError(f"follow takes a Law, not {type(law).__name__}")
        if (law.origin, law.destination) != (self._law.origin, self._law.destination) or not self._follow(law._native):
            raise ValueError(f"{law} is not for the leg and train of {self._law}; make a new controller for it")
        self._law = law

    def __reduce__(self) -> tuple[Any, ...]:
        memory, attributes = self._memory, {name: value for name, value in vars(self).items() if name != "_law"}
        return type(self), (self._law, self.cycle), (memory, zlib.crc32(memory, native.BUILD), attributes)

    def __setstate__(self, state: tuple[bytes, int, dict[str, Any]]) -> None:
        memory, checksum, attributes = state
        if zlib.crc32(memory, native.BUILD) != checksum:
            raise pickle.UnpicklingError("the controller was pickled by another version of railmpc, or is damaged")
        self._memory = memory
        vars(self).update(attributes)


def _packed(rows: tuple[Row, ...], name: str, capacity: int) -> bytes:
    if len(rows) > capacity:
        raise ValueError(f"{len(rows)} {name} are more than the {capacity} that a controller holds; send the nearest")
    return b"".join(struct.pack("3d", *row) for row in rows)
