"""The dissension-based adaptive law and its Markov network (Farooqi, Incremona and Colaneri, 2019, section 5)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lookup.tables import Array
from tracks.errors import InputError

RATE = 1.0  # 1/s, either way between braking and not: the paper's q
INFLUENCE = 8 / 3  # 1/s: the λ₁ at which one braking train of three takes the others' weights to the paper's 0.3
MAX_TRAINS = 10  # the network has 2^N states


def leaving_rate(others_braking: int, trains: int, influence: float) -> float:
    """The rate out of the braking state: q, and equation (18)'s share of λ₁."""
    return RATE + influence * others_braking / max(trains - 1, 1)


def dissension_step(weight: float, leaving: float, seconds: float) -> float:
    """Equation (DAL), dγ/dt = q·(1 − γ) − leaving·γ, solved exactly over a time in which the rates hold."""
    settled = RATE / (RATE + leaving)
    return settled + (weight - settled) * math.exp(-(RATE + leaving) * seconds)


def check_influence(influence: float) -> None:
    if not 0 <= influence <= 1000:
        raise InputError(f"the influence is {influence:g} a second; give one from 0 to 1000")


def network_generator(trains: int, *, influence: float = INFLUENCE) -> Array:
    """Q₀ + A₀: the rate from each of the 2^N states (rows) to each other (columns).

    A state's binary digits, with the first train's leading, are 0 for a braking train and 1 for any other.
    """
    if not 1 <= trains <= MAX_TRAINS:
        raise InputError(f"the network model has {trains} trains; give from 1 to {MAX_TRAINS}")
    check_influence(influence)
    generator = np.zeros((2**trains, 2**trains))
    for state in range(2**trains):
        leaving = leaving_rate(trains - state.bit_count() - 1, trains, influence)
        for digit in (1 << train for train in range(trains)):
            generator[state, state ^ digit] = RATE if state & digit else leaving
    return generator - np.diag(generator.sum(axis=1))


def network_distribution(braking: Sequence[float], times: ArrayLike, *, influence: float = INFLUENCE) -> Array:
    """The probability of each of `network_generator`'s states (last axis) at each time, by equation (22).

    Args:
        braking: Each train's probability of braking at time 0, independent of the others'.
    """
    from scipy.linalg import expm

    generator, moments = network_generator(len(braking), influence=influence), np.asarray(times, dtype=float)
    if not all(0 <= chance <= 1 for chance in braking):
        raise InputError("each train's probability of braking must be from 0 to 1")
    if not ((moments >= 0) & (moments <= 1e6)).all():
        raise InputError("each time must be from 0 to 1e6 s")
    start: Array = np.ones(1)
    for chance in braking:
        start = np.kron(start, [chance, 1 - chance])
    return np.array([start @ expm(generator * moment) for moment in moments.flat]).reshape(*moments.shape, len(start))
