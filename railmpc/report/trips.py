"""The legs of a report, each with its trip time, and driving them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lookup.law import Law, data_of
from railmpc.journeys.driving import drive_journey
from railmpc.journeys.outcome import MET, JourneyRun, PointTime
from railmpc.journeys.schedule import journey_of, schedule_of
from railmpc.journeys.sharing import SUPPLEMENT
from railmpc.simulation import DAY, Run, passing, simulate
from railmpc.source import leg_of
from railmpc.supplements import Basis
from railmpc.timetabling import timetable
from tracks.errors import InputError
from tracks.route import Route


@dataclass(frozen=True)
class Trip:
    """A leg in the timetable. Its runs count time from the scheduled departure, and position from its start.

    Attributes:
        scheduled: Seconds to the law's mark, which lies beyond an end on the move.
        departure: On the journey's clock, if the law holds a journey.
    """

    law: Law
    route: Route
    scheduled: float
    departure: float | None = None

    @property
    def start(self) -> float:
        """The route's position at which the leg starts."""
        return self.route.stops[self.law.index].position

    @cached_property
    def journey(self) -> JourneyRun | None:
        """This leg of the journey, driven punctually."""
        return None if self.departure is None else drive_journey([self.law])

    @property
    def stops(self) -> bool:
        """Whether the leg ends at a stop, and not on the move."""
        return self.journey is None or self.journey.points[-1].stop

    @property
    def any_time(self) -> bool:
        """Whether the law plans for every trip time, and not just for its own and for delays."""
        orders = data_of(self.law).orders
        return self.law.method == "distance" and self.stops and not (len(orders.windows) or orders.speed)

    @property
    def passed(self) -> tuple[PointTime, ...]:
        """The journey's points on the way."""
        return self.journey.points[1:-1] if self.journey else ()

    @property
    def destination(self) -> str:
        return self.journey.points[-1].name if self.journey else self.law.destination

    @property
    def length(self) -> float:
        return self.journey.points[-1].position if self.journey else self.law.length

    @cached_property
    def planned(self) -> Run:
        return self.drive(0.0)

    @cached_property
    def all_out(self) -> Run:
        """The run of a train that leaves when it is due to arrive."""
        return self.drive(min(self.scheduled, DAY) if self.journey else self.scheduled)

    @property
    def time(self) -> float:
        """The timetable's seconds of running."""
        return self.scheduled if self.stops else self.planned.arrival

    @property
    def least(self) -> float:
        """Seconds of the all-out run."""
        if self.stops and self.planned.speed[0] == 0:
            return self.law.min_time
        return float(self.all_out.arrival - self.all_out.time[0])

    def drive(self, delay: float) -> Run:
        if self.departure is None:
            return simulate(self.law, trip_time=self.scheduled, time_to_go=self.scheduled - delay)
        trace = drive_journey([self.law], delay=delay).trace
        return replace(trace, time=trace.time - self.departure, trip_time=self.scheduled)

    def missed(self, run: Run) -> float:
        """The most seconds by which a run is outside a window on the way."""
        times = (passing(run, point.position)[0] + (self.departure or 0.0) for point in self.passed)
        misses = (replace(point, time=time).missed for point, time in zip(self.passed, times, strict=True))
        return max((miss for miss in misses if miss > MET), default=0.0)

    def mileage(self, position: float) -> float:
        """Of a position on the leg, in metres."""
        return self.route.mileage(self.start + position)


def trips_of(
    laws: Sequence[Law], total_time: float | None, supplement: float | None, basis: Basis
) -> tuple[list[Trip], str]:
    """The laws' trips, and a sentence on where their times come from."""
    if not laws:
        raise InputError("there is no leg to report on; give at least one")
    route, asked = leg_of(laws[0]).route, total_time is not None or supplement is not None
    if journey_of(laws[0]) is not None:
        if asked:
            raise InputError("the law holds a journey, which sets its times; leave out the total time and supplement")
        plans = [schedule_of([law], 0.0)[1][0] for law in laws]
        trips = [Trip(law, route, plan.trip_time, plan.departure) for law, plan in zip(laws, plans, strict=True)]
        return trips, "The running times are the journey's, shared within its windows for the least energy."
    times, origin = [law.trip_time or math.nan for law in laws], "The running times are those given to the compile."
    if asked or any(map(math.isnan, times)):
        table = timetable(
            laws, total_time=total_time, supplement=supplement if asked else SUPPLEMENT, supplement_on=basis
        )
        times = [leg.trip_time for leg in table.legs]
        origin = "The running time is shared among the legs for the least energy."
        if not asked:
            origin = f"No timetable was given, so {100 * SUPPLEMENT:g} % over the {basis} time is assumed. {origin}"
    return [Trip(law, route, time) for law, time in zip(laws, times, strict=True)], origin
