"""The closed-form mpQP against PPOPT, on problems from the paper's law."""

from __future__ import annotations

import contextlib
import io
import time
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from common import PAPER_STEP, median_seconds, paper_case, report
from numba import njit
from numba.typed import List
from ppopt.mp_solvers.solve_mpqp import mpqp_algorithm, solve_mpqp
from ppopt.mpqp_program import MPQP_Program
from ppopt.solver import Solver
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from mpqp.time.polygons import Regions, empty_regions, select
from mpqp.time.recursion import PackedMode, backward_stages, expand, pack, pose
from mpqp.time.solver import FLAT, Problem, new_problem
from railmpc.assembly.stepping import model_in_time
from railmpc.options import Options
from tracks.leg import Leg

PROBLEMS = 200
EXHAUSTIVE = ("combinatorial", True)  # the setting that tries every active set, and so is the reference
SERIAL = ("combinatorial", "combinatorial_graph", "geometric", "graph", "graph_exp")
SLIVER = 1e-4  # a region with a smaller inscribed radius may be dropped by either solver
SAME = 1e-5  # in vertices (m/s, 100 m) and in inputs (N/kg)
ANYWHERE = np.array([[-np.inf, -np.inf, np.inf, np.inf]])


class Case(NamedTuple):
    mode: PackedMode
    after: Regions  # the one next region
    solution: Regions
    matrices: dict[str, np.ndarray]  # the same problem, as PPOPT takes it


class Piece(NamedTuple):
    vertices: np.ndarray
    law: np.ndarray
    radius: float


class Peer(NamedTuple):
    total: float  # s a problem
    solving: float  # the same without building and presolving the program
    solutions: list[Any]  # None where PPOPT failed


def sample_cases() -> list[Case]:
    """Seeded draws of (stage, mode, next region), kept if strictly convex and feasible."""
    options = Options("time", PAPER_STEP, 0.0, "conserving", 0.2)
    model, steps = model_in_time(Leg(*paper_case(), 0), 600.0, options), round(600.0 / PAPER_STEP)
    stages = list(islice(backward_stages(model), 1, steps - 1))  # the last stage's regions have no area
    modes, random = [pack(mode) for mode in model.modes], np.random.default_rng(0)
    problem, out, cases = new_problem(), empty_regions(1 << 9, 1 << 15), list[Case]()
    while len(cases) < PROBLEMS:
        mode, stage = modes[random.integers(len(modes))], stages[random.integers(len(stages))]
        after = select(stage, random.integers(len(stage.cost), size=1))
        count = expand(mode, after, ANYWHERE, problem, out, 0)
        if count > 0 and problem.cost[3, 3] > FLAT:
            cases.append(Case(mode, after, select(out, np.arange(count)), _matrices(mode, after)))
    return cases


def _matrices(mode: PackedMode, after: Regions) -> dict[str, np.ndarray]:
    problem = new_problem()
    rows, cost = problem.rows[: pose(mode, after, 0, problem)], problem.cost
    bounds = rows[np.abs(rows[:, 3]) >= FLAT]
    domain = ConvexHull(mode.domain).equations  # the rows without an input hold throughout it
    return {
        "A": bounds[:, 3:],
        "b": -bounds[:, :1],
        "F": -bounds[:, 1:3],
        "Q": 2 * cost[3:, 3:],
        "H": 2 * cost[3:, 1:3],
        "c": 2 * cost[3:, :1],
        "A_t": domain[:, :2],
        "b_t": -domain[:, 2:],
    }


@njit
def _solve_all(modes: Any, afters: Any, boxes: np.ndarray, problem: Problem, out: Regions) -> int:
    count = 0
    for i in range(len(modes)):
        count = expand(modes[i], afters[i], boxes, problem, out, count)
    return count


def our_seconds(cases: list[Case]) -> float:
    """Seconds to pose and solve one problem, through the recursion's own kernel."""
    modes, afters = List([case.mode for case in cases]), List([case.after for case in cases])
    arguments = modes, afters, ANYWHERE, new_problem(), empty_regions(1 << 13, 1 << 16)
    if _solve_all(*arguments) != sum(len(case.solution.cost) for case in cases):
        raise RuntimeError("the timed loop did not find the regions that are checked")
    return median_seconds(lambda: _solve_all(*arguments), repeats=101) / len(cases)


def run_ppopt(cases: list[Case], algorithm: str, presolve: bool) -> Peer:
    solver, total, solving, solutions = Solver({"lp": "glpk", "qp": "quadprog"}), 0.0, 0.0, []
    with contextlib.redirect_stdout(io.StringIO()):
        for case in cases:
            matrices = {name: matrix.copy() for name, matrix in case.matrices.items()}
            start = time.perf_counter()
            program = MPQP_Program(**matrices, solver=solver, post_process=presolve)
            posed = time.perf_counter()
            try:
                solutions.append(solve_mpqp(program, mpqp_algorithm[algorithm]))
            except TypeError:  # it found no first region; giving up early counts in its favour
                solutions.append(None)
            end = time.perf_counter()
            total, solving = total + end - start, solving + end - posed
    return Peer(total / len(cases), solving / len(cases), solutions)


def _piece(halfspaces: np.ndarray, law: np.ndarray) -> Piece:
    """The polygon where halfspaces @ (x, y, 1) ≤ 0, by scipy, so that our own clipping has no part in the check."""
    normals = halfspaces[:, :2]
    rows = np.column_stack([normals, np.linalg.norm(normals, axis=1)])
    ball = linprog([0, 0, -1], rows, -halfspaces[:, 2], bounds=(None, None)).x
    centre, radius = ball[:2], ball[2]
    solid = radius > SLIVER / 10
    return Piece(HalfspaceIntersection(halfspaces, centre).intersections if solid else np.array([centre]), law, radius)


def _law_gap(a: Piece, b: Piece) -> float:
    return np.abs(a.law[0] - b.law[0] + a.vertices @ (a.law - b.law)[1:]).max()


def _same(a: Piece, b: Piece) -> bool:
    distances = np.linalg.norm(a.vertices[:, None] - b.vertices, axis=2)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max(), _law_gap(a, b)) < SAME


def _same_ground(piece: Piece, ours: list[Piece], theirs: list[Piece]) -> bool:
    """Whether both solvers use this piece's law on the same set: the same hull, and the same area within it."""
    hulls, areas = [], []
    for pieces in (ours, theirs):
        parts = [p.vertices for p in pieces if _law_gap(piece, p) < SAME and len(p.vertices) > 2]
        if not parts:
            return False
        hulls.append(ConvexHull(np.vstack(parts)))
        areas.append(sum(ConvexHull(part).volume for part in parts))
    beyond = max((a.points @ b.equations[:, :2].T + b.equations[:, 2]).max() for a, b in (hulls, hulls[::-1]))
    return beyond < SAME and abs(areas[0] - areas[1]) < SAME * hulls[0].area  # in the plane, `area` is the perimeter


def agrees(case: Case, solution: Any) -> bool:
    """Whether regions and laws match, slivers apart. Neighbours with one law count as one region."""
    if solution is None:
        return False
    polygons = np.split(case.solution.vertices, case.solution.start[1:-1])
    ours = [_piece(ConvexHull(p).equations, law) for p, law in zip(polygons, case.solution.input, strict=True)]
    theirs = [_piece(np.hstack([r.E, -r.f]), np.append(r.b, r.A)) for r in solution.critical_regions]
    theirs = [p for i, p in enumerate(theirs) if not any(_same(p, q) for q in theirs[:i])]  # it repeats some
    return all(_same_ground(piece, ours, theirs) for piece in ours + theirs if piece.radius > SLIVER)


def compare() -> bool:
    cases, peers = sample_cases(), {}
    for setting in product(SERIAL, (True, False)):
        run_ppopt(cases[:5], *setting)  # warms it up
        peer = peers[setting] = run_ppopt(cases, *setting)
        print(
            f"     PPOPT {setting[0]}, presolve {setting[1]}: {peer.total * 1e3:.2f} ms, "
            f"{peer.solving * 1e3:.2f} ms without set-up, {peer.solutions.count(None)} failed"
        )
    ours, regions = our_seconds(cases), sum(len(case.solution.cost) for case in cases)
    print(f"     closed form: {ours * 1e6:.2f} µs with set-up; {regions} regions in {len(cases)} problems")
    fastest = min(peers.values(), key=lambda peer: peer.total)
    print(f"     PPOPT's fastest setting agrees on {sum(map(agrees, cases, fastest.solutions))} problems")
    same = sum(map(agrees, cases, peers[EXHAUSTIVE].solutions))
    bare = min(peer.solving for peer in peers.values()) / ours
    speed_up = f"{fastest.total / ours:,.0f} times, {bare:,.0f} without PPOPT's set-up"
    return all(
        [
            report("same regions and laws as combinatorial", f"{same} of {len(cases)}", "all", same == len(cases)),
            report("faster than PPOPT's fastest", speed_up, "both at least 1,000", bare >= 1000),
        ]
    )
