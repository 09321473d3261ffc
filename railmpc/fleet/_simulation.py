"""The trains in step with each other, under a coordination."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lookup.law import Law
from lookup.tables import Array
from railmpc.fleet._dispatch import Dispatcher
from railmpc.fleet._markov import INFLUENCE, Network, Rates
from railmpc.fleet._result import FleetRun
from railmpc.fleet._service import Call, Row, Service
from railmpc.fleet._sharing import NO_MOVE, Sharing
from railmpc.fleet._weighting import Weighting, dissension, supervisor
from railmpc.ranges import check_range
from railmpc.sensors import BALISE_SPACING, Measure, Sensors
from railmpc.simulation import DAY, Driver, schedule, simulate
from tracks.errors import InputError
from tracks.train import Train

CONTROLLERS = {
    "none": "explicit",
    "supervisor": "switched-distance",
    "dissension": "switched-time",
    "priced": "explicit",
}
SUPPLEMENT = 0.1  # on the all-out time of a law that was compiled without a trip time
MAX_ROWS = 2e7  # steps times trains


def simulate_fleet(
    laws: Sequence[Law],
    *,
    offsets: Sequence[float],
    dwell: float = 30.0,
    delays: Mapping[tuple[int, int], float] | None = None,
    trip_times: Sequence[float] | None = None,
    controller: str | Callable[[Law], Driver] | None = None,
    coordination: str = "none",
    ambition: float | None = None,
    decline_on_time: bool = False,
    influence: float = INFLUENCE,
    braking_influence: float = 0.0,
    rates: Rates | None = None,
    train: Train | None = None,
    speed_noise: float = 0.0,
    assumed_noise: float | None = None,
    odometry_error: float = 0.0,
    balise_spacing: float = BALISE_SPACING,
    seed: int = 0,
) -> FleetRun:
    """Run a train for each offset over all the legs, on one substation.

    Args:
        offsets: Each train's scheduled departure from the first stop, in seconds.
        dwell: Seconds at each stop between two legs.
        delays: Seconds for which a train is held once it is ready to start a leg, by (train, leg), both places
            from 0. No coordination knows of a delay until it starts, or of its length until it ends.
        trip_times: Seconds for each leg; by default the compiled ones, or else 10 % over the all-out times.
        controller: "explicit", "switched-distance", "switched-time", or a function that makes a controller from a
            law. By default, the one that the coordination is made for.
        coordination: "none", "supervisor", "dissension" or "priced".
        ambition: That of a switched controller given by name; by default its own.
        decline_on_time: Whether the supervisor leaves a train alone unless it is over 1 s behind the run that its
            controller makes undisturbed.
        influence, braking_influence: The dissension law's λ₁ and λ₂, a second: how strongly braking trains lower
            the others' weights on energy, and how strongly the rest raise them.
        rates: The dissension law's Q, by train: the rates out of braking and into it, a second; (1, 1) by default.
        train, speed_noise, assumed_noise, odometry_error, balise_spacing, seed: As for `railmpc.simulate`, for
            every train. Each has noise of its own.
    """
    sensors = Sensors(speed_noise, assumed_noise, odometry_error, balise_spacing, seed)
    if coordination not in CONTROLLERS:
        raise InputError(f"there is no coordination {coordination!r}; choose from {', '.join(CONTROLLERS)}")
    times = _trip_times(laws, trip_times)
    if len(offsets) == 0:
        raise InputError("there is no train; give an offset for each")
    for offset in offsets:
        check_range("offset", offset, 0, DAY, "s")
    check_range("dwell", dwell, 0, DAY, "s")
    holds = _holds(delays or {}, len(offsets), len(laws))
    network = Network(len(offsets), rates, influence, braking_influence)
    for name, given, meant_for in (
        ("decline_on_time", decline_on_time, "supervisor"),
        ("braking_influence", braking_influence, "dissension"),
        ("rates", rates, "dissension"),
    ):
        if given and coordination != meant_for:
            raise InputError(f"{name} is for the coordination {meant_for}, not {coordination}")
    make = _factory(controller or CONTROLLERS[coordination], coordination, sensors, ambition)
    sample: Any = make(laws[0])
    check_range("controller's cycle", sample.cycle, 0.001, 60, "s")
    if coordination in ("supervisor", "dissension") and not (hasattr(sample, "weight") and hasattr(sample, "handle")):
        raise InputError(f"coordination {coordination} needs a controller with a weight and a handle")
    span = max(map(sum, zip(offsets, map(sum, holds), strict=True))) + sum(times) + dwell * (len(laws) - 1)
    if span / sample.cycle * len(offsets) > MAX_ROWS:
        raise InputError(f"{len(offsets)} trains over {span:.0f} s are too many steps; run fewer trains or legs")
    if coordination == "priced" and any(law.method != "distance" for law in laws):
        raise InputError("coordination priced needs every trip time's energy; compile with method distance")

    def measure(number: int, leg: int) -> Measure:
        return sensors.on_leg(laws[leg].length, number, leg)

    def driver(number: int, leg: int) -> Driver:
        if coordination == "priced":
            return Sharing(laws[leg], NO_MOVE, speed_noise=sensors.told_noise)
        made: Any = make(laws[leg])
        if coordination == "dissension":
            made.weight = network.alone[number].settled
        return made

    services = [
        Service(laws, times, offset, dwell, holds[number], train, partial(driver, number), partial(measure, number))
        for number, offset in enumerate(offsets)
    ]
    dispatcher = Dispatcher(laws, times, services) if coordination == "priced" else None
    weighting = dissension(network) if coordination == "dissension" else None
    if coordination == "supervisor":
        runs = (simulate(law, trip_time=time, controller=make(law)) for law, time in zip(laws, times, strict=True))
        weighting = supervisor(sample.weight, list(runs) if decline_on_time else None)
    return _in_step(services, weighting, dispatcher)


def _in_step(services: Sequence[Service], weighting: Weighting | None, dispatcher: Dispatcher | None) -> FleetRun:
    cycle = services[0].driver.cycle
    rows: list[Array] = []
    net = [0.0] * len(services)  # each train's latest power, so that two do not take the same spare watts
    while (time := len(rows) * cycle) < max(service.end for service in services):
        for service in services:
            service.release(time)
        if dispatcher:
            dispatcher.review(len(rows))
        states = []
        for train, service in enumerate(services):
            if dispatcher:
                service.driver.spare = net[train] - sum(net) - service.auxiliary_power
            states.append(state := service.step(time, cycle))
            net[train] = state.traction_power + state.auxiliary_power - state.regenerated_power
        rows.append(np.array(states))
        braking = sum(service.braking for service in services)
        for train, service in enumerate(services):
            if weighting and service.running:
                service.driver.weight = weighting(train, service, braking - service.braking, time + cycle)
    return FleetRun(
        cycle=cycle,
        time=np.arange(len(rows)) * cycle,
        overspeed=max(service.overspeed for service in services),
        **dict(zip(Row._fields, np.moveaxis(np.array(rows), -1, 0), strict=True)),
        **dict(zip(Call._fields, np.moveaxis(np.array([s.calls for s in services]), -1, 0), strict=True)),
    )


def _trip_times(laws: Sequence[Law], given: Sequence[float] | None) -> list[float]:
    if not laws:
        raise InputError("there is no leg; give at least one law")
    if given is None:
        return [law.trip_time or (1 + SUPPLEMENT) * law.min_time for law in laws]
    if len(given) != len(laws):
        raise InputError(f"{len(given)} trip time(s) for {len(laws)} leg(s); give one for each leg")
    return [schedule(law, seconds) for law, seconds in zip(laws, given, strict=True)]


def _holds(delays: Mapping[tuple[int, int], float], trains: int, legs: int) -> list[list[float]]:
    """The delays, checked, with a row for each train and a column for each leg."""
    if not isinstance(delays, Mapping) or not all(isinstance(key, tuple) and len(key) == 2 for key in delays):
        raise InputError("give the delays as seconds by (train, leg), such as {(1, 0): 30}")
    for (train, leg), seconds in delays.items():
        for name, place, count in (("train", train, trains), ("leg", leg, legs)):
            if place not in range(count):
                raise InputError(f"a delay is for {name} {place!r}; the {name}s are numbered 0 to {count - 1}")
        check_range(f"delay of train {train} before leg {leg}", seconds, 0, DAY, "s")
    return [[delays.get((train, leg), 0.0) for leg in range(legs)] for train in range(trains)]


def _factory(
    controller: str | Callable[[Law], Driver], coordination: str, sensors: Sensors, ambition: float | None
) -> Callable[[Law], Driver]:
    if ambition is not None and controller not in ("switched-distance", "switched-time"):
        raise InputError("the ambition is for the controllers switched-distance and switched-time; leave it out")
    if not isinstance(controller, str):
        if coordination == "priced":
            raise InputError("coordination priced works with the controller explicit only; leave the controller out")
        sensors.refuse_assumed_noise()
        return controller
    if controller not in CONTROLLERS.values():
        names = ", ".join(dict.fromkeys(CONTROLLERS.values()))
        raise InputError(f"there is no controller {controller!r}; choose from {names}")
    if coordination != "none" and controller != CONTROLLERS[coordination]:
        raise InputError(
            f"coordination {coordination} works with the controller {CONTROLLERS[coordination]}, not {controller}; "
            "leave the controller out"
        )
    if controller == "explicit":
        return partial(Law.controller, speed_noise=sensors.told_noise)
    from railmpc.online import SwitchedInDistance, SwitchedInTime

    kind = SwitchedInDistance if controller == "switched-distance" else SwitchedInTime
    make = partial(kind, speed_noise=sensors.told_noise)
    return make if ambition is None else partial(make, ambition=ambition)
