"""A leg cut into short cells, with the highest and the lowest safe speed along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwa.dynamics import Dynamics, Step, drive, round_down
from pwa.jit import Array, helper, inner
from pwa.ladder import BRAKE, TRACTION
from tracks.errors import InputError
from tracks.fastest import fastest_run, stall_message
from tracks.leg import Leg
from tracks.physics import resistance

MAX_CELLS = 1_000_000  # which bounds a compile's memory
LONGEST = 15.0  # m, over which the envelope's v²/2 is taken as a line
FINEST = 0.5  # m, at the stops
GROWTH = (0.3, 0.08)  # of a cell's length per metre from the departure, and from the mark
SECONDS = 5.0  # the longest that a stage takes at the train's pace,
SETTLING = 0.5  # and the share of the time in which it settles on its balancing speed, for the midpoint rule to hold
CATCHING_UP = 0.06  # s: an even acceleration over T seconds takes up to a·T²/8v longer than a full one up to the limit
SHORTEST_STRIDE = 4.0  # m, so that a long crawl does not take very many cells
SUBSTEP = 2.0  # m, for integrating the bounds on speed
# Near rest, speed changes fast per metre. So a substep is at most these metres, plus these for each J/kg of v²/2.
SHORTEST_SUBSTEP, SUBSTEP_GROWTH = 0.005, 0.1
PROBES = 200  # from each stop, at which the spacing is integrated to count the cells
MILLIMETRES = 3  # decimals of a position
ROUNDING = 1e-6  # of a cell, or in J/kg: a smaller excess is none
SINGLE_ROUNDING = 1e-7  # a share taken off first, so that single precision never rounds the envelope up
NO_PULL = 1e-4  # m/s²: a train with less acceleration at rest cannot start
MOVING = 1e-9  # J/kg that mark a floor as present, where the margin at a crest is nil
LAG = 0.08  # s for which the brake force of a higher speed may still be held
# Margins for a stretch that needs momentum, from the safest down: traction left unused, and speed at the crest.
CLIMB_MARGINS = ((0.05, 2.0), (0.02, 1.0), (0.005, 0.3), (0.0, 0.0))
WEAK_TRACTION = 0.75  # of the rated: a train a third heavier
WEAK_BRAKING = (0.65, 0.8, 0.9)  # of the planned: the least with which the train can still be held on every descent
UNDER_THE_ENVELOPE = 0.98  # of its v²/2: a floor right on it would leave no speed to drive at
CREST_SHARE = 1 / 4  # of the envelope's v²/2: a crest asks for no more than half the speed allowed there


class Cells(NamedTuple):
    """`position` and `floor` are at the cells' ends. What a law keeps of the rest is exact in float32."""

    position: Array  # whole millimetres
    limit: Array
    grade: Array
    drag: Array
    powered: Array
    stride: Array  # the longest stage that the motion allows
    approach: Array  # v²/2 at a cell's start from which full braking reaches `exit`
    exit: Array  # the envelope's v²/2 at a cell's end
    floor: Array  # the lowest speed that is sure to get over what lies ahead

    @property
    def entry(self) -> Array:
        """The envelope's v²/2 at a cell's start."""
        return np.minimum(self.limit**2 / 2, self.approach)


def cut_cells(leg: Leg, train: Dynamics, step: float, cuts: Sequence[float] = ()) -> Cells:
    """Cells of at most `step` metres, finer near the stops, ending at `cuts` and each change of the track."""
    columns = np.array(leg.planned.segments, dtype=float).T
    start, _, limit, _, line, drag, powered = columns
    stride = np.maximum(_stride(train, limit, line / leg.train.inertia), SHORTEST_STRIDE)
    position = _positions(leg, start.round(MILLIMETRES), np.minimum(min(step, LONGEST), stride), cuts)
    segment = np.searchsorted(start.round(MILLIMETRES), position[:-1], side="right") - 1
    count, inertia = len(segment), leg.train.inertia
    cells = Cells(
        position,
        round_down(limit).astype(float)[segment],
        (line / inertia).astype(np.float32).astype(float)[segment],
        (drag / inertia).astype(np.float32).astype(float)[segment],
        powered.astype(bool)[segment],
        stride[segment],
        np.zeros(count),
        np.zeros(count),
        np.zeros(count + 1),
    )
    if (lost := _envelope(train, cells, _power_from(cells))) >= 0:
        raise InputError(
            f"the brakes cannot hold the train on the descent at {leg.place(position[lost])}; give it stronger "
            "brakes, lower the brake reserve, or check the gradient"
        )
    for spare, crest in CLIMB_MARGINS:
        if (stall := _floor(train._replace(traction=train.traction * (1 - spare)), cells, crest, False)) < 0:
            return cells
    fastest_run(leg, 1 - train.braking)  # which says where the train stalls, unless it only just gets through
    raise InputError(stall_message(leg, position[stall]))


def with_least_speeds(train: Dynamics, cells: Cells, speeds: Sequence[tuple[float, float]]) -> Cells:
    """Raise the floor to pass cells' ends at no less than these speeds, as far as the envelope lets it."""
    if not speeds:
        return cells
    raised = cells._replace(floor=np.zeros_like(cells.floor), exit=cells.exit * UNDER_THE_ENVELOPE)
    for position, speed in speeds:
        raised.floor[np.searchsorted(cells.position, position)] = speed
    _floor(train._replace(traction=train.traction * (1 - CLIMB_MARGINS[0][0])), raised, 0.0, True)
    return cells._replace(floor=np.maximum(cells.floor, np.append(0.0, raised.floor[1:])))


class Weakened(NamedTuple):
    """The cells for a train with only these shares of its rated traction and braking."""

    traction: float
    braking: float
    cells: Cells


def weakened(train: Dynamics, cells: Cells) -> Weakened:
    """Where no speed would get the weak train over a climb, its floor is the envelope."""
    spare, crest = CLIMB_MARGINS[0]
    heavy = cells._replace(floor=np.zeros_like(cells.floor))
    _floor(train._replace(traction=train.traction * WEAK_TRACTION * (1 - spare)), heavy, crest, True)
    weak = cells._replace(floor=np.maximum(heavy.floor, cells.floor))
    for share in WEAK_BRAKING:
        tried = weak._replace(approach=np.zeros_like(cells.approach), exit=np.zeros_like(cells.exit))
        if _envelope(train._replace(braking=share * train.braking), tried, _power_from(cells)) < 0:
            return Weakened(WEAK_TRACTION, share * train.braking, tried)
    return Weakened(WEAK_TRACTION, train.braking, weak)


def _power_from(cells: Cells) -> Array:
    """A command given in a neutral section is held for a cycle, so regeneration is not counted on just after one."""
    return np.maximum.accumulate(np.where(cells.powered, -np.inf, cells.position[1:])) + 2 * LAG * cells.limit


def spacing(position: Array, length: float, step: float | Array) -> Array:
    """The length that a cell should have at each position."""
    return np.minimum(step, FINEST + np.minimum(GROWTH[0] * position, GROWTH[1] * (length - position)))


def _stride(train: Dynamics, limit: Array, grade: Array) -> Array:
    """A few seconds at the limit or, if lower, the speed that full traction holds. Less if either is soon reached."""
    speed = train.speed_step * np.arange(len(train.traction))
    spare = np.minimum.accumulate(train.traction - resistance(train.davis, speed))
    pace = np.minimum(limit, np.interp(-grade, -spare, speed))
    settling = np.interp(pace, speed, -np.gradient(spare, speed)) * (pace < limit)
    pull = np.clip(np.interp(pace, speed, spare) - grade, 0, train.max_acceleration)
    catching_up = np.sqrt(pull / (8 * CATCHING_UP * np.maximum(pace, train.speed_step)))
    return pace / np.maximum(1 / SECONDS, np.maximum(settling / SETTLING, catching_up))


def _positions(leg: Leg, starts: Array, steps: Array, cuts: Sequence[float]) -> Array:
    """`steps` are the longest cells of the segments that begin at `starts`."""
    length = round(leg.length, MILLIMETRES)
    near = np.geomspace(FINEST, length + FINEST, PROBES) - FINEST
    ends = np.unique(np.r_[starts, np.round(cuts, MILLIMETRES), length].clip(0, length))
    probes = np.unique(np.concatenate([near, length - near, ends]).clip(0, length))
    middles = (probes[1:] + probes[:-1]) / 2
    step = steps[np.searchsorted(starts, middles, side="right") - 1]
    counted = np.append(0.0, np.cumsum(np.diff(probes) / spacing(middles, length, step)))
    if counted[-1] + len(ends) > MAX_CELLS:
        raise InputError(f"{leg} would have more than {MAX_CELLS:,} stages; use a longer step, or add stops")
    marks = np.interp(ends, probes, counted)
    parts = np.maximum(np.ceil(np.diff(marks) - ROUNDING), 1).astype(int)
    every = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), marks)
    return np.union1d(np.interp(every, counted, probes).round(MILLIMETRES), ends)


@helper
def _substep(cells: Cells, cell: int) -> tuple[Step, int]:
    length = cells.position[cell + 1] - cells.position[cell]
    parts = math.ceil(length / min(SUBSTEP, SHORTEST_SUBSTEP + SUBSTEP_GROWTH * cells.exit[cell]))
    return Step(length / parts, cells.grade[cell], cells.drag[cell], cells.powered[cell], cells.limit[cell]), parts


@inner
def _envelope(train: Dynamics, cells: Cells, power_from: Array) -> int:
    """Fill `approach` and `exit` from the mark backwards. Returns a cell where no speed is safe, or −1."""
    kinetic = 0.0
    for cell in range(len(cells.limit) - 1, -1, -1):
        cap = cells.limit[cell] ** 2 / 2
        kinetic = cells.exit[cell] = min(kinetic, cap)
        step, parts = _substep(cells, cell)
        for part in range(parts - 1, -1, -1):
            powered = cells.position[cell] + part * step.length >= power_from[cell]
            step = Step(step.length, step.grade, step.drag, powered, step.top)
            rate = drive(train, step, BRAKE, math.sqrt(2 * kinetic)).net
            middle = math.sqrt(max(2 * kinetic - rate * step.length, 0.0))
            lagged = drive(train, step, BRAKE, max(middle - LAG * rate, 0.0)).net
            kinetic -= step.length * max(drive(train, step, BRAKE, middle).net, lagged)
            if kinetic <= 0:
                return cell
            if cells.exit[cell] == cap < kinetic and cells.position[cell] >= power_from[cell]:
                break  # the brakes hold the limit all through the cell
        # The envelope is a line within a cell, which a brake that weakens as the train slows must be able to follow.
        at_exit = drive(train, step, BRAKE, math.sqrt(2 * cells.exit[cell])).net
        kinetic = min(kinetic, cells.exit[cell] - parts * step.length * at_exit)
        if kinetic <= 0:
            return cell
        cells.approach[cell] = np.float32(kinetic * (1 - SINGLE_ROUNDING))
        kinetic = min(cells.approach[cell], cap)
    return -1


@inner
def _floor(train: Dynamics, cells: Cells, crest: float, capped: bool) -> int:
    """Fill `floor` from the mark backwards. Returns a cell that the train cannot get through, or −1.

    If `capped`, the floor stops at the envelope and goes on from there, and keeps any speeds already in it.
    """
    kinetic = 0.0
    for cell in range(len(cells.limit) - 1, -1, -1):
        step, parts = _substep(cells, cell)
        if drive(train, step, TRACTION, 0.0).net < NO_PULL:
            kinetic = max(kinetic, min(crest * crest / 2, CREST_SHARE * cells.exit[cell]), MOVING)
        if capped:
            kinetic = min(max(kinetic, cells.floor[cell + 1] ** 2 / 2), cells.exit[cell])
        elif kinetic > cells.exit[cell] + ROUNDING:
            return cell
        cells.floor[cell + 1] = np.float32(math.sqrt(2 * min(kinetic, cells.exit[cell])))
        for _ in range(parts if kinetic > 0 else 0):
            rate = drive(train, step, TRACTION, math.sqrt(2 * kinetic)).net
            middle = math.sqrt(max(2 * kinetic - rate * step.length, 0.0))
            kinetic = max(kinetic - step.length * drive(train, step, TRACTION, middle).net, 0.0)
        if not capped and kinetic > min(cells.approach[cell], cells.limit[cell] ** 2 / 2):
            return cell
    return 0 if kinetic > ROUNDING else -1
