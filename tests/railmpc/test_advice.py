import numpy as np
import pytest

import railmpc
from railmpc import AdvisedDriver, Advisor
from tests.helpers import example_train, line, random_case


def advised(law, reaction_time=None, trip_time=None, **options):
    driver = AdvisedDriver(Advisor(law, **options), reaction_time=reaction_time)
    return railmpc.simulate(law, trip_time=trip_time, controller=driver)


@pytest.mark.parametrize("leg", range(3))
def test_advice_is_near_the_law_and_keeps_its_interval(valley_laws, leg):
    run, explicit = advised(valley_laws[leg]), railmpc.simulate(valley_laws[leg])
    assert run.energy - explicit.energy < 0.03 * explicit.traction_energy
    assert abs(run.arrival - run.trip_time) < 3 and run.overspeed < 1e-3 and abs(run.stop_error) < 0.05
    changes = run.time[1:][run.mode[1:] != run.mode[:-1]][:-1]  # the last is the train coming to rest
    assert len(changes) >= 2 and np.diff(changes).min() > 4.95


@pytest.mark.parametrize("reaction_time", [0, 1, 3])
def test_a_driver_quicker_or_slower_than_expected_is_still_safe(valley_laws, reaction_time):
    run = advised(valley_laws[1], reaction_time, trip_time=1.03 * valley_laws[1].min_time)
    assert run.overspeed < 1e-3 and abs(run.stop_error) < 0.05 and abs(run.arrival - run.trip_time) < 5


@pytest.mark.parametrize("seed", [1, 3, 8, 12, 16, 19, 24, 48, 77, 100])
def test_random_lines_are_driven_safely_by_advice(seed):
    law = railmpc.compile_route(*random_case(seed)).legs[0]
    run = advised(law, trip_time=1.1 * law.min_time)
    assert run.overspeed < 1e-3 and abs(run.stop_error) < 0.05 and abs(run.arrival - run.trip_time) < 5


def test_each_change_is_announced_where_it_then_comes(valley_laws):
    law = valley_laws[2]
    run, advisor = advised(law), Advisor(law)
    shown = [advisor.step(*state) for state in zip(run.position, run.speed, run.trip_time - run.time, strict=True)]
    changes = [at for at in range(1, len(shown) - 10) if shown[at].mode != shown[at - 1].mode]
    assert len(changes) >= 3
    for at in changes:
        before = shown[at - 20]  # two seconds earlier
        assert before.next_mode == shown[at].mode
        assert run.position[at - 20] + before.next_distance == pytest.approx(run.position[at], abs=run.speed[at])
    assert all((advice.speed is not None) == (advice.mode == "cruise") for advice in shown)


def test_bad_settings_and_laws_are_refused(valley_laws, hill_law):
    with pytest.raises(railmpc.InputError, match="method distance"):
        Advisor(hill_law)
    with pytest.raises(railmpc.InputError, match="reaction time is -1"):
        Advisor(valley_laws[0], reaction_time=-1)
    with pytest.raises(ValueError, match="finite"):
        Advisor(valley_laws[0]).step(0, float("nan"), 100)


@pytest.mark.parametrize("supplement", [0.05, 0.3])
def test_with_a_loss_table_advice_pulls_fully_and_brakes_at_part_loads(supplement):
    train = example_train("intercity")
    law = railmpc.compile_route(line(5000, (0, 35, 0), (1500, 35, 6), (3000, 25, -10)), train).legs[0]
    run = advised(law, trip_time=(1 + supplement) * law.min_time)
    explicit = railmpc.simulate(law, trip_time=run.arrival)
    assert run.overspeed < 1e-3 and abs(run.stop_error) < 0.05 and abs(run.arrival - run.trip_time) < 5
    assert run.energy - explicit.energy < 0.04 * explicit.traction_energy
    pulling, braking = run.mode == "accelerate", run.mode == "brake"
    assert run.force[pulling] == pytest.approx([train.traction(speed) for speed in run.speed[pulling]], rel=2e-3)
    loads = -run.force[braking] / [train.regeneration(speed) for speed in run.speed[braking]]
    assert (np.abs(loads - 0.25) < 0.01).sum() > 10
