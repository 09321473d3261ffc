"""SFERA as route, journey and restrictions. The XML is made up, and each expected figure is worked out from it."""

import math
import random
import re
import warnings
from itertools import accumulate

import pytest

from tests.helpers import ideal_train
from tracks.errors import InputError
from tracks.leg import Leg
from tracks.operations import restrict_speed, reverse_route
from tracks.readers import own_journey, read_either, read_journey, read_restrictions, read_route, read_train
from tracks.readers.sfera import itinerary, messages
from tracks.records import route_from_record, route_record

KMH = 1 / 3.6
ZONE = "<SP_Zone><IM_ID>0001</IM_ID></SP_Zone>"
LEVEL = '<Gradient><GradientStart gradientValue="0"/></Gradient>'


def tag(name, content="", /, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{content}</{name}>\n"


def steps(name, key, start, *changes, stem=None):
    rows = tag(f"{stem or name}Start", **{key: start})
    return tag(name, rows + "".join(tag(f"{stem or name}Change", location=at, **{key: to}) for at, to in changes))


def speeds(start, *changes):
    return steps("StaticSpeedProfile", "SSP_Speed", start, *changes)


def slopes(start, *changes, name="Gradient"):
    def value(permille):
        return {"gradientValue": abs(permille), "gradientDirection": "Uphill" if permille > 0 else "Downhill"}

    rows = (tag(f"{name}Change", location=at, **value(to)) for at, to in changes)
    return tag(name, tag(f"{name}Start", **value(start)) + "".join(rows))


PLAIN = speeds(100) + LEVEL


def segment(name, length, points, track=PLAIN, areas="", version=1, **attributes):
    rows = (tag("TimingPoint", tag("TP_Name", name=key), TP_ID=key.lower(), location=at) for key, at in points.items())
    content = ZONE + tag("SP_Points", "".join(rows)) + tag("SP_Areas", areas) + tag("SP_Characteristics", track)
    return tag("SegmentProfile", content, SP_ID=name, SP_VersionMajor=version, SP_Length=length, **attributes)


def reference(name, *content, **attributes):
    return tag("SegmentProfileReference", ZONE + "".join(content), SP_ID=name, SP_VersionMajor=1, **attributes)


def at(clock, day=1):
    return f"2030-03-{day:02}T{clock}Z"


def call(name, kind="Stopping_Point", arrives=None, content="", **attributes):
    point = tag("TimingPointReference", tag("TP_ID_Reference", TP_ID=name.lower()))
    times = {"TP_latestArrivalTime": arrives} if arrives else {}
    return tag("TimingPointConstraints", point + content, TP_StopSkipPass=kind, **times, **attributes)


def departs(time, **attributes):
    return tag("StoppingPointDepartureDetails", departureTime=time, **attributes)


def asr(kmh, qualifier, **attributes):
    speed = tag("AdditionalSpeedRestriction", ASR_Speed=kmh)
    return tag("TemporaryConstraints", speed, temporaryConstraintType="ASR", startEndQualifier=qualifier, **attributes)


def message(references, *profiles):
    payload = tag("JourneyProfile", references, JP_Status="Valid") + "".join(profiles)
    return '<?xml version="1.0"?>\n' + tag("SFERA_G2B_ReplyMessage", tag("G2B_ReplyPayload", payload))


TWO_STOPS = call("A") + call("B")
MIDDLE = call("Birch", arrives=at("23:59:00"), arrivalWindow="PT1M30S", content=departs(at("00:00:30", 2)))
REFERENCES = reference(
    "west",
    call("Ash", content=departs(at("23:55:00"))),
    call("Mill", "Passing_Point", at("23:57:00"), arrivalWindow="PT30S"),
    MIDDLE,
    asr(40, "Starts", startLocation=2800),
) + reference(
    "east",
    MIDDLE.replace("departureTime", 'minimumDwellTime="PT45S" departureTime'),
    call("Cedar", arrives=at("00:04:00", 2)),
    asr(40, "Ends", endLocation=150),
)
WEST = segment(
    "west",
    3000,
    {"Ash": 100, "Mill": 1500, "Birch": 3000},
    speeds(60, (0, 80), (1000, 120)) + slopes(5, (2000, -2.5)),
    tag("Tunnel", startEndQualifier="Starts", startLocation=2600),
)
EAST = segment(
    "east",
    2000,
    {"Birch": 0, "Cedar": 1900},
    speeds(120)
    + slopes(-2.5, name="GradientAverage")
    + steps("Curves", "curveRadius", 0, (500, 800), (700, 0), stem="Curve"),
    tag("Tunnel", startEndQualifier="Ends", endLocation=300),
)
LINE = message(REFERENCES, EAST, WEST)


@pytest.fixture
def write(tmp_path):
    def write(text, name="line.xml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


def noted(read, path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(path), "\n".join(str(warning.message) for warning in caught)


def everything(path):
    return [noted(read, path)[0] for read in (read_route, read_journey, read_restrictions)]


def single(track=PLAIN, areas="", calls=TWO_STOPS, **attributes):
    points = {"A": 0, "M": 400, "B": 1000}
    return message(reference("s", calls, **attributes), segment("s", 1000, points, track, areas))


def layer(route, field, scale=1):
    rows = [(section.start, round(getattr(section, field) * scale, 9)) for section in route.sections]
    return [row for index, row in enumerate(rows) if index == 0 or row[1] != rows[index - 1][1]]


def test_a_tunnel_factor_is_the_cross_section_of_its_part(write):
    text = LINE.replace('<Tunnel startEndQualifier="Starts"', '<Tunnel tunnelFactor="40" startEndQualifier="Starts"')
    route = noted(read_route, write(text))[0]
    assert layer(route, "tunnel_length") == [(0, 0), (2600, 700), (3300, 0)]
    assert layer(route, "tunnel_area") == [(0, 0), (2600, 40), (3000, 0)]


def test_segments_are_laid_in_the_journeys_order(write):
    route, notes = noted(read_route, write(LINE))
    assert [(stop.name, stop.position) for stop in route.stops] == [("Ash", 100), ("Birch", 3000), ("Cedar", 4900)]
    assert route.end == 5000
    assert layer(route, "limit", 3.6) == [(0, 80), (1000, 120)]
    assert layer(route, "gradient", 1000) == [(0, 5), (2000, -2.5)]
    assert layer(route, "curvature", 800) == [(0, 0), (3500, 1), (3700, 0)]
    assert layer(route, "tunnel_length") == [(0, 0), (2600, 700), (3300, 0)]
    assert notes.endswith(
        "its speed restrictions apply with its journey, not with the route alone: segment west, segment east"
    )
    assert noted(read_either, write(LINE))[0] == route


def test_windows_run_past_midnight_and_a_boundary_point_counts_once(write):
    journey, notes = noted(read_journey, write(LINE))
    assert (journey.clock, notes) == (23 * 3600 + 55 * 60, "")
    assert [
        (p.name, p.position, p.stop, p.earliest, p.latest, p.earliest_departure, p.dwell) for p in journey.points
    ] == [
        ("Ash", 100, True, -math.inf, math.inf, 0, 0),
        ("Mill", 1500, False, 90, 120, -math.inf, 0),
        ("Birch", 3000, True, 150, 240, 330, 45),
        ("Cedar", 4900, True, -math.inf, 540, -math.inf, 0),
    ]
    assert list(journey.restrictions) == read_restrictions(write(LINE)) == [(2800, 3150, pytest.approx(40 * KMH))]
    assert own_journey(write(LINE)) == journey


def test_a_folder_of_bare_profiles_reads_as_the_message_does(write, tmp_path):
    (tmp_path / "line").mkdir()
    files = {
        "journey.XML": tag("JourneyProfile", REFERENCES),
        "a.xml": EAST,
        "again.xml": EAST,
        "b.xml": tag("SFERA_G2B_EventMessage", tag("G2B_EventPayload", WEST)),
        "newer.xml": segment("west", 9, {}, version=2),
        "abroad.xml": segment("west", 9, {}).replace("0001", "0002"),
        "._a.xml": "\0",
        "readme.txt": "not XML",
    }
    for name, text in files.items():
        write(text, f"line/{name}")
    assert everything(tmp_path / "line") == everything(write(LINE))
    write(EAST.replace('"2000"', '"2 km"'), "line/a.xml")
    with pytest.raises(InputError, match=r"line: again.xml, line 1, SegmentProfile: .* differently at a.xml, line 1"):
        read_route(tmp_path / "line")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("?>", ' encoding="ISO-8859-2"?>').encode("iso-8859-2"),
        lambda text: "\n\n" + text.replace("\n", "\r\n"),
        lambda text: text.replace("<SFERA_G2B_ReplyMessage", '<SFERA_G2B_ReplyMessage xmlns="urn:example"'),
        lambda text: text.replace("2030-03-01T23:57:00Z", "2030-03-02T00:57:00.000+01:00").replace("30Z", "30"),
    ],
)
def test_the_way_of_saving_changes_nothing(write, save):
    text = LINE.replace("Birch", "Březí")
    assert everything(write(save(text), "line.txt")) == everything(write(text))


@pytest.mark.parametrize("seed", range(20))
def test_random_segments_in_either_direction_give_the_track_at_each_place(write, seed):
    rng = random.Random(seed)
    lengths = [rng.randrange(200, 900) for _ in range(4)]
    references, profiles, truth = "", [], []
    for index, length in enumerate(lengths):
        rows = [
            [(place, rng.randrange(*bounds)) for place in (0, *sorted(rng.sample(range(1, length + 1), 3)))]
            for bounds in ((30, 160), (30, 160), (-20, 20))
        ]
        low, high = sorted(rng.sample(range(length + 1), 2))
        tunnel = tag("Tunnel", startEndQualifier="StartsEnds", startLocation=low, endLocation=high)
        track = "".join(make(own[0][1], *own[1:]) for make, own in zip((speeds, speeds, slopes), rows, strict=True))
        profiles.append(segment(index, length, {f"P{index}": 50}, track, tunnel))
        reverse = rng.random() < 0.5
        references += reference(index, call(f"P{index}"), SP_Direction="Reverse" if reverse else "Nominal")
        metres = []
        for metre in range(length):
            one, other, slope = ([value for place, value in own if place <= metre][-1] for own in rows)
            metres.append((min(one, other), -slope if reverse else slope, low <= metre < high))
        truth.append((reverse, metres[::-1] if reverse else metres))
    rng.shuffle(profiles)
    route, notes = noted(read_route, write(message(references, *profiles)))
    found = []
    for section, end in zip(route.sections, [*(s.start for s in route.sections[1:]), route.end], strict=True):
        figures = round(section.limit * 3.6), round(section.gradient * 1000), section.tunnel_length > 0
        found += [figures] * round(end - section.start)
    assert found == [metre for _, metres in truth for metre in metres]
    ends = zip(accumulate(lengths), lengths, truth, strict=True)
    assert [stop.position for stop in route.stops] == [end - (50 if own[0] else size - 50) for end, size, own in ends]
    assert "the lowest limit at each place" in notes


def test_a_current_of_zero_is_a_neutral_section(write):
    currents = steps("CurrentLimitation", "maxCurValue", 900, (300, 0), (350, 900))
    route, notes = noted(read_route, write(single(PLAIN + currents)))
    assert layer(route, "neutral") == [(0, 0), (300, 1), (350, 0)]
    assert "maxCurValue above 0" in notes


def test_supervision_gradients_are_never_the_profile(write):
    route, notes = noted(read_route, write(single(speeds(100) + slopes(30, name="GradientSteepest"))))
    assert layer(route, "gradient") == [(0, 0)]
    assert notes.endswith("taken as level: segment s")


def test_a_start_and_an_end_on_the_move_are_the_routes_ends(write):
    calls = (
        call("A", "Passing_Point", TP_PlannedLatestArrivalTime=at("10:00:00"))
        + call("M", "Skipped_Stopping_Point", at("10:00:20"), departs(at("10:01:00"), minimumDwellTime="PT9S"))
        + call("B", "Passing_Point", at("10:00:50"), TP_PlannedLatestArrivalTime=at("10:00:40"))
    )
    path = write(single(calls=calls))
    assert [stop.name for stop in read_route(path).stops] == ["A", "B"]
    journey, notes = noted(read_journey, path)
    assert [(p.stop, p.latest, p.dwell) for p in journey.points] == [(False, 0, 0), (False, 20, 0), (False, 50, 0)]
    assert journey.clock == 36_000
    assert re.search("TP_PlannedLatestArrivalTime is used: A\n.*passed or skipped are not used: M$", notes)


@pytest.mark.parametrize(("alignment", "head"), [("Front", 400), ("Middle", 475), ("Rear", 550)])
def test_alignment_moves_the_head_by_the_trains_length(write, alignment, head):
    calls = call("A") + call("M", TP_alignment=alignment) + call("B")
    named = tag("TrainCharacteristicsRef", TC_ID="t", TC_VersionMajor=1)
    train = tag("TrainCharacteristics", tag("TC_Features", trainLength=150), TC_ID="t", TC_VersionMajor=1)
    route, journey, _ = everything(write(single(calls=calls + named).replace("</G2B", train + "</G2B")))
    assert route.stops[1].position == journey.points[1].position == head
    route, notes = noted(read_route, write(single(calls=calls)))
    assert (route.stops[1].position, "no trainLength" in notes) == (400, alignment != "Front")


def test_a_stopping_point_offset_moves_the_stop(write):
    calls = call("A") + call("B", content=tag("StoppingPointInformation", stoppingPointOffset=-20))
    assert read_route(write(single(calls=calls))).stops[1].position == 980


def test_of_two_listings_the_tighter_times_hold(write):
    again = call("B", arrives=at("10:02:00"), arrivalWindow="PT40S")
    calls = call("A", content=departs(at("10:00:00"))) + call("B", arrives=at("10:01:50"), arrivalWindow="PT1M") + again
    journey, notes = noted(read_journey, write(single(calls=calls)))
    assert (journey.points[1].earliest, journey.points[1].latest) == (80, 110)
    assert "listed twice with different times" in notes


@pytest.mark.parametrize(
    ("times", "kept", "note"),
    [
        ({"startTime": at("09:00:00"), "endTime": at("11:00:00")}, True, "^$"),
        ({"startTime": at("10:01:00")}, True, "kept throughout"),
        ({"endTime": at("10:01:00")}, True, "kept throughout"),
        ({"endTime": at("09:59:00")}, False, "left out: 700 to 900 m"),
        ({"startTime": at("09:00:00", 2)}, False, "left out"),
    ],
)
def test_a_restriction_counts_if_it_is_in_force_during_the_journey(write, times, kept, note):
    calls = call("B", content=departs(at("10:00:00"))) + call("A", arrives=at("10:02:00"))
    calls += asr(36, "StartsEnds", startLocation=100, endLocation=300, **times)
    found, notes = noted(read_restrictions, write(single(calls=calls, SP_Direction="Reverse")))
    assert found == [(700, 900, pytest.approx(10))] * kept
    assert re.search(note, notes)


def test_segments_with_no_speeds_give_a_journey_and_restrictions_but_no_route(write):
    calls = (
        call("A") + call("B") + asr(72, "WholeSP", endTime=at("10:00:00")) + asr(36, "StartsEnds", startLocation=600)
    )
    path = write(single("", calls=calls))
    journey, notes = noted(read_journey, path)
    assert journey.clock is None
    assert journey.restrictions == ((0, 1000, pytest.approx(20)), (600, 1000, pytest.approx(10)))
    assert "no endLocation" in notes
    with pytest.raises(InputError, match="gives a journey or restrictions but no route"):
        read_route(path)
    with pytest.raises(InputError, match="no train"):
        read_train(path)


@pytest.mark.parametrize(
    ("read", "old", "new", "note"),
    [
        (read_route, 'SSP_Speed="80">', 'SSP_Speed="80"><SpecificSSP/>', "not applied: SpecificSSP"),
        (read_route, "<SP_Areas>", "<SP_Areas><SwitchOffRegenerativeBrakeArea/>", "not applied: SwitchOffRegen"),
        (read_route, "CurveChange", "CurveChnage", "not applied: CurveChnage"),
        (read_journey, "departureTime", 'trainHold="true" departureTime', "not applied: trainHold"),
        (read_journey, "ASR_Speed", 'ASR_Front="true" ASR_Speed', "ASR_Front is kept until the tail"),
        (read_journey, '"Valid"', '"Update"', "only a part of the journey"),
        (read_journey, "<TemporaryC", '<TemporaryConstraints temporaryConstraintType="Wind"/><TemporaryC', "type Wind"),
        (read_journey, "<TemporaryC", '<TrainCharacteristicsRef trainMaxSpeed="90"/><TemporaryC', "of 90 km/h"),
        (read_journey, "<TemporaryC", "<TemporarySignalConstraints/><TemporaryC", "applied: TemporarySignal"),
    ],
)
def test_what_is_not_applied_is_named(write, read, old, new, note):
    assert re.search(note, noted(read, write(LINE.replace(old, new)))[1])


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"Valid"', '"Invalid"', "line 2, JourneyProfile: JP_Status is Invalid"),
        ('"Valid"', '"Unavailable"', "JP_Status is Unavailable"),
        ('SP_Length="2000"', 'SP_Status="Invalid"', "SP_Status of segment 'east' is Invalid"),
        ('"1" SP_Length="2000"', '"2" SP_Length="2000"', "no SegmentProfile 'east' .* has another version"),
        ('SP_Length="2000"', 'SP_Length="1800"', "location is 1900 m, but segment east is 1800 m long"),
        ('SP_Length="2000"', 'SP_Length="NaN"', "SP_Length is 'NaN'"),
        ('gradientValue="5"', 'gradientValue="5,5"', "gradientValue is '5,5'"),
        (' gradientDirection="Uphill"', "", "gradientDirection is missing"),
        ('SSP_Speed="80"', 'SSP_Speed="0"', "StaticSpeedProfileChange: .*speed limit"),
        ('ASR_Speed="40"', 'ASR_Speed="-40"', "ASR_Speed: found -40"),
        ('location="700"', 'location="500"', "another value at the same location"),
        ('"PT30S"', '"30"', "arrivalWindow is '30'; write a duration"),
        ("03-02T00:04", "02-30T00:04", "write a date and time"),
        ('Reference TP_ID="mill"', 'Reference TP_ID="mil"', "segment west has no TimingPoint 'mil'"),
        ("</G2B", "<JourneyProfile/></G2B", "a second journey"),
        ("JourneyProfile", "Journey", "there is no JourneyProfile"),
        ("SFERA_G2B_ReplyMessage", "railML", "its root must be one of"),
        ("</SFERA_G2B_ReplyMessage>", "", r"line \d+: broken XML"),
        ("?>", "?><!DOCTYPE a>", "line 1: a DTD or an entity is never read"),
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', "a DTD or an entity is never read"),
        ("Cedar", "&b;", "undefined entity"),
        ("<SP_Areas>", "<a>" * 40, "nested over 32 levels"),
    ],
)
def test_a_fault_is_named_with_its_place(write, old, new, fault):
    assert old in LINE
    with pytest.raises(InputError, match=rf"line\.xml: .*{fault}"):
        everything(write(LINE.replace(old, new)))


@pytest.mark.parametrize(
    ("module", "limit", "most", "fault"),
    [
        (messages, "MAX_FILES", 2, "2 XML files"),
        (messages, "MAX_BYTES", 3000, "3,000 bytes of XML in the folder"),
        (messages, "MAX_VALUES", 60, "60 XML elements"),
        (itinerary, "MAX_VALUES", 30, "30 XML elements along the journey"),
        (itinerary, "MAX_BYTES", 300, "300 characters along the journey"),
    ],
)
def test_a_folder_is_held_to_the_limits_as_a_whole(write, tmp_path, monkeypatch, module, limit, most, fault):
    for name, text in (("a.xml", tag("JourneyProfile", REFERENCES)), ("b.xml", EAST), ("c.xml", WEST)):
        write(text, name)
    monkeypatch.setattr(module, limit, most)
    with pytest.raises(InputError, match=f"more than {fault}"):
        read_journey(tmp_path)


VALUES = ("", "0", "-1", "1e-9", "1e-320", "1e29", "1e999", "nan", "x", "99999999", "P", "PT999999999H", "Rear", "é")
TIMES = ("0001-01-01T00:00:00+14:00", "9999-12-31T24:00:00Z", "2030-03-01T25:00:00Z", "2030-03-01T10:00:00+99:99")


def mutated(rng):
    text = LINE.replace('SP_ID="east"', f'SP_Direction="{rng.choice(("Nominal", "Reverse"))}" SP_ID="east"', 1)
    for _ in range(rng.randint(1, 2)):
        values, leaves = (list(re.finditer(part, text)) for part in (r'(?<==")[^"]*', r"<(\w+)[^<>]*></\1>"))
        value, leaf, place = rng.choice(values), rng.choice(leaves), rng.randrange(len(text))
        span, new = rng.choice(
            [
                (value.span(), rng.choice(VALUES + TIMES)),
                (value.span(), rng.choice(VALUES)),
                (value.span(), rng.choice(values)[0]),
                (leaf.span(), rng.choice(("", leaf[0] * 2, rng.choice(leaves)[0]))),
                ((place, place + rng.randrange(9)), rng.choice(("", "<", "&", '"', "\0"))),
            ]
        )
        text = text[: span[0]] + new + text[span[1] :]
    return text


def test_a_mutated_file_is_read_or_refused_in_one_line(write):
    refusals = []
    for seed in range(300):
        path = write(mutated(random.Random(seed)))
        for read in (read_route, read_journey, read_restrictions):
            try:
                noted(read, path)
            except InputError as error:
                refusals.append(str(error))
    assert 200 < len(refusals) < 800
    assert all(text.startswith(f"{path}: ") and "\n" not in text and len(text) < 500 for text in refusals)


def fronted(write, *others):
    """60 km/h to 500 m, then 40 km/h for the head alone to 550 m, then 100 km/h."""
    track = speeds(60, (500, 40), (550, 100)).replace('SSP_Speed="40"', 'SSP_Speed="40" SSP_Front="true"')
    line = segment("one", 2000, {"A": 0, "B": 2000}, track + "".join(others) + LEVEL)
    journey = tag("JourneyProfile", reference("one", call("A"), call("B")))
    return write(tag("SFERA_G2B_ReplyMessage", tag("G2B_ReplyPayload", journey + line)))


def limits_met(route):
    return [(part.start, round(part.limit / KMH)) for part in Leg(route, ideal_train(length=200), 0).segments]


def test_a_limit_for_the_front_ends_at_the_head_while_the_one_before_waits_for_the_tail(write):
    route = read_route(fronted(write))
    assert limits_met(route) == [(0, 60), (500, 40), (550, 60), (700, 100)]
    assert route_from_record(route_record(route)) == route


def test_a_limit_for_the_front_frees_no_other_from_the_tail(write):
    route = read_route(fronted(write))
    assert limits_met(restrict_speed(route, [(500, 550, 30 * KMH)])) == [(0, 60), (500, 30), (750, 100)]
    assert limits_met(reverse_route(route)) == [(0, 100), (1450, 40), (1700, 60)]
    route, notes = noted(read_route, fronted(write, speeds(100, (500, 50), (550, 100))))
    assert limits_met(route) == [(0, 60), (500, 40), (750, 100)] and "SSP_Front is kept until the tail" in notes


def test_a_folder_of_journeys_names_their_folders(tmp_path):
    for name in ("north", "south", "empty"):
        (tmp_path / name).mkdir()
    for name in ("north", "south"):
        (tmp_path / name / "reply.xml").write_text(LINE)
    with pytest.raises(InputError, match=r"the folder of one journey, such as 'north', 'south'$"):
        read_route(tmp_path)
