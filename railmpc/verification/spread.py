"""The segments of a spread mass, against the mean under the train as worked out here from the route's sections."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from railmpc.verification.ground import ground_of
from railmpc.verification.inputs import ROUNDING
from railmpc.verification.report import Check
from tracks.leg import Leg
from tracks.physics import curve_resistance, gradient_resistance

STAIR = 0.005  # N/kg by which a segment may differ from the mean at any place on it,
SHORT = 4.0  # unless it is no longer than these metres


def spread_checks(leg: Leg) -> list[Check]:
    """The other checks read the segments, which these two tie to the route."""
    train, sections = leg.train, leg.route.sections
    if train.mass_model != "spread":
        return []
    starts = np.array([section.start for section in sections]) - leg.route.stops[leg.index].position
    curves = [curve_resistance(section.curvature, train.curve_constant) for section in sections]
    per_kg = np.array([gradient_resistance(section.gradient) for section in sections]) + curves
    edges = np.array([min(starts[0], -train.length), *starts[1:], max(starts[-1], leg.length) + 1])
    work = np.append(0.0, np.cumsum(per_kg * np.diff(edges)))

    # The mean is a line between the places where the head or the tail meets a section.
    ends = np.array([*leg.starts, leg.length])
    at = np.union1d(ends, np.append(starts, starts + train.length).clip(0, leg.length))
    mean = (np.interp(at, edges, work) - np.interp(at - train.length, edges, work)) / train.length
    owner = np.searchsorted(ends, at[:-1], side="right") - 1

    level = replace(leg.route, sections=tuple(replace(s, gradient=0.0, curvature=0.0) for s in sections))
    tunnels = Leg(level, replace(train, mass_model="point"), leg.index)
    stairs = (ground_of(leg, ends).grade - ground_of(tunnels, ends).grade) * train.rotating_mass_factor
    first, last, length = mean[:-1] - stairs[owner], mean[1:] - stairs[owner], np.diff(ends)
    off = np.abs(np.bincount(owner, (first + last) / 2 * np.diff(at))) / np.maximum(length, SHORT)
    step = np.maximum(np.abs(first), np.abs(last))[length[owner] > SHORT]
    detail = f"all {len(length)} segments"
    return [
        Check("segments keep the mean under the train", float(off.max()), ROUNDING, "N/kg", detail),
        Check("segments follow that mean closely", float(step.max(initial=0.0)), STAIR + ROUNDING, "N/kg", detail),
    ]
