"""The nonlinear train, advanced a cycle at a time."""

from __future__ import annotations

import math

from railmpc.actuator import Actuator
from tracks import physics
from tracks.leg import Leg
from tracks.train import GRAVITY

MAX_STEP = 0.1  # s
INSTANT = 1e-9  # s that a step takes at least
SETTLING = 3  # lags after which a force has all but reached its command: to 5 %


class Plant:
    """A train on a leg. It gives what it can of a commanded force, once that has come through its dead time and lag.

    At rest, a train that is told to pull, by the present or the delayed command, keeps its holding brake on until
    the traction can move it. Otherwise only the force that acts holds it, and it may roll, forwards or back.
    Until the first command, the force is the lower of it and of what holds the speed, which at rest is none.

    Steps use the midpoint rule, and end exactly on a segment's boundary, on coming to rest, and where a command
    comes through the dead time.

    Attributes:
        segment: The one that the head is on.
        traction_energy, regenerated_energy: Joules drawn from and returned to the supply, both positive.
        overspeed: The most that a limit has been exceeded by, in m/s.
        last_moved: The latest time at which the train was moving.
    """

    def __init__(self, leg: Leg, *, position: float = 0.0, speed: float = 0.0, time: float = 0.0) -> None:
        self.leg, self.position, self.speed, self.time = leg, position, speed, time
        self.traction_energy = self.regenerated_energy = 0.0
        self.last_moved = self._start = time
        self._enter(leg.segment_index(position))
        self._inertia = inertia = leg.train.inertia
        self._most_pull, self._most_check = inertia * leg.train.max_acceleration, inertia * leg.train.max_deceleration
        self._idles = bool(leg.train.traction_losses or leg.train.regeneration_losses)  # or else coasting is free
        self._asked, self._answer = (math.nan, math.nan, 0), (0.0, 0.0)
        self.overspeed = max(speed - self.segment.limit, 0.0)
        self._delays = leg.train.dead_time > 0 or leg.train.lag > 0
        self._actuator: Actuator | None = None  # from the first command on, in a train with delays

    def _enter(self, index: int) -> None:
        self._index, self.segment = index, self.leg.segments[index]
        self._end = self.segment.end if index < len(self.leg.segments) - 1 else math.inf

    @property
    def settled(self) -> bool:
        """Whether the train has stood for long enough that no force from before it stopped can still move it."""
        if self.speed or not self._delays:
            return self.speed == 0
        return self.time - self.last_moved >= self.leg.train.dead_time + SETTLING * self.leg.train.lag

    def auxiliary_energy(self, time: physics.Value) -> physics.Value:
        """Joules that the auxiliaries have drawn by a time, or by each of an array."""
        return self.leg.train.auxiliary_power * (time - self._start)

    def acting(self, command: float) -> float:
        """Give a command, and return the force that acts at this moment."""
        return self._respond_now(self._give(command).force if self._delays else command)[0]

    def _respond_now(self, command: float) -> tuple[float, float]:
        """`respond` at the present speed, which `acting` and the step after it often both ask."""
        asked = command, self.speed, self._index
        if asked != self._asked:
            self._asked, self._answer = asked, self.respond(command, self.speed)
        return self._answer

    def _give(self, command: float) -> Actuator:
        if self._actuator is None:
            train = self.leg.train
            steady = self.respond(self.leg.resistance(self.segment, self.speed), self.speed)[0] if self.speed else 0.0
            self._actuator = Actuator(train.dead_time, train.lag, min(command, steady))
        self._actuator.command(command)
        return self._actuator

    def respond(self, command: float, speed: float) -> tuple[float, float]:
        """The force that the train gives for a lasting command on its present segment, and its acceleration."""
        if speed < 0:
            return self._respond_backwards(command, -speed)
        train, segment, inertia = self.leg.train, self.segment, self._inertia
        resistance, force = physics.resistance(train.davis, speed, segment.resistance, segment.drag), command
        # Of `Train.force_range`, only the end that the command could pass. This is most of a simulation's time.
        if command > 0:
            traction = train.traction_limit(speed) if segment.powered else 0.0
            force = _lesser(command, physics.most_traction(traction, resistance, self._most_pull, _lesser))
        elif command < 0:
            brake = train.brake_limit(speed, segment.powered)
            force = 0.0 - _lesser(-command, physics.most_braking(brake, resistance, self._most_check, 1.0, _lesser))
            if speed == 0:  # no comfort limit weakens the hold
                return max(command, -brake), (force - resistance) / inertia
        return force, (force - resistance) / inertia

    def _respond_backwards(self, command: float, speed: float) -> tuple[float, float]:
        """Traction, the brake and all resistance but the gradient's now act forwards."""
        train, segment = self.leg.train, self.segment
        gravity = train.mass * GRAVITY * segment.gradient
        traction = train.traction_limit(speed) if segment.powered else 0.0
        force = min(max(command, -train.brake_limit(speed, segment.powered)), traction)
        return force, (abs(force) + self.leg.resistance(segment, speed) - 2 * gravity) / train.inertia

    def advance(self, command: float, duration: float) -> None:
        """Hold a commanded force, in newtons, for some seconds."""
        left, end = duration, self.time + duration
        if self._delays:
            self._follow(command, duration)
        else:
            while left > 1e-12:
                most = _lesser(left, MAX_STEP)
                seconds = self._forwards(command, most) or self._backwards(command, most, held=command > 0)
                if seconds is None:
                    break
                left -= seconds
                self.last_moved = end - left
        self.time = end

    def stand(self, duration: float) -> None:
        """Let time pass for a `settled` train, under the command that has been holding it."""
        if self._actuator:
            self._actuator.run(duration)
        self.time += duration

    def _follow(self, command: float, duration: float) -> None:
        """Advance under the actuator's force, which changes even while the train stands."""
        actuator, left = self._give(command), duration
        while left > 1e-12:
            most = min(left, MAX_STEP, actuator.steady_for)
            force, held = actuator.mean(most), max(command, actuator.delayed) > 0
            seconds = self._forwards(force, most) or self._backwards(force, most, held=held)
            actuator.run(seconds or most)
            left -= seconds or most
            if seconds:
                self.last_moved = self.time + duration - left

    def _forwards(self, command: float, most: float) -> float | None:
        """Take a step, and return its seconds; or None if the train does not go this way."""
        segment, speed, room = self.segment, self.speed, self._end - self.position
        _, acceleration = self._respond_now(command)
        if speed < 0 or (speed == 0 and acceleration <= 0):
            return None
        seconds, _, final = _move(speed, acceleration, most, room)
        middle = (speed + final) / 2
        force, acceleration = self.respond(self._actuator.mean(seconds) if self._actuator else command, middle)
        if speed == 0 and acceleration <= 0:
            return None
        seconds, distance, self.speed = _move(speed, acceleration, most, room)
        if force or self._idles:
            energy = self.leg.train.line_force(force, middle, segment.powered) * distance
            if energy > 0:
                self.traction_energy += energy
            else:
                self.regenerated_energy -= energy
        self.position += distance
        if distance >= room:
            self.position = segment.end
            self._enter(self._index + 1)
        if self.speed > segment.limit or self.speed > self.segment.limit:
            self.overspeed = max(self.overspeed, self.speed - min(segment.limit, self.segment.limit))
        return seconds if seconds > INSTANT else INSTANT

    def _backwards(self, command: float, most: float, *, held: bool) -> float | None:
        """Likewise. Rolling back neither draws energy nor returns any."""
        speed, room = -self.speed, self.position - self.segment.start if self._index else math.inf
        rate = -self._respond_backwards(command, speed)[1]
        if speed == 0 and (held or rate <= 0):
            return None
        middle = (speed + _move(speed, rate, most, room)[2]) / 2
        seconds, distance, speed = _move(speed, -self._respond_backwards(command, middle)[1], most, room)
        self.position, self.speed = self.position - distance, 0.0 - speed
        if distance >= room:
            self.position = self.segment.start
            self._enter(self._index - 1)
        return max(seconds, INSTANT)


def _lesser(first: float, second: float) -> float:
    """`min`, in a third of its time."""
    return second if second < first else first


def _move(speed: float, acceleration: float, seconds: float, room: float) -> tuple[float, float, float]:
    """Time, distance and final speed, until the seconds or the room run out or the train comes to rest."""
    final = speed + acceleration * seconds
    if final < 0:
        seconds, final = -speed / acceleration, 0.0
    distance = (speed + final) / 2 * seconds
    if distance < room:
        return seconds, distance, final
    final = math.sqrt(max(speed * speed + 2 * acceleration * room, 0.0))
    return 2 * room / (speed + final) if room > 0 else 0.0, room, final
