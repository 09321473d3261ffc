"""Positions and gradients as railways write them: 12+345, 3m 40ch, 1 in 100."""

from __future__ import annotations

import re

from tracks.errors import InputError
from tracks.readers.table_units import CHAIN, FOOT, KILOMETRE, MILE, MILES_CHAINS, ONE_IN, YARD, Unit

_DECIMALS = r"(?:[.,][0-9]+)?"
_CHAINAGE = re.compile(rf"(?:[a-z]{{0,2}}km?\.? ?)?(-?)([0-9]+{_DECIMALS}) ?\+ ?([0-9]+)({_DECIMALS})", re.I)
_MILES = re.compile(rf"(-?)([0-9]+) ?m(?:i|iles?)?\.? ?([0-9]+{_DECIMALS}) ?(c|ch|chains?|y|yds?|yards?)\.?", re.I)
_MILES_CHAINS = re.compile(r"(-?)([0-9]+)(?:([.,:\- ])([0-9]{1,2}))?")
_EXPONENT = re.compile(rf"-?[0-9]+{_DECIMALS}e[-+]?[0-9]+", re.I)
RATIO = re.compile(r"([-+]?) ?1 ?(?:in|:|/) ?(.+)", re.I)
_CHAINS_A_MILE = 80


def stated_unit(text: str) -> Unit | None:
    """The unit of a column whose cells are written like this one, if the notation tells it."""
    if _CHAINAGE.fullmatch(text):
        return KILOMETRE
    return MILES_CHAINS if _MILES.fullmatch(text) else ONE_IN if RATIO.search(text) and text[:1] != "0" else None


def metres(text: str, unit: Unit) -> float | None:
    """A position in one of the notations, or None for a plain number."""
    if found := _CHAINAGE.fullmatch(text):
        sign, length = found[1], _chainage(text, found[2], found[3], found[4], unit)
    elif found := _MILES.fullmatch(text):
        sign, length = found[1], _miles(text, found[2], _float(found[3]), CHAIN if found[4][0] in "cC" else YARD)
    elif unit == MILES_CHAINS:
        if _EXPONENT.fullmatch(text):
            text = f"{_float(text):.15g}"
        if not (found := _MILES_CHAINS.fullmatch(text)):
            raise InputError(f"found {text!r:.40}; write miles and chains as 3.40 or 3m 40ch")
        chains = found[4] or "0"  # a spreadsheet shows 3.40 as 3.4
        sign, length = (
            found[1],
            _miles(text, found[2], int(chains.ljust(2, "0") if found[3] in (".", ",") else chains), CHAIN),
        )
    else:
        return None
    return round(-length if sign else length, 6)


def _chainage(text: str, whole: str, part: str, decimals: str, unit: Unit) -> float:
    """Kilometres plus metres, where the kilometres may have a decimal; or hundreds of feet plus feet."""
    rest = _float(part + decimals)
    if unit == FOOT and len(part) == 2:
        return (100 * _float(whole) + rest) * FOOT.factor
    if unit in (FOOT, YARD, CHAIN, MILE, MILES_CHAINS):
        raise InputError(f"found {text!r:.40}, but the column is in {unit.symbols[-1]}; correct the header or the cell")
    if whole.isdigit() and len(part) != 3 and (rest or (len(part) == 2 and float(whole))):
        raise InputError(
            f"{text!r:.40} is ambiguous; write three digits of metres after the +, as in 12+045, "
            "or for hundreds of feet head the column 'position (ft)'"
        )
    return 1e3 * _float(whole) + rest


def _miles(text: str, miles: str, count: float, part: Unit) -> float:
    if count * part.factor >= MILE.factor:
        raise InputError(f"found {text!r:.40}, but a mile has {_CHAINS_A_MILE} chains; head decimal miles '(miles)'")
    return _float(miles) * MILE.factor + count * part.factor


def _float(figure: str) -> float:
    return float(figure.replace(",", "."))
