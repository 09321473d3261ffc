"""Method `time`: look the force up once a step, and hold it."""

from __future__ import annotations

import numpy as np

from lookup.policy import Region
from lookup.settings import ALL_OUT, AT_REST, CYCLE, LAST_STEP_GRACE, OUTSIDE, SHORTEST_ARRIVAL
from lookup.tables import Array, TimeTables, Vehicle
from lookup.time.locate import locate


class TimePolicy:
    def __init__(self, tables: TimeTables, vehicle: Vehicle, length: float) -> None:
        self.tables, self.vehicle, self.length = tables, vehicle, length
        self.stages = len(tables.stage_regions) - 1

    def stage(self, position: float, time_to_go: float) -> int:
        return int(np.clip(self.clock(np.array(time_to_go))[0], 0, self.stages - 1))

    def start(self, stage: int) -> float:
        return (self.stages - stage) * self.tables.step

    def clock(self, time_to_go: Array) -> tuple[Array, Array]:
        """The stage, which begins on the cycle nearest to its start, and the seconds since that start."""
        elapsed = self.stages * self.tables.step - time_to_go
        stage = np.clip(np.floor((elapsed + CYCLE / 2) / self.tables.step), -1, self.stages - 1)
        return stage.astype(np.intp), np.where(stage < 0, 0.0, elapsed - stage * self.tables.step)

    def segment_force(self, position: Array) -> Array:
        segment = np.searchsorted(self.tables.segment_start[1:], position, side="right")
        return self.tables.segment_force[segment].astype(float)

    def sample(self, stage: Array, position: Array, speed: Array) -> tuple[Array, Array]:
        """The input for states at their stage's start, and whether they are too far behind for the law."""
        found = locate(self.tables, np.maximum(stage, 0), speed, position)
        outside = found.speed_gap**2 + found.position_gap**2 > OUTSIDE**2
        # The second term steers back to the speed that the region plans for the step's end.
        return found.input + found.speed_gap / self.tables.step, outside & (found.speed_gap + found.position_gap > 0)

    def last_step(self, position: Array, speed: Array, time_to_go: Array) -> Array:
        """The acceleration that stops on the mark or, where that would be late, reaches it on time."""
        to_go = np.maximum(self.length - position, 1e-9)
        time = np.maximum(time_to_go + LAST_STEP_GRACE, SHORTEST_ARRIVAL)
        return np.where(2 * to_go > speed * time, 2 * (to_go - speed * time) / time**2, -speed * speed / (2 * to_go))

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
        stage, since = self.clock(time_to_go)
        held, behind = self.sample(stage, position - speed * since, speed)
        wanted = np.where(behind, ALL_OUT, held + self.segment_force(position))
        wanted = np.where((stage < 0) & (speed <= AT_REST), -ALL_OUT, wanted)
        last = resistance + grade + self.last_step(position, speed, time_to_go)
        return np.where(stage == self.stages - 1, last, wanted)

    def energy(self, position: Array, speed: Array, time_to_go: Array) -> Array:
        stage, since = self.clock(time_to_go)
        found = locate(self.tables, np.maximum(stage, 0), speed, position - speed * since)
        force, train = found.input + self.segment_force(position), self.vehicle
        spent = np.maximum(force / train.traction_efficiency, force * train.regeneration_efficiency) * speed * since
        energy = np.where(np.hypot(found.speed_gap, found.position_gap) > OUTSIDE, np.inf, found.cost - spent)
        return np.where(position >= self.length, 0.0, energy)

    def regions(self, stage: int) -> list[Region]:
        tables, inertia = self.tables, self.vehicle.inertia
        regions = []
        for region in range(*tables.stage_regions[stage : stage + 2]):
            v0, s0, cos, sin = tables.frame[region].astype(float)
            to_frame = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) @ np.array(
                [[1, 0, 0], [-v0, 1, 0], [-s0, 0, 1 / tables.position_scale]]
            )
            local = tables.vertices[slice(*tables.region_vertices[region : region + 2])]
            vertices = np.linalg.solve(to_frame[1:, 1:], (local - to_frame[1:, 0]).T).T
            affine = inertia * (tables.input[region] @ to_frame)
            offset = affine[0] + inertia * self.segment_force(vertices[:, 1].mean())
            c, cx, cy, cxx, cxy, cyy = tables.cost[region].astype(float)
            form = np.array([[c, cx / 2, cy / 2], [cx / 2, cxx, cxy / 2], [cy / 2, cxy / 2, cyy]])
            regions.append(Region(vertices, affine[1:], float(offset), cost=inertia * to_frame.T @ form @ to_frame))
        return regions
