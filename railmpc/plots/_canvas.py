"""The look that all plots share, and saving them."""

from __future__ import annotations

import io
import os
import re
import textwrap
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.patheffects import AbstractPathEffect, withStroke

from lookup.atomic import write_atomically
from lookup.law import Law
from lookup.tables import Array
from railmpc.names import one_line
from railmpc.source import leg_of
from tracks.errors import InputError
from tracks.train import KMH

INK, GREY, FAINT = "#1f2933", "#7b8794", "#e4e7eb"
BLUE, ORANGE, GREEN, PURPLE, RED = "#0072b2", "#e07b00", "#009e73", "#8e5ea2", "#c1272d"
PALE_BLUE, PALE_ORANGE, PALE_GREEN, PALE_PURPLE = "#9ccbe8", "#f9d5a7", "#b4e2d1", "#cdb9d9"
FORCES = LinearSegmentedColormap.from_list("forces", [BLUE, "#eef0f2", ORANGE], N=255)
HALO: list[AbstractPathEffect] = [withStroke(linewidth=3, foreground="white")]
POSITION, SPEED, FORCE, TIME = "Position (km)", "Speed (km/h)", "Force (kN)", "Time (s)"
_NO_GLYPH = re.compile(r"Glyph \d+ .*missing from|Matplotlib currently does not support", re.DOTALL)
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture_kind(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(f"{path}: not a picture's name; end it with .png, .svg or .pdf")
    return kind


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a PNG, SVG or PDF, by the name's ending. An existing file is replaced only by a whole one."""
    kind, buffer = picture_kind(path), io.BytesIO()
    with warnings.catch_warnings(record=True) as caught, rc_context({"svg.fonttype": "none"}):
        warnings.simplefilter("always")
        figure.savefig(buffer, format=kind, dpi=150, metadata=_UNDATED[kind])
    write_atomically(path, buffer.getvalue())
    others = [warning for warning in caught if not _NO_GLYPH.match(str(warning.message))]
    for warning in others:
        warnings.warn(warning.message, stacklevel=2)
    if len(others) < len(caught) and kind != "svg":  # an SVG's viewer brings its own fonts
        warnings.warn("no installed font has every letter of the names; an SVG keeps them as text", stacklevel=2)


def canvas(law: Law, subject: str, size: tuple[float, float]) -> Figure:
    """An empty figure, headed by its subject and by the law's leg and train."""
    origin, destination, train = map(short_name, (law.origin, law.destination, leg_of(law).train.name))
    return headed(f"{origin} to {destination}" + (f", {train}" if train else ""), subject, size)


def headed(heading: str, subject: str, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained", facecolor="white")
    figure.suptitle(f"{heading}\n{subject}", x=0.01, ha="left", size=12, linespacing=1.5, **literal(heading + subject))
    return figure


def literal(text: str) -> dict[str, Any]:
    """The style for users' text: never mathematics, and in installed fonts that have its letters."""

    def lacking(path: str, letters: set[str]) -> set[str]:
        font = font_manager.get_font(path)
        return {letter for letter in letters if not font.get_char_index(ord(letter))}

    families = list(rcParams["font.family"])
    missing = lacking(font_manager.findfont(font_manager.FontProperties()), set(text))
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name) if missing else ():
        if missing and (entry.style, entry.weight) == ("normal", 400) and not entry.name.startswith("Last Resort"):
            with suppress(OSError, RuntimeError):  # a font that was removed, or that cannot be scaled
                if (left := lacking(entry.fname, missing)) != missing:
                    families, missing = [*families, entry.name], left
    return {"color": INK, "family": families, "parse_math": False, "usetex": False}


def at_load(name: str, colour: str, load: float) -> tuple[str, str]:
    """The label and the colour of a mode at a share of its most force: the less, the paler."""
    if load == 1:
        return name, colour
    strength = 0.15 + 0.75 * load
    return f"{name}, {100 * load:.3g} % load", to_hex(tuple(1 - strength * (1 - np.array(to_rgb(colour)))))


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
    """One legend under the figure, with each label once, in as many of `columns` as fit."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    for count in range(columns, 0, -1):
        box = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=count, frameon=False, fontsize=9
        )
        if count == 1 or box.get_window_extent().width <= figure.bbox.width:
            return
        box.remove()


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


def short_name(text: str) -> str:
    """A user's name on one short line, without the control characters that SVG cannot hold."""
    line = " ".join(one_line(text).split())
    return line if len(line) <= 36 else textwrap.wrap(line, 35)[0] + "…"
