"""Finding the time windows that bind, and the plan between each two.

The optimal price of time is constant between the windows that bind, and jumps at them: down at one that is about to
close, and up at one that has just opened. A taut string through a table of times guesses which those are. Newton's
method then finds each zone's plan, with a search of one zone at a time where it stalls. Windows then
join or leave until none is broken and every jump has its sign.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpqp.distance.family import Mapper
from mpqp.distance.nodes import Nodes, Tolerance
from mpqp.distance.recursion import AT_THE_MARK, ENTRY, follow, sweep_to
from mpqp.distance.zones import Scale, Zone, part, wasting
from pwa.distance.stages import Stages
from pwa.dynamics import Dynamics
from pwa.jit import Array

ROUGH = Tolerance(speed=0.02, time=math.inf, time_share=0.0, gap=0.25)  # times come from runs, so only thresholds count
INSIDE = 0.05  # s within a window that the plan aims at
CLOSE, CLOSE_SHARE = 0.05, 2e-3  # s, and of a zone's time: feedback does the rest, at a cost of second order
# Where these run out, the nearest plans so far serve, and the controller keeps the windows by itself.
MAX_STEPS, MAX_CHANGES, MAX_TRIALS = 8, 6, 10
PROBE = 0.15  # of a place on the scale, for slopes: far above the noise of a rough solve
LONGEST_STEP = 1.5  # places, since a zone's time is far from linear in them
PROGRESS = 0.7  # of the error, which a step of Newton's method must get it under
LEAST_SLOPE = 1e-3  # of a zone's time for each place: where it is flat, the longest step is taken
TABLED = (-2.5, -1.0, 0.0, 1.0, 2.5)  # places from a first guess at which the taut string's times are taken
RISING = 1e-6  # of a time for each place, which makes a flat table invertible


class Window(NamedTuple):
    stage: int  # at whose start it lies
    opens: float
    closes: float


class Bound(NamedTuple):
    """A window that binds, or the mark, and the plan that leads to it."""

    window: int
    due: float
    place: float


class Passage(NamedTuple):
    """A run, by the parts between windows."""

    seconds: Array
    speeds: list[float]  # at each start
    ends: list[Nodes]  # the values at each end
    run_up: float  # as a zone's


class Attempt(NamedTuple):
    """A run under some bounds' plans, by zones."""

    bounds: list[Bound]
    passage: Passage
    seconds: Array
    errors: Array  # of those, in tolerances
    wanted: Array

    @property
    def error(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def whole(stages: Stages, place: float = 0.0, usual: float = 0.0) -> Zone:
    return Zone(0, len(stages.grade), 0.0, place, 0.0, AT_THE_MARK, usual, 0.0, 0.0)


def find_zones(
    train: Dynamics,
    stages: Stages,
    windows: Sequence[Window],
    start: int,
    speed: float,
    time_to_go: float,
    may_wait: bool,
    mapper: Mapper,
) -> list[Zone]:
    """The zones for a train at the start of stage `start`. The windows lie ahead of it, in order.

    One that `may_wait` stands where it is for the time that no price would use before its first window.
    """
    search = _Search(train, stages, windows, start, speed, time_to_go, may_wait, mapper)
    if not windows:  # the family round a guess is as good as round the answer
        return [whole(stages, search.taut_string()[0].place, search.usual)]
    bounds, passage = search.settle(search.taut_string())
    tried = [[bound.window for bound in bounds]]
    for _ in range(MAX_CHANGES):
        changed = search.changed(bounds, passage)
        if [bound.window for bound in changed] in tried:
            break
        tried.append([bound.window for bound in changed])
        bounds, passage = search.settle(changed)
    return search.zones(bounds, passage)


class _Search:
    def __init__(
        self,
        train: Dynamics,
        stages: Stages,
        windows: Sequence[Window],
        start: int,
        speed: float,
        time_to_go: float,
        may_wait: bool,
        mapper: Mapper,
    ) -> None:
        self._may_wait = may_wait
        self._train, self._stages, self._mapper, self._time_to_go = train, stages, mapper, time_to_go
        self._scale, self._speed = Scale(train, stages), min(speed, float(stages.entry[start]))
        self._edges = np.array([start, *(window.stage for window in windows), len(stages.grade)])
        self._parts = [part(stages, *span) for span in pairwise(self._edges.tolist())]
        opens, closes = np.array([*(window[1:] for window in windows), (0.0, 0.0)]).T
        inside = np.minimum(INSIDE, (opens - closes) / 2)
        self._opens, self._closes = opens - inside, closes + inside
        self.usual = self._scale.usual(self._lengths([len(windows)]).item(), time_to_go)

    def _lengths(self, lasts: Sequence[int]) -> Array:
        return np.diff(self._stages.position[self._edges[[0, *(last + 1 for last in lasts)]]])

    def _slowest(self, bounds: Sequence[Bound]) -> list[int]:
        """The last place that each zone may take."""
        waits = self._may_wait and len(bounds) > 1
        return [self._scale.uncapped - 1 if waits else self._scale.last] + [self._scale.last] * (len(bounds) - 1)

    def _wastes(self, bounds: Sequence[Bound]) -> list[float]:
        """Each zone's v³/length at its mean speed, and 0 for the last, which ends at rest."""
        lengths = self._lengths([bound.window for bound in bounds])
        seconds = -np.diff([self._time_to_go, *(bound.due for bound in bounds)])
        speeds = np.minimum(lengths / np.maximum(seconds, CLOSE), self._stages.entry.max())
        return [*(speeds**3 / lengths)[:-1].tolist(), 0.0]

    def _run(self, bounds: Sequence[Bound]) -> Passage:
        train = self._train
        plans = [
            wasting(train, self._scale.plan(b.place), w) for b, w in zip(bounds, self._wastes(bounds), strict=True)
        ]
        owners = np.searchsorted([bound.window for bound in bounds], np.arange(len(self._parts)))
        ends, solved = [AT_THE_MARK], []
        for each, owner in zip(self._parts[::-1], owners[::-1], strict=True):
            result, values = sweep_to(
                train, each, plans[owner], np.zeros(len(each.grade), np.bool_), 2, ROUGH, ends[-1]
            )
            ends.append(values)
            solved.append(result)
        seconds, speeds = [], [self._speed]
        for each, result in zip(self._parts, solved[::-1], strict=True):
            taken, reached = follow(train, each, result.speed, speeds[-1])
            seconds.append(taken)
            speeds.append(reached)
        run_up = 0.0
        if bounds[0].place >= self._slowest(bounds)[0] < self._scale.last:
            thresholds = solved[-1].speed
            run_up = seconds[0] - follow(train, self._parts[0], thresholds, thresholds[0, ENTRY, train.coast - 1])[0]
            seconds[0] += max(self._time_to_go - bounds[0].due - sum(seconds[: bounds[0].window + 1]), 0.0)
        return Passage(np.array(seconds), speeds, ends[-2::-1], run_up)

    def taut_string(self) -> list[Bound]:
        """From each bound, each window ahead allows a range of places. The next bound is where those part."""
        slowest, count = self._scale.uncapped - 1, len(self._parts)
        places = np.unique(np.clip([0, *np.add(self.usual, TABLED), slowest], 0, slowest))
        runs = self._mapper(lambda place: self._run([Bound(count - 1, 0.0, place)]).seconds, places.tolist())
        table = np.maximum.accumulate(np.array(list(runs)).T, axis=1) * (1 + RISING * places)
        bounds, first, time_to_go = [], 0, self._time_to_go
        while first < count:
            taken = np.cumsum(table[first:], axis=0)
            opening, closing = Bound(first, math.inf, -1.0), Bound(first, -math.inf, math.inf)
            for index in range(first, count):
                opens, closes = float(self._opens[index]), float(self._closes[index])
                low = float(np.interp(time_to_go - opens, taken[index - first], places, left=-1.0))
                high = float(np.interp(time_to_go - closes, taken[index - first], places, right=math.inf))
                if low > closing.place or high < opening.place:
                    bound = closing if low > closing.place else opening
                    break
                opening = Bound(index, opens, low) if low >= max(opening.place, 0) else opening
                closing = Bound(index, closes, high) if high <= closing.place else closing
            else:
                bound = Bound(count - 1, 0.0, max(low, 0.0))
            bounds.append(bound)
            time_to_go, first = min(bound.due, time_to_go - taken[bound.window - first, 0]), bound.window + 1
        return bounds

    def _timed(self, bounds: Sequence[Bound], passage: Passage) -> tuple[Array, Array]:
        """Each zone's seconds, and those that it should take. What an all-out zone loses, the next must make up."""
        seconds = np.add.reduceat(passage.seconds, [0, *(bound.window + 1 for bound in bounds[:-1])])
        wanted, time_to_go = np.empty(len(bounds)), self._time_to_go
        for index, (bound, taken) in enumerate(zip(bounds, seconds, strict=True)):
            wanted[index] = time_to_go - bound.due
            if (bound.place <= 0 and taken > wanted[index]) or (
                bound.place >= self._scale.last and taken < wanted[index]
            ):
                wanted[index] = taken
            time_to_go -= wanted[index]
        return seconds, wanted

    def _attempt(self, bounds: list[Bound]) -> Attempt:
        passage = self._run(bounds)
        seconds, wanted = self._timed(bounds, passage)
        return Attempt(
            bounds, passage, seconds, (seconds - wanted) / (CLOSE + CLOSE_SHARE * np.maximum(wanted, 0)), wanted
        )

    def _moved(self, attempt: Attempt, steps: Array) -> Attempt:
        places = np.clip([bound.place for bound in attempt.bounds] + steps, 0, self._slowest(attempt.bounds)).tolist()
        return self._attempt([bound._replace(place=at) for bound, at in zip(attempt.bounds, places, strict=True)])

    def settle(self, bounds: list[Bound]) -> tuple[list[Bound], Passage]:
        """The plans with which every bound is met, or as nearly as they can be."""
        best = now = self._attempt(bounds)
        for _ in range(MAX_STEPS):
            if best.error <= 1:
                break
            step = self._newton_step(now)
            tried = (self._moved(now, share * step) for share in (1, 1 / 3))
            if better := next((other for other in tried if other.error < PROGRESS * now.error), None):
                now = better
            else:  # each such search raises the dual function, so this cannot cycle
                for index in np.argsort(-np.abs(now.errors)).tolist():
                    now = self._search(now, index)
            best = min(best, now, key=lambda attempt: attempt.error)
        return best.bounds, best.passage

    def _newton_step(self, now: Attempt) -> Array:
        """A zone's time depends on its own plan and its neighbours', so every third one can be varied at once."""
        index = np.arange(len(now.bounds))
        varied = self._mapper(lambda third: self._moved(now, PROBE * (index % 3 == third)).seconds, index[:3])
        slopes = (np.array(list(varied))[index % 3] - now.seconds).T / PROBE * (np.abs(index - index[:, None]) <= 1)
        slopes += np.diag(np.maximum(LEAST_SLOPE * now.seconds - np.diag(slopes), 0))
        step = np.linalg.lstsq(slopes, now.wanted - now.seconds, rcond=None)[0]
        return step * LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP)

    def _search(self, start: Attempt, index: int) -> Attempt:
        """Meet one bound with the other zones' plans as they are: stride until it is bracketed, then close in."""
        unit, ends, stride = (
            np.arange(len(start.bounds)) == index,
            [start],
            -math.copysign(PROBE * 2, start.errors[index]),
        )
        for _ in range(MAX_TRIALS):
            if abs(ends[-1].errors[index]) <= 1:
                break
            if len(ends) == 1:
                other, stride = self._moved(ends[0], unit * stride), 2 * stride
                ends = [ends[0], other] if other.errors[index] * ends[0].errors[index] < 0 else [other]
            else:
                (near, a), (far, b) = ((end.bounds[index].place, end.errors[index]) for end in ends)
                other = self._moved(ends[0], unit * (far - near) * np.clip(a / (a - b), 0.15, 0.85))
                ends = [ends[0] if other.errors[index] * a < 0 else ends[1], other]
        return min(ends, key=lambda end: abs(end.errors[index]))

    def changed(self, bounds: list[Bound], passage: Passage) -> list[Bound]:
        """With the most broken window of each zone added, or else without the bounds whose jump has the wrong sign."""
        passed, kept, first = self._time_to_go - np.cumsum(passage.seconds), [], 0
        beyond = (
            np.maximum(passed - self._opens, self._closes - passed) - CLOSE - CLOSE_SHARE * np.cumsum(passage.seconds)
        )
        for bound in bounds:
            worst = first + int(beyond[first : bound.window].argmax()) if bound.window > first else None
            if worst is not None and beyond[worst] > 0:
                kept.append(
                    Bound(worst, float(np.clip(passed[worst], self._closes[worst], self._opens[worst])), bound.place)
                )
            kept.append(bound)
            first = bound.window + 1
        if len(kept) > len(bounds):
            return kept

        def binds(bound: Bound, after: Bound) -> bool:
            opens, closes = self._opens[bound.window], self._closes[bound.window]
            jump = after.place - bound.place
            return bool(
                (bound.due >= opens and jump <= 0) or (bound.due <= closes and jump >= 0) or opens - closes < CLOSE
            )

        return [*(bound for bound, after in pairwise(bounds) if binds(bound, after)), bounds[-1]]

    def zones(self, bounds: list[Bound], passage: Passage) -> list[Zone]:
        dues = [*(self._time_to_go - np.cumsum(self._timed(bounds, passage)[1]))[:-1].tolist(), 0.0]
        lengths, seconds = self._lengths([bound.window for bound in bounds]), -np.diff([self._time_to_go, *dues])
        usuals, zones, first = map(self._scale.usual, lengths.tolist(), seconds.tolist()), [], 0
        for bound, due, usual, waste in zip(bounds, dues, usuals, self._wastes(bounds), strict=True):
            stage, speed = (int(self._edges[first]), passage.speeds[first]) if first else (0, 0.0)
            ends, run_up = passage.ends[bound.window], 0.0 if first else passage.run_up
            first = bound.window + 1
            zones.append(Zone(stage, int(self._edges[first]), due, bound.place, speed, ends, usual, waste, run_up))
        return zones
