"""The controller: the C that runs on board, which can here also be copied and pickled."""

from __future__ import annotations

import pickle
import zlib
from typing import TYPE_CHECKING, Any, Self

from lookup.extension import native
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

    def __reduce__(self) -> tuple[Any, ...]:
        memory, attributes = self._memory, {name: value for name, value in vars(self).items() if name != "_law"}
        return type(self), (self._law, self.cycle), (memory, zlib.crc32(memory, native.BUILD), attributes)

    def __setstate__(self, state: tuple[bytes, int, dict[str, Any]]) -> None:
        memory, checksum, attributes = state
        if zlib.crc32(memory, native.BUILD) != checksum:
            raise pickle.UnpicklingError("the controller was pickled by another version of railmpc, or is damaged")
        self._memory = memory
        vars(self).update(attributes)
