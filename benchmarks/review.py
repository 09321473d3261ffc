"""How closely `review` estimates the energy of simulated runs, by what was recorded and how.

python benchmarks/review.py [FIRST_SEED [SEEDS]]
"""

from __future__ import annotations

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import railmpc
from railmpc.reviewing.optimum import unseen_time
from railmpc.reviewing.profiles import estimated, fitted
from railmpc.reviewing.reviews import find_legs
from railmpc.source import leg_of
from tests.railmpc.recordings import KINDS, hasty_run, law_of, recording, sampled

Case = tuple[railmpc.Law, railmpc.Run, int]
COLUMNS = {"Speed": (True, False), "Position": (False, True), "Both": (True, True)}


def cases(seeds: range) -> list[Case]:
    """On each kind of leg, the law's own run, and one driven flat out and then slowly."""
    found = []
    for kind, seed in product(KINDS, seeds):
        law = law_of(kind, seed)
        found += [(law, railmpc.simulate(law, trip_time=1.12 * law.min_time), seed), (law, hasty_run(law), seed + 1000)]
    return found


def errors(case: Case, interval: float, noisy: bool, columns: tuple[bool, bool]) -> tuple[float, float]:
    """Of the energy, in percent of the traction energy, and of the trip time. A refusal is NaN.

    These are the steps of `review` but for the optimum, which would take most of the time.
    """
    law, run, seed = case
    time, *values = sampled([run], interval, seed=seed, noisy=noisy)
    rows = recording(time, *(column if on else None for column, on in zip(values, columns, strict=True)))
    try:
        measured, (found,) = find_legs([law], rows)
    except railmpc.InputError:
        return np.nan, np.nan
    start, end = found.moves[0].start, found.moves[-1].end
    trip_time = end - start + unseen_time(run)
    energy = estimated(leg_of(law), fitted(leg_of(law), measured, start, end), trip_time).energy
    return 100 * (energy - run.energy) / run.traction_energy, trip_time - run.arrival


def main(first: int = 300, count: int = 5) -> None:
    warnings.simplefilter("ignore")
    runs = cases(range(first, first + count))
    print(f"{len(runs)} runs. Median and worst error of the energy in %, and median error of the trip time")
    print(f"| Samples | {' | '.join(COLUMNS)} |")
    for noisy, interval in product((False, True), (1, 5, 10)):
        cells = []
        for columns in COLUMNS.values():
            energy, time = np.abs([errors(case, interval, noisy, columns) for case in runs]).T
            refused = f", {np.isnan(energy).sum()} refused" if np.isnan(energy).any() else ""
            cells.append(f"{np.nanmedian(energy):.1f} / {np.nanmax(energy):.1f} %, {np.nanmedian(time):.1f} s{refused}")
        print(f"| {'Noisy' if noisy else 'Rounded'}, every {interval} s | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
