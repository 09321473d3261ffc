"""Between the H- and V-forms of a bounded polytope, through cddlib."""

from __future__ import annotations

import cdd
import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

MIN_RADIUS = 1e-5  # a polytope with no room for a ball this large counts as empty
TOUCHING = 1e-5  # in the rounded polytope: rows this alike are one, and a vertex this near a row is on it
ATTEMPTS = 8
NUDGE = 3 * TOUCHING  # the most that each further attempt moves a facet, which separates nearly coincident vertices
INSIDE = 0.99  # the radius, a little under 1, of a ball that the hull holds unless a vertex is missing
ON_FACET = 1e-3  # of the polytope's depth behind a row; above all nudges together
NO_NORMAL = 1e-9  # a row with a shorter normal is a constant
DECIMALS = 12  # to which equal rows agree


def normalised(rows: np.ndarray) -> np.ndarray:
    """The same rows with unit normals."""
    return rows / np.maximum(np.linalg.norm(rows[:, 1:], axis=1, keepdims=True), NO_NORMAL)


def vertices_of(rows: np.ndarray) -> np.ndarray:
    """The vertices of {x : rows @ (1, x) ≤ 0}; none if it has no interior.

    In floating point cddlib can fail, or silently miss vertices, on a thin polytope far from the origin. So the
    polytope is first centred and made round, and the answer is checked.
    """
    dimension = rows.shape[1] - 1
    rows = normalised(rows)
    normals = np.column_stack([rows[:, 1:], np.linalg.norm(rows[:, 1:], axis=1)])
    ball = linprog(-np.eye(dimension + 1)[-1], normals, -rows[:, 0], bounds=(None, None))
    if ball.status != 0 or ball.x[-1] < MIN_RADIUS:
        return np.empty((0, dimension))
    centre, rows = ball.x[:-1], rows[normals[:, -1] > 0.5]  # a normal is now 1 long, or nil
    polar = rows[:, 1:] / -(rows[:, :1] + rows[:, 1:] @ centre[:, None])  # polar @ (x − centre) ≤ 1
    rounding = np.linalg.inv(np.linalg.cholesky(polar.T @ polar)).T
    polar = polar @ rounding  # the unit ball is now inside
    polar = polar[~np.tril(np.abs(polar[:, None] - polar).max(axis=2) < TOUCHING, -1).any(axis=1)]
    for attempt in range(ATTEMPTS):
        offsets = 1 + attempt * NUDGE * np.random.default_rng(attempt).uniform(size=(len(polar), 1))
        try:
            matrix = cdd.matrix_from_array(np.hstack([offsets, -polar]).tolist(), rep_type=cdd.RepType.INEQUALITY)
            vertices = np.array(cdd.copy_generators(cdd.polyhedron_from_matrix(matrix)).array)[:, 1:]
            slack = offsets - polar @ vertices.T
            hull = ConvexHull(vertices)
            on_a_row = (slack[:, hull.simplices] < TOUCHING).all(axis=2).any(axis=0)
        except (RuntimeError, IndexError):
            continue
        if on_a_row.all() and slack.min() > -TOUCHING and hull.equations[:, -1].max() < -INSIDE:
            return centre + vertices @ rounding.T
    raise ArithmeticError("cddlib cannot enumerate a polytope's vertices in floating point")


def facets_of(rows: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """The rows, of unit normal, that touch enough vertices to be facets, each once."""
    distance = -(rows[:, :1] + rows[:, 1:] @ vertices.T)
    touching = distance < ON_FACET * distance.max(axis=1, keepdims=True)
    facets = rows[touching.sum(axis=1) >= vertices.shape[1]]
    return facets[np.sort(np.unique(facets.round(DECIMALS), axis=0, return_index=True)[1])]
