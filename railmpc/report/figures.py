"""The figures that a report's results rest on, worded for its reader."""

from __future__ import annotations

import math

from lookup.law import Law
from railmpc.source import leg_of, options_of
from tracks.losses import Losses
from tracks.train import KMH, Effort, Train

Rows = list[tuple[str, str]]


def figures_of(law: Law) -> dict[str, Rows]:
    train, options = leg_of(law).train, options_of(law)
    return {
        "Train": _body(train),
        "Traction and brakes": _drive(train),
        "Response and planning": [
            ("Dead time", _amount(train.dead_time or None, "s")),
            ("Lag", _amount(train.lag or None, "s")),
            ("Jerk limit", _amount(train.max_jerk, "m/s³")),
            ("Gradients and curves act", "along the train" if train.mass_model == "spread" else "at the head"),
            ("Braking kept in reserve", _amount(100 * options["brake_reserve"], "%")),
            ("Method", law.method),
        ],
    }


def _body(train: Train) -> Rows:
    r0, r1, r2 = train.davis
    return [
        ("Mass", _amount(train.mass / 1e3, "t")),
        ("Rotating mass factor", _amount(train.rotating_mass_factor, "")),
        ("Mass on driven axles", _amount(train.adhesion_mass / 1e3, "t") if train.adhesion_mass else "not given"),
        ("Length", _amount(train.length, "m") if train.length else "a point"),
        ("Top speed", _amount(train.max_speed / KMH, "km/h")),
        ("Resistance, v in km/h", f"{r0:.5g} + {r1 * KMH:.4g} v + {r2 * KMH**2:.4g} v² N"),
        (
            "Curve resistance",
            "Roeckl's formula" if train.curve_constant is None else f"{train.curve_constant:g}/r N/kg",
        ),
        ("Auxiliary power", _amount(train.auxiliary_power / 1e3 or None, "kW")),
    ]


def _drive(train: Train) -> Rows:
    regeneration = [("Regeneration", _effort(train.regeneration) if train.regenerates else "none")]
    if train.regenerates:
        efficiency = _efficiency(train.regeneration_efficiency, train.regeneration_losses)
        regeneration.append(("Regeneration efficiency", efficiency))
    return [
        ("Traction", _effort(train.traction)),
        ("Traction efficiency", _efficiency(train.traction_efficiency, train.traction_losses)),
        *regeneration,
        ("Friction brake", _effort(Effort(force=train.friction_force, curve=train.friction_curve))),
        ("Acceleration limit", _amount(train.max_acceleration, "m/s²")),
        ("Deceleration limit", _amount(train.max_deceleration, "m/s²")),
    ]


def _amount(value: float | None, unit: str) -> str:
    return "none" if value is None or math.isinf(value) else f"{value:.5g} {unit}".strip()


def _effort(effort: Effort) -> str:
    force = min(effort.force, max((newtons for _, newtons in effort.curve), default=math.inf))
    limits = [_amount(value / 1e3, unit) for value, unit in ((force, "kN"), (effort.power, "kW")) if value < math.inf]
    if force == 0:
        return "none"
    return ("a curve, up to " if effort.curve else "") + (", ".join(limits) or "no limit")


def _efficiency(mean: float, table: Losses | None) -> str:
    return f"a loss table, {100 * mean:.0f} % on average" if table else _amount(100 * mean, "%")
