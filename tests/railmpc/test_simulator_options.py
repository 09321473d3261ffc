"""The true train and its sensors reach every command that simulates."""

import csv
import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import railmpc
from railmpc import plots
from railmpc.cli import main
from railmpc.fleet import simulate_fleet
from railmpc.source import leg_of
from tests.railmpc.in_service import law_of

WORDS = "--set mass_t=53 --set lag_s=0.35 --speed-noise 0.03 --assumed-noise 0.05 --odometry-error -0.004"
WORDS += " --balise-spacing 300 --seed 7"
SETTINGS = {"speed_noise": 0.03, "assumed_noise": 0.05, "odometry_error": -0.004, "balise_spacing": 300, "seed": 7}


@pytest.fixture(scope="module")
def law():
    return law_of("tram")


@pytest.fixture(scope="module")
def settings(law):
    return SETTINGS | {"train": railmpc.override_train(leg_of(law).train, {"mass_t": 53, "lag_s": 0.35})}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, law):
    monkeypatch.chdir(tmp_path)
    railmpc.CompiledRoute((law,)).save("tram.h5")


def answer(line):
    result = CliRunner().invoke(main, f"{line} --json", catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_each_setting_changes_a_run_and_a_fleet(law, settings):
    def energies(**given):
        return railmpc.simulate(law, **given).energy, simulate_fleet([law], offsets=[0], **given).traction_energy

    run, fleet = energies(**settings)
    assert energies(**settings) == (run, fleet)
    for name in settings:
        other_run, other_fleet = energies(**{key: value for key, value in settings.items() if key != name})
        assert other_run != run and other_fleet != fleet, name


def test_simulate_and_compare_drive_the_run_of_the_api(law, settings, tmp_path):
    run = railmpc.simulate(law, **settings)
    simulated = answer(f"simulate tram.h5 {WORDS} --csv run.csv")
    (compared,) = answer(f"compare tram.h5 --controller explicit {WORDS}")["controllers"]
    assert simulated["energy_kwh"] == compared["energy_kwh"] == run.energy / 3.6e6
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    for column, values in (("command_n", run.command), ("force_n", run.force)):
        assert [float(row[column]) for row in rows] == pytest.approx(values, abs=0.1)


def test_fleet_drives_the_fleet_of_the_api_with_noise_for_each_train(law, settings):
    run = simulate_fleet([law], offsets=[0, 0], **settings)
    found = answer(f"fleet tram.h5 --offset 0 --offset 0 --coordination none {WORDS}")
    assert found["stop_errors_m"] == run.stop_errors.tolist()
    assert run.stop_errors[0, 0] != run.stop_errors[1, 0]


def test_each_trial_has_its_own_noise(law):
    compared = railmpc.compare(law, controllers=["explicit"], trials=2, spread=0, disturbance=0, speed_noise=0.03)
    assert len({run.energy for run in (compared.contenders[0].run, *compared.contenders[0].trials)}) == 3


def test_plot_shows_the_command_beside_the_force(law, settings, tmp_path):
    run = railmpc.simulate(law, **settings)
    answer(f"plot tram.h5 -o run.svg {WORDS}")
    assert f"after {run.arrival:.1f} s" in (tmp_path / "run.svg").read_text()

    def lines(run):
        return {line.get_label(): line.get_ydata() for line in plots.run(law, run).axes[3].lines}

    assert lines(run)["Command"] == pytest.approx(run.command / 1e3)
    assert lines(run)["Force that acted"] == pytest.approx(run.force / 1e3)
    assert "Command" not in lines(replace(run, command=run.force))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate tram.h5 --set lag_s=400", "lag_s is 400"),
        ("compare tram.h5 --odometry-error 1", "odometry error"),
        ("fleet tram.h5 --assumed-noise -1", "assumed noise"),
        ("plot tram.h5 -o a.png --kind modes --set mass_t=60", "--set is for the simulated run"),
        ("plot tram.h5 -o a.png --reverse", "--reverse is for a route"),
    ],
)
def test_bad_options_are_refused(line, message):
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == 2 and message in result.stderr


def test_a_controller_of_ones_own_cannot_be_told_of_noise(law):
    for call in (
        lambda: railmpc.simulate(law, controller=law.controller(), assumed_noise=0.1),
        lambda: railmpc.compare(law, controllers={"mine": railmpc.Law.controller}, assumed_noise=0.1),
        lambda: simulate_fleet([law], offsets=[0], controller=railmpc.Law.controller, assumed_noise=0.1),
    ):
        with pytest.raises(railmpc.InputError, match="controller of your own"):
            call()
