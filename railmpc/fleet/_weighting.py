"""The papers' two coordinations, which act only on the weight in each controller's cost."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from railmpc.fleet._markov import Network
from railmpc.fleet._service import Service
from railmpc.simulation import Run

HURRIED = 0.9  # the supervisor's γ⁽²⁾
ON_TIME = 1.0  # s behind its timetable within which a train is on time, since timetables are in whole seconds

Weighting = Callable[[int, Service, int, float], float]  # of a train's number, the train, the others braking, the time


def supervisor(calm: float, timetable: Sequence[Run] | None) -> Weighting:
    """Equation (19) of the 2018 paper.

    Args:
        calm: γ⁽¹⁾.
        timetable: Each leg's undisturbed run, for Remark 4: a train that is not behind it declines the energy.
    """

    def weight(_train: int, service: Service, others_braking: int, time: float) -> float:
        accepts = others_braking and (timetable is None or _behind(service, timetable[service.leg], time) > ON_TIME)
        return max(HURRIED, calm) if accepts else calm

    return weight


def dissension(network: Network) -> Weighting:
    """Equation (DAL) of the 2019 paper."""

    def weight(train: int, service: Service, others_braking: int, _time: float) -> float:
        return network.chain(train, others_braking).advance(service.driver.weight, service.driver.cycle)

    return weight


def _behind(service: Service, run: Run, time: float) -> float:
    """Seconds since the run passed the train's position, and any by which the run itself ends late."""
    passed = float(run.time[int(np.searchsorted(run.position[:-1], service.state[0], side="right"))])
    return time - service.starts[service.leg] - passed + max(run.arrival - run.trip_time, 0.0)
