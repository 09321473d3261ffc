"""One train's choice of a move: traction is put off until another train brakes, where that pays.

The substation supplies the trains' net energy and whatever is burnt. `energy_to_go` prices what a move adds to the
first, and the forecast of the other trains predicts what it takes off the second.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lookup.commands import Command
from lookup.law import Law
from lookup.settings import CYCLE
from lookup.tables import Array
from railmpc.fleet._sharing import NO_MOVE, Move, Sharing
from railmpc.simulation import Driver, Run, simulate
from railmpc.source import leg_of

SLACKS = (0.05, 0.1, 0.2, 0.4, 0.8)  # shares of the trip time by which an eased train pretends to be early
SPACING = 1.0  # s between the moments tried for taking up the schedule
TRIALS = 3  # moves with the best estimates that are simulated, for each choice
WORTHS = (1.0, 0.5)  # tried for taking spare power: where it replaces traction, and where half of it comes back
PEAK = 0.01  # share by which moves may raise the substation's peak power
ARRIVAL = 0.3  # s by which a move may shift an arrival away from the schedule


class Forecast(NamedTuple):
    """The rest of a leg as a `Sharing` drives it: each step's watts, less auxiliaries, and the seconds late."""

    move: Move
    worth: float
    stores: bool
    power: Array
    late: float


class _Rehearsal:
    """A sharing driver that is offered the spare power of a forecast."""

    cycle = CYCLE

    def __init__(self, driver: Sharing, spare: Array) -> None:
        self._driver, self._spare = driver, iter(spare.tolist())

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        self._driver.spare = next(self._spare, 0.0)
        return self._driver.step(position, speed, time_to_go)


class Outlook:
    """The moves that are open to the compiled train from one state.

    Attributes:
        plain: The forecast without a move.
        steps: The length of every forecast.
    """

    def __init__(self, law: Law, position: float, speed: float, time_to_go: float) -> None:
        self._overdue, time_to_go = max(-time_to_go, 0.0), max(time_to_go, 0.0)
        self._law, self._state = law, (position, speed, time_to_go)
        self._auxiliary = leg_of(law).train.auxiliary_power
        self._trip_time = max(time_to_go, law.min_time)  # any that `simulate` accepts: only the time to go matters
        run = self._run(Sharing(law, NO_MOVE))
        self.steps = math.ceil((max(run.arrival - run.time[0], time_to_go) + ARRIVAL) / CYCLE)
        self.plain = self._forecast(run, NO_MOVE)
        self._driven = {NO_MOVE: self.plain}

    def choose(self, others: Array, peak: float, least_gain: float, present: Move, storing: bool) -> Forecast:
        """The best move found, and then the best use of spare power with it. Ties go to no move.

        `others` has the rest of the line's watts: a row as expected, and then rows in which a move must not lose.
        `present` and `storing` are what the train does now, which need not gain `least_gain` again.
        """
        if not self._in_reach(*self._state):
            return self.plain
        expected, plain = others[0], _drawn(others + self.plain.power)
        most = max(peak * (1 + PEAK), float((expected + self.plain.power).max()))

        def gain(forecast: Forecast) -> float:
            gains = plain - _drawn(others + forecast.power)
            punctual = abs(forecast.late) <= abs(self.plain.late) + ARRIVAL
            return (
                gains[0] if punctual and gains.min() >= 0 and (expected + forecast.power).max() <= most else -math.inf
            )

        best = max(self.plain, self._drive(present), key=gain)
        for forecast in map(self._drive, self._promising(others, most, least_gain)):
            if gain(forecast) > gain(best) + least_gain:
                best = forecast
        spare = ((best.power >= 0) & (expected + best.power < 0)).any()
        if spare:
            best = max(best, *(self._take(best.move, -expected, worth) for worth in WORTHS), key=gain)
        if spare or storing:
            stored = self._take(best.move, -expected, stores=True)
            if gain(stored) > gain(best) + (0.0 if storing else least_gain):
                best = stored
        return best

    def _run(self, driver: Driver) -> Run:
        position, speed, left = self._state
        return simulate(
            self._law, trip_time=self._trip_time, position=position, speed=speed, time_to_go=left, controller=driver
        )

    def _forecast(self, run: Run, move: Move, worth: float = math.inf, stores: bool = False) -> Forecast:
        time = run.time - run.time[0]
        driving = np.interp(np.arange(self.steps + 1) * CYCLE, time, run.cumulative_energy - self._auxiliary * time)
        late = self._overdue + run.arrival - run.trip_time if run.arrived else math.inf
        return Forecast(move, worth, stores, np.diff(driving) / CYCLE, late)

    def _drive(self, move: Move) -> Forecast:
        if move not in self._driven:
            self._driven[move] = self._forecast(self._run(Sharing(self._law, move)), move)
        return self._driven[move]

    def _take(self, move: Move, spare: Array, worth: float = math.inf, stores: bool = False) -> Forecast:
        run = self._run(_Rehearsal(Sharing(self._law, move, worth, stores), spare))
        return self._forecast(run, move, worth, stores)

    def _in_reach(self, position: float, speed: float, time_to_go: float) -> bool:
        return self._law.controller().step(position, speed, time_to_go).arrival_delay <= 0

    @cached_property
    def _offers(self) -> list[tuple[Move, float, Array]]:
        _, speed, left = self._state
        shares = SLACKS if speed else (math.inf, *SLACKS)
        return [offer for share in shares for offer in self._priced(share * left)]

    def _priced(self, slack: float) -> Iterator[tuple[Move, float, Array]]:
        """Each move with this slack that leaves the schedule in reach, its price, and the power before it ends."""
        law, (start, _, time_to_go) = self._law, self._state
        times = np.arange(SPACING, time_to_go, SPACING)
        power, position, speed = np.zeros(self.steps), np.full_like(times, start), np.zeros_like(times)
        if slack < math.inf:
            run = self._run(Sharing(law, move := Move(slack, -math.inf)))
            power, clock = self._forecast(run, move).power, run.time[0] + times
            position, speed = np.interp(clock, run.time, run.position), np.interp(clock, run.time, run.speed)
        left, steps = time_to_go - times, np.rint(times / CYCLE).astype(int)
        spent = np.cumsum(power)[steps - 1] * CYCLE + self._auxiliary * times
        prices = spent + law.energy_to_go(position, speed, left) - law.energy_to_go(*self._state)
        alike = np.logical_and.accumulate(np.isclose(power, self.plain.power, rtol=0.01, atol=1))
        for index, step in enumerate(steps):
            if not self._in_reach(position[index], speed[index], left[index]):
                return
            if not alike[step - 1]:
                yield Move(slack, float(left[index]) + CYCLE / 2), float(prices[index]), power[:step]

    def _promising(self, others: Array, most: float, least_gain: float) -> list[Move]:
        """The moves whose price is furthest below the burning that they look likely to prevent."""
        pull, brake = np.maximum(self.plain.power, 0), np.minimum(self.plain.power, 0)
        pulled, burnt, gains = np.cumsum(pull), _drawn(-others - self.plain.power), {}
        if burnt[0] <= least_gain or not pull.any():
            return []
        for move, price, before in self._offers:
            # The traction that is still owed follows as planned, only later, and the braking stays where it is.
            owed = pull[np.searchsorted(pulled, np.maximum(before, 0).sum()) :]
            power = np.concatenate([before, owed, np.zeros(self.steps)])[: self.steps] + brake
            gain = burnt - _drawn(-others - power) - price
            if gain.min() >= 0 and (others[0] + power).max() <= most:
                gains[move] = gain[0]
        chosen: list[Move] = []
        for move in sorted(gains, key=lambda move: -gains[move]):
            apart = all(move.slack != other.slack or abs(move.until - other.until) > 2 for other in chosen)
            if gains[move] > least_gain and apart and len(chosen) < TRIALS:
                chosen.append(move)
        return chosen


def _drawn(power: Array) -> Array:
    return np.maximum(power, 0).sum(axis=-1) * CYCLE
