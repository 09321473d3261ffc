"""Files that released versions wrote. They are never regenerated."""

from pathlib import Path

import pytest

import railmpc

DATA = Path(__file__).parents[1] / "data"


# 100 t with no resistance, over 240 m in 50 s. By distance: 1 m/s² up and 0.9 down, so 19v/18 + 240/v = 50.
# By time: one step of 10 s up, three held and one down, so 40v = 240.
@pytest.mark.parametrize(("name", "top_speed"), [("format1_distance", 5.4202), ("format1_time", 6.0)])
def test_a_released_file_opens_whole_and_drives(name, top_speed):
    (law,) = railmpc.load(DATA / f"{name}.h5").legs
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
