"""Controllers side by side on one leg, as rated and under a Monte Carlo of wrong parameters."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np

from lookup.commands import Command
from lookup.law import Law
from lookup.settings import CYCLE
from railmpc import online
from railmpc.advice.cab import AdvisedDriver, Advisor
from railmpc.online.shrinking.controller import Parametrisation, Relaxation
from railmpc.sensors import BALISE_SPACING, Sensors
from railmpc.simulation import Driver, Run, schedule, simulate
from railmpc.source import leg_of
from railmpc.variation import vary
from tracks.errors import InputError
from tracks.train import Train

Factory = Callable[[Law], Driver]

SWITCHED = ("switched-distance", "switched-time")
DEFAULT = ("all-out", "explicit", "advice", *SWITCHED)
SHRINKING = {"parametrisation": get_args(Parametrisation), "relaxation": get_args(Relaxation)}
GUST = 1.0  # s for which each draw of the input's disturbance lasts


@dataclass(frozen=True)
class Contender:
    """One controller's results. Steps are in seconds, on the rated run; `trials` are the Monte Carlo's."""

    name: str
    run: Run
    mean_step: float
    slowest_step: float
    trials: tuple[Run, ...]


@dataclass(frozen=True)
class Comparison:
    trip_time: float
    contenders: tuple[Contender, ...]


def compare(
    law: Law,
    *,
    trip_time: float | None = None,
    controllers: Sequence[str] | Mapping[str, Factory] | None = None,
    ambition: float | None = None,
    trials: int = 0,
    spread: float = 0.1,
    disturbance: float = 0.02,
    train: Train | None = None,
    speed_noise: float = 0.0,
    assumed_noise: float | None = None,
    odometry_error: float = 0.0,
    balise_spacing: float = BALISE_SPACING,
    seed: int = 0,
) -> Comparison:
    """Drive a leg with several controllers.

    Args:
        controllers: Names, as `docs/compare.md` lists them, or functions by name that make a controller from a law.
        ambition: For the switched controllers among the names, in place of their own default.
        trials: Runs of a Monte Carlo, in which every controller meets the same trains and disturbances.
        spread: The share by which each of the train's parameters may be off, either way.
        disturbance: The bound on a random force added to the command, as a share of the starting traction.
        train, speed_noise, assumed_noise, odometry_error, balise_spacing, seed: As for `simulate`, in every run.
            The trials vary `train`, and each has noise of its own.
    """
    for name, value, most in (("trials", trials, 1e4), ("spread", spread, 0.5), ("disturbance", disturbance, 0.5)):
        if not 0 <= value <= most:
            raise InputError(f"{name} is {value:g}; give a number from 0 to {most:g}")
    sensors = Sensors(speed_noise, assumed_noise, odometry_error, balise_spacing, seed)
    trip_time, rated = schedule(law, trip_time), train or leg_of(law).train
    if controllers is None:
        controllers = [name for name in DEFAULT if name != "advice" or law.method == "distance"]
    switched = [] if isinstance(controllers, Mapping) else [name for name in controllers if name in SWITCHED]
    if ambition is not None and not switched:
        raise InputError(f"ambition is for the controllers {' and '.join(SWITCHED)}, given by name")
    if isinstance(controllers, Mapping):
        sensors.refuse_assumed_noise()
        factories: dict[str, Callable[..., Driver]] = dict(controllers)
    else:
        factories = {name: partial(_factory(name), speed_noise=sensors.told_noise) for name in controllers}
        if ambition is not None:
            factories |= {name: partial(factories[name], ambition=ambition) for name in switched}
    timed = {name: _Timed(make(law)) for name, make in factories.items()}  # so that a refusal comes before any run
    random = np.random.default_rng(seed)
    trains = [vary(rated, spread, random) for _ in range(trials)]
    bound = disturbance * min(rated.traction_limit(0.0), rated.inertia * rated.max_acceleration)
    drive = partial(
        simulate,
        law,
        trip_time=trip_time,
        speed_noise=speed_noise,
        odometry_error=odometry_error,
        balise_spacing=balise_spacing,
    )

    def trial(make: Factory, number: int) -> Run:
        driver = _Disturbed(make(law), bound, np.random.default_rng([seed, number]))
        return drive(controller=driver, train=trains[number], seed=seed + 1 + number)

    contenders = []
    for name, driver in timed.items():
        run = drive(controller=driver, train=train, seed=seed)
        runs = (trial(factories[name], number) for number in range(trials))
        contenders.append(Contender(name, run, float(np.mean(driver.seconds)), max(driver.seconds), tuple(runs)))
    return Comparison(trip_time, tuple(contenders))


def _factory(name: str) -> Callable[..., Driver]:
    """A function of the law and of `speed_noise`."""
    plain: dict[str, Callable[..., Driver]] = {
        "all-out": _AllOut,
        "explicit": Law.controller,
        "advice": lambda law, speed_noise: AdvisedDriver(Advisor(law, speed_noise=speed_noise)),
        "switched-distance": online.SwitchedInDistance,
        "switched-time": online.SwitchedInTime,
    }
    kind, *words = name.split(":")
    options: dict[str, Any] = {key: word for word in words for key, known in SHRINKING.items() if word in known}
    if kind == "shrinking" and len(options) == len(words):
        return partial(online.ShrinkingHorizon, **options)
    if name not in plain:
        variants = " and ".join(f":{'|'.join(known)}" for known in SHRINKING.values())
        raise InputError(f"there is no controller {name!r}; use {', '.join(plain)} or shrinking, with {variants}")
    return plain[name]


class _AllOut:
    """The law's own controller, told that it is overdue."""

    cycle = CYCLE

    def __init__(self, law: Law, speed_noise: float) -> None:
        self._controller = law.controller(speed_noise=speed_noise)

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        return self._controller.step(position, speed, time_to_go - 1e6)


class _Timed:
    def __init__(self, driver: Driver) -> None:
        self.cycle, self._driver = driver.cycle, driver
        self.seconds: list[float] = []

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        start = time.perf_counter()
        command = self._driver.step(position, speed, time_to_go)
        self.seconds.append(time.perf_counter() - start)
        return command


class _Disturbed:
    def __init__(self, driver: Driver, bound: float, random: np.random.Generator) -> None:
        self.cycle, self._driver, self._bound, self._random = driver.cycle, driver, bound, random
        self._force = self._left = 0.0

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        if self._left <= 1e-9:
            self._force, self._left = self._random.uniform(-self._bound, self._bound), GUST
        self._left -= self.cycle
        command = self._driver.step(position, speed, time_to_go)
        return command._replace(force=command.force + self._force)
