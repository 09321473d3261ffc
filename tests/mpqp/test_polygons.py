import numpy as np
import pytest
from scipy.spatial import ConvexHull

from mpqp.distance.thinning import thin
from mpqp.time import polygons
from mpqp.time.dominance import undominated
from mpqp.time.grid import build_grid, cell_of
from mpqp.time.polygons import Regions, empty_regions, select
from mpqp.time.solver import DOMAIN, new_problem, solve
from pwa.time.polytope import vertices_of

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
SQUARE_ROWS = np.array([[0.0, -1, 0], [0, 0, -1], [-1, 1, 0], [-1, 0, 1]])


def regions_of(shapes, costs):
    start = np.cumsum([0] + [len(shape) for shape in shapes])
    return Regions(start, np.vstack(shapes), np.zeros((len(shapes), 3)), np.array(costs, dtype=float))


def holders(regions, x, y):
    spans = enumerate(zip(regions.start[:-1], regions.start[1:], strict=True))
    return [i for i, (first, last) in spans if polygons.contains(regions.vertices, first, last, x, y)]


def least_cost(regions, x, y):
    return min((regions.cost[i] @ [1, x, y, x * x, x * y, y * y] for i in holders(regions, x, y)), default=np.inf)


def random_regions(random, count):
    clouds = [random.uniform(0, 0.6, 2) + random.uniform(0, 0.4, (6, 2)) for _ in range(count)]
    return regions_of([cloud[ConvexHull(cloud).vertices] for cloud in clouds], random.normal(size=(count, 6)))


@pytest.mark.parametrize("seed", range(20))
def test_clipping_agrees_with_cddlib(seed):
    random = np.random.default_rng(seed)
    normals = random.normal(size=(4, 2))
    lines = np.column_stack([-normals @ [0.5, 0.5] - random.uniform(0.02, 0.4, 4), normals])
    work = polygons.slots(2)
    count = polygons.load(work, 1, SQUARE, 0, 4)
    for line in lines:
        count = polygons.clip(work, 1, count, tuple(line))
    expected = vertices_of(np.vstack([SQUARE_ROWS, lines]))
    assert count == len(expected)
    assert np.abs(work[1, :count, None] - expected).sum(axis=2).min(axis=0).max() < 1e-9
    assert polygons.measure(work, 1, count)[0] == pytest.approx(ConvexHull(expected).volume)


@pytest.mark.parametrize("seed", range(20))
def test_the_maximum_of_a_quadratic_is_that_of_a_fine_grid(seed):
    q = np.random.default_rng(seed).normal(size=6) - [0, -2, -2, 2, 0, 2]
    work = polygons.slots(2)
    polygons.load(work, 1, SQUARE, 0, 4)
    x, y = np.meshgrid(*[np.linspace(0, 1, 401)] * 2)
    sampled = (q[0] + q[1] * x + q[2] * y + q[3] * x * x + q[4] * x * y + q[5] * y * y).max()
    assert sampled - 1e-12 <= polygons.maximum(tuple(q), work, 1, 4)[0] <= sampled + 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_an_mpqp_convex_or_not_gives_the_pointwise_optimum(seed):
    random, problem = np.random.default_rng(seed), new_problem()
    rows = np.column_stack([-random.uniform(0.3, 1, 6), random.normal(size=(6, 2)) / 2, [1, -1] * 3])
    cost = random.normal(size=(4, 4))
    problem.rows[:6], problem.cost[:] = rows, cost + cost.T
    polygons.load(problem.work, DOMAIN, SQUARE, 0, 4)
    found = empty_regions(200, 10_000)
    found = select(found, np.arange(solve(problem, 6, 4, found, 0)))
    for x, y in random.uniform(size=(30, 2)):
        bounds = -(rows[:, :3] @ [1, x, y]) / rows[:, 3]
        low, high = bounds[1::2].max(), bounds[::2].min()
        z = np.array([np.ones(2001), np.full(2001, x), np.full(2001, y), np.linspace(low, high, 2001)])
        expected = np.einsum("in,ij,jn->n", z, problem.cost, z).min() if low < high else np.inf
        assert least_cost(found, x, y) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("seed", "tolerance"), [(0, 1e-3), (1, 0.05), (2, 0.3), (3, 1.0)])
def test_pruning_keeps_the_domain_and_the_cost_within_its_tolerance(seed, tolerance):
    random = np.random.default_rng(seed)
    regions = random_regions(random, 300)
    kept = select(regions, undominated(regions, 1.0, 1.0, tolerance))
    assert len(kept.cost) < 150
    for x, y in random.uniform(size=(200, 2)):
        assert least_cost(kept, x, y) <= least_cost(regions, x, y) + tolerance


def test_a_region_that_two_others_cover_between_them_is_pruned():
    halves = [SQUARE * [0.6, 1], SQUARE * [0.6, 1] + [0.4, 0]]
    regions = regions_of([*halves, 0.1 + 0.8 * SQUARE], [[0] * 6, [0] * 6, [1, 0, 0, 0, 0, 0]])
    assert undominated(regions, 1.0, 1.0, 0.01).tolist() == [0, 1]


def test_the_grid_lists_every_region_that_holds_a_point():
    random = np.random.default_rng(0)
    regions = random_regions(random, 60)
    grid = build_grid(regions, 12, 1.0, 1.0, 0.0)
    for x, y in random.uniform(size=(200, 2)):
        cell = cell_of(grid, x, y)
        listed = grid.entries[grid.start[cell] : grid.start[cell + 1]]
        assert set(holders(regions, x, y)) <= set(listed) and len(listed) < 40


def test_thinning_keeps_its_tolerance_and_both_sides_of_a_jump():
    position = np.concatenate([np.linspace(0, 5, 200), np.linspace(5, 9, 200)])
    values = np.column_stack([np.sin(position), np.repeat([0.0, 1.0], 200)])
    rows = thin(position, values, np.full_like(values, 0.01))
    assert {199, 200} <= set(rows) and len(rows) < 40
    assert np.abs(np.interp(position, position[rows], values[rows, 0]) - values[:, 0]).max() <= 0.01


@pytest.mark.parametrize("difference", [0.0, 1e-11, 3e-10, 1e-8, 1e-5])
def test_nearly_equal_bounds_leave_neither_a_hole_nor_a_double(difference):
    problem, found = new_problem(), empty_regions(200, 10_000)
    problem.rows[:3] = [[1 - difference, 0, 0, -1], [1, 0, 0, -1], [-2, 0, 0, 1]]
    problem.cost[:] = np.diag([0, 0, 0, 1])
    polygons.load(problem.work, DOMAIN, SQUARE, 0, 4)
    assert solve(problem, 3, 4, found, 0) == 1
    assert found.input[0] == pytest.approx([1, 0, 0], abs=1e-6)


def test_the_grid_lists_a_region_in_every_cell_within_the_margin():
    grid = build_grid(regions_of([0.41 + 0.08 * SQUARE], [[0] * 6]), 10, 1.0, 1.0, 0.05)
    assert np.flatnonzero(np.diff(grid.start)).tolist() == [10 * x + y for x in (3, 4, 5) for y in (3, 4, 5)]


def test_excesses_do_not_add_up_along_a_chain_of_pruned_regions():
    regions = regions_of([side * SQUARE for side in (0.3, 0.6, 1.0)], [[cost, 0, 0, 0, 0, 0] for cost in (0, 0.6, 1.2)])
    assert undominated(regions, 1.0, 1.0, 1.0).tolist() == [1, 2]


def test_a_polygon_that_outgrows_its_slot_is_an_error():
    angles, work = np.linspace(0, 2 * np.pi, polygons.MAX_VERTICES, endpoint=False), polygons.slots(2)
    work[1] = np.column_stack([np.cos(angles), np.sin(angles)])
    with pytest.raises(OverflowError, match="more vertices"):
        polygons.clip(work, 1, len(angles), (-0.999, 1.0, 0.0))  # one corner becomes two
    with pytest.raises(OverflowError, match="more vertices"):
        polygons.load(work, 1, np.zeros((99, 2)), 0, 99)
