"""The priced coordination as the run goes: who chooses a move when, and what is known of the others by then."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from lookup.law import Law
from lookup.settings import CYCLE
from lookup.tables import Array
from railmpc.fleet._pricing import Forecast, Outlook
from railmpc.fleet._service import Service

HOLDS = (10.0, 30.0, 60.0)  # s by which the other trains' next departures may slip without making a move a loss
LEAST_GAIN = 0.01  # of the punctual leg's traction energy: less is not worth a change of driving


class Dispatcher:
    """Gives each train its move as it is let go, and every running train a new one when a hold starts or ends.

    It sees that a train is held, but never for how long, nor any hold still to come.
    """

    def __init__(self, laws: Sequence[Law], trip_times: Sequence[float], services: Sequence[Service]) -> None:
        self._laws, self._trip_times, self._services = laws, trip_times, services
        self._chosen: dict[Service, tuple[int, int, Forecast]] = {}  # the leg, the step of the choice, and its forecast
        self._held: list[Service] = []
        self._from_stop = lru_cache(maxsize=8 * (len(laws) + len(services)))(self._leaving)
        timetable = _step(max(service.due[-1] for service in services))
        self._peak = float(self._line(0, timetable, None).max())

    def review(self, step: int) -> None:
        """Make the choices that are due at a step's start."""
        held = [service for service in self._services if service.held]
        news, self._held = held != self._held, held
        running = [service for service in self._services if service.running]
        leaving = [service for service in running if not self._under_way(service)]
        for service in leaving:
            self._choose(service, step, self._departing(service, service.leg, step))
        for service in running if news else ():
            if service not in leaving:
                law, (position, speed) = self._laws[service.leg], service.state
                left = service.due[service.leg] - step * CYCLE
                self._choose(service, step, Outlook(law, min(max(position, 0), law.length), max(speed, 0), left))

    def _choose(self, service: Service, step: int, outlook: Outlook) -> None:
        others = np.array([self._line(step, outlook.steps, service, hold) for hold in (0.0, *HOLDS)])
        least_gain = LEAST_GAIN * float(np.maximum(self._from_stop(service.leg, 0).plain.power, 0).sum()) * CYCLE
        driver = service.driver
        forecast = outlook.choose(others, self._peak, least_gain, driver.move, driver.stores)
        self._chosen[service] = service.leg, step, forecast
        driver.move, driver.worth, driver.stores = forecast.move, forecast.worth, forecast.stores

    def _under_way(self, service: Service) -> bool:
        return service in self._chosen and self._chosen[service][0] == service.leg

    def _departing(self, service: Service, leg: int, step: int) -> Outlook:
        return self._from_stop(leg, step - _step(service.starts[leg]))

    def _leaving(self, leg: int, steps_late: int) -> Outlook:
        return Outlook(self._laws[leg], 0.0, 0.0, self._trip_times[leg] - steps_late * CYCLE)

    def _line(self, first: int, steps: int, without: Service | None, hold: float = 0.0) -> Array:
        """The watts expected over some steps: all auxiliaries, and the driving of all trains but one."""
        total, end = np.zeros(steps), first + steps
        for service in self._services:
            off = end if service.held or service is without else _step(service.due[-1])
            for start, power in () if service is without else self._expected(service, first, end, hold):
                part = power[max(first - start, 0) : end - start]
                total[max(start - first, 0) :][: len(part)] += part
                off = max(off, start + len(power))
            total[max(_step(service.starts[0]) - first, 0) : max(off - first, 0)] += service.auxiliary_power
        return total

    def _expected(self, service: Service, now: int, end: int, hold: float) -> Iterator[tuple[int, Array]]:
        """The first step and the watts of each leg that a train is on or starts before `end`.

        Its next departure slips by `hold` seconds. Without those, a train that is held is expected to stay.
        """
        if service.held and not hold:
            return
        ready = service.ready
        for leg in range(service.leg, len(self._laws)):
            if leg == service.leg and self._under_way(service):
                _, start, forecast = self._chosen[service]
                arrival = service.due[leg] + forecast.late
            else:
                ready, hold = max(ready, service.starts[leg], now * CYCLE) + hold, 0.0
                if ready >= (end - 1) * CYCLE:
                    return
                start = _step(ready)
                # Any run that starts too late to arrive on time is the same all-out run.
                like = min(start, _step(service.due[leg] - self._laws[leg].min_time) + 1)
                forecast = self._departing(service, leg, like).plain
                arrival = service.due[leg] + forecast.late + (start - like) * CYCLE
            yield start, forecast.power
            ready = arrival + service.dwell


def _step(time: float) -> int:
    """The first step that starts at or after a time."""
    return math.ceil(time / CYCLE - 1e-8)
