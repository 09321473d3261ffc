"""The route under a train, averaged over any cells. It is read from the leg, and shares nothing with the compiler."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lookup.tables import Array
from tracks.leg import Leg

MILLIMETRE = 1e-3  # m, to which a law rounds its positions
NO_LIMIT = 20.0  # N/kg, which stands in for an infinite force


class Ground(NamedTuple):
    """Cells between the `position`s. Resistances are means over a cell, per kg of inertial mass."""

    position: Array
    grade: Array  # gradient, curves and a constant tunnel term
    drag: Array  # of speed², from a tunnel
    powered: Array  # the share of the cell that has power
    limit: Array  # at the cell's middle


def ground_of(leg: Leg, position: Array) -> Ground:
    ends = np.array([*leg.starts, max(leg.length, position[-1])])  # a rounded mark may lie past the true one
    grade, drag, powered, limit = np.array([(s.resistance, s.drag, s.powered, s.limit) for s in leg.segments]).T

    def mean(values: Array) -> Array:
        integral = np.append(0.0, np.cumsum(values * np.diff(ends)))
        return np.diff(np.interp(position, ends, integral)) / np.diff(position)

    middle = np.searchsorted(ends[1:-1], (position[1:] + position[:-1]) / 2)
    inertia = leg.train.inertia
    return Ground(position, mean(grade) / inertia, mean(drag) / inertia, mean(powered), limit[middle])
