"""The lines fitted to a train's curves (Novak and Vašak, figures 2 and 3)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lookup.law import Law
from lookup.tables import Array
from pwa.dynamics import MAX_EFFORT
from pwa.time.fits import fit
from railmpc.plots._canvas import BLUE, FORCE, GREEN, GREY, INK, ORANGE, PURPLE, SPEED, canvas, dress
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.train import KMH


def fits(law: Law) -> Figure:
    """The train's resistance and effort curves, beside the lines that method `time` plans with."""
    if law.method != "time":
        raise InputError("method distance plans with the train's own curves and has no fits; choose another plot")
    leg = leg_of(law)
    train, lines = leg.train, fit(leg)
    figure = canvas(law, "The train's curves and their piecewise-affine fits", (11, 5.2))
    left, right = figure.subplots(1, 2)
    whole = np.linspace(0, lines.top, 400)
    low, high = np.linspace(0, lines.split, 200), np.linspace(lines.split, lines.top, 200)

    def draw(axes: Axes, speeds: Array, curve: Callable[[float], float], scale: float, **style: object) -> None:
        axes.plot(speeds / KMH, [curve(speed) * scale / 1e3 for speed in speeds], **style)  # type: ignore[arg-type]

    draw(left, whole, train.resistance, 1, color=INK, linewidth=2, label="Davis resistance")
    for line, speeds, colour, name in zip(
        lines.resistance,
        (low, high, np.linspace(lines.split / 2, 3 * lines.split / 2, 2)),
        (BLUE, ORANGE, PURPLE),
        ("Low-speed line", "High-speed line", "Transition line"),
        strict=True,
    ):
        draw(left, speeds, line.at, train.inertia, color=colour, linestyle="--", label=name)

    efforts = [("Traction", train.traction_limit, lines.traction, 1, ORANGE)]
    if train.regenerates:
        efforts.append(("Regeneration", train.regeneration, lines.regeneration, -1, BLUE))
    if train.limits_friction:
        efforts.append(("All brakes", train.brake_limit, lines.brake, -1, GREEN))
    for name, curve, bands, sign, colour in efforts:
        draw(right, whole, curve, sign, color=colour, linewidth=2, label=name)
        for speeds, band in zip((low, high), bands, strict=True):
            fitted = np.min([[line.at(speed) for speed in speeds] for line in band], axis=0)
            fitted *= sign * train.inertia / 1e3
            right.fill_between(speeds / KMH, fitted, color=colour, alpha=0.13, linewidth=0)
            right.plot(speeds / KMH, fitted, "--", color=INK, linewidth=1)
    right.lines[-1].set_label("Under-approximation")
    reach = 1.05 * MAX_EFFORT * train.inertia / 1e3  # a power limit alone is unbounded at rest
    if max(map(abs, right.get_ylim())) > reach:
        right.set_ylim(-reach, reach)
    right.axhline(0, color=GREY, linewidth=0.8)

    for axes, title in ((left, "Running resistance"), (right, "Effort limits")):
        dress(axes, SPEED, FORCE, title)
        axes.axvline(lines.split / KMH, color=GREY, linestyle=":", linewidth=1, label="Split between bands")
        axes.set_xlim(0, lines.top / KMH)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False, fontsize=9)
    return figure
