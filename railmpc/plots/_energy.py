"""A leg's energy against its trip time."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from lookup.law import Law
from railmpc.plots import _canvas as look
from railmpc.plots._plan import describe_trip, plotted_trip_time
from railmpc.units import KWH


def energy_curve(law: Law, *, trip_time: float | None = None) -> Figure:
    """The planned energy against the trip time. A law of method `time` has a point for each of its stages.

    Args:
        trip_time: The one to mark; by default the law's own, or else 10 % over its all-out time.
    """
    chosen, least = plotted_trip_time(law, trip_time), law.min_time
    planned = law.energy_to_go(0.0, 0.0, chosen) / KWH
    amount = f"{planned:z.1f} kWh" if np.isfinite(planned) else "no plan"
    figure = look.canvas(law, f"Energy against trip time: {amount} for {describe_trip(law, chosen)}", (9, 5.6))
    axes = figure.subplots()
    if law.method == "time":
        time, style = np.array([law.stage_start(stage) for stage in range(law.stages)]), "o-"
    else:
        time, style = least + np.linspace(0, 1, 600) ** 2 * max(0.5 * least, 1.25 * (chosen - least)), "-"
    energy = np.ma.masked_invalid(law.energy_to_go(0.0, 0.0, time) / KWH)
    axes.plot(time, energy, style, color=look.BLUE, linewidth=2.2, label="Planned energy")
    axes.axvline(least, color=look.RED, linestyle=":", linewidth=1.2, label=f"All-out, {least:.1f} s")
    if np.isfinite(planned):
        look.mark(axes, chosen, planned, "This trip")
    look.dress(axes, "Trip time (s)", "Energy (kWh)")
    above = axes.secondary_xaxis("top", functions=(lambda t: 100 * (t / least - 1), lambda p: least * (1 + p / 100)))  # type: ignore[operator]
    above.set_xlabel("Supplement on the all-out time (%)", color=look.GREY, size=9)
    above.tick_params(colors=look.GREY, labelsize=9)
    above.spines[:].set_color(look.FAINT)
    look.legend(figure)
    return figure
