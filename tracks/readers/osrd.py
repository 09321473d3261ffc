"""Trains in OSRD's RailJSON, which is SI throughout. Its keys change often, so unknown ones are noted, not refused."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from tracks.errors import InputError
from tracks.readers.entries import Table, located, spellings, typed
from tracks.readers.lacking import NO_ENERGY, NO_FRICTION
from tracks.readers.railtoolkit.catalogue import listed
from tracks.readers.ttobench import NO_ETCS
from tracks.train import Effort, Train

_FIGURES = ("mass", "length", "max_speed", "inertia_coefficient", "rolling_resistance", "effort_curves")
_BRAKES = ("const_gamma", "gamma")
_ETCS = "etcs_brake_params"
_UNUSED = (  # but a reader of the file might expect them to count
    "comfort_acceleration",
    "startup_acceleration",
    "startup_time",
    "energy_sources",
    "power_restrictions",
    "electrical_power_startup_time",
    "raise_pantograph_time",
)
_LABELS = ("railjson_version", "version", "id", "locked", "metadata", "liveries", "loading_gauge", "base_power_class")
_LABELS_OF_USE = ("supported_signaling_systems", "primary_category", "other_categories")
KEYS = spellings("name", *_FIGURES, *_BRAKES, _ETCS, *_UNUSED, *_LABELS, *_LABELS_OF_USE)
_ENTRIES = {"rotating_mass_factor": "inertia_coefficient"}  # by Train's words for them


class _Reading:
    """Gathers the keys that are not known, at any depth."""

    def __init__(self) -> None:
        self.unknown: list[str] = []

    def table(self, entry: object, *keys: str) -> Table:
        """The known entries. OSRD writes null for one that it lacks."""
        given = {key: value for key, value in typed(entry, dict).items() if value is not None}
        self.unknown += [key for key in given if key not in keys]
        return Table({key: value for key, value in given.items() if key in keys}, spellings(*keys))


def read(document: dict[str, Any], name: str, choice: str | None = None) -> Train:
    """`choice` names one of the effort curves' modes, in place of the default."""
    reading = _Reading()
    table = reading.table(document, *KEYS)
    mass, factor, length = (table.number(key) for key in ("mass", "inertia_coefficient", "length"))
    with table.entry("rolling_resistance") as entry:
        resistance = reading.table(entry, "type", "A", "B", "C")
        _type(resistance, "davis")
        davis = resistance.number("A"), resistance.number("B"), resistance.number("C")
    with table.entry("effort_curves") as entry:
        traction, notes = _traction(reading, entry, choice)
    gamma, is_net = _braking(reading, table)
    notes += [*([NO_FRICTION] if is_net else []), *NO_ENERGY, *_left_out(document, reading.unknown)]
    with table.blamed(_ENTRIES | {"max_deceleration": next(key for key in _BRAKES if key in table)}):
        return Train(
            name=table.get("name", name),
            mass=mass,
            rotating_mass_factor=factor,
            davis=davis,
            max_speed=table.number("max_speed"),
            traction=traction,
            max_deceleration=gamma if is_net else math.inf,
            friction_force=math.inf if is_net else gamma * mass * factor,
            length=length,
            mass_model="spread" if length else "point",
            assumptions=tuple(notes),
        )


def _type(table: Table, *known: str) -> str:
    """The entry `type`, which is the first of `known` if it is left out."""
    if (found := table.get("type", known[0])) not in known:
        raise InputError(f"type: found {found!r:.40}; use {' or '.join(map(repr, known))}")
    return found


def _braking(reading: _Reading, table: Table) -> tuple[float, bool]:
    """A deceleration, and whether it is the train's on any slope, or else only the brake's own share."""
    if "gamma" not in table:
        return table.number("const_gamma"), True
    if "const_gamma" in table:
        raise InputError("'const_gamma' and 'gamma' give the same quantity twice; keep one")
    with table.entry("gamma") as entry:
        gamma = reading.table(entry, "type", "value")
        return gamma.number("value"), _type(gamma, "CONST", "MAX") == "CONST"


def _traction(reading: _Reading, entry: object, choice: str | None) -> tuple[Effort, list[str]]:
    """A mode's default curve, and notes of the curves that were passed over."""
    table = reading.table(entry, "default_mode", "modes")
    with table.entry("modes") as value:
        if not (modes := typed(value, dict)):
            raise InputError("there is none; add one, with a default_curve")
    if choice is None:
        with table.entry("default_mode") as value:
            choice = typed(value, str)
    if choice not in modes:
        raise InputError(f"there is no mode {choice!r:.40}; use one of {listed(modes)}")
    with located(f"modes: {choice:.40}"):
        mode = reading.table(modes[choice], "default_curve", "curves", "is_electric")
        with mode.entry("default_curve") as value:
            effort = _curve(reading.table(value, "speeds", "max_efforts"))
        conditional = len(mode.get("curves", list[Any]()))
    notes = []
    if others := [other for other in modes if other != choice]:
        notes.append(f"traction: of mode {choice!r}; for {listed(others)}, put # and the mode after the file's name")
    if conditional:
        notes.append(f"traction: the default curve, and none of the {conditional} for a comfort setting or a supply")
    return effort, notes


def _curve(table: Table) -> Effort:
    speeds, forces = table.numbers("speeds"), table.numbers("max_efforts")
    if not speeds or len(speeds) != len(forces):
        raise InputError(f"found {len(speeds)} speeds and {len(forces)} max_efforts; give as many of each, 1 or more")
    return Effort(curve=tuple(zip(speeds, forces, strict=True)))


def _left_out(document: dict[str, Any], unknown: list[str]) -> Iterator[str]:
    if document.get(_ETCS):
        yield NO_ETCS.format(_ETCS)
    if unused := [key for key in _UNUSED if document.get(key)]:
        yield f"not used: {listed(unused)}"
    if unknown:
        yield f"not known, and so not used: {listed(dict.fromkeys(unknown))}"
