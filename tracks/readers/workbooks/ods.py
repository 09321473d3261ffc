"""OpenDocument spreadsheets. Their libraries write out each repeated cell, of which a sheet may have a billion."""

from __future__ import annotations

import re
import zipfile
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from tracks.readers.cells import Cell
from tracks.readers.notations import stated_unit
from tracks.readers.tables import Sheet
from tracks.readers.workbooks.common import UNCALCULATED, Gatherer, cell_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "table", "text", "style")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": " ", f"{_TEXT}line-break": "\n"}


def read(archive: zipfile.ZipFile) -> list[Sheet]:
    from defusedxml.ElementTree import iterparse

    book, hidden, number = Gatherer(), set(), 1
    merged: list[tuple[int, int, int]] = []
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table-row":
                cells, repeats = _row(element, number, merged, book), _count(element, "number-rows-repeated")
                for repeat in range(repeats if cells else 0):
                    book.add_row(number + repeat, list(cells))
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                while merged:
                    book.merge(*merged.pop())
                book.end_sheet(element.get(f"{_TABLE}name", ""), hidden=element.get(f"{_TABLE}style-name") in hidden)
                number = 1
    return book.sheets


def _count(element: Element, attribute: str) -> int:
    if (count := int(element.get(_TABLE + attribute, 1))) < 1:
        raise ValueError(attribute)
    return count


def _row(row: Element, number: int, merged: list[tuple[int, int, int]], book: Gatherer) -> list[Cell]:
    """The cells up to the last that is filled. Those that are merged downwards are added to `merged`."""
    cells: list[Cell] = []
    place = 0
    for element in row:
        repeats = _count(element, "number-columns-repeated")
        if element.tag == f"{_TABLE}table-cell" and (cell := _cell(element)) != "":
            book.count(place - len(cells) + repeats - 1)
            cells += [""] * (place - len(cells)) + [cell] * repeats
            if (rows := _count(element, "number-rows-spanned")) > 1:
                merged.append((place, number, number + rows - 1))
        place += repeats
    return cells


def _cell(element: Element) -> Cell:
    kind, shown = element.get(f"{_OFFICE}value-type"), "\n".join(map(_text, element.findall(f"{_TEXT}p")))
    clock = "h:mm:ss" if shown.count(":") != 1 else "h:mm"
    if any(name.endswith("}value-type") and value == "error" for name, value in element.items()):
        return shown if shown.startswith("#") else "#VALUE!"
    if kind in ("float", "percentage", "currency"):
        value = float(element.attrib[f"{_OFFICE}value"])
        if "e" not in shown.lower() and stated_unit(shown):  # a format shows it as a chainage or a ratio
            return cell_of(value, "0+000" if "+" in shown else "1 in 0")
        return cell_of(value, "%" if kind == "percentage" else "General")
    if kind == "date":
        stamp = element.attrib[f"{_OFFICE}date-value"]
        return cell_of(datetime.fromisoformat(stamp), clock if "T" in stamp else "")
    if kind == "time" and (found := _DURATION.fullmatch(element.attrib[f"{_OFFICE}time-value"])):
        return cell_of(timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3])), clock)
    if kind == "boolean":
        return cell_of(element.attrib[f"{_OFFICE}boolean-value"] == "true", "")
    uncalculated = f"{_TABLE}formula" in element.attrib and kind is None and element.find(f"{_TEXT}p") is None
    return UNCALCULATED if uncalculated else cell_of(shown, "")


def _text(element: Element) -> str:
    return (element.text or "") + "".join(_SPACES.get(part.tag, _text(part)) + (part.tail or "") for part in element)
