"""Each of these tuned numbers of `review` earns its place: a recording comes out worse without it."""

import numpy as np
import pytest

import railmpc
from railmpc.reviewing import measurements, signals, smoothing, stands, stretches
from railmpc.reviewing.profiles import estimated, fitted
from railmpc.reviewing.reviews import find_legs, review_rows
from railmpc.source import leg_of
from tests.helpers import EXAMPLES
from tests.railmpc.recordings import law_of, recording, sampled, valley
from tests.railmpc.test_review import flat, own_run, trapezium
from tracks.readers.recording import read_recording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def mean_error(kind, interval, columns):
    law, errors = law_of(kind, 7), []
    for seed in range(6):
        time, speed, position = sampled([own_run(law)], interval, seed=seed, noisy=True)
        rows = recording(time, speed if "speed" in columns else None, position if "position" in columns else None)
        try:
            measured, (found,) = find_legs([law], rows)
        except railmpc.InputError:
            return np.inf
        motion = fitted(leg_of(law), measured, found.moves[0].start, found.moves[-1].end)
        errors.append(estimated(leg_of(law), motion, own_run(law).arrival).energy / own_run(law).energy - 1)
    return np.abs(errors).mean()


@pytest.mark.parametrize(
    ("module", "name", "off", "case"),
    [
        (smoothing, "IMPULSE_COST", 0, ("metro", 1, "speed")),
        (measurements, "DRIFT", 0, ("freight", 1, "position")),
        (measurements, "WANDER", 0, ("freight", 5, "speed and position")),
        (signals, "COARSE", np.inf, ("metro", 10, "position")),
    ],
)
def test_the_energy_is_further_off_without(monkeypatch, module, name, off, case):
    error = mean_error(*case)
    monkeypatch.setattr(module, name, off)
    assert mean_error(*case) > 1.2 * error and error < 0.15


def test_a_short_peak_between_coarse_samples_is_no_spike():
    peak = signals.Signal(10.0 * np.arange(30), np.where(np.arange(30) == 15, 13.0, 10.0) + np.arange(30) % 2 / 36)
    assert len(signals.without_spikes(peak, 2).time) == 30


def test_drawing_up_to_the_mark_is_no_move():
    speed = np.append(trapezium(20, 1994)[1], trapezium(1.5, 6)[1])
    measured = measurements.measurements_of(recording(np.arange(len(speed)), speed), leg_of(flat(2000)[0]).route)
    assert len(stands.moves_of(stands.whole_motion(measured), measured.times)) == 1


def test_a_crossing_of_the_speeds_gets_no_row():
    (leg,) = review_rows(valley().legs, read_recording(EXAMPLES / "valley-run.csv")).legs
    assert [stretch.cause == stretches.CLOSE for stretch in leg.stretches] == [True, False, False, True]


def test_a_long_gap_is_not_filled_with_a_stop():
    time, speed, _ = sampled([railmpc.simulate(law) for law in valley().legs])
    kept = (time < 80) | (time > 130)
    assert [len(found.moves) for found in find_legs(valley().legs, recording(time[kept], speed[kept]))[1]] == [1, 1, 1]
