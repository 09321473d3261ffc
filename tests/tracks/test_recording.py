"""Recordings as loggers and receivers write them."""

import random
import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import railmpc
from tests.helpers import ideal_train, line
from tracks.errors import InputError
from tracks.readers.recording import read_recording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

START = datetime(2030, 1, 31, 23, 59, 57)
SPEEDS = [0, 1, 2.5, 4, 5, 5.5]  # m/s


def table(header, time, speed=lambda v: 3.6 * v, delimiter=","):
    rows = (f"{time(START + timedelta(seconds=s))}{delimiter}{speed(v)}" for s, v in enumerate(SPEEDS))
    return "\n".join([header, *rows]) + "\n"


def seconds(moment):
    return (moment - START).total_seconds()


def read(tmp_path, text, name="run.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_recording(tmp_path / name)


PLAIN = table("time (s),speed (km/h)", seconds)
HEADER, *ROWS = PLAIN.splitlines()
FORMS = {
    "seconds": PLAIN,
    "milliseconds": table("t_ms,v_mps", lambda t: 1000 * seconds(t), float),
    "no unit": table("Time,Speed [mph]", seconds, lambda v: v / 0.44704),
    "knots": table("time_s,Speed (knots)", seconds, lambda v: v * 3600 / 1852),
    "spreadsheet days": table("Time,speed_kmh", lambda t: f"{47514 + seconds(t) / 86400:.12f}"),
    "unix": table("timestamp,speed_kmh", lambda t: 1_900_000_000 + int(seconds(t))),
    "unix milliseconds": table("timestamp,speed_kmh", lambda t: 1_900_000_000_000 + 1000 * int(seconds(t))),
    "clock past midnight": table("Time,Speed (km/h)", "{:%H:%M:%S}".format),
    "twelve hours": table("Time,Speed (km/h)", "{:%I:%M:%S %p}".format),
    "iso": table("UTC,GPS speed (km/h)", "{:%Y-%m-%dT%H:%M:%S}.000Z".format),
    "day first": table("Date/Time,Speed (km/h)", "{:%d/%m/%Y %H:%M:%S}".format),
    "month first": table("Date/Time,Speed (km/h)", "{:%m/%d/%Y %H:%M:%S}".format),
    "german": table(
        "Zeit;Geschwindigkeit [km/h]", "{:%d.%m.%Y %X}".format, lambda v: f"{3.6 * v:.1f}".replace(".", ","), ";"
    ),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "repeated and swapped": "\n".join([HEADER, *ROWS[:3], *ROWS[:3], ROWS[4], ROWS[3], ROWS[5]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(tmp_path, form):
    found = read(tmp_path, FORMS[form])
    assert found.time == pytest.approx(range(6), abs=1e-5) and found.speed == pytest.approx(SPEEDS)
    assert np.isnan(found.position).all()


@pytest.mark.parametrize(
    ("header", "form", "metres"),
    [("Odometer (miles)", "12.{}", (19312.128, 160.9344)), ("Chainage (km)", "K12+{}00", (12000, 100))],
)
def test_positions_as_railways_write_them(tmp_path, header, form, metres):
    found = read(tmp_path, f"time_s,{header}\n" + "".join(f"{s},{form.format(s)}\n" for s in range(6)))
    assert found.position == pytest.approx(metres[0] + metres[1] * np.arange(6))


def test_a_workbook_with_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time", "Speed (m/s)"), *((START + timedelta(seconds=s), v) for s, v in enumerate(SPEEDS))]:
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    found = read_recording(tmp_path / "run.xlsx")
    assert found.time == pytest.approx(range(6), abs=1e-3) and found.speed == pytest.approx(SPEEDS)


def test_each_column_is_used_or_named(tmp_path):
    rows = "".join(f"{s},47.{s}1,8.5,400,{12 + s / 8},{'' if s == 2 else s},80\n" for s in range(6))
    with pytest.warns(UserWarning) as caught:
        found = read(tmp_path, "time_s,latitude,longitude,altitude,Odometer (km),speed_mps,speed limit (km/h)\n" + rows)
    assert found.position == pytest.approx(12000 + 125 * np.arange(6)) and np.isnan(found.speed[2])
    said = " ".join(str(warning.message) for warning in caught)
    assert all(name in said for name in ("latitude", "longitude", "altitude", "speed limit"))


POINTS = "".join(
    f'<trkpt lat="47.00{s}" lon="8.5"><ele>400</ele><time>2030-01-31T08:00:0{s}Z</time>'
    f"<extensions><speed>{v}</speed></extensions></trkpt>"
    for s, v in enumerate(SPEEDS)
)
GPX = f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{POINTS}</trkseg></trk></gpx>'


def test_gpx(tmp_path):
    with pytest.warns(UserWarning, match="'ele'"):
        found = read(tmp_path, GPX, "run.gpx")
    assert found.latitude == pytest.approx(47 + np.arange(6) / 1e3) and found.speed == pytest.approx(SPEEDS)
    assert found.time == pytest.approx(range(6))
    with pytest.raises(InputError, match="DTD"):
        read(tmp_path, GPX.replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx'), "run.gpx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(" (km/h)", ""), "'speed' has no unit"),
        (PLAIN.replace("speed (km/h)", "force"), "no column with a speed or a position"),
        (PLAIN.replace("time (s)", "row"), "no column for the time"),
        (PLAIN.replace("3.0,", ","), "line 5.*blank"),
        (PLAIN.replace("14.4", "fast"), "line 5.*'fast'"),
        (PLAIN.replace("4.0,", "-3596,"), "line 6.*goes back"),
        (PLAIN.replace("5.0,", "5e6,"), "line 7.*two days"),
        (table("time,speed (km/h)", "{:%M:%S}".format), "unit is in doubt"),
        ("time_s,lat,lon\n" + "".join(f"{s},4722.{s}5,832.1\n" for s in range(6)), "decimal degrees"),
        ("\n".join([HEADER, *ROWS[:2]]), "at least 5 rows"),
        ('name = "A train"', "not a recording"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"run.csv: .*{message}"):
        read(tmp_path, text)


def whole_runs():
    time = np.arange(0, 66, 3)
    speed = np.clip(np.minimum(time - 6, 56 - time) / 2, 0, 10)
    run = 1.5 * np.cumsum(speed + np.append(0, speed[:-1]))
    points = (
        f'<trkpt lat="{47 + s / 111_200:.6f}" lon="8"><time>2030-01-31T08:{t // 60:02}:{t % 60:02}Z</time></trkpt>'
        for t, s in zip(time, run, strict=True)
    )
    return {
        "both.csv": "time_s,speed_mps,position_m\n" + "".join(map("{},{},{}\n".format, time, speed, run)),
        "clock.csv": "time;km\n" + "".join(map("8:{:02}:{:02};{:.4f}\n".format, time // 60, time % 60, run / 1e3)),
        "run.gpx": f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>",
    }


@pytest.mark.parametrize("name", whole_runs())
def test_mutants_are_reviewed_or_refused_by_name(tmp_path, name):
    law, path = railmpc.compile_route(line(300, (0, 20, 0)), ideal_train()), tmp_path / name
    chance, parts = random.Random(name), re.split(r"([\d.]+|\W)", whole_runs()[name])
    strays = [
        "",
        "0",
        "-1",
        "1e308",
        "-1e99",
        "1e-300",
        "nan",
        "inf",
        "99999",
        ",",
        "\n",
        '"',
        ":",
        "x",
        "\0",
        "9" * 400,
    ]
    refused = 0
    for _ in range(100):
        mutant = list(parts)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(mutant))
            mutant[at : at + chance.choice([1, 1, 1, 40])] = [chance.choice([*strays, chance.choice(parts)])]
        path.write_text("".join(mutant), encoding="utf-8")
        try:
            assert np.isfinite(railmpc.review(law, path).energy)
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert 0 < refused < 100


def test_the_user_says_what_columns_are(tmp_path):
    (path := tmp_path / "run.csv").write_text(table("T_LOG,V_IST", seconds))
    found = read_recording(path, columns={"T_LOG": "time (s)", "V_IST": "speed (km/h)"})
    assert found.speed == pytest.approx(SPEEDS)
