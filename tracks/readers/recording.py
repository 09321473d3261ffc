"""A recorded run, from a logger's table or a GPX track."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tracks.errors import InputError
from tracks.readers import cells, clocks, gpx
from tracks.readers.entries import located
from tracks.readers.grid import Grid
from tracks.readers.headers import Heading, role, split_header
from tracks.readers.heads import header_of
from tracks.readers.sources import load
from tracks.readers.table_units import DISTANCE, MILEAGE
from tracks.readers.tables import Row, Sheet
from tracks.readers.units import MINUTE, SPEED, TIME, Unit

Array = NDArray[np.float64]

FEWEST_ROWS = 5  # which is what it takes to tell an outlier
LONGEST = 2 * clocks.DAY  # s
SHUFFLED = 5  # sampling intervals by which a row may come late; a longer step back is a clock that was set
UNIX_MILLISECONDS = 1e11  # a count above this is of milliseconds: 1973 in those, and the year 5138 in seconds

_MILLISECOND, _DEGREE = Unit("ms", ("ms",), 1e-3), Unit("deg", ("°",), 1.0)
_KNOT = Unit("kt", ("knots",), 1852 / 3600)
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), TIME[0]),
    **dict.fromkeys(("ms", "millis", "milliseconds"), _MILLISECOND),
    **dict.fromkeys(("min", "minutes"), MINUTE),
}
_TIME_ENDS = ("", *_TIME_UNITS, *(f"in {unit}" for unit in _TIME_UNITS), "utc", "local", "hh mm ss", "iso")
_SLASHED = re.compile(r"([0-9]{1,2})[/-]([0-9]{1,2})[/-]([0-9]{4}|[0-9]{2}),? (.+)")


def _names(names: str, ends: Sequence[str] = ("",)) -> tuple[str, ...]:
    return tuple(f"{name} {end}".strip() for name in names.split(", ") for end in ends)


_TIMES = "time, t, time of day, clock, zeit, uhrzeit, temps, heure, tiempo, hora, tempo, ora, tijd, 时间"
_STAMPS = "timestamp, date time, utc, gps time, unix time, epoch, zeitstempel, horodatage"
_SPEEDS = "speed, v, velocity, train speed, wheel speed, geschwindigkeit, vitesse, velocidad, velocita, snelheid, 速度"
_POSITIONS = "position, pos, s, x, mileage, chainage, km, location, kilometrage, pk, posicion, posizione, positie, 里程"
_DISTANCES = "distance, dist, distance run, odometer, odo, weg, strecke, distanz, distancia, distanza, afstand, 距离"
_ANGLE_ENDS = ("", "deg", "degrees", "wgs84")

HEADINGS = {
    "time": Heading(_names(_TIMES, _TIME_ENDS), required=True),
    "elapsed": Heading((*_names("elapsed, elapsed time, seconds elapsed, run time", _TIME_ENDS), "seconds")),
    "timestamp": Heading(_names(_STAMPS, _TIME_ENDS)),
    "speed": Heading(_names(_SPEEDS), SPEED),
    "gps speed": Heading(_names("gps speed, gnss speed, ground speed, speed over ground, sog"), SPEED),
    "knots": Heading(_names("speed, gps speed, sog", ("knots", "kt", "kts"))),
    "position": Heading(_names(_POSITIONS), MILEAGE),
    "distance": Heading(_names(_DISTANCES), DISTANCE),
    "latitude": Heading(_names("lat, latitude, gps lat, gps latitude, breite, latitud, 纬度", _ANGLE_ENDS)),
    "longitude": Heading(_names("lon, longitude, lng, long, gps lon, gps longitude, longitud, 经度", _ANGLE_ENDS)),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """Rows in order of time, in SI and degrees. What a row does not give is NaN.

    Attributes:
        time: Seconds from the first row.
        position: As the file has it: from any origin, and rising or falling.
    """

    time: Array
    speed: Array
    position: Array
    latitude: Array
    longitude: Array


def read_recording(
    path: str | Path, *, encoding: str | None = None, columns: Mapping[str, str] | None = None
) -> Recording:
    """Read time with speed, position or both. Unused columns are named in a warning; a fault raises `InputError`."""
    path = Path(path)
    with located(str(path)):
        content = (
            gpx.read_sheet(path, encoding) if gpx.holds_gpx(path) else load(path, encoding, HEADINGS, columns).content
        )
        if isinstance(content, dict):
            raise InputError("this is not a recording; give a table of time with speed or position, or a GPX track")
        table = _Table(content)
        recording = table.recording()
    for note in table.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return recording


class _Table:
    def __init__(self, sheet: Sheet) -> None:
        # A logger has many columns. Looking only for those that are there keeps "altitude" from passing for a slip.
        present = {role(header, HEADINGS) for header in header_of(sheet, HEADINGS)}
        self.grid = Grid(sheet, {key: heading for key, heading in HEADINGS.items() if key in present} or HEADINGS)
        self.notes: list[str] = []
        self._used: set[str] = set()

    def recording(self) -> Recording:
        grid = self.grid
        if len(grid.rows) < FEWEST_ROWS:
            raise InputError(f"a recording needs at least {FEWEST_ROWS} rows, and this has {len(grid.rows)}")
        clock = self._first("elapsed", "timestamp", "time")
        speed, position = self._first("speed", "gps speed", "knots"), self._first("distance", "position")
        on_earth = not position and all(map(self._filled, ("latitude", "longitude")))
        if not clock:
            raise InputError("there is no column for the time; head one 'time (s)', or 'time' for clock times")
        if not (speed or position or on_earth):
            raise InputError(
                "there is no column with a speed or a position; head one 'speed (km/h)' or 'position (m)', "
                "or two 'latitude' and 'longitude'"
            )
        angles = [self._angles(key if on_earth else None, most) for key, most in (("latitude", 90), ("longitude", 360))]
        speeds = self._figures(speed, _KNOT if speed == "knots" else None)
        rows = np.column_stack([self._times(clock), speeds, self._figures(position), *angles])
        rows[(rows[:, 3] == 0) & (rows[:, 4] == 0), 3:] = math.nan  # a receiver's way to say that it has no fix
        time, speeds, positions, latitude, longitude = self._in_order(rows, clock).T
        unused = [column.header for key, column in grid.columns.items() if key not in self._used]
        unused += grid.unread().values()
        if unused:
            self.notes.append(f"these columns were not used: {', '.join(f'{name!r:.40}' for name in unused)}")
        return Recording(time=time - time[0], speed=speeds, position=positions, latitude=latitude, longitude=longitude)

    def _filled(self, key: str) -> list[cells.Cell]:
        return [cell for row in self.grid.rows if not cells.is_blank(cell := self.grid.raw(row, key))]

    def _first(self, *keys: str) -> str | None:
        """Of columns that give the same thing, the fullest."""
        key = max(keys, key=lambda key: len(self._filled(key)))
        return key if self._filled(key) else None

    def _figures(self, key: str | None, unit: Unit | None = None) -> Array:
        grid, values = self.grid, np.full(len(self.grid.rows), math.nan)
        if key is None:
            return values
        self._used.add(key)
        own = cells.Numbers(self._filled(key), comma_separated=grid.delimiter == ",") if unit else None
        for index, row in enumerate(grid.rows):
            if cells.is_blank(cell := grid.raw(row, key)):
                continue
            if own and unit:
                with grid.at(row, key):
                    values[index] = own.read(cell, unit)
            else:
                values[index] = grid.number(row, key)
        return values

    def _angles(self, key: str | None, most: float) -> Array:
        values = self._figures(key, _DEGREE)
        self._refuse(np.abs(values) > most, key, f"it is beyond ±{most}°; write decimal degrees, such as 47.37691")
        return values

    def _refuse(self, faulty: NDArray[np.bool_], key: str | None, message: str) -> None:
        if faulty.any():
            with self.grid.at(self.grid.rows[int(faulty.argmax())], key):
                raise InputError(message)

    def _times(self, key: str) -> Array:
        blank = np.array([cells.is_blank(self.grid.raw(row, key)) for row in self.grid.rows])
        self._refuse(blank, key, "the cell is blank; write a time, or delete the row")
        first, header = self._filled(key)[0], self.grid.columns[key].header
        if isinstance(first, cells.Unreadable) or ":" in str(first):
            self._used.add(key)
            return self._clock_times(key)
        if unit := next((_TIME_UNITS[word] for word in split_header(header)[0] if word in _TIME_UNITS), None):
            return self._figures(key, unit)
        counts = self._figures(key, TIME[0])
        name, factor = "seconds", 1.0
        if counts[0] > UNIX_MILLISECONDS:
            name, factor = "milliseconds", _MILLISECOND.factor
        elif np.ptp(counts) < LONGEST / clocks.DAY:  # no run takes so few seconds
            name, factor = "days, as a spreadsheet counts them", clocks.DAY
        self.notes.append(f"the column {header!r} has no unit, and was read as {name}")
        return counts * factor

    def _clock_times(self, key: str) -> Array:
        """Whether 01/02 has the day or the month first is told by which makes the recording shorter."""
        first = self._filled(key)[0]
        if isinstance(first, str) and first.count(":") == 1:
            with self.grid.at(self.grid.rows[0], key):
                raise InputError(f"found {first!r:.40}, whose unit is in doubt; write hours, minutes and seconds")
        readings = []
        if isinstance(first, str) and _SLASHED.fullmatch(first):
            with suppress(InputError):
                readings.append(self._clock_reading(key, day_first=False))
        try:
            readings.append(self._clock_reading(key, day_first=True))
        except InputError:
            if not readings:
                raise
        return min(readings, key=np.ptp)

    def _clock_reading(self, key: str, *, day_first: bool) -> Array:
        times = [self._clock_time(row, key, day_first) for row in self.grid.rows]
        other = np.array([time.form != times[0].form for time in times])
        self._refuse(other, key, f"the first row has {times[0].form}; write every time in that way")
        seconds = np.array([time.seconds - time.zone for time in times])
        return np.unwrap(seconds, period=clocks.DAY) if times[0].form == "a time of day" else seconds

    def _clock_time(self, row: Row, key: str, day_first: bool) -> clocks.Time:
        cell = self.grid.raw(row, key)
        with self.grid.at(row, key):
            if not (isinstance(cell, str) and (found := _SLASHED.fullmatch(cell))):
                return clocks.time_of_day(re.sub(r" ?(UTC|GMT)$", "Z", cell) if isinstance(cell, str) else cell)
            day, month = (found[1], found[2]) if day_first else (found[2], found[1])
            midnight = clocks.time_of_day(f"20{found[3][-2:]}-{month}-{day} 00:00")
            return midnight._replace(seconds=midnight.seconds + clocks.time_of_day(found[4]).seconds)

    def _in_order(self, rows: Array, key: str) -> Array:
        """Without repeats, and the right way round if the newest row came first."""
        kept = np.sort(np.unique(np.nan_to_num(rows, nan=math.inf), axis=0, return_index=True)[1])
        steps = np.diff(rows[kept, 0])
        if not steps.any():
            raise InputError("every row has the same time; check the column of times")
        usual = float(np.median(steps[steps != 0])) or 1.0
        faulty = np.zeros(len(rows), dtype=bool)
        faulty[kept[1:]] = steps / usual < -SHUFFLED
        self._refuse(faulty, key, "the time goes back here; correct it, or give each run a file of its own")
        faulty[kept] = np.abs(rows[kept, 0] - rows[0, 0]) > LONGEST
        self._refuse(faulty, key, "it is over two days from the first row; check the time and its unit")
        return rows[kept[np.argsort(rows[kept, 0], kind="stable")]]
