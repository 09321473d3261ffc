"""Method `distance`: the energy that a law uses, and the energy that it predicts, against direct solves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from lookup.law import Law, data_of
from lookup.tables import DistanceTables
from railmpc.compiler import available_processors
from railmpc.simulation import Run
from railmpc.source import leg_of, options_of
from railmpc.units import KWH
from railmpc.verification.direct import least_energy
from railmpc.verification.report import Check
from railmpc.verification.sampling import is_brief, sampled_runs
from tracks.train import KMH

BOUND = 2.0  # %
LEAST_SCALE = 5.0  # m/s whose kinetic energy is the least that a percentage is of
CRAWL = 10.5 * KMH  # between the usual limits of 10 and 15 km/h
UNLIKE = 1.1  # the ratio of two speeds
SLOW_LEG = 30 * KMH


class Trial(NamedTuple):
    """A run of the law, with the joules that a direct solve needs for it and those that the law predicts."""

    run: Run
    least: float
    predicted: float


def energy_checks(law: Law, runs: Sequence[Run], samples: int, random: np.random.Generator) -> list[Check]:
    # Clarabel leaves the interpreter free, so each run is solved while the next is driven.
    with ThreadPoolExecutor(available_processors()) as solver:
        driven = chain(runs, sampled_runs(law, runs, samples, random))
        trials = list(solver.map(partial(_trial, law), driven))
    whole, near, anywhere = trials[: len(runs)], trials[len(runs) :][:samples], trials[len(runs) + samples :]
    leg_scale = max(_scale(law, run) for run in runs)

    def waste(trials: list[Trial]) -> list[tuple[float, Run]]:
        return [(100 * (run.energy - least) / _scale(law, run), run) for run, least, _ in trials]

    def error(trials: list[Trial]) -> list[tuple[float, Run]]:
        return [(100 * abs(predicted - least) / leg_scale, run) for run, least, predicted in trials]

    checks = []
    for (gap, run), trial in zip(waste(whole), whole, strict=True):
        detail = f"{run.energy / KWH:.3f} kWh against {trial.least / KWH:.3f} kWh, in {run.arrival:.1f} s"
        checks.append(Check("energy over the lower bound", gap, BOUND, "%", detail))

    def judge(name: str, gaps: Callable[[list[Trial]], list[tuple[float, Run]]], known: Callable[[Run], bool]) -> Check:
        """States where the law has a `known` error are only reported."""
        judged, others = [t for t in near if not known(t.run)], [t for t in near if known(t.run)]
        return _worst(name, gaps(whole + judged), gaps(others + anywhere))

    return [
        *checks,
        judge("driven energy over cvxpy's", waste, lambda run: _brakes_into_a_crawl(law, run) or is_brief(law, run)),
        judge("energy to go against cvxpy's", error, lambda run: _too_coarse(law, runs, run.position[0])),
    ]


def _trial(law: Law, run: Run) -> Trial:
    """Both are for the time that the run took. Whether that was the time asked for is another check."""
    response = data_of(law).response
    # The law takes the stop's loss off the time, which the solve must keep to remain a lower bound.
    predicted = law.energy_to_go(run.position[0], run.speed[0], run.arrival - run.time[0] + response.stop_loss)
    lost = response.running_loss * (1 - run.position[0] / law.length) + response.start_loss * (run.speed[0] == 0)
    return Trial(run, least_energy(leg_of(law).planned, run, options_of(law)["brake_reserve"], lost), predicted)


def _brakes_into_a_crawl(law: Law, run: Run) -> bool:
    """The law loses some tenths of a second there. Winning them back can cost a few per cent of a short run."""
    return bool(leg_of(law).segments[-1].limit < CRAWL < run.speed.max())


def _too_coarse(law: Law, runs: Sequence[Run], position: float) -> bool:
    """A file of format 1 has an energy table that is off on a slow leg, and where the envelope changes between rows."""
    tables = data_of(law).tables
    assert isinstance(tables, DistanceTables)
    if tables.heavy_time.size:  # which every later format has
        return False
    row = np.searchsorted(tables.energy_position[1:-1], position, side="right")
    tops = law.envelope(tables.energy_position[row : row + 2])
    return bool(tops.max() > UNLIKE * tops.min() or max(run.speed.max() for run in runs) < SLOW_LEG)


def _scale(law: Law, run: Run) -> float:
    """The joules that a percentage is of. The net energy would not do, as it can be zero downhill."""
    kinetic = leg_of(law).train.inertia * max(float(run.speed.max()), LEAST_SCALE) ** 2 / 2
    return max(run.traction_energy, run.regenerated_energy, kinetic)


def _worst(name: str, judged: list[tuple[float, Run]], others: list[tuple[float, Run]]) -> Check:
    """A state that the solver found no answer for counts as the worst, and fails."""
    gap, run = judged[int(np.argmax([gap for gap, _ in judged]))]
    state = f"{run.position[0]:.0f} m, {run.speed[0]:.1f} m/s, {run.arrival - run.time[0]:.1f} s to go"
    detail = f"{len(judged)} states; {'no answer' if np.isnan(gap) else 'worst'} at {state}"
    if others:
        detail += f"; {np.max([gap for gap, _ in others]):.2g} % in {len(others)} more, not judged"
    return Check(name, gap, BOUND, "%", detail)
