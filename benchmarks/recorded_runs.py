"""Runs of Python's controller, recorded for the exported C to go through again."""

from __future__ import annotations

import math
import struct
from typing import NamedTuple

import numpy as np
from common import EXAMPLES, paper_law
from lines import Case

import railmpc
from lookup.extension import native

SUPPLEMENT = 0.1
ALLOWANCE = 0.015  # more supplement for each restriction
SPEED_NOISE = 0.03  # m/s
BLOCK = 2000.0  # m between signals; the authority ends two to three of them ahead
RESTRICTED = (300.0, 60 / 3.6)  # a restriction's metres and m/s
WINDOW = (3.0, 13.0)  # s after the time of a run without windows, at which one opens and closes; every other, before


class Recording(NamedTuple):
    name: str
    law: railmpc.Law
    packed: bytes  # a recorded_run of recorded_run.h
    states: np.ndarray  # position, speed and time to go, as measured
    commands: list[railmpc.Command]
    has_orders: bool


class Recorder:
    """Drives by a law's controller, under an authority that moves on block by block if there are any orders."""

    def __init__(self, law: railmpc.Law, noise: float, restrictions: list, windows: list) -> None:
        self.controller, self.signalled = law.controller(speed_noise=noise), bool(restrictions or windows)
        self.controller.set_restrictions(restrictions)
        self.controller.set_windows(windows)
        self.cycle, self.rows, self.commands = self.controller.cycle, [], []
        self.head = struct.pack("2d2I", self.cycle, noise, len(restrictions), len(windows))
        self.orders = _padded(restrictions, native.MAX_RESTRICTIONS) + _padded(windows, native.MAX_WINDOWS)

    def step(self, position: float, speed: float, time_to_go: float) -> railmpc.Command:
        authority = BLOCK * (position // BLOCK + 3) if self.signalled else math.inf
        if not self.rows or authority != self.rows[-1][3]:
            self.controller.set_authority(authority)
        self.rows.append((position, speed, time_to_go, authority))
        self.commands.append(self.controller.step(position, speed, time_to_go))
        return self.commands[-1]

    def recording(self, name: str, law: railmpc.Law) -> Recording:
        rows = np.array(self.rows)
        packed = self.head + struct.pack("2I", len(rows), 0) + self.orders + rows.tobytes()
        return Recording(name, law, packed, rows[:, :3], self.commands, self.signalled)


def _padded(rows: list, capacity: int) -> bytes:
    return np.array(rows, dtype=float).tobytes().ljust(24 * capacity, b"\0")


def _spread(law: railmpc.Law, count: int) -> list[float]:
    return (law.length * (np.arange(count) + 0.5) / count).tolist()


def record(name: str, law: railmpc.Law, noise: float = 0.0, restrictions: int = 0, windows: int = 0) -> Recording:
    """A run with that many restrictions and windows, each kind spread evenly over the leg."""
    trip_time = law.trip_time or (1 + SUPPLEMENT + ALLOWANCE * restrictions) * law.min_time
    slow = [(at, at + RESTRICTED[0], RESTRICTED[1]) for at in _spread(law, restrictions)]

    def drive(timed: list) -> tuple[Recorder, railmpc.Run]:
        recorder = Recorder(law, noise, slow, timed)
        return recorder, railmpc.simulate(law, trip_time=trip_time, controller=recorder, speed_noise=noise)

    recorder, run = drive([])
    if windows:
        places = _spread(law, windows)
        passed = trip_time - np.interp(places, run.position, run.time)
        offsets = [WINDOW if index % 2 == 0 else (-WINDOW[1], -WINDOW[0]) for index in range(windows)]
        recorder, run = drive([(at, t - a, t - b) for at, t, (a, b) in zip(places, passed, offsets, strict=True)])
    if not run.arrived:
        raise RuntimeError(f"the run '{name}' did not arrive")
    return recorder.recording(name, law)


def _law_for(case: Case, example: str) -> railmpc.Law:
    return railmpc.compile_route(case.route, railmpc.read_train(EXAMPLES / f"{example}.toml")).legs[0]


def ideal(case: Case) -> Recording:
    return record("ideal train", railmpc.compile_route(case.route, case.train, brake_reserve=0).legs[0])


def in_service(case: Case) -> list[Recording]:
    """With no orders, with a few, and with as many as a controller holds."""
    law = _law_for(case, "regional")
    return [
        record("in service", law, SPEED_NOISE),
        record("in service, with orders", law, SPEED_NOISE, 2, 3),
        record("in service, with full lists", law, SPEED_NOISE, native.MAX_RESTRICTIONS, native.MAX_WINDOWS),
    ]


def with_losses(case: Case) -> Recording:
    law = _law_for(case, "intercity")
    return record("loss table, with full lists", law, SPEED_NOISE, native.MAX_RESTRICTIONS, native.MAX_WINDOWS)


def in_time() -> Recording:
    return record("method time", paper_law(300.0))
