"""A route's elevation, for tables and plots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lookup.tables import Array
from tracks.operations import route_edges
from tracks.route import Route


def heights(route: Route, positions: Sequence[float] | Array) -> Array:
    """Metres above the first stop."""
    edges = route_edges(route)
    levels = np.append(0.0, np.cumsum(np.diff(edges) * [section.gradient for section in route.sections]))
    return np.interp(positions, edges, levels) - np.interp(route.stops[0].position, edges, levels)
