"""The figures of docs/fleet.md: a sweep of headways, the same with delays, and the two papers' scenarios.

python benchmarks/fleet.py [sweep] [delays] [papers]

Each part takes a few minutes.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from common import EXAMPLES, ideal_example

import railmpc
from railmpc.fleet import FleetRun, simulate_fleet
from railmpc.simulation import KWH

SCHEMES = {"priced": "explicit", "supervisor": "switched-distance", "dissension": "switched-time"}
HEADWAYS = (45, 60, 90, 120, 150, 180, 240)
LINES = (("valley", "regional"), ("three-stops", "italian-emu"))
AIM = 0.03
LONGEST_DELAY = 60.0  # s
DRAWS = 4  # of the delays, for each headway and each number of late trains
SEED = 2026  # of the delays. Try out a change on another, so that the figures are not those that it was tuned on
LATE = 0.5  # s after the schedule, from which a leg counts as late
KEPT = 0.5  # the least share of the mean saving that delays must leave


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
    for route, train in LINES:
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


def delays() -> bool:
    """One train or all three are held, each at one random stop. Both runs of a pair have the same delays."""
    holds = True
    for number, (route, train) in enumerate(LINES):
        laws, punctual = compiled(route, train), []
        late: dict[int, list[tuple[float, float, float, float]]] = {1: [], 3: []}
        print(f"\n{route}, priced: headway; saving with no delay; mean and least with one late train, and with three")
        for headway in HEADWAYS:
            offsets, random = [0, headway, 2 * headway], np.random.default_rng([SEED, number, headway])
            punctual.append(saving(*pair(laws, offsets, "priced")))
            cells = [f"{100 * punctual[-1]:z.1f} %"]
            for count, found in late.items():
                drawn = [random_delays(random, count, len(offsets), len(laws)) for _ in range(DRAWS)]
                found += (pairs := [measured(*pair(laws, offsets, "priced", delays=each)) for each in drawn])
                savings = 100 * np.array(pairs)[:, 0]
                cells += [f"{savings.mean():z.1f} %", f"{savings.min():.2f} %"]
            row(headway, *cells)
        for count, found in late.items():
            savings, moved, peaks, behind = np.transpose(found)
            kept = savings.mean() / np.mean(punctual)
            error = np.sqrt(savings.reshape(-1, DRAWS).var(axis=1, ddof=1).mean() / len(savings)) / np.mean(punctual)
            print(
                f"{count} late: saves {savings.mean():.1%}, which is {kept:.1%} of {np.mean(punctual):.1%}, "
                f"with a standard error of {error:.0%}; {behind.mean():.0%} of the legs end late; "
                f"at least {savings.min():.2%}; draws more in {(savings < 0).sum()} of {len(savings)}; "
                f"arrivals move by up to {moved.max():.1f} s; peak {peaks.min():+.0%} to {peaks.max():+.0%}"
            )
            holds &= savings.min() >= 0 and kept >= KEPT
    return holds


def random_delays(random: np.random.Generator, count: int, trains: int, legs: int) -> dict[tuple[int, int], float]:
    chosen = random.choice(trains, count, replace=False)
    return {(int(train), int(random.integers(legs))): random.uniform(0, LONGEST_DELAY) for train in chosen}


def measured(alone: FleetRun, run: FleetRun) -> tuple[float, float, float, float]:
    """The saving, the most that an arrival moves, the share by which the peak rises, and the share of late legs."""
    moved, late = abs(run.arrivals - alone.arrivals).max(), alone.arrivals - alone.scheduled_arrivals > LATE
    return saving(alone, run), moved, run.peak_power / alone.peak_power - 1, late.mean()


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
    parts = {"sweep": sweep, "delays": delays, "papers": papers}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
