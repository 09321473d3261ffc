"""The discrete-time PWA model of Novak and Vašak.

An affine function of a step is a vector over (1, speed, position / POSITION_SCALE, input). With the
conserving crossing the input is the force less the line resistance, so that the acceleration is the same on
every segment that a step touches. With the averaged crossing it is the force itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from pwa.dynamics import MAX_EFFORT
from pwa.time.crossing import Crossing
from pwa.time.fits import Fits, Line, fit
from pwa.time.polytope import facets_of, normalised, vertices_of
from pwa.time.profile import Stretch, simplify
from tracks.errors import InputError
from tracks.leg import Leg

POSITION_SCALE = 100.0  # m, which makes polygons about as wide as they are tall
MAX_MODES = 5000  # each is solved against every region of every stage, so more would take too long
RUNNING_SPEED = 1.2  # over the mean speed, which the start and the stop lower; tunnels are priced at it
ONE, SPEED, POSITION, INPUT = np.eye(4)
SPEED_MODES = ((0, 0), (1, 1), (0, 1), (1, 0))  # the speed band at a step's start and at its end


class StepMode(NamedTuple):
    """Affine dynamics and a quadratic cost on the polytope `rows @ z ≤ 0`, whose V-form is `vertices`."""

    rows: np.ndarray
    vertices: np.ndarray
    dynamics: np.ndarray  # (1, speed, position) after the step
    cost: np.ndarray  # symmetric 4 × 4, in J/kg


class Piece(NamedTuple):
    """A range of one segment's force in which the energy drawn per metre is affine."""

    rows: list[np.ndarray]
    energy: np.ndarray


@dataclass(frozen=True, eq=False)
class TimeModel:
    step: float
    length: float
    top: float
    crossing: Crossing
    stretches: list[Stretch]
    modes: list[StepMode]


def time_model(
    leg: Leg,
    *,
    step: float,
    trip_time: float,
    brake_reserve: float,
    crossing: Crossing,
    height_tolerance: float,
) -> TimeModel:
    stretches = simplify(leg, height_tolerance, typical_speed=RUNNING_SPEED * leg.length / trip_time)
    builder = _Builder(leg, fit(leg), step, 1 - brake_reserve, crossing)
    modes: list[StepMode] = []
    for span in _spans(stretches, step):
        for bands in SPEED_MODES:
            modes += builder.modes(span, bands)
        if len(modes) > MAX_MODES:
            raise InputError(
                f"{leg} has {len(stretches)} segments, which make more than {MAX_MODES} modes: too many for "
                "method time; use method distance, or raise the height tolerance"
            )
    return TimeModel(step, leg.length, builder.fits.top, crossing, stretches, modes)


@lru_cache(maxsize=16)
def zero_order_hold(resistance: Line, step: float) -> np.ndarray:
    """The exact (1, speed, position) after a step under dv/dt = input − resistance."""
    rates = np.array([0 * ONE, INPUT - _along(resistance, SPEED), SPEED / POSITION_SCALE, 0 * ONE])
    return expm(rates * step)[:3]


def _spans(stretches: list[Stretch], step: float) -> Iterator[list[Stretch]]:
    """The runs of segments that one step can touch."""
    for first in range(len(stretches)):
        for last in range(first, len(stretches)):
            span = stretches[first : last + 1]
            if span[-1].start - span[0].end >= step * min(stretch.limit for stretch in span):
                break
            yield span


def _along(line: Line, speed: np.ndarray) -> np.ndarray:
    return line.slope * speed + line.offset * ONE


@dataclass(frozen=True)
class _Builder:
    leg: Leg
    fits: Fits
    step: float
    braking: float  # the share that the plan may use
    crossing: Crossing

    def modes(self, span: list[Stretch], bands: tuple[int, int]) -> Iterator[StepMode]:
        """The modes of a step that runs over `span`, from one speed band to another."""
        limit = min(stretch.limit for stretch in span)
        if max(bands) and limit <= self.fits.split:
            return
        resistance = self.fits.resistance[bands[0] if bands[0] == bands[1] else 2]
        dynamics, net = zero_order_hold(resistance, self.step), INPUT
        if self.crossing == "averaged":  # equation (17)
            mean = float(np.mean([stretch.grade for stretch in span]))
            net = INPUT - mean * ONE
            dynamics = dynamics @ np.array([ONE, SPEED, POSITION, net])
        speeds, start, end = (SPEED, dynamics[1]), POSITION * POSITION_SCALE, dynamics[2] * POSITION_SCALE
        rows = [span[0].start * ONE - start, start - span[0].end * ONE]
        rows += [span[-1].start * ONE - end, end - span[-1].end * ONE]

        if self.crossing == "averaged":
            runs = {(mean, all(stretch.powered for stretch in span)): end - start}
        else:
            runs = {}
            marks = [start, *(stretch.start * ONE for stretch in span[1:]), end]
            for stretch, (enter, leave) in zip(span, pairwise(marks), strict=True):
                kind = (stretch.grade, stretch.powered)
                runs[kind] = runs.get(kind, 0.0) + leave - enter
        for band, speed in zip(bands, speeds, strict=True):
            low, high = (self.fits.split, limit) if band else (0.0, min(self.fits.split, limit))
            rows += [low * ONE - speed, speed - high * ONE, *self._comfort(net - _along(resistance, speed))]
            for grade, powered in runs:
                rows += self._effort(net + grade * ONE, speed, band, powered)

        supplied = sorted(((grade, run) for (grade, powered), run in runs.items() if powered), key=lambda x: -x[0])
        for extra, cost in self._pricings(supplied, net, (speeds[0] + speeds[1]) / 2, min(bands)):
            polytope = normalised(np.array(rows + extra))
            vertices = vertices_of(polytope)
            if len(vertices):
                yield StepMode(facets_of(polytope, vertices), vertices, dynamics, (cost + cost.T) / 2)

    def _comfort(self, acceleration: np.ndarray) -> list[np.ndarray]:
        train = self.leg.train
        return [
            acceleration - min(train.max_acceleration, MAX_EFFORT) * ONE,
            -acceleration - self.braking * min(train.max_deceleration, MAX_EFFORT) * ONE,
        ]

    def _effort(self, force: np.ndarray, speed: np.ndarray, band: int, powered: bool) -> list[np.ndarray]:
        if not powered:
            return [force, *(-force - self.braking * _along(line, speed) for line in self.fits.friction[band])]
        return [force - _along(line, speed) for line in self.fits.traction[band]] + [
            -force - self.braking * _along(line, speed) for line in self.fits.brake[band]
        ]

    def _pricings(
        self, runs: list[tuple[float, np.ndarray]], net: np.ndarray, mean_speed: np.ndarray, band: int
    ) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
        """Each way that the segments' forces, steepest climb first, can fall into pieces: its rows and cost."""
        train = self.leg.train
        regenerates = train.regeneration_efficiency > 0 and any(any(line) for line in self.fits.regeneration[band])
        caps = [_along(line, mean_speed) for line in self.fits.regeneration[band]] if regenerates else []
        pieces = [self._pieces(net + grade * ONE, caps) for grade, _ in runs]
        count = len(pieces[0]) if pieces else 1
        first_friction = count - len(caps) if caps and train.friction_force > 0 else count
        for choice in combinations_with_replacement(range(count), len(runs)):
            if len({piece for piece in choice if piece >= first_friction}) > 1:
                continue  # one line caps the regeneration throughout a step
            chosen = [options[piece] for options, piece in zip(pieces, choice, strict=True)]
            cost = sum((np.outer(p.energy, run) for p, (_, run) in zip(chosen, runs, strict=True)), np.zeros((4, 4)))
            yield [row for piece in chosen for row in piece.rows], cost

    def _pieces(self, force: np.ndarray, caps: list[np.ndarray]) -> list[Piece]:
        """From the highest force down: traction, regeneration, then friction beyond each cap on regeneration."""
        train = self.leg.train
        traction = Piece([-force], train.drawn(force, 0.0))
        if not caps:
            return [traction, Piece([force], 0 * ONE)]
        if train.friction_force == 0:
            caps = []
        within = [-force - cap for cap in caps]
        friction = [
            Piece([force + cap, *(cap - other for other in caps if other is not cap)], train.drawn(0.0, cap))
            for cap in caps
        ]
        if train.regeneration_efficiency == train.traction_efficiency == 1:
            return [Piece(within, force), *friction]
        return [traction, Piece([force, *within], train.drawn(0.0, -force)), *friction]
