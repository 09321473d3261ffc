"""A leg's profile, simplified to few segments for method `time`."""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from tracks.leg import Leg
from tracks.physics import GRAVITY, resistance

ROUNDING = 1e-9  # m of height, so that even a tolerance of nil merges equal gradients


class Stretch(NamedTuple):
    start: float
    end: float
    limit: float
    grade: float  # line resistance in N/kg
    powered: bool


def simplify(leg: Leg, tolerance: float, typical_speed: float) -> list[Stretch]:
    """Merge gradients while the height stays within `tolerance` metres, and exact at every point kept.

    Curves and tunnels count as the climb that resists as much, a tunnel at `typical_speed` or its limit.
    Changes of limit and neutral sections are all kept.
    """
    train, stretches = leg.train, []
    for (limit, powered), group in groupby(leg.segments, key=lambda segment: (segment.limit, segment.powered)):
        segments = list(group)
        positions = np.array([segments[0].start] + [segment.end for segment in segments])
        forces = np.array([resistance((0, 0, 0), min(limit, typical_speed), s.resistance, s.drag) for s in segments])
        work = np.append(0.0, np.cumsum(forces * np.diff(positions)))
        for first, last in pairwise(_keep(positions, work / (train.mass * GRAVITY), tolerance)):
            start, end = float(positions[first]), float(positions[last])
            grade = float(work[last] - work[first]) / (end - start) / train.inertia
            stretches.append(Stretch(start, end, limit, grade, powered))
    return stretches


def _keep(positions: np.ndarray, heights: np.ndarray, tolerance: float) -> list[int]:
    """Douglas and Peucker's simplification, by vertical distance."""
    kept, spans = [0], [(0, len(positions) - 1)]
    while spans:
        first, last = spans.pop()
        inside, ends = slice(first, last + 1), [first, last]
        errors = np.abs(heights[inside] - np.interp(positions[inside], positions[ends], heights[ends]))
        worst = first + int(errors.argmax())
        if errors.max() > tolerance + ROUNDING:
            spans += [(worst, last), (first, worst)]
        else:
            kept.append(last)
    return kept
