"""The units that files may use, for every reader."""

from __future__ import annotations

from typing import NamedTuple

from tracks.errors import InputError
from tracks.physics import GRAVITY
from tracks.train import KMH


class Unit(NamedTuple):
    suffix: str  # as the end of a TOML key
    symbols: tuple[str, ...]  # as a file declares it
    factor: float  # to SI


Dimension = tuple[Unit, ...]

LENGTH = (Unit("m", ("m",), 1.0), Unit("km", ("km",), 1e3))
AREA = (Unit("m2", ("m^2", "m²"), 1.0),)
SPEED = (Unit("kmh", ("km/h",), KMH), Unit("mps", ("m/s",), 1.0), Unit("mph", ("mph",), 0.44704))
ACCELERATION = (Unit("mps2", ("m/s^2", "m/s²"), 1.0),)
JERK = (Unit("mps3", ("m/s^3", "m/s³"), 1.0),)
TIME = (Unit("s", ("s",), 1.0),)
MINUTE = Unit("min", ("min",), 60.0)  # only in tables
MASS = (Unit("t", ("t",), 1e3), Unit("kg", ("kg",), 1.0))
FORCE = (Unit("kn", ("kN",), 1e3), Unit("n", ("N",), 1.0))
POWER = (Unit("kw", ("kW",), 1e3), Unit("w", ("W",), 1.0), Unit("mw", ("MW",), 1e6))
PERCENT = (Unit("percent", ("%",), 1e-2),)
RATIO = (*PERCENT, Unit("ratio", ("-",), 1.0))  # only where the unit is declared
SLOPE = (Unit("permille", ("permil", "‰"), 1e-3), *PERCENT)
CURVE_CONSTANT = (Unit("nm_per_kg", ("N·m/kg",), 1.0), Unit("permille_m", ("‰·m",), GRAVITY / 1e3))


def _force_per_speed(exponent: int, suffix: str, symbol: str) -> Dimension:
    return tuple(
        Unit(
            f"{force.suffix}_per_{speed.suffix}{suffix}",
            (f"{force.symbols[0]}/({speed.symbols[0]}){symbol}",),
            force.factor / speed.factor**exponent,
        )
        for force in FORCE
        for speed in SPEED
    )


DAVIS = (FORCE, _force_per_speed(1, "", ""), _force_per_speed(2, "2", "^2"))
DRAG = (*DAVIS[2], Unit("kg_per_m", ("kg/m",), 1.0), Unit("t_per_m", ("t/m",), 1e3))  # r2, as ms-eetc also has it


def declared_unit(symbol: object, dimension: Dimension) -> Unit:
    for unit in dimension:
        if isinstance(symbol, str) and symbol.strip() in unit.symbols:
            return unit
    raise InputError(f"unknown unit {symbol!r}; use one of {', '.join(unit.symbols[0] for unit in dimension)}")


def to_si(value: float, unit: Unit) -> float:
    """Lengths are rounded to a micrometre, so that 1.1 km and 1100 m are the same place."""
    return round(value * unit.factor, 6) if unit in LENGTH else value * unit.factor
