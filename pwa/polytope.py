"""Between the H- and V-forms of a bounded polytope, through cddlib."""

from __future__ import annotations

import cdd
import numpy as np


def vertices_of(rows: np.ndarray) -> np.ndarray:
    """The vertices of {x : rows @ (1, x) ≤ 0}; none if it is empty."""
    matrix = cdd.matrix_from_array((-rows).tolist(), rep_type=cdd.RepType.INEQUALITY)
    generators = cdd.copy_generators(cdd.polyhedron_from_matrix(matrix)).array
    return np.array([row[1:] for row in generators if row[0] != 0]).reshape(-1, rows.shape[1] - 1)


def facets_of(rows: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """The rows that touch enough vertices to be facets, each once."""
    touching = np.abs(rows[:, :1] + rows[:, 1:] @ vertices.T) < 1e-6
    facets = rows[touching.sum(axis=1) >= vertices.shape[1]]
    return facets[np.sort(np.unique(facets.round(12), axis=0, return_index=True)[1])]
