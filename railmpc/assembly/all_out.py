"""A leg's all-out time, ahead of its law."""

from __future__ import annotations

from lookup.tables import NO_ORDERS
from pwa.dynamics import dynamics_of
from railmpc.assembly.common import all_out_table, response_table
from railmpc.assembly.laws import stage_length
from railmpc.assembly.orders import ordered_stages
from railmpc.options import Options
from tracks.leg import Leg


def all_out_time(leg: Leg, options: Options) -> float:
    """The `min_time` that the leg's law will have."""
    dynamics = dynamics_of(leg.train, options.brake_reserve)
    _, stages = ordered_stages(leg, dynamics, stage_length(leg, options), NO_ORDERS)
    return float(all_out_table(dynamics, stages).time[0, 0]) + response_table(leg).loss
