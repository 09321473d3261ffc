"""Where the difference between two runs arose.

Stretches end where the runs have the same speed, so no kinetic energy is carried from one to the next. Between two
such places the optimum has the least sum of energy and priced time, so a stretch's excess is its own fault.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from lookup.tables import Array
from railmpc.reviewing.profiles import Profile
from tracks.leg import Leg
from tracks.train import KMH

POINTS = 4000
SAME_SPEED = 0.1  # m/s
SLIGHT = 0.01  # of the optimum's traction energy: within the estimate's error
SLIGHT_SPEED = 2 * KMH  # likewise
SLIVER = POINTS // 50  # a shorter stretch with no fault is only where the two speeds cross
COASTING = 0.01  # N/kg
CLOSE = "Close to the optimum"


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A part of a leg, in SI.

    Attributes:
        start, end: Metres from the departure stop.
        start_mileage, end_mileage: The same places in the line's own mileage.
        extra_energy, extra_time: What the recorded run took here, less what the optimum takes.
        excess: The extra energy plus the extra time at its price. A leg's add up to its whole difference.
    """

    start: float
    end: float
    start_mileage: float
    end_mileage: float
    extra_energy: float
    extra_time: float
    excess: float
    cause: str


class _Along:
    """A profile at given positions. What is spent at rest at either stop counts towards the leg."""

    def __init__(self, profile: Profile, positions: Array) -> None:
        def total(values: Array) -> Array:
            return np.concatenate([[0.0], np.interp(positions[1:-1], profile.position, values), values[-1:]])

        def work(force: Array) -> Array:
            return total(np.append(0.0, np.cumsum(np.maximum(force, 0.0) * np.diff(profile.position))))

        self.speed = np.sqrt(np.interp(positions, profile.position, profile.speed**2))
        self.time, self.energy = total(profile.time), total(profile.cumulative_energy)
        self.pulling, self.braking = np.diff(work(profile.force)), np.diff(work(-profile.force))


def stretches_of(
    leg: Leg, recorded: Profile, optimal: Profile, price: float, halts: Sequence[tuple[float, float]]
) -> tuple[Stretch, ...]:
    """`halts` has the position and the seconds of each stop on the way."""
    positions = np.linspace(0.0, leg.length, POINTS + 1)
    run, best = _Along(recorded, positions), _Along(optimal, positions)
    extra_energy = run.energy - best.energy
    extra_time = run.time - best.time * (run.time[-1] / best.time[-1] if price else 1.0)  # it ends a cycle or two off
    excess, faster = extra_energy + price * extra_time, run.speed - best.speed
    slight = SLIGHT * max(optimal.traction_energy, recorded.traction_energy)

    def cause(first: int, last: int) -> str:
        stood = sum(seconds for at, seconds in halts if positions[first] <= at < positions[last])
        if stood:
            return f"Stopped on the way for {stood:.0f} s"
        most = max(faster[first : last + 1], key=abs)
        lost = max(abs(excess[last] - excess[first]), abs(extra_energy[last] - extra_energy[first]))
        if lost < slight or abs(most) < SLIGHT_SPEED:
            return CLOSE
        habits = _habits(leg, run, best, slice(first, last), slight, faster=most > 0)
        return ", ".join([f"Up to {abs(most) / KMH:.0f} km/h {'faster' if most > 0 else 'slower'}", *habits])

    side = np.sign(faster[1:-1]) * (np.abs(faster[1:-1]) > SAME_SPEED)
    cuts = [0, *(np.flatnonzero(np.diff(side)) + 2).tolist(), POINTS]
    origin, stretches = leg.route.stops[leg.index].position, []
    for first, last, words in _joined(cuts, cause):
        stretches.append(
            Stretch(
                start=float(positions[first]),
                end=float(positions[last]),
                start_mileage=leg.route.mileage(origin + float(positions[first])),
                end_mileage=leg.route.mileage(origin + float(positions[last])),
                extra_energy=float(extra_energy[last] - extra_energy[first]),
                extra_time=float(extra_time[last] - extra_time[first]),
                excess=float(excess[last] - excess[first]),
                cause=words,
            )
        )
    return tuple(stretches)


def _joined(cuts: list[int], cause: Callable[[int, int], str]) -> list[tuple[int, int, str]]:
    """Neighbours with one cause as one, and each sliver as part of the stretch before it."""
    starts: list[tuple[int, str]] = []
    for words, group in groupby(pairwise(cuts), key=lambda ends: cause(*ends)):
        parts = list(group)
        if words != CLOSE or not starts or parts[-1][1] - parts[0][0] >= SLIVER:
            starts.append((parts[0][0], words))
    return [(first, last, words) for (first, words), (last, _) in pairwise([*starts, (POINTS, "")])]


def _habits(leg: Leg, run: _Along, best: _Along, cells: slice, slight: float, *, faster: bool) -> list[str]:
    """What the driver did that the optimum does not."""
    cell = leg.length / POINTS
    coasts = (best.pulling + best.braking)[cells] < COASTING * leg.train.inertia * cell
    limits = [leg.segments[leg.segment_index(cell * index)].limit for index in range(cells.start, cells.stop)]
    habits = {
        "over the limit": (run.speed[cells] - limits).max() > SLIGHT_SPEED,
        "pulled where the optimum coasts": run.pulling[cells][coasts].sum() > slight,
        "braked more" if faster else "braked early": np.maximum(run.braking - best.braking, 0)[cells].sum() > slight,
    }
    return [words for words, found in habits.items() if found]
