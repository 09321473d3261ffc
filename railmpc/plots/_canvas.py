"""The look that all plots share, and saving them."""

from __future__ import annotations

import io
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import AbstractPathEffect, withStroke

from lookup.atomic import write_atomically
from lookup.law import Law
from lookup.tables import Array
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.train import KMH

INK, GREY, FAINT = "#1f2933", "#7b8794", "#e4e7eb"
BLUE, ORANGE, GREEN, PURPLE, RED = "#0072b2", "#e07b00", "#009e73", "#8e5ea2", "#c1272d"
PALE_BLUE, PALE_ORANGE, PALE_GREEN, PALE_PURPLE = "#9ccbe8", "#f9d5a7", "#b4e2d1", "#cdb9d9"
FORCES = LinearSegmentedColormap.from_list("forces", [BLUE, "#eef0f2", ORANGE], N=255)
HALO: list[AbstractPathEffect] = [withStroke(linewidth=3, foreground="white")]
POSITION, SPEED, FORCE, TIME = "Position (km)", "Speed (km/h)", "Force (kN)", "Time (s)"
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a PNG, SVG or PDF, by the name's ending. An existing file is replaced only by a whole one."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(f"{path}: not a picture's name; end it with .png, .svg or .pdf")
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150, metadata=_UNDATED[kind])
    write_atomically(path, buffer.getvalue())


def canvas(law: Law, subject: str, size: tuple[float, float]) -> Figure:
    """An empty figure, headed by its subject and by the law's leg and train."""
    figure = Figure(figsize=size, layout="constrained", facecolor="white")
    origin, destination, train = map(_name, (law.origin, law.destination, leg_of(law).train.name))
    heading = f"{origin} to {destination}" + (f", {train}" if train else "")
    figure.suptitle(
        f"{heading}\n{subject}",
        x=0.01,
        ha="left",
        size=12,
        color=INK,
        linespacing=1.5,
        parse_math=False,
        usetex=False,
    )
    return figure


def dress(axes: Axes, x: str, y: str, title: str = "") -> None:
    axes.set_xlabel(x, color=INK)
    axes.set_ylabel(y, color=INK)
    axes.set_title(title, loc="left", size=10, color=GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    axes.grid(color=FAINT, linewidth=0.6)
    axes.set_axisbelow(True)


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend under the figure, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def colour_bar(figure: Figure, axes: Axes, colours: ScalarMappable, label: str) -> None:
    bar = figure.colorbar(colours, ax=axes, pad=0.015, aspect=28)
    bar.set_label(label, color=INK)
    bar.ax.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    bar.ax.spines[:].set_visible(False)


def draw_limits(axes: Axes, law: Law) -> None:
    """The speed limit and the braking envelope, over position."""
    edges, limits = segment_edges(law), np.array([segment.limit for segment in leg_of(law).segments]) / KMH
    axes.stairs(limits, edges / 1e3, baseline=None, color=RED, linewidth=1.2, label="Speed limit", zorder=2)
    position = np.union1d(np.linspace(0, law.length, 1500), np.append(edges, edges[1:] - 1e-6))
    axes.plot(position / 1e3, law.envelope(position) / KMH, ":", color=RED, linewidth=1, label="Braking envelope")


def mark(axes: Axes, x: float, y: float, label: str) -> None:
    axes.plot(x, y, "o", color="white", markeredgecolor=INK, markeredgewidth=1.5, zorder=4, clip_on=False, label=label)


def segment_edges(law: Law) -> Array:
    return np.append(leg_of(law).starts, law.length)


def _name(text: str) -> str:
    """A user's name on one short line, without the control characters that SVG cannot hold."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= 36 else textwrap.wrap(line, 35)[0] + "…"
