import math
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import railmpc
from railmpc import Effort, InputError, Mode, Status
from railmpc.online.shrinking import ShrinkingHorizon
from railmpc.source import leg_of
from tests.helpers import example_route, example_train, ideal_train, line
from tracks.leg import Leg

ca = pytest.importorskip("casadi")

from railmpc.online.shrinking.blocking import Blocking, block_starts  # noqa: E402
from railmpc.online.shrinking.horizon import AT_THE_STOP  # noqa: E402
from railmpc.online.shrinking.model import Ground, Model  # noqa: E402
from railmpc.online.shrinking.program import EXACT, Program  # noqa: E402
from railmpc.online.shrinking.switching import STAGES, Switching, sector_marks  # noqa: E402

TRIP = 82.0  # s
SAMPLES = 24
NODES = np.linspace(0, 1106, SAMPLES + 1)
COARSE = {"sampling_distance": 45, "block_length": 2}
BLOCKINGS = {"none": (1, False), "blocks": (3, False), "adaptive-blocks": (3, True)}


@pytest.fixture(scope="module")
def law():
    route, train = example_route("amsterdam-line"), example_train("amsterdam-metro")
    return railmpc.compile_route(route, train, trip_times=[TRIP]).legs[0]


@pytest.fixture(scope="module")
def model(law):
    return Model(leg_of(law))


def blocking(law, model, form):
    return Blocking(model, NODES, law.envelope(NODES), *BLOCKINGS[form])


def violation(parametrisation, variables, position, speed):
    """By how much some variables break the constraints of a state's problem, and their duration."""
    horizon, bounds = parametrisation.horizon, parametrisation.bounds(position, speed)
    outputs = [horizon.equations, horizon.speeds, horizon.duration]
    values = ca.Function("values", [horizon.variables, horizon.ground], outputs)(variables, bounds.ground)
    equations, speeds, duration = (value.full().ravel() for value in values)
    unmet = abs(equations - bounds.targets)[np.isfinite(bounds.targets)]
    return np.concatenate(
        [unmet, speeds - bounds.caps, bounds.lower - variables, variables - bounds.upper]
    ).max(), duration[0]


def discrete_run(model, program, disturbances):
    """The closed loop on the controller's own model. Returns the distance from the terminal set, and each γ."""
    speed, clock, misses = 0.0, 0.0, []
    for (start, end), disturbance in zip(pairwise(NODES), disturbances, strict=True):
        solution = program.solve(start, speed, TRIP - clock)
        assert solution is not None, f"no solution at {start:.0f} m"
        misses.append(solution.miss)
        ground = Ground(*(field[0] for field in model.ground(np.array([start, end]))))
        handle = solution.plan.handle(start) + disturbance

        def residual(kinetic, speed=speed, ground=ground, handle=handle, length=end - start):
            mean = (speed + math.sqrt(2 * max(kinetic, 0))) / 2
            force = handle * model.efforts(mean, ground)[int(handle < 0)]
            return kinetic - speed**2 / 2 - length * (force - model.resistance(mean, ground))

        kinetic = brentq(residual, -500, 500)  # negative if the train stops short
        after = math.sqrt(2 * max(kinetic, 0))
        speed, clock = after, clock + 2 * (end - start) / (speed + after)
    return max(abs(clock - TRIP), -kinetic, kinetic - AT_THE_STOP**2 / 2), misses


@pytest.mark.parametrize("adaptive", [False, True])
def test_any_blocked_sequence_leaves_a_tail_that_the_next_blocks_can_give(adaptive):
    random = np.random.default_rng(1)
    for samples, length in [(60, 20), (221, 45), *random.integers(1, 50, (30, 2)).tolist()]:
        table = block_starts(samples, length, adaptive)
        for sample, starts in enumerate(table):
            count = (
                min(math.ceil(samples / length), samples - sample)
                if adaptive
                else math.ceil((samples - sample) / length)
            )
            assert starts[0] == sample and len(set(starts)) == count
        for now, later in pairwise(table):
            tail = np.repeat(random.uniform(-1, 1, len(now)), np.diff([*now, samples]))[1:]
            assert np.array_equal(np.repeat(tail[np.array(later) - later[0]], np.diff([*later, samples])), tail)


@pytest.mark.parametrize("form", BLOCKINGS)
def test_the_tail_of_a_blocked_plan_is_feasible_at_every_later_sample(law, model, form):
    blocks = blocking(law, model, form)
    solution = Program(model.leg, blocks, "nominal", 0).solve(0, 0, TRIP)
    assert np.ptp(np.reshape(solution.plan.handles, (-1, BLOCKINGS[form][0])), axis=1).max() < 1e-6
    first = solution.iterate["x0"][:-2]
    for sample in range(1, SAMPLES):
        bounds = blocks.bounds(NODES[sample], first[sample])
        tail = np.where(bounds.lower == bounds.upper, bounds.lower, first)
        broken, duration = violation(blocks, tail, NODES[sample], first[sample])
        assert broken < 1e-4
        assert duration + first[SAMPLES + 1 :][:sample].sum() == pytest.approx(TRIP, abs=2 * EXACT)
        assert blocks.plan(tail, NODES[sample]).handles[sample:] == solution.plan.handles[sample:]


def test_the_tail_of_a_switching_plan_is_feasible_at_every_later_switch(model):
    switching = Switching(model, 0.9)
    program = Program(model.leg, switching, "nominal", 0)
    solution = program.solve(0, 0, TRIP)
    speeds, seconds = np.split(solution.iterate["x0"][:-2], [-len(solution.plan.handles)])
    switches = np.flatnonzero(seconds > 0.1)[1:]
    assert len(switches) >= 5
    for phase in switches:
        speed = speeds[phase * STAGES]
        position = 1e-6 + seconds[:phase].repeat(STAGES) @ (speeds[:-1] + speeds[1:])[: phase * STAGES] / 2 / STAGES
        position = max(position, sector_marks(model.leg)[phase // 4])
        tail = np.concatenate([[speed] * (phase * STAGES), speeds[phase * STAGES :], [0] * phase, seconds[phase:]])
        broken, duration = violation(switching, tail, position, speed)
        assert broken < 1e-3
        plan, ahead = switching.plan(tail, position), np.arange(position + 0.5, 1106, 5)
        assert [plan.handle(at) for at in ahead] == [solution.plan.handle(at) for at in ahead]
        assert program.solve(position, speed, duration) is not None


@pytest.mark.parametrize("form", BLOCKINGS)
def test_the_nominal_problem_stays_feasible_without_a_disturbance(law, model, form):
    error, _ = discrete_run(model, Program(model.leg, blocking(law, model, form), "nominal", 0), np.zeros(SAMPLES))
    assert error < 3 * EXACT


@pytest.mark.parametrize("relaxation", ["two-step", "multi-objective"])
def test_the_terminal_error_shrinks_to_zero_with_the_disturbance_bound(law, model, relaxation):
    program = Program(model.leg, blocking(law, model, "blocks"), relaxation, 1000)
    shape = np.random.default_rng(2).uniform(-1, 1, SAMPLES)
    errors = [discrete_run(model, program, bound * shape)[0] for bound in (0.1, 0.01, 0.001, 0)]
    assert errors[0] > 0.5
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[3] < SAMPLES * EXACT


def test_a_greater_weight_recovers_the_two_step_miss(law, model):
    blocks, late = blocking(law, model, "blocks"), 70
    least = Program(model.leg, blocks, "two-step", 0).solve(0, 0, late).miss
    low, middle, high = (Program(model.leg, blocks, "multi-objective", w).solve(0, 0, late).miss for w in (2, 20, 1e4))
    assert low > middle > high == pytest.approx(least, abs=0.01)
    assert least > law.min_time - late - 0.5


def test_the_rounded_model_follows_the_train(valley_laws):
    leg = leg_of(valley_laws[2])
    model, train = Model(leg), leg.train
    for segment in leg.segments:
        ground = Ground(*(field[0] for field in model.ground(np.array([segment.start, segment.end]))))
        for speed in np.linspace(0, train.max_speed, 40):
            least, most = train.force_range(speed, leg.resistance(segment, speed))
            traction, brake = model.efforts(speed, ground)
            assert (traction, -brake) == pytest.approx(np.array([most, least]) / train.inertia, abs=0.01)
            returned = train.line_force(least, speed) / train.inertia
            assert model.drawn(0, brake, speed, ground) == pytest.approx(returned, abs=0.01)


@pytest.mark.parametrize("relaxation", ["nominal", "two-step", "multi-objective"])
@pytest.mark.parametrize("form", [*BLOCKINGS, "switching"])
def test_every_variant_drives_the_train_about_as_well_as_the_law(law, form, relaxation):
    controller = ShrinkingHorizon(law, parametrisation=form, relaxation=relaxation, **COARSE)
    run = railmpc.simulate(law, controller=controller)
    assert run.arrived and abs(run.stop_error) < 0.05 and run.overspeed < 0.01
    assert run.arrival == pytest.approx(TRIP, abs=1)
    assert run.energy == pytest.approx(railmpc.simulate(law).energy, rel=0.1)
    assert Status.FALLBACK not in (run.status[run.position < 400] if relaxation == "nominal" else run.status)


@pytest.mark.parametrize("form", ["blocks", "switching"])
@pytest.mark.parametrize(("mass", "delay"), [(1.1, 0), (0.9, 30)])
def test_a_wrong_mass_or_a_delay_keeps_the_limits_and_the_mark(law, form, mass, delay):
    train = replace(leg_of(law).train, mass=mass * leg_of(law).train.mass)
    controller = ShrinkingHorizon(law, parametrisation=form, **COARSE)
    run = railmpc.simulate(law, controller=controller, train=train, delay=delay)
    assert run.arrived and run.overspeed < 0.05
    assert run.arrival < max(TRIP, delay + law.min_time) + 3


@pytest.mark.parametrize(("position", "speed"), [(1030, 0), (1030, 1), (1090, 0)])
def test_a_train_held_up_in_the_last_block_does_not_crawl_in(law, position, speed):
    controller = ShrinkingHorizon(law, **COARSE)
    run = railmpc.simulate(law, controller=controller, position=position, speed=speed, time_to_go=25)
    assert run.arrived and run.arrival < TRIP + 6


def least_energy(regenerative, length, seconds):
    """J/kg with no resistance: 1 m/s² up to a top speed, coasting, regeneration alone, then 0.9 m/s² to rest."""

    def energy(handover):  # the speed at which friction joins in
        def legs(top):
            ramps = [(0, top, 1), (handover * top, top, regenerative), (0, handover * top, 0.9)]
            metres = [(high**2 - low**2) / 2 / rate for low, high, rate in ramps]
            return metres, sum((high - low) / rate for low, high, rate in ramps) + (length - sum(metres)) / top

        top = brentq(lambda top: legs(top)[1] - seconds, 1, 1.4 * length / seconds)
        return top**2 / 2 - 0.8 * regenerative * sum(legs(top)[0][1:])

    return minimize_scalar(energy, bounds=(0.1, 1), method="bounded").fun, energy(1)


def test_switching_regenerates_before_it_adds_friction_as_the_closed_form_does():
    train = ideal_train(regeneration=Effort(force=4e4), friction_force=6e4, regeneration_efficiency=0.8)
    law = railmpc.compile_route(line(2000, (0, 40, 0)), train, trip_times=[140]).legs[0]
    run = railmpc.simulate(law, controller=ShrinkingHorizon(law, parametrisation="switching"))
    best, one_handle = least_energy(0.4, 2000, 140)
    assert best < 0.7 * one_handle
    assert run.energy / 1e5 == pytest.approx(best, rel=0.01)
    assert run.arrival == pytest.approx(140, abs=0.3) and Status.FALLBACK not in run.status


@pytest.mark.parametrize("curve", [((0, 1e5), (20, 2e4)), ((0, 3e4), (20, 1e5))])
def test_the_model_s_friction_brake_follows_its_curve_and_its_limit(curve):
    model = Model(Leg(line(1000, (0, 30, 0)), ideal_train(friction_force=9e4, friction_curve=curve), 0))
    speeds = np.linspace(0, 30, 31)
    most = np.minimum(np.interp(speeds, *zip(*curve, strict=True)), 9e4)
    assert model.efforts(speeds, Ground(0.0, 0.0, 1.0))[1] == pytest.approx(most / 1e5, abs=0.005)


def test_planning_with_a_loss_table_s_mean_is_said():
    table = railmpc.Losses(loads=(0, 1), speeds=(0,), watts=((0,), (4e4,)))
    law = railmpc.compile_route(line(500, (0, 30, 0)), ideal_train(traction_losses=table)).legs[0]
    with pytest.warns(UserWarning, match="mean efficiency"):
        ShrinkingHorizon(law, **COARSE)


def test_a_failed_solve_gives_the_laws_force_and_says_so(law):
    command = ShrinkingHorizon(law, relaxation="nominal", **COARSE).step(0, 0, 40)
    assert (command.force, command.mode, command.status) == (law.force(0, 0, 40), Mode.ACCELERATE, Status.FALLBACK)
    assert ShrinkingHorizon(law, **COARSE).step(0, 0, 40).status == Status.LATE


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parametrisation": "block"}, "choose from none, blocks"),
        ({"relaxation": "soft"}, "choose from nominal"),
        ({"sampling_distance": math.nan}, "sampling distance is nan"),
        ({"block_length": 0}, "whole number"),
        ({"block_length": 60}, "shorter block"),
        ({"weight": -1}, "above 0"),
    ],
)
def test_bad_options_are_named(law, options, words):
    with pytest.raises(InputError, match=words):
        ShrinkingHorizon(law, **options)


def test_without_casadi_the_error_names_the_extra(law, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(InputError, match="the extra 'online'"):
        ShrinkingHorizon(law)


@pytest.mark.parametrize(("curve", "returned"), [(((0, 0), (2, 5e4)), 0.5), (((0, 0), (30, 0)), 0.0)])
def test_regeneration_counts_if_there_is_any_at_some_speed(curve, returned):
    train = ideal_train(regeneration=Effort(curve=curve), regeneration_efficiency=0.8)
    model = Model(Leg(line(1000, (0, 30, 0)), train, 0))
    assert model.drawn(0.0, 1.0, 15.0, Ground(0.0, 0.0, 1.0)) == pytest.approx(-0.8 * returned, rel=1e-3)
