"""The nonlinear train, advanced a cycle at a time."""

from __future__ import annotations

import math

from railmpc.actuator import Actuator
from tracks.leg import Leg, Segment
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
        traction_energy, regenerated_energy: Joules drawn from and returned to the supply, both positive.
        overspeed: The most that a limit has been exceeded by, in m/s.
        last_moved: The latest time at which the train was moving.
    """

    def __init__(self, leg: Leg, *, position: float = 0.0, speed: float = 0.0, time: float = 0.0) -> None:
        self.leg, self.position, self.speed, self.time = leg, position, speed, time
        self.traction_energy = self.regenerated_energy = 0.0
        self.last_moved = self._start = time
        self._index = leg.segment_index(position)
        self.overspeed = max(speed - self.segment.limit, 0.0)
        self._delays = leg.train.dead_time > 0 or leg.train.lag > 0
        self._actuator: Actuator | None = None  # from the first command on, in a train with delays

    @property
    def segment(self) -> Segment:
        return self.leg.segments[self._index]

    @property
    def settled(self) -> bool:
        """Whether the train has stood for long enough that no force from before it stopped can still move it."""
        if self.speed or not self._delays:
            return self.speed == 0
        return self.time - self.last_moved >= self.leg.train.dead_time + SETTLING * self.leg.train.lag

    def auxiliary_energy(self, time: float) -> float:
        """Joules that the auxiliaries have drawn by a time."""
        return self.leg.train.auxiliary_power * (time - self._start)

    def acting(self, command: float) -> float:
        """Give a command, and return the force that acts at this moment."""
        return self.respond(self._give(command).force if self._delays else command, self.speed)[0]

    def _give(self, command: float) -> Actuator:
        if self._actuator is None:
            train = self.leg.train
            steady = self.respond(self.leg.resistance(self.segment, self.speed), self.speed)[0] if self.speed else 0.0
            self._actuator = Actuator(train.dead_time, train.lag, min(command, steady))
        self._actuator.command(command)
        return self._actuator

    def respond(self, command: float, speed: float) -> tuple[float, float]:
        """The force that the train gives for a lasting command on its present segment, and its acceleration."""
        train, segment = self.leg.train, self.segment
        if speed < 0:
            return self._respond_backwards(command, -speed)
        resistance = self.leg.resistance(segment, speed)
        least, most = train.force_range(speed, resistance, segment.powered)
        force = min(max(command, least if speed > 0 else -train.brake_limit(0.0, segment.powered)), most)
        return force, (max(force, least) - resistance) / train.inertia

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
                most = min(left, MAX_STEP)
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
        segment, last = self.segment, self._index == len(self.leg.segments) - 1
        room = math.inf if last else segment.end - self.position
        _, acceleration = self.respond(command, self.speed)
        if self.speed < 0 or (self.speed == 0 and acceleration <= 0):
            return None
        seconds, _, final = _move(self.speed, acceleration, most, room)
        middle = (self.speed + final) / 2
        force, acceleration = self.respond(self._actuator.mean(seconds) if self._actuator else command, middle)
        if self.speed == 0 and acceleration <= 0:
            return None
        seconds, distance, self.speed = _move(self.speed, acceleration, most, room)
        energy = self.leg.train.line_force(force, middle, segment.powered) * distance
        self.traction_energy += max(energy, 0.0)
        self.regenerated_energy += max(-energy, 0.0)
        self.position += distance
        if distance >= room:
            self.position, self._index = segment.end, self._index + 1
        self.overspeed = max(self.overspeed, self.speed - min(segment.limit, self.segment.limit))
        return max(seconds, INSTANT)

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
            self.position, self._index = self.segment.start, self._index - 1
        return max(seconds, INSTANT)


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
