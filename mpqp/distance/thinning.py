"""Dropping the rows of a table that interpolation can stand in for."""

from __future__ import annotations

import numpy as np

from pwa.jit import Array, inner


def thin(position: Array, values: Array, tolerance: Array) -> Array:
    """The rows to keep so that every dropped value is within its tolerance of linear interpolation.

    Two rows at one position, which make a jump, are both kept.
    """
    keep, columns = np.zeros(len(position), np.bool_), values.shape[1]
    arrays = (np.ascontiguousarray(array, dtype=float) for array in (position, values, tolerance))
    _thin(*arrays, keep, np.empty(columns), np.empty(columns))  # type: ignore[call-arg]
    return np.flatnonzero(keep)


@inner
def _thin(position: Array, values: Array, tolerance: Array, keep: Array, low: Array, high: Array) -> None:
    """From each kept row, go on while the chord's slopes stay in the ranges that the rows passed allow."""
    anchor, row = 0, 1
    keep[0] = keep[len(keep) - 1] = True
    while row < len(position):
        inverse = 1 / (position[row] - position[anchor])
        fits = position[row] > position[row - 1]
        if row > anchor + 1:
            for column in range(values.shape[1]):
                slope = (values[row, column] - values[anchor, column]) * inverse
                fits &= (low[column] <= slope) & (slope <= high[column])
        if not fits:
            anchor = row - 1 if row > anchor + 1 else row
            keep[anchor] = True
            row = anchor + 1
            continue
        for column in range(values.shape[1]):
            rise, margin = values[row, column] - values[anchor, column], tolerance[row, column]
            least, most = (rise - margin) * inverse, (rise + margin) * inverse
            low[column] = least if row == anchor + 1 else max(low[column], least)
            high[column] = most if row == anchor + 1 else min(high[column], most)
        row += 1
