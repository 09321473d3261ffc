"""Runs of a law from random states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lookup.law import Law, data_of
from railmpc.plant import SETTLING
from railmpc.simulation import Run, simulate

REACH = 30e3  # m before the mark within which states are sampled, since each is driven to it
CLEAR = 200.0  # m before the mark, or half of the leg, where none is: there is little left to choose
SUPPLEMENT = (1.03, 1.4)  # any state's time to go over its all-out time, and a second more
NEAR_SPEED = (0.7, 1.0)  # a judged state's speed, over that of one of the law's own runs
NEAR_TIME = (0.9, 1.0)  # and its time to go: it is of a train that has been held up
SAFE = (0.2, 0.95)  # any state's speed, as a share of the way from the floor to the envelope
UNJUDGED = 4  # judged states for each that is drawn from all safe speeds, and only reported
BRIEF = 30  # times the dead time, lag and horizon together


def sampled_runs(law: Law, runs: Sequence[Run], samples: int, random: np.random.Generator) -> Iterator[Run]:
    """First `samples` from behind the `runs`, and then some from any safe state."""
    for sample in range(samples + samples // UNJUDGED):
        yield _sampled_run(law, runs[sample % len(runs)] if sample < samples else None, random)


def _sampled_run(law: Law, near: Run | None, random: np.random.Generator) -> Run:
    """From a random state: about that of the run `near`, or without one at any safe speed."""
    track = data_of(law).track
    position = random.uniform(max(law.length - REACH, 0.0), law.length - min(CLEAR, law.length / 2))
    floor = np.interp(position, track.position, track.floor)
    low, high = floor + np.array(SAFE) * (law.envelope(position) - floor)
    speed, stretch = random.uniform(low, high), random.uniform(*SUPPLEMENT)
    if near is not None:
        speed = float(np.clip(random.uniform(*NEAR_SPEED) * np.interp(position, near.position, near.speed), low, high))
    all_out = law.controller().step(position, speed, 0.0).arrival_delay
    time = stretch * all_out + 1
    if near is not None:
        left = near.arrival - float(np.interp(position, near.position, near.time))
        time = max(random.uniform(*NEAR_TIME) * left, SUPPLEMENT[0] * all_out)
    return _settled(law, simulate(law, position=position, speed=speed, time_to_go=time))


def _settled(law: Law, run: Run) -> Run:
    """The run once the force that a slow train starts with has worn off, which no law could have taken off sooner."""
    response = data_of(law).response
    if response.horizon == 0 or is_brief(law, run):
        return run
    row = int(np.searchsorted(run.time, run.time[0] + response.dead_time + SETTLING * response.lag + response.horizon))
    rest: dict[str, Any] = {name: value[row:] for name, value in vars(run).items() if isinstance(value, np.ndarray)}
    rest["cumulative_energy"] = run.cumulative_energy[row:] - run.cumulative_energy[row]
    share = (run.arrival - run.time[row]) / (run.arrival - run.time[0])
    return replace(run, **rest, auxiliary_energy=share * run.auxiliary_energy)


def is_brief(law: Law, run: Run) -> bool:
    """Whether a run is too short to compare with the direct solve, whose train changes its force at once."""
    response = data_of(law).response
    return bool(run.arrival - run.time[0] < BRIEF * (response.dead_time + response.lag + response.horizon))
