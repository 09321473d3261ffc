"""The figures of docs/fleet.md: a sweep of headways, the same with delays, and the papers' scenarios and options.

python benchmarks/fleet.py [sweep] [delays] [papers] [ambition] [remarks]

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
from railmpc.units import KWH

SCHEMES = {"priced": "explicit", "supervisor": "switched-distance", "dissension": "switched-time"}
HEADWAYS = (45, 60, 90, 120, 150, 180, 240)
LINES = (("valley", "regional"), ("three-stops", "italian-emu"))
AMBITIONS = (1.05, 1.15, 1.25, 1.4, 2)
DISSENSIONS: tuple[dict[str, Any], ...] = (
    {"influence": 0},
    {},
    {"braking_influence": 0.5},
    {"braking_influence": 8 / 3},
    {"rates": {1: (3, 1)}},
)
HELD = 20.0  # s, for Remark 4
LEAST_SAVING = 0.03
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
        print(f"priced saves {mean:.1%} on average (at least {LEAST_SAVING:.0%})")
        holds &= mean >= LEAST_SAVING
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


def ambition() -> bool:
    """The sweep's cases under the supervisor. Both runs of a pair have the same ambition."""
    print("\nambition; mean saving on each line; range; cases that save; arrivals move by up to")
    lines = [compiled(*line) for line in LINES]
    for factor in AMBITIONS:
        cases = ((laws, [0, headway, 2 * headway]) for laws in lines for headway in HEADWAYS)
        savings, moved, *_ = np.transpose([measured(*pair(*case, "supervisor", ambition=factor)) for case in cases])
        row(
            factor,
            *(f"{100 * mean:z.1f} %" for mean in savings.reshape(len(lines), -1).mean(axis=1)),
            f"{100 * savings.min():z.1f} to {100 * savings.max():z.1f} %",
            f"{(savings > 0).sum()} of {len(savings)}",
            f"{moved.max():.1f} s",
        )
    return True


def remarks() -> bool:
    """The 2018 paper's Remark 4 with the second of three trains late, and the 2019 paper's λ₂ and own Q."""
    print("\nline; on-time trains; mean saving; range; lateness, summed over a run's arrivals; earliest arrival")
    for route, train in LINES:
        laws = compiled(route, train)
        cases: list[dict[str, Any]] = [{"offsets": [0, gap, 2 * gap], "delays": {(1, 0): HELD}} for gap in HEADWAYS]
        alone = [simulate_fleet(laws, controller=SCHEMES["supervisor"], **case) for case in cases]
        for name, declines in (("Accept", False), ("Decline", True)):
            runs = [simulate_fleet(laws, coordination="supervisor", decline_on_time=declines, **case) for case in cases]
            savings = 100 * np.array([saving(*both) for both in zip(alone, runs, strict=True)])
            late = [np.array([run.arrivals - run.scheduled_arrivals for run in each]) for each in (alone, runs)]
            row(
                route,
                name,
                f"{savings.mean():z.1f} %",
                f"{savings.min():z.1f} to {savings.max():z.1f} %",
                " → ".join(f"{np.maximum(each, 0).sum() / len(cases):.1f}" for each in late),
                f"{late[1].min():+z.1f}",
            )
    print("\nthree-stops, dissension; weights; kWh; each train's running seconds; latest arrival")
    laws = compiled("three-stops", "italian-emu")
    for scheme in DISSENSIONS:
        run = simulate_fleet(laws, offsets=[0, 48, 80], coordination="dissension", **scheme)
        running = (run.arrivals - run.departures).sum(axis=1)
        row(
            scheme,
            f"{run.weight.min():.2f} to {run.weight.max():.2f}",
            f"{run.substation_energy / KWH:.1f}",
            ", ".join(f"{seconds:.0f}" for seconds in running),
            f"{(run.arrivals - run.scheduled_arrivals).max():+z.1f}",
        )
    return True


if __name__ == "__main__":
    parts = {"sweep": sweep, "delays": delays, "papers": papers, "ambition": ambition, "remarks": remarks}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
