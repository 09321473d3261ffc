"""The instructions of every step on an emulated Cortex-M4, and the cycle that the slowest can keep.

Needs arm-none-eabi-gcc with newlib, and qemu-system-arm. Exits 1 if a command differs from the host's, or a step would
not fit the default cycle.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from common import HERE, report
from lines import add_data_option, long_lines
from recorded_runs import Recording, ideal, in_service, in_time, with_losses

import railmpc
from lookup.settings import CYCLE

CLOCK = 80e6  # Hz
CLOCKS_EACH = 3  # assumed. Most instructions take 1, a load 2 and a taken branch up to 4, and flash adds wait states
CORTEX = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os"]
LINK = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-lm"]
BOARD = ["-machine", "mps2-an386", "-nodefaults", "-display", "none", "-semihosting"]
ICOUNT_SHIFT = 8  # an instruction takes 2^8 ns...
TICKS_EACH = 2**ICOUNT_SHIFT / 40  # ...and a tick of the board's timer 40 ns
KNOWN_LOOP = 2000  # instructions


class Counts(NamedTuple):
    commands: np.ndarray  # force, mode, status and arrival delay
    steps: np.ndarray
    authority: float  # the slowest railmpc_set_authority
    start: float  # railmpc_start, with the restrictions and the windows


def emulate(folder: Path) -> Counts:
    """Build the export in a folder, and take it through the file `run` there."""
    sources = [*folder.glob("*.c"), HERE / "cortex_m4.c"]
    subprocess.run(
        ["arm-none-eabi-gcc", "-std=c99", *CORTEX, "-I", folder, *sources, *LINK, "-o", folder / "m4"], check=True
    )
    command = ["qemu-system-arm", *BOARD, "-icount", f"shift={ICOUNT_SHIFT}", "-kernel", "m4"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    if done.returncode:
        raise RuntimeError(f"the emulator failed:\n{done.stderr}")
    written = np.fromfile(folder / "steps")
    (start, loop), rows = np.rint(written[:2] / TICKS_EACH), written[2:].reshape(-1, 6)
    if loop != KNOWN_LOOP:
        raise RuntimeError(f"the emulator counted {loop:g} instructions in a loop of {KNOWN_LOOP}")
    steps, orders = np.rint(rows[:, 4:].T / TICKS_EACH)
    return Counts(rows[:, :4], steps, orders.max(), start)


def count(run: Recording) -> Counts:
    with TemporaryDirectory() as name:
        railmpc.export_c([run.law], name)
        (Path(name) / "run").write_bytes(run.packed)
        return emulate(Path(name))


def milliseconds(instructions: float) -> float:
    return 1e3 * instructions * CLOCKS_EACH / CLOCK


def judge(run: Recording) -> bool:
    counts, modes, statuses = count(run), list(railmpc.Mode), list(railmpc.Status)
    statuses.insert(statuses.index(railmpc.Status.WAITING), None)  # C's status for a state on which Python raises
    emulated = [(force, modes[int(m)], statuses[int(s)], delay) for force, m, s, delay in counts.commands.tolist()]
    differing = sum(ours != tuple(theirs) for ours, theirs in zip(emulated, run.commands, strict=True))
    slowest = counts.steps.max()
    figure = (
        f"median {np.median(counts.steps):,.0f} instructions, slowest {slowest:,.0f}, or "
        f"{milliseconds(slowest):.1f} ms; {differing} of {len(emulated):,} commands differ from the host's"
    )
    holds = report(
        run.name, figure, f"{1e3 * CYCLE:g} ms; none", not differing and milliseconds(slowest) <= 1e3 * CYCLE
    )
    if run.has_orders:
        print(
            f"     a new authority: up to {counts.authority:,.0f} instructions, or "
            f"{milliseconds(counts.authority):.0f} ms; the start with its lists: {counts.start:,.0f}, or "
            f"{milliseconds(counts.start):.0f} ms"
        )
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    case = next(iter(long_lines(parser.parse_args().data)))
    print(f"{case.name}; times are for {CLOCKS_EACH} clocks an instruction at {CLOCK / 1e6:g} MHz")
    results = [judge(run) for run in (ideal(case), *in_service(case), with_losses(case), in_time())]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
