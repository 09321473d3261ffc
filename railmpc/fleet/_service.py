"""One train's way along the line, a cycle at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

from lookup.law import Law
from lookup.settings import DOCKING
from railmpc.plant import Plant
from railmpc.sensors import Measure
from railmpc.simulation import PATIENCE, SLOWEST, Driver, has_arrived
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.train import Train


class Row(NamedTuple):
    """A train's state at a step's start, and its mean powers over the step."""

    position: float
    speed: float
    handle: float
    weight: float
    traction_power: float
    auxiliary_power: float
    regenerated_power: float


class Call(NamedTuple):
    """How a leg went."""

    departures: float
    arrivals: float
    scheduled_arrivals: float
    stop_errors: float


class Service:
    """A train that is ready on schedule, or a full dwell after it arrived if that is later, and leaves after its delay.

    Attributes:
        driver: The controller of the leg being run or waited for. Each leg has a new one, so weights start afresh.
        starts, due: Each leg's scheduled departure and arrival.
        ready: When the train is or was ready to start that leg.
        held: Whether it is ready, and a delay keeps it at its stop.
        running: Whether it has been let go from its stop.
        braking: Whether it ended the last step moving under the full brake.
    """

    def __init__(
        self,
        laws: Sequence[Law],
        trip_times: Sequence[float],
        offset: float,
        dwell: float,
        delays: Sequence[float],
        train: Train | None,
        driver_for: Callable[[int], Driver],
        measure_for: Callable[[int], Measure],
    ) -> None:
        self._laws, self.dwell, self._driver_for, self._offset = laws, dwell, driver_for, offset
        self._legs = [leg_of(law) if train is None else replace(leg_of(law), train=train) for law in laws]
        self._measure_for, self._delays = measure_for, delays
        self.starts = list(accumulate((seconds + dwell for seconds in trip_times[:-1]), initial=offset))
        self.due = [start + seconds for start, seconds in zip(self.starts, trip_times, strict=True)]
        self.auxiliary_power = self._legs[0].train.auxiliary_power
        self.calls: list[Call] = []
        self.overspeed = self._behind = 0.0
        self.held = self.running = self.braking = False
        self.end = math.inf  # when the auxiliaries go off: the last arrival, or its schedule if that is later
        self._prepare(offset)

    @property
    def leg(self) -> int:
        """The place of the leg being run or waited for."""
        return len(self.calls)

    @property
    def state(self) -> tuple[float, float]:
        """The position on that leg, and the speed."""
        return self._plant.position, self._plant.speed

    def _prepare(self, ready: float) -> None:
        leg = self.leg
        self._law, self.ready, self._left = self._laws[leg], max(ready, self.starts[leg]), math.nan
        self._released = self.ready + self._delays[leg]
        self._plant, self._measure = Plant(self._legs[leg]), self._measure_for(leg)
        self.driver: Any = self._driver_for(leg)

    def release(self, time: float) -> None:
        """Let the train go if its time has come. Call it before each step."""
        if not self.running and self.end == math.inf and time >= self.ready - 1e-9:
            self.running, self._plant.time = time >= self._released - 1e-9, time
            self.held = not self.running

    def step(self, time: float, cycle: float) -> Row:
        plant, handle, weight = self._plant, 0.0, getattr(self.driver, "weight", math.nan)
        position, speed = self._behind + plant.position, plant.speed
        traction, regenerated = plant.traction_energy, plant.regenerated_energy
        if self.running:
            handle = self._drive(time, cycle)
        self.braking = handle == -1 and plant.speed > 0
        lit = max(min(time + cycle, self.end) - max(time, self._offset), 0.0)
        return Row(
            position,
            speed,
            handle,
            weight,
            (plant.traction_energy - traction) / cycle,
            self.auxiliary_power * lit / cycle,
            (plant.regenerated_energy - regenerated) / cycle,
        )

    def _drive(self, time: float, cycle: float) -> float:
        plant, law, due = self._plant, self._law, self.due[self.leg]
        position, speed = plant.position, plant.speed
        answer = self.driver.step(*self._measure(position, speed), due - time)
        command = answer.force
        if not math.isfinite(command):
            raise ValueError(f"the controller commanded {command} N at {plant.leg.place(position)}")
        handle = getattr(self.driver, "handle", None)
        if handle is None:
            most, _ = plant.respond(math.copysign(math.inf, command), speed)
            handle = max(min(command / abs(most), 1.0), -1.0) if most else 0.0
        plant.advance(command, cycle)
        if math.isnan(self._left) and plant.position > 0:
            self._left = time
        stood = plant.position == position
        if plant.speed == 0 and (
            has_arrived(plant, answer) or (stood and command <= 0 and law.length - position <= DOCKING)
        ):
            self._arrive(due)
        elif time > max(due, self._released) + SLOWEST * law.min_time + PATIENCE:
            raise InputError(
                f"a train got no further than {plant.leg.place(plant.position)} on {plant.leg}; try another controller"
            )
        return 0.0 if stood else handle

    def _arrive(self, due: float) -> None:
        plant, self.running = self._plant, False
        self.calls.append(Call(self._left, plant.last_moved, due, plant.position - self._law.length))
        self.overspeed = max(self.overspeed, plant.overspeed)
        if len(self.calls) == len(self._laws):
            self.end, self.driver = max(plant.last_moved, due), self._driver_for(len(self._laws) - 1)
        else:
            self._behind += self._law.length
            self._prepare(plant.last_moved + self.dwell)
