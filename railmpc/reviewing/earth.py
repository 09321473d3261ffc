"""From latitude and longitude to distance run."""

from __future__ import annotations

import math

import numpy as np

from lookup.tables import Array
from railmpc.reviewing.signals import Signal, without_jumps, without_spikes

RADIUS, SQUARED_ECCENTRICITY = 6378137.0, 6.69438e-3  # of WGS 84
CHORD = 60.0  # m: long beside a receiver's scatter, which would add to every step, and short beside a curve's radius


def in_space(latitude: Array, longitude: Array) -> Array:
    """Rows of metres from the earth's centre, which have no seam at a pole or at 180°."""
    north, east = np.radians(latitude), np.radians(longitude)
    normal = RADIUS / np.sqrt(1 - SQUARED_ECCENTRICITY * np.sin(north) ** 2)
    ring = normal * np.cos(north)
    return np.column_stack(
        [ring * np.cos(east), ring * np.sin(east), normal * (1 - SQUARED_ECCENTRICITY) * np.sin(north)]
    )


def distance_run(time: Array, places: Array) -> Signal:
    """Each sound fix, projected on a path of chords through the fixes."""
    axes = [Signal.of(time, axis) for axis in places.T]
    sound = np.all([np.isin(axis.time, without_jumps(without_spikes(axis, 3))[0].time) for axis in axes], axis=0)
    time, places = axes[0].time[sound], np.column_stack([axis.value[sound] for axis in axes])
    corners, points = [0], places.tolist()
    for index, point in enumerate(points):
        if math.dist(point, points[corners[-1]]) >= CHORD:
            corners.append(index)
    if len(corners) < 2:
        return Signal(time, np.zeros(len(time)))
    chords = np.diff(places[corners], axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    chord = np.minimum(np.searchsorted(corners, np.arange(len(time)), side="right"), len(chords)) - 1
    along = ((places - places[corners][chord]) * chords[chord]).sum(axis=1) / lengths[chord]
    return Signal(time, (np.cumsum(lengths) - lengths)[chord] + along)
