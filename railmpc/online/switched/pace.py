"""The heuristic behind the horizon time and the horizon distance, which the papers leave open."""

from __future__ import annotations

from bisect import bisect_right
from math import inf, sqrt

from lookup.settings import CREEP
from railmpc.online.switched.model import Model

CELLS = 100
TOLERANCE = 0.25  # s by which the estimated arrival may miss before the pace is sought anew
REVIEWS = 40  # the pace is reviewed when the time to go has changed by one part in this many
NEW_HASTE = 0.01  # or when the haste has changed by this much
BISECTIONS = 11


class Pace:
    """The cruising speed that arrives on time. Above the limits, it stands for harder acceleration."""

    def __init__(self, model: Model, ambition: float) -> None:
        self._model, self._ambition, length = model, ambition, model.length
        even = (length * cell / CELLS for cell in range(1, CELLS + 1))
        approach = (length * (1 - 0.5**halving / CELLS) for halving in range(1, 6))
        self._ends = sorted({*even, *approach, *model.leg.starts[1:]})
        starts = [0.0, *self._ends[:-1]]
        self._segments = [model.segment(start) for start in starts]
        self._tops = [min(model.top(end), part.limit) for end, part in zip(self._ends, self._segments, strict=True)]
        self._most = 3 * max(self._tops)
        self._pace, self._reviewed, self._haste = self._most, inf, 1.0

    def __call__(self, position: float, speed: float, time_to_go: float, haste: float) -> float:
        """The pace from a state. Speed up to `haste` times the pace is the weight's doing, and is not taken back."""
        if abs(self._reviewed - time_to_go) * REVIEWS >= abs(time_to_go) or abs(haste - self._haste) > NEW_HASTE:
            self._reviewed, self._haste = time_to_go, haste
            late = self._duration(position, speed, self._pace, haste) - time_to_go
            if late < -TOLERANCE or (late > TOLERANCE and self._pace < self._most):
                self._pace = self._search(position, speed, time_to_go, haste)
        return self._pace

    def _search(self, position: float, speed: float, time_to_go: float, haste: float) -> float:
        slow, fast = CREEP, self._most
        for _ in range(BISECTIONS):
            middle = sqrt(slow * fast)
            if self._duration(position, speed, middle, haste) > time_to_go:
                slow = middle
            else:
                fast = middle
        return fast

    def _duration(self, position: float, speed: float, pace: float, haste: float) -> float:
        """Seconds to the mark, driving roughly as the controller does at its default weight."""
        seconds, aim, speed = 0.0, self._ambition * pace, max(min(speed, pace), speed / haste)
        for cell in range(bisect_right(self._ends, position), len(self._ends)):
            distance = self._ends[cell] - position
            resistance, _, most, _ = self._model.forces(self._segments[cell], speed)
            coasting = speed * speed - 2 * resistance * distance  # this and the next are squares of speeds
            if speed < pace:
                handle = min(max((aim - speed) / (aim - pace) / 4, 0.5), 1.0)
                force = min(max(handle * most, resistance + most / 4), most)
                driven = min(coasting + 2 * force * distance, pace * pace)
            else:
                driven = min(coasting + 2 * most * distance, min(speed, aim) ** 2)
            square = max(driven, min(coasting, max(speed, aim) ** 2), CREEP * CREEP)
            after = min(sqrt(square), self._tops[cell])
            seconds += 2 * distance / max(speed + after, CREEP)
            position, speed = self._ends[cell], after
        return seconds
