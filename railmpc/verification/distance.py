"""Method `distance`: the compiler's stages against the route, and the stored curves against a new solve on them."""

from __future__ import annotations

import numpy as np

from lookup.distance.curves import Curve
from lookup.law import Law, data_of
from lookup.tables import DistanceTables
from pwa.cells import cut_cells
from pwa.distance.stages import stages_of
from pwa.dynamics import dynamics_of
from railmpc.assembly.distance import distance_tables
from railmpc.assembly.laws import stage_length
from railmpc.options import Options
from railmpc.source import leg_of, options_of
from railmpc.verification.inputs import route_check
from railmpc.verification.report import Check


def distance_checks(law: Law) -> list[Check]:
    """Together the two tie every stored node to the route. Neither can find a fault in the recursion itself."""
    leg, options = leg_of(law), Options(**options_of(law))
    dynamics, step = dynamics_of(leg.train, options.brake_reserve), stage_length(leg, options)
    stages = stages_of(cut_cells(leg, dynamics, step), step)
    tables = data_of(law).tables
    assert isinstance(tables, DistanceTables)
    misfit = _curve_misfit(tables, distance_tables(leg, dynamics, stages, map), 1.1 * stages.entry.max())
    return [
        route_check("stages keep the route", leg, stages.position, stages.grade, stages.drag, stages.powered),
        Check("switching curves against a new solve", misfit, 0.25, "m/s", "every node"),
    ]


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
