"""Orders that reach a train on its way, and a driver that passes them to its controller as they come."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lookup.commands import Command
from lookup.law import Law
from lookup.settings import LEAST_LIMIT
from railmpc.ranges import check_range
from railmpc.simulation import Run
from railmpc.source import leg_of
from tracks.errors import InputError


@dataclass(frozen=True)
class Signal:
    """A signal, in metres from the journey's first point, that is red until `clears` on the journey's clock."""

    position: float
    clears: float

    def check(self, length: float, horizon: float) -> None:
        check_range("signal's position, from the journey's first point,", self.position, 0, length, "m")
        if not -math.inf < self.clears <= horizon:
            raise InputError(f"the signal clears at {self.clears:g} s; give a finite time, up to {horizon:.0f} s")


@dataclass(frozen=True)
class LateRestriction:
    """A limit in m/s, between metres from the journey's first point, that the train is told of at the time `sent`."""

    start: float
    end: float
    limit: float
    sent: float

    def check(self, length: float) -> None:
        check_range("restriction's start, from the journey's first point,", self.start, 0, length, "m")
        if not self.start < self.end < math.inf:
            raise InputError(f"the restriction from {self.start:g} m ends at {self.end:g} m; give a later, finite end")
        check_range("restriction's limit", self.limit, LEAST_LIMIT, 200, "m/s")
        if not math.isfinite(self.sent):
            raise InputError(f"the restriction is sent at {self.sent:g} s; give a finite time")


class Signalled:
    """A leg's controller, which is given each order when its time comes.

    The leg starts `origin` metres into the journey, and is due to end at the time `arrival`.
    """

    def __init__(
        self,
        law: Law,
        origin: float,
        arrival: float,
        signals: Sequence[Signal],
        restrictions: Sequence[LateRestriction],
        speed_noise: float,
    ) -> None:
        self._controller, self._arrival = law.controller(speed_noise=speed_noise), arrival
        self.cycle, self._tail = self._controller.cycle, leg_of(law).train.length
        self._signals = [
            replace(s, position=s.position - origin) for s in signals if 0 <= s.position - origin < law.length
        ]
        self._restrictions = [
            replace(r, start=r.start - origin, end=r.end - origin)
            for r in restrictions
            if r.start - origin < law.length and r.end + self._tail > origin
        ]
        moments = {-math.inf, *(s.clears for s in self._signals), *(r.sent for r in self._restrictions)}
        self._changes = sorted(moments, reverse=True)
        self.last_clears = max((signal.clears for signal in self._signals), default=-math.inf)

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        now = self._arrival - time_to_go
        while self._changes and self._changes[-1] <= now:
            self._changes.pop()
            self._send(now)
        return self._controller.step(position, speed, time_to_go)

    def _send(self, now: float) -> None:
        try:
            if self._signals:
                self._controller.set_authority(min((s.position for s in self._signals if s.clears > now), default=None))
            if sent := [(r.start, r.end, r.limit) for r in self._restrictions if r.sent <= now]:
                self._controller.set_restrictions(sent)
        except ValueError as error:
            raise InputError(f"the controller refused the orders at {now:.1f} s: {error}") from None

    def restricted(self, run: Run, train_length: float) -> Run:
        """The run with the restrictions in its limit and its overspeed, each from when it was sent."""
        limit = run.limit
        for r in self._restrictions:
            under = (run.time >= r.sent) & (run.position >= r.start) & (run.position - train_length < r.end)
            limit = np.where(under, np.minimum(limit, r.limit), limit)
        return replace(run, limit=limit, overspeed=max(run.overspeed, float((run.speed - limit).max())))
