"""The `journey` command, and how `info` shows a journey."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc import notation
from railmpc.cli import options, simulating
from railmpc.cli.options import NUMBER, PATH, number
from railmpc.cli.printing import print_json, print_table
from railmpc.clock import time_text
from railmpc.units import KWH
from tracks.errors import InputError
from tracks.readers.entries import located
from tracks.train import KMH

if TYPE_CHECKING:
    from railmpc.journeys.outcome import JourneyRun, PointTime
    from tracks.journey import Journey, TimingPoint

HEADINGS = ("Point", "At (m)", "", "Earliest", "Latest")


@click.command()
@options.law_file
@number("--delay", "S", "Seconds late at the start. Default: 0.")
@number("--dwell", "S", "Stand at least this long at each stop on the way. Default: the journey's own dwells, or 0.")
@click.option(
    "--signal",
    "signals",
    type=(NUMBER, str),
    multiple=True,
    metavar="AT_M CLEARS_S",
    help="A signal that is red until it clears. May be repeated.",
)
@click.option(
    "--late-restriction",
    "restrictions",
    type=(NUMBER, NUMBER, NUMBER, str),
    multiple=True,
    metavar="FROM_M TO_M KMH SENT_S",
    help="A speed limit that the train is told of on its way. May be repeated.",
)
@simulating.train_options
@simulating.sensor_options
@options.table_output("Write the run, a row for each cycle.")
@click.option("--plot", type=PATH, metavar="OUT", help="Draw time and speed over distance, as .png, .svg or .pdf.")
@options.as_json
def journey(
    file: Path,
    signals: tuple[tuple[float, str], ...],
    restrictions: tuple[tuple[float, float, float, str], ...],
    train_file: Path | None,
    figures: dict[str, float | str],
    encoding: str | None,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Drive all the legs, through the dwells, and set the times beside their windows.

    Positions are metres from the first point, and times are seconds on the journey's own clock.
    """
    from railmpc.journeys.schedule import schedule_of

    if csv:
        options.check_output(csv, file, train_file)
    if plot:
        from railmpc import plots
        from railmpc.plots._canvas import picture_kind

        picture_kind(plot)
        options.check_output(plot, file, train_file, csv)
    laws = railmpc.load(file).legs
    train = simulating.true_train(laws[0], train_file, figures, encoding)
    with located(str(file)):
        clock = schedule_of(laws, 0.0)[0].clock
        run = railmpc.drive_journey(
            laws,
            signals=[railmpc.Signal(at, _moment("--signal", clears, clock)) for at, clears in signals],
            restrictions=[
                railmpc.LateRestriction(a, b, kmh * KMH, _moment("--late-restriction", sent, clock))
                for a, b, kmh, sent in restrictions
            ],
            train=train,
            **options.given(**settings),
        )
    if csv:
        run.trace.save_csv(csv)
    if plot:
        plots.save(plots.journey(run, laws=laws), plot)
    if as_json:
        print_json(_describe_run(run))
    else:
        _print_run(run)


def _moment(option: str, text: str, clock: float | None) -> float:
    """Seconds on the journey's clock. Where that shows times of day, 8:30 could be one."""
    with located(option):
        if ":" in text and clock is not None:
            raise InputError(
                f"{text!r:.40} could be a time of day or a duration; give seconds after {time_text(0, clock)}"
            )
        return notation.duration(text)


def describe_journey(journey: Journey) -> dict[str, Any]:
    points = [
        _describe_windows(point)
        | {"position_m": abs(point.position - journey.points[0].position)}
        | {"mileage_m": point.position, "dwell_s": point.dwell}
        for point in journey.points
    ]
    return {"name": journey.name, "clock_s": journey.clock, "points": points}


def print_journey(journey: Journey) -> None:
    rows: list[tuple[str, ...]] = [(*HEADINGS, "Dwell (s)", "Speed (km/h)")]
    for point in journey.points:
        place = point.name, f"{abs(point.position - journey.points[0].position):.0f}"
        first, last = point is journey.points[0], point is journey.points[-1]
        if not (point.stop and first):
            window = (time_text(time, journey.clock) for time in (point.earliest, point.latest))
            rows.append((*place, "arrive" if point.stop else "pass", *window, "", _speeds(point)))
        if point.stop and not last:
            window = (time_text(time, journey.clock) for time in (point.earliest_departure, point.latest_departure))
            rows.append(
                (*(place if first else ("", "")), "depart", *window, f"{point.dwell:g}" * bool(point.dwell), "")
            )
    print_table(rows, "<><>>>>")


def _describe_windows(point: TimingPoint | PointTime) -> dict[str, Any]:
    return {
        "name": point.name,
        "position_m": point.position,
        "stop": point.stop,
        "earliest_s": point.earliest,
        "latest_s": point.latest,
        "earliest_departure_s": point.earliest_departure,
        "latest_departure_s": point.latest_departure,
        "min_speed_mps": point.min_speed,
        "max_speed_mps": point.max_speed,
    }


def _describe_run(run: JourneyRun) -> dict[str, Any]:
    from railmpc.simulation import passing

    points = [
        _describe_windows(point)
        | {"time_s": point.time, "missed_s": point.missed}
        | {"departure_s": point.departure, "departure_missed_s": point.departure_missed}
        | {"speed_mps": point.speed, "speed_missed_mps": point.speed_missed}
        for point in run.points
    ]
    signals = [
        {"position_m": signal.position, "clears_s": signal.clears, "time_s": passing(run.trace, signal.position)[0]}
        for signal in run.signals
    ]
    totals = {"energy_kwh": run.energy / KWH, "missed_s": run.missed, "overspeed_mps": run.overspeed}
    return totals | {"completed": run.completed, "clock_s": run.clock, "points": points, "signals": signals}


def _print_run(run: JourneyRun) -> None:
    from railmpc.simulation import passing

    def times(earliest: float, latest: float, time: float, missed: float) -> list[str]:
        miss = f"{missed:.1f} s {'late' if time > latest else 'early'}" if round(missed, 1) > 0 else ""
        return [*(time_text(value, run.clock) for value in (earliest, latest, time)), miss]

    rows = [[*HEADINGS, "Time", "Missed", "Speed (km/h)"]]
    for point in run.points:
        event = "pass" if not point.stop else "depart" if point is run.points[0] else "arrive"
        speed = "" if point.stop or math.isnan(point.speed) else f"{point.speed / KMH:.1f}"
        wanted = f" ({_speeds(point)})" if _speeds(point) else ""
        kept = times(point.earliest, point.latest, point.time, point.missed)
        rows.append([point.name, f"{point.position:.0f}", event, *kept, speed + wanted])
        if not math.isnan(point.departure):
            kept = times(point.earliest_departure, point.latest_departure, point.departure, point.departure_missed)
            rows.append(["", "", "depart", *kept, ""])
    print_table(rows, "<><>>>><")
    totals = [
        ("Energy", f"{run.energy / KWH:z.2f} kWh"),
        ("Missed", f"{run.missed:.1f} s in all"),
        ("Overspeed", f"{run.overspeed / KMH:.1f} km/h"),
    ]
    for signal in run.signals:
        time, _ = passing(run.trace, signal.position)
        passed = "not passed" if math.isnan(time) else f"passed at {time_text(time, run.clock)}"
        text = f"at {signal.position:.0f} m, clears at {time_text(signal.clears, run.clock)}, {passed}"
        totals.append(("PASSED AT RED" if time < signal.clears else "Signal", text))
    if not run.completed:
        totals.append(("NOT COMPLETED", f"the train got no further than {run.trace.position[-1]:.0f} m"))
    click.echo()
    print_table(totals, "<<")


def _speeds(point: TimingPoint | PointTime) -> str:
    least, most = f"{point.min_speed / KMH:.0f}", f"{point.max_speed / KMH:.0f}"
    if point.stop or point.max_speed == math.inf:
        return f"at least {least}" if point.min_speed else ""
    return f"{least} to {most}" if point.min_speed else f"at most {most}"
