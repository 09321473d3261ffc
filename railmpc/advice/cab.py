"""What the cab shows, and a model of the driver who reads it."""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from lookup.commands import Command, Mode, Status
from lookup.controller import Controller, guard
from lookup.law import Law
from lookup.orders import Rows, checked_restrictions
from lookup.settings import CYCLE, DOCKING
from railmpc.advice.guide import STRIDE, Guide, Order, Reason, State
from railmpc.ranges import check_range
from railmpc.source import leg_of

HORIZON = 120.0  # s within which the next change is announced


class _Shown(NamedTuple):
    force: float
    mode: Mode
    status: Status
    arrival_delay: float
    speed: float | None
    next_mode: Mode | None
    next_distance: float | None


class Advice(_Shown):
    """What the cab shows: a named tuple of seven, whose first four fields are those of a `Command`.

    Attributes:
        force: What the advised mode would ask for in the present state.
        speed: The speed to hold, for a cruise.
        next_mode, next_distance: The next change and the metres until it is shown, if that is within two minutes.
        reason: "signal", "restriction" or "window" where the mode is advised for such an order, and otherwise None.
            It is an attribute only, and no item of the tuple.
    """

    reason: Reason | None = None


class Advisor:
    """Advises accelerate, cruise, coast or brake. Use a new one for each run.

    Advice is early by the driver's reaction time, and by the time that the train takes to respond.

    Args:
        reaction_time: Seconds that the driver is expected to take. The first advice is taken to be foreseen.
        min_interval: The least seconds between changes of mode. Only a need to brake can cut that short.
        speed_noise: As for `Law.controller`.
    """

    def __init__(
        self,
        law: Law,
        *,
        reaction_time: float = 2.0,
        min_interval: float = 5.0,
        cycle: float = CYCLE,
        speed_noise: float = 0.0,
    ) -> None:
        check_range("reaction time", reaction_time, 0, 10, "s")
        check_range("least interval", min_interval, 0, 60, "s")
        check_range("cycle", cycle, 0.001, 1, "s")
        check_range("speed noise", speed_noise, 0, 1, "m/s")
        self.reaction_time, self.cycle, self._noise = reaction_time, cycle, speed_noise
        self._guide = Guide(law, min_interval, cycle, speed_noise)
        self._judges: list[Controller] = []  # of modelled drivers, who see signals and restrictions for themselves
        self._new_orders = True
        # Orders that have yet to take effect: first those that the train is responding to, then those only shown.
        self._responding = round(self._guide.response_time / cycle)
        self._pending: deque[Order] = deque(maxlen=self._responding + round(reaction_time / cycle))
        self._order: Order | None = None
        self._held = self._stale = 0.0
        self._next: tuple[Mode, float] | None = None

    def set_authority(self, position: float | None) -> None:
        """As for a controller: advise a stop short of a position, and holding there. None lifts it."""
        for controller in (self._guide.orders, *self._judges):
            controller.set_authority(position)
        self._stale = 0.0

    def set_restrictions(self, restrictions: Rows) -> None:
        """As for a controller: replace the list of (start, end, limit)."""
        rows = checked_restrictions(restrictions)  # which may be an iterator
        for controller in (self._guide.orders, *self._judges):
            controller.set_restrictions(rows)
        self._new_orders = True

    def set_windows(self, windows: Rows) -> None:
        """As for a controller: replace the list of (position, opens, closes), as times to go."""
        self._guide.orders.set_windows(windows)
        self._new_orders = True

    def follow(self, law: Law) -> None:
        """As for a controller: go on under another law of method `distance`, such as `replan` gives."""
        self._guide.follow(law)
        for judge in self._judges:
            judge.follow(law)
            judge.set_windows(())
        self._order = self._order and self._order._replace(zone=-1)  # its plan was the other law's
        self._new_orders = True

    def step(self, position: float, speed: float, time_to_go: float) -> Advice:
        """The advice to show for the next cycle. Raises ValueError unless the state is finite."""
        guide = self._guide
        command = guide.orders._command(position, speed, time_to_go)
        now = guide.clamped(position, speed, time_to_go)
        if self._order is None:
            guide.scout(now, afresh=True)
            self._order = guide.choose(now, Order(Mode.COAST), math.inf)
            self._pending.extend([self._order] * (self._pending.maxlen or 0))
        acting = self._after(islice(self._pending, self._responding), now)
        then = self._after(islice(self._pending, self._responding, None), acting)
        guide.scout(then, self._new_orders)
        order = guide.choose(then, self._order, self._held)
        if guide.too_soon(self._order, order, acting, self.reaction_time):
            order = self._order
        if order.mode != self._order.mode:
            self._held = self._stale = 0.0
        self._order = order
        self._pending.append(order)
        if self._stale <= 0 or self._new_orders:
            self._announce(now, then, order)
        self._held, self._stale = self._held + self.cycle, self._stale - self.cycle
        self._new_orders = False

        if command.mode == Mode.HOLD:
            return self._with_reason(Advice(*command, None, None, None), now)
        next_mode, distance = (self._next[0], max(self._next[1] - position, 0.0)) if self._next else (None, None)
        force = guide.force(order, acting, self.cycle) * guide.train.inertia
        cruise = order.speed if order.mode == Mode.CRUISE else None
        advice = Advice(force, order.mode, command.status, command.arrival_delay, cruise, next_mode, distance)
        return self._with_reason(advice, then)

    def _with_reason(self, advice: Advice, state: State) -> Advice:
        if advice.status != Status.ARRIVED:
            advice.reason = self._guide.reason(advice.mode, state)
        return advice

    def _after(self, orders: Iterable[Order], state: State) -> State:
        """Where the train will be after a cycle of each order."""
        current, seconds = None, 0.0
        for order in orders:
            if current is not None and (order[:2] != current[:2] or seconds >= STRIDE):
                state, seconds = self._guide.roll(current, state, seconds), 0.0
            current, seconds = order, seconds + self.cycle
        return state if current is None else self._guide.roll(current, state, seconds)

    def _announce(self, now: State, state: State, order: Order) -> None:
        """Follow the advice on until it changes. The nearer that is, the sooner this is done again."""
        self._next, ahead = None, 0.0
        while self._next is None and ahead < HORIZON and state.position < self._guide.law.length - DOCKING:
            stride = STRIDE if ahead < 15 else 2 * STRIDE
            state, ahead = self._guide.roll(order, state, stride), ahead + stride
            following = self._guide.choose(state, order, self._held + ahead)
            if following.mode != order.mode:
                shown = state.position - (self.reaction_time + self._guide.response_time) * state.speed
                self._next = following.mode, max(shown, now.position)
            order = following
        self._stale = max(ahead / 4, 1.0)


class AdvisedDriver:
    """A model of a driver who does what the cab showed `reaction_time` ago; by default, as the advisor expects.

    The driver takes full traction, holds the advised speed, coasts, or brakes along the law's braking curve, and
    never pulls past the limit in force. With a train that responds slowly or is measured noisily, the driver judges the
    train as the law's controller does: ahead by its response, within the jerk limit, and under the envelope.

    Orders may be given to the driver or to the advisor, which comes to the same.
    """

    def __init__(self, advisor: Advisor, *, reaction_time: float | None = None) -> None:
        seconds = advisor.reaction_time if reaction_time is None else reaction_time
        check_range("reaction time", seconds, 0, 10, "s")
        self.cycle, self._advisor = advisor.cycle, advisor
        self._seen: deque[Order] = deque(maxlen=round(seconds / advisor.cycle) + 1)
        law, speed_noise = advisor._guide.law, advisor._noise
        ideal = leg_of(law).train.obeys_at_once and speed_noise == 0
        self._judge = None if ideal else copy.copy(advisor._guide.orders)
        self._shift = 0.0  # s that the judge adds to the time to go, which the guide does too
        if self._judge is not None:
            self._judge.set_windows(())  # which only the advice meets
            advisor._judges.append(self._judge)

    def set_authority(self, position: float | None) -> None:
        self._advisor.set_authority(position)

    def set_restrictions(self, restrictions: Rows) -> None:
        self._advisor.set_restrictions(restrictions)

    def set_windows(self, windows: Rows) -> None:
        self._advisor.set_windows(windows)

    def follow(self, law: Law) -> None:
        self._advisor.follow(law)

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        advice, guide = self._advisor.step(position, speed, time_to_go), self._advisor._guide
        assert self._advisor._order is not None
        self._seen.append(self._advisor._order)
        if self._judge is not None:
            self._shift = self._judge._shift(position, speed, time_to_go, 1)[0]
            demand = (lambda *_: -math.inf) if advice.mode == Mode.HOLD else self._demand
            command = guard(self._judge, position, speed, time_to_go, demand)
            return command if command.mode == Mode.HOLD else command._replace(mode=self._seen[0].mode)
        if advice.mode == Mode.HOLD:
            return Command(*advice[:4])
        state = guide.clamped(position, speed, time_to_go)
        force = min(guide.force(self._seen[0], state, self.cycle), guide.within_limit(state, self.cycle))
        return Command(force * guide.train.inertia, self._seen[0].mode, advice.status, advice.arrival_delay)

    def _demand(self, position: float, speed: float, time_to_go: float, _resistance: float) -> float:
        guide = self._advisor._guide
        return guide.force(self._seen[0], State(position, speed, time_to_go - self._shift), guide.settling)
