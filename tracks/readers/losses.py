"""Tables of a drive's losses, in railmpc's TOML and in TTOBench's JSON."""

from __future__ import annotations

from tracks.errors import InputError
from tracks.losses import Losses
from tracks.readers.entries import Table, located, number, spellings
from tracks.readers.ttobench import rows
from tracks.readers.units import PERCENT, POWER, SPEED
from tracks.train import KMH

_KEYS = spellings("rows", load=PERCENT)
_ROW_KEYS = spellings(speed=SPEED, loss=POWER)


def from_toml(entry: object) -> Losses:
    """A list of loads, and a row for each speed with the loss at each of them."""
    table = Table(entry, _KEYS)
    loads = table.numbers("load")

    def read(row: Table) -> tuple[float, list[float]]:
        watts = row.numbers("loss")
        if len(watts) != len(loads):
            with row.entry("loss"):
                raise InputError(f"found {len(watts)} losses; give one for each of the {len(loads)} loads")
        return row.number("speed"), watts

    found = table.rows("rows", _ROW_KEYS, read)
    if not found:
        raise InputError("rows: the list is empty; give the losses at one speed or more")
    speeds, columns = zip(*found, strict=True)
    return Losses(loads=tuple(loads), speeds=speeds, watts=tuple(zip(*columns, strict=True)))


def from_ttobench(entry: object) -> Losses:
    """Rows of load, speed and loss, in any order, which must cover every load at every speed."""
    watts: dict[tuple[float, float], float] = {}
    for place, cells in rows(entry, {"load": PERCENT, "velocity": SPEED, "losses": POWER}):
        with located(place):
            load, speed, loss = (number(*cell) for cell in cells)
            if (load, speed) in watts:
                raise InputError(f"{_point(load, speed)} is given twice; keep one")
            watts[load, speed] = loss
    loads, speeds = (tuple(sorted({point[axis] for point in watts})) for axis in (0, 1))
    if gap := next(((load, speed) for load in loads for speed in speeds if (load, speed) not in watts), None):
        raise InputError(f"no row gives {_point(*gap)}; give every load at every speed")
    return Losses(loads=loads, speeds=speeds, watts=tuple(tuple(watts[n, v] for v in speeds) for n in loads))


def _point(load: float, speed: float) -> str:
    return f"the loss at {100 * load:g} % and {speed / KMH:g} km/h"
