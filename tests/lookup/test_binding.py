"""The extension: copies, arguments, lifetimes and damaged tables. `test_builds.py` also runs this under sanitizers."""

import copy
import gc
import pickle
import sys
import tracemalloc
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import railmpc
from lookup.c_fields import fields_of, flattened
from lookup.controller import guard
from lookup.extension import native
from lookup.law import Law, data_of, native_of
from tracks import response

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(params=["distance", "time"])
def law(request):
    """240 m in 50 s."""
    return railmpc.load(DATA / f"format1_{request.param}.h5").legs[0]


def drive(controller, state, steps):
    """On a train a tenth heavier than the law's, so that the controller has something to remember."""
    (position, speed, time_to_go), commands = state, []
    for _ in range(steps):
        commands.append(controller.step(position, speed, time_to_go))
        faster = max(speed + 0.1 * commands[-1].force / 1.1e5, 0)
        position, speed, time_to_go = position + 0.05 * (speed + faster), faster, time_to_go - 0.1
    return (position, speed, time_to_go), commands


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_goes_on_as_the_original_does(law, duplicate):
    controller = duplicate(law).controller()
    controller.label = "ours"
    state, _ = drive(controller, (0, 0, 50), 40)
    other = duplicate(controller)
    assert isinstance(other, railmpc.Controller) and (other.cycle, other.label) == (0.1, "ours")
    assert drive(other, state, 500) == drive(controller, state, 500) != drive(law.controller(), state, 500)


def test_a_changed_pickle_is_refused(law):
    controller = law.controller()
    memory = controller._memory
    with pytest.raises(pickle.UnpicklingError, match="another version"):
        pickle.loads(pickle.dumps(controller).replace(memory, b"\xff" * len(memory)))


def test_a_controller_outlives_its_law_and_its_arrays(law):
    expected = drive(law.controller(), (0, 0, 50), 500)
    other = pickle.loads(pickle.dumps(law))
    controller = native.Controller(native_of(other), 0.1)
    data_of(other).track.limit.fill(np.nan)
    del other
    gc.collect()
    assert drive(controller, (0, 0, 50), 500) == expected


def give_orders(controller):
    controller.set_authority(200)
    controller.set_restrictions([(50, 80, 4)])
    controller.set_windows([(120, 20, 15)])


def test_a_controller_outlives_the_law_that_it_left_and_the_one_that_it_follows(law):
    runs = []
    for duplicate in (lambda thing: thing, lambda thing: pickle.loads(pickle.dumps(thing))):
        controller = duplicate(law).controller()
        give_orders(controller)
        state, _ = drive(controller, (0, 0, 50), 40)
        controller.follow(duplicate(law))
        del controller._law
        gc.collect()
        runs.append(drive(controller, state, 700))
    assert runs[0] == runs[1] and 190 < runs[0][0][0] < 200


def test_step_takes_any_number_by_place_or_by_name(law):
    expected = law.controller().step(100.0, 4.0, 30.0)
    assert law.controller().step(np.float32(100), Fraction(4), np.array(30)) == expected
    assert law.controller().step(100, time_to_go=30, speed=4) == expected
    assert law.controller().step(time_to_go=30, position=100, speed=4) == expected
    assert type(expected) is railmpc.Command and expected.mode is railmpc.Mode(expected.mode)


def wrong_calls(law):
    controller, tables = law.controller(), native_of(law)
    return [
        lambda: controller.step(1, 2),
        lambda: controller.step(1, 2, 3, 4),
        lambda: controller.step(1, 2, "3"),
        lambda: controller.step(1, None, 3),
        lambda: controller.step(1, 2, speed=3),
        lambda: controller.step(1, 2, time=3),
        lambda: controller.step(1, 2, float("nan")),
        lambda: controller.step(1, 2, 10**400),
        lambda: controller.step(np.ones(2), 2, 3),
        lambda: law.controller(cycle="0.1"),
        lambda: law.controller(cycle=float("nan")),
        lambda: setattr(controller, "_memory", b"short"),
        lambda: delattr(controller, "_memory"),
        lambda: controller.set_authority("here"),
        lambda: controller.set_authority(float("nan")),
        lambda: controller.set_restrictions([(1, 2)]),
        lambda: controller.set_windows([(1, 2, 1)] * 17),
        lambda: controller._set_restrictions("text"),
        lambda: controller._follow(None),
        lambda: native.Controller(None, 0.1),
        lambda: native.Controller.step(tables, 1, 2, 3),
        lambda: native.Tables([]),
        lambda: native.Tables({"length": 1.0}),
        lambda: tables.curve(3, 1, 1),
        lambda: tables.local(1),
        lambda: guard(tables, 1, 2, 3, max),
        lambda: guard(controller, 1, 2, 30, None),
        lambda: guard(controller, 1, 2, 30, lambda *_: "fast"),
        lambda: guard(controller, 1, 2, 30, lambda *_: float("nan")),
        lambda: guard(controller, 1, 2, 30, lambda *state: controller.step(*state[:3])),
    ]


def test_a_wrong_argument_raises(law):
    for call in wrong_calls(law):
        with pytest.raises((TypeError, ValueError, OverflowError, RuntimeError)):
            call()


def test_nothing_leaks(law):
    fields, calls = dict(flattened(fields_of(data_of(law)))), wrong_calls(law)
    calls.append(lambda: native.Tables(fields | {"all_out.time": fields["all_out.time"][1:]}))

    def exercise():
        for _ in range(200):
            tables = native.Tables(fields)
            controller = copy.copy(law.controller())
            controller.step(100.0, speed=4.0, time_to_go=30.0)
            guard(native.Controller(tables, 0.1), 100.0, 4.0, 30.0, lambda *state: state[3])
            give_orders(controller)
            controller.follow(law)
            tables.force(1, 2, 3), tables.local(1, 2), controller._room(1, 2, 3), controller._estimate
            for call in calls:
                try:  # noqa: SIM105 (which would keep the tracebacks)
                    call()
                except Exception:
                    pass
        gc.collect()
        held = (*railmpc.Mode, *railmpc.Status, railmpc.Command, native_of(law), *fields.values())
        counts = [sys.getrefcount(thing) for thing in held if not isinstance(thing, int)]
        return tracemalloc.get_traced_memory()[0], counts

    tracemalloc.start()
    try:
        _, (before, counts), (after, later_counts) = exercise(), exercise(), exercise()
    finally:
        tracemalloc.stop()
    assert counts == later_counts and after - before < 200 * 24  # less than a float each time round


def damaged(value, random):
    if not isinstance(value, np.ndarray):
        return [0, -1, 1, 2 * value + 1, 2.0**31 - 1, 1e300, 1e-320, np.nan, None, "1"][random.integers(10)]
    if not value.size or random.uniform() < 0.3:
        flat = value.ravel()
        return [flat[1:], np.append(flat, flat), flat.astype(float), flat[::-1].copy(), b"", 5][random.integers(6)]
    value, limits = value.copy(), np.finfo(value.dtype) if value.dtype.kind == "f" else np.iinfo(value.dtype)
    extremes = [0, 1, limits.min, limits.max, limits.max // 2, *([np.nan, np.inf] if value.dtype.kind == "f" else [])]
    value.flat[random.integers(value.size, size=random.choice([1, 30]))] = extremes[random.integers(len(extremes))]
    return value


def test_a_damaged_table_is_refused_or_drives_within_its_arrays(law):
    random, fields, refused = np.random.default_rng(0), dict(flattened(fields_of(data_of(law)))), 0
    states = random.uniform([-5, -1, -5], [245, 12, 70], (60, 3)).tolist()
    for name in 30 * list(fields):
        try:
            tables = native.Tables(fields | {name: damaged(fields[name], random)})
        except (TypeError, ValueError):
            refused += 1
            continue
        controller, ordered = native.Controller(tables, 0.1), native.Controller(tables, 0.1)
        ordered._set_authority(200)
        ordered._set_restrictions(np.array([50.0, 80, 4]).tobytes())
        ordered._set_windows(np.array([120.0, 20, 15]).tobytes())
        for state in states:
            assert isinstance(ordered.step(*state).status, railmpc.Status)
            assert isinstance(controller.step(*state).status, railmpc.Status)
            tables.force(*state), controller._room(*state)
    assert 10 * len(fields) < refused < 25 * len(fields)


def test_a_damaged_law_neither_drives_nor_is_exported(law, tmp_path):
    data = data_of(law)
    broken = Law(replace(data, track=replace(data.track, grade=data.track.grade[1:])))
    for use in (broken.controller, lambda: railmpc.export_c([broken], tmp_path)):
        with pytest.raises(ValueError, match=r"damaged: track\.grade has the wrong length"):
            use()


def test_a_leg_too_long_for_an_export_still_drives(law):
    data = data_of(law)
    track, all_out = (replace(table, position=table.position * 25_000) for table in (data.track, data.all_out))
    long = Law(replace(data, track=track, all_out=all_out))
    assert native_of(long).local(5.999e6, 0).top == pytest.approx(long.envelope(5.999e6))


@pytest.mark.parametrize("name", ["misjudged", "release", "creep", "on_the_mark"])
def test_the_compiler_allows_for_the_figures_that_the_controller_drives_by(name):
    assert getattr(response, name.upper()) == native.SETTINGS[name]
