"""What each order to a driver does to the train, and which one a state calls for. Forces are per kg of inertia."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import Literal, NamedTuple

from lookup.commands import Mode
from lookup.law import Law, data_of, native_of
from lookup.settings import AT_REST, CYCLE, DOCKING, MIN_REACH, PUNCTUAL, STAND_OFF
from lookup.tables import DistanceTables
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.response import closing_time
from tracks.train import KMH

MARGIN = 1.0  # s by which a driver may react later than expected, and still keep the limits
STRIDE = 0.5  # s a step, when looking ahead
LATE = 2.0  # s of lateness that bring no traction back
TOLERATED = 1.5  # s of lateness that traction leaves when it does come back within NEAR_THE_STOP
NEAR_THE_STOP = 200.0  # s
BRAKING_LATE = 3.0  # s of lateness that do not put regeneration off, which would need friction
SLOW = 0.4  # m/s under the law's speed that bring no traction back, since a driver cannot add just a little
NEARLY = 0.2  # m/s from a curve within which a driver who follows it keeps on
CLEAR = 0.02  # m/s that a cruise keeps under the limit
DISPLAY = 0.5 * KMH  # m/s: the step of the advised speed
WALKING = 1.0  # m/s below which a driver who brakes to the mark may also draw up to it
SCOUTING = 300  # cycles of it that are done at once for new orders, since the first advice for them must last
TRACTION, REGENERATION, FRICTION = range(3)  # the switching curves
PULLING = (Mode.ACCELERATE, Mode.CRUISE)

Reason = Literal["signal", "restriction", "window"]


class Order(NamedTuple):
    mode: Mode
    speed: float = 0.0  # of a cruise
    late: float = 0.0  # s of lateness that traction leaves
    plan: float = 0.0  # the one followed when traction was last on
    zone: int = 0  # of the law, in which that was


class State(NamedTuple):
    position: float
    speed: float
    time_to_go: float


def _tables_of(law: Law) -> DistanceTables:
    tables = data_of(law).tables
    if not isinstance(tables, DistanceTables):
        raise InputError("advice needs a law of method distance; compile the leg with that method")
    return tables


class Guide:
    def __init__(self, law: Law, min_interval: float, cycle: float, speed_noise: float) -> None:
        self._read(law, _tables_of(law))
        data = data_of(law)
        self.orders = law.controller(cycle=cycle, speed_noise=speed_noise)  # which holds them, and is never stepped
        self.train, self.min_interval = data.vehicle, min_interval
        self.response_time = data.response.start_loss  # s by which the force is later than the driver's reaction
        self.settling = closing_time(leg_of(law).train)  # s in which a driver works off an error of speed
        self._ramp = data.response.horizon  # s before the envelope at which the handle must start to move
        self._at_signal = STAND_OFF + max(data.response.arrival, DOCKING)  # m within which a train waits for it
        self._shift, self._steered = 0.0, False

    def _read(self, law: Law, tables: DistanceTables) -> None:
        self.law, self._stop_loss = law, data_of(law).response.stop_loss
        self._response, self._regenerates = tables.response, bool(tables.regeneration_time.size)
        self._zone_ends, self._dues = tables.zones[:, 0].tolist(), [*tables.zones[:, 1].tolist(), 0.0]

    def follow(self, law: Law) -> None:
        if not isinstance(law, Law):
            raise TypeError(f"follow takes a Law, not {type(law).__name__}")
        tables = _tables_of(law)
        self.orders.follow(law)
        self._read(law, tables)

    def scout(self, state: State, afresh: bool) -> None:
        """Bring the shift of the time to go up to date, once a cycle."""
        self._shift, for_windows = self.orders._shift(*state, SCOUTING if afresh else 1)
        self._steered = abs(for_windows) > PUNCTUAL

    def clamped(self, position: float, speed: float, time_to_go: float) -> State:
        return State(min(max(position, 0.0), self.law.length), min(max(speed, 0.0), 1e3), time_to_go)

    def force(self, order: Order, state: State, seconds: float) -> float:
        """What a driver under an order applies for the next `seconds`."""
        force = self._handle(order, state, seconds)
        if force > 0 or state.speed > AT_REST:
            return force
        local = native_of(self.law).local(state.position, 0.0)
        return force if force > local.resistance + local.grade else local.holding

    def _handle(self, order: Order, state: State, seconds: float) -> float:
        if order.mode == Mode.COAST:
            return 0.0
        position, speed, _ = state
        if order.mode == Mode.BRAKE:
            force = self.orders._force(*state, self._braking_time(state, order.plan), seconds)
            return force if force < 0 or speed < WALKING else 0.0
        local = native_of(self.law).local(position, speed)
        if order.mode == Mode.ACCELERATE:
            return local.traction
        against = local.resistance + local.grade
        least = max(-local.brake, against - self.train.max_deceleration) if against < 0 else 0.0
        return min(max(against + (order.speed - speed) / self.settling, least), local.traction)

    def roll(self, order: Order, state: State, seconds: float) -> State:
        position, speed, time_to_go = state
        middle = state._replace(position=position + speed * seconds / 2)
        force = self.force(order, middle if order.mode == Mode.CRUISE else state, seconds)
        net = force - self._resistance(middle.position, speed)
        moving = seconds if speed + net * seconds >= 0 else -speed / net
        return self.clamped(position + moving * (speed + net * moving / 2), speed + net * moving, time_to_go - seconds)

    def choose(self, state: State, current: Order, held: float) -> Order:
        """The most wanted order that is safe for as long as it must last. Braking always is."""
        zone = bisect_right(self._zone_ends, state.position)
        if current.mode not in PULLING:
            resumed = state.position > 0 and state.time_to_go - self._dues[zone] < NEAR_THE_STOP
            current = current._replace(late=TOLERATED if resumed else 0.0)
        target, plan = native_of(self.law).curve(TRACTION, state.position, self._asked(state) + current.late)
        if (current.mode in PULLING and target > state.speed - NEARLY) or held == math.inf or zone != current.zone:
            current = current._replace(plan=plan, zone=zone)
        wanted, speed = self._wanted(state, current)
        if held < self.min_interval - 1e-9:
            wanted = (current.mode,)
        orders = [current._replace(mode=mode, speed=speed if mode == Mode.CRUISE else 0.0) for mode in wanted]
        for order in [*orders, current] if current.mode == Mode.CRUISE and Mode.CRUISE in wanted else orders:
            seconds = MARGIN if order.mode == current.mode else self.min_interval + 2 * MARGIN
            if order.mode == Mode.BRAKE or self._safe(order, state, seconds + self._ramp):
                return order
        return current._replace(mode=Mode.BRAKE, speed=0.0)

    def too_soon(self, current: Order, order: Order, now: State, reaction_time: float) -> bool:
        """Whether a driver who released the brake at once, rather than after the reaction time, would overspeed."""
        braking = current.mode == Mode.BRAKE or (current.mode == Mode.CRUISE and self._resistance(*now[:2]) < 0)
        if not braking or order.mode in (current.mode, Mode.BRAKE):
            return False
        return not self._safe(order if order.mode == Mode.CRUISE else Order(Mode.COAST), now, reaction_time)

    def within_limit(self, state: State, seconds: float) -> float:
        """The most traction that keeps the limit in force, whatever lies ahead."""
        local = native_of(self.law).local(*state[:2])
        limit = min(local.limit, self.orders._allowed(state.position)[0])
        return max(local.resistance + local.grade + (limit - CLEAR - state.speed) / seconds, 0.0)

    def reason(self, mode: Mode, state: State) -> Reason | None:
        """The kind of order that a mode is advised for, if any."""
        position, speed, _ = state
        reach = speed * (self.min_interval + 2 * MARGIN + self._ramp) + self._at_signal
        for at in () if mode == Mode.ACCELERATE else (position, position + reach):
            _, restricted, authorised = self.orders._allowed(at)
            if min(restricted, authorised) < min(speed + SLOW, native_of(self.law).local(at, speed).top):
                return "signal" if authorised <= restricted else "restriction"
        at, opens, late, most = self.orders._window(*state)
        early = most < 0 or (at - position < reach and state.time_to_go - opens > reach / max(speed, WALKING))
        return "window" if self._steered or self._in_a_zone(position) or late > MARGIN or early else None

    def _wanted(self, state: State, current: Order) -> tuple[tuple[Mode, ...], float]:
        """The modes that the law calls for, best first, and the speed at which to cruise."""
        (position, speed, time_to_go), mode = state, current.mode
        against = self._resistance(position, speed)
        low, high, top = self._band(state, current.late if mode in PULLING else LATE, current.plan)
        cruise = low if against > 0 else high if high < speed + NEARLY else max(speed, low)
        cruise = current.speed if abs(cruise - current.speed) < DISPLAY else round(cruise / DISPLAY) * DISPLAY
        cruise = min(cruise, top - CLEAR)
        _, _, late, most = self.orders._window(*state)
        at_signal = self.orders._allowed(position + DOCKING)[2] == 0
        if position > self.law.length - DOCKING or at_signal or most < min(against, 0.0) - SLOW / self.settling:
            return (Mode.BRAKE,), cruise
        if late > MARGIN:
            return (Mode.ACCELERATE, Mode.CRUISE, Mode.COAST), top - CLEAR

        def ahead(time: float) -> tuple[float, float, float]:
            return self._band(
                self.clamped(position + speed * time, speed, time_to_go - time), current.late, current.plan
            )

        # A new order must last, so compare the curves as they will be by then with where a coast would lead.
        time = max(self.min_interval, 2.0)
        later_low, later_high, _ = ahead(time)
        coasted, short = speed - against * time, low - speed
        rate = self.force(Order(Mode.ACCELERATE), state, time) - against
        if short > (rate * CYCLE / 2 if mode == Mode.ACCELERATE else max(0.6 * rate * time, SLOW)) or speed <= AT_REST:
            return (Mode.ACCELERATE, Mode.CRUISE, Mode.COAST), cruise
        wants_traction = short > (-NEARLY if mode in PULLING else min(SLOW, 0.1 * low)) and (
            against > 0 or short > SLOW
        )
        if wants_traction and later_low > coasted + (0.0 if mode == Mode.CRUISE else NEARLY / 2):
            return (Mode.CRUISE, Mode.COAST), cruise
        # A driver told to brake follows the curve, so being told a little early costs nothing.
        if high < speed - SLOW or (later_high < min(speed, coasted) - NEARLY and min(high, ahead(MARGIN)[1]) < speed):
            return (Mode.BRAKE,), cruise
        if against < 0 and high < speed + (NEARLY if mode in (Mode.BRAKE, Mode.CRUISE) else 0.0):
            return (Mode.CRUISE,), cruise
        return (Mode.COAST, Mode.CRUISE) if against < 0 else (Mode.COAST,), cruise

    def _band(self, state: State, late: float, plan: float) -> tuple[float, float, float]:
        """The speeds between which the law coasts, and the envelope's."""
        position, speed, _ = state
        tables, braking_time = native_of(self.law), self._braking_time(state, plan)
        local = tables.local(position, speed)
        shift, brakes = self._response * local.resistance, (FRICTION, REGENERATION)[: 1 + self._regenerates]
        high = min(tables.curve(brake, position, braking_time)[0] for brake in brakes) - shift
        low = max(tables.curve(TRACTION, position, self._asked(state) + late)[0] - shift, local.floor)
        top = min(local.top, *self.orders._allowed(position))
        return min(low, top), min(max(high, low), top), top

    def _in_a_zone(self, position: float) -> bool:
        """Whether the law's curves aim at a window, and not at the mark."""
        return bool(self._zone_ends) and position < self._zone_ends[-1]

    def _asked(self, state: State) -> float:
        """The time to go that the curves are read at. Those for a window expect the stop's loss to be taken off."""
        return state.time_to_go + self._shift - self._stop_loss * self._in_a_zone(state.position)

    def _braking_time(self, state: State, plan: float) -> float:
        """The time to go to brake by: the plan's own, for a train that is not early and not too late."""
        asked = self._asked(state)
        if not self._regenerates:
            return asked
        planned = native_of(self.law).plan_time(REGENERATION, state.position, plan)
        return min(max(planned, asked), asked + BRAKING_LATE)

    def _safe(self, order: Order, state: State, seconds: float) -> bool:
        """Whether the train stays under the envelope, keeps the orders, and does not pass a window too soon."""
        window, opens, _, _ = self.orders._window(*state)
        for _ in range(math.ceil(seconds / STRIDE)):
            after = self.roll(order, state, STRIDE)
            if after.position >= self.law.length or (after.position >= window and after.time_to_go > opens + MARGIN):
                return False
            reach = max(after.position - state.position, MIN_REACH)
            if (after.speed**2 - state.speed**2) / (2 * reach) > self.orders._room(*state[:2], reach):
                return False
            state = after
        return True

    def _resistance(self, position: float, speed: float) -> float:
        local = native_of(self.law).local(position, speed)
        return local.resistance + local.grade
