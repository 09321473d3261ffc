import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import railmpc
from lookup.c_export import export_c
from lookup.law import data_of
from railmpc import Stop
from railmpc.cli import main
from tests.helpers import example_route, example_train, ideal_train, line, random_case, service_train
from tests.lookup.c_bridge import (
    AUTHORITY,
    BRIDGE,
    FOLLOW,
    RESTRICTIONS,
    SANITIZERS,
    STEP,
    STRICT,
    WINDOWS,
    CLaws,
    build,
)

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
TOLERANCE = 1e-6  # N/kg
NOISE = 0.03  # m/s
CORTEX = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os"]


@pytest.fixture(scope="module")
def laws(valley_laws, hill_law):
    """The second and third have neutral sections, a floor and no regeneration between them."""
    return {
        "distance": [valley_laws[1], *(railmpc.compile_route(*random_case(s)).legs[0] for s in (100, 44))],
        "time": [hill_law],
    }


@pytest.fixture(scope="module")
def built(laws, tmp_path_factory):
    return {method: CLaws(some, tmp_path_factory.mktemp(method)) for method, some in laws.items()}


@pytest.fixture(scope="module")
def in_service():
    train = service_train("regional")
    return {
        "distance": railmpc.compile_route(example_route("valley"), train, supplement=0.15).legs[1],
        "time": railmpc.compile_route(line(900, (0, 20, 5)), train, method="time", trip_times=[85]).legs[0],
    }


@pytest.fixture(scope="module")
def built_in_service(in_service, tmp_path_factory):
    return {method: CLaws([law], tmp_path_factory.mktemp(method)) for method, law in in_service.items()}


class Pair:
    """Drives by the first controller, and keeps the measured states and what both made of them."""

    def __init__(self, first, second):
        self.controllers, self.cycle, self.states, self.commands = (first, second), first.cycle, [], []

    def step(self, *state):
        self.states.append(state)
        self.commands.append([controller.step(*state) for controller in self.controllers])
        return self.commands[-1][0]


def run_sanitized(program, states, cycle=0.1, speed_noise=0.0):
    done = subprocess.run([program, str(cycle), str(speed_noise)], input=states.tobytes(), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert len(done.stdout) == 64 * len(states) and np.isfinite(np.frombuffer(done.stdout)).all()


def awkward_states(law, count, random):
    """Regions' vertices and edges, cells' ends, states all over and outside the law, and absurd ones."""
    states = []
    for stage in np.unique(np.linspace(0, law.stages - 1, 12).astype(int)):
        polygons = [region.vertices for region in law.regions(stage)]
        speed, other = np.vstack(polygons + [(p + np.roll(p, 1, axis=0)) / 2 for p in polygons]).T
        start = np.full(len(speed), law.stage_start(stage))
        states.append(np.column_stack([other, speed, start] if law.method == "time" else [start, speed, other]))
    ends = np.concatenate([data_of(law).track.position, law.length - np.geomspace(1e-4, 2, 40)])
    for share in (0, 0.5, 1):
        states.append(np.column_stack([ends, share * law.envelope(ends), random.uniform(0, 200, len(ends))]))
    states.append(random.choice([0, -1e-300, 1e-300, -1, 7, 1e300, -1e300], (500, 3)))
    spread = random.uniform([-20, -1, -30], [law.length + 20, 50, 3 * law.min_time], (count, 3))
    return np.vstack([*states, spread])


@pytest.mark.parametrize(
    ("method", "leg", "count"), [("distance", 0, 4e5), ("distance", 1, 3e5), ("distance", 2, 3e5), ("time", 0, 4e4)]
)
def test_the_stateless_law_is_the_first_step_of_the_c_on_a_million_states(laws, built, method, leg, count):
    law, c, random = laws[method][leg], built[method], np.random.default_rng(leg)
    states = awkward_states(law, int(count), random)
    answers = c.answer(leg, states)
    assert np.abs(answers[:, 0] - law.force(*states.T)).max() <= TOLERANCE * data_of(law).vehicle.inertia
    for at in random.choice(len(states) - int(0.97 * count), 2000):
        command = law.controller().step(*states[at])
        assert (c.modes[int(answers[at, 1])], c.statuses[int(answers[at, 2])]) == (command.mode, command.status)
        assert answers[at, 3] == pytest.approx(command.arrival_delay, abs=1e-6)


@pytest.mark.parametrize("method", ["distance", "time"])
def test_where_python_raises_c_brakes_and_says_so(laws, built, method):
    states = np.where(np.tile(np.eye(3, dtype=bool), (3, 1)), np.repeat([np.nan, np.inf, -np.inf], 3)[:, None], 10.0)
    for state, (force, mode, status, _) in zip(states, built[method].answer(0, states), strict=True):
        with pytest.raises(ValueError, match="finite"):
            laws[method][0].force(*state)
        assert force < 0 and (built[method].modes[int(mode)], built[method].statuses[int(status)]) == (
            "brake",
            "invalid",
        )


@pytest.mark.parametrize(("method", "leg"), [("distance", 0), ("distance", 1), ("distance", 2), ("time", 0)])
@pytest.mark.parametrize(("stretch", "cycle"), [(1.02, 0.1), (1.5, 0.1), (3, 0.7)])
def test_the_export_and_the_extension_agree_at_every_step_of_a_run(laws, built, method, leg, stretch, cycle):
    law = laws[method][leg]
    train = replace(example_train("regional"), mass=165e3) if (method, leg) == ("distance", 0) else None
    run = railmpc.simulate(law, trip_time=stretch * law.min_time, controller=law.controller(cycle=cycle), train=train)
    c, python = built[method].restart(leg, cycle), law.controller(cycle=cycle)
    for state in zip(run.position, run.speed, run.trip_time - run.time, strict=True):
        ours, theirs = python.step(*state), c.step(*state)
        assert theirs.force == pytest.approx(ours.force, abs=TOLERANCE * data_of(law).vehicle.inertia)
        assert theirs[1:3] == ours[1:3]


@pytest.mark.parametrize("method", ["distance", "time"])
def test_it_runs_clean_under_the_sanitizers(laws, tmp_path, method):
    law, random = laws[method][-1], np.random.default_rng(0)
    export_c([law], tmp_path)
    states = np.vstack([awkward_states(law, 20_000, random), random.choice([np.nan, np.inf, -np.inf, 5], (100, 3))])
    run_sanitized(build(tmp_path, "checked", BRIDGE, *SANITIZERS), random.permutation(states))


@pytest.mark.parametrize("method", ["distance", "time"])
@pytest.mark.parametrize("cycle", [0.02, 0.1, 0.5])
def test_the_export_drives_a_noisy_train_in_service_as_the_extension_does(in_service, built_in_service, method, cycle):
    law, true = in_service[method], replace(service_train("regional"), mass=158e3, dead_time=0.5, lag=0.6)
    pair = Pair(built_in_service[method].restart(0, cycle, NOISE), law.controller(cycle=cycle, speed_noise=NOISE))
    run = railmpc.simulate(law, controller=pair, train=true, speed_noise=NOISE, odometry_error=0.003)
    assert abs(run.stop_error) < 0.3 and abs(run.arrival - run.trip_time) < 2
    for theirs, ours in pair.commands:
        assert theirs.force == pytest.approx(ours.force, abs=TOLERANCE * data_of(law).vehicle.inertia)
        assert theirs[1:3] == ours[1:3]


@pytest.mark.parametrize("method", ["distance", "time"])
def test_a_law_in_service_runs_clean_under_the_sanitizers(in_service, tmp_path, method):
    law, random = in_service[method], np.random.default_rng(0)
    export_c([law], tmp_path)
    program = build(tmp_path, "checked", BRIDGE, *SANITIZERS)
    run = railmpc.simulate(law, speed_noise=NOISE)
    driven = np.column_stack([run.position, run.speed, run.trip_time - run.time])
    jumps = random.choice([0, 0.5, -3, 40, -1e3, 1e9], driven.shape, p=[0.95, *[0.01] * 5])
    broken = random.choice([np.nan, np.inf, -np.inf, 5], (100, 3))
    absurd = random.permutation(np.vstack([awkward_states(law, 2000, random), broken]))[:3000]
    for cycle, noise in ((0.001, NOISE), (0.1, NOISE), (0.1, 1), (5, 0)):
        for states in (driven + jumps, np.vstack([absurd, driven])):
            run_sanitized(program, states, cycle, noise)


@pytest.fixture(scope="module")
def replanned(in_service):
    return railmpc.replan(
        in_service["distance"], time_to_go=330, windows=[(2800, 80, 70)], restrictions=[(2000, 2100, 12)]
    )


def test_the_export_takes_and_refuses_orders_as_the_extension_does(in_service, replanned, valley_laws, tmp_path):
    law = in_service["distance"]
    c, python = (
        CLaws([law, replanned, valley_laws[1]], tmp_path).restart(0, 0.1, NOISE),
        law.controller(speed_noise=NOISE),
    )
    orders = {
        100: (RESTRICTIONS, [(500, 600, 10)], python.set_restrictions, [(500, 600, 10)]),
        200: (WINDOWS, [(900, 260, 250)], python.set_windows, [(900, 260, 250)]),
        300: (AUTHORITY, [1200], python.set_authority, 1200),
        1500: (AUTHORITY, [np.inf], python.set_authority, None),
        1700: (FOLLOW, [1], python.follow, replanned),
    }
    bad = [
        *((AUTHORITY, [end]) for end in (np.nan, -np.inf)),
        *((RESTRICTIONS, [(1, 4000, 1), row]) for row in ((5, 5, 1), (1, 5, 0), (1, 5, np.nan), (1, np.inf, 1))),
        *((WINDOWS, [(5, 2, 1), row]) for row in ((4, 2, 1), (6, 1, 2), (1e5, 2, 1), (6, np.nan, 1), (np.nan, 2, 1))),
        (RESTRICTIONS, [(1, 4000, 1)] * 9),
        (WINDOWS, [(3000, 2, 1)] * 17),
        (FOLLOW, [2]),
    ]

    class Ordered(Pair):
        def step(self, *state):
            if len(self.states) in orders:
                kind, rows, give, order = orders.pop(len(self.states))
                give(order)
                assert c.order(kind, rows) and not any(c.order(*each) for each in bad)
            return super().step(*state)

    pair = Ordered(c, python)
    run = railmpc.simulate(law, trip_time=330, controller=pair, speed_noise=NOISE)
    assert run.arrived and "waiting" in run.status and not orders
    for theirs, ours in pair.commands:
        assert theirs.force == pytest.approx(ours.force, abs=TOLERANCE * data_of(law).vehicle.inertia)
        assert theirs[1:3] == ours[1:3]


def awkward_order(law, random):
    """Lists from empty to too long, in which a few numbers are extreme."""
    kind = random.choice([AUTHORITY, RESTRICTIONS, WINDOWS])
    count = 1 if kind == AUTHORITY else random.choice([0, 1, 1, 2, 8, 9, 16, 17])
    at, other = np.sort(random.uniform(0, law.length, count)), random.uniform(0.1, 300, count)
    rows = np.column_stack([at, other, other - 5] if kind == WINDOWS else [at, at + other, other / 10 + 0.1])
    extremes = [0, 0.1, -1, 1e-300, law.length, 1e9, -1e9, 1e300, -1e300, np.inf, -np.inf, np.nan]
    return kind, np.where(
        random.uniform(size=rows.shape) < 0.3 / max(count, 1), random.choice(extremes, rows.shape), rows
    )


@pytest.mark.parametrize("method", ["distance", "time"])
def test_orders_run_clean_under_the_sanitizers(in_service, replanned, tmp_path, method):
    law, random = in_service[method], np.random.default_rng(0)
    export_c([law, replanned if method == "distance" else law], tmp_path)
    program, run, records = build(tmp_path, "checked", BRIDGE, *SANITIZERS), railmpc.simulate(law), []
    driven = np.column_stack([run.position, run.speed, run.trip_time - run.time])
    for state in np.vstack([driven, random.permutation(awkward_states(law, 1000, random))[:2000], driven]):
        if random.uniform() < 0.3:
            records.append(
                awkward_order(law, random) if random.uniform() < 0.9 else (FOLLOW, [[random.integers(2)] * 3])
            )
        records.append((STEP, [state]))
    given = np.concatenate([np.append([kind, len(rows)], rows) for kind, rows in records], dtype=float).tobytes()
    kinds = np.array([kind for kind, _ in records])
    for cycle, noise in ((0.001, NOISE), (0.1, NOISE), (5, 0)):
        done = subprocess.run(
            [program, str(cycle), str(noise), "orders"], input=given, capture_output=True, timeout=120
        )
        assert (done.returncode, done.stderr) == (0, b"")
        answers = np.frombuffer(done.stdout).reshape(len(records), 4)
        assert np.isfinite(answers).all()
        assert all(0 < answers[kinds == kind, 0].mean() < 1 for kind in (AUTHORITY, RESTRICTIONS, WINDOWS))


def test_two_exports_link_into_one_program(valley_laws, hill_law, tmp_path):
    export_c(valley_laws, tmp_path, prefix="valley")
    export_c([hill_law], tmp_path, prefix="hill")
    (tmp_path / "both.c").write_text("""#include <stdio.h>
#include "hill.h"
#include "valley.h"
int main(void) {
    printf("%.3f ", valley_evaluate(&valley_legs[2], 9, 5, 150).force);
    printf("%.3f", hill_evaluate(&hill_legs[0], 0, 0, 300).force);
    return valley_leg_count != 3;
}
""")
    printed = subprocess.check_output([build(tmp_path, "both")]).split()
    assert list(map(float, printed)) == pytest.approx([valley_laws[2].force(9, 5, 150), hill_law.force(0, 0, 300)])


def test_the_example_drives_and_names_stay_text(tmp_path):
    names = ('Östra "Bro" */ ??/ \\ %s\n#error 1', "北京 railmpc $x$ \x017")
    route = replace(line(900, (0, 20, 5)), stops=(Stop(names[0], 0), Stop(names[1], 900)))
    export_c(railmpc.compile_route(route, ideal_train(), trip_times=[80]).legs, tmp_path, prefix="line_1")
    printed = subprocess.check_output([build(tmp_path, "run", tmp_path / "example/main.c")]).decode()
    assert printed.startswith(f"{names[0]} to {names[1]}: stopped after ")
    seconds, error = map(float, re.search(r"after (\S+) s of 80.0 s, (\S+) m", printed).groups())
    assert abs(seconds - 80) < 0.5 and abs(error) < 0.05


@pytest.mark.parametrize(
    "changes",
    [{}, {"dead_time": 2.0, "lag": 4.0}, {"dead_time": 0.25, "lag": 0.0}, {"dead_time": 0.0, "lag": 0.0}],
    ids=str,
)
def test_the_example_drives_a_train_in_service_as_the_simulator_does(tmp_path, changes):
    train = replace(service_train("regional"), **changes)
    laws = railmpc.compile_route(example_route("valley"), train, supplement=0.15).legs
    export_c(laws, tmp_path)
    printed = subprocess.check_output([build(tmp_path, "run", tmp_path / "example/main.c")], text=True)
    for law, (seconds, error) in zip(laws, re.findall(r"stopped after (\S+) s .*, (\S+) m", printed), strict=True):
        run = railmpc.simulate(law)
        assert float(seconds) == pytest.approx(run.arrival, abs=0.5)
        assert float(error) == pytest.approx(run.stop_error, abs=0.1)


@pytest.mark.parametrize("prefix", ["", "1st", "a-b", "../x", "Äb", "math"])
def test_a_prefix_that_c_cannot_take_is_refused(hill_law, tmp_path, prefix):
    with pytest.raises(ValueError, match="prefix"):
        export_c([hill_law], tmp_path, prefix=prefix)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs the Arm cross-compiler")
@pytest.mark.parametrize("method", ["distance", "time"])
def test_a_cortex_m4_build_is_within_the_sizes_reported(laws, in_service, tmp_path, method):
    def run(tool, *arguments):
        return subprocess.check_output([f"arm-none-eabi-{tool}", *arguments], cwd=tmp_path, text=True)

    export = export_c([*laws[method], in_service[method]], tmp_path)
    (tmp_path / "state.c").write_text('#include "railmpc.h"\nrailmpc_controller state;\n')
    run("gcc", *STRICT, *CORTEX, "-fstack-usage", "-c", *sorted(tmp_path.glob("*.c")))
    code = ["railmpc.o", "railmpc_method.o"]
    run("gcc", *CORTEX, "--specs=nano.specs", "-nostartfiles", "-e", "railmpc_step", *code, "-lm", "-o", "code.elf")
    rows = run("size", "code.elf", "railmpc_tables.o", "state.o", *code).splitlines()[1:]
    linked, tables, state, *evaluator = ([int(size) for size in row.split()[:3]] for row in rows)
    frames = [row.split("\t") for file in tmp_path.glob("*.su") for row in file.read_text().splitlines()]
    stack = sum(int(size) for _, size, _ in frames)  # every function at once, which no call chain exceeds
    print(f"{method}: code {linked}, own {evaluator}, tables {tables[0]}, controller {state[2]}, stack {stack}")
    assert all(sizes[1:] == [0, 0] for sizes in (tables, *evaluator))  # no global state
    assert all(kind == "static" for *_, kind in frames) and "alloc" not in run("nm", "code.elf")
    assert linked[0] <= export.code_bytes and state[2] <= export.controller_bytes and stack <= export.stack_bytes
    assert 0.99 * export.table_bytes <= tables[0] <= export.table_bytes


def test_the_command_says_what_it_needs(valley_file, tmp_path):
    arguments = ["export-c", str(valley_file), "-o", str(tmp_path / "c"), "--leg", "1", "--json"]
    found = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert sorted(map(Path, found["files"])) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert found["flash_bytes"] == found["table_bytes"] + found["code_bytes"]
    assert '"Mill"' in (tmp_path / "c/railmpc_tables.c").read_text()
    assert CliRunner().invoke(main, [*arguments, "--prefix", "9"]).exit_code == 2
