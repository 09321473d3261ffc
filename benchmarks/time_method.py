"""Method `time`: one mpQP against PPOPT, and the time and memory of the paper's 40-step law.

Usage: python benchmarks/time_method.py [mpqp] [law] [first-run]. Exits 1 on any FAIL.
"""

from __future__ import annotations

import sys
from importlib.util import find_spec
from tempfile import TemporaryDirectory

from common import in_fresh_process, machine, median_seconds, paper_law, report

COMPILE = "import common; common.paper_law(progress=True)"
NOTICE = "Building the compile kernels"


def mpqp() -> bool:
    if not all(map(find_spec, ("ppopt", "cvxopt", "quadprog"))):
        sys.exit("the comparison needs PPOPT and its solvers: pip install -r benchmarks/requirements.txt")
    from mpqp_peer import compare

    return compare()


def law() -> bool:
    warm, fresh = median_seconds(paper_law), in_fresh_process(COMPILE)
    print(f"     in a new process, with start-up, imports and loading the kernels: {fresh.seconds:.2f} s")
    return all(
        [
            report("40-step law", f"{warm:.2f} s", "at most 2 s", warm <= 2),
            report("peak memory", f"{fresh.peak_mb:.0f} MB", "under 500 MB", fresh.peak_mb < 500),
            report("notice with cached kernels", str(NOTICE in fresh.stderr), "none", NOTICE not in fresh.stderr),
        ]
    )


def first_run() -> bool:
    with TemporaryDirectory() as cache:
        first = in_fresh_process(COMPILE, env={"NUMBA_CACHE_DIR": cache})
    return all(
        [
            report("first run", f"{first.seconds:.1f} s", "under 60 s", first.seconds < 60),
            report("its peak memory", f"{first.peak_mb:.0f} MB", "under 500 MB", first.peak_mb < 500),
            report("its notice", repr(first.stderr.strip()), "shown once", first.stderr.count(NOTICE) == 1),
        ]
    )


def main(names: list[str]) -> int:
    parts = {"mpqp": mpqp, "law": law, "first-run": first_run}
    if not set(names) <= set(parts):
        sys.exit(__doc__)
    print(machine(*(["ppopt"] if find_spec("ppopt") else [])))
    results = [parts[name]() for name in names or parts]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
