"""Method `distance`: compile time against one IPOPT solve, file size, memory, and growth with the line's length.

Exits 1 if a bound is missed.
"""

from __future__ import annotations

import argparse
import pickle
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from common import in_fresh_process, machine, report, seconds
from lines import Case, long_lines, main_line, metro_line

import railmpc
from railmpc.compiler import available_processors
from tracks.leg import Leg

SUPPLEMENT = 0.1
REPEATS = 5
LENGTHS = (50, 150, 500)  # km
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

    results = []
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
        results.append(report("whole law", figure, "at most 1 at the default threads, aim 0.1", threaded <= solve))
    return all(results)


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
    return report(name, f"{kb:.0f} kB for {km:.1f} km, {kb / km:.1f} kB/km", "at most 100, aim 10", kb <= 100 * km)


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
    parser.add_argument("parts", nargs="*", metavar="PART", help="compile, size or scaling; all by default")
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="a folder with TTOBench's lines in ttobench/ and trains in trains/; without it, lines are made up",
    )
    arguments = parser.parse_args()
    data = arguments.data
    parts: dict[str, Callable[[], bool]] = {
        "compile": partial(compile_time, data),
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
