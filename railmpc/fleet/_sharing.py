"""The explicit law, putting traction off until another train brakes and taking power that would be burnt."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lookup.commands import Command
from lookup.controller import guard
from lookup.law import Law
from lookup.settings import CYCLE
from railmpc.source import leg_of

SPAN = 1.0  # m/s either way over which speed is priced, since `energy_to_go` is coarse; also the envelope's margin
SLOWEST = 3.0  # m/s below which spare power is left alone
AHEAD = np.arange(4.0)  # s at which the envelope must leave room


class Move(NamedTuple):
    """Until the time to go falls to `until`, drive as if there were `slack` seconds more; if infinite, stand."""

    slack: float
    until: float


NO_MOVE = Move(0.0, math.inf)


class Sharing:
    """The explicit law with a move. Its envelope holds whatever time to go it is told.

    Attributes:
        spare: Watts that the rest of the fleet would burn. They are taken as traction where a joule of kinetic
            energy takes more than `worth` joules off the energy to go.
    """

    cycle = CYCLE

    def __init__(self, law: Law, move: Move, worth: float = math.inf) -> None:
        self._law, self._move, self._worth, self.spare = law, move, worth, 0.0
        self._train, self._eased, self._punctual = leg_of(law).train, law.controller(), law.controller()

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        if time_to_go <= self._move.until:
            command = self._punctual.step(position, speed, time_to_go)
        elif self._move.slack == math.inf:
            return self._guarded(position, speed, time_to_go, -math.inf)
        else:
            command = self._eased.step(position, speed, time_to_go + self._move.slack)
        if self._worth < math.inf and speed > SLOWEST:
            free = self.spare * self._train.traction_efficiency / speed
            if 0 <= command.force < free and self._pays(position, speed, time_to_go):
                return self._guarded(position, speed, time_to_go, free)
        return command

    def _guarded(self, position: float, speed: float, time_to_go: float, force: float) -> Command:
        return guard(self._law.controller(), position, speed, time_to_go, lambda *_: force / self._train.inertia)

    def _pays(self, position: float, speed: float, time_to_go: float) -> bool:
        if speed + SPAN >= self._law.envelope(position + speed * AHEAD).min():
            return False
        slower, faster = self._law.energy_to_go(position, [speed - SPAN, speed + SPAN], time_to_go)
        return slower - faster > self._worth * 2 * SPAN * speed * self._train.inertia
