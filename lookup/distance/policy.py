"""Method `distance`: traction below one curve, regeneration above a second, and friction above a third."""

from __future__ import annotations

from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from lookup.distance.curves import Curve
from lookup.envelope import Envelope
from lookup.policy import Actuator, Region
from lookup.settings import ALL_OUT, AT_REST
from lookup.tables import Array, DistanceTables, Vehicle


class DistancePolicy:
    def __init__(self, tables: DistanceTables, vehicle: Vehicle, envelope: Envelope) -> None:
        self.tables, self.vehicle, self.envelope = tables, vehicle, envelope
        self.response = tables.response
        self.traction = Curve(tables.traction_position, tables.traction_time, tables.traction_speed)
        self.regeneration = Curve(tables.regeneration_position, tables.regeneration_time, tables.regeneration_speed)
        self.friction = Curve(tables.friction_position, tables.friction_time, tables.friction_speed)
        rungs = zip(tables.rung_loads.tolist(), tables.rung_time, tables.rung_speed, strict=True)
        self.rungs = [(load, Curve(tables.rung_position, time, speed)) for load, time, speed in rungs]

    @cached_property
    def starts(self) -> Array:
        """A stage starts at each position that a curve has a knot at."""
        curves = (self.traction, self.regeneration, self.friction, *(curve for _, curve in self.rungs))
        return np.unique(np.concatenate([curve.position for curve in curves]))[:-1]

    @property
    def stages(self) -> int:
        return len(self.starts)

    def stage(self, position: float, time_to_go: float) -> int:
        return int(np.searchsorted(self.starts[1:], position, side="right"))

    def start(self, stage: int) -> float:
        return float(self.starts[stage])

    def demand(
        self,
        position: Array,
        speed: Array,
        time_to_go: Array,
        resistance: Array,
        grade: Array,
        traction: Array,
        regen: Array,
        brake: Array,
    ) -> Array:
        target, early = self.traction.over(position, time_to_go)
        wanted = grade + (target - speed) / self.response
        for load, curve in self.rungs:
            if load > 0:
                closing = grade + (curve.over(position, time_to_go)[0] - speed) / self.response
                wanted = np.minimum(wanted, np.maximum(closing, load * traction))
        off = np.flatnonzero(wanted <= 0)
        s, v, tau, g, most = position[off], speed[off], time_to_go[off], grade[off], regen[off]
        regenerating = g + (self.regeneration.over(s, tau)[0] - v) / self.response
        for load, curve in self.rungs:
            if load < 0:
                closing = g + (curve.over(s, tau)[0] - v) / self.response
                regenerating = np.maximum(regenerating, np.minimum(closing, load * most))
        rubbing = g + (self.friction.over(s, tau)[0] - v) / self.response
        wanted[off] = np.maximum(np.clip(regenerating, -most, 0.0) + np.minimum(rubbing, 0.0), -brake[off])
        wanted[early & (speed <= AT_REST)] = -ALL_OUT
        return wanted

    def energy(self, position: Array, speed: Array, time_to_go: Array) -> Array:
        tables = self.tables
        row = np.searchsorted(tables.energy_position[1:-1], position, side="right")
        along = (position - tables.energy_position[row]) / np.diff(tables.energy_position)[row]
        _, plans, speeds = tables.energy.shape
        corners: list[tuple[Array, Array, Array]] = []
        for index, share in ((row, 1 - along), (row + 1, along)):
            at = np.minimum(speed / np.maximum(tables.energy_top[index].astype(float), 1e-9), 1.0) * (speeds - 1)
            column = np.minimum(at.astype(np.intp), speeds - 2)
            first = index * plans * speeds + column
            # While a train gathers or sheds speed, its time goes with the speed and its energy with the square.
            rise, square = share * (at - column), share * (at * at - column * column) / (2 * column + 1)
            corners += [(first, share - rise, share - square), (first + 1, rise, square)]

        def value(table: Array, plan: Array) -> Array:
            which = 2 if table is tables.energy else 1
            return np.sum([corner[which] * table.take(corner[0] + plan * speeds) for corner in corners], axis=0)

        plan, span = np.zeros(len(row), dtype=np.intp), plans - 1
        while span > 1:
            half = span // 2
            plan += half * (value(tables.energy_time, plan + half) <= time_to_go)
            span -= half
        sooner, dearer = value(tables.energy_time, plan), value(tables.energy, plan)
        wait = np.maximum(value(tables.energy_time, plan + 1) - sooner, 1e-9)
        saving = dearer - value(tables.energy, plan + 1)
        w = np.clip((time_to_go - sooner) / wait, 0.0, 1.0)
        # The convex curve through both plans whose slopes there are their prices.
        a = np.maximum(tables.energy_price[plan] * wait - saving, 0.0)
        b = np.maximum(saving - tables.energy_price[plan + 1] * wait, 0.0)
        driving = dearer - w * saving - w * (1 - w) * a * b / np.maximum(w * a + (1 - w) * b, 1e-12)
        return driving + tables.idle * (sooner + w * wait)

    def regions(self, stage: int) -> list[Region]:
        """Strips between the curves' nodes, from no time left to twice the slowest plan's, up to the envelope."""
        position = self.starts[stage : stage + 1]
        cell = self.envelope.cell(position)
        top, grade = np.sqrt(2 * self.envelope.kinetic(cell, position)).item(), self.envelope.grade[cell].item()
        curves = (self.traction, self.regeneration, self.friction, *(curve for _, curve in self.rungs))
        times = np.unique(np.concatenate([[0.0], *(curve.times(position.item()) for curve in curves)]))
        regions = []
        for start, end in pairwise(np.append(times, 2 * times[-1] + 1)):
            if end - start > 1e-9:
                # The speed at which each curve's force is zero, as (constant, slope) in time to go.
                inside = np.array([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end])
                speeds = np.array([curve.over(position.repeat(2), inside)[0] for curve in curves])
                speeds += self.response * grade
                slopes = (speeds[:, 1] - speeds[:, 0]) / (inside[1] - inside[0])
                regions += self._strip(np.column_stack([speeds[:, 0] - slopes * inside[0], slopes]), start, end, top)
        return regions

    def _strip(self, releases: Array, start: float, end: float, top: float) -> list[Region]:
        """`releases` are of traction, regeneration, friction, and then the rungs."""
        lines = np.vstack([releases, [0.0, 0.0], [top, 0.0]])
        crossings = {(b[0] - a[0]) / (a[1] - b[1]) for a, b in combinations(lines, 2) if a[1] != b[1]}
        cuts = [start, *sorted(time for time in crossings if start + 1e-9 < time < end - 1e-9), end]
        per_speed, loads = self.vehicle.inertia / self.response, self.tables.rung_loads.astype(float)
        maps = per_speed * np.column_stack([np.full(len(releases), -1.0), releases[:, 1], releases[:, 0]])
        rungs = np.column_stack([np.abs(loads), maps[3:]])
        bands: tuple[tuple[Actuator, Array, int], ...] = (  # with the sign of the rungs that split each
            ("traction", maps[0], 1),
            ("none", np.zeros(3), 0),
            ("regeneration", maps[1], -1),
            ("friction", maps[2], 0),
        )
        regions = []
        for times in pairwise(cuts):
            speeds = np.clip(releases @ [[1, 1], times], 0.0, top)
            traction, regeneration, friction = speeds[0], speeds[1], np.maximum(speeds[2], speeds[0])
            edges = (np.zeros(2), traction, np.clip(regeneration, traction, friction), friction, np.full(2, top))
            for (actuator, affine, sign), (bottom, ceiling) in zip(bands, pairwise(edges), strict=True):
                own = sign * loads > 0
                splits = np.clip(speeds[3:][own], bottom, ceiling)
                for low, high in pairwise([bottom, *np.sort(splits, axis=0), ceiling]):
                    if len(vertices := _trapezium(low, high, times)) > 2:
                        # Past its release a rung allows just its load.
                        past = sign * (splits - (low + high) / 2).sum(axis=1) < 0
                        load = float(rungs[own][past, 0].min(initial=1.0))
                        ahead = rungs[own & (rungs[:, 0] < load)]
                        regions.append(Region(vertices, affine[:2], float(affine[2]), actuator, None, load, ahead))
        return regions


def _trapezium(low: Array, high: Array, times: tuple[float, float]) -> Array:
    """The distinct corners, in (speed, time to go), between two lines that are given at both times."""
    corners = np.array([(low[0], times[0]), (high[0], times[0]), (high[1], times[1]), (low[1], times[1])])
    return corners[np.abs(corners - corners[[3, 0, 1, 2]]).max(axis=1) > 1e-9]
