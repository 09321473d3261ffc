"""A recorded run beside the optimum, and where the difference arose."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from railmpc.plots import _canvas as look
from railmpc.plots._mileage import MILEAGE, name_places, scale_of, show_mileage
from railmpc.reviewing.reviews import LegReview, Review
from railmpc.reviewing.stretches import CLOSE
from railmpc.source import leg_of
from railmpc.units import KWH
from tracks.train import KMH

MOST_FIGURES = 12  # of stretches, the costliest, that have their excess written on


def review(review: Review) -> Figure:
    """Speed, force and each stretch's excess energy, along the reviewed legs."""
    first, last = review.legs[0].law, review.legs[-1].law
    origin, destination, train = map(look.short_name, (first.origin, last.destination, leg_of(first).train.name))
    subject = (
        f"{review.energy / KWH:z.1f} kWh in {review.trip_time:.0f} s of running, "
        f"where the optimum takes {review.optimal_energy / KWH:z.1f} kWh"
    )
    figure = look.headed(f"{origin} to {destination}" + (f", {train}" if train else ""), subject, (12, 7.6))
    speed, force, excess = figure.subplots(3, 1, sharex=True, height_ratios=(3, 2, 2))
    scale, stops = scale_of(first), leg_of(first).route.stops
    sizes = sorted(abs(stretch.excess) for leg in review.legs for stretch in leg.stretches)
    for leg in review.legs:
        offset = scale.value(stops[leg.law.index].position)
        _draw_runs(speed, force, leg, offset)
        _draw_excess(excess, leg, offset, sizes[-MOST_FIGURES:][0])
    look.dress(speed, "", look.SPEED)
    look.dress(force, "", look.FORCE)
    look.dress(excess, MILEAGE, "Excess (kWh)", "Extra energy by stretch, with time gained or lost priced in")
    places = [(scale.value(stop.position), stop.name) for stop in stops[first.index : last.index + 2]]
    speed.set(xlim=(0, places[-1][0]), ylim=(0, None))
    excess.margins(y=0.15)
    show_mileage(excess.xaxis, scale)
    name_places(speed, places)
    figure.align_ylabels()
    look.legend(figure, columns=6)
    return figure


def _draw_runs(speed: Axes, force: Axes, leg: LegReview, offset: float) -> None:
    limits = [segment.limit / KMH for segment in leg_of(leg.law).segments]
    edges = offset + look.segment_edges(leg.law) / 1e3
    speed.stairs(limits, edges, baseline=None, color=look.RED, linewidth=1.2, label="Speed limit")
    for run, colour, label in ((leg.optimal, look.GREEN, "Optimum"), (leg.recorded, look.INK, "Recorded, smoothed")):
        along = offset + run.position / 1e3
        speed.plot(along, run.speed / KMH, color=colour, linewidth=1.6, label=label)
        force.plot((along[:-1] + along[1:]) / 2, run.force / 1e3, color=colour, linewidth=1.1)


def _draw_excess(axes: Axes, leg: LegReview, offset: float, least_written: float) -> None:
    for stretch in leg.stretches:
        ends, kwh = offset + np.array([stretch.start, stretch.end]) / 1e3, stretch.excess / KWH
        colour, label = (look.PALE_ORANGE, "Faster") if stretch.extra_time < 0 else (look.PALE_BLUE, "Slower")
        if stretch.cause == CLOSE:
            colour, label = look.FAINT, CLOSE
        axes.bar(ends.mean(), kwh, ends[1] - ends[0], color=colour, edgecolor=look.GREY, linewidth=0.6, label=label)
        if stretch.cause != CLOSE and abs(stretch.excess) >= least_written:
            axes.text(ends.mean(), max(kwh, 0), f"{kwh:+z.1f}", ha="center", va="bottom", size=9, color=look.INK)
