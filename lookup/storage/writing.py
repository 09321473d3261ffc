"""Writing laws as they come."""

from __future__ import annotations

import json
from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache
from itertools import chain, islice
from typing import Any, BinaryIO

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t
from isal import isal_zlib

from lookup.law import Law, data_of
from lookup.storage import chunks
from lookup.storage.layout import FORMAT, LEG_FIELDS, NUMBERS, VERSION, array_units, groups
from lookup.tables import Array, LawData

CHUNK = 1 << 15  # values; opening a leg unpacks less than two chunks of a dataset that it does not need


def write_laws(stream: BinaryIO, laws: Iterable[Law]) -> None:
    """Of the laws so far, only a chunk of each dataset is kept in memory. The same laws give the same bytes."""
    remaining = iter(laws)
    if (first := next(remaining, None)) is None:
        raise ValueError("a law file needs at least one leg")
    method, source = first.method, data_of(first).source
    # This version of HDF5's layout checksums its own metadata.
    with h5py.File(stream, "w", libver=("v110", "v110")) as file, ThreadPoolExecutor(1) as helper:
        rows: dict[str, _Row] = {}
        legs = []
        for law in chain([first], remaining):
            if data_of(law).source is not source and data_of(law).source != source:
                raise ValueError("the legs of one file must come from the same route, train and options")
            _flush(file, rows.values(), helper, last=False)
            legs.append(_add_leg(rows, data_of(law), method))
        units = {group: array_units(kind) for group, (_, kind) in groups(method).items()}
        for name, document in (("header", {"method": method, "units": units, "legs": legs}), ("source", source)):
            rows[name] = _Row(name, "JSON text, in SI", np.dtype(np.uint8))
            rows[name].add(np.frombuffer(json.dumps(document, allow_nan=False).encode(), np.uint8))
        _flush(file, rows.values(), helper, last=True)
        _label(file.id, b"format", np.bytes_(FORMAT))
        _label(file.id, b"format_version", np.int64(VERSION))
        _label(file.id, b"sha256", np.bytes_(chunks.digest({name: row.seal() for name, row in rows.items()})))


class _Row:
    """A dataset: arrays end to end."""

    def __init__(self, name: str, unit: str, dtype: np.dtype[Any]) -> None:
        self._name, self._unit, self._dtype = name, unit, dtype
        self._length = self._written = self._crc = 0
        self._waiting: list[list[Array]] = []  # the pieces of each chunk
        self._dataset: Any = None

    def add(self, values: Array) -> int:
        """Returns where the values start."""
        start, rest = self._length, values.ravel()
        while len(rest):
            if (room := CHUNK - self._length % CHUNK) == CHUNK:
                self._waiting.append([])
            self._waiting[-1].append(piece := rest[:room])
            self._length, rest = self._length + len(piece), rest[room:]
        return start

    def take(self, last: bool) -> list[list[Array]]:
        """The chunks that are full, and at the last the rest too."""
        filled = self._length % CHUNK
        if last and filled and self._length > CHUNK:
            self._waiting[-1].append(np.zeros(CHUNK - filled, self._dtype))
        count = len(self._waiting) - (bool(filled) and not last)
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        return taken

    def write(self, file: h5py.File, packed: Iterable[bytes], last: bool) -> None:
        if self._dataset is None:
            self._dataset = self._create(file, self._length if last else h5s.UNLIMITED)
        else:
            self._dataset.set_extent((self._length,))
        for chunk in packed:
            self._dataset.write_direct_chunk((self._written,), chunk)
            self._written, self._crc = self._written + CHUNK, isal_zlib.crc32(chunk, self._crc)

    def seal(self) -> chunks.Seal:
        return chunks.Seal(self._dtype.str, self._length, min(self._length, CHUNK), self._crc)

    def _create(self, file: h5py.File, most: int) -> Any:
        """By h5py's low-level calls, which take a third of the time of its usual ones."""
        storage = h5p.create(h5p.DATASET_CREATE)
        storage.set_chunk((min(self._length, CHUNK),))
        storage.set_shuffle()
        storage.set_deflate(chunks.LEVEL)
        storage.set_obj_track_times(False)
        space = h5s.create_simple((self._length,), (most,))
        dataset = h5d.create(file.id, self._name.encode(), h5t.py_create(self._dtype), space, storage)
        _label(dataset, b"unit", np.bytes_(self._unit))
        return dataset


def _add_leg(rows: dict[str, _Row], leg: LawData, method: str) -> dict[str, Any]:
    """Returns the leg's part of the header."""
    header = {name: getattr(leg, name) for name in LEG_FIELDS}
    for group, (attribute, kind) in groups(method).items():
        fields = header[group] = dict(vars(getattr(leg, attribute)))
        for name in array_units(kind):
            values = fields[name]
            dataset, offset = _name_of(values.dtype), 0
            if values.size:
                if dataset not in rows:
                    rows[dataset] = _Row(dataset, "by array, in the header's units", np.dtype(dataset))
                offset = rows[dataset].add(values.astype(dataset, copy=False))
            fields[name] = {"dataset": dataset, "offset": offset, "shape": values.shape}
    return header


@cache
def _name_of(dtype: np.dtype[Any]) -> str:
    if dtype.name not in NUMBERS:
        raise ValueError(f"a law file holds no arrays of {dtype}")
    return dtype.name


def _flush(file: h5py.File, rows: Iterable[_Row], helper: Executor, last: bool) -> None:
    """The helper and this thread each pack the next chunk until none is left, so neither waits long for the other."""
    ready = [(row, taken) for row in rows if (taken := row.take(last))]
    waiting = list(enumerate(pieces for _, taken in ready for pieces in taken))
    turns, packed = iter(waiting), [b""] * len(waiting)

    def pack() -> None:
        for index, pieces in turns:
            packed[index] = chunks.pack(pieces)

    helping = helper.submit(pack) if len(waiting) > 1 else None
    pack()
    if helping:
        helping.result()
    in_order = iter(packed)
    for row, taken in ready:
        row.write(file, islice(in_order, len(taken)), last)


def _label(owner: Any, name: bytes, value: np.generic) -> None:
    kind = h5t.py_create(value.dtype)
    attribute = h5a.create(owner, name, kind, h5s.create(h5s.SCALAR))
    attribute.write(np.asarray(value), kind)
    attribute.close()
