"""`review`, against the simulator's own account of the runs that were recorded, and against a run worked by hand."""

import json
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from railmpc import InputError, Stop
from railmpc.cli import main
from railmpc.reviewing.reviews import review_rows
from railmpc.source import leg_of
from railmpc.units import KWH
from tests.helpers import EXAMPLES, ideal_train, line
from tests.railmpc.recordings import KINDS, hasty_run, law_of, recording, sampled, valley

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@cache
def own_run(law):
    return railmpc.simulate(law, trip_time=1.12 * law.min_time)


def error(found, *runs):
    return (found.energy - sum(run.energy for run in runs)) / sum(run.traction_energy for run in runs)


def mill():
    """The leg from Mill to Riverside, and its run."""
    return valley().legs[1], own_run(valley().legs[1])


@cache
def flat(*stops, **changes):
    route = replace(line(stops[-1], (0, 30, 0)), stops=[Stop(f"S{at}", at) for at in (0, *stops)], **changes)
    return railmpc.compile_route(route, ideal_train()).legs


def trapezium(top, length, interval=1.0):
    """Time, speed and position at 0.5 m/s² either way."""
    end = length / top + 2 * top
    fine = np.arange(-10, end + 10, 0.01)
    speed = np.clip(np.minimum(fine, end - fine) / 2, 0, top)
    return tuple(values[:: round(100 * interval)] for values in (fine, speed, np.cumsum(speed) / 100))


def test_a_run_worked_by_hand():
    (leg,) = review_rows(flat(2000), recording(*trapezium(20, 2000))).legs
    assert leg.trip_time == pytest.approx(140, abs=0.5)
    assert leg.recorded.energy == pytest.approx(1e5 * 20**2 / 2, rel=0.01)
    # 2000/v + v/2·(1/1 + 1/0.9) = 140, since the law keeps a tenth of the brakes in reserve.
    best = min(np.roots([(1 + 1 / 0.9) / 2, -140, 2000]))
    assert leg.optimal.energy == pytest.approx(1e5 * best**2 / 2, rel=0.02)
    assert leg.price == pytest.approx(1e5 * best / (2000 / best**2 - (1 + 1 / 0.9) / 2), rel=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_our_own_run_is_within_five_percent_and_wastes_nothing(kind):
    law = law_of(kind, 7)
    run = own_run(law)
    time, speed, position = sampled([run], stand=0)
    for columns in ({"speed": speed}, {"position": position}, {"speed": speed, "position": position}):
        found = review_rows([law], recording(time, **columns))
        assert abs(error(found, run)) < 0.05
        assert found.legs[0].recorded.traction_energy == pytest.approx(run.traction_energy, rel=0.05)
        assert found.trip_time == pytest.approx(run.arrival, rel=0.01)
        assert abs(found.optimal_energy - run.energy) < 0.02 * run.traction_energy


@pytest.mark.parametrize("kind", KINDS)
def test_the_waste_of_running_flat_out_and_then_slowly_is_found_and_placed(kind):
    law = law_of(kind, 7)
    run = hasty_run(law)
    waste = run.energy - railmpc.simulate(law, trip_time=run.arrival).energy
    assert waste > 0.1 * run.traction_energy
    (leg,) = review_rows([law], recording(*sampled([run])[:2])).legs
    excess = leg.recorded.energy - leg.optimal.energy
    assert excess == pytest.approx(waste, abs=0.03 * run.traction_energy)
    assert sum(stretch.excess for stretch in leg.stretches) == pytest.approx(excess)
    ends = [0, *(stretch.end for stretch in leg.stretches)]
    assert [stretch.start for stretch in leg.stretches] == ends[:-1] and ends[-1] == pytest.approx(law.length)
    fast, slow = (next(s for s in leg.stretches if s.start <= at * law.length < s.end) for at in (0.3, 0.7))
    assert "faster" in fast.cause and fast.extra_time < 0 < fast.excess and fast.extra_energy > excess / 2
    assert "slower" in slow.cause and slow.extra_time > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_noise_is_not_counted_as_driving(kind, seed):
    law = law_of(kind, 7)
    time, speed, position = sampled([own_run(law)], seed=seed, noisy=True)
    assert abs(error(review_rows([law], recording(time, speed, position)), own_run(law))) < 0.05
    assert abs(error(review_rows([law], recording(time, position=position)), own_run(law))) < 0.12


def test_coarse_samples_still_give_the_trip_time():
    law, run = mill()
    for seed in range(3):
        found = review_rows([law], recording(*sampled([run], 10, seed=seed)[:2]))
        assert found.trip_time == pytest.approx(run.arrival, abs=4)
        assert abs(error(found, run)) < 0.05


def spoil(fault, time, speed, position):
    middle = slice(70, 85)
    if fault == "spikes":
        speed[[50, 90, 91, 130]] += [1.5, 30, 30, -2]
        position[[40, 100, 101]] += [20, 900, 900]
    elif fault == "zeros in a tunnel":
        speed[middle] = 0
    elif fault == "frozen in a tunnel":
        speed[middle], position[middle] = speed[69], position[69]
    elif fault == "odometer reset":
        position[100:] -= position[100]
    elif fault == "falling mileage":
        speed, position = -speed, 81_000 - position
    elif fault == "worn wheel":
        speed = 1.04 * speed
    elif fault == "held for ten rows":
        time, speed, position = np.arange(10 * len(time)) / 10, speed.repeat(10), position.repeat(10)
    elif fault == "a position now and then":
        position[np.arange(len(time)) % 15 > 0] = np.nan
    return time, speed, position


@pytest.mark.parametrize(
    "fault",
    [
        *("spikes", "zeros in a tunnel", "frozen in a tunnel", "odometer reset", "falling mileage", "worn wheel"),
        *("held for ten rows", "a position now and then"),
    ],
)
def test_a_loggers_faults_do_not_count(fault):
    law, run = mill()
    time, speed, position = spoil(fault, *sampled([run]))
    for columns in ({"speed": speed}, {"position": position}, {"speed": speed, "position": position}):
        assert abs(error(review_rows([law], recording(time, **columns)), run)) < 0.04, list(columns)


@pytest.mark.parametrize(("north", "east"), [(47.0, 8.0), (-17.0, 179.99)])
def test_latitude_and_longitude_on_a_curve(north, east):
    law, run = mill()
    time, _, position = sampled([run])
    x, y = 900 * np.array([np.sin(position / 900), 1 - np.cos(position / 900)])
    x, y = np.array([x, y]) + np.random.default_rng(0).normal(0, 1.5, (2, len(time)))
    x[60] += 400
    longitude = (east + x / (111_320 * np.cos(np.radians(north))) + 180) % 360 - 180
    found = review_rows([law], recording(time, latitude=north + y / 111_000, longitude=longitude))
    assert found.legs[0].recorded_length == pytest.approx(law.length, rel=0.005)
    assert abs(error(found, run)) < 0.05


def test_several_legs_are_each_reviewed_or_the_one_asked_for():
    laws = valley().legs
    runs = [own_run(law) for law in laws[1:]]
    rows = recording(*sampled(runs)[:2])
    found = review_rows(laws, rows)
    assert [leg.law for leg in found.legs] == list(laws[1:]) and abs(error(found, *runs)) < 0.02
    assert [leg.law for leg in review_rows(laws, rows, 2).legs] == [laws[2]]
    assert abs(error(review_rows(laws[2:], rows), runs[1])) < 0.02
    with pytest.raises(InputError, match=r"not leg 0 \(Upper Town.*it fits leg 1 \(Mill to Riverside, 3600 m\)"):
        review_rows(laws, rows, 0)


def test_a_stop_at_a_signal_is_part_of_its_leg():
    (time, speed, _), (later, more, _) = trapezium(15, 800), trapezium(15, 1200)
    rows = recording(np.arange(len(time) + len(later)), np.append(speed, more))
    (leg,) = review_rows(flat(2000, 2800), rows).legs
    assert leg.law.index == 0 and leg.recorded.energy == pytest.approx(1e5 * 15**2, rel=0.01)
    worst = max(leg.stretches, key=lambda stretch: stretch.excess)
    assert worst.start < 800 < worst.end and worst.cause in {f"Stopped on the way for {s} s" for s in (20, 21)}


def test_legs_of_one_length_are_told_by_mileage_or_asked_about():
    laws, (time, speed, position) = flat(2000, 4000), trapezium(20, 2000)
    with pytest.raises(InputError, match="say which leg"):
        review_rows(laws, recording(time, speed))
    assert review_rows(laws, recording(time, speed), 1).legs[0].law is laws[1]
    assert review_rows(laws, recording(time, speed, position + 2000)).legs[0].law is laws[1]


@pytest.mark.parametrize("added", [250.0, -150.0])
def test_mileage_that_jumps_is_followed_and_an_odometer_is_not(added):
    laws, (time, _, position) = flat(2000, jumps=((900.0, added),)), trapezium(20, 2000, interval=10)
    for labels in (position + added * (position >= 900), position):
        (leg,) = review_rows(laws, recording(time, position=labels)).legs
        assert leg.recorded_length == pytest.approx(2000, abs=10)
        assert leg.stretches[-1].end_mileage == 2000 + added


def test_a_length_is_scaled_with_a_word_or_refused():
    with pytest.warns(UserWarning, match=r"the recorded 20[56]\d m were scaled to the leg's 2000 m"):
        found = review_rows(flat(2000), recording(*trapezium(20.6, 2060)))
    assert found.energy == pytest.approx(1e5 * 20**2 / 2, rel=0.01)
    with pytest.raises(InputError, match=r"runs 2[23]\d\d m .* nor any other"):
        review_rows(flat(2000), recording(*trapezium(20, 2300)))


def test_what_cannot_be_a_whole_run_is_refused():
    time, speed, position = trapezium(20, 2000)
    for rows, message in (
        (recording(time[:100], speed[:100]), "no run from rest to rest"),
        (recording(time, 0 * speed), "no run from rest to rest"),
        (recording(time, 3.6 * speed, position), "check the units of time, speed and position"),
        (recording(time / 4, position=position), "top speed"),
    ):
        with pytest.raises(InputError, match=message):
            review_rows(flat(2000), rows)


def test_doubts_are_spoken():
    time, speed, _ = trapezium(20, 2000)
    kept = (time < 50) | (time > 90)
    with pytest.warns(UserWarning, match="ran for 4. s without a sample"):
        review_rows(flat(2000), recording(time[kept], speed[kept]))
    with pytest.warns(UserWarning, match="more traction than this train has"):
        review_rows(flat(2000), recording(time / 1.9, 1.9 * speed))
    with pytest.warns(UserWarning, match=r"the \d+ m run before and after it did not fit"):
        review_rows(flat(2000), recording(np.arange(len(time) + 60), np.append(speed, speed[:60])))


def test_a_gap_is_not_taken_for_a_stop_nor_a_long_stand_for_a_run():
    law = valley().legs[0]
    run = railmpc.simulate(law)
    time, speed, _ = sampled([run])
    kept = (time < 80) | (time > 130)
    (leg,) = review_rows([law], recording(time[kept], speed[kept])).legs
    assert leg.trip_time == pytest.approx(run.arrival, abs=1)
    assert not any("Stopped" in stretch.cause for stretch in leg.stretches)
    assert abs(error(review_rows([law], recording(*sampled([run], noisy=True, stand=3000))), run)) < 0.05


def test_a_run_faster_than_the_law():
    route, train = line(1500, (0, 30, 0)), ideal_train()
    careful, bold = (railmpc.compile_route(route, train, brake_reserve=share).legs[0] for share in (0.5, 0))
    run = railmpc.simulate(bold, trip_time=bold.min_time + 4)
    assert run.arrival < careful.min_time - 5
    assert review_rows([careful], recording(*sampled([run]))).optimal_energy == pytest.approx(run.energy, rel=0.02)
    time, speed, _ = sampled([run])
    with pytest.warns(UserWarning, match="set beside the fastest one"):
        (leg,) = review_rows([careful], recording(time / 1.2, 1.2 * speed)).legs
    assert leg.optimal.energy == pytest.approx(1e5 * 30**2 / 2, rel=0.01)
    assert sum(s.excess for s in leg.stretches) == pytest.approx(leg.recorded.energy - leg.optimal.energy)


def test_method_time_is_reviewed_at_any_trip_time(hill_law):
    leg = leg_of(hill_law)
    run = railmpc.simulate(railmpc.compile_route(leg.route, leg.train, brake_reserve=0).legs[0], trip_time=380)
    found = review_rows([hill_law], recording(*sampled([run])))
    assert abs(error(found, run)) < 0.02 and abs(found.optimal_energy - run.energy) < 0.01 * run.traction_energy


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_the_command_reads_what_simulate_writes(valley_file, tmp_path):
    warnings.simplefilter("always", UserWarning)
    driven = json.loads(command("simulate", valley_file, "--leg", 1, "--csv", tmp_path / "run.csv", "--json").stdout)
    done = command("review", valley_file, tmp_path / "run.csv", "--json")
    found = json.loads(done.stdout)
    assert found["energy_kwh"] == pytest.approx(driven["energy_kwh"], rel=0.01)
    assert found["optimal_energy_kwh"] == pytest.approx(driven["energy_kwh"], rel=0.01)
    assert found["trip_time_s"] == pytest.approx(driven["arrival_s"], abs=0.5)
    assert [(s["from_m"], s["to_m"], s["cause"]) for s in found["legs"][0]["stretches"]] == [
        (2400, 6000, "Close to the optimum")
    ]
    assert "force_n" in done.stderr
    wrong = command("review", valley_file, tmp_path / "run.csv", "--from", "Riverside")
    assert wrong.exit_code == 2 and "run.csv: " in wrong.stderr and "it fits leg 1" in wrong.stderr


def test_the_example_is_printed_and_drawn(valley_file, tmp_path):
    done = command("review", valley_file, EXAMPLES / "valley-run.csv", "--plot", tmp_path / "review.svg")
    found = railmpc.review(railmpc.load(valley_file), EXAMPLES / "valley-run.csv")
    assert f"{found.energy / KWH:.2f} kWh" in done.stdout and "km/h faster" in done.stdout
    assert "Riverside" in (tmp_path / "review.svg").read_text(encoding="utf-8")
