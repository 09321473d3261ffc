"""Every mutant of every input format is read, or refused with a message that names the file."""

import io
import json
import random
import re
import zipfile

import openpyxl
import pytest

from tests.helpers import EXAMPLES
from tests.tracks.test_journey_tables import IN_ROUTE, LINE, MANUAL
from tests.tracks.test_readers import FILES
from tests.tracks.test_tables import CLEAN, GERMAN
from tests.tracks.test_ttobench import ROWS, journey, tunnels
from tracks.errors import InputError
from tracks.readers import own_journey, read_journey, read_restrictions, read_route, read_train

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PATH = """schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2022.05"
paths:
  - name: Short
    id: short
    characteristic_sections: [[0, 80, 0], [500, 60, 2.5], [900, 60, 0]]
"""
STOCK = """schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains: [{name: Railcar, id: one, formation: [car, car]}]
vehicles:
  - {name: Car, id: car, vehicle_type: multiple unit, length: 40, mass: 60, mass_traction: 40, speed_limit: 120,
     base_resistance: 3, air_resistance: 4, tractive_effort: [[0, 90000], [120, 20000]]}
"""
SAMPLES = FILES | {
    "csv": (read_route, CLEAN),
    "semicolons": (read_route, GERMAN),
    "tsv": (read_route, CLEAN.replace(",", "\t")),
    "running path": (read_route, PATH),
    "rolling stock": (read_train, STOCK),
    "losses": (read_train, (EXAMPLES / "intercity.toml").read_text(encoding="utf-8")),
    "tunnels": (read_route, json.dumps(tunnels([[100, 0.2, 40], [300, 0.1, 24]]))),
    "journey": (read_journey, json.dumps(journey(ROWS))),
    "journey table": (lambda path: read_journey(path, route=LINE), MANUAL),
    "dated journey": (read_journey, "km,arr,dep,dwell\n0,,2030-01-31 23:58Z,\n2,2030-02-01 01:03+01:00,,0:00:30\n"),
    "journey in a route": (own_journey, IN_ROUTE),
    "restriction table": (read_restrictions, "from m,to m,limit mph\n10,20,30\n"),
    "restriction list": (read_restrictions, "restrictions = [{ from_m = 10, to_m = 20, speed_mph = 30 }]"),
}
PIECES = [b"", *b'0 -1 1e999 1e-320 nan null true [] {} [ " , ; : \\ *a &a # % \xff \0 1.310 2020-01-01'.split(), b"\n"]


def mutate(data, rng):
    for _ in range(rng.randint(1, 2)):
        start, end = rng.choice([token.span() for token in re.finditer(rb"[\w.]+|\W|$", data)])
        head, tail = data[:start], data[end:]
        data = rng.choices([head + rng.choice(PIECES) + tail, head, data[:end] + data[start:]], [8, 1, 1])[0]
    return data


def check(read, path, clean, mutants):
    path.write_bytes(clean)
    assert read(path)
    refused = 0
    for mutant in mutants:
        path.write_bytes(mutant)
        try:
            read(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused


@pytest.mark.parametrize("name", SAMPLES)
def test_text(tmp_path, name):
    (read, text), rng = SAMPLES[name], random.Random(name)
    check(read, tmp_path / "input", text.encode(), (mutate(text.encode(), rng) for _ in range(200)))


def test_workbook(tmp_path):
    book, clean, rng = openpyxl.Workbook(), io.BytesIO(), random.Random(1)
    for line in CLEAN.splitlines():
        book.active.append(line.split(","))
    book.save(clean)

    def mutant():
        packed = io.BytesIO()
        with zipfile.ZipFile(clean) as source, zipfile.ZipFile(packed, "w") as copy:
            victim = rng.choice([name for name in source.namelist() if re.search("sheet1|workbook|Strings", name)])
            for name in source.namelist():
                copy.writestr(name, mutate(source.read(name), rng) if name == victim else source.read(name))
        return packed.getvalue()[: rng.choice([None, None, None, 2000])]

    check(read_route, tmp_path / "input", clean.getvalue(), (mutant() for _ in range(60)))
