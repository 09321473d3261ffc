"""The habits of planners' tables: headers of two rows or two languages, totals, and lists of other things."""

import pytest

from tests.tracks.spreadsheets import save_xlsx, sheet
from tracks.errors import InputError
from tracks.readers import read_route
from tracks.readers.effort_table import read_curve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SPANS = "0,1,72,0|1,4,36,-20"
LINE = [(0, 20, 0), (1000, 10, -0.02)], [0, 4000]
LISTS = {"Speeds": "From (km),To (km),Speed (km/h)|0,1,72|1,4,36", "Gradients": "km,Gradient (‰)|0,0|1,-20"}


@pytest.fixture
def read(tmp_path):
    def route(table, columns=None):
        if isinstance(table, dict):
            sheets = {name: sheet(text.replace("|", "\n")) for name, text in table.items()}
            return read_route(save_xlsx(tmp_path / "line.xlsx", sheets))
        (tmp_path / "line.csv").write_text(table.replace("|", "\n"), encoding="utf-8")
        return read_route(tmp_path / "line.csv", columns=columns)

    return route


def outline(route):
    sections = [(at.start, round(at.limit, 6), round(at.gradient, 6)) for at in route.sections]
    return sections, [stop.position for stop in route.stops]


@pytest.mark.parametrize(
    "text",
    [
        f"Chainage (km),,Speed,Gradient|From,To,(km/h),(‰)|{SPANS}",
        f"Line 1,,,|Chainage,,Speed limit (km/h),Gradient (‰)|From (km),To (km),,|{SPANS}",
        f"Kilometer,,Geschwindigkeit,Neigung|von,bis,km/h,‰|{SPANS}",
        f"Lage,,Vorgaben,|von km,bis km,V [km/h],Neigung [‰]|{SPANS}",
        f"起点(km),终点(km),限速(km/h),坡度(‰)|From (km),To (km),Speed (km/h),Gradient (‰)|{SPANS}",
        f"起点 From (km),终点 To (km),Vitesse (km/h) / Speed (km/h),Neigung / Gradient (‰)|{SPANS}",
        "Speeds,,,Gradients,,,Stations,|km,km/h,,km,‰,,km,Name|0,72,,0,0,,0,Aue|1,36,,1,-20,,4,Zell",
        "km,limit km/h,slope ‰|0,72,0|1,36,-20||Stations|Name,km|Aue,0|Zell,4",
        "km,limit km/h,slope ‰|K0+000,72,0|K1+000,36,-20|YDK4+000,,",
    ],
)
def test_layouts_of_one_line(read, text):
    assert outline(read(text)) == LINE


def test_up_and_down_under_one_header(read):
    text = "km,Speed (km/h),,Gradient (‰)|,Up,Down,|0,72,50,0|1,36,50,-20|4,,,"
    with pytest.raises(InputError, match=r"both give the speed limit.*'C=ignore'"):
        read(text)
    assert outline(read(text, {"C": "ignore"})) == LINE


@pytest.mark.parametrize(
    "text",
    [
        "M,Ch,Speed (mph)|1,20,60|3,40,",
        "Mileage,,Speed (mph)|M,Ch,|1,20,60|3,40,",
        "Miles,Yards,Speed (mph)|1,440,60|3,880,",
        "From miles,From chains,To miles,To chains,Speed (mph)|1,20,2,,60|2,0,3,40,40",
        "From,,To,,Speed|Miles,Chains,Miles,Chains,mph|1,20,3,40,60",
    ],
)
def test_miles_with_their_parts_in_the_next_column(read, text):
    assert outline(read(text))[1] == [2011.68, 5632.704]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Length (m),limit km/h,slope ‰|1000,72,0|3000,36,-20|4000,,", "line 4: this row is taken as totals"),
        ("Stop,Length (m),limit km/h,slope ‰|,1000,72,0|,3000,36,-20|Total:,4000,45,-15", "taken as totals"),
        ("km,limit km/h,slope ‰|0,72,0|Section 2,,|1,36,-20|4,,", "line 3: 'Section 2' is taken as a remark"),
        ("km,limit km/h,slope ‰|0,72,0|Page 2|km,limit km/h,slope ‰|1,36,-20|4,,", "'Page 2' is taken as a remark"),
        ("km,limit km/h,slope ‰|0,72,0|1,36,-20|4,,|Signals|km,Number|6,101", "this list is not read"),
        ("km,limit km/h,slope ‰,End|0,72,0,7|1,36,-20,8|4,,,9", "not read: 'End'"),
        ("km,limit km/h,Milepost,slope ‰|0,72,1,0|1,36,1.6,-20|4,,3.5,", "not read: 'Milepost'"),
        (LISTS | {"Level crossings": "Location,km|Mill Lane,1|High Street,3"}, "not read: 'Level crossings'"),
        (LISTS | {"Stations": "Station,km,Length (m)|Aue,0,200|Zell,4,200"}, r"not read: 'Length \(m\)'"),
        (LISTS | {"Curves": "From (km),To (km),Radius (m),Speed (km/h)|1,4,800,70"}, r"not read: 'Speed \(km/h\)'"),
    ],
)
def test_what_is_not_the_route_is_named_and_left(read, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert outline(read(text)) == LINE


def test_a_last_length_that_is_no_sum_is_track(read):
    assert outline(read("Length (m),limit km/h|1000,72|3000,36|3900,"))[1] == [0, 7900]


def test_a_title_parts_two_lists_with_one_header(read):
    route = read("km,limit km/h|0,72|4,|Tunnels|From (km),To (km)|1,2|Neutral sections|From (km),To (km)|2,3")
    found = [(at.start, at.tunnel_length, at.neutral) for at in route.sections]
    assert found == [(0, 0, False), (1000, 1000, False), (2000, 0, True), (3000, 0, False)]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("km,limit km/h,Gradient|0,72,1 in 200|1,36,1 in 100|4,,", "all are taken to rise"),
        (LISTS | {"Gradients": "km,Gradient (‰)|0,0|1000,-20|3000,0"}, "spans 3,000,000 m, but the line 4,000 m"),
        (LISTS | {"Gradients": "Position (m),Gradient (‰)|0,0|1,-20|3,0"}, "spans 3 m, but the line 4,000 m"),
    ],
)
def test_a_doubtful_reading_is_warned_of(read, text, warning):
    with pytest.warns(UserWarning, match=warning):
        read(text)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (LISTS | {"Notes": "km,Radius|3,tight"}, "to leave this sheet out, read '.*line.xlsx#Speeds'"),
        ("Stationing,Speed (mph)|0+00,60|50+00,", "hundreds of feet"),
        ("Mileage (miles.yards),Speed (mph)|0,60|1.0880,", "is not known"),
        ("Up line|km,limit km/h|0,72|4,|Down line|km,limit km/h|4,36|0,", "both give the speed limit"),
    ],
)
def test_two_readings_are_asked_about(read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(text)


def test_a_title_does_not_name_a_column_of_a_whole_header(read):
    with pytest.warns(UserWarning, match="not read: 'Remarks'"):
        assert (
            outline(read("Line,7,,|Office,North,,Station|km,limit km/h,slope ‰,Remarks|0,72,0,|1,36,-20,wet|4,,,"))
            == LINE
        )


def test_rows_of_another_list_between_many_jumps(read):
    def table(jumps):
        limits = "".join(f"|{2 * index + 1}={2 * index + 2},72" for index in range(jumps))
        slopes = "".join(
            f"|{2 * index + part},{rise}" for index in range(jumps) for part, rise in ((0, 1), (0.25, 2), (0.5, 3))
        )
        return f"km,limit km/h|0,72{limits}|km,slope ‰{slopes}"

    expected = [
        (1000 * index + at, 20, rise) for index in range(1000) for at, rise in ((0, 1e-3), (250, 2e-3), (500, 3e-3))
    ]
    assert outline(read(table(1000)))[0] == expected
    with pytest.raises(InputError, match="more than 1,000 jumps"):
        read(table(1001))


@pytest.mark.parametrize(
    ("text", "point"),
    [("v [km/h];F [kN]\n72;90,5", (20, 90500)), ("Speed (mph),Tractive effort (lbs)\n50,20000", (22.352, 88964.43))],
)
def test_an_effort_curve(tmp_path, text, point):
    (table := tmp_path / "effort.csv").write_text(text, encoding="utf-8")
    assert read_curve(table, "traction", None) == (pytest.approx(point),)
