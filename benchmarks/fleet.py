"""The figures of docs/fleet.md: a sweep of headways, and the two papers' scenarios. Takes a few minutes.

python benchmarks/fleet.py [sweep] [papers]
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from common import EXAMPLES, ideal_example

import railmpc
from railmpc.fleet import FleetRun, simulate_fleet
from railmpc.simulation import KWH

SCHEMES = {"priced": "explicit", "supervisor": "switched-distance", "dissension": "switched-time"}
HEADWAYS = (45, 60, 90, 120, 150, 180, 240)
AIM = 0.03


def compiled(route: str, train: str) -> Sequence[railmpc.Law]:
    line, vehicle = railmpc.read_route(EXAMPLES / f"{route}.toml"), ideal_example(train)
    return railmpc.compile_route(line, vehicle, supplement=0.15).legs


def pair(laws: Sequence[railmpc.Law], offsets: Sequence[float], scheme: str, **times: Any) -> tuple[FleetRun, FleetRun]:
    """The same controller without and with a coordination."""
    alone = simulate_fleet(laws, offsets=offsets, controller=SCHEMES[scheme], **times)
    return alone, simulate_fleet(laws, offsets=offsets, coordination=scheme, **times)


def saving(alone: FleetRun, run: FleetRun) -> float:
    return 1 - run.substation_energy / alone.substation_energy


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def effect(alone: FleetRun, run: FleetRun) -> str:
    moved = run.arrivals - alone.arrivals
    energy = f"{alone.substation_energy / KWH:.1f} → {run.substation_energy / KWH:.1f}"
    return f"{energy} | {100 * saving(alone, run):z.1f} % | {moved.min():+z.1f} to {moved.max():+z.1f}"


def sweep() -> bool:
    holds = True
    for route, train in (("valley", "regional"), ("three-stops", "italian-emu")):
        laws, savings = compiled(route, train), []
        print(f"\n{route}, three trains: headway; for {', '.join(SCHEMES)}: kWh, saving, arrivals moved")
        for headway in HEADWAYS:
            pairs = [pair(laws, [0, headway, 2 * headway], scheme) for scheme in SCHEMES]
            row(headway, *(effect(*both) for both in pairs))
            savings.append(saving(*pairs[0]))
        mean = sum(savings) / len(savings)
        print(f"priced saves {mean:.1%} on average; the aim is {AIM:.0%}")
        holds &= mean >= AIM
    return holds


def papers() -> bool:
    for route, offsets, scheme, times in (
        ("three-stops", [0, 60], "supervisor", {"trip_times": [100] * 3, "dwell": 0}),
        ("twenty-stops", [0, 48, 80], "dissension", {}),
    ):
        laws = compiled(route, "italian-emu")
        alone, run = both = pair(laws, offsets, scheme, **times)
        print(f"\n{route}, {scheme}: train; traction kWh; regenerated kWh; running s")
        for train in range(len(offsets)):
            row(
                train,
                " → ".join(f"{r.traction_power[:, train].sum() * r.cycle / KWH:.1f}" for r in both),
                " → ".join(f"{r.regenerated_power[:, train].sum() * r.cycle / KWH:.1f}" for r in both),
                " → ".join(f"{(r.arrivals - r.departures)[train].sum():.1f}" for r in both),
            )
        print(f"weights {run.weight.min():.3f} to {run.weight.max():.3f}, overspeed {run.overspeed:.3f} m/s")
        print("scheme; kWh; saving; arrivals moved; reused kWh; burnt kWh; peak MW; on the schedule")
        for name, runs in ((scheme, (alone, run)), ("priced", pair(laws, offsets, "priced", **times))):
            late = runs[1].arrivals - runs[1].scheduled_arrivals
            row(
                name,
                effect(*runs),
                " → ".join(f"{r.reused_energy / KWH:.1f}" for r in runs),
                " → ".join(f"{r.burnt_energy / KWH:.1f}" for r in runs),
                " → ".join(f"{r.peak_power / 1e6:.1f}" for r in runs),
                f"{late.min():+z.1f} to {late.max():+z.1f}",
            )
    return True


if __name__ == "__main__":
    parts = {"sweep": sweep, "papers": papers}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
