"""How a simulated train's force follows its command."""

from __future__ import annotations

import math
from collections import deque

TIE = 1e-9  # s within which a command is due, so that rounding never leaves a sliver of a step


class Actuator:
    """A dead time and then a first-order lag, solved exactly for commands that are held for any lengths of time.

    Attributes:
        delayed: The command that has come through the dead time.
        force: What has come through the lag too, before any limit.
    """

    def __init__(self, dead_time: float, lag: float, force: float) -> None:
        """Start as if `force` had always been commanded."""
        self._dead_time, self._lag, self._clock = dead_time, lag, 0.0
        self._latest = self.delayed = self.force = force
        self._waiting: deque[tuple[float, float]] = deque()  # when each command is due, and its newtons

    @property
    def steady_for(self) -> float:
        """Seconds until `delayed` changes. `mean` and `run` take no more than these."""
        return self._waiting[0][0] - self._clock if self._waiting else math.inf

    def command(self, force: float) -> None:
        if force != self._latest:
            self._latest = force
            self._waiting.append((self._clock + self._dead_time, force))
            self._deliver()

    def mean(self, seconds: float) -> float:
        """The mean force over the next seconds."""
        if self._lag == 0 or seconds == 0:
            return self.force
        return self.delayed - (self.force - self.delayed) * math.expm1(-seconds / self._lag) * self._lag / seconds

    def run(self, seconds: float) -> None:
        if self._lag:
            self.force = self.delayed + (self.force - self.delayed) * math.exp(-seconds / self._lag)
        self._clock += seconds
        self._deliver()

    def _deliver(self) -> None:
        while self.steady_for <= TIE:
            _, self.delayed = self._waiting.popleft()
        if self._lag == 0:
            self.force = self.delayed
