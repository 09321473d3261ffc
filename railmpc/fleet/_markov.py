"""The dissension-based adaptive law and its Markov network (Farooqi, Incremona and Colaneri, 2019, section 5)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lookup.tables import Array
from railmpc.ranges import check_range
from tracks.errors import InputError

RATE = 1.0  # 1/s, either way between braking and not: the paper's q
FASTEST = 1000.0  # 1/s, for any rate
INFLUENCE = 8 / 3  # 1/s: the λ₁ at which one braking train of three takes the others' weights to the paper's 0.3
MAX_TRAINS = 10  # the network has 2^N states


Rates = Mapping[int, tuple[float, float]]


class Chain(NamedTuple):
    """One train's rates out of the braking state and into it, a second: q₁₂ and q₂₁ of a Q, or of a Q + A."""

    leaving: float = RATE
    entering: float = RATE

    @property
    def settled(self) -> float:
        """The probability of braking in the long run, which is the weight γ that the law tends to."""
        return self.entering / (self.leaving + self.entering)

    def advance(self, weight: float, seconds: float) -> float:
        """Equation (DAL), dγ/dt = entering·(1 − γ) − leaving·γ, solved exactly over a time in which the rates hold."""
        return self.settled + (weight - self.settled) * math.exp(-(self.leaving + self.entering) * seconds)


class Network:
    """Each train's own Q, and the influences λ₁ and λ₂ between trains."""

    def __init__(self, trains: int, rates: Rates | None, influence: float, braking_influence: float) -> None:
        for name, value in (("influence", influence), ("braking influence", braking_influence)):
            if not 0 <= value <= FASTEST:
                raise InputError(f"the {name} is {value:g} a second; give one from 0 to {FASTEST:g}")
        rates = {} if rates is None else rates
        if not isinstance(rates, Mapping) or not all(np.shape(pair) == (2,) for pair in rates.values()):
            raise InputError("give the rates out of braking and into it by train, such as {1: (2, 1)}")
        for train, pair in rates.items():
            if train not in range(trains):
                raise InputError(f"there are rates for train {train!r}; the trains are numbered 0 to {trains - 1}")
            for way, rate in zip(("out of", "into"), pair, strict=True):
                check_range(f"rate of train {train} {way} braking", rate, 1 / FASTEST, FASTEST, "a second")
        self.alone = [Chain(*rates.get(train, ())) for train in range(trains)]
        self._influence, self._braking_influence = influence, braking_influence

    def chain(self, train: int, others_braking: int) -> Chain:
        """By equation (18) and Remark 2, each other train pushes this one out of the state that they share."""
        own, others = self.alone[train], len(self.alone) - 1
        return Chain(
            own.leaving + self._influence * others_braking / max(others, 1),
            own.entering + self._braking_influence * (others - others_braking) / max(others, 1),
        )


def network_generator(
    trains: int, *, influence: float = INFLUENCE, braking_influence: float = 0.0, rates: Rates | None = None
) -> Array:
    """Q₀ + A₀: the rate from each of the 2^N states (rows) to each other (columns).

    A state's binary digits, with the first train's leading, are 0 for a braking train and 1 for any other.
    The options are as for `simulate_fleet`.
    """
    if not 1 <= trains <= MAX_TRAINS:
        raise InputError(f"the network model has {trains} trains; give from 1 to {MAX_TRAINS}")
    network = Network(trains, rates, influence, braking_influence)
    generator = np.zeros((2**trains, 2**trains))
    for state in range(2**trains):
        for train in range(trains):
            digit = 1 << (trains - 1 - train)
            chain = network.chain(train, trains - (state | digit).bit_count())
            generator[state, state ^ digit] = chain.entering if state & digit else chain.leaving
    return generator - np.diag(generator.sum(axis=1))


def network_distribution(
    braking: Sequence[float],
    times: ArrayLike,
    *,
    influence: float = INFLUENCE,
    braking_influence: float = 0.0,
    rates: Rates | None = None,
) -> Array:
    """The probability of each of `network_generator`'s states (last axis) at each time, by equation (22).

    Args:
        braking: Each train's probability of braking at time 0, independent of the others'.
    """
    from scipy.linalg import expm

    generator = network_generator(len(braking), influence=influence, braking_influence=braking_influence, rates=rates)
    moments = np.asarray(times, dtype=float)
    if not all(0 <= chance <= 1 for chance in braking):
        raise InputError("each train's probability of braking must be from 0 to 1")
    if not ((moments >= 0) & (moments <= 1e6)).all():
        raise InputError("each time must be from 0 to 1e6 s")
    start: Array = np.ones(1)
    for chance in braking:
        start = np.kron(start, [chance, 1 - chance])
    return np.array([start @ expm(generator * moment) for moment in moments.flat]).reshape(*moments.shape, len(start))
