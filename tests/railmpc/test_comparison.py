import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from railmpc.cli import main
from railmpc.variation import vary
from tests.helpers import example_train


def test_all_out_is_fastest_and_the_law_cheapest_of_those_on_time(valley_laws):
    law = valley_laws[0]
    runs = {contender.name: contender.run for contender in railmpc.compare(law).contenders}
    assert list(runs) == ["all-out", "explicit", "advice", "switched-distance", "switched-time"]
    assert runs["all-out"].arrival == pytest.approx(law.min_time, abs=0.2)
    assert runs["explicit"].energy == railmpc.simulate(law).energy
    for run in runs.values():
        assert run.arrived and run.energy > law.energy_to_go(0, 0, run.arrival) - 0.01 * run.traction_energy


def test_the_trials_are_seeded_and_alike_for_every_controller(valley_laws):
    def energies(seed):
        twins = {"a": railmpc.Law.controller, "b": railmpc.Law.controller}
        compared = railmpc.compare(valley_laws[0], controllers=twins, trials=2, seed=seed)
        return [[run.energy for run in contender.trials] for contender in compared.contenders]

    first, second = energies(1)
    assert first == second and first[0] != first[1]
    assert energies(1)[0] == first != energies(2)[0]


def test_the_disturbance_acts_without_any_spread(valley_laws):
    def trial(disturbance):
        options = {"controllers": ["explicit"], "trials": 1, "spread": 0, "disturbance": disturbance}
        (contender,) = railmpc.compare(valley_laws[0], **options).contenders
        return contender.trials[0].energy - contender.run.energy

    assert trial(0) == 0 and abs(trial(0.02)) > 1e3


def test_each_parameter_varies_by_a_tenth():
    rated, random = example_train("regional"), np.random.default_rng(0)

    def figures(t):
        return [t.mass, t.rotating_mass_factor - 1, *t.davis, t.traction(20), t.regeneration(20), t.friction_force]

    shares = np.array([figures(vary(rated, 0.1, random)) for _ in range(300)]) / figures(rated)
    assert shares.min(axis=0) == pytest.approx(0.9, abs=0.005) and shares.max(axis=0) == pytest.approx(1.1, abs=0.005)
    assert np.abs(np.corrcoef(shares.T) - np.eye(8)).max() < 0.25


def test_the_command_writes_a_table_a_plot_and_json(valley_file, tmp_path):
    chosen = ["--controller", "explicit", "--controller", "all-out", "--trials", "2"]
    outputs = ["--plot", str(tmp_path / "c.svg"), "--csv", str(tmp_path / "c.csv")]
    found = json.loads(CliRunner().invoke(main, ["compare", str(valley_file), *chosen, *outputs, "--json"]).stdout)
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in rows] == ["explicit"] * 3 + ["all-out"] * 3
    assert float(rows[5]["energy_kwh"]) == pytest.approx(found["controllers"][1]["trials"][1]["energy_kwh"])
    assert "Stop error (cm)" in (tmp_path / "c.svg").read_text()
    assert "Over 2 trials" in CliRunner().invoke(main, ["compare", str(valley_file), *chosen]).stdout


@pytest.mark.parametrize("name", ["explicti", "shrinking:fast", "shrinking:none:blocks"])
def test_an_unknown_controller_is_refused(valley_file, name):
    result = CliRunner().invoke(main, ["compare", str(valley_file), "--controller", name])
    assert result.exit_code == 2 and f"no controller {name!r}" in result.stderr


def test_the_response_varies_too_and_leaves_the_other_draws_alone():
    ideal = replace(example_train("regional"), dead_time=0, lag=0)
    slow, first, second = replace(ideal, dead_time=1, lag=1), np.random.default_rng(0), np.random.default_rng(0)
    trains = [vary(slow, 0.25, first) for _ in range(300)]
    delays = np.array([(train.dead_time, train.lag) for train in trains])
    assert [*delays.min(axis=0), *delays.max(axis=0)] == pytest.approx([0.75, 0.75, 1.25, 1.25], abs=0.01)
    assert abs(np.corrcoef(delays.T)[0, 1]) < 0.2
    assert [train.mass for train in trains] == [ideal.mass * second.uniform(0.75, 1.25, 8)[0] for _ in trains]
