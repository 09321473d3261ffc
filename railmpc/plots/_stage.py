"""One stage of a law: its regions, and the force that they give."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from lookup.law import Law
from lookup.policy import Region
from lookup.tables import Array
from railmpc.plots import _canvas as look
from tracks.errors import InputError
from tracks.train import KMH

PIXELS = 600
SECOND_AXIS = {"time": (look.POSITION, 1e3), "distance": ("Time to go (s)", 1.0)}


def stage(law: Law, *, stage: int | None = None) -> Figure:
    """The partition and the force map of a stage, by default the middle one."""
    stage = law.stages // 2 if stage is None else stage
    if not 0 <= stage < law.stages:
        raise InputError(f"there is no stage {stage}; the law's stages are numbered 0 to {law.stages - 1}")
    regions, (label, unit) = law.regions(stage), SECOND_AXIS[law.method]
    count = f"{len(regions):,} region{'' if len(regions) == 1 else 's'}"
    figure = look.canvas(law, f"Stage {stage} of stages 0 to {law.stages - 1}: {count}", (12, 5.6))
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)

    corners = np.concatenate([region.vertices for region in regions])
    margin = np.maximum(0.02 * np.ptp(corners, axis=0), 0.01)
    speed, second = np.linspace(corners.min(axis=0) - margin, corners.max(axis=0) + margin, PIXELS).T
    owner, force = _rasterise(regions, speed, second)
    grid = second / unit, speed / KMH
    outlines = [region.vertices[:, ::-1] / (unit, KMH) for region in regions]

    shades = np.random.default_rng(0).permutation(len(regions)) % 20
    colours = np.ma.masked_where(owner < 0, shades[owner])
    left.pcolormesh(*grid, colours, cmap="tab20", vmin=-0.5, vmax=19.5, alpha=0.85, rasterized=True)
    left.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=look.INK, linewidths=0.25, alpha=0.6))

    centres = np.array([region.force(region.vertices.mean(axis=0)) for region in regions])
    most = max(np.nanmax(np.abs(np.append(force, centres))) / 1e3, 1.0)
    scale = ScalarMappable(Normalize(-most, most), colormaps["coolwarm"])
    # Outlines beneath the map keep in sight the regions that are thinner than a pixel.
    edges = scale.to_rgba(centres / 1e3)
    right.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=edges, linewidths=1, zorder=0.9))
    right.pcolormesh(*grid, force / 1e3, cmap=scale.cmap, norm=scale.norm, rasterized=True)
    look.colour_bar(figure, right, scale, look.FORCE)

    overlapping = regions[0].cost is not None
    look.dress(left, label, look.SPEED, "Regions" + (", coloured by the cheapest where they overlap" * overlapping))
    look.dress(right, label, "", "Force, before the effort curves and the envelope apply")
    return figure


def _rasterise(regions: list[Region], speed: Array, second: Array) -> tuple[Array, Array]:
    """For each point of a grid, the region that holds (-1 for none) and its force (NaN for none)."""
    shape = len(speed), len(second)
    owner, force, cheapest = np.full(shape, -1), np.full(shape, np.nan), np.full(shape, np.inf)
    for index, region in enumerate(regions):
        low, high = region.vertices.min(axis=0), region.vertices.max(axis=0)
        box = tuple(
            slice(*np.searchsorted(axis, (a, b))) for axis, a, b in zip((speed, second), low, high, strict=True)
        )
        rows, columns = np.mgrid[box].reshape(2, -1)
        points = np.column_stack((speed[rows], second[columns]))
        inside = Path(region.vertices).contains_points(points)
        rows, columns, points = rows[inside], columns[inside], points[inside]
        lifted = np.column_stack((np.ones(len(points)), points))
        cost = np.zeros(len(points)) if region.cost is None else ((lifted @ region.cost) * lifted).sum(axis=1)
        wins = cost < cheapest[rows, columns]
        won = rows[wins], columns[wins]
        owner[won], cheapest[won], force[won] = index, cost[wins], points[wins] @ region.gain + region.offset
    return owner, force
