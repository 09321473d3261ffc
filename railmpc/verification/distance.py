"""Method `distance`: the curves against a new solve, the energy against its lower bound, and direct solves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lookup.distance.curves import Curve
from lookup.law import Law, data_of
from lookup.tables import DistanceTables
from mpqp.distance.nodes import Tolerance
from mpqp.distance.recursion import Plan, sweep
from pwa.cells import cut_cells
from pwa.distance.stages import Stages, stages_of
from pwa.dynamics import Dynamics, dynamics_of
from railmpc.assembly.distance import distance_tables
from railmpc.assembly.laws import stage_length
from railmpc.options import Options
from railmpc.simulation import KWH, Run, simulate
from railmpc.source import leg_of, options_of
from railmpc.verification.direct import least_energy
from railmpc.verification.report import Check

FINE = Tolerance(speed=1e-4, time=3e-4, time_share=3e-6, gap=0.025)
DIRECT_REACH = 600  # stages before the mark within which states are sampled for a direct solve


def distance_checks(law: Law, runs: Sequence[Run], samples: int, random: np.random.Generator) -> list[Check]:
    leg, options = leg_of(law), Options(**options_of(law))
    dynamics, step = dynamics_of(leg.train, options.brake_reserve), stage_length(leg, options)
    stages = stages_of(cut_cells(leg, dynamics, step), step)
    tables = data_of(law).tables
    assert isinstance(tables, DistanceTables)
    misfit = _curve_misfit(tables, distance_tables(dynamics, stages, map), 1.1 * stages.entry.max())
    checks = [Check("switching curves against a new solve", misfit, 0.25, "m/s", "every node")]
    for run in runs:
        bound = leg.train.inertia * lower_bound(dynamics, stages, run.arrival) + run.auxiliary_energy
        detail = f"{run.energy / KWH:.3f} kWh against {bound / KWH:.3f} kWh, in {run.arrival:.1f} s"
        checks.append(Check("energy over the lower bound", _percent(law, run, run.energy - bound), 2.0, "%", detail))
    gaps = np.array(list(_against_direct(law, dynamics, stages, samples, random)))
    for name, gap in zip(("driven energy over cvxpy's", "energy to go against cvxpy's"), gaps.T, strict=True):
        detail = f"median of {samples} sampled states; the worst is {gap.max():.2g} %"
        checks.append(Check(name, float(np.median(gap)), 2.0, "%", detail))
    return checks


def lower_bound(train: Dynamics, stages: Stages, time: float) -> float:
    """J/kg that any run within `time` needs on the stage model: the best of V(price) − price·time."""
    departure = np.arange(len(stages.grade)) == 0
    low, high, best = 1e-5, 1e4, -math.inf
    for _ in range(14):
        price = math.sqrt(low * high)
        solved = sweep(train, stages, Plan(price), departure, 2, FINE)
        takes, energy = solved.sampled_time[0, 0], solved.sampled_energy[0, 0]
        best = max(best, float(energy + price * (takes - time)))
        low, high = (price, high) if takes > time else (low, price)
    return best


def _percent(law: Law, run: Run, energy: float) -> float:
    """As a share of the traction energy, or of the peak kinetic energy where gravity gave more than that."""
    kinetic = data_of(law).vehicle.inertia * max(float(run.speed.max()), 5.0) ** 2 / 2
    return 100 * energy / max(run.traction_energy, kinetic)


def _curve_misfit(stored: DistanceTables, fresh: DistanceTables, top: float) -> float:
    """At each stored node, how far the curve is from what the fresh one gives within 3 % and 0.5 s of that time."""
    worst = 0.0
    for name in ("traction", "regeneration", "friction"):
        ours, theirs = (
            [getattr(tables, f"{name}_{part}") for part in ("position", "time", "speed")] for tables in (stored, fresh)
        )
        position, time = ours[0], ours[1].ravel().astype(float)
        before_jump = np.append(np.diff(position) == 0, False)
        at = np.repeat(np.where(before_jump, np.nextafter(position, 0), position), ours[1].shape[1])
        speed, curve = np.minimum(Curve(*ours).over(at, time)[0], top), Curve(*theirs)
        around = np.minimum([curve.over(at, time * (1 + 0.03 * side) + 0.5 * side)[0] for side in (-1, 0, 1)], top)
        worst = float(np.max(np.maximum(around.min(axis=0) - speed, speed - around.max(axis=0)), initial=worst))
    return worst


def _against_direct(
    law: Law, dynamics: Dynamics, stages: Stages, samples: int, random: np.random.Generator
) -> Iterator[tuple[float, float]]:
    train, count = leg_of(law).train, len(stages.grade)
    last = max(int(np.searchsorted(stages.position, law.length - min(200, law.length / 2))), 1)
    for first in random.integers(max(min(count - DIRECT_REACH, last - 1), 0), last, samples).tolist():
        position, floor = float(stages.position[first]), stages.floor[first]
        speed = float(floor + random.uniform(0.2, 0.95) * (stages.entry[first] - floor))
        least = law.controller().step(position, speed, 0.0).arrival_delay
        time = least * random.uniform(1.03, 1.4) + 1
        run = simulate(law, position=position, speed=speed, time_to_go=time)
        guess = np.sqrt(np.interp(stages.position[first:], run.position, run.speed**2))
        taken = run.arrival - run.time[0]
        # At a crawl the train outruns the stages near the mark. More time for the solver only makes the check harder.
        allowed = max(taken, 1.01 * least)
        best = train.inertia * least_energy(train, stages, first, speed, allowed, dynamics.braking, guess)
        if not math.isfinite(best):  # the law's run was not feasible for the solver
            yield math.inf, math.inf
            continue
        best += run.auxiliary_energy
        yield (
            _percent(law, run, run.energy - best),
            abs(_percent(law, run, law.energy_to_go(position, speed, taken) - best)),
        )
