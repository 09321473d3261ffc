"""Trains in railmpc's own TOML."""

from __future__ import annotations

import math
from typing import Any

from tracks.errors import InputError
from tracks.readers import service
from tracks.readers.entries import Table, located, spellings, typed
from tracks.readers.units import ACCELERATION, DAVIS, FORCE, LENGTH, MASS, POWER, SPEED
from tracks.train import Effort, Train

KEYS = (
    spellings(
        "name",
        "rotating_mass_factor",
        "assumptions",
        "resistance",
        "traction",
        "regeneration",
        "friction",
        mass=MASS,
        adhesion_mass=MASS,
        length=LENGTH,
        max_speed=SPEED,
        max_acceleration=ACCELERATION,
        max_deceleration=ACCELERATION,
        auxiliary_power=POWER,
    )
    | service.KEYS
)
_ENTRIES = {key.name: key.name for key in KEYS.values() if key.unit} | {  # by Train's words for them
    "running resistance": "resistance",
    "traction_efficiency": "traction",
    "regeneration_efficiency": "regeneration",
}
_RESISTANCE_KEYS = spellings(r0=DAVIS[0], r1=DAVIS[1], r2=DAVIS[2])
_DRIVE_KEYS = spellings("curve", "efficiency", force=FORCE, power=POWER)
_POINT_KEYS = spellings(speed=SPEED, force=FORCE)


def read(document: dict[str, Any], name: str) -> Train:
    table = Table(document, KEYS)
    notes = table.get("assumptions", list[str]())
    with located("assumptions"):
        assumptions = [typed(note, str) for note in notes]
    if "rotating_mass_factor" not in table:
        assumptions.append("rotating_mass_factor: not given, so rotating parts add no inertia")

    with table.entry("resistance") as entry:
        resistance = Table(entry, _RESISTANCE_KEYS)
        r0, r1, r2 = (resistance.number(f"r{power}") for power in range(3))
    traction, traction_efficiency = _drive(table, "traction", assumptions)
    regeneration, regeneration_efficiency = Effort(force=0.0), 1.0
    if "regeneration" in table:
        regeneration, regeneration_efficiency = _drive(table, "regeneration", assumptions)
    if "friction" in table:
        with table.entry("friction") as entry:
            friction_force = Table(entry, spellings(force=FORCE)).number("force")
    else:
        friction_force = math.inf
        assumptions.append("friction_force: no [friction], so the friction brake's force has no limit")

    with table.blamed(_ENTRIES):
        return Train(
            name=table.get("name", name),
            mass=table.number("mass"),
            rotating_mass_factor=table.number("rotating_mass_factor", 1.0),
            davis=(r0, r1, r2),
            max_speed=table.number("max_speed"),
            traction=traction,
            regeneration=regeneration,
            friction_force=friction_force,
            adhesion_mass=table.number("adhesion_mass") if "adhesion_mass" in table else None,
            max_acceleration=table.number("max_acceleration", math.inf),
            max_deceleration=table.number("max_deceleration", math.inf),
            traction_efficiency=traction_efficiency,
            regeneration_efficiency=regeneration_efficiency,
            length=table.number("length", 0.0),
            auxiliary_power=table.number("auxiliary_power", 0.0),
            assumptions=tuple(assumptions),
            **service.read(table),
        )


def _drive(train: Table, key: str, assumptions: list[str]) -> tuple[Effort, float]:
    """The effort and the efficiency of traction or regeneration."""
    with train.entry(key) as entry:
        table = Table(entry, _DRIVE_KEYS)
        curve = []
        if "curve" in table:
            curve = table.rows("curve", _POINT_KEYS, lambda point: (point.number("speed"), point.number("force")))
        if not (curve or "force" in table or "power" in table):
            raise InputError("nothing limits the force; add force_kn, power_kw or a curve")
        if "efficiency" not in table:
            assumptions.append(f"{key}_efficiency: not in [{key}], so {key} has no losses")
        force, power = table.number("force", math.inf), table.number("power", math.inf)
        return Effort(force=force, power=power, curve=tuple(curve)), table.number("efficiency", 1.0)
