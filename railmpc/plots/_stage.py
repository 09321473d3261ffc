"""One stage of a law: its regions, and the force that they give."""

from __future__ import annotations

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from lookup.law import Law
from lookup.policy import Region
from lookup.tables import Array
from railmpc.maps import least_time
from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, name_leg, scale_of
from railmpc.plots._plan import describe_trip, plotted_trip_time
from railmpc.simulation import simulate
from tracks.errors import InputError
from tracks.train import KMH

PIXELS = 600
ACTUATORS = {
    "traction": ("Traction", look.PALE_ORANGE),
    "none": ("Coast", look.PALE_GREEN),
    "regeneration": ("Regeneration", look.PALE_BLUE),
    "friction": ("Friction too", look.PALE_PURPLE),
}


def stage(law: Law, *, stage: int | None = None, trip_time: float | None = None) -> Figure:
    """The partition and the force map of a stage, by default the one half way.

    Args:
        trip_time: For method `distance`, that of the run whose state is marked and kept in view.
    """
    if stage is None:
        stage = law.stages // 2 if law.method == "time" else law.stage(law.length / 2, 0.0)
    if not 0 <= stage < law.stages:
        raise InputError(f"there is no stage {stage}; the law's stages are numbered 0 to {law.stages - 1}")
    regions, start = law.regions(stage), law.stage_start(stage)
    count = f"{len(regions):,} region{'' if len(regions) == 1 else 's'}"
    where = f"with {start:.5g} s left" if law.method == "time" else f"at km {scale_of(law).label(round(start) / 1e3)}"
    figure = look.canvas(law, f"Stage {stage} of stages 0 to {law.stages - 1}, {where}: {count}", (12, 5.6))
    figure.subplots(1, 2, sharex=True, sharey=True)
    if law.method == "time":
        _over_position(figure, regions, law)
    else:
        _over_time_to_go(figure, regions, law, start, plotted_trip_time(law, trip_time))
    return figure


def _over_time_to_go(figure: Figure, regions: list[Region], law: Law, position: float, trip_time: float) -> None:
    """The regions reach to hours of time to go, so show those from just late to well ahead of the planned run."""
    left, right = figure.axes
    run, top = simulate(law, trip_time=trip_time), law.envelope(position)
    planned = trip_time - float(np.interp(position, run.position, run.time))
    speed = np.linspace(0, top, PIXELS // 2)
    least = np.array([least_time(law, position, v) for v in speed])
    last = max(1.6 * least.max(), 1.25 * planned, 1.0)
    first = min(least.min(), planned)
    time = np.linspace(max(first - 0.08 * (last - first), 0.0), last, PIXELS)

    for actuator, (name, colour) in ACTUATORS.items():
        own = [region for region in regions if region.actuator == actuator]
        loads = sorted({region.load for region in own}, reverse=actuator == "traction")
        for load in loads:
            outlines = [region.vertices[:, ::-1] / (1, KMH) for region in own if region.load == load]
            label, shade = look.at_load(name, colour, load)
            left.add_collection(PolyCollection(outlines, fc=shade, ec=look.GREY, linewidths=0.4, label=label))
    force = law.force(position, speed[:, None], time) / 1e3
    most = max(np.abs(force).max(), 1.0)
    mesh = right.pcolormesh(time, speed / KMH, force, cmap=look.FORCES, vmin=-most, vmax=most, rasterized=True)
    look.colour_bar(figure, right, mesh, look.FORCE)
    for axes in (left, right):
        axes.plot(least, speed / KMH, "--", color=look.RED, linewidth=1.2, label="All-out: late to the left")
        now = float(np.interp(position, run.position, run.speed))
        look.mark(axes, planned, now / KMH, f"The train on {describe_trip(law, trip_time)}")
    left.set(xlim=(time[0], time[-1]), ylim=(0, 1.03 * max(top, 0.01) / KMH))
    look.dress(left, "Time to go (s)", look.SPEED, "Regions, by actuator")
    look.dress(right, "Time to go (s)", "", "Force commanded, within the effort curves and the envelope")
    look.legend(figure, columns=6)


def _over_position(figure: Figure, regions: list[Region], law: Law) -> None:
    left, right = figure.axes
    corners = np.concatenate([region.vertices for region in regions])
    margin = np.maximum(0.02 * np.ptp(corners, axis=0), 0.01)
    speed, position = np.linspace(corners.min(axis=0) - margin, corners.max(axis=0) + margin, PIXELS).T
    owner, force = _rasterise(regions, speed, position)
    grid = position / 1e3, speed / KMH
    outlines = [region.vertices[:, ::-1] / (1e3, KMH) for region in regions]

    shades = np.random.default_rng(0).permutation(len(regions)) % 20
    colours = np.ma.masked_where(owner < 0, shades[owner])
    left.pcolormesh(*grid, colours, cmap="tab20", vmin=-0.5, vmax=19.5, alpha=0.85, rasterized=True)
    left.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=look.INK, linewidths=0.25, alpha=0.6))

    centres = np.array([region.force(region.vertices.mean(axis=0)) for region in regions])
    most = max(np.nanmax(np.abs(np.append(force, centres))) / 1e3, 1.0)
    scale = ScalarMappable(Normalize(-most, most), look.FORCES)
    # Outlines beneath the map keep in sight the regions that are thinner than a pixel.
    edges = scale.to_rgba(centres / 1e3)
    right.add_collection(PolyCollection(outlines, facecolors="none", edgecolors=edges, linewidths=1, zorder=0.9))
    right.pcolormesh(*grid, force / 1e3, cmap=look.FORCES, vmin=-most, vmax=most, rasterized=True)
    look.colour_bar(figure, right, scale, look.FORCE)

    look.dress(left, MILEAGE, look.SPEED, "Regions, coloured by the cheapest where they overlap")
    look.dress(right, MILEAGE, "", "Force, before the effort curves and the envelope apply")
    for axes in (left, right):
        name_leg(axes, law, share=0.5)


def _rasterise(regions: list[Region], speed: Array, position: Array) -> tuple[Array, Array]:
    """For each point of a grid, the region that holds (-1 for none) and its force (NaN for none)."""
    shape = len(speed), len(position)
    owner, force, cheapest = np.full(shape, -1), np.full(shape, np.nan), np.full(shape, np.inf)
    for index, region in enumerate(regions):
        low, high = region.vertices.min(axis=0), region.vertices.max(axis=0)
        box = tuple(
            slice(*np.searchsorted(axis, (a, b))) for axis, a, b in zip((speed, position), low, high, strict=True)
        )
        rows, columns = np.mgrid[box].reshape(2, -1)
        points = np.column_stack((speed[rows], position[columns]))
        inside = Path(region.vertices).contains_points(points)
        rows, columns, points = rows[inside], columns[inside], points[inside]
        lifted = np.column_stack((np.ones(len(points)), points))
        cost = np.zeros(len(points)) if region.cost is None else ((lifted @ region.cost) * lifted).sum(axis=1)
        wins = cost < cheapest[rows, columns]
        won = rows[wins], columns[wins]
        owner[won], cheapest[won], force[won] = index, cost[wins], points[wins] @ region.gain + region.offset
    return owner, force
