"""A new law for the rest of a leg, under orders that have arrived on the way."""

from __future__ import annotations

from dataclasses import asdict, replace

from lookup.law import Law, data_of
from lookup.orders import Rows, checked_restrictions, checked_windows
from railmpc.compiler import MAX_TRIP_TIME, available_processors
from railmpc.options import Options, in_distance
from railmpc.orders import Orders
from railmpc.ranges import check_range
from railmpc.source import leg_of, options_of
from tracks.errors import InputError


def replan(
    law: Law,
    *,
    position: float = 0.0,
    speed: float = 0.0,
    time_to_go: float,
    windows: Rows = (),
    restrictions: Rows = (),
) -> Law:
    """The least-energy law from a state to the mark, for `controller.follow`. It is always of method `distance`.

    The lists replace any that `law` was planned for. Where the windows and the arrival cannot all be met, the plan is
    the nearest run. Raises InputError for a bad order, or for restrictions under which the train would stall.

    Args:
        windows: Rows of position, and the times to go at which the window opens and closes: inf and -inf for no bound.
        restrictions: Rows of start, end and limit. The whole train obeys them.
    """
    from railmpc.assembly.laws import compile_legs  # which loads numba

    check_range("position", position, 0, law.length, "m")
    check_range("speed", speed, 0, 200, "m/s")
    check_range("time to go", time_to_go, -MAX_TRIP_TIME, MAX_TRIP_TIME, "s")
    try:
        lists = checked_windows(windows, law.length), checked_restrictions(restrictions)
    except ValueError as error:
        raise InputError(str(error)) from None
    data, options = data_of(law), in_distance(Options(**options_of(law)))
    speeds = tuple(map(tuple, data.orders.speeds.tolist()))
    orders = Orders(
        position=position, speed=speed, time_to_go=time_to_go, windows=lists[0], restrictions=lists[1], speeds=speeds
    )
    source = {**data.source, "options": asdict(options), "replanned": True}
    trip_time = time_to_go if position == 0 and time_to_go > 0 else law.trip_time
    leg = leg_of(law)
    leg = replace(leg, restrictions=()) if leg.restrictions else leg
    (replanned,) = compile_legs([leg], [trip_time], options, source, 1, available_processors(), False, [orders])
    return replanned
