"""The arrays that make up a law. Forces and energies are per kg of inertial mass.

Each array's unit, written into the law file, is the annotation beside it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from lookup.settings import ON_THE_MARK

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Vehicle:
    """The train. Effort curves are sampled every `speed_step` from rest, and never exceed the true ones.

    `friction` is the friction brake's force at rest, and at every speed unless it has a curve.
    """

    inertia: float
    r0: float
    r1: float
    r2: float
    friction: float
    max_acceleration: float
    max_deceleration: float
    traction_efficiency: float
    regeneration_efficiency: float
    auxiliary_power: float
    speed_step: float
    length: float
    traction: Annotated[Array, "N/kg"]
    regeneration: Annotated[Array, "N/kg"]
    friction_curve: Annotated[Array, "N/kg"]


@dataclass(frozen=True, eq=False)
class Track:
    """The leg in cells. `position` and `floor` are at the cells' ends, the rest per cell.

    The envelope, as v²/2, is the lower of the limit and a line from `approach` at a cell's start to the
    envelope at the next cell's start. Below `floor` the train risks stalling.
    """

    position: Annotated[Array, "m"]
    limit: Annotated[Array, "m/s"]
    grade: Annotated[Array, "N/kg"]
    drag: Annotated[Array, "N/kg/(m/s)^2"]
    powered: Annotated[Array, "1"]
    approach: Annotated[Array, "J/kg"]
    floor: Annotated[Array, "m/s"]


@dataclass(frozen=True, eq=False)
class Response:
    """How the force follows its command, and what the compiler made of that. By default, at once.

    Attributes:
        max_jerk: 0 for no limit.
        horizon: Seconds over which the controller keeps the envelope.
        arrival: Metres short of the mark within which a train at rest has arrived.
        ramp_loss: Seconds that the start loses while its force builds up, beyond the dead time and the lag.
        running_loss: Seconds that the response costs an all-out run on the way.
        stop_loss: Seconds that a long horizon costs any stop.
        before, after, margin: A restriction is to start `before` seconds sooner and end `after` later, and both by
            `margin` metres more.
    """

    dead_time: float = 0.0
    lag: float = 0.0
    max_jerk: float = 0.0
    horizon: float = 0.0
    arrival: float = ON_THE_MARK
    ramp_loss: float = 0.0
    running_loss: float = 0.0
    stop_loss: float = 0.0
    before: float = 0.0
    after: float = 0.0
    margin: float = 0.0

    @property
    def start_loss(self) -> float:
        return self.dead_time + self.lag + self.ramp_loss

    @property
    def loss(self) -> float:
        """Seconds that an all-out run loses in all."""
        return self.start_loss + self.running_loss + self.stop_loss


@dataclass(frozen=True, eq=False)
class Weak:
    """The track's `approach` and `floor` for a train with only these shares of its rated traction and braking.

    The track's own are for all its traction and `planned_braking`. The controller blends the two by what it learns.
    """

    traction: float
    braking: float
    planned_braking: float
    approach: Annotated[Array, "J/kg"]
    floor: Annotated[Array, "m/s"]


@dataclass(frozen=True, eq=False)
class OrderTable:
    """The orders that the law was planned for, and the state that it was planned from. ±10⁹ is no bound.

    The track's limits include the restrictions and the highest speeds, and its floor the least speeds.
    """

    position: float
    speed: float
    time_to_go: float
    windows: Annotated[Array, "m, and s to go when it opens and closes"]
    speeds: Annotated[Array, "m, and the least and most m/s"]
    restrictions: Annotated[Array, "from m, to m, m/s"]


NO_ORDERS = OrderTable(0.0, 0.0, 0.0, *np.zeros((3, 0, 3)))


@dataclass(frozen=True, eq=False)
class AllOut:
    """The least time to go, at each position for evenly spaced speeds from rest to `top`."""

    position: Annotated[Array, "m"]
    top: Annotated[Array, "m/s"]
    time: Annotated[Array, "s"]


@dataclass(frozen=True, eq=False)
class TimeTables:
    """Method `time`: overlapping polygons in (speed, position / `position_scale`), stage by stage.

    A region's vertices, input and cost are in its own frame, along and across its longest edge, which keeps
    thin regions accurate in single precision. The force is the input plus the `segment_force` under the train.
    """

    step: float
    position_scale: float
    cell_speed: float
    cell_position: float
    stage_regions: Annotated[Array, "first region of each stage"]
    region_vertices: Annotated[Array, "first vertex of each region"]
    frame: Annotated[Array, "origin and direction"]
    vertices: Annotated[Array, "along, across"]
    input: Annotated[Array, "N/kg: coefficients of 1, x, y"]
    cost: Annotated[Array, "J/kg: coefficients of 1, x, y, xx, xy, yy"]
    cells: Annotated[Array, "by stage, speed and position: first entry, count"]
    entries: Annotated[Array, "region, counted within its stage"]
    segment_start: Annotated[Array, "m"]
    segment_force: Annotated[Array, "N/kg"]


@dataclass(frozen=True, eq=False)
class DistanceTables:
    """Method `distance`: a switching curve for each actuator, and the energy to go.

    A curve gives, at each of its positions, a speed as a piecewise-linear function of time to go, with a node for
    each plan from the fastest to the slowest. Nodes move linearly between positions, and a position that comes
    twice is a jump. The actuator's force is the grade plus the speed's excess over the train's, over `response`
    seconds, for which the curves are shifted.

    A train with loss tables has more curves, in `rung_time` and `rung_speed`. Each limits the motors' force to its
    own, but to no less than its share `rung_loads` of the most traction or, if negative, of the most regeneration.

    `energy_time` and `energy` are by position, plan, and speed from rest to `energy_top`. They leave out the `idle`
    W/kg that a moving train loses under no force.
    `heavy_time` and `heavy_delay` are by the same positions and a few plans: the time to go from the traction curve,
    and how much longer a heavier train takes from there. `zones` has the windows that bind: up to each, the curves
    aim at it as they otherwise aim at the mark. Where one binds by opening, `next_plans` has the plan after it.
    """

    response: float
    idle: float
    traction_position: Annotated[Array, "m"]
    traction_time: Annotated[Array, "s"]
    traction_speed: Annotated[Array, "m/s"]
    regeneration_position: Annotated[Array, "m"]
    regeneration_time: Annotated[Array, "s"]
    regeneration_speed: Annotated[Array, "m/s"]
    friction_position: Annotated[Array, "m"]
    friction_time: Annotated[Array, "s"]
    friction_speed: Annotated[Array, "m/s"]
    energy_position: Annotated[Array, "m"]
    energy_top: Annotated[Array, "m/s"]
    energy_price: Annotated[Array, "W/kg"]
    energy_time: Annotated[Array, "s"]
    energy: Annotated[Array, "J/kg"]
    heavy_time: Annotated[Array, "s"]
    heavy_delay: Annotated[Array, "s per share of extra mass"]
    zones: Annotated[Array, "m, and s to go there"]
    next_plans: Annotated[Array, "index of a plan"]
    rung_loads: Annotated[Array, "share of the most force"]
    rung_position: Annotated[Array, "m"]
    rung_time: Annotated[Array, "s"]
    rung_speed: Annotated[Array, "m/s"]


@dataclass(frozen=True, eq=False)
class LawData:
    """All that a file holds of one leg. `source` is shared by the file's legs: route, train and options."""

    index: int
    origin: str
    destination: str
    trip_time: float | None
    source: Mapping[str, Any]
    vehicle: Vehicle
    track: Track
    all_out: AllOut
    tables: DistanceTables | TimeTables
    response: Response
    weak: Weak
    orders: OrderTable
