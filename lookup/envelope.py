"""The highest speed from which the train keeps every limit ahead and stops on the mark."""

from __future__ import annotations

import numpy as np

from lookup.tables import Array, Track


class Envelope:
    """The track's cells in double precision, with the envelope at each cell's end."""

    def __init__(self, track: Track) -> None:
        self.position = track.position
        self.grade, self.drag = track.grade.astype(float), track.drag.astype(float)
        self.powered = track.powered.astype(bool)
        self.cap = track.limit.astype(float) ** 2 / 2
        approach = track.approach.astype(float)
        self.exit = np.minimum(self.cap, np.append(np.minimum(self.cap, approach)[1:], 0.0))
        self.slope = (approach - self.exit) / np.diff(track.position)

    def cell(self, position: Array) -> Array:
        return np.searchsorted(self.position[1:-1], position, side="right")

    def kinetic(self, cell: Array, position: Array) -> Array:
        """The highest safe v²/2."""
        return np.minimum(self.cap[cell], self.exit[cell] + self.slope[cell] * (self.position[cell + 1] - position))
