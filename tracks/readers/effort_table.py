"""An effort curve in a table of its own, which a train's TOML names."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from tracks.errors import InputError
from tracks.readers.cells import is_blank
from tracks.readers.entries import located
from tracks.readers.grid import Grid
from tracks.readers.headers import heading, role
from tracks.readers.heads import header_of
from tracks.readers.sources import load
from tracks.readers.table_route.columns import LIMIT, POSITION
from tracks.readers.table_units import EFFORT
from tracks.readers.tables import Sheet

_COLUMNS = {  # that may give each part's curve, best first
    "traction": ("traction", "force"),
    "regeneration": ("regeneration", "braking", "force"),
    "friction": ("friction", "braking", "force"),
}
HEADINGS = {"speed": LIMIT._replace(names=("speed", "v", *LIMIT.names))} | {
    key: heading(key, EFFORT) for key in (*_COLUMNS, "braking", "force")
}
_OR_ROUTE = HEADINGS | {"position": POSITION}


def is_effort(sheets: Sequence[Sheet]) -> bool:
    """Whether these tables have speeds and forces, and no positions."""
    keys = {role(header, _OR_ROUTE) for sheet in sheets for header in header_of(sheet, _OR_ROUTE)}
    return "position" not in keys and len(keys - {None}) > 1


def read_curve(path: Path, part: str, encoding: str | None) -> tuple[tuple[float, float], ...]:
    """Speeds and forces in SI. A brake's forces may all be negative."""
    keys = _COLUMNS[part]
    with located(str(path)):
        forces = HEADINGS[part]._replace(
            required=True, others=frozenset().union(*(HEADINGS[key].others for key in keys))
        )
        sheet = load(path, encoding, {"speed": HEADINGS["speed"], part: forces}).content
        if not isinstance(sheet, Sheet):
            raise InputError("this is not a table; give one with a column of speeds and one of forces")
        grid = Grid(sheet, HEADINGS, strict=False)
        if (key := next((key for key in keys if key in grid.columns), None)) is None:
            raise InputError(f"there is no column for the {part}; add one headed {HEADINGS[part].example}")
        rows = [row for row in grid.without_remarks() if not is_blank(grid.raw(row, key))]
        points = [
            (grid.number(row, "speed", signed=False), grid.number(row, key, signed=part != "traction")) for row in rows
        ]
        if not points or min(force for _, force in points) < 0 < max(force for _, force in points):
            raise InputError(f"the column {grid.columns[key].header!r} needs forces, all with one sign")
        grid.warn_unread(list(grid.unread().values()))
        return tuple((speed, abs(force)) for speed, force in points)
