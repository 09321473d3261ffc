"""Move blocking: one handle position for several samples in a row."""

from __future__ import annotations

from itertools import pairwise

import casadi as ca
import numpy as np

from lookup.settings import CREEP
from lookup.tables import Array
from railmpc.online.shrinking.horizon import AT_THE_STOP, Bounds, Handling, Horizon, ground_symbols, motion
from railmpc.online.shrinking.model import Model


def block_starts(samples: int, length: int, adaptive: bool) -> list[list[int]]:
    """For each sample, the samples at which the blocks of its horizon start.

    Blocks are counted back from the stop, so only the first is short. The adaptive form keeps their number by
    halving the longest whenever one is used up. No boundary ever moves, which makes both forms transferable.
    """
    starts = sorted({0, *range(samples - length, 0, -length)})
    count, table = len(starts), [starts]
    for sample in range(1, samples):
        starts = [sample, *(start for start in starts if start > sample)]
        if adaptive and len(starts) < min(count, samples - sample):
            first, last = max(pairwise([*starts, samples]), key=lambda block: (block[1] - block[0], block[0]))
            starts = sorted([*starts, (first + last) // 2])
        table.append(starts)
    return table


class Blocking:
    """A stage for each sample. Variables: node speeds, stage durations, and each piece's traction and brake handles.

    A piece is a run of samples that no horizon ever divides. Equations tie the pieces of one block together.
    """

    def __init__(self, model: Model, nodes: Array, envelope: Array, length: int, adaptive: bool) -> None:
        self._model, self._nodes, count = model, nodes, len(nodes) - 1
        self._starts = block_starts(count, length, adaptive)
        self._pieces = np.array(sorted({0}.union(*(starts[1:] for starts in self._starts))))
        self._piece = np.searchsorted(self._pieces, np.arange(count), side="right") - 1
        self._ties = np.flatnonzero(~np.isin(self._pieces, self._starts[0]))  # each to the piece before it
        limits = model.limits(nodes)
        self._caps = np.append(np.minimum(envelope[1:-1], np.minimum(limits[:-1], limits[1:])), AT_THE_STOP)

        speed, seconds, ground = ca.SX.sym("speed", count + 1), ca.SX.sym("seconds", count), ground_symbols(count)
        push, pull = (ca.SX.sym(name, len(self._pieces)) for name in ("push", "pull"))
        mean, piece = (speed[:-1] + speed[1:]) / 2, self._piece.tolist()
        most, hardest = model.efforts(mean, ground)
        traction, brake = push[piece] * most, pull[piece] * hardest
        newton, metres = motion(model, speed[:-1], speed[1:], seconds, traction - brake, ground)
        ties = [handle[tie] - handle[tie - 1] for handle in (push, pull) for tie in self._ties.tolist()]
        self.horizon = Horizon(
            variables=ca.vertcat(speed, seconds, push, pull),
            ground=ca.vertcat(*ground),
            equations=ca.vertcat(newton, metres, *ties),
            speeds=speed[1:],
            energy=ca.dot(metres, model.drawn(traction, brake, mean, ground)),
            duration=ca.sum1(seconds),
            overlap=ca.dot(push[piece], pull[piece]),
        )

    def bounds(self, position: float, speed: float) -> Bounds:
        sample = int(np.searchsorted(self._nodes[1:-1], position, side="right"))
        nodes = np.maximum(self._nodes, position)
        ahead = np.arange(len(nodes) - 1) >= sample
        slowest, fastest = (np.append(speed, np.where(ahead, bound, speed)) for bound in (CREEP, np.inf))
        slowest[-1] = 0.0
        handles = np.tile(np.arange(len(self._pieces)) >= self._piece[sample], 2)
        tied = self._pieces[self._ties]
        ties = np.where((tied > sample) & ~np.isin(tied, self._starts[sample]), 0.0, np.inf)
        return Bounds(
            lower=np.concatenate([slowest, np.zeros(len(ahead) + len(handles))]),
            upper=np.concatenate([fastest, np.where(ahead, np.inf, 0.0), handles]),
            ground=np.concatenate(self._model.ground(nodes)),
            targets=np.concatenate([np.where(ahead, 0.0, np.inf), np.where(ahead, np.diff(nodes), np.inf), ties, ties]),
            caps=np.where(ahead, self._caps, np.inf),
        )

    def guess(self, positions: Array, speeds: Array) -> Array:
        speed = np.maximum(np.interp(self._nodes, positions, speeds), CREEP)
        seconds = 2 * np.diff(self._nodes) / (speed[:-1] + speed[1:])
        return np.concatenate([speed, seconds, np.full(2 * len(self._pieces), 0.1)])

    def plan(self, variables: Array, position: float) -> Handling:
        push, pull = variables[-2 * len(self._pieces) :].reshape(2, -1)
        return Handling(self._nodes[1:], tuple((push - pull)[self._piece].tolist()))
