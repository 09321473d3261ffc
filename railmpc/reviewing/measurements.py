"""From a recording's rows to a speed and a distance run that agree with each other."""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from lookup.tables import Array
from railmpc.reviewing import earth, signals
from railmpc.reviewing.signals import Signal
from tracks.errors import InputError
from tracks.readers.recording import FEWEST_ROWS, Recording
from tracks.route import Route

FINEST_SPEED, FINEST_POSITION = 0.01, 0.02  # m/s and m: the smoother's own steps are no truer
WANDER = 10.0  # m: beside a speed, a position is trusted no closer, as its drift would pass for driving
DRIFT = 4.0  # s of samples whose errors are taken to go together
DISAGREEMENT = 0.15  # between speed and position: above any wheel's wear, and below any mistake of unit
NOTABLE = 0.01  # a scaling that is worth a warning


class Measurements(NamedTuple):
    """Either signal may be empty. `labels` are the positions as the file has them, which may be the line's mileage."""

    speed: Signal
    position: Signal
    speed_noise: float
    position_noise: float
    labels: Signal

    @property
    def times(self) -> Array:
        return np.union1d(self.speed.time, self.position.time)


def measurements_of(recording: Recording, route: Route) -> Measurements:
    time, speeds = recording.time, recording.speed.copy()
    on_earth = bool(np.isfinite(recording.latitude + recording.longitude).any())
    places = earth.in_space(recording.latitude, recording.longitude) if on_earth else recording.position[:, None]
    rows = np.flatnonzero(np.isfinite(places).all(axis=1))
    if len(rows):
        held = signals.stale(time[rows], places[rows])
        speeds[rows[held & (np.diff(speeds[rows], prepend=np.nan) == 0)]] = np.nan
        rows = rows[~held]
    labels = Signal.of(time[rows], recording.position[rows])
    position = _position(earth.distance_run(time[rows], places[rows]) if on_earth else _unbroken(labels, route))
    speed = _speed(signals.without_echoes(Signal.of(time, speeds)))
    if max(len(speed.time), len(position.time)) < FEWEST_ROWS:
        raise InputError(f"fewer than {FEWEST_ROWS} rows have a speed or a position that a train could give")
    position_noise = _position_noise(position)
    if len(speed.time) >= FEWEST_ROWS and len(position.time):
        speed, position_noise = _matched(speed, position), max(position_noise, WANDER)
    return Measurements(speed, position, max(signals.noise(speed, 2), FINEST_SPEED), position_noise, labels)


def _unbroken(labels: Signal, route: Route) -> Signal:
    """Positions on the route, if the labels jump where its mileage does. Those that it has twice are left out."""
    if not route.jumps or len(labels.time) < FEWEST_ROWS:
        return labels
    positions = np.full(len(labels.time), np.nan)
    for row, label in enumerate(labels.value.tolist()):
        with suppress(InputError):
            positions[row] = route.position(label)
    known = np.isfinite(positions)

    def roughness(values: Array) -> float:
        return float(np.abs(np.diff(np.diff(values[known]) / np.diff(labels.time[known]))).sum())

    return Signal.of(labels.time, positions) if roughness(positions) < roughness(labels.value) - 1e-3 else labels


def _speed(measured: Signal) -> Signal:
    """Positive in the direction of travel."""
    speed = signals.without_spikes(signals.without_dropouts(signals.without_spikes(measured, 2)), 2)
    _warn_of_outliers(len(measured.time) - len(speed.time), "speeds")
    return Signal(speed.time, -speed.value) if speed.value.sum() < 0 else speed


def _position(measured: Signal) -> Signal:
    """Rising from zero."""
    position, jumps = signals.without_jumps(signals.without_spikes(measured, 3))
    position = signals.without_spikes(position, 3)  # those that a neighbour hid
    _warn_of_outliers(len(measured.time) - len(position.time), "positions")
    if jumps:
        more = f" and {len(jumps) - 1} more times" if jumps[1:] else ""
        warnings.warn(f"the position jumps {jumps[0]:.0f} s into the recording{more}, and was joined up", stacklevel=1)
    run = position.value - position.value[:1]
    return Signal(position.time, -run if run.sum() < 0 else run)


def _warn_of_outliers(count: int, what: str) -> None:
    if count:
        warnings.warn(f"left out {count} of the {what}, which no train could have had", stacklevel=1)


def _position_noise(position: Signal) -> float:
    """Noise beyond rounding is a receiver's, which also drifts. That does not average out over close samples."""
    scatter = signals.noise(position, 3)
    drift = DRIFT / position.interval * (scatter**2 - signals.rounding(position) ** 2)
    return max(float(np.sqrt(scatter**2 + max(drift, 0.0))), FINEST_POSITION)


def _matched(speed: Signal, position: Signal) -> Signal:
    """The speed, scaled to the distance that the positions give. Gaps and stands, where it errs, are left out."""
    speed_there = speed.between(position.time[0], position.time[-1])
    if len(speed_there.time) < 2:
        return speed
    seconds = np.diff(speed_there.time)
    close = (seconds <= max(3 * speed_there.interval, signals.COARSE)) & (
        speed_there.value[1:] + speed_there.value[:-1] > 4 * signals.ROLLING
    )
    by_speed = np.diff(cumulative_trapezoid(speed_there.value, speed_there.time, initial=0))[close].sum()
    by_position = np.diff(np.interp(speed_there.time, *position))[close].sum()
    if not abs(by_speed - by_position) <= DISAGREEMENT * by_position:
        raise InputError(
            f"the speeds add up to {by_speed:.0f} m where the positions give {by_position:.0f} m; "
            "check the units of time, speed and position, or delete the column that is wrong"
        )
    if not by_position:
        return speed
    if abs(high := by_speed / by_position - 1) > NOTABLE:
        warnings.warn(f"the speeds are {100 * high:+.1f} % off the positions, and were scaled to them", stacklevel=1)
    return Signal(speed.time, speed.value / (1 + high))
