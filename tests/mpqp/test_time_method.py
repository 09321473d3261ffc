from itertools import combinations, islice

import numpy as np
import pytest
from scipy.optimize import linprog

import railmpc
from lookup.file import encode
from mpqp.time.polygons import contains
from mpqp.time.recursion import TOLERANCE, backward_stages
from pwa.time.model import POSITION_SCALE, time_model
from tests.helpers import example_route, example_train, ideal_train, line
from tracks.leg import Leg


def best_of_all_sequences(model, state, steps):
    """Each feasible mode sequence as one QP in all its inputs, solved by trying every active set."""
    target = np.array([0, model.length / POSITION_SCALE])

    def descend(step, x, rows, cost):  # x is (1, speed, position) as an affine map of (1, inputs)
        if step == steps:
            return least_of_qp(rows, cost, x[1:] - np.outer(target, np.eye(steps + 1)[0]))
        z, best = np.vstack([x, np.eye(steps + 1)[step + 1]]), np.inf
        for mode in model.modes:
            more = np.vstack([rows, mode.rows @ z])
            if linprog(np.zeros(steps), more[:, 1:], 1e-9 - more[:, 0], bounds=(None, None)).status == 0:
                best = min(best, descend(step + 1, mode.dynamics @ z, more, cost + z.T @ mode.cost @ z))
        return best

    start = np.outer([1, *state], np.eye(steps + 1)[0])
    return descend(0, start, np.zeros((0, steps + 1)), np.zeros((steps + 1, steps + 1)))


def least_of_qp(rows, cost, equalities):
    free, best = len(cost) - 1, np.inf
    for count in range(free - 1):
        for active in combinations(rows, count):
            held = np.vstack([equalities, *active])
            system = np.block([[cost[1:, 1:], held[:, 1:].T], [held[:, 1:], np.zeros((len(held),) * 2)]])
            if np.linalg.matrix_rank(system) == len(system):
                z = np.append(1, np.linalg.solve(system, -np.append(cost[1:, 0], held[:, 0]))[:free])
                if (rows @ z).max() < 1e-7:
                    best = min(best, z @ cost @ z)
    return best


@pytest.mark.parametrize(
    ("train", "crossing", "steps"),
    [("koncar", "conserving", 4), ("koncar", "averaged", 4), ("regional", "conserving", 3)],
)
def test_short_horizons_equal_the_best_of_all_mode_sequences(train, crossing, steps):
    leg = Leg(line(600, (0, 25, -5), (350, 25, 15)), example_train(train), 0)
    model = time_model(leg, step=12, trip_time=60, brake_reserve=0, crossing=crossing, height_tolerance=0)
    *_, regions = islice(backward_stages(model), steps)
    for v, s in [(11.0, 2.9), (14.0, 3.2), (4.0, 4.0)]:
        spans = zip(regions.start[:-1], regions.start[1:], regions.cost, strict=True)
        law = min(q @ [1, v, s, v * v, v * s, s * s] for a, b, q in spans if contains(regions.vertices, a, b, v, s))
        assert -1e-4 <= law - best_of_all_sequences(model, (v, s), steps) <= (steps - 2) * TOLERANCE


@pytest.mark.parametrize(("trip_time", "optimum"), [(300, 156.5e6), (600, 143.2e6)])
def test_the_papers_route_is_near_the_true_optimum(trip_time, optimum):
    route, train = example_route("hill"), example_train("koncar")
    options = {"method": "time", "trip_times": [trip_time], "step": 15, "brake_reserve": 0}
    law = railmpc.compile_route(route, train, **options).legs[0]
    run = railmpc.simulate(law)
    assert run.energy == pytest.approx(optimum, rel=0.005)
    assert law.energy_to_go(0, 0, trip_time) == pytest.approx(optimum, rel=0.015)
    assert abs(run.arrival - trip_time) < 1 and abs(run.stop_error) < 0.05
    averaged = railmpc.compile_route(route, train, crossing="averaged", **options).legs[0]
    assert averaged.energy_to_go(0, 0, trip_time) < 0.98 * optimum


def test_a_lossless_train_without_regeneration_has_a_closed_form():
    # One step up, eight held and one down: 9·v·T metres, for the kinetic energy at v.
    law = railmpc.compile_route(line(810, (0, 30, 0)), ideal_train(), method="time", trip_times=[100], step=10)
    assert law.legs[0].energy_to_go(0, 0, 100) == pytest.approx(1e5 * 9**2 / 2, rel=0.005)


def test_regions_are_what_the_evaluator_uses(hill_law):
    regions, checked = hill_law.regions(8), 0
    for region in regions:
        speed, position = point = region.vertices.mean(axis=0)
        x = np.append(1, point)
        if hill_law.energy_to_go(position, speed, 180) == pytest.approx(x @ region.cost @ x, rel=1e-9):
            assert hill_law.force(position, speed, 180) == pytest.approx(region.force(point), abs=1)
            checked += 1
    assert checked > len(regions) / 2


def test_scalars_and_arrays_agree_on_vertices_and_edges(hill_law):
    for stage in (0, 9, 18, 19):
        polygons = [region.vertices for region in hill_law.regions(stage)[:15]]
        speed, position = np.vstack(polygons + [(p + np.roll(p, 1, axis=0)) / 2 for p in polygons]).T
        for function in (hill_law.force, hill_law.energy_to_go):
            scalars = [function(s, v, 300 - 15 * stage) for s, v in zip(position, speed, strict=True)]
            assert function(position, speed, 300 - 15 * stage).tolist() == scalars


@pytest.mark.parametrize("start", [{"position": 2000, "speed": 12, "time_to_go": 203}, {"delay": 40}, {"delay": -30}])
def test_a_rolling_late_or_early_start_still_arrives_on_time(hill_law, start):
    run = railmpc.simulate(hill_law, **start)
    assert abs(run.arrival - 300) < 1.5 and abs(run.stop_error) < 0.05 and run.overspeed < 1e-3


def test_a_hopelessly_late_train_runs_all_out(hill_law):
    run = railmpc.simulate(hill_law, delay=200)
    assert run.arrival == pytest.approx(200 + hill_law.min_time, abs=0.1) and run.status[0] == "late"


def test_the_law_does_not_depend_on_jobs():
    route, train = example_route("valley"), example_train("regional")
    options = {"method": "time", "supplement": 0.4, "step": 20}
    one, two = (encode(railmpc.compile_route(route, train, jobs=jobs, **options)) for jobs in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trip_times": [150]}, "below its minimum of 195.99 s"),
        ({"trip_times": [197]}, "needs about 2"),
        ({"trip_times": [300], "max_regions": 2000}, "heading for more than 2,000 regions after"),
        ({}, "needs a trip time"),
        ({"trip_times": [300, 200]}, "2 trip time"),
        ({"trip_times": [float("nan")]}, "must be finite"),
    ],
)
def test_an_impossible_compile_says_why(options, words):
    with pytest.raises(railmpc.InputError, match=words):
        railmpc.compile_route(example_route("hill"), example_train("koncar"), method="time", **options)


def test_a_long_hilly_line_is_given_up_at_once():
    route = line(60_000, *((start, 40, 12 * (-1) ** index) for index, start in enumerate(range(0, 60_000, 700))))
    with pytest.raises(railmpc.InputError, match=r"heading for more than 2,000,000 regions with 86 segments"):
        railmpc.compile_route(route, example_train("regional"), method="time", supplement=0.1)
