"""`replan` against one IPOPT solve of the same problem, on the long lines. Exits 1 if it is slower."""

from __future__ import annotations

import argparse
import math
import sys
from functools import partial

import numpy as np
from common import machine, report, seconds
from lines import Case, add_data_option, long_lines
from nlp import ACCURACY, coarsest, optimum, with_restrictions

import railmpc
from railmpc.orders import Orders
from tracks.leg import Leg

SUPPLEMENT = 0.15
REPEATS = 5
SHIFT = 0.02  # of the trip time, by which a window moves the punctual run


def typical_orders(law: railmpc.Law) -> dict[str, Orders]:
    """Assumed orders, placed by shares of the leg and timed from the law's own run."""
    run, length = railmpc.simulate(law), law.length

    def due(share: float, later: float = 0.0) -> float:
        return run.trip_time * (1 - later * SHIFT) - float(np.interp(share * length, run.position, run.time))

    def moving(share: float, **lists: tuple[tuple[float, float, float], ...]) -> Orders:
        speed = float(np.interp(share * length, run.position, run.speed))
        return Orders(position=share * length, speed=0.95 * speed, time_to_go=due(share), **lists)

    two = ((0.35 * length, math.inf, due(0.35, -0.5)), (0.7 * length, due(0.7, 1), -math.inf))
    return {
        "two windows, from the start": Orders(time_to_go=run.trip_time, windows=two),
        "a window, on the move": moving(0.2, windows=((0.6 * length, due(0.6, 1), -math.inf),)),
        "a restriction, on the move": moving(0.2, restrictions=((0.5 * length, 0.5 * length + 500, 60 / 3.6),)),
    }


def compare(case: Case) -> list[bool]:
    law = railmpc.compile_route(case.route, case.train, supplement=SUPPLEMENT, brake_reserve=0.0).legs[0]
    results = []
    for name, orders in typical_orders(law).items():
        state = {"position": orders.position, "speed": orders.speed, "time_to_go": orders.time_to_go}
        job = partial(railmpc.replan, law, **state, windows=orders.windows, restrictions=orders.restrictions)
        leg = with_restrictions(Leg(case.route, case.train, 0), orders.restrictions)
        fine, run = optimum(leg, orders), railmpc.simulate(job(), **state)
        gap = (run.energy - fine.energy) / fine.traction_work
        program = coarsest(leg, orders, fine, max(ACCURACY, gap)).program
        rounds = [(program.solve(orders.time_to_go, speed=orders.speed).seconds, seconds(job)) for _ in range(REPEATS)]
        solve, ours = map(min, zip(*rounds, strict=True))  # taken in turns, so under like load
        figure = (
            f"{ours * 1e3:.0f} ms, {ours / solve:.2f} of IPOPT's {solve * 1e3:.0f} ms on {len(program.nodes) - 1} "
            f"intervals; its run is {gap:+.2%} from the optimum"
        )
        results.append(report(f"{case.name}, {name}", figure, "at most 1", ours <= solve))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    try:
        cases = long_lines(parser.parse_args().data)
    except railmpc.InputError as error:
        parser.error(str(error))
    print(machine("casadi"))
    results = [holds for case in cases for holds in compare(case)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
