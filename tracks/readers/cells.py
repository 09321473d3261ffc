"""From a table's cell to a number, a yes or no, or a name."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers import notations
from tracks.readers.entries import number
from tracks.readers.headers import split_header, split_time
from tracks.readers.table_units import MILEAGE, MILES_CHAINS, ONE_IN, POUND
from tracks.readers.units import FORCE, MINUTE, TIME, Unit
from tracks.readers.vocabulary import cell_words, plain


class Unreadable(NamedTuple):
    """A workbook's cell that holds no usable value. It is a fault only in a column that is read."""

    fault: str
    clock: str = ""  # a date or a time as text, for the columns that take one


Cell = str | float | Unreadable

_FLAGS = dict.fromkeys(cell_words("yes"), True) | dict.fromkeys(cell_words("no"), False)
_BLANKS = frozenset(("", "-", "--", "–", "—", "n/a", "na", "nan", "null", "none", "\\n"))
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0]+[!?]|#+)")
_TO_ASCII = str.maketrans("−–‐‑‒－０１２３４５６７８９．＋：", "------0123456789.+:")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,17}))?")  # which has only one reading
_DECIMAL = re.compile(r"-?[0-9]{1,15}([.,])[0-9]{1,17}")
_FIGURE = re.compile(r"(?!1 ?(?:in|:|/)(?: ?[nx])?\W*$)(?:[a-z]{0,2}km?\.? ?)?['+\-−–.,]{0,2} ?\d", re.I)
_IN_THOUSANDS = (*MILEAGE, *TIME, FORCE[1], POUND)  # no other quantity runs to thousands
_STEEPEST_RATIO = 10  # one in fewer is no railway's, so 2,500 is thousands
_FIGURE_AND_UNIT = re.compile(r"(.*[0-9]) ?([^0-9.,]*)")
_NOTATIONS = {
    mark: re.compile(
        rf"[-+]? ?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([ '’{other}])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]+)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


def trimmed(text: str) -> str:
    """Text without the spaces and invisible marks that pasting leaves around it."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f").strip()


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def is_figure(cell: Cell) -> bool:
    """Whether a cell begins as a number does, which a header does not."""
    return not isinstance(cell, str) or bool(_FIGURE.match(cell))


def is_plain_number(cell: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(cell))


def tidy(cell: str) -> str:
    return " ".join(cell.translate(_TO_ASCII).split()).removeprefix("'")


def own_unit(cell: Cell) -> Unit | None:
    """The unit that a cell gives itself, in words or by its notation."""
    if not isinstance(cell, str):
        return None
    first = cell.partition("=")[0]  # of the two sides of a jump
    words, unit = split_header(_split(first)[1])
    return notations.stated_unit(tidy(first)) or (None if words else unit)


def is_remark(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cell)


def text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise InputError(cell.fault)
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise InputError(f"found the spreadsheet error {cell:.20}; correct the cell")
    return unicodedata.normalize("NFC", cell)


def is_flag(cell: Cell) -> bool:
    return not isinstance(cell, Unreadable) and plain(cell if isinstance(cell, str) else text(cell)) in _FLAGS


def flag(cell: Cell) -> bool:
    word = plain(text(cell)).removesuffix(".0")
    if word not in _FLAGS:
        raise InputError(f"found {text(cell)!r:.40}; write yes or no")
    return _FLAGS[word]


class Numbers:
    """Reads one table's numbers, whose decimal mark is told by those that can be read in only one way."""

    def __init__(self, cells: Iterable[Cell], *, comma_separated: bool) -> None:
        self._comma_separated = comma_separated
        self._proofs: set[str] = set()  # the decimal marks in use
        for cell in dict.fromkeys(cells):
            if not isinstance(cell, str) or cell.isdigit() or self._has_proven_mark(cell):
                continue
            for side in cell.split("=", 1):
                if len(readings := _readings(_split(side)[0])) == 1:
                    self._proofs |= readings.keys()

    def _has_proven_mark(self, cell: str) -> bool:
        found = _DECIMAL.fullmatch(cell)
        return found is not None and found[1] in self._proofs

    def share(self, other: Numbers) -> None:
        """From now on each knows what the other's numbers show."""
        other._proofs |= self._proofs
        self._proofs = other._proofs

    def read(self, cell: Cell, unit: Unit, *, signed: bool = True, most: float = math.inf) -> float:
        """A number in SI. Of two readings, one above `most` does not count."""
        if unit != MILES_CHAINS and (isinstance(cell, float) or (isinstance(cell, str) and is_plain_number(cell))):
            value = number(float(cell), unit, signed=signed)
        elif self._is_settled(cell, unit):
            value = number(float(str(cell).replace(",", ".")), unit, signed=signed)
        elif unit in MILEAGE and (metres := notations.metres(tidy(text(cell)), unit)) is not None:
            value = number(metres, signed=signed)
        else:
            value = number(self._parse(text(cell), unit, most), unit, signed=signed)
        return round(value, 6) if unit in MILEAGE else value

    def _is_settled(self, cell: Cell, unit: Unit) -> bool:
        """Whether a cell is a bare decimal with the table's only mark. Most are, and need no more parsing."""
        settled = len(self._proofs) == 1 and unit not in (MILES_CHAINS, ONE_IN)
        return settled and isinstance(cell, str) and self._has_proven_mark(cell)

    def _parse(self, cell: str, unit: Unit, most: float) -> float:
        figure, symbol = _split(cell)
        readings = _readings(figure)
        timed = unit in (*TIME, MINUTE)
        if timed and ":" in cell:
            raise InputError(f"found {cell!r:.40}; write a number, or for clock times take the unit out of the header")
        words, stated = split_time(symbol) if timed else split_header(symbol)
        if not readings or words or (symbol and not stated):
            raise InputError(f"found {cell!r:.40}; write a number, and check that it was not turned into a date")
        if stated not in (None, unit):
            raise InputError(
                f"found {cell!r}, but the column is in {unit.symbols[-1]}; correct the header, the cell or its format"
            )
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        mark = "." if "." in figure else ","  # one mark and three digits, as in 1.310
        marks = self._proofs | ({"."} if self._comma_separated and mark == "." else set())
        if unit == ONE_IN:
            return readings[mark] if abs(readings[mark]) >= _STEEPEST_RATIO else max(readings.values(), key=abs)
        if unit not in _IN_THOUSANDS or marks == {mark} or 1e3 * abs(readings[mark]) * unit.factor > most:
            return readings[mark]
        if len(marks) == 1 and unit.factor <= 1:  # thousands of metres or seconds are usual; thousands of km are not
            return readings[marks.pop()]
        raise InputError(
            f"{figure!r} is ambiguous, as its {mark!r} may mark decimals or thousands; "
            f"write {figure}0 for the first or {figure.replace(mark, '')} for the second"
        )


def _split(cell: str) -> tuple[str, str]:
    """A cell's figure, and the unit after it."""
    found = len(short := tidy(cell)) < 80 and _FIGURE_AND_UNIT.fullmatch(short)
    return (found[1], found[2]) if found else ("", "")


def _readings(figure: str) -> dict[str, float]:
    """A figure's value under each decimal mark that it can have."""
    return {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", figure).replace(",", "."))
        for mark, notation in _NOTATIONS.items()
        if notation.fullmatch(figure)
    }
