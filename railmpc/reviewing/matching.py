"""Which of a recording's moves are which of a route's legs."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from railmpc.reviewing.measurements import Measurements
from railmpc.reviewing.signals import Signal
from railmpc.reviewing.stands import SHUNT, Move, moves_of, run_outside, whole_motion
from tracks.errors import InputError
from tracks.route import Route

MOST_SCALING = 0.05  # of a leg's length, beyond a shunt: a worn wheel's error
ALIKE = 0.005  # of a length: two legs whose misfits differ by less cannot be told apart
AT_THE_STOP = 100.0  # m from a stop's mileage, within which a logger at either end of the train reads


class Match(NamedTuple):
    leg: int
    moves: Sequence[Move]  # more than one if the train stopped on the way
    misfit: float  # the share by which the recording is longer


Chain = list[Match]  # legs in a row


def match(measured: Measurements, route: Route, wanted: Collection[int], numbers: dict[int, int]) -> list[Match]:
    """The `wanted` legs among those in a row that explain most of the recording. `numbers` names legs for the user."""
    motion = whole_motion(measured)
    moves = moves_of(motion, measured.times)
    if not moves:
        raise InputError(
            "it holds no run from rest to rest; record from before the train starts until it has stopped, "
            "and check the units"
        )
    chains = _likeliest(_chains(moves, route), route, measured.labels)
    fitting = [chain for chain in chains if any(found.leg in wanted for found in chain)]
    if not fitting:
        raise InputError(_misfit(moves, route, wanted, numbers, chains))
    best, *others = fitting
    rivals = [chain for chain in others if chain[0].leg != best[0].leg and _error(chain) < 2 * _error(best) + ALIKE]
    if rivals and len(wanted) > 1:
        names = " and ".join(_name(route, chain[0].leg, numbers) for chain in (best, rivals[0]))
        raise InputError(f"by its length it may start with either of {names}; say which leg it is, with --leg")
    start, end = best[0].moves[0].start, best[-1].moves[-1].end
    if (left := run_outside(motion, start, end)) > MOST_SCALING * _covered(best) + SHUNT:
        warnings.warn(
            f"only the part from {start:z.0f} to {end:.0f} s was matched to the line; "
            f"the {left:.0f} m run before and after it did not fit on to that",
            stacklevel=1,
        )
    return [found for found in best if found.leg in wanted]


def _chains(moves: Sequence[Move], route: Route) -> list[Chain]:
    """From each move and each leg, as many legs as follow on."""
    lengths = np.diff([stop.position for stop in route.stops])
    ends = np.array([move.destination for move in moves])
    chains: dict[tuple[int, int], Chain] = {}
    for first in reversed(range(len(moves))):
        misfits = (ends[first:, None] - moves[first].origin) / lengths - 1
        for leg, count in enumerate((np.abs(misfits).argmin(axis=0) + 1).tolist()):
            if abs(misfit := float(misfits[count - 1, leg])) <= MOST_SCALING + SHUNT / lengths[leg]:
                found = Match(leg, moves[first : first + count], misfit)
                chains[first, leg] = [found, *chains.get((first + count, leg + 1), [])]
    return list(chains.values())[::-1]


def _likeliest(chains: list[Chain], route: Route, labels: Signal) -> list[Chain]:
    """Those that cover most, the best fit first; and of them, those whose mileage agrees if any does."""

    def on_mileage(chain: Chain) -> bool:
        start, end = chain[0].moves[0].start, chain[-1].moves[-1].end
        stops = [route.mileage(route.stops[index].position) for index in (chain[0].leg, chain[-1].leg + 1)]
        counted_from_zero = abs(stops[0]) < AT_THE_STOP  # which any odometer does
        return not counted_from_zero and bool(np.abs(np.interp([start, end], *labels) - stops).max() < AT_THE_STOP)

    most = max(map(_covered, chains), default=0.0)
    longest = sorted((chain for chain in chains if _covered(chain) >= (1 - MOST_SCALING) * most), key=_error)
    finest = [chain for chain in longest if len(chain) == max(map(len, longest))]
    return [chain for chain in finest if len(labels.time) and on_mileage(chain)] or finest


def _covered(chain: Chain) -> float:
    return chain[-1].moves[-1].destination - chain[0].moves[0].origin


def _error(chain: Chain) -> float:
    return float(np.mean([abs(found.misfit) for found in chain]))


def _name(route: Route, leg: int, numbers: dict[int, int]) -> str:
    origin, destination = route.stops[leg : leg + 2]
    what = f"{origin.name} to {destination.name}, {destination.position - origin.position:.0f} m"
    return f"leg {numbers[leg]} ({what})" if leg in numbers else f"a leg that has no law here ({what})"


def _misfit(
    moves: Sequence[Move], route: Route, wanted: Collection[int], numbers: dict[int, int], chains: list[Chain]
) -> str:
    run = moves[-1].destination - moves[0].origin
    nearest = min(wanted, key=lambda leg: abs(route.stops[leg + 1].position - route.stops[leg].position - run))
    fault = f"it runs {run:.0f} m from rest to rest, which is not {_name(route, nearest, numbers)}"
    if not chains:
        return f"{fault}, nor any other; check the units and the direction, and that it has the whole leg"
    legs = [_name(route, found.leg, numbers) for found in chains[0]]
    return f"{fault}; it fits {legs[0]}" + (f" and the {len(legs) - 1} after it" if legs[1:] else "")
