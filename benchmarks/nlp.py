"""The baseline: one minimum-energy trajectory by CasADi and IPOPT.

Multiple shooting in distance on v²/2, with a constant acceleration over each interval. Forces are per kg of inertia,
so that every variable and constraint is of order one. Gradients are averaged over an interval, which keeps heights
exact and lets the grid be coarser than the track data.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

import railmpc
from lookup.orders import Row
from railmpc.orders import Orders
from tracks.fastest import fastest_run
from tracks.leg import Leg
from tracks.train import GRAVITY, KMH, Effort

STEPS = (400.0, 280.0, 200.0, 140.0, 100.0, 70.0, 50.0, 35.0, 25.0, 18.0, 12.0)  # m
FINE_STEP = 10.0  # m
ACCURACY = 1e-3  # of traction work
KINETIC = 100.0  # J/kg, the unit of v²/2
CRAWL = 0.1  # m/s: the least speed between the stops, where the square root needs a derivative
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-4}


class Solution(NamedTuple):
    energy: float  # J from the supply
    traction_work: float  # J at the wheel
    speed: np.ndarray  # at each node
    time: np.ndarray
    seconds: float  # in the solver alone
    iterate: dict[str, np.ndarray]  # variables and multipliers, as CasADi takes them for a warm start


class Program:
    """The nonlinear program from the first of `nodes` to the stop at the last, built once and solved at will.

    Each interval has four variables: v²/2 at its end, traction, regeneration and friction. A solve starts from
    `iterate`, or without one from the fastest run, slowed down to the trip time. `windows` are rows of a node's
    position and the times to go at which it opens and closes. Restrictions are part of the leg.
    """

    def __init__(
        self,
        leg: Leg,
        nodes: np.ndarray,
        *,
        windows: Sequence[Row] = (),
        tolerance: float = 1e-5,
        iterate: dict[str, np.ndarray] | None = None,
        crawl: float = CRAWL,
    ) -> None:
        start = time.perf_counter()
        self.leg, self.nodes, self._iterate, self._lengths = leg, nodes, iterate, np.diff(nodes)
        train, lengths, self._crawl = leg.train, self._lengths, crawl
        self._line, self._drag = (_mean(leg, nodes, field) / train.inertia for field in ("resistance", "drag"))
        x, entry = ca.SX.sym("x", 4, len(lengths)), ca.SX.sym("entry")
        traction, regeneration, friction = (x[row, :].T for row in (1, 2, 3))
        speed = ca.vertcat(entry, ca.sqrt(2 * KINETIC * x[0, :-1].T), 0)
        kinetic = ca.vertcat(entry**2 / 2, KINETIC * x[0, :-1].T, 0)
        mean = (speed[:-1] + speed[1:]) / 2
        rate = ca.diff(kinetic) / lengths
        rows = [(traction - regeneration - friction - self._resistance(kinetic, mean) - rate, 0.0, 0.0)]
        if math.isfinite(min(train.max_acceleration, train.max_deceleration)):
            rows.append((rate, -train.max_deceleration, train.max_acceleration))
        for force, effort in ((traction, train.traction), (regeneration, train.regeneration)):
            rows += [(excess, -math.inf, 0.0) for excess in _excesses(force, mean, effort, train.inertia)]
        if train.adhesion_mass is not None:
            grip = (0.161 + 7.5 / (mean / KMH + 44)) * train.adhesion_mass * GRAVITY / train.inertia
            rows.append((traction - grip, -math.inf, 0.0))
        expressions, lower, upper = zip(*rows, strict=True)
        drawn = traction / train.traction_efficiency - regeneration * train.regeneration_efficiency
        self._windows = np.reshape(windows, (-1, 3))
        passings = [ca.sum1((lengths / mean)[: nodes.tolist().index(at)]) for at, _, _ in windows]
        problem: dict[str, Any] = {
            "x": ca.vec(x),
            "p": entry,
            "f": ca.dot(ca.DM(lengths / lengths.mean()), drawn),
            "g": ca.vertcat(ca.vec(ca.horzcat(*expressions).T), *passings, ca.sum1(lengths / mean)),
        }
        ipopt: dict[str, Any] = {"print_level": 0, "sb": "yes", "tol": tolerance} | (WARM if iterate else {})
        self._solver = ca.nlpsol("trajectory", "ipopt", problem, {"print_time": False, "ipopt": ipopt})
        self._lower, self._upper = np.tile(lower, len(lengths)), np.tile(upper, len(lengths))
        self.build_seconds = time.perf_counter() - start

    def solve(self, time_to_go: float, *, speed: float = 0.0) -> Solution:
        """The least energy to the stop, from `speed` at the first node. Raises RuntimeError if IPOPT finds none."""
        given = self._bounds() | (self._iterate or {"x0": self._guess(time_to_go)})
        _, opens, closes = self._windows.T
        given["lbg"] = np.concatenate([self._lower, time_to_go - opens, [-np.inf]])
        given["ubg"] = np.concatenate([self._upper, time_to_go - closes, [time_to_go]])
        arguments = {name: ca.DM(value) for name, value in given.items()}
        start = time.perf_counter()
        found = self._solver(p=speed, **arguments)
        seconds, statistics = time.perf_counter() - start, self._solver.stats()
        if not statistics["success"]:
            raise RuntimeError(f"IPOPT failed on {self.leg}: {statistics['return_status']}")
        iterate = {f"{name}0": found[name].full().ravel() for name in ("x", "lam_x", "lam_g")}
        x, train = iterate["x0"].reshape(-1, 4), self.leg.train
        speeds = np.append(speed, np.sqrt(2 * KINETIC * x[:, 0]))
        times = np.append(0.0, np.cumsum(2 * self._lengths / (speeds[:-1] + speeds[1:])))
        energy = float(found["f"]) * self._lengths.mean() * train.inertia + train.auxiliary_power * time_to_go
        work = train.inertia * float(self._lengths @ np.maximum(x[:, 1] - x[:, 2] - x[:, 3], 0.0))
        return Solution(energy, work, speeds, times, seconds, iterate)

    def remainder(self, solution: Solution, node: int) -> Program:
        """The program from a node on, warm-started from a solution of this one. Its `solve` is a mid-leg re-solve."""
        if not 0 <= node < len(self.nodes) - 2:
            raise ValueError(f"node {node} does not leave two intervals; give 0 to {len(self.nodes) - 3}")
        if len(self._windows):
            raise ValueError("a program with windows has no warm start; build a new one from the node")
        count = len(self._lengths)
        scale = self._lengths.mean() / self._lengths[node:].mean()  # multipliers follow the cost's unit
        iterate = {
            name: values[node * (len(values) // count) :] * (1.0 if name == "x0" else scale)
            for name, values in solution.iterate.items()
        }
        return Program(self.leg, self.nodes[node:], iterate=iterate)

    def _resistance(self, kinetic: Any, mean_speed: Any) -> Any:
        r0, r1, r2 = (r / self.leg.train.inertia for r in self.leg.train.davis)
        return r0 + self._line + r1 * mean_speed + (r2 + self._drag) * (kinetic[:-1] + kinetic[1:])

    def _bounds(self) -> dict[str, np.ndarray]:
        leg, train = self.leg, self.leg.train
        middles = [leg.segments[leg.segment_index(at)] for at in self.nodes[:-1] + self._lengths / 2]
        limit, powered = np.array([s.limit for s in middles]), np.array([s.powered for s in middles])
        upper = np.empty((len(middles), 4))
        upper[:, 0] = np.minimum(limit, np.append(limit[1:], 0.0)) ** 2 / 2 / KINETIC
        upper[:, 1] = np.where(powered, train.traction.force / train.inertia, 0.0)
        upper[:, 2] = np.where(powered, train.regeneration.force / train.inertia, 0.0)
        upper[:, 3] = train.friction_force / train.inertia
        lower = np.zeros_like(upper)
        lower[:-1, 0] = self._crawl**2 / 2 / KINETIC
        return {"lbx": lower.ravel(), "ubx": upper.ravel()}

    def _guess(self, time_to_go: float) -> np.ndarray:
        run = fastest_run(self.leg)
        least = run.duration - np.interp(self.nodes[0], run.position, run.time)
        kinetic = np.interp(self.nodes, run.position, np.square(run.speed) / 2) * min(least / time_to_go, 1.0) ** 2
        speed = np.sqrt(2 * kinetic)
        force = np.diff(kinetic) / self._lengths + self._resistance(kinetic, (speed[:-1] + speed[1:]) / 2)
        brake = np.maximum(-force, 0.0)
        regeneration = np.minimum(brake, [self.leg.train.regeneration(v) / self.leg.train.inertia for v in speed[1:]])
        return np.column_stack([kinetic[1:] / KINETIC, force + brake, regeneration, brake - regeneration]).ravel()


class Baseline(NamedTuple):
    program: Program
    step: float  # m
    error: float  # its energy less the fine grid's, over traction work
    fine: Solution


def driven_energy(leg: Leg, nodes: np.ndarray, speed: np.ndarray) -> float:
    """Joules that following a trajectory takes on the true gradients, which is how a law is scored too."""
    marks = np.union1d(np.union1d(nodes, leg.starts), np.arange(0.0, leg.length, FINE_STEP))
    marks = marks[marks >= nodes[0]]
    kinetic, energy = np.interp(marks, nodes, speed**2 / 2), 0.0
    for (start, end), (low, high) in zip(pairwise(marks), pairwise(kinetic), strict=True):
        segment, mean = leg.segments[leg.segment_index((start + end) / 2)], math.sqrt(low + high)
        force = leg.train.inertia * (high - low) / (end - start) + leg.resistance(segment, mean)
        energy += leg.train.line_force(force, mean, segment.powered) * (end - start)
    return energy


def baseline(leg: Leg, trip_time: float, *, driven: bool = True) -> Baseline:
    """The program on the coarsest grid whose energy is within ACCURACY of the fine grid's.

    That is the energy of driving its trajectory, which may also be as far off as the law's own run is. Without
    `driven` it is only the optimum reported for the grid's averaged gradients, which a coarser grid gets right.
    """
    orders = Orders(time_to_go=trip_time)
    fine = optimum(leg, orders)
    accuracy = ACCURACY
    if driven:
        law = railmpc.compile_route(leg.route, leg.train, legs=[leg.index], brake_reserve=0.0).legs[0]
        run = railmpc.simulate(law, trip_time=trip_time)
        accuracy = max(accuracy, (run.energy - fine.energy) / fine.traction_work)
    return coarsest(leg, orders, fine, accuracy, driven=driven)


def optimum(leg: Leg, orders: Orders) -> Solution:
    """The solution on the fine grid. The leg has its restrictions already."""
    program = Program(leg, grid(leg, FINE_STEP, True, orders), windows=orders.windows, tolerance=1e-8)
    return program.solve(orders.time_to_go, speed=orders.speed)


def with_restrictions(leg: Leg, restrictions: Sequence[Row]) -> Leg:
    return replace(
        leg, restrictions=tuple((start, end + leg.train.length, limit) for start, end, limit in restrictions)
    )


def coarsest(leg: Leg, orders: Orders, fine: Solution, accuracy: float, *, driven: bool = True) -> Baseline:
    """The program with the fewest nodes whose energy is within `accuracy` of the fine solution's."""
    grids = [(step, grid(leg, step, every_change, orders)) for step in STEPS for every_change in (False, True)]
    for step, nodes in sorted(grids, key=lambda entry: len(entry[1])):
        program = Program(leg, nodes, windows=orders.windows)
        try:
            solution = program.solve(orders.time_to_go, speed=orders.speed)
        except RuntimeError:  # too coarse to keep the trip time
            continue
        auxiliary = leg.train.auxiliary_power * orders.time_to_go
        energy = driven_energy(leg, program.nodes, solution.speed) + auxiliary if driven else solution.energy
        error = (energy - fine.energy) / fine.traction_work
        if abs(error) <= accuracy:
            return Baseline(program, step, error, fine)
    raise RuntimeError(f"no step down to {STEPS[-1]:g} m agrees with the {FINE_STEP:g} m grid on {leg}")


def grid(leg: Leg, step: float, every_change: bool = False, orders: Orders | None = None) -> np.ndarray:
    """Nodes about `step` apart, closer near the stops, and wherever the limit, the supply or anything changes.

    With `orders` they begin at its position, and each window has one.
    """
    changes = [
        b.start for a, b in pairwise(leg.segments) if every_change or (a.limit, a.powered) != (b.limit, b.powered)
    ]
    # Within `reach` of a stop the spacing grows as the root of distance, which makes the steps even in time.
    reach = min(1500.0, leg.length / 2)
    root = np.linspace(0.0, 1.0, 200, endpoint=False)
    near, even = reach * root**2, 2 * reach * root
    span = leg.length + 2 * reach
    position = np.concatenate([near, leg.length - near[::-1]])
    stretched = np.concatenate([even, span - even[::-1]])
    nodes = [orders.position if orders else 0.0]
    fixed = {*changes, *(at for at, _, _ in (orders.windows if orders else ())), leg.length}
    for start, end in pairwise([nodes[0], *sorted(at for at in fixed if at > nodes[0])]):
        low, high = np.interp([start, end], position, stretched)
        between = np.linspace(low, high, math.ceil((high - low) / step) + 1)[1:-1]
        nodes += [*np.interp(between, stretched, position), end]
    return np.array(nodes)


def _mean(leg: Leg, nodes: np.ndarray, field: str) -> np.ndarray:
    """The mean of a field of the segments over each interval."""
    integral = np.cumsum([0.0, *(getattr(s, field) * (s.end - s.start) for s in leg.segments)])
    return np.diff(np.interp(nodes, [*leg.starts, leg.length], integral)) / np.diff(nodes)


def _excesses(force: ca.SX, speed: ca.SX, effort: Effort, inertia: float) -> list[ca.SX]:
    """What must not be positive for a force to keep to an effort's power and curve."""
    excesses = [force * speed * (inertia / effort.power) - 1] if 0 < effort.power < math.inf else []
    if effort.power == 0:
        excesses.append(force)
    if effort.curve:
        most = ca.SX(effort.curve[0][1])
        for (v0, f0), (v1, f1) in pairwise(effort.curve):
            most += (f1 - f0) / (v1 - v0) * (ca.fmin(ca.fmax(speed, v0), v1) - v0)
        excesses.append(force - most / inertia)
    return excesses
