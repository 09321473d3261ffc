"""What became of each job."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from railmpc.spreadsheet import write_table
from railmpc.supplements import Basis
from railmpc.units import KWH


@dataclass(frozen=True, kw_only=True, slots=True)
class JobResult:
    """One job of a batch. Figures are SI sums over its legs, and None if it failed or they need a trip time."""

    file: Path
    route: str
    train: str
    options: str
    status: Literal["compiled", "up to date", "failed"]
    legs: int | None = None
    length: float | None = None
    all_out_time: float | None = None
    trip_time: float | None = None
    energy: float | None = None
    size: int | None = None  # bytes
    compile_time: float | None = None
    message: str = ""  # why it failed, or the compiler's warnings
    supplement_on: Basis | None = None  # None if the job has no supplement


def row(result: JobResult) -> dict[str, Any]:
    return {
        "file": result.file.name,
        "route": result.route,
        "train": result.train,
        "options": result.options,
        "status": result.status,
        "legs": result.legs,
        "length_m": result.length,
        "all_out_time_s": result.all_out_time,
        "trip_time_s": result.trip_time,
        "planned_energy_kwh": None if result.energy is None else result.energy / KWH,
        "size_bytes": result.size,
        "compile_time_s": result.compile_time,
        "message": result.message,
        "supplement_on": result.supplement_on,
    }


_HEADER = list(row(JobResult(file=Path(), route="", train="", options="", status="failed")))


def write_summary(path: Path, results: Iterable[JobResult]) -> None:
    write_table(path, _HEADER, (row(result).values() for result in results))


def is_summary(path: Path) -> bool:
    with path.open("rb") as file:
        return ",".join(_HEADER[:5]).encode() in file.readline(200)
