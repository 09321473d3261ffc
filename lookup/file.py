"""The law file: versioned, self-describing HDF5. `docs/law-file.md` gives the format."""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import h5py
import numpy as np

from lookup.atomic import write_atomically
from lookup.law import Law, data_of
from lookup.tables import AllOut, Array, DistanceTables, LawData, OrderTable, Response, TimeTables, Track, Vehicle, Weak

FORMAT = "railmpc law"
VERSION = 2
MAX_BYTES = 1 << 32  # of arrays, unpacked
MAX_PACKING = 1032  # the most bytes that gzip can unpack from one
CHUNK = 1 << 20  # values
COMMON: dict[str, type] = {
    "vehicle": Vehicle,
    "track": Track,
    "all_out": AllOut,
    "response": Response,
    "weak": Weak,
    "orders": OrderTable,
}
ORDERS = ("windows", "speeds", "restrictions")
SINCE_2 = {
    "vehicle/friction_curve": np.float32,
    **{f"weak/{name}": np.float32 for name in ("approach", "floor")},
    **{f"distance/{name}": np.float32 for name in ("heavy_time", "heavy_delay", "next_plans")},
    **{f"distance/rung_{name}": np.float32 for name in ("loads", "time", "speed")},
    **{f"distance/{name}": np.float64 for name in ("zones", "rung_position")},
    **{f"orders/{name}": np.float64 for name in ORDERS},
}
METHODS: dict[str, type] = {"distance": DistanceTables, "time": TimeTables}
LEG_FIELDS = ("index", "origin", "destination", "trip_time")


class LawFileError(ValueError):
    """A file that is missing, damaged, not a law, or of a newer format."""


class ChecksumError(LawFileError):
    """A law file that opens, but does not hold what was written."""


@dataclass(frozen=True)
class CompiledRoute:
    """The laws of a route's legs, in running order."""

    legs: tuple[Law, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a law file. An existing file is replaced only once the new one is whole."""
        write_atomically(path, encode(self))


def encode(compiled: CompiledRoute) -> bytes:
    """The file's bytes, which are the same for the same laws."""
    legs, method = [data_of(law) for law in compiled.legs], compiled.legs[0].method
    if any(leg.source != legs[0].source for leg in legs):
        raise ValueError("the legs of one file must come from the same route, train and options")
    headers = [{name: getattr(leg, name) for name in LEG_FIELDS} for leg in legs]
    datasets, units = {}, {}
    for group, (attribute, kind) in _groups(method).items():
        tables = [getattr(leg, attribute) for leg in legs]
        for header, table in zip(headers, tables, strict=True):
            header[group] = dict(vars(table))
        for name, unit in _array_units(kind).items():
            parts, offset = [getattr(table, name) for table in tables], 0
            for header, part in zip(headers, parts, strict=True):
                header[group][name] = {"offset": offset, "shape": part.shape}
                offset += part.size
            datasets[f"{group}/{name}"] = np.concatenate([part.ravel() for part in parts])
            units[f"{group}/{name}"] = unit
    for name, document in (("header", {"method": method, "legs": headers}), ("source", legs[0].source)):
        datasets[name] = np.frombuffer(json.dumps(document, allow_nan=False).encode(), dtype=np.uint8)
        units[name] = "JSON text, in SI"

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v110", "v110")) as file:  # this layout checksums its own metadata
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = VERSION
        file.attrs["sha256"] = np.bytes_(_digest(datasets))
        for name, values in datasets.items():
            packing = (
                {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
                if len(values)
                else {}
            )
            chunks = (min(len(values), CHUNK),) if len(values) else None
            dataset = file.create_dataset(name, data=values, chunks=chunks, track_times=False, **packing)
            dataset.attrs["unit"] = np.bytes_(units[name])
            dataset.id.close()  # now, because when it is flushed decides the layout
    return buffer.getvalue()


def load(path: str | os.PathLike[str]) -> CompiledRoute:
    """Read a law file whole. The laws stay usable after the file is closed or removed."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise LawFileError(f"{path}: not a file; give a law file that `railmpc compile` wrote")
        stream = Path(path).open("rb")  # noqa: SIM115 (closed below)
    except OSError as error:
        raise LawFileError(f"{path}: cannot read the law file: {error.strerror}") from None
    with stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            raise LawFileError(f"{path}: not a law file (it is not HDF5); make one with `railmpc compile`")
        try:
            with h5py.File(stream, "r") as file:
                return _decode(file, path)
        except LawFileError:
            raise
        except (
            OSError,
            LookupError,
            ValueError,
            TypeError,
            RuntimeError,
            OverflowError,
            AttributeError,
        ) as error:
            cause = " ".join(str(error).split())[:120]
            raise LawFileError(
                f"{path}: the law file is truncated or damaged ({cause}); copy or compile it again"
            ) from None


def _decode(file: h5py.File, path: str | os.PathLike[str]) -> CompiledRoute:
    if not np.array_equal(file.attrs.get("format", b""), FORMAT.encode()):
        raise LawFileError(f"{path}: an HDF5 file, but not a railmpc law; make one with `railmpc compile`")
    version = int(file.attrs["format_version"])
    if version > VERSION:
        raise LawFileError(
            f"{path}: law format version {version} is newer than version {VERSION}, the latest that this "
            "railmpc reads; upgrade railmpc or compile the law again"
        )
    if version < 1:
        raise ValueError(f"format version {version}")
    datasets = _read(file, ("header", "source"))
    header = json.loads(datasets["header"].tobytes())
    groups = _groups(header["method"])
    names = [f"{group}/{name}" for group, (_, kind) in groups.items() for name in _array_units(kind)]
    datasets |= _read(file, [name for name in names if version > 1 or name not in SINCE_2])
    if not np.array_equal(file.attrs["sha256"], _digest(datasets).encode()):
        raise ChecksumError(f"{path}: the law file is damaged (its checksum is wrong); copy or compile it again")

    if version == 1:
        _migrate(header, datasets)
    source, laws = json.loads(datasets["source"].tobytes()), []
    for leg in header["legs"]:
        tables = {}
        for group, (attribute, kind) in groups.items():
            values = dict(leg[group])
            for name in _array_units(kind):
                offset, shape = values[name]["offset"], values[name]["shape"]
                values[name] = datasets[f"{group}/{name}"][offset : offset + int(np.prod(shape))].reshape(shape)
            tables[attribute] = kind(**values)
        laws.append(Law(LawData(**{name: leg[name] for name in LEG_FIELDS}, source=source, **tables)))
    return CompiledRoute(tuple(laws))


def _migrate(header: dict[str, Any], datasets: dict[str, Array]) -> None:
    """From format 1, which has an ideal train, a response of 0.5 s, no orders, and no weak train to fall back on."""
    datasets |= {name: np.zeros(0, kind) for name, kind in SINCE_2.items()}
    length = json.loads(datasets["source"].tobytes())["train"]["length"]
    datasets |= {"weak/approach": datasets["track/approach"], "weak/floor": datasets["track/floor"]}
    for leg in header["legs"]:
        leg["vehicle"]["length"], leg["response"] = length, {}
        leg["vehicle"]["friction_curve"] = _empty(0)
        leg["orders"] = dict.fromkeys(("position", "speed", "time_to_go"), 0.0)
        leg["orders"] |= {name: _empty(0, 3) for name in ORDERS}
        leg["weak"] = dict.fromkeys(("traction", "braking", "planned_braking"), 1.0)
        leg["weak"] |= {name: leg["track"][name] for name in ("approach", "floor")}
        if tables := leg.get("distance"):
            no_plans = _empty(*tables["energy_position"]["shape"], 0)
            tables |= {"response": 0.5, "idle": 0.0, "heavy_time": no_plans, "heavy_delay": no_plans}
            tables |= {"zones": _empty(0, 2), "rung_time": _empty(0, 0, 0), "rung_speed": _empty(0, 0, 0)}
            tables |= dict.fromkeys(("next_plans", "rung_loads", "rung_position"), _empty(0))


def _empty(*shape: int) -> dict[str, Any]:
    return {"offset": 0, "shape": shape}


def _read(file: h5py.File, names: Iterable[str]) -> dict[str, Array]:
    datasets = {name: _dataset(file, name) for name in names}
    if sum(dataset.nbytes for dataset in datasets.values()) > min(MAX_BYTES, MAX_PACKING * file.id.get_filesize()):
        raise ValueError(f"its arrays claim more than the file can hold, or more than {MAX_BYTES >> 30} GiB")
    return {name: dataset[()] for name, dataset in datasets.items()}


def _dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """A dataset that is safe to read: HDF5 would otherwise open whatever other file it points to."""
    node = file
    for part in name.split("/"):
        if not isinstance(node, h5py.Group) or not isinstance(node.get(part, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is missing, or is a link")
        node = node[part]
    if not isinstance(node, h5py.Dataset) or node.dtype.kind not in "uif" or node.ndim != 1:
        raise ValueError(f"{name} is not a row of numbers")
    if node.is_virtual or node.external:
        raise ValueError(f"{name} is kept outside the file")
    if node.chunks and node.chunks[0] > max(CHUNK, len(node)):
        raise ValueError(f"{name} has chunks far longer than itself")
    return node


def _groups(method: str) -> dict[str, tuple[str, type]]:
    """For each HDF5 group, the attribute of `LawData` that it holds and that attribute's class."""
    return {name: (name, kind) for name, kind in COMMON.items()} | {method: ("tables", METHODS[method])}


@cache
def _array_units(kind: type) -> dict[str, str]:
    hints = get_type_hints(kind, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}


def _digest(datasets: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(datasets):
        values = datasets[name]
        digest.update(f"{name} {values.dtype.str} {len(values)}\n".encode())
        digest.update(values.tobytes())
    return digest.hexdigest()
