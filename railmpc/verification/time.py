"""Method `time`: every region against the model, sampled states against direct solves, and polygons against cddlib."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from lookup.law import Law, data_of
from lookup.settings import PENALTY
from lookup.tables import Array, TimeTables
from lookup.time.locate import locate
from mpqp.time.polygons import Regions, empty_regions, select
from mpqp.time.recursion import TOLERANCE, expand, pack
from mpqp.time.solver import new_problem
from pwa.time.model import POSITION_SCALE, StepMode, TimeModel
from pwa.time.polytope import vertices_of
from railmpc.assembly.stepping import model_in_time
from railmpc.options import Options
from railmpc.source import leg_of, options_of
from railmpc.verification.ground import ground_of
from railmpc.verification.inputs import route_check
from railmpc.verification.report import Check

ROUNDING = 0.02  # J/kg, for single precision and the solver
ON_EDGE = 1e-4
OFF_BOUNDS = np.array([0.0731, 0, 0, 1])  # of (1, speed, position, input): zero at no usual bound on the input


class Stage(NamedTuple):
    """A stage's regions over (1, speed, scaled position), as `Law.regions` gives them."""

    polygons: list[Array]
    inputs: Array
    costs: Array


def time_checks(law: Law, samples: int, random: np.random.Generator) -> list[Check]:
    assert law.trip_time is not None
    model = model_in_time(leg_of(law), law.trip_time, Options(**options_of(law)))
    tables = data_of(law).tables
    assert isinstance(tables, TimeTables)
    stages = [_stage(law, tables, stage) for stage in range(law.stages)]
    broken = [_broken_promise(model, tables, stage, regions) for stage, regions in enumerate(stages)]

    gaps, misfits = [], []
    for stage in random.integers(law.stages - 2, size=samples):  # the last two stages have no freedom
        polygon = stages[stage].polygons[random.integers(len(stages[stage].polygons))]
        state = random.dirichlet(np.ones(len(polygon))) @ polygon
        best, mode, region = _solve_directly(model, stages[stage + 1], state)
        found = locate(tables, np.array([stage]), state[:1], POSITION_SCALE * state[1:])
        # Look-up may prefer a region that the state only nearly lies in, and is credited no more than its penalty.
        credit = PENALTY * math.hypot(found.speed_gap[0], found.position_gap[0])
        gaps.append(max(found.cost[0] - best, best - found.cost[0] if credit == 0 else 0.0))
        if mode is not None:
            misfits.append(_polygon_misfit(mode, stages[stage + 1].polygons[region]))
    count = sum(len(regions.polygons) for regions in stages)
    return [
        _stretch_check(law, model),
        Check(
            "each region's force achieves its cost",
            float(np.max(broken)),
            TOLERANCE + ROUNDING,
            "J/kg",
            f"all {count} regions; worst in stage {np.argmax(broken)}",
        ),
        Check(
            "cost against cvxpy",
            float(np.max(gaps)),
            TOLERANCE + ROUNDING,
            "J/kg",
            f"{samples} sampled states",
        ),
        Check("polygons against cddlib", max(misfits, default=math.inf), 1e-3, "m/s", f"{len(misfits)} mpQPs"),
    ]


def _stretch_check(law: Law, model: TimeModel) -> Check:
    """The model has no drag, but counts a tunnel as the climb that resists as much at a speed of its choice."""
    leg, stretches = leg_of(law).planned, model.stretches
    assert law.trip_time is not None
    position = np.array([0.0, *(stretch.end for stretch in stretches)])
    grade, powered, limit = np.array([(s.grade, s.powered, s.limit) for s in stretches]).T
    ground = ground_of(leg, position)
    least, most = (ground.drag * speed**2 for speed in (np.minimum(limit, leg.length / law.trip_time), limit))
    tunnel = np.clip(grade - ground.grade, least, most)
    return route_check("stages keep the route", leg, position, grade - tunnel, ground.drag, powered)


def _stage(law: Law, tables: TimeTables, stage: int) -> Stage:
    regions, inertia = law.regions(stage), data_of(law).vehicle.inertia
    scale = np.array([1, 1, POSITION_SCALE])
    inputs = np.array([[region.offset, *region.gain] for region in regions]) * scale / inertia
    middles = [region.vertices[:, 1].mean() for region in regions]
    inputs[:, 0] -= tables.segment_force[np.searchsorted(tables.segment_start[1:], middles, side="right")]
    costs = np.array([region.cost for region in regions]) * np.outer(scale, scale) / inertia
    return Stage([region.vertices / scale[1:] for region in regions], inputs, costs)


def _broken_promise(model: TimeModel, tables: TimeTables, stage: int, regions: Stage) -> float:
    """The most by which a step under a region's law, and the law after it, cost more than the region says.

    It is taken half-way from each region's centre to each vertex, which determines an affine law.
    """
    owner = np.repeat(np.arange(len(regions.polygons)), [len(polygon) for polygon in regions.polygons])
    states = np.vstack([(polygon + polygon.mean(axis=0)) / 2 for polygon in regions.polygons])
    x = np.column_stack([np.ones(len(states)), states])
    z = np.column_stack([x, np.einsum("ni,ni->n", x, regions.inputs[owner])])
    achieved = np.full(len(z), np.inf)
    for mode in model.modes:
        inside = np.flatnonzero((z @ mode.rows.T).max(axis=1) <= ON_EDGE)
        if not len(inside):
            continue
        _, speed, position = mode.dynamics @ z[inside].T
        if stage + 2 == len(tables.stage_regions):
            later = PENALTY * np.hypot(speed, position - model.length / POSITION_SCALE)
        else:
            found = locate(tables, np.full(len(inside), stage + 1), speed, position * POSITION_SCALE)
            later = found.cost + PENALTY * np.hypot(found.speed_gap, found.position_gap)
        total = np.einsum("ni,ij,nj->n", z[inside], mode.cost, z[inside]) + later
        achieved[inside] = np.minimum(achieved[inside], total)
    return float(np.max(achieved - np.einsum("ni,nij,nj->n", x, regions.costs[owner], x), initial=0.0))


def _rows(polygon: Array) -> Array:
    """An anticlockwise polygon's H-form."""
    along = np.roll(polygon, -1, axis=0) - polygon
    long = np.hypot(*along.T) > 1e-12
    normals = np.column_stack([along[long, 1], -along[long, 0]]) / np.hypot(*along[long].T)[:, None]
    return np.column_stack([-np.einsum("ni,ni->n", normals, polygon[long]), normals])


def _solve_directly(model: TimeModel, after: Stage, state: Array) -> tuple[float, StepMode | None, int]:
    """The least cost over every mode and next region, each of which is a quadratic in the one input."""
    x = np.append(1.0, state)
    boxes = np.array([[*polygon.min(axis=0), *polygon.max(axis=0)] for polygon in after.polygons])
    options, terms = [], []
    for mode in model.modes:
        low, high = _interval(mode.rows, x)
        if low > high:
            continue
        reached = mode.dynamics[1:] @ np.array([[*x, low], [*x, high]]).T  # both rise with the input
        near = (boxes[:, :2] <= reached[:, 1] + ON_EDGE) & (boxes[:, 2:] >= reached[:, 0] - ON_EDGE)
        for region in np.flatnonzero(near.all(axis=1)):
            least, most = _interval(np.vstack([mode.rows, _rows(after.polygons[region]) @ mode.dynamics]), x)
            if least <= most:
                # Over the feasible inputs, scaled to [0, 1], which keeps thin regions well conditioned.
                basis = np.array([[*x, least], [0, 0, 0, most - least]])
                form = basis @ (mode.cost + mode.dynamics.T @ after.costs[region] @ mode.dynamics) @ basis.T
                options.append((mode, int(region)))
                terms.append((form[0, 0], 2 * form[0, 1], form[1, 1]))
    if not options:
        return math.inf, None, 0
    constant, linear, square = np.array(terms).T
    # A convex cost is least at its vertex, or the nearest end. Any other is least at an end.
    vertex = (-linear / np.maximum(2 * square, 1e-30)).clip(0, 1)
    costs = constant + np.minimum(vertex * (linear + square * vertex), linear + square).clip(max=0)
    return float(costs.min()), *options[int(costs.argmin())]


def _interval(rows: Array, x: Array) -> tuple[float, float]:
    """The inputs that keep `rows` at a state."""
    values, weights = rows[:, :3] @ x - 1e-6, rows[:, 3]
    if (values[np.abs(weights) < 1e-9] > 0).any():
        return math.inf, -math.inf
    lower, upper = weights <= -1e-9, weights >= 1e-9
    return (-values[lower] / weights[lower]).max(), (-values[upper] / weights[upper]).min()


def _polygon_misfit(mode: StepMode, target: Array) -> float:
    """How far an mpQP's polygons are from tiling the shadow of its polytope, which cddlib enumerates.

    The cost is made convex in the input, so that polygons must not overlap. It is least at an arbitrary input,
    because were that on a bound, as 0 is for a train with no losses, both would rightly claim the same polygon.
    """
    convex = mode._replace(cost=mode.cost + (1 + abs(mode.cost[3, 3])) * np.outer(OFF_BOUNDS, OFF_BOUNDS))
    after = Regions(np.array([0, len(target)]), np.ascontiguousarray(target), np.zeros((1, 3)), np.zeros((1, 6)))
    found, box = empty_regions(1 << 8, 1 << 14), np.array([[*target.min(axis=0), *target.max(axis=0)]])
    found = select(found, np.arange(expand(pack(convex), after, box, new_problem(), found, 0)))
    shadow = vertices_of(np.vstack([mode.rows, _rows(target) @ mode.dynamics]))[:, :2]
    if not len(shadow):  # too thin for cddlib, as are the polytopes that lead into the last stage
        return 0.0
    hull = ConvexHull(shadow)
    area = sum(ConvexHull(part).volume for part in np.split(found.vertices, found.start[1:])[:-1])
    beyond = (found.vertices @ hull.equations[:, :2].T + hull.equations[:, 2]).max(initial=0.0)
    return float(max(abs(area - hull.volume) / hull.area, beyond))
