from itertools import groupby

import numpy as np
import pytest
from matplotlib.path import Path

import railmpc
from lookup.file import encode
from lookup.law import data_of
from railmpc import Effort
from tests.helpers import example_route, example_train, ideal_train, line, random_case


def compiled(route, train, **options):
    return railmpc.compile_route(route, train, **{"brake_reserve": 0} | options).legs[0]


@pytest.mark.parametrize("trip_time", [95, 110, 150, 200, 250])
def test_without_resistance_the_energy_is_that_of_the_least_top_speed(trip_time):
    law = compiled(line(2000, (0, 40, 0)), ideal_train())
    top = (trip_time - np.sqrt(trip_time**2 - 4 * 2000)) / 2  # v + 2000/v = T at 1 m/s² either way
    run = railmpc.simulate(law, trip_time=trip_time)
    assert law.energy_to_go(0, 0, trip_time) == pytest.approx(1e5 * top**2 / 2, rel=0.003)
    # Plans are sparse beyond twice the minimum time.
    assert run.energy == pytest.approx(1e5 * top**2 / 2, rel=0.01 if trip_time < 180 else 0.02)
    assert run.arrival == pytest.approx(trip_time, abs=0.3)
    assert law.min_time == pytest.approx(90, abs=0.05)


def test_a_lossless_train_pays_only_for_the_climb():
    train = ideal_train(regeneration=Effort(force=1e5), friction_force=0)
    run = railmpc.simulate(compiled(line(3000, (0, 30, 10), (1000, 30, -4)), train), trip_time=200)
    assert run.energy == pytest.approx(1e5 * 9.81 * (10 - 8), rel=1e-3)


def test_a_level_run_accelerates_cruises_coasts_and_brakes_at_the_classical_speed():
    r0, r2 = 2000.0, 8.0
    run = railmpc.simulate(compiled(line(20_000, (0, 40, 0)), ideal_train(davis=(r0, 0, r2))), trip_time=760)
    phases = [mode for mode, cycles in groupby(run.mode) if len(list(cycles)) > 20]
    assert phases == ["accelerate", "cruise", "coast", "brake"]
    # Pontryagin's principle: braking starts at V²·r′(V) / (r(V) + V·r′(V)) for a cruise at V.
    cruise = np.median(run.speed[run.mode == "cruise"])
    assert run.speed[run.mode == "brake"][0] == pytest.approx(2 * r2 * cruise**3 / (r0 + 3 * r2 * cruise**2), rel=0.02)


def test_energy_never_rises_with_the_supplement(valley_laws):
    for law in valley_laws:
        times = law.min_time * np.linspace(1, 1.5, 26)
        auxiliary = example_train("regional").auxiliary_power
        runs = [railmpc.simulate(law, trip_time=time) for time in times]
        assert (np.diff([run.energy - run.auxiliary_energy for run in runs]) < 0).all()
        dense = np.linspace(times[0], times[-1], 2000)
        assert (np.diff(law.energy_to_go(0, 0, dense) - auxiliary * dense) <= 1e-6).all()


@pytest.mark.parametrize(("trip_time", "optimum"), [(300, 156.5e6), (600, 143.2e6)])
def test_the_two_methods_agree_on_the_papers_hill(trip_time, optimum):
    route, train = example_route("hill"), example_train("koncar")
    by_distance = railmpc.simulate(compiled(route, train), trip_time=trip_time).energy
    by_time = railmpc.simulate(compiled(route, train, method="time", trip_times=[trip_time], step=15)).energy
    assert by_distance == pytest.approx(optimum, rel=5e-4)
    assert by_time == pytest.approx(by_distance, rel=5e-3)


@pytest.mark.parametrize("seed", [*range(24), 72, 78, 100])
def test_random_lines_and_trains_never_overspeed_stall_or_overrun(seed):
    route, train = random_case(seed)
    try:
        law = compiled(route, train, brake_reserve=0.1 * (seed % 2))
    except railmpc.InputError as refusal:
        assert "stalls" in str(refusal) or "neutral" in str(refusal)
        with pytest.raises(railmpc.InputError):
            railmpc.min_times(route, train)
        return
    for supplement in (0, 0.05, 0.4):
        run = railmpc.simulate(law, trip_time=law.min_time * (1 + supplement))
        assert run.overspeed < 1e-3 and abs(run.stop_error) < 0.05
        assert run.arrival == pytest.approx(run.trip_time, abs=0.5)
        assert run.speed[1:-1].min() > 0


def test_regions_tile_the_stage_and_give_the_evaluators_force(valley_laws):
    law, train, random = valley_laws[1], example_train("regional"), np.random.default_rng(0)
    seen = set()
    for stage in random.integers(law.stages - 20, size=6):
        position, regions = law.stage_start(stage), law.regions(stage)
        outlines = [Path(region.vertices) for region in regions]
        latest = 2 * law.min_time * (1 - position / law.length) + 20
        for point in random.uniform([0.1, 0], [law.envelope(position) - 0.5, latest], (60, 2)):
            (region,) = (r for r, outline in zip(regions, outlines, strict=True) if outline.contains_point(point))
            force, mapped = law.force(position, *point), region.force(point)
            seen.add(region.actuator)
            if region.actuator == "friction":
                assert force < 0
            elif abs(mapped) < 0.2 * train.traction_limit(point[0]):
                assert force == pytest.approx(mapped, abs=1e-3)
            else:
                assert 0 < force / mapped <= 1 + 1e-9
    assert seen >= {"traction", "none", "regeneration"}


def test_regions_give_the_part_loads_of_a_loss_table():
    train, random = example_train("intercity"), np.random.default_rng(0)
    law, seen = compiled(line(4000, (0, 35, 0), (2000, 35, -10)), train), set()
    for stage in map(law.stage, (300, 1500, 2500), (0, 0, 0)):
        position, regions = law.stage_start(stage), law.regions(stage)
        outlines, soonest = [Path(region.vertices) for region in regions], law.min_time * (1 - position / law.length)
        for point in random.uniform([5, soonest], [law.envelope(position) - 1, 2 * soonest], (150, 2)):
            (region,) = (r for r, outline in zip(regions, outlines, strict=True) if outline.contains_point(point))
            if region.actuator != "friction":
                most = (train.traction if region.actuator == "traction" else train.regeneration)(point[0])
                assert law.force(position, *point) == pytest.approx(region.force(point, most), rel=2e-3, abs=1)
                seen.add((region.actuator, region.load))
    assert seen >= {(actuator, load) for actuator in ("traction", "regeneration") for load in (0.25, 0.5, 0.75, 1)}


@pytest.mark.parametrize("seed", [1, 24, 100])
def test_scalars_and_arrays_agree_everywhere(seed):
    law, random = compiled(*random_case(seed)), np.random.default_rng(seed)
    states = [random.uniform([-5, -1, -20], [law.length + 5, 45, 3 * law.min_time], (1500, 3))]
    for stage in (0, law.stages // 2, law.stages - 1):
        corners = np.vstack([region.vertices for region in law.regions(stage)])
        states.append(np.column_stack([np.full(len(corners), law.stage_start(stage)), corners]))
    marks = np.concatenate([data_of(law).track.position, law.length - np.geomspace(1e-4, 2, 30)])
    states += [np.column_stack([marks, law.envelope(marks) * share, 0 * marks + 9]) for share in (0, 1)]
    states = np.vstack([*states, [[1e300, 1e300, 1e300], [-1e300, -1e300, -1e300]]])
    scalars = [law.force(*state) for state in states.tolist()]
    assert law.force(*states.T) == pytest.approx(scalars, rel=0, abs=1e-6 * data_of(law).vehicle.inertia)


def test_the_law_does_not_depend_on_jobs():
    route, train = example_route("valley"), example_train("regional")
    assert encode(railmpc.compile_route(route, train, jobs=1)) == encode(railmpc.compile_route(route, train, jobs=3))


def test_a_trip_time_that_the_reserve_puts_out_of_reach_is_warned_of():
    with pytest.warns(UserWarning, match="takes at least 92.2 s"):
        railmpc.compile_route(line(2000, (0, 40, 0)), ideal_train(), trip_times=[90.5])
