"""One vehicle of railtoolkit's rolling stock."""

from __future__ import annotations

from dataclasses import dataclass

from tracks.errors import InputError
from tracks.readers.entries import Table, located, number, spellings, typed
from tracks.readers.railtoolkit.catalogue import LABELS
from tracks.train import KMH, Effort

STANDARD_GRAVITY = 9.80665  # m/s², to which the files' coefficients refer
ADHESION = 0.2  # of the weight on the driven axles, for a unit with no table of tractive effort
TONNE = 1e3  # kg
POWERED = ("traction unit", "multiple unit")
_TYPES = (*POWERED, "passenger", "freight")
_COEFFICIENTS = ("base_resistance", "rolling_resistance", "air_resistance")
_FIGURES = ("length", "mass", "load_limit", "mass_traction", "speed_limit", "a_braking", "rotation_mass")
KEYS = spellings(*LABELS, "picture", "power_type", "vehicle_type", "tractive_effort", *_FIGURES, *_COEFFICIENTS)


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """In SI, with resistance coefficients as shares of weight. `given` holds the keys that the file has."""

    id: str
    given: frozenset[str]
    kind: str
    length: float
    empty_mass: float
    loaded_mass: float
    driven_mass: float
    rotating_mass_factor: float
    max_speed: float | None
    deceleration: float | None
    base: float
    rolling: float
    air: float
    traction: Effort

    @property
    def powered(self) -> bool:
        return self.kind in POWERED


def read_vehicle(name: str, table: Table) -> Vehicle:
    with table.entry("vehicle_type") as value:
        if (kind := typed(value, str).replace("_", " ")) not in _TYPES:
            raise InputError(f"found {value!r:.40}; use one of {', '.join(map(repr, _TYPES))}")
    powered = kind in POWERED
    if not powered and "tractive_effort" in table:
        raise InputError(f"a {kind} car has a tractive_effort; remove it, or make the vehicle a 'traction unit'")
    mass = table.number("mass")
    driven = table.number("mass_traction", mass) if powered else 0.0
    factor = table.number("rotation_mass", 1.09 if powered else 1.06)
    for holds, fault in (
        (0 < mass <= 1e4, f"mass is {mass:g}; give it in tonnes, above 0 and up to 10,000"),
        (driven <= mass, f"mass_traction is {driven:g}; give it in tonnes, and no more than mass"),
        (1 <= factor <= 2, f"rotation_mass is {factor:g}; give a factor between 1 and 2, such as 1.06"),
    ):
        if not holds:
            raise InputError(fault)
    base, rolling, air = (table.number(key, 0.0) / 1e3 for key in _COEFFICIENTS)
    return Vehicle(
        id=name,
        given=frozenset(key for key in KEYS if key in table),
        kind=kind,
        length=table.number("length"),
        empty_mass=mass * TONNE,
        loaded_mass=(mass + table.number("load_limit", 0.0)) * TONNE,
        driven_mass=driven * TONNE,
        rotating_mass_factor=factor,
        max_speed=table.number("speed_limit") * KMH if "speed_limit" in table else None,
        deceleration=abs(table.number("a_braking", signed=True)) if "a_braking" in table else None,
        base=base,
        rolling=rolling,
        air=air,
        traction=_traction(table, driven * TONNE),
    )


def _traction(table: Table, driven_mass: float) -> Effort:
    if "tractive_effort" not in table:
        return Effort(force=ADHESION * STANDARD_GRAVITY * driven_mass)
    curve = []
    with table.entry("tractive_effort") as rows:
        for index, row in enumerate(typed(rows, list), 1):
            with located(f"row {index}"):
                if len(typed(row, list)) != 2:
                    raise InputError(f"found {len(row)} values; write [speed in km/h, force in N]")
                curve.append((number(row[0]) * KMH, number(row[1])))
        if not curve:
            raise InputError("the table is empty; add rows, or leave it out")
        if (most := max(force for _, force in curve)) < 0.002 * STANDARD_GRAVITY * driven_mass:
            raise InputError(f"the highest force is {most:g} N, too little to move the vehicle; give N, not kN")
        return Effort(curve=tuple(curve))
