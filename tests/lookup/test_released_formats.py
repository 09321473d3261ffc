"""Files that released versions wrote. They are never regenerated."""

from pathlib import Path

import numpy as np
import pytest

import railmpc

DATA = Path(__file__).parents[1] / "data"


# 100 t with no resistance, over 240 m in 50 s. By distance: 1 m/s² up and 0.9 down, so 19v/18 + 240/v = 50.
# By time: one step of 10 s up, three held and one down, so 40v = 240.
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("method", "top_speed"), [("distance", 5.4202), ("time", 6.0)])
def test_a_released_file_opens_whole_and_drives(version, method, top_speed):
    (law,) = railmpc.load(DATA / f"format{version}_{method}.h5").legs
    assert (law.origin, law.destination, law.length, law.trip_time) == ("A", "B", 240, 50)
    assert law.energy_to_go(0, 0, 50) == pytest.approx(1e5 * top_speed**2 / 2, rel=0.01)
    assert law.regions(0) and railmpc.verify(law).holds
    run = railmpc.simulate(law)
    assert run.speed.max() == pytest.approx(top_speed, rel=0.005)
    assert abs(run.arrival - 50) < 0.5 and abs(run.stop_error) < 0.05


def test_a_file_of_format_2_keeps_its_response_and_its_orders():
    """The same leg in service, with 5 m/s from 30 to 60 m, and a window at 120 m that opens after 28 s."""
    (law,) = railmpc.load(DATA / "format2_orders.h5").legs
    run = railmpc.simulate(law)
    assert run.arrived and abs(run.arrival - 50) < 1 and run.command[run.command > 0][0] < 1e5 * 0.75 * 0.1 + 1
    assert run.speed[(run.position > 30) & (run.position < 60)].max() < 5.05
    assert run.time[run.position > 120][0] == pytest.approx(28, abs=0.8)


def test_a_file_of_format_2_keeps_a_train_in_service():
    """800 m in 100 s, the second half at 10 ‰, with 0.5 s of dead time, 0.8 s of lag, 0.6 m/s³ and 60 m of train."""
    (law,) = railmpc.load(DATA / "format2_service.h5").legs
    run = railmpc.simulate(law, speed_noise=0.03)
    assert run.arrived and abs(run.arrival - 100) < 1 and abs(run.stop_error) < 0.3 and railmpc.verify(law).holds
    assert np.diff(run.command[run.command > 0]).max() == pytest.approx(1e5 * 0.6 * 0.1)
    assert run.time[run.force > 0][0] - run.time[run.command > 0][0] == pytest.approx(0.5, abs=0.11)
    # The climb under the train grows over its length, so a coast loses half as much there as beyond.
    entering, beyond = -np.diff(np.interp([400, 460, 520], run.position, run.speed**2 / 2))
    assert (entering, beyond) == pytest.approx((0.0981 * 30, 0.0981 * 60), rel=0.02)


def test_a_file_of_format_2_keeps_its_loss_table():
    """240 m in 50 s again. The drive loses 10 kW at half load and 200 kW at full, so it pulls at half."""
    (law,) = railmpc.load(DATA / "format2_losses.h5").legs
    run = railmpc.simulate(law)
    assert abs(run.arrival - 50) < 0.5 and railmpc.verify(law).holds
    assert np.median(run.force[run.force > 0]) == pytest.approx(5e4, rel=0.01)
    top_speed = min(np.roots([1 + 1 / 1.8, -50, 240]))  # at 0.5 m/s² up and 0.9 down
    least = 1e5 * top_speed**2 / 2 + 1e4 * top_speed / 0.5
    assert (law.energy_to_go(0, 0, 50), run.energy) == pytest.approx((least, least), rel=0.02)


def test_a_file_of_format_2_keeps_its_journey():
    """From 08:00, two such legs. It leaves B at 70 s, and may not pass P, halfway to C, before 100 s."""
    run = railmpc.drive_journey(railmpc.load(DATA / "format2_journey.h5").legs)
    assert (run.name, run.clock, run.completed) == ("1A01", 8 * 3600, True)
    assert [(point.name, point.stop) for point in run.points] == [("A", True), ("B", True), ("P", False), ("C", True)]
    assert [point.time for point in run.points] == pytest.approx([0, 50, 100, 120], abs=0.6)
    assert (run.points[1].departure, run.points[2].latest) == pytest.approx((70, 104), abs=0.2)
