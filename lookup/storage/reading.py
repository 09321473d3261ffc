"""Reading datasets from a file that may be damaged or hostile. What is wrong raises ValueError."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, BinaryIO

import h5py
import numpy as np
from isal import isal_zlib

from lookup.storage import chunks
from lookup.tables import Array

MAX_BYTES = 1 << 32  # of arrays, unpacked
MAX_PACKING = 1032  # the most bytes that gzip can unpack from one
MAX_CHUNK = 1 << 20  # values


class PackedRow:
    """A dataset's chunks as they are stored, which a slice unpacks."""

    def __init__(self, name: str, dataset: h5py.Dataset, content: memoryview) -> None:
        if not dataset.chunks:
            raise ValueError(f"{name} is not in chunks")
        self._dtype, self._chunk = dataset.dtype, dataset.chunks[0]
        found: list[Any] = []
        dataset.id.chunk_iter(found.append)
        if [chunk.chunk_offset[0] for chunk in found] != list(range(0, len(dataset), self._chunk)):
            raise ValueError(f"{name} lacks chunks")
        if sum(chunk.size for chunk in found) > len(content):
            raise ValueError(f"{name} has chunks that claim more than the file holds")
        self._packed = [content[chunk.byte_offset : chunk.byte_offset + chunk.size] for chunk in found]
        self._latest = -1, np.zeros(0)  # which the next leg starts in
        crc = 0
        for packed in self._packed:
            crc = isal_zlib.crc32(packed, crc)
        self.seal = chunks.Seal(self._dtype.str, len(dataset), self._chunk, crc)

    def __getitem__(self, part: slice) -> Array:
        start, stop, _ = part.indices(self.seal.length)
        values = np.empty(stop - start, self._dtype)
        for first in range(start - start % self._chunk, stop, self._chunk):
            low, high = max(start, first), min(stop, first + self._chunk)
            values[low - start : high - start] = self._unpacked(first // self._chunk)[low - first : high - first]
        return values

    def _unpacked(self, index: int) -> Array:
        if (latest := self._latest)[0] != index:
            latest = self._latest = index, chunks.unpack(self._packed[index], self._dtype, self._chunk)
        return latest[1]


def content_of(stream: BinaryIO, size: int) -> memoryview:
    if size > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES >> 30} GiB")
    content = np.empty(size, np.uint8).data  # numpy asks for large pages, which halves the time
    stream.seek(0)
    return content[: stream.readinto(content)]  # type: ignore[attr-defined]


def safe_datasets(file: h5py.File, names: Iterable[str]) -> dict[str, h5py.Dataset]:
    datasets = {name: _dataset(file, name) for name in names}
    if sum(dataset.nbytes for dataset in datasets.values()) > min(MAX_BYTES, MAX_PACKING * file.id.get_filesize()):
        raise ValueError(f"its arrays claim more than the file can hold, or more than {MAX_BYTES >> 30} GiB")
    return datasets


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
    if node.chunks and node.chunks[0] > max(MAX_CHUNK, len(node)):
        raise ValueError(f"{name} has chunks far longer than itself")
    return node
