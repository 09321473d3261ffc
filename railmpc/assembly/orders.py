"""From a leg's orders to its stages and zones."""

from __future__ import annotations

import numpy as np

from lookup.settings import AT_REST, DOCKING
from lookup.tables import OrderTable, Response
from mpqp.distance.family import Mapper
from mpqp.distance.windows import Window, find_zones, whole
from mpqp.distance.zones import Zone
from pwa.cells import MILLIMETRES, Cells, cut_cells, with_least_speeds
from pwa.distance.stages import Stages, stages_of
from pwa.dynamics import Dynamics
from tracks.leg import Leg


def _ahead(orders: OrderTable, length: float) -> dict[float, tuple[float, float]]:
    """The windows that a plan can still do something about, by position. Those at one place all hold."""
    windows: dict[float, tuple[float, float]] = {}
    for position, opens, closes in orders.windows.tolist():
        if orders.position + DOCKING < position < length - DOCKING:
            at = float(np.round(position, MILLIMETRES))
            others = windows.get(at, (opens, closes))
            opens = min(opens, others[0])
            windows[at] = opens, min(max(closes, others[1]), opens)
    return windows


def ordered_stages(leg: Leg, train: Dynamics, step: float, orders: OrderTable) -> tuple[Cells, Stages]:
    """They break at the plan's start, its windows and its least speeds, which their floor keeps."""
    windows = _ahead(orders, leg.length)
    cuts = [float(np.round(orders.position, MILLIMETRES)), *windows] if windows else []
    least = [(float(np.round(at, MILLIMETRES)), speed) for at, speed, _ in orders.speeds.tolist() if speed > 0]
    least = [(at, speed) for at, speed in least if 0 < at < leg.length - DOCKING]
    cuts += [at for at, _ in least]
    cells = with_least_speeds(train, cut_cells(leg, train, step, cuts), least)
    return cells, stages_of(cells, step, cuts)


def zones_of(
    train: Dynamics, stages: Stages, orders: OrderTable, response: Response, mapper: Mapper, near: bool
) -> list[Zone]:
    """The law is looked up ahead by what the response loses, so its times are that much shorter."""
    windows = [
        Window(int(np.searchsorted(stages.position, at)), opens - response.stop_loss, closes - response.stop_loss)
        for at, (opens, closes) in _ahead(orders, stages.position[-1]).items()
    ]
    if not (windows or near):
        return [whole(stages)]
    start = int(np.searchsorted(stages.position[:-1], np.round(orders.position, MILLIMETRES), side="right")) - 1
    time_to_go = orders.time_to_go - response.stop_loss - response.start_loss * (orders.speed <= AT_REST)
    may_wait = near and orders.speed <= AT_REST  # a journey's departure has a window of its own
    return find_zones(train, stages, windows, start, orders.speed, time_to_go, may_wait, mapper)
