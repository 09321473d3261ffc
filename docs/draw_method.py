"""Draw method-distance.png from a real law: `python docs/draw_method.py`."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import railmpc
from railmpc import plots
from railmpc.plots._canvas import BLUE, INK, PALE_BLUE, PALE_GREEN, PALE_ORANGE, RED, SPEED, draw_limits, dress
from tracks.train import KMH

HERE = Path(__file__).parent
NEAR = 500.0  # m; here the fastest of the runs still pulls hard, and the slowest cruises
TRIP_TIMES = (145, 160, 180, 205, 235)  # s
TIMES_TO_GO = (95, 235)  # s; a little more than the runs span there
FILLS = {"traction": PALE_ORANGE, "none": PALE_GREEN, "regeneration": PALE_BLUE, "friction": BLUE}
BLANK = {"color": "white", "pad": 1}
NAMES = {"Pull": (150, 35), "Coast": (215, 66), "Regenerate": (205, 88)}  # at (s, km/h)


def passing(run: railmpc.Run, position: float) -> tuple[float, float]:
    """The time to go and the speed, in km/h, with which a run passes a position."""
    time, speed = (np.interp(position, run.position, values) for values in (run.time, run.speed))
    return run.trip_time - time, speed / KMH


def draw_runs(axes: Axes, law: railmpc.Law, runs: list[railmpc.Run], position: float) -> None:
    draw_limits(axes, law)
    axes.axvline(position / 1e3, color=INK, linestyle="--", linewidth=1)
    for run in runs:
        axes.plot(run.position / 1e3, run.speed / KMH, color=INK, linewidth=1.2)
        axes.plot(position / 1e3, passing(run, position)[1], "o", color="white", markeredgecolor=INK, zorder=4)
        speed = np.interp(2400, run.position, run.speed) / KMH
        axes.text(2.4, speed, f"{run.trip_time:.0f} s", ha="center", va="center", size=9, bbox=BLANK)
    axes.legend(loc="lower center", frameon=False, fontsize=9)
    dress(axes, "Position (km)", SPEED, "Each price of time gives the best run for one trip time")


def draw_slice(axes: Axes, law: railmpc.Law, runs: list[railmpc.Run], position: float) -> None:
    for region in law.regions(law.stage(position, TIMES_TO_GO[0])):
        speed, time_to_go = region.vertices.T
        axes.fill(time_to_go, speed / KMH, color=FILLS[region.actuator], linewidth=0.4)
    axes.axhline(law.envelope(position) / KMH, color=RED, linestyle=":", linewidth=1)
    for run in runs:
        axes.plot(*passing(run, position), "o", color="white", markeredgecolor=INK)
        axes.annotate(
            f"{run.trip_time:.0f} s", passing(run, position), (-6, -12), textcoords="offset points", ha="right", size=9
        )
    for name, place in NAMES.items():
        axes.text(*place, name, ha="center", size=12, color=INK)
    axes.set_xlim(*TIMES_TO_GO)
    dress(axes, "Time to go (s)", "", f"The law at {position:.0f} m, which is the dashed line on the left")


def main() -> None:
    examples = HERE.parent / "examples"
    route, train = railmpc.read_route(examples / "coast.xlsx"), railmpc.read_train(examples / "regional.toml")
    law = railmpc.compile_route(route, train, legs=[0]).legs[0]
    runs = [railmpc.simulate(law, trip_time=seconds) for seconds in TRIP_TIMES]
    position = law.stage_start(law.stage(NEAR, TIMES_TO_GO[0]))  # where the stage's regions are exact
    figure = Figure(figsize=(10, 4), layout="constrained", facecolor="white")
    left, right = figure.subplots(1, 2, sharey=True)
    draw_runs(left, law, runs, position)
    draw_slice(right, law, runs, position)
    left.set_ylim(bottom=0)
    plots.save(figure, HERE / "method-distance.png")


if __name__ == "__main__":
    main()
