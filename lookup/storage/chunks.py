"""HDF5's shuffle and deflate filters, applied here because ISA-L is five times as fast as HDF5's own zlib."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from lookup.tables import Array

LEVEL = 1


class Seal(NamedTuple):
    """What the file's digest covers of a dataset."""

    dtype: str
    length: int
    chunk: int
    crc: int  # of its packed chunks, end to end


def pack(pieces: Sequence[Array]) -> bytes:
    """Pieces of one type, as one chunk."""
    width = pieces[0].itemsize
    planes = np.empty((width, sum(map(len, pieces))), np.uint8)
    np.concatenate([piece.view(np.uint8).reshape(-1, width).T for piece in pieces], axis=1, out=planes)
    return isal_zlib.compress(planes.data, LEVEL)


def unpack(packed: memoryview, dtype: np.dtype[Any], count: int) -> Array:
    """No more is inflated than `count` values need, whatever the bytes hold."""
    try:
        planes = isal_zlib.decompressobj().decompress(packed, count * dtype.itemsize)
    except isal_zlib.error as error:  # type: ignore[misc]  # its stub calls the class an instance
        raise ValueError(str(error)) from None
    return np.stack(list(np.frombuffer(planes, np.uint8).reshape(dtype.itemsize, count)), axis=1).view(dtype).ravel()


def digest(seals: Mapping[str, Seal]) -> str:
    lines = (" ".join(map(str, (name, *seals[name]))) + "\n" for name in sorted(seals))
    return hashlib.sha256("".join(lines).encode()).hexdigest()
