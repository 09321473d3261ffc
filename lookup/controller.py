"""The controller: what runs on board."""

from __future__ import annotations

from bisect import bisect_right
from math import isfinite, sqrt

from lookup.commands import (
    AT_REST,
    AT_THE_MARK,
    CREEP,
    DOCKING,
    IDLE,
    MAX_SPEED,
    MAX_TIME,
    ON_THE_MARK,
    PUNCTUAL,
    RESPONSE,
    SPEED_TOLERANCE,
    STEADY,
    Command,
    Mode,
    Status,
)
from lookup.limits import MIN_REACH, Limits
from lookup.policy import ALL_OUT, Pilot

LEARNING = 2.0  # s: the disturbance estimate's time constant
BIAS_WEIGHT = 0.15  # N/kg: forces above this blame an error mostly on the mass, those below on resistance
MAX_SURPRISE = 0.15  # m/s², plus a third of the force; more than that is someone else's hand on the brake
MAX_BIAS = 0.15  # m/s²
MAX_GAIN_ERROR = 0.3
ACCELERATE, CRUISE, COAST, BRAKE, HOLD = Mode


class Controller:
    """Turns a state into a command once a cycle. Get one from `Law.controller`, and a new one for each run."""

    def __init__(self, limits: Limits, pilot: Pilot, cycle: float) -> None:
        if not 0.001 <= cycle <= 5:
            raise ValueError(f"the cycle is {cycle} s; it must be between 0.001 and 5 s")
        self._limits, self._pilot, self._cycle = limits, pilot, cycle
        # The train is taken to accelerate at gain·force − resistance − grade + bias.
        self._gain, self._bias = 1.0, 0.0
        self._cell = 0
        self._last: tuple[float, float, float, float, float] | None = None

    @property
    def cycle(self) -> float:
        """Seconds between steps."""
        return self._cycle

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        """The command to hold for the next cycle. Raises ValueError unless the state is finite."""
        # Comparisons stand in for min and max throughout, which would double the time of a step.
        if not (isfinite(position) and isfinite(speed) and isfinite(time_to_go)):
            raise ValueError(f"the state must be finite, not ({position}, {speed}, {time_to_go})")
        limits, cycle = self._limits, self._cycle
        train, to_go = limits.vehicle, limits.length - float(position)
        s = limits.length if to_go < 0 else float(position) if position > 0 else 0.0
        v = MAX_SPEED if speed > MAX_SPEED else float(speed) if speed > 0 else 0.0
        tau = float(time_to_go) if -MAX_TIME < time_to_go < MAX_TIME else MAX_TIME if time_to_go > 0 else -MAX_TIME
        cell = self._cell
        if not limits.position[cell] <= s < limits.position[cell + 1]:
            cell = self._cell = bisect_right(limits.position, s, 1, limits.cells) - 1
        traction, regen = limits.effort(v) if limits.powered[cell] else (0.0, 0.0)
        resistance, line = train.r0 + v * (train.r1 + v * (train.r2 + limits.drag[cell])), limits.grade[cell]
        if self._last is not None:
            self._learn(v, tau, line)
        gain, bias = self._gain, self._bias
        grade, delay = line - bias, limits.least_time(s, v) - tau
        if delay < 0:
            delay = 0.0

        if to_go <= AT_THE_MARK or (to_go <= ON_THE_MARK and v <= AT_REST) or speed < -SPEED_TOLERANCE:
            return self._stand(to_go, speed, grade, resistance, regen, delay)
        top = sqrt(2 * limits.kinetic(cell, s))
        if to_go < DOCKING:
            closing = (CREEP - v) / max(RESPONSE, cycle) if v < CREEP else (CREEP * CREEP - v * v) / (2 * to_go)
            force, status = resistance + grade + closing, Status.OK
        else:
            force, status = self._pilot.demand(s, v, tau, resistance, grade, regen * gain, top)
        if v < limits.floor[cell] - SPEED_TOLERANCE and v < limits.floor[cell + 1] - SPEED_TOLERANCE:
            force, status = ALL_OUT, Status.STALLING
        elif delay > PUNCTUAL:
            status = Status.LATE

        most = resistance + grade + train.max_acceleration
        most = 0.0 if most < 0 else most if most < traction * gain else traction * gain
        if force > most:
            force = most
        net = force - resistance - grade
        if net < -train.max_deceleration:
            net = -train.max_deceleration
        reach = cycle * (v + net * cycle / 2) if v + net * cycle >= 0 else v * v / (-2 * net)
        safe, lowest, powered = limits.guard(cell, s, v * v / 2, reach if reach > MIN_REACH else MIN_REACH)
        safe += resistance - bias
        if not powered and force > 0:
            force = 0.0
        if safe < force:
            force = safe
            if v > top + SPEED_TOLERANCE:
                status = Status.OVERSPEED
        if force < 0:
            comfort = min(resistance + lowest - bias - train.max_deceleration, 0.0)
            force = max(force, comfort, -(regen + train.friction) * gain)

        net = force - resistance - grade
        if -IDLE < force < IDLE:
            mode = COAST
        elif force < 0 and v <= AT_REST:
            mode = HOLD
        elif net < STEADY and force < most and (force > 0 or net > -STEADY):
            mode = CRUISE
        else:
            mode = ACCELERATE if force > 0 else BRAKE
        force /= gain
        self._last = (v, tau, line, force, net)
        return tuple.__new__(Command, (force * train.inertia, mode, status, delay))

    def _stand(
        self, to_go: float, speed: float, grade: float, resistance: float, regen: float, delay: float
    ) -> Command:
        """Brake to rest and stay there."""
        train = self._limits.vehicle
        self._last = None
        moving = speed > AT_REST
        needed = train.max_deceleration - resistance - grade if moving else train.max_deceleration + abs(grade)
        force = -max(min(needed / self._gain, regen + train.friction), 0.0)
        if speed < -SPEED_TOLERANCE:
            status = Status.ROLLBACK
        elif to_go < -ON_THE_MARK:
            status = Status.OVERRUN
        else:
            status = Status.OVERSPEED if speed > CREEP else Status.ARRIVED
        return Command(force * train.inertia, Mode.BRAKE if moving else Mode.HOLD, status, delay)

    def _learn(self, speed: float, time_to_go: float, grade: float) -> None:
        """Move the gain and the bias towards explaining the last cycle, by normalised least squares."""
        assert self._last is not None
        last_speed, last_time, last_grade, force, expected = self._last
        elapsed = last_time - time_to_go
        # A cycle that met a change of gradient, stood still or had another length says nothing.
        if grade != last_grade or speed <= 0 or last_speed <= 0 or not 0.5 < elapsed / self._cycle < 1.5:
            return
        surprise = (speed - last_speed) / elapsed - expected
        if abs(surprise) > MAX_SURPRISE + abs(force) / 3:
            return
        share = surprise * elapsed / (LEARNING + elapsed) / (force * force + BIAS_WEIGHT**2)
        gain, bias = self._gain + share * force, self._bias + share * BIAS_WEIGHT**2
        if -MAX_GAIN_ERROR < gain - 1 < MAX_GAIN_ERROR:
            self._gain = gain
        if -MAX_BIAS < bias < MAX_BIAS:
            self._bias = bias
