"""The nonlinear train, advanced a cycle at a time."""

from __future__ import annotations

import math

from tracks.leg import Leg, Segment
from tracks.train import GRAVITY

MAX_STEP = 0.1  # s
INSTANT = 1e-9  # s that a step takes at least


class Plant:
    """A train on a leg. It gives what it can of a commanded force.

    At rest, a train that is told to pull keeps its holding brake on until the traction can move it. Told to coast,
    or to brake too lightly, it rolls, forwards or back.

    Steps use the midpoint rule, and end exactly on a segment's boundary and on coming to rest.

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

    @property
    def segment(self) -> Segment:
        return self.leg.segments[self._index]

    def auxiliary_energy(self, time: float) -> float:
        """Joules that the auxiliaries have drawn by a time."""
        return self.leg.train.auxiliary_power * (time - self._start)

    def respond(self, command: float, speed: float) -> tuple[float, float]:
        """The force that the train gives for a command on its present segment, and its acceleration."""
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
        while left > 1e-12:
            most = min(left, MAX_STEP)
            seconds = self._forwards(command, most) or self._backwards(command, most)
            if seconds is None:
                break
            left -= seconds
            self.last_moved = end - left
        self.time = end

    def _forwards(self, command: float, most: float) -> float | None:
        """Take a step, and return its seconds; or None if the train does not go this way."""
        segment, last = self.segment, self._index == len(self.leg.segments) - 1
        room = math.inf if last else segment.end - self.position
        _, acceleration = self.respond(command, self.speed)
        if self.speed < 0 or (self.speed == 0 and acceleration <= 0):
            return None
        middle = (self.speed + _move(self.speed, acceleration, most, room)[2]) / 2
        force, acceleration = self.respond(command, middle)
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

    def _backwards(self, command: float, most: float) -> float | None:
        """Likewise. Rolling back neither draws energy nor returns any."""
        speed, room = -self.speed, self.position - self.segment.start if self._index else math.inf
        rate = -self._respond_backwards(command, speed)[1]
        if speed == 0 and (command > 0 or rate <= 0):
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
