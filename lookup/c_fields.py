"""A law as the fields of the C structures, for both the export and the extension."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lookup.extension import native
from lookup.tables import Array, DistanceTables, LawData, TimeTables, Track

VEHICLE = ("inertia", "r0", "r1", "r2", "friction", "max_acceleration", "max_deceleration", "speed_step", "length")


def fields_of(data: LawData) -> dict[str, Any]:
    """What the controller reads of a `railmpc_law`, nested as it is."""
    vehicle, track, all_out = data.vehicle, data.track, data.all_out
    knots, speeds = all_out.time.shape
    return {
        "length": float(track.position[-1]),
        "vehicle": {name: float(getattr(vehicle, name)) for name in VEHICLE}
        | {"samples": len(vehicle.traction), "traction": vehicle.traction, "regeneration": vehicle.regeneration}
        | {"friction_samples": len(vehicle.friction_curve), "friction_curve": vehicle.friction_curve},
        "track": _track(track),
        "all_out": {"knots": knots, "speeds": speeds} | vars(all_out) | {"position": _millimetres(all_out.position)},
        "tables": _time(data.tables) if isinstance(data.tables, TimeTables) else _distance(data.tables),
        "response": dict(vars(data.response)),
        "weak": dict(vars(data.weak)),
        "window_count": len(data.orders.windows),
        "windows": data.orders.windows,
    }


def native_tables(data: LawData) -> native.Tables:
    """Raises ValueError for tables that the controller could not index safely."""
    return native.Tables(dict(flattened(fields_of(data))))


def flattened(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray):  # a file may come from a machine of the other byte order
            yield prefix + name, np.ascontiguousarray(value, value.dtype.newbyteorder("="))
        else:
            yield prefix + name, value


def _millimetres(positions: Array) -> Array:
    """A position that no integer can hold becomes −1, which the extension refuses."""
    return np.rint(1000 * np.where(np.abs(positions) < 1e12, positions, -1e-3)).astype(np.int64)


def _track(track: Track) -> dict[str, Any]:
    with np.errstate(all="ignore"):  # for a damaged table, which the extension then refuses
        spans = np.diff(track.position)[:-1]
        height = np.append(0.0, np.cumsum(np.resize(track.grade, len(spans)) * spans))
    return {"cells": len(track.limit)} | vars(track) | {"position": _millimetres(track.position), "height": height}


def _distance(tables: DistanceTables) -> dict[str, Any]:
    """The controller does not need the energy to go."""
    fields: dict[str, Any] = {"response": float(tables.response), "zones": len(tables.zones), "zone": tables.zones}
    fields["next_plan"] = tables.next_plans
    curves = {name: _curve(tables, name) for name in ("traction", "regeneration", "friction")}
    curves["heavy"] = (tables.energy_position, tables.heavy_time, tables.heavy_delay)
    if len(tables.rung_loads):
        curves["rung"] = _curve(tables, "rung")
    fields |= {"rungs": len(tables.rung_loads), "rung_load": tables.rung_loads}
    for name, (position, time, speed) in curves.items():
        knots, plans = time.shape[-2:]
        arrays = {"position": _millimetres(position), "time": time, "speed": speed}
        fields[name] = {"knots": knots, "plans": plans} | arrays
    return fields


def _curve(tables: DistanceTables, name: str) -> tuple[Array, Array, Array]:
    return getattr(tables, f"{name}_position"), getattr(tables, f"{name}_time"), getattr(tables, f"{name}_speed")


def _time(tables: TimeTables) -> dict[str, Any]:
    stages, size = tables.cells.shape[:2]
    counts = {"stages": stages, "size": size, "segments": len(tables.segment_start)}
    return counts | vars(tables) | {"segment_start": _millimetres(tables.segment_start)}
