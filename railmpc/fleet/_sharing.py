"""The explicit law, putting traction off until another train brakes, and taking or storing spare power."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from lookup.commands import Command
from lookup.controller import guard
from lookup.law import Law, data_of
from lookup.settings import CYCLE
from railmpc.source import leg_of
from tracks.physics import GRAVITY
from tracks.train import Train

SPAN = 1.0  # m/s either way over which speed is priced, since `energy_to_go` is coarse; also the envelope's margin
SLOWEST = 3.0  # m/s below which spare power is left alone
AHEAD = np.arange(4.0)  # s at which the envelope must leave room


class Move(NamedTuple):
    """Until the time to go falls to `until`, drive as if there were `slack` seconds more; if infinite, stand."""

    slack: float
    until: float


NO_MOVE = Move(0.0, math.inf)


def force_for(train: Train, power: float, speed: float) -> float:
    """The force at which the motors draw some watts, or return them if negative; failing that, the nearest.

    It inverts `Train.line_force`, which is linear between a loss table's loads.
    """
    sign = math.copysign(1.0, power)
    effort, losses = (
        (train.traction, train.traction_losses) if sign > 0 else (train.regeneration, train.regeneration_losses)
    )
    most = sign * min(effort(speed), GRAVITY * train.inertia)
    forces = [load * most for load in (losses.loads if losses else (0.0, 1.0))]
    watts = [sign * train.line_force(force, speed) * speed for force in forces]
    enough = next((place for place, each in enumerate(watts) if each >= abs(power)), None)
    if not enough:  # idling draws too much, or no load gives enough
        return 0.0 if enough == 0 else forces[watts.index(max(watts))]
    return float(np.interp(abs(power), watts[enough - 1 : enough + 1], forces[enough - 1 : enough + 1]))


class Sharing:
    """The explicit law with a move. Its envelope holds whatever time to go it is told.

    Attributes:
        move, worth, stores: They may be changed between steps.
        spare: Watts that the rest of the fleet would burn; negative while it draws. They are taken as traction where
            a joule of kinetic energy takes more than `worth` joules off the energy to go.
        stores: Whether to take all spare power, and keep the speed until the fleet draws or the envelope is near.
            The law would brake it away at once, since the train is then early.
    """

    cycle = CYCLE

    def __init__(
        self, law: Law, move: Move, worth: float = math.inf, stores: bool = False, speed_noise: float = 0.0
    ) -> None:
        self._law, self.move, self.worth, self.stores, self.spare = law, move, worth, stores, 0.0
        self._shedding = False  # the stored speed, to be on time again
        self._train, self._controller = leg_of(law).train, law.controller(speed_noise=speed_noise)
        # Once the law would brake, spare power is left until the train has responded. It would hunt otherwise.
        self._pause, self._paused = data_of(law).response.start_loss, 0.0

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        slack = self.move.slack if time_to_go > self.move.until else 0.0
        if slack == math.inf:
            return guard(self._controller, position, speed, time_to_go, lambda *_: -math.inf)
        state = position, speed, time_to_go + slack
        self._paused -= self.cycle
        if self.stores and speed > SLOWEST and (force := self._storing(*state)) is not None:
            return guard(self._controller, *state, lambda *_: force / self._train.inertia)
        if self.worth < math.inf and speed > SLOWEST and self._paused <= 0:
            free = force_for(self._train, self.spare, speed) if self.spare > 0 else 0.0
            if free > 0 and 0 <= self._law.force(*state) < free and self._pays(position, speed, time_to_go):
                return guard(self._controller, *state, partial(self._topped_up, free))
        return self._controller.step(*state)

    def _storing(self, position: float, speed: float, time_to_go: float) -> float | None:
        """The newtons that take the spare power, or give what the fleet draws; None where the law is to drive."""
        planned = self._law.force(position, speed, time_to_go)
        if planned >= 0:
            self._shedding = False
        if self._shedding or (planned >= 0 and self.spare <= 0):
            return None
        room = self._room(position, speed)
        if room < -SPAN:
            self._shedding = True
            return None
        force = force_for(self._train, self.spare, speed) if self.spare < 0 or room > SPAN else 0.0
        return force if force > planned else None

    def _room(self, position: float, speed: float) -> float:
        """The m/s that the envelope leaves over the next seconds."""
        return float(self._law.envelope(position + speed * AHEAD).min()) - speed

    def _topped_up(self, free: float, position: float, speed: float, time_to_go: float, _resistance: float) -> float:
        """The law's force for when a command takes effect, raised to the free newtons unless it brakes."""
        force = self._law.force(position, speed, time_to_go)
        if force < 0:
            self._paused = self._pause
        return (force if force < 0 else max(force, free)) / self._train.inertia

    def _pays(self, position: float, speed: float, time_to_go: float) -> bool:
        if self._room(position, speed) <= SPAN:
            return False
        slower, faster = self._law.energy_to_go(position, [speed - SPAN, speed + SPAN], time_to_go)
        return slower - faster > self.worth * 2 * SPAN * speed * self._train.inertia
