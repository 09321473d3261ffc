"""Tables as railways keep them, against figures converted by hand."""

import random
import re
import warnings
from datetime import time

import openpyxl
import pytest
from click.testing import CliRunner

from railmpc.cli import main
from tests.helpers import EXAMPLES
from tests.tracks import test_input_mutations as mutations
from tests.tracks.spreadsheets import WORKBOOKS, ods_markup, packed_ods, save_ods, save_xls, save_xlsx, sheet
from tracks.errors import InputError
from tracks.readers import own_journey, read_journey, read_restrictions, read_route, read_train

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOOK = {
    "Stations": sheet("Name,km\nAue,0\nMill,2.5\nZell,7"),
    "Limits": sheet("Position (km),Speed limit (km/h)\n0,90\n4,72"),
    "Gradients": sheet("Length (m),Gradient (‰)\n1000,0\n6000,15"),
    "Tunnels": sheet("From (m),To (m)\n5000,5600"),
}
TRUTH = "km,limit km/h,slope ‰,tunnel,stop\n0,90,0,no,Aue\n1,90,15,no,\n2.5,90,15,no,Mill\n4,72,15,no,\n5,72,15,yes,\n5.6,72,15,no,\n7,,,,Zell"  # noqa: E501


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="line.csv"):
        (tmp_path / name).write_bytes(text.replace("|", "\n").encode(encoding))
        return tmp_path / name

    return save


def slopes(route):
    return [(section.start, round(1e3 * section.gradient, 6)) for section in route.sections]


def places(route):
    return [stop.position for stop in route.stops]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_a_sheet_for_each_list(tmp_path, saved, kind):
    assert read_route(WORKBOOKS[kind](tmp_path / f"line.{kind}", BOOK)) == read_route(saved(TRUTH))


@pytest.mark.parametrize(
    "text",
    [
        "km,limit mph,,from (km),slope %|0,50,,0,0|3,50,,1,-2|4,,,,",
        "km,limit mph,km,slope %|0,50,0,0|3,50,1,-2|4,,,",
        "limit mph,km,slope %,km|50,0,0,0|50,3,-2,1|,4,,",
        "km,limit mph,Gradient from (km),slope %|0,50,0,0|4,,1,-2",
        "Limits|km,limit mph|0,50|4,||Gradients|km,slope %|0,0|1,-2",
        "km von,bis,Vmax km/h,Neigung ‰|0,1,80,0|1,4,80,-20",
        "From,To,Speed,Grade|m,m,mph,%|0,999,50,0|1000,4000,50,-2",
        "From km,To km,km/h,‰|0,1,80,0|1,4,80,-20",
        "Length (m),limit mph,slope %|1000,50,0|3000,50,-2",
        "km,limit mph,slope ‰,Rise/Fall|0,50,,L|1,50,20,F|4,,,",
        "km,limit mph,slope ‰,Direction|0,50,0,level|1,50,20,Falling|4,,,",
        "km,limit mph,Steigung ‰,Gefälle ‰|0,50,0,0|1,50,,20|4,,,",
        "PK,Vitesse (km/h),Pente (mm/m),Rampe (mm/m)|0,50,,0|1,50,20,|4,,,",
        "km,limit mph,1 in,R/F|0,50,0,L|1,50,50,F|4,,,",
        "km,limit mph,Gradient|0,50,Level|1,50,1 in 50 falling|4,,",
        "km,limit mph,Gradient|0,50,0|1,50,-1:50|4,,",
        "km,limit mph,Gradient (1 in)|0,50,∞|1,50,50F|4,,",
        "km,limit mph,Elevation (m)|0,50,400|0.5,50,|1,50,400|4,,340",
        "km,limit mph,slope %,Elevation (m)|0,50,0,400|1,50,-2,400|4,,,340.5",
        "Chainage,Speed,Gradient|K0+000,50 mph,0|DK1+000,50 mph,-2%|4+000.0,,",
        "里程（公里）,限速（公里/小时）,坡度‰|0,50,0|1,50,-20|4,,",
    ],
)
def test_layouts_of_one_line(saved, text):
    route = read_route(saved(text))
    assert (slopes(route), places(route)) == ([(0, 0), (1000, -20)], [0, 4000])


@pytest.mark.parametrize(
    ("header", "cell", "metres"),
    [
        ("Chainage (m)", "12+045.5", 12045.5),
        ("km", "12.3+45", 12345),
        ("Station (ft)", "12+34", 376.1232),
        ("Mileage (m.ch)", "3.40", 5632.704),
        ("Mileage (miles & chains)", "3.4", 5632.704),
        ("Mileage (m.ch)", "3.4E+00", 5632.704),
        ("Mileage (m:ch)", "3:04", 4908.4992),
        ("Mileage", "3m 40ch", 5632.704),
        ("Mileage", "3m 0880y", 5632.704),
        ("Milepost", "3.4", 5471.7696),
    ],
)
def test_a_position(saved, header, cell, metres):
    assert places(read_route(saved(f"{header},limit mph|0,50|{cell},"))) == [0, metres]


def test_miles_and_chains_in_two_columns(saved):
    assert places(read_route(saved("Miles,Chains,limit mph|0,0,50|3,40,"))) == [0, 5632.704]


def test_other_files_give_the_mileage_beyond_a_jump(saved):
    route = read_route(saved("km,limit mph,stop,arrival|0,50,A,|2.5=40,50,,|42,,B,8:00"))
    assert places(route) == [0, 4500] and route.mileage(4500) == 42000
    timetable = saved("km,stop,arrival (s)|0,A,|42,B,300", name="times.csv")
    for journey in (read_journey(timetable, route=route), own_journey(timetable.with_name("line.csv"))):
        assert [point.position for point in journey.points] == [0, 4500]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mileage (M),limit mph|0,50|9.5,", "is 'Mileage .M.' in miles"),
        ("m.ch,limit mph|0,50|3.85,", "line 3.*80 chains"),
        ("km,limit mph|0,50|12+34,", "line 3.*three digits"),
        ("km,limit mph,slope ‰,U/D|0,50,5,U|1,50,5,D|2,,,", "may say which gradients fall"),
        ("km,limit mph,slope ‰,R/F|0,50,5,|2,,,", "line 2.*no direction"),
        ("km,limit mph,slope ‰,R/F|0,50,-5,R|2,,,", "line 2.*contradicts"),
        ("km,limit mph,rise ‰,fall ‰|0,50,5,5|2,,,", "line 2.*both rises and falls"),
        ("km,limit mph,,Ort (km),slope %|0,50,,0,1|3,,,1,2", "'Ort .km.' may be the positions"),
        ("km,limit mph,From,slope %|0,50,0,1|3,,1,2", "'From' has no unit"),
        ("from km,to km,limit mph|0,1,50|40,42,50", "line 3: no row gives the speed limit for the 39000 m before"),
        ("from km,to km,limit mph|0,2,50|1,3,50", "line 3.*overlap"),
        ("km,limit mph,,km,stop|0,50,,3,B|3,,,0,A", "running order"),
        ("km,limit mph,,km,stop|0,50,,0,A|3,,,5,B", "no row gives the speed limit for the 2000 m after"),
        ("km,limit mph,,km,stop|0,50,,0,A|2=1,50,,1.5,M|3,,,3,B", "line 3.*comes twice"),
        ("km,limit mph,,km,slope %,,km,slope %|0,50,,0,1,,0,2|3,,,,,,,", "columns D to F and columns G to H both give"),
    ],
)
def test_it_asks(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_route(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km,limit mph,slope %,Ort|0,50,0,A|3,,,B", "not read: 'Ort'"),
        ("km,limit mph,slope %,,|0,50,0,,x|3,,,,", "not read: 'E'"),
        ("km,limit mph,slope %,Length (m)|0,50,0,120|3,,,90", "not read: 'Length .m.'"),
        ("km,limit mph,slope %,Station,Location|0,50,0,A,x|3,,,B,y", "not read: 'Location'"),
        ("Lage,km,limit mph,slope %|7,0,50,0|8,3,,", "not read: 'Lage'"),
        ("a,b|0,1|1,2|km,limit mph|0,50|3,", "figures above"),
        ("km,limit mph,Gefälle ‰|0,50,5|3,,", "positive downhill"),
        ("km,limit mph,slope ‰,Height (m)|0,50,5,100|3,,,85", "30 m from the next height"),
        ("km,limit mph,,from km,to km,slope %|0,50,,0,1,1|3,,,,,", "2000 m after this one, so they are taken as level"),
        ("from km,to km,limit mph,stop|0,1,50,A|1,2,50,M|2,3,50,B", "taken to be at its start"),
        ("position m,limit mph|0,50|12,", "12 m long"),
        ("km,limit mph,slope %|0,50,12|3,,", "120 ‰ for 3 km"),
        ("km,limit mph,slope ‰|0,50,0.012|3,,", "0.012 ‰"),
        ("km,limit m/s|0,160|3,", "576 km/h"),
        ("km,limit mph,radius m|0,100,12|3,,", "12 m radius"),
    ],
)
def test_it_warns(saved, text, message):
    with pytest.warns(UserWarning, match=f"line.csv: .*{message}"):
        read_route(saved(text))


def test_choosing_sheets(tmp_path):
    down = sheet("km,limit km/h\n7,50\n0,")
    path = save_xlsx(tmp_path / "line.xlsx", {"Up": BOOK["Limits"], "Down": down, "Stations": BOOK["Stations"]})
    with pytest.raises(InputError, match=r"both give the speed limit.*line\.xlsx#Up"):
        read_route(path)
    with pytest.raises(InputError, match="no sheet 'Left'; the sheets are 'Up', 'Down'"):
        read_route(f"{path}#Left")
    assert places(read_route(f"{path}#up+Stations")) == [0, 2500, 7000]
    with pytest.warns(UserWarning, match="not read: 'Stations'$"):
        assert read_route(f"{path}#Down").descending


def test_sheets_beside_a_whole_route_are_named(tmp_path, saved):
    others = {"Works": sheet("from km,to km,speed km/h\n1,2,30"), "Old": BOOK["Gradients"], "Cover": [["Line 7"]]}
    hide = '<s:style s:name="Old"><s:table-properties t:display="false"/></s:style>'
    path = save_ods(tmp_path / "line.ods", {"Line": sheet(TRUTH), **others}, hide)
    with pytest.warns(UserWarning, match=r"not read: 'Works', 'Old' \(hidden\), 'Cover'"):
        assert read_route(path) == read_route(saved(TRUTH))
    assert read_restrictions(f"{path}#Works") == [pytest.approx((1000, 2000, 30 / 3.6))]


def test_times_on_the_sheet_of_stops_are_the_journey(tmp_path):
    clock = [(time(8, minute), "h:mm") for minute in (0, 3, 9)]
    stops = [["Station", "km", "Arrival", "Departure"], ["Aue", 0.0, "", clock[0]], ["Zell", 7.0, clock[2], ""]]
    journey = own_journey(save_xls(tmp_path / "line.xls", BOOK | {"Stations": stops}))
    assert (journey.clock, journey.points[1].name, journey.points[1].latest) == (8 * 3600, "Zell", 540)


def test_cells_are_read_as_their_formats_show_them(tmp_path):
    rows = [
        ["km", "limit mph", "slope %"],
        [(500, '"K"0+000'), 50.0, (0.02, "0.0%")],
        [(1500, "0\\+000"), 50.0, (-80, '"1 in "0')],
        [3.0],
    ]
    book = openpyxl.Workbook()
    for number, row in enumerate(rows, 1):
        for place, cell in enumerate(row, 1):
            made = book.active.cell(number, place)
            made.value, made.number_format = cell if isinstance(cell, tuple) else (cell, "General")
    book.save(tmp_path / "line.xlsx")
    shown = '<t:table-cell o:value-type="{}" o:value="{}"><x:p>{}</x:p></t:table-cell>'
    marked = [
        [shown.format(*c).encode() if isinstance(c, tuple) else c for c in row]
        for row in (
            [("float", 500, "K0+500"), 50.0, ("percentage", 0.02, "2 %")],
            [("float", 1500, "1+500"), 50.0, ("float", -80, "1 in -80")],
        )
    ]
    ods = save_ods(tmp_path / "line.ods", {"S": [rows[0], *marked, rows[3]]})
    for path in (tmp_path / "line.xlsx", save_xls(tmp_path / "line.xls", {"S": rows}), ods):
        assert slopes(read_route(path)) == [(500, 20), (1500, -12.5)]


@pytest.mark.parametrize("encoding", ["gbk", "big5"])
def test_chinese_headings_tell_their_code_page(saved, encoding):
    with pytest.warns(UserWarning, match=f"--encoding {encoding}"):
        route = read_route(saved("里程(km),限速(km/h),站名|0,80,北站|2,,南站", encoding))
    assert [stop.name for stop in route.stops] == ["北站", "南站"]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "Wo;V1;Vmax (km/h);Was|0;50;9;A|2,5;;;B",
            {"wo": "position (miles)", "V1": "limit (mph)", "Was": "stop", "C": "ignore"},
        ),
        ("0;50;A|2,5;50;B", {"A": "position (miles)", "B": "limit (mph)", "C": "stop"}),
        ("Mileage (M),limit mph,stop|0,50,A|2.5,,B", {"Mileage (M)": "position (miles)"}),
    ],
)
def test_the_user_says_what_columns_are(saved, text, columns):
    route = read_route(saved(text), columns=columns)
    assert (route.stops[1].name, route.stops[1].position, route.sections[0].limit) == ("B", 4023.36, 22.352)


def test_a_slip_in_saying_so(saved):
    with pytest.raises(InputError, match="cannot be 'sped'; it may be 'position"):
        read_route(saved(TRUTH), columns={"km": "sped"})
    with pytest.warns(UserWarning, match="no column 'Vzul'"):
        read_route(saved(TRUTH), columns={"Vzul": "limit (mph)"})


def test_compile_says_what_it_understood(saved, tmp_path):
    line = saved(TRUTH.replace("slope ‰", "i"))
    arguments = ["compile", line, "--train", EXAMPLES / "regional.toml", "--column", "i=gradient (‰)", "--reverse"]
    result = CliRunner().invoke(main, [*map(str, arguments), "-o", str(tmp_path / "law.h5")])
    assert result.stdout.splitlines()[:2] == [
        "Read 7 km (km 7 to 0) with 3 stops: Zell, Mill, Aue.",
        "Limits 72 to 90 km/h; steepest 15 ‰ down.",
    ]


def test_an_effort_curve_in_its_own_table(tmp_path):
    table = save_xlsx(
        tmp_path / "effort.xlsx",
        {"Cover": [["Speed"]], "F": sheet("v (m/s),Zugkraft (kN),Bremskraft (kN)\n0,180,-90\n40,60,-50")},
    )
    text = (EXAMPLES / "regional.toml").read_text(encoding="utf-8").split("[traction]")[0]
    (train := tmp_path / "train.toml").write_text(
        f'{text}[traction]\ncurve = "effort.xlsx"\n[regeneration]\ncurve = "effort.xlsx#F"', "utf-8"
    )
    with pytest.warns(UserWarning, match="not read"):
        found = read_train(train)
    assert (found.traction(20), found.regeneration(20)) == (120e3, 70e3)
    with pytest.raises(InputError, match=r"only an effort curve; name it in a train's TOML"):
        read_train(table)
    save_xlsx(table, {"F": sheet("v (m/s),Zugkraft (kN)\n0,180\n40,x")})
    with pytest.raises(InputError, match=r"train\.toml: traction: curve: .*effort\.xlsx: sheet 'F': row 3"):
        read_train(train)


def test_a_repeated_cell_cannot_fill_the_memory(tmp_path):
    cell = b'<t:table-cell t:number-columns-repeated="2000000000" o:value-type="float" o:value="1"/>'
    with pytest.raises(InputError, match="2,000,000 cells"):
        read_route(save_ods(tmp_path / "line.ods", {"S": [[cell]]}))


def mutants_are_read_or_refused(path, clean, mutants):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        mutations.check(lambda file: (read_route(file), own_journey(file)), path, clean, mutants)


@pytest.mark.parametrize(
    "text",
    [
        "km,limit mph,,from km,to km,1 in,R/F,,km,stop,arr|0,50,,0,1,0,L,,0,A,|2=5,40,,1,6,80,F,,6,B,8:00|6",
        "Chainage,Length (m),Speed,Height m,Tunnel,Cross section m2|K0+000,500,50 mph,3,yes,40|K0+500,700,9 mph,5,no,",
        "Stations|Name,m.ch|A,0|B,2.40|Limits|Miles,Chains,limit mph|0,0,50|Curves|from m,to m,radius m|5,90,400",
        "km,limit mph,rise %,fall %,height m,stop|0,50,1,,0,A|1,50,,1,10,|2,,,,0,B",
    ],
)
def test_mutated_text(tmp_path, text):
    clean, rng = text.replace("|", "\n").encode(), random.Random(text)
    mutants_are_read_or_refused(tmp_path / "line.csv", clean, (mutations.mutate(clean, rng) for _ in range(300)))


def test_mutated_workbooks(tmp_path):
    rng, markup, old = random.Random(2), ods_markup(BOOK), save_xls(tmp_path / "old.xls", BOOK).read_bytes()
    mutants = (packed_ods(mutations.mutate(markup, rng)) for _ in range(150))
    mutants_are_read_or_refused(tmp_path / "line.ods", packed_ods(markup), mutants)
    filled = [found.start() for found in re.finditer(rb"[^\0 ]", old)]
    mutants = (old[:at] + rng.randbytes(2) + old[at + 2 :] for at in rng.sample(filled, 150))
    mutants_are_read_or_refused(tmp_path / "line.xls", old, mutants)
