import csv
import json
import os
import random
import re
import signal
import subprocess
import sys
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

import railmpc
from railmpc.batch import local, running, work
from railmpc.batch.manifest import read_manifest
from railmpc.cli import main
from tests.railmpc.batches import ONE, laws, network, stamps, start, sweep, until

linux = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")


class InProcess:
    """Workers without the start-up, for tests of everything else."""

    def __init__(self, *_):
        pass

    def slots(self):
        return 1

    def submit(self, task):
        future = Future()
        future.set_result(work.perform(task))
        return future

    def outcome(self, future):
        return future.result()

    def close(self):
        pass


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(running, "LocalWorkers", InProcess)


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def statuses(manifest, **options):
    return [result.status for result in railmpc.compile_batch(manifest, manifest.parent / "out", **options)]


def names(manifest):
    return [job.file for job in read_manifest(manifest, lambda _: False)]


def workers_of(pid):
    found = []
    with suppress(OSError):  # other children, such as uname, come and go
        for file in Path(f"/proc/{pid}/task").glob("*/children"):
            found += [
                int(n) for n in file.read_text().split() if "batch.worker" in Path(f"/proc/{n}/cmdline").read_text()
            ]
    return found


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_example_gives_the_files_that_compile_does(tmp_path, monkeypatch):
    network(tmp_path)
    monkeypatch.chdir(tmp_path)
    found = json.loads(run("batch", "network.toml", "-o", "out", "--json").stdout)
    assert (found["compiled"], found["failed"]) == (10, 0)
    jobs = {job["file"]: job for job in found["jobs"]}
    for name, words in {
        "back": "--supplement 0.15 --reverse",
        "express": "--supplement 0.08 --pass Mill --pass Riverside",
        "works": "--supplement 0.15 --from Mill --restrict 3000 3500 40 --set max_speed_kmh=100",
    }.items():
        alone = run(*f"compile valley.toml --train regional.toml -o one.h5 --json {words}".split())
        file = f"valley_regional_{name}.h5"
        assert Path("out", file).read_bytes() == Path("one.h5").read_bytes()
        for key in ("length_m", "all_out_time_s", "trip_time_s", "planned_energy_kwh"):
            assert jobs[file][key] == pytest.approx(sum(leg[key] for leg in json.loads(alone.stdout)["legs"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "manifest is empty"),
        ("routes = [", "not valid TOML"),
        ('routes = "hill.toml"', "missing key 'trains'"),
        ('routes = []\ntrains = "a"', "routes: the list is empty"),
        ('routes = "no/*.csv"\ntrains = "a"', "no file matches"),
        ('routes = 3\ntrains = "a"', "routes: found 3"),
        (ONE + "suplement = 0.1", "did you mean 'supplement'"),
        (ONE + "[[blocks]]\noptions.a.revers = true", "blocks: row 1: options: a: unknown key 'revers'"),
        (ONE + "set.mas_t = 3", "set: unknown key 'mas_t'"),
        (ONE + "restrictions = [{from_m = 1, to_m = 2}]", "missing key 'speed"),
        (ONE + 'method = "fast"', "the method is 'fast'"),
        (ONE + "legs = [0.5]", "whole number"),
        (ONE + "step = nan", "step: found NaN"),
        (ONE + "trip_times = [300]\nsupplement = 0.1", "not both"),
        (ONE + "[options]\nstep = 10", "needs a name"),
        (ONE + "[[blocks]]\n[[blocks]]\nreverse = true", "in different ways"),
    ],
)
def test_a_bad_manifest_is_refused_before_any_work(tmp_path, text, message):
    result = run("batch", network(tmp_path, text), "-o", tmp_path / "out")
    assert result.exit_code == 2
    assert "jobs.toml: " in result.stderr and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_names_are_safe_unique_and_independent_of_order_and_place(tmp_path):
    rng = random.Random(0)
    parts = ["a", "A", "á", "_", "/", "../", " ", "線", "CON", "#", "x" * 60, "\n", ":", "."]
    routes, trains, sets = (sorted({"".join(rng.choices(parts, k=3)) for _ in range(12)}) for _ in range(3))

    def named(folder, order):
        text = f"routes = {json.dumps(routes[::order])}\ntrains = {json.dumps(trains[::order])}\n"
        text += "".join(f"options.{json.dumps(name)} = {{}}\n" for name in sets[::order])
        return {job[1:4]: job.file for job in read_manifest(network(tmp_path / folder, text), lambda _: False)}

    found = named("here", 1)
    assert found == named("there", -1)
    assert len(set(found.values())) == len(found) > 1000
    assert all(re.fullmatch(r"[a-z0-9_][a-z0-9_.-]{2,170}\.h5", name) for name in found.values())


def test_patterns_ids_and_repeats(tmp_path):
    text = 'routes = ["[hj]*.toml", "./hill.toml", "branch.yaml#branch"]\ntrains = "regional.toml"'
    assert names(network(tmp_path, text)) == ["hill_regional.h5", "branch-branch_regional.h5"]


def test_a_pattern_does_not_match_the_last_run_s_summary(tmp_path, quick):
    manifest = network(tmp_path, ONE.replace("hill.toml", "**/*.csv"))
    for other in tmp_path.glob("valley-*.csv"):  # a journey and a recording, which are no routes
        other.unlink()
    assert statuses(manifest) == ["compiled"]
    assert statuses(manifest) == ["up to date"]


def test_only_what_changed_is_redone(tmp_path, quick, monkeypatch):
    manifest, route, law = network(tmp_path), tmp_path / "hill.toml", tmp_path / "out/hill_regional.h5"
    assert statuses(manifest) == ["compiled"]
    route.write_bytes(route.read_bytes() + b"# a comment\n")
    manifest.write_text(ONE + "brake_reserve = 0.1")
    assert statuses(manifest) == ["up to date"]
    assert statuses(manifest, force=True) == ["compiled"]
    for change in (
        lambda: route.write_bytes(route.read_bytes().replace(b"26.177", b"20")),
        lambda: manifest.write_text(ONE + "brake_reserve = 0.2"),
        lambda: manifest.write_text(ONE + "brake_reserve = 0.2\nset.length_m = 10"),
        lambda: monkeypatch.setattr(work, "VERSION", "99"),
        lambda: law.write_bytes(law.read_bytes()[:-4] + b"oops"),
        law.unlink,
        lambda: next(law.parent.glob(".*/*.json")).write_text("[]"),
    ):
        change()
        assert statuses(manifest) + statuses(manifest) == ["compiled", "up to date"]


def test_bad_jobs_are_reported_and_the_rest_go_on(tmp_path, quick):
    text = ONE.replace('"hill.toml"', '["=gone.toml", "hill.toml"]') + "options.rush.trip_times = 50\noptions.ok = {}"
    (out := tmp_path / "out").mkdir()
    (out / "hill_regional_rush.h5").write_text("old")
    result = run("batch", network(tmp_path, text), "-o", out)
    assert result.exit_code == 1
    assert "below its minimum" in result.stderr and "1 compiled, 0 up to date, 3 failed" in result.stdout
    rows = list(csv.DictReader((out / "summary.csv").read_text("utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["failed", "failed", "failed", "compiled"]
    assert rows[0]["route"] == "'=gone.toml"
    assert (out / "hill_regional_rush.h5").read_text() == "old"


def test_a_worker_s_warning_reaches_the_user_on_every_run(tmp_path):
    manifest = network(tmp_path, ONE + "supplement = 0\nbrake_reserve = 0.5")
    for status in ("compiled", "up to date"):
        with pytest.warns(UserWarning, match="will be missed"):
            assert statuses(manifest) == [status]


def test_an_input_is_never_replaced(tmp_path):
    manifest = network(tmp_path, ONE.replace("hill.toml", "summary.csv"))
    (tmp_path / "valley.csv").rename(tmp_path / "summary.csv")
    with pytest.raises(railmpc.InputError, match="one of the inputs"):
        railmpc.compile_batch(manifest, tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary_regional.h5").hardlink_to(tmp_path / "regional.toml")
    with pytest.raises(railmpc.InputError, match="one of the inputs"):
        statuses(manifest)


def test_jobs_in_flight_are_bounded(tmp_path, monkeypatch):
    flying, counts = [], []

    class Slow(InProcess):
        def submit(self, task):
            flying.append(Future())
            counts.append(len(flying))
            return flying[-1]

        def slots(self):
            if len(flying) > 1 or len(counts) == 30:  # a job ends only when another is waiting
                flying.pop(0).set_result("no law")
            return 1

    monkeypatch.setattr(running, "LocalWorkers", Slow)
    assert statuses(network(tmp_path, sweep(30))) == ["failed"] * 30
    assert max(counts) == 2


def test_one_worker_builds_the_kernels_for_all(monkeypatch):
    builds, asked = [], []

    def ask(self, task, *, may_build):
        built = bool(builds)
        asked.append(task)
        if may_build:
            until(lambda: len(set(asked)) == 4)
            builds.append(task)
        return "done" if built or may_build else None

    monkeypatch.setattr(local.LocalWorkers, "_ask", ask)
    workers = local.LocalWorkers(4, lambda _: None)
    assert [future.result() for future in [workers.submit(n) for n in range(4)]] == ["done"] * 4
    workers.close()
    assert len(builds) == 1


def test_a_script_needs_no_main_guard_and_does_not_load_numba(tmp_path):
    network(tmp_path)
    code = "import railmpc, sys\nprint(railmpc.compile_batch('jobs.toml', 'out')[0].status, 'numba' in sys.modules)"
    (tmp_path / "script.py").write_text(code)
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True) == "compiled False\n"


@linux
def test_a_dead_worker_fails_only_its_job(tmp_path):
    with start(network(tmp_path, sweep(4)), "out", "--workers", "1") as batch:
        os.kill(until(lambda: workers_of(batch.pid))[0], signal.SIGKILL)
        found = json.loads(batch.communicate()[0])
    assert (batch.returncode, found["compiled"], found["failed"]) == (1, 3, 1)
    assert "worker died (signal 9)" in found["jobs"][0]["message"]


@linux
def test_a_killed_batch_leaves_no_worker_and_resumes(tmp_path):
    manifest, out = network(tmp_path, sweep(24)), tmp_path / "out"
    with start(manifest, "out", "--workers", "2") as batch:
        until(lambda: len(stamps(out)) >= 2)
        batch.send_signal(signal.SIGSTOP)
        try:
            workers = workers_of(batch.pid)
            with pytest.raises(railmpc.InputError, match="another batch"):
                statuses(manifest)
        finally:
            batch.kill()
    assert len(workers) == 2
    until(lambda: not any(map(alive, workers)), 20)
    before = stamps(out)
    assert len(before) < 24
    (out / ".valley_regional_s23.h5.0123abcd.part").touch()
    (foreign := out / ".other.h5.0123abcd.part").touch()
    assert statuses(manifest).count("up to date") == len(before)
    assert before.items() <= stamps(out).items()
    assert list(out.rglob("*.part")) == [foreign]
    assert [len(railmpc.load(out / name).legs) for name in laws(out)] == [3] * 24


def test_a_scheduler_needs_dask(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(railmpc.InputError, match="the extra 'cluster'"):
        statuses(network(tmp_path), scheduler="unused")
