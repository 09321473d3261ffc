import copy
import json
import random
import warnings

import pytest

from railmpc import InputError, Section, Train, min_times, read_route, read_train
from tests.helpers import EXAMPLES

G = 9.80665
ENGINE = {
    "id": "engine",
    "vehicle_type": "traction unit",
    "length": 20,
    "mass": 80,
    "mass_traction": 60,
    "speed_limit": 120,
    "rotation_mass": 1.2,
    "base_resistance": 3,
    "rolling_resistance": 1,
    "air_resistance": 5,
    "tractive_effort": [[0, 200e3], [36, 200e3], [108, 100e3]],
}
SHUNTER = {"id": "shunter", "vehicle_type": "traction unit", "length": 10, "mass": 50}
WAGON = {
    "id": "wagon",
    "vehicle_type": "freight",
    "length": 15,
    "mass": 20,
    "load_limit": 40,
    "speed_limit": 90,
    "rotation_mass": 1.05,
    "base_resistance": 1,
    "air_resistance": 4,
}
COACH = WAGON | {"id": "coach", "vehicle_type": "passenger", "load_limit": 0, "base_resistance": 2}
COACH |= {"rolling_resistance": 1}
ROWS = [[0, 72, 0], [400, 72, 5], [900, 36, 5], [1500, 200, -30]]


def stock(*formation, **changes):
    vehicles = [ENGINE | changes, SHUNTER, WAGON, COACH]
    return {"schema_version": "2022.05", "trains": [{"id": "t", "formation": list(formation)}], "vehicles": vehicles}


def path(rows, version="2024.07"):
    return {"schema_version": version, "paths": [{"id": "p", "characteristic_sections": rows}]}


@pytest.fixture
def saved(tmp_path):
    def save(document, name="file.yaml"):
        text = "".join(f"{key}: {json.dumps(value)}\n" for key, value in document.items())
        (tmp_path / name).write_text(json.dumps(document) if name.endswith("json") else text)
        return tmp_path / name

    return save


def test_rows_as_arrays_and_as_objects_with_omitted_values(saved):
    route = read_route(saved(path(ROWS, "2022.05")))
    assert [stop.position for stop in route.stops] == [0, 1500]
    found = [figure for s in route.sections for figure in (s.start, s.limit, s.gradient)]
    assert found == pytest.approx([0, 20, 0, 400, 20, 0.005, 900, 10, 0.005])
    objects = [
        {"position": 0, "speed": 72, "resistance": 0},
        {"position": 400, "resistance": 5},
        {"position": 900, "speed": 36},
        {"position": 1500},
    ]
    assert read_route(saved(path(objects))) == read_route(saved(path(objects), "file.json")) == route


def test_descending_mileage_runs_from_the_first_row_to_the_last(saved):
    route = read_route(saved(path([[1500, 72, 5], [400, 36, -2], [0, 36, 0]])))
    assert route.descending
    assert route.sections == (
        Section(start=-1500, limit=20, gradient=0.005),
        Section(start=-400, limit=10, gradient=-0.002),
    )
    assert route.end == 0


def test_a_path_that_starts_without_resistance_is_level_and_says_so(saved):
    with pytest.warns(UserWarning, match="level until"):
        route = read_route(saved(path([{"position": 0, "speed": 72}, {"position": 500}])))
    assert route.sections == (Section(start=0, limit=20),)


def test_a_freight_train(saved):
    train = read_train(saved(stock("engine", "wagon", "wagon")))
    assert (train.mass, train.length, train.max_speed, train.max_deceleration) == (200e3, 50, 25, 0.225)
    assert train.rotating_mass_factor == pytest.approx((80 * 1.2 + 40 * 1.05) / 120)
    for kmh in (0, 35, 85):  # ‰ of tonnes are kg
        kg = 3 * 60 + 1 * 20 + 5 * 80 * ((kmh + 15) / 100) ** 2 + 120 * (1 + 4 * (kmh / 100) ** 2)
        assert train.resistance(kmh / 3.6) == pytest.approx(G * kg)
    assert [train.traction(v) for v in (0, 20, 50)] == pytest.approx([200e3, 150e3, 100e3])


def test_one_coach_makes_a_passenger_train_whose_cars_are_averaged(saved):
    train = read_train(saved(stock("engine", "wagon", "coach")))
    assert train.max_deceleration == 0.375
    for kmh in (0, 35, 85):
        wind = ((kmh + 15) / 100) ** 2
        kg = 200 + 400 * wind + 80 * (1.5 + 0.5 * kmh / 100 + 4 * wind)
        assert train.resistance(kmh / 3.6) == pytest.approx(G * kg)


def test_every_locomotive_pulls(saved):
    document = stock("engine", "wagon", "engine", "shunter", "other", a_braking=-0.6)
    document["vehicles"].append(SHUNTER | {"id": "other", "a_braking": -0.4, "tractive_effort": [[54, 9e4], [90, 0]]})
    train = read_train(saved(document))
    expected = [2 * engine + 0.2 * G * 50e3 + other for engine, other in ((2e5, 9e4), (1.5e5, 4.5e4), (1e5, 0))]
    assert [train.traction(v) for v in (5, 20, 40)] == pytest.approx(expected)
    assert train.max_deceleration == 0.4


def test_minimum_time_with_every_default(saved):
    route, train = read_route(saved(path([[0, 72, 0], [3000, 72, 0]]))), read_train(saved(stock("shunter")))
    assert min_times(route, train) == pytest.approx([150 + 10 / (0.2 * G / 1.09) + 10 / 0.225])


def test_assumptions_name_their_field_and_only_what_is_lacking(saved):
    def fields(*formation, **changes):
        return {text.split(":")[0] for text in read_train(saved(stock(*formation, **changes))).assumptions}

    always = {"friction_force", "traction_efficiency", "regeneration", "regeneration_efficiency", "auxiliary_power"}
    assert fields("engine", a_braking=-0.5) == always
    lacking = {"rotating_mass_factor", "davis", "traction", "max_speed", "max_deceleration"}
    assert fields("shunter") == always | lacking <= set(Train.__dataclass_fields__)


def test_one_of_several_is_chosen_by_its_id(saved):
    document = stock("engine")
    document["trains"].append({"id": 7, "formation": ["shunter"]})
    file = saved(document)
    assert (read_train(f"{file}#t").mass, read_train(f"{file}#7").mass) == (80e3, 50e3)
    for name, cause in ((file, "holds 2 trains"), (f"{file}#x", "none of the trains has the id 'x'")):
        with pytest.raises(InputError, match=f"{cause}.*'t', '7'"):
            read_train(name)
    assert read_train(saved(stock("engine", "wagon"), "file.yaml#7")).mass == 140e3

    document = path(ROWS)
    document["paths"].append({"id": "up/#2", "characteristic_sections": ROWS[:2]})
    assert read_route(f"{saved(document)}#up/#2").end == 400
    with pytest.raises(InputError, match="no sheets, ids or modes to choose from"):
        read_route(f"{EXAMPLES / 'hill.toml'}#p")


@pytest.mark.parametrize(
    ("read", "document", "message"),
    [
        (read_route, path(ROWS, "2031.01"), "schema_version: this version is not read"),
        (read_route, path(ROWS[:1]), "fewer than two rows"),
        (read_route, path([*ROWS, [1200, 50, 0]]), "row 5: its position is not past"),
        (read_route, path([[0, 72, 2, 5], ROWS[1]]), "row 1: found 4 values"),
        (read_route, path([{"position": 0, "resistance": 1}, ROWS[1]]), "row 1: missing key 'speed'"),
        (read_route, path([ROWS[0], {"position": 9, "sped": 1}, ROWS[1]]), "row 2: unknown key 'sped'"),
        (read_route, stock("engine"), "describes a train"),
        (read_train, path(ROWS), "describes a route"),
        (read_train, stock("engine") | {"schema_version": "2024.07"}, "convert the file to 2022.05"),
        (read_train, stock("wagon"), "no traction unit"),
        (read_train, stock("engine", "wagn"), "no vehicle has the id 'wagn'"),
        (read_train, stock("wagon", id="wagon"), "'wagon' is used twice"),
        (read_train, stock("engine", load_limt=3), "did you mean 'load_limit'"),
        (read_train, stock("engine", mass=80000), "vehicle 'engine': mass is 80000; give it in tonnes"),
        (read_train, stock("engine", mass_traction=81), "no more than mass"),
        (read_train, stock("engine", vehicle_type="freight"), "a freight car has a tractive_effort"),
        (read_train, stock("engine", tractive_effort=[[0, 300], [90, 100]]), "give N, not kN"),
        (read_train, stock("engine", tractive_effort=[[9, 3e5], [0, 3e5]]), "speeds must rise"),
    ],
)
def test_faults_are_named(saved, read, document, message):
    with pytest.raises(InputError, match=f"file.yaml: .*{message}"):
        read(saved(document))


def slots(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@pytest.mark.parametrize(
    ("read", "document"), [(read_route, path(ROWS)), (read_train, stock("engine", "shunter", "wagon", "coach"))]
)
def test_a_mutant_is_read_or_refused(saved, read, document):
    chance, outcomes = random.Random(1), set()
    for _ in range(400):
        mutant = copy.deepcopy(document)
        node, key = chance.choice(list(slots(mutant)))
        node[key] = chance.choice([None, True, 0, -1, 1e-320, 1e29, 10**400, float("nan"), "x", [], {}, [[]], [{}]])
        if chance.random() < 0.2:
            del node[key]
        try:
            with warnings.catch_warnings(action="ignore"):
                read(saved(mutant, "file.json"))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_examples():
    route, train = read_route(EXAMPLES / "branch.yaml"), read_train(EXAMPLES / "push-pull.yaml")
    assert (route.name, route.end, len(route.sections)) == ("Branch line", 6000, 6)
    assert (train.mass, train.length) == (218e3, 96)
