"""Trains from railtoolkit's formations. `docs/railtoolkit.md` gives the formulas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from tracks.errors import InputError
from tracks.readers.entries import Table, located, spellings, typed
from tracks.readers.lacking import NO_ENERGY, NO_FRICTION
from tracks.readers.railtoolkit import vehicles
from tracks.readers.railtoolkit.catalogue import LABELS, by_id, check_version, chosen, identifier, listed, title
from tracks.readers.railtoolkit.vehicles import ADHESION, STANDARD_GRAVITY, Vehicle, read_vehicle
from tracks.train import KMH, Effort, Train

KEYS = spellings("schema", "schema_version", "trains", "vehicles")
_TRAIN_KEYS = spellings(*LABELS, "formation")
_REFERENCE_SPEED = 100 * KMH
_HEAD_WIND = 15 * KMH
_TOP_SPEED = 500 * KMH  # where no vehicle has one, so that the path's limits alone apply
_MAX_VEHICLES = 1000
_MAX_POWERED_TYPES = 20  # each one's curve is evaluated at the points of all


def read(document: dict[str, Any], name: str, choice: str | None = None) -> Train:
    table = Table(document, KEYS)
    check_version(table, ("2022.05",))
    if "trains" not in table:
        return _lone_vehicle(table, name, choice)
    found, train = chosen(table, "trains", _TRAIN_KEYS, choice)
    stock = by_id(table, "vehicles", vehicles.KEYS)
    with located(f"train {found!r}"):
        with train.entry("formation") as entry:
            ids = [identifier(value) for value in typed(entry, list)]
            if len(ids) > _MAX_VEHICLES:
                raise InputError(f"there are {len(ids):,} vehicles; the most is {_MAX_VEHICLES:,}")
            if unknown := [key for key in ids if key not in stock]:
                raise InputError(f"no vehicle has the id {unknown[0]!r}; add it, or use {listed(stock)}")
        used = {}
        for key in dict.fromkeys(ids):
            with located(f"vehicle {key!r}"):
                used[key] = read_vehicle(key, stock[key])
        return _train(title(train, found or name), [used[key] for key in ids])


def _lone_vehicle(table: Table, name: str, choice: str | None) -> Train:
    """A file with no trains, as rolling-stock-data has for each vehicle."""
    found, entry = chosen(table, "vehicles", vehicles.KEYS, choice)
    with located(f"vehicle {found!r}"):
        vehicle = read_vehicle(found, entry)
        if not vehicle.powered:
            raise InputError(
                f"a {vehicle.kind} car cannot run by itself; add a traction unit, and a train such as "
                "trains: [{id: mine, formation: [the vehicles' ids]}]"
            )
        train = _train(title(entry, found or name), [vehicle])
    return replace(train, assumptions=(f"the file has no trains, so {found!r} runs by itself", *train.assumptions))


def _train(name: str, formation: Sequence[Vehicle]) -> Train:
    passenger = any(vehicle.kind in ("passenger", "multiple unit") for vehicle in formation)
    traction = _traction(Counter(vehicle.traction for vehicle in formation if vehicle.powered))
    decelerations = (vehicle.deceleration for vehicle in formation if vehicle.deceleration is not None)
    deceleration = min(decelerations, default=0.375 if passenger else 0.225)
    factors, masses = zip(*((vehicle.rotating_mass_factor, vehicle.empty_mass) for vehicle in formation), strict=True)
    return Train(
        name=name,
        mass=sum(vehicle.loaded_mass for vehicle in formation),
        rotating_mass_factor=fmean(factors, masses),
        davis=_davis(formation, passenger),
        max_speed=min((v.max_speed for v in formation if v.max_speed is not None), default=_TOP_SPEED),
        traction=traction,
        max_deceleration=deceleration,
        length=sum(vehicle.length for vehicle in formation),
        assumptions=tuple(_assumptions(formation, passenger, deceleration)),
    )


def _traction(units: Counter[Effort]) -> Effort:
    """The sum of the units' efforts, which is linear between the points of all their curves."""
    if not units:
        raise InputError("the formation has no traction unit or multiple unit; add one")
    if len(units) > _MAX_POWERED_TYPES:
        raise InputError(f"the formation has {len(units)} kinds of powered vehicle; the most is {_MAX_POWERED_TYPES}")

    def total(speed: float) -> float:
        return sum(count * effort(speed) for effort, count in units.items())

    speeds = sorted({speed for effort in units for speed, _ in effort.curve})
    return Effort(curve=tuple((speed, total(speed)) for speed in speeds)) if speeds else Effort(force=total(0.0))


def _davis(formation: Sequence[Vehicle], passenger: bool) -> tuple[float, float, float]:
    """Gather the resistance by its dependence on speed, in kg of weight, then expand it in powers of speed."""
    units, cars = [v for v in formation if v.powered], [v for v in formation if not v.powered]
    constant = sum(v.base * v.driven_mass + v.rolling * (v.empty_mass - v.driven_mass) for v in units)
    in_wind, linear, in_still_air = sum(v.air * v.empty_mass for v in units), 0.0, 0.0
    if cars:
        mass = sum(car.loaded_mass for car in cars)
        constant += mass * fmean(car.base for car in cars)
        air = mass * fmean(car.air for car in cars)
        if passenger:
            linear, in_wind = mass * fmean(car.rolling for car in cars), in_wind + air
        else:
            in_still_air = air
    wind = _HEAD_WIND / _REFERENCE_SPEED
    return (
        STANDARD_GRAVITY * (constant + in_wind * wind**2),
        STANDARD_GRAVITY * (linear + 2 * in_wind * wind) / _REFERENCE_SPEED,
        STANDARD_GRAVITY * (in_still_air + in_wind) / _REFERENCE_SPEED**2,
    )


def _assumptions(formation: Sequence[Vehicle], passenger: bool, deceleration: float) -> Iterator[str]:
    """Each starts with the field of `Train` that it is about."""
    units = [vehicle for vehicle in formation if vehicle.powered]
    rolling = [v for v in formation if (v.driven_mass < v.empty_mass if v.powered else passenger)]
    for field, key, concerned, meaning in (
        ("rotating_mass_factor", "rotation_mass", formation, "1.09 if powered, and 1.06 if not"),
        ("davis", "base_resistance", formation, "0"),
        ("davis", "rolling_resistance", rolling, "0"),
        ("davis", "air_resistance", formation, "0"),
        ("davis", "mass_traction", units, "the whole empty mass"),
        ("traction", "tractive_effort", units, f"{ADHESION:g} of the weight on the driven axles at every speed"),
    ):
        if lacking := dict.fromkeys(vehicle.id for vehicle in concerned if key not in vehicle.given):
            yield f"{field}: no {key} for {listed(lacking)}, so {meaning}"
    if any(vehicle.loaded_mass > vehicle.empty_mass for vehicle in formation):
        yield "mass: every vehicle carries its full load_limit (set mass_t)"
    if all(vehicle.max_speed is None for vehicle in formation):
        yield f"max_speed: no speed_limit, so {_TOP_SPEED / KMH:.0f} km/h (set max_speed_kmh)"
    if all(vehicle.deceleration is None for vehicle in formation):
        yield (
            f"max_deceleration: no a_braking, so {deceleration:g} m/s², as for a "
            f"{'passenger' if passenger else 'freight'} train (set max_deceleration_mps2)"
        )
    yield from (NO_FRICTION, *NO_ENERGY)
