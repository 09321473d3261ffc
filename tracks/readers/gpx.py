"""A GPX track as a table of its points. No DTD or entity is read."""

from __future__ import annotations

from pathlib import Path

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from tracks.errors import InputError
from tracks.readers.files import decode, read_bytes
from tracks.readers.limits import MAX_ROWS, check_count
from tracks.readers.tables import Row, Sheet

_HEADERS = {"time": "time", "lat": "latitude", "lon": "longitude", "speed": "speed (m/s)"}


def holds_gpx(path: Path) -> bool:
    return path.suffix.lower() == ".gpx"


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    """A row for each point, numbered from 1, and a column for each thing that any point gives."""
    try:
        root = fromstring(decode(read_bytes(path), encoding).content.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("it declares a DTD or entities, which GPX does not have; remove them") from None
    except ParseError as error:
        raise InputError(f"it is not well-formed XML ({error}); export the track again") from None
    points = [
        {part.tag.rpartition("}")[2]: text for part in point.iter() if (text := (part.text or "").strip())}
        | point.attrib
        for point in root.iterfind("{*}trk/{*}trkseg/{*}trkpt")
    ]
    if not points:
        raise InputError("it has no track points; export the recorded track, not a route or waypoints")
    check_count(len(points), MAX_ROWS, "points")
    tags = list(dict.fromkeys(tag for point in points for tag in point))
    check_count(len(tags), 50, "kinds of figure in its points")
    rows = [Row(number, [point.get(tag, "") for tag in tags]) for number, point in enumerate(points, 1)]
    return Sheet([Row(0, [_HEADERS.get(tag, tag) for tag in tags]), *rows], name="track points")
