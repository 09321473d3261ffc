"""Straight lines fitted to a train's resistance and effort curves (Novak and Vašak, figures 2 and 3)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwa.dynamics import MAX_EFFORT, SAMPLES
from tracks.leg import Leg

RESISTANCE_SAMPLES = 65  # in a band, for least squares
# An effort's cap and line are the best of a grid of caps, of the curve's own slopes, and of multiples of its chord's.
CAPS, OWN_SLOPES = 8, 65
CHORD_SLOPES = np.linspace(0.5, 2, 16)
CLEARANCE = 1e-4  # of a line's offset, for the curve's sag between two samples
WEAKEST = 0.5  # of the curve's least force: a fit that gains area by falling below it would strand the train there
BETTER = 1 + 1e-9  # a line must beat a plain cap by more than rounding, since each adds modes


class Line(NamedTuple):
    slope: float
    offset: float

    def at(self, speed: float) -> float:
        return self.slope * speed + self.offset


Bands = tuple[tuple[Line, ...], tuple[Line, ...]]  # below and above the split; each is the least of its lines


class Fits(NamedTuple):
    """Lines in N/kg over the speeds from 0 to `top`, the leg's highest limit."""

    split: float
    top: float
    resistance: tuple[Line, Line, Line]  # low, high, transition
    traction: Bands
    regeneration: Bands
    brake: Bands
    friction: Bands


def fit(leg: Leg) -> Fits:
    train = leg.train
    top = max(segment.limit for segment in leg.segments)
    split = top / 2
    bands = ((0.0, split), (split, top))

    def resistance(speeds: np.ndarray) -> Line:
        slope, offset = np.polyfit(speeds, [train.resistance(v) / train.inertia for v in speeds], 1)
        return Line(float(slope), float(offset))

    def effort(curve: Callable[[float], float]) -> Bands:
        knots = [speed for speed, _ in train.traction.curve + train.regeneration.curve + train.friction_curve]
        low, high = (_under(lambda v: min(curve(v) / train.inertia, MAX_EFFORT), *band, knots) for band in bands)
        return low, high

    low, high = (resistance(np.linspace(*band, RESISTANCE_SAMPLES)) for band in bands)
    # A chord lies above the curve, so that crossing the split again and again never pays.
    transition = resistance(np.array([split / 2, 3 * split / 2]))
    return Fits(
        split,
        top,
        (low, high, transition),
        effort(train.traction_limit),
        effort(train.regeneration),
        effort(train.brake_limit),
        effort(train.friction_limit),
    )


def _under(curve: Callable[[float], float], low: float, high: float, knots: list[float]) -> tuple[Line, ...]:
    """A cap and a falling line whose minimum stays under the curve, with the most area beneath."""
    speeds = np.union1d(np.linspace(low, high, SAMPLES), [v for v in knots if low < v < high])
    forces = np.array([curve(v) for v in speeds])
    best, lines = float(forces.min()) * (high - low) * BETTER, (Line(0.0, float(forces.min())),)
    slopes = np.quantile(np.diff(forces) / np.diff(speeds), np.linspace(0, 1, OWN_SLOPES))
    chord = (forces[-1] - forces[0]) / (high - low)
    slopes = np.unique(np.append(slopes, chord * CHORD_SLOPES))[:, None]
    for cap in np.linspace(forces.min(), forces.max(), CAPS + 1)[1:]:
        binding = np.convolve(forces < cap, np.ones(3), "same") > 0  # with a sample to spare on each side
        if not binding.any():
            continue
        offsets = (forces - slopes * speeds)[:, binding].min(axis=1, keepdims=True) * (1 - CLEARANCE)
        fitted = np.minimum(cap, offsets + slopes * speeds)
        areas = ((fitted[:, 1:] + fitted[:, :-1]) / 2 * np.diff(speeds)).sum(axis=1)
        areas[fitted.min(axis=1) < WEAKEST * forces.min()] = 0
        if areas.max() > best:
            choice = int(areas.argmax())
            best, line = float(areas[choice]), Line(slopes[choice].item(), offsets[choice].item())
            capped = max(line.at(low), line.at(high)) > cap
            lines = (Line(0.0, float(cap)), line) if capped else (line,)  # type: ignore[assignment]
    return lines
