"""Coordination from the explicit law: traction is put off until another train brakes, where that pays.

The substation supplies the trains' net energy and whatever is burnt. `energy_to_go` prices what a move adds to the
first, and the planned runs predict what it takes off the second.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lookup.law import Law
from lookup.settings import CYCLE
from lookup.tables import Array
from railmpc.fleet._result import FleetRun
from railmpc.fleet._service import scheduled_departures
from railmpc.fleet._sharing import NO_MOVE, Move, Sharing
from railmpc.simulation import Run, simulate
from railmpc.source import leg_of

SLACKS = (0.05, 0.15, 0.4)  # shares of the trip time by which an eased train pretends to be early
SPACING = 1.0  # s between the moments tried for taking up the schedule
TRIALS = 3  # moves with the best estimates that are simulated, for a train's leg in a round
ROUNDS = 3
WORTHS = (1.0, 0.5)  # tried for taking spare power: where it replaces traction, and where half of it comes back
LEAST_GAIN = 0.01  # of the leg's traction energy: less is not worth a change of driving
PEAK = 0.01  # share by which moves may raise the substation's peak power
ARRIVAL = 0.3  # s by which a move may shift an arrival away from the schedule


class _Leg:
    """A leg's possible moves, with their prices and power. Power is over the trip time's steps, less auxiliaries."""

    def __init__(self, law: Law, trip_time: float) -> None:
        self.law, self.trip_time, self.steps = law, trip_time, math.ceil(trip_time / CYCLE)
        self._driven: dict[Move, tuple[Array, float]] = {}
        self.planned, self._off_schedule = self._drive(NO_MOVE)
        self._pull, self._brake = np.maximum(self.planned, 0), np.minimum(self.planned, 0)
        self._pulled = np.cumsum(self._pull)
        self.least_gain = LEAST_GAIN * float(self._pulled[-1]) * CYCLE
        self._offers = [offer for share in (math.inf, *SLACKS) for offer in self._priced(share * trip_time)]

    def _run(self, move: Move) -> tuple[Run, Array]:
        run = simulate(self.law, trip_time=self.trip_time, controller=Sharing(self.law, move))
        driving = run.cumulative_energy - leg_of(self.law).train.auxiliary_power * run.time
        return run, np.diff(np.interp(np.arange(self.steps + 1) * CYCLE, run.time, driving)) / CYCLE

    def _drive(self, move: Move) -> tuple[Array, float]:
        if move not in self._driven:
            run, power = self._run(move)
            self._driven[move] = power, abs(run.arrival - self.trip_time) if run.arrived else math.inf
        return self._driven[move]

    def power(self, move: Move) -> Array | None:
        """From a simulation of the move; None if it does not keep the arrival."""
        power, off_schedule = self._drive(move)
        return power if off_schedule <= self._off_schedule + ARRIVAL else None

    def _priced(self, slack: float) -> Iterator[tuple[Move, float, Array]]:
        """Each move with this slack that leaves the schedule in reach, its price, and the power before it ends."""
        law, times = self.law, np.arange(SPACING, self.trip_time, SPACING)
        power, position, speed = np.zeros(self.steps), np.zeros_like(times), np.zeros_like(times)
        if slack < math.inf:
            run, power = self._run(Move(slack, -math.inf))
            position, speed = np.interp(times, run.time, run.position), np.interp(times, run.time, run.speed)
        left, steps = self.trip_time - times, np.rint(times / CYCLE).astype(int)
        spent = np.cumsum(power)[steps - 1] * CYCLE + leg_of(law).train.auxiliary_power * times
        prices = spent + law.energy_to_go(position, speed, left) - law.energy_to_go(0, 0, self.trip_time)
        for index, step in enumerate(steps):
            if law.controller().step(position[index], speed[index], left[index]).arrival_delay > 0:
                return
            if not np.allclose(power[:step], self.planned[:step], rtol=0.01, atol=1):
                yield Move(slack, float(left[index]) + CYCLE / 2), float(prices[index]), power[:step]

    def promising(self, others: Array, peak: float) -> list[Move]:
        """The moves whose price is furthest below the burning that they look likely to prevent."""
        burnt, gains = _drawn(-others - self.planned), {}
        for move, price, before in self._offers:
            # The traction that is still owed follows as planned, only later, and the braking stays where it is.
            owed = self._pull[np.searchsorted(self._pulled, np.maximum(before, 0).sum()) :]
            power = np.concatenate([before, owed, np.zeros(self.steps)])[: self.steps] + self._brake
            if (others + power).max() <= peak * (1 + PEAK):
                gains[move] = burnt - _drawn(-others - power) - price
        chosen: list[Move] = []
        for move in sorted(gains, key=lambda move: -gains[move]):
            apart = all(move.slack != other.slack or abs(move.until - other.until) > 2 for other in chosen)
            if gains[move] > self.least_gain and apart and len(chosen) < TRIALS:
                chosen.append(move)
        return chosen


def _drawn(power: Array) -> float:
    return float(np.maximum(power, 0).sum()) * CYCLE


def plan_moves(
    laws: Sequence[Law], trip_times: Sequence[float], offsets: Sequence[float], dwell: float
) -> list[list[Move]]:
    """A move for each train and leg. Each in turn is the best found against all the others, so the draw only falls."""
    legs = [_Leg(law, seconds) for law, seconds in zip(laws, trip_times, strict=True)]
    starts = [
        [math.ceil(start / CYCLE - 1e-6) for start in scheduled_departures(offset, trip_times, dwell)]
        for offset in offsets
    ]
    total, slots = np.zeros(max(map(max, starts)) + legs[-1].steps + 1), []
    for train, steps in enumerate(starts):
        total[steps[0] : steps[-1] + legs[-1].steps] += leg_of(laws[0]).train.auxiliary_power
        for index, (leg, step) in enumerate(zip(legs, steps, strict=True)):
            total[step : step + leg.steps] += leg.planned
            slots.append((step, train, index))
    moves, powers = [[NO_MOVE] * len(legs) for _ in offsets], [[leg.planned for leg in legs] for _ in offsets]
    peak = total.max()
    for _ in range(ROUNDS):
        for step, train, index in sorted(slots):
            leg = legs[index]
            window = total[step : step + leg.steps]
            others = window - powers[train][index]
            for move in (NO_MOVE, *leg.promising(others, peak)):
                power = leg.power(move)
                if power is None or (others + power).max() > peak * (1 + PEAK):
                    continue
                if _drawn(others + power) < _drawn(window) - leg.least_gain:
                    moves[train][index], powers[train][index], window[:] = move, power, others + power
    return moves


def improves(run: FleetRun, on: FleetRun) -> bool:
    """Whether a run draws less than another, with as low a peak and as punctual arrivals."""
    late, before = (abs(each.arrivals - each.scheduled_arrivals) for each in (run, on))
    punctual = bool((late <= before + ARRIVAL).all())
    return punctual and run.substation_energy < on.substation_energy and run.peak_power <= on.peak_power * (1 + PEAK)
