"""What size costs: opening one leg of many, memory for many legs, a command's start, and tables of many rows.

    python benchmarks/scale.py [open] [memory] [start] [rows] [--legs 400] [--data FOLDER]

Commands run as whole processes. The legs are made-up main-line ones of 2 to 30 km, and so are the tables' lines.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from common import EXAMPLES, in_fresh_process, machine, median_seconds, report, seconds
from lines import LONG_LINES, LONG_TRAINS, add_data_option, main_line

import railmpc
from tracks.train import KMH

TRAIN = ("--train", EXAMPLES / "regional.toml")
ROWS = (1_500, 15_000, 150_000)
KERNEL = """
import numba

@numba.njit(cache=True)
def twice(x):
    return 2 * x

assert twice(1.0) == 2
"""


def python(*words: object) -> float:
    command = [sys.executable, *map(str, words)]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode, as numba does
    return seconds(lambda: subprocess.run(command, env=env, check=True, capture_output=True))


def command(*words: object) -> float:
    return python("-m", "railmpc", *words)


def write_line(path: Path, lengths: Sequence[float]) -> Path:
    """A table of a main line with legs of these km."""
    stops = {round(1e3 * km): f"Stop {index}" for index, km in enumerate(np.cumsum([0.0, *lengths]))}
    sections = {round(section.start): section for section in main_line(max(stops) / 1e3).route.sections}
    lines, section = [], sections[0]
    for at in sorted(stops | sections):
        section = sections.get(at, section)
        lines.append(f"{at},{section.limit / KMH:.0f},{1e3 * section.gradient:.1f},{stops.get(at, '')}\n")
    path.write_text("position (m),speed limit (km/h),gradient (permille),stop\n" + "".join(lines))
    return path


def compile_many(folder: Path, legs: int) -> float:
    """Returns the peak MB."""
    route = write_line(folder / f"{legs}.csv", np.random.default_rng(0).permutation(np.geomspace(2, 30, legs)))
    words = [*map(str, ("railmpc", "compile", route, *TRAIN, "-o", route.with_suffix(".h5")))]
    run = f"import sys\nfrom railmpc.__main__ import main\nsys.argv = {words}\n"
    return in_fresh_process(run + "try:\n    main()\nexcept SystemExit as end:\n    assert not end.code").peak_mb


def memory(folder: Path, legs: int) -> list[bool]:
    few, many = compile_many(folder, legs // 4), compile_many(folder, legs)
    size = (folder / f"{legs}.h5").stat().st_size / 1e6
    figure = f"{many:.0f} MB for {legs} legs, whose file has {size:.0f} MB; {few:.0f} MB for {legs // 4}"
    return [report("peak memory of compile", figure, "at most 600 MB", many <= 600)]


def opening(folder: Path, legs: int) -> list[bool]:
    if not (file := folder / f"{legs}.h5").exists():
        compile_many(folder, legs)
    one = median_seconds(lambda: railmpc.load(file).legs[legs // 2].force(0, 0, 600))
    whole = median_seconds(lambda: [law.force(0, 0, 600) for law in railmpc.load(file).legs], repeats=3)
    railmpc.CompiledRoute((railmpc.load(file).legs[legs // 2],)).save(alone := folder / "alone.h5")
    state = ("--position", 0, "--speed", 0, "--time-to-go", 600)
    for name, words in (
        ("a file of that leg alone", [alone]),
        ("--leg", [file, "--leg", legs // 2]),
        ("--from", [file, "--from", f"Stop {legs // 2}"]),
    ):
        print(f"     eval with {name}: {statistics.median(command('eval', *words, *state) for _ in range(5)):.2f} s")
    figure = f"{one:.3f} s / {whole:.2f} s = {one / whole:.2f}"
    return [report(f"opening one leg of {legs}, over opening all", figure, "at most 0.25", one <= whole / 4)]


def start(folder: Path, data: Path | None) -> list[bool]:
    if data is None:
        inputs = [write_line(folder / "line.csv", [30.0]), *TRAIN]
    else:
        inputs = [data / f"ttobench/{LONG_LINES[0]}.json", "--train", data / f"trains/{LONG_TRAINS[0]}.json"]
    (kernel := folder / "kernel.py").write_text(KERNEL)
    pairs = [(command("compile", *inputs, "-o", folder / "line.h5"), python(kernel)) for _ in range(12)]
    ours, bare = (statistics.median(times) for times in zip(*pairs[1:], strict=True))
    figure = f"{ours:.2f} s / {bare:.2f} s = {ours / bare:.2f}"
    return [report("compile of 30 km, over running a cached kernel", figure, "at most 1.25", ours <= 1.25 * bare)]


def write_survey(path: Path, rows: int, spacing: float) -> Path:
    """One leg whose every row has a gradient of its own."""
    random, at = np.random.default_rng(0), np.arange(rows) * spacing
    slopes = 6 * np.sin(at / 700) + 4 * np.sin(at / 2300) + random.normal(0, 0.5, rows)
    limits = random.choice((80, 100, 120, 140), int(at[-1]) // 2000 + 1)[at.astype(int) // 2000]
    stops = ["A", *[""] * (rows - 2), "B"]
    lines = (f"{s:.1f},{v},{g:.2f},{stop}\n" for s, v, g, stop in zip(at, limits, slopes, stops, strict=True))
    path.write_text("position (m),speed limit (km/h),gradient (permille),stop\n" + "".join(lines))
    return path


def many_rows(folder: Path) -> list[bool]:
    held, law = [], folder / "rows.h5"
    for shape, spacings in (("longer", [2.0] * len(ROWS)), ("denser", [30e3 / rows for rows in ROWS])):
        files = [write_survey(folder / f"rows{n}.csv", n, spacing) for n, spacing in zip(ROWS, spacings, strict=True)]
        for name, words in (
            ("info", ["info"]),
            ("compile, point mass", ["compile", *TRAIN, "--set", "mass_model=point", "-o", law]),
            ("compile, spread mass", ["compile", *TRAIN, "--set", "mass_model=spread", "-o", law]),
        ):
            times = [command(*words, file) for file in files]
            growth = max(np.divide(times[1:], times[:-1]))
            figure = f"{', '.join(f'{time:.2f}' for time in times)} s, at worst {growth:.1f} times"
            held.append(report(f"{name}, ten times the rows on a {shape} line", figure, "at most 12", growth <= 12))
    return held


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="Default: all.")
    parser.add_argument("--legs", type=int, default=400)
    add_data_option(parser)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = {
            "memory": lambda: memory(folder, arguments.legs),
            "open": lambda: opening(folder, arguments.legs),
            "start": lambda: start(folder, arguments.data),
            "rows": lambda: many_rows(folder),
        }
        if unknown := set(arguments.parts) - set(parts):
            parser.error(f"there is no part {unknown.pop()}")
        print(machine())
        command("compile", EXAMPLES / "hill.toml", *TRAIN, "-o", folder / "hill.h5")  # builds the kernels
        held = [holds for part, run in parts.items() if part in (arguments.parts or parts) for holds in run()]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
