"""Driver advice against the explicit law, on every leg of the real lines at three supplements.

Exits 1 on any FAIL.
"""

from __future__ import annotations

import argparse
import sys

import numpy as np
from common import report
from lines import add_data_option, long_lines, metro_line

import railmpc
from tracks.train import KMH

SUPPLEMENTS = (0.05, 0.1, 0.2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--reaction", type=float, default=2.0, metavar="S", help="the driver's; the advisor expects 2")
    arguments, rows = parser.parse_args(), []
    for case in (*long_lines(arguments.data), metro_line(arguments.data)):
        for law in railmpc.compile_route(case.route, case.train).legs:
            for time in law.min_time * (1 + np.array(SUPPLEMENTS)):
                driver = railmpc.AdvisedDriver(railmpc.Advisor(law), reaction_time=arguments.reaction)
                run, explicit = (railmpc.simulate(law, trip_time=time, controller=c) for c in (driver, None))
                excess = 100 * (run.energy / explicit.energy - 1)
                rows.append((excess, abs(run.arrival - time), run.overspeed / KMH, abs(run.stop_error)))
    print(f"{len(rows)} runs")
    bounds = {
        "net energy over the law's, %": 3,
        "off the schedule, s": 5,
        "overspeed, km/h": 0.01,
        "stop error, m": 0.1,
    }
    results = [
        report(
            name, f"median {np.median(values):.2f}, worst {max(values):.2f}", f"at most {bound}", max(values) <= bound
        )
        for (name, bound), values in zip(bounds.items(), np.transpose(rows), strict=True)
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
