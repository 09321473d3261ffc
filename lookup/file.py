"""The law file: versioned, self-describing HDF5. `docs/law-file.md` gives the format."""

from __future__ import annotations

import io
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from lookup.atomic import replacing
from lookup.law import Law, deferred
from lookup.storage import chunks, format1
from lookup.storage.layout import DOCUMENTS, FORMAT, LEG_FIELDS, NUMBERS, VERSION, array_units, groups
from lookup.storage.reading import PackedRow, content_of, safe_datasets
from lookup.storage.writing import write_laws
from lookup.tables import Array, LawData

AHEAD = 8  # laws made before the file is begun, so that a short compile which is killed leaves no part behind
Rows = Mapping[str, Array | PackedRow]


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
        save_laws(path, self.legs)


def save_laws(path: str | os.PathLike[str], laws: Iterable[Law]) -> None:
    """Write each law as it comes, so that they need not all be in memory."""
    remaining = iter(laws)
    first = list(islice(remaining, AHEAD))
    with replacing(path) as stream:
        write_laws(stream, chain(first, remaining))


def encode(compiled: CompiledRoute) -> bytes:
    """The file's bytes, which are the same for the same laws."""
    write_laws(buffer := io.BytesIO(), compiled.legs)
    return buffer.getvalue()


def load(path: str | os.PathLike[str]) -> CompiledRoute:
    """Read and check a whole law file. Each leg is unpacked on first use, even if the file is gone by then."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise LawFileError(f"{path}: not a file; give a law file that `railmpc compile` wrote")
        stream = Path(path).open("rb")  # noqa: SIM115 (closed below)
    except OSError as error:
        raise LawFileError(f"{path}: cannot read the law file: {error.strerror}") from None
    with stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            raise LawFileError(f"{path}: not a law file (it is not HDF5); make one with `railmpc compile`")
        with _refusing(path), h5py.File(stream, "r") as file:
            header, rows = _read_packed(file, stream, path) if _version(file, path) > 1 else _read_format1(file, path)
            source = cache(partial(_document, rows["source"]))
            return CompiledRoute(
                tuple(
                    deferred(
                        partial(_leg, path, header["method"], leg, rows, source),
                        header["method"],
                        **{name: leg[name] for name in LEG_FIELDS},
                    )
                    for leg in header["legs"]
                )
            )


@contextmanager
def _refusing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except LawFileError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError, AttributeError) as error:
        cause = " ".join(str(error).split())[:120]
        raise LawFileError(
            f"{path}: the law file is truncated or damaged ({cause}); copy or compile it again"
        ) from None


def _version(file: h5py.File, path: str | os.PathLike[str]) -> int:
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
    return version


def _read_packed(file: h5py.File, stream: BinaryIO, path: str | os.PathLike[str]) -> tuple[dict[str, Any], Rows]:
    names = [*DOCUMENTS, *(name for name in NUMBERS if file.id.links.exists(name.encode()))]
    datasets, content = safe_datasets(file, names), content_of(stream, file.id.get_filesize())
    rows = {name: PackedRow(name, dataset, content) for name, dataset in datasets.items()}
    _check(file, chunks.digest({name: row.seal for name, row in rows.items()}), path)
    return _document(rows["header"]), {name: np.zeros(0, name) for name in NUMBERS} | rows


def _read_format1(file: h5py.File, path: str | os.PathLike[str]) -> tuple[dict[str, Any], Rows]:
    header = _document(safe_datasets(file, DOCUMENTS)["header"][()])
    names = format1.dataset_names(header["method"])
    rows = {name: dataset[()] for name, dataset in safe_datasets(file, names).items()}
    _check(file, format1.digest(rows), path)
    format1.migrate(header, rows)
    return header, rows


def _check(file: h5py.File, digest: str, path: str | os.PathLike[str]) -> None:
    if not np.array_equal(file.attrs["sha256"], digest.encode()):
        raise ChecksumError(f"{path}: the law file is damaged (its checksum is wrong); copy or compile it again")


def _document(row: Array | PackedRow) -> Any:
    return json.loads(row[:].tobytes())


def _leg(
    path: str | os.PathLike[str], method: str, leg: Mapping[str, Any], rows: Rows, source: Callable[[], Any]
) -> LawData:
    with _refusing(path):  # a file that was made to pass the checksum
        tables = {}
        for group, (attribute, kind) in groups(method).items():
            values = dict(leg[group])
            for name in array_units(kind):
                dataset, offset, shape = (values[name][key] for key in ("dataset", "offset", "shape"))
                values[name] = rows[dataset][offset : offset + math.prod(shape)].reshape(shape)
            tables[attribute] = kind(**values)
        return LawData(**{name: leg[name] for name in LEG_FIELDS}, source=source(), **tables)
