"""The driving law of one leg."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from lookup import guard
from lookup.c_fields import native_tables
from lookup.controller import Controller
from lookup.distance.policy import DistancePolicy
from lookup.envelope import Envelope
from lookup.extension import native
from lookup.policy import Policy, Region
from lookup.settings import AT_REST, CYCLE, MAX_SPEED, MAX_TIME
from lookup.tables import Array, LawData, TimeTables
from lookup.time.policy import TimePolicy

SCALAR = (float, int, np.floating, np.integer)
BLOCK = 16384  # states at a time, so that temporaries stay in the processor's cache


class Law:
    """The minimum-energy force on one leg, from position, speed and time to go.

    Position is metres from the departure stop, at the train's head. Time to go is seconds until the scheduled
    arrival, negative when overdue.

    Attributes:
        index: The leg's number in its route.
        origin, destination: The stops' names.
        length: Metres.
        method: "distance" or "time".
        trip_time: The scheduled seconds given to the compile, if any.
        min_time: Seconds of this law's all-out run, which keeps the brake reserve and allows for the response.
    """

    _read: Callable[[], LawData]

    def __init__(self, data: LawData) -> None:
        self._data = data
        self.index, self.origin, self.destination = data.index, data.origin, data.destination
        self.method = "time" if isinstance(data.tables, TimeTables) else "distance"
        self.trip_time = data.trip_time

    def __repr__(self) -> str:
        return f"<Law of leg {self.index}, {self.origin} to {self.destination}, method {self.method}>"

    def __reduce__(self) -> tuple[type[Law], tuple[LawData]]:
        return Law, (self._data,)

    @cached_property
    def _data(self) -> LawData:
        return self._read()

    @cached_property
    def length(self) -> float:
        return float(self._data.track.position[-1])

    @cached_property
    def min_time(self) -> float:
        return float(self._data.all_out.time[0, 0]) + self._data.response.loss

    @cached_property
    def _envelope(self) -> Envelope:
        return Envelope(self._data.track)

    @cached_property
    def _native(self) -> native.Tables:
        return native_tables(self._data)

    @cached_property
    def _policy(self) -> Policy:
        tables, vehicle = self._data.tables, self._data.vehicle
        if isinstance(tables, TimeTables):
            return TimePolicy(tables, vehicle, self.length)
        return DistancePolicy(tables, vehicle, self._envelope)

    @property
    def stages(self) -> int:
        """How many stages `regions` has."""
        return self._policy.stages

    def stage(self, position: float, time_to_go: float) -> int:
        """The stage that a state lies in."""
        return self._policy.stage(position, time_to_go)

    def stage_start(self, stage: int) -> float:
        """Where a stage starts: a position for method `distance`, and a time to go for method `time`."""
        return self._policy.start(self._checked(stage))

    def regions(self, stage: int) -> list[Region]:
        """The polygons and affine maps at a stage's start, before the effort curves and the envelope apply."""
        return self._policy.regions(self._checked(stage))

    def _checked(self, stage: int) -> int:
        if not 0 <= stage < self.stages:
            raise IndexError(f"there is no stage {stage}; the law's stages are numbered 0 to {self.stages - 1}")
        return stage

    def controller(self, *, cycle: float = CYCLE, speed_noise: float = 0.0) -> Controller:
        """A controller for one run, whose `step` is to be called every `cycle` seconds.

        `speed_noise` is the standard deviation of the measured speed, in m/s.
        """
        return Controller(self, cycle, speed_noise)

    @overload
    def force(self, position: float, speed: float, time_to_go: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def force(self, position: ArrayLike, speed: ArrayLike, time_to_go: ArrayLike) -> Array: ...
    def force(self, position: Any, speed: Any, time_to_go: Any) -> float | Array:
        """Newtons: what a new controller would command of a train that obeys at once.

        Arrays broadcast. Raises ValueError unless the state is finite.
        """
        if isinstance(position, SCALAR) and isinstance(speed, SCALAR) and isinstance(time_to_go, SCALAR):
            return self._native.force(float(position), float(speed), float(time_to_go))
        data, envelope = self._data, self._envelope
        return _over_states(
            lambda s, v, tau: guard.force(
                data.vehicle, data.track, envelope, self._policy, data.weak.planned_braking, s, v, tau
            ),
            position,
            speed,
            time_to_go,
        )

    @overload
    def energy_to_go(self, position: float, speed: float, time_to_go: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def energy_to_go(self, position: ArrayLike, speed: ArrayLike, time_to_go: ArrayLike) -> Array: ...
    def energy_to_go(self, position: Any, speed: Any, time_to_go: Any) -> float | Array:
        """Joules from here to the mark, with auxiliary power until the scheduled arrival. Arrays broadcast.

        For a state that cannot arrive on time, method `distance` gives the all-out run's energy, and method `time`
        infinity. It allows for the time that the response loses, which from rest includes the start's.
        """
        train, response = self._data.vehicle, self._data.response

        def energy(s: Array, v: Array, tau: Array) -> Array:
            s = np.clip(s, 0.0, self.length)
            lost = response.running_loss * (1 - s / self.length) + response.start_loss * (v <= AT_REST)
            driving = self._policy.energy(s, np.maximum(v, 0.0), tau - lost - response.stop_loss)
            return train.inertia * driving + train.auxiliary_power * np.maximum(tau, 0.0)

        return _over_states(energy, position, speed, time_to_go)

    @overload
    def envelope(self, position: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def envelope(self, position: ArrayLike) -> Array: ...
    def envelope(self, position: Any) -> float | Array:
        """The highest speed from which the train keeps every limit ahead and stops on the mark."""
        envelope = self._envelope

        def speed(s: Array, _speed: Array, _time: Array) -> Array:
            s = np.clip(s, 0.0, self.length)
            return np.sqrt(2 * np.maximum(envelope.kinetic(envelope.cell(s), s), 0.0))

        return _over_states(speed, position, 0.0, 0.0)


def deferred(
    read: Callable[[], LawData], method: str, index: int, origin: str, destination: str, trip_time: float | None
) -> Law:
    """A law that calls `read` when it first needs its tables."""
    law = Law.__new__(Law)
    law._read, law.method, law.trip_time = read, method, trip_time
    law.index, law.origin, law.destination = index, origin, destination
    return law


def data_of(law: Law) -> LawData:
    """A law's tables, for this project's own packages."""
    return law._data


def native_of(law: Law) -> native.Tables:
    """A law's look-ups for one state at a time, for this project's own packages."""
    return law._native


def _over_states(function: Callable[[Array, Array, Array], Array], *state: ArrayLike) -> float | Array:
    position, speed, time = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in state))
    shape = position.shape
    position, speed, time = position.ravel(), speed.ravel(), time.ravel()
    result = np.empty(len(position))
    for start in range(0, len(result), BLOCK):
        s, v, tau = (values[start : start + BLOCK] for values in (position, speed, time))
        if not (np.isfinite(s).all() and np.isfinite(v).all() and np.isfinite(tau).all()):
            raise ValueError("every position, speed and time to go must be finite")
        result[start : start + BLOCK] = function(s, np.minimum(v, MAX_SPEED), np.clip(tau, -MAX_TIME, MAX_TIME))
    return result.reshape(shape) if shape else result.item()
