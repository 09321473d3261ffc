"""Method `distance`: compile time against one IPOPT solve, file size, memory, and growth with the line's length.

Exits 1 on any FAIL.
"""

from __future__ import annotations

import argparse
import pickle
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

from common import ideal_example, in_fresh_process, machine, report, seconds
from lines import Case, add_data_option, long_lines, main_line, metro_line

import railmpc
from railmpc.compiler import available_processors
from tracks.leg import Leg

SUPPLEMENT = 0.1
REPEATS = 5
LENGTHS = (50, 150, 500)  # km
# Assumed:
IN_SERVICE = {"dead_time_s": 0.6, "lag_s": 0.8, "max_jerk_mps3": 0.5, "length_m": 205, "mass_model": "spread"}
LINEAR = 1.5  # the most by which a cost per km may exceed the shortest line's
MEMORY_NOISE = 20.0  # MB, by which peaks differ with the threads' timing and the allocator


def law_kb(case: Case, **options: Any) -> float:
    """Compile at the default settings with no brake reserve, as the baseline has none, and save the file."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "law.h5"
        railmpc.compile_route(case.route, case.train, brake_reserve=0.0, **options).save(path)
        return path.stat().st_size / 1e3


def peak_mb(case: Case) -> float:
    """The peak resident memory of a new process that compiles a case and saves it."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "case.pickle"
        path.write_bytes(pickle.dumps(case))
        code = f"import pickle, distance_method; distance_method.law_kb(pickle.load(open({str(path)!r}, 'rb')))"
        return in_fresh_process(code).peak_mb


def compile_time(data: Path | None) -> bool:
    if not find_spec("casadi"):
        sys.exit("the comparison needs CasADi: pip install -r benchmarks/requirements.txt")
    from nlp import baseline

    ratios, coarse_ratios = [], []
    for case in long_lines(data):
        trip_time = (1 + SUPPLEMENT) * railmpc.min_times(case.route, case.train)[0]
        program, step, error, _ = baseline(Leg(case.route, case.train, 0), trip_time)
        coarse = baseline(Leg(case.route, case.train, 0), trip_time, driven=False)
        quickest = min(coarse.program.solve(trip_time).seconds for _ in range(REPEATS))
        jobs = [partial(law_kb, case, jobs=1), partial(law_kb, case)]
        rounds = [(program.solve(trip_time).seconds, *map(seconds, jobs)) for _ in range(REPEATS)]
        solve, single, threaded = map(min, zip(*rounds, strict=True))  # taken in turns, so under like load
        print(
            f"     {case.name}: IPOPT {solve * 1e3:.0f} ms, after {program.build_seconds * 1e3:.0f} ms to build; "
            f"{len(program.nodes) - 1} intervals of up to {step:g} m, {error:+.3%} from its fine grid"
        )
        print(
            f"     a grid of {len(coarse.program.nodes) - 1} intervals gets only the optimum's value as close, in "
            f"{quickest * 1e3:.0f} ms; the law takes {threaded / quickest:.1f} of that"
        )
        figure = (
            f"{threaded * 1e3:.0f} ms on {available_processors()} threads, {threaded / solve:.2f} of one solve; "
            f"{single * 1e3:.0f} ms on one, {single / solve:.2f}"
        )
        print(f"     the whole law: {figure}")
        ratios.append(threaded / solve)
        coarse_ratios.append(threaded / quickest)
    print(f"     over the coarse grid's solve: {geometric_mean(coarse_ratios):.2f} in the geometric mean")
    mean, name = geometric_mean(ratios), "the whole law over one solve"
    return all(
        [
            report(name, f"{mean:.2f} in the geometric mean", "at most 0.5", mean <= 0.5),
            report(name, f"{max(ratios):.2f} at worst", "at most 2", max(ratios) <= 2),
        ]
    )


def real_trains(data: Path | None) -> bool:
    """The example intercity with a response and a spread mass, or with its loss table, against it with neither."""
    lossy = ideal_example("intercity")
    means = {"traction_efficiency": lossy.traction_efficiency, "regeneration_efficiency": lossy.regeneration_efficiency}
    trains = [*(railmpc.override_train(lossy, means | figures) for figures in ({}, IN_SERVICE)), lossy]
    ratios = []
    for route in dict.fromkeys(case.route for case in long_lines(data)):
        jobs = [partial(law_kb, Case(route.name, route, train)) for train in trains]
        ideal, *others = map(min, zip(*([seconds(job) for job in jobs] for _ in range(2 * REPEATS)), strict=True))
        print(f"     {route.name}: ideal, in service and with losses", *(f"{1e3 * t:.0f} ms" for t in (ideal, *others)))
        ratios.append([other / ideal for other in others])
    results = [
        report(
            name,
            f"{geometric_mean(each):.2f} of the ideal train's time, {max(each):.2f} at worst",
            "at most 2",
            max(each) <= 2,
        )
        for name, each in zip(("in service", "with a loss table"), zip(*ratios, strict=True), strict=True)
    ]
    return all(results)


def first_run() -> bool:
    with TemporaryDirectory() as folder:
        code = "import distance_method as it; it.law_kb(it.main_line(1))"
        first, second = (in_fresh_process(code, env={"NUMBA_CACHE_DIR": folder}).seconds for _ in range(2))
    return report(
        "the first run, which builds the kernels", f"{first:.1f} s; the next {second:.1f} s", "under 60 s", first < 60
    )


def size(data: Path | None) -> bool:
    metro, results = metro_line(data), []
    for case in (*long_lines(data), metro):
        peak = peak_mb(case)
        results.append(_report_size(case.name, law_kb(case), case.km))
        results.append(report("its peak memory", f"{peak:.0f} MB", "under 1,000 MB", peak < 1000))
    legs = [Leg(metro.route, metro.train, index) for index in range(len(metro.route.stops) - 1)]
    files = [(f"worst metro leg alone, {leg.index}", law_kb(metro, legs=[leg.index]), leg.length / 1e3) for leg in legs]
    results.append(_report_size(*max(files, key=lambda file: file[1] / file[2])))
    return all(results)


def _report_size(name: str, kb: float, km: float) -> bool:
    return report(name, f"{kb:.0f} kB for {km:.1f} km, {kb / km:.1f} kB/km", "at most 100", kb <= 100 * km)


def scaling() -> bool:
    cases, idle = [main_line(km) for km in LENGTHS], peak_mb(main_line(1))
    sizes = [law_kb(case) for case in cases]
    rounds = [[seconds(partial(law_kb, case)) for case in cases] for _ in range(3)]
    times, memory = list(map(min, zip(*rounds, strict=True))), [peak_mb(case) - idle for case in cases]
    print(f"     memory is the peak beyond the {idle:.0f} MB that a 1 km line takes")
    for km, elapsed, mb, kb in zip(LENGTHS, times, memory, sizes, strict=True):
        print(f"     {km} km: {elapsed:.2f} s, {mb:.0f} MB, {kb:,.0f} kB")
    results = []
    for name, costs in (("time", times), ("memory", [max(mb, MEMORY_NOISE) for mb in memory]), ("size", sizes)):
        growth = [cost / km / (costs[0] / LENGTHS[0]) for cost, km in zip(costs[1:], LENGTHS[1:], strict=True)]
        figure = ", ".join(f"{ratio:.2f} at {km} km" for ratio, km in zip(growth, LENGTHS[1:], strict=True))
        holds = max(growth) <= LINEAR
        results.append(report(f"{name} per km over that at {LENGTHS[0]} km", figure, f"at most {LINEAR}", holds))
    return all(results)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help="compile, trains, first, size or scaling; all by default"
    )
    add_data_option(parser)
    arguments = parser.parse_args()
    data = arguments.data
    parts: dict[str, Callable[[], bool]] = {
        "compile": partial(compile_time, data),
        "trains": partial(real_trains, data),
        "first": first_run,
        "size": partial(size, data),
        "scaling": scaling,
    }
    if unknown := [name for name in arguments.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    print(machine(*(["casadi"] if find_spec("casadi") else [])))
    try:
        law_kb(main_line(1))  # builds or loads the kernels
        results = [parts[name]() for name in arguments.parts or parts]
    except railmpc.InputError as error:
        parser.error(str(error))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
