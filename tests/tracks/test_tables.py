"""Tables and encodings as people save them, against hand-converted figures."""

import datetime
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from tracks.errors import InputError
from tracks.readers import read_restrictions, read_route
from tracks.readers.documents import parse
from tracks.route import Route, Section, Stop

EXAMPLES = Path(__file__).parents[2] / "examples"
CLEAN = """Position (m),Limit (m/s),Gradient (%),Radius (m),Tunnel,Neutral,Stop
0,20,0,,no,no,Écluse
400.5,30,0.5,500,yes,no,
1310,30,-1,,yes,yes,Mill
2000,,,,,,
"""
ROUTE = Route(
    name="line",
    stops=(Stop("Écluse", 0), Stop("Mill", 1310), Stop("stop 2", 2000)),
    sections=(
        Section(start=0, limit=20),
        Section(start=400.5, limit=30, gradient=0.005, curvature=0.002, tunnel_length=1599.5),
        Section(start=1310, limit=30, gradient=-0.01, tunnel_length=1599.5, neutral=True),
    ),
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "line.txt").write_bytes(text.encode(encoding))
        return tmp_path / "line.txt"

    return save


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for line in CLEAN.splitlines():
        book.active.append([float(cell) if re.fullmatch(r"[-\d.]+", cell) else cell for cell in line.split(",")])
    return book


def read_book(book, folder):
    book.save(folder / "line.xlsx")
    return read_route(folder / "line.xlsx")


def test_the_example_is_its_toml_twin():
    assert replace(read_route(EXAMPLES / "valley.csv"), name="Valley line") == read_route(EXAMPLES / "valley.toml")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        "sep=;\r\nLine: north\n\n" + GERMAN.replace("1310", "1.310").replace("2000", "2\xa0000"),
        CLEAN.replace("1310", '"1,310"').replace("-1", "−1").replace("yes", "Ja").replace("no", "non"),
        CLEAN.replace("Position (m)", "CHAINAGE in metres").replace("1310,30,-1,", "1310,,-1,0"),
        CLEAN.replace("(%)", "[‰]").replace(",0.5", ",5").replace("-1", "-10"),
        "".join(f"note,{line}\n,,\n" for line in CLEAN.splitlines()),
    ],
)
def test_same_route(saved, text):
    assert read_route(saved(text)) == ROUTE


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode(saved, mark, encoding):
    assert read_route(saved(mark + CLEAN, encoding)) == ROUTE


def test_a_code_page_changes_only_names(saved):
    path = saved(CLEAN.replace("Mill", "Plzeň"), "cp1250")
    with pytest.warns(UserWarning, match="Windows-1252.*give its encoding"):
        assert read_route(path).sections == ROUTE.sections
    assert read_route(path, encoding="cp1250").stops[1].name == "Plzeň"


def test_stray_byte_does_not_garble_utf8(saved):
    path = saved("")
    path.write_bytes(CLEAN.replace("Mill", "Vénissé").encode() + b"# \xeb")
    with pytest.raises(InputError, match="line 6 is not UTF-8"):
        read_route(path)


def test_falling_mileage(saved):
    route = read_route(saved("km,limit m/s,slope %\n10,20,1\n4,30,-1\n0,,"))
    assert [route.mileage(stop.position) for stop in route.stops] == [1e4, 0]
    assert [(s.start, s.limit, s.gradient) for s in route.sections] == [(-1e4, 20, 0.01), (-4e3, 30, -0.01)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Gradient (%)", "Gradient", "line 1: .*no unit"),
        ("Gradient", "Gradeint", "resembles 'gradient"),
        ("Radius (m)", "Radius (cm)", "resembles 'radius"),
        ("400.5", "400,5", "line 3: found 8 cells"),
        (",-1,", ",,", "line 4, column 'Gradient.*ambiguous"),
        ("-1,,yes", "-1,,", "line 4, column 'Tunnel.*ambiguous"),
        ("1310", "300", "line 4.*running order"),
        ("Mill", '"Mill', "line 4.*quotes"),
        ("0.5,500", "5-Jan,500", "line 3.*date"),
    ],
)
def test_fault(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_route(saved(CLEAN.replace(old, new)))


def test_thousands_or_decimals(saved):
    with pytest.raises(InputError, match=r"ambiguous.*1\.3100.*1310"):
        read_route(saved("position m;limit km/h\n0;80\n1.310;"))


def test_workbook_with_percent_merged_cells_and_a_cover(book, tmp_path):
    sheet = book.active
    sheet["C3"], sheet["C3"].number_format = 0.005, "0.0%"
    sheet.merge_cells("E3:E4")
    book.create_sheet("Cover", 0).append(["Position"])
    assert read_book(book, tmp_path) == ROUTE
    book.copy_worksheet(sheet)
    with pytest.raises(InputError, match="hide or delete all but one"):
        read_book(book, tmp_path)


def test_a_note_far_from_the_table(book, tmp_path):
    book.active["ZZ5000"] = "checked"  # the rectangle up to it has more cells than a table may
    assert read_book(book, tmp_path) == ROUTE


@pytest.mark.parametrize(
    ("value", "message"),
    [("=2*250", "no saved result"), ("#REF!", "spreadsheet error"), (datetime.date(2020, 5, 4), "a date")],
)
def test_unusable_cell(book, tmp_path, value, message):
    book.active["D3"] = value
    with pytest.raises(InputError, match=f"row 3, column 'Radius.*{message}"):
        read_book(book, tmp_path)


@pytest.mark.parametrize(
    "text",
    ["From (km);To (m);Speed (km/h)\n1,2;1500;36", "restrictions = [{ from_km = 1.2, to_m = 1500, speed_kmh = 36 }]"],
)
def test_restrictions(saved, text):
    assert read_restrictions(saved(text)) == [pytest.approx((1200, 1500, 10))]


@pytest.mark.parametrize("directive", ["", "%YAML 1.1\n---\n", "%YAML 1.2\n---\n"])
def test_yaml_scalars(directive):
    numbers, words = "1e3, .5e3, 010, 0o10, 0x10", ["no", "1:30", "1_000", "0b11", "2020-01-01"]
    text = f"{directive}a: [{numbers}, '1', {', '.join(words)}]"
    assert parse(text) == ("YAML", {"a": [1000, 500, 10, 8, 16, "1", *words]})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "a: 1\na: 2", "given twice"),
        (lambda: "a: &a {x: 1}\nb: {<<: *a, y: 1, y: 2}", "line 2: the key 'y' is given twice"),
        (lambda: "a: &a [*a]", "no finished anchor"),
        (lambda: "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "aliases"),
        (lambda: "a: " + "[" * 40 + "]" * 40, "too deeply"),
        (lambda: "a: " + "[" * 10**5, "too deeply|nesting depth"),
        (lambda: '{"a":' * 10**5, "too deeply"),
        (lambda: "a." * 10**5 + "a = 1", "too deeply"),
        (lambda: " " * 16_000_001, "16 MB"),
        (lambda: "[a]\n" * 500_001, "500,000 values"),
        (lambda: "km,limit mph\n" + "1,1\n" * 200_001, "200,000 rows"),
        (lambda: "km,limit mph,stop\n" + "".join(f"{n},9,x\n" for n in range(10_001)), "10,000 stops"),
    ],
)
def test_limits(saved, make, message):
    with pytest.raises(InputError, match=message):
        read_route(saved(make()))


def test_workbook_that_unpacks_too_large(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(32_000_001))
    with pytest.raises(InputError, match="unpacked"):
        read_route(tmp_path / "big.xlsx")


def test_workbook_may_not_declare_entities(book, tmp_path):
    """Entities can grow past every limit on size. openpyxl refuses them only where defusedxml is installed."""
    book.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as source, zipfile.ZipFile(tmp_path / "line.xlsx", "w") as copy:
        for name in source.namelist():
            declaration = b'<!DOCTYPE worksheet [<!ENTITY a "x">]><worksheet'
            copy.writestr(name, source.read(name).replace(b"<worksheet", declaration))
    with pytest.raises(InputError, match="damaged"):
        read_route(tmp_path / "line.xlsx")
