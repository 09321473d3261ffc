"""The commands that drive by a law: `eval`, `simulate` and `plot`."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc.cli import options
from railmpc.cli.options import PATH, number
from railmpc.cli.printing import print_json, print_table
from tracks.errors import InputError
from tracks.readers.entries import located
from tracks.train import KMH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lookup.law import Law

KINDS = ("run", "cost-to-go", "modes", "stage", "energy-curve", "fits")
FORMATS = ("png", "svg", "pdf")


def _start(command: Callable[..., None]) -> Callable[..., None]:
    """The options that set a run's schedule and its first state."""
    for option in (
        number("--delay", "S", "Seconds late at the start. Default: 0."),
        number("--speed", "M_PER_S", "The speed to start at. Default: 0."),
        number("--position", "M", "Metres from the departure stop to start at. Default: 0."),
        number("--trip-time", "S", "Scheduled seconds from stop to stop. Default: the compiled ones."),
    ):
        command = option(command)
    return command


@click.command("eval")
@options.law_file
@number("--position", "M", "Metres from the departure stop, at the train's head.", required=True)
@number("--speed", "M_PER_S", "Metres a second.", required=True)
@number("--time-to-go", "S", "Seconds until the scheduled arrival; negative when overdue.", required=True)
@options.one_leg
@options.as_json
def evaluate(file: Path, position: float, speed: float, time_to_go: float, leg: int, as_json: bool) -> None:
    """Look up the command for one state."""
    from railmpc.simulation import KWH

    law = options.load_legs(file, leg)[leg]
    command = law.controller().step(position, speed, time_to_go)
    energy = law.energy_to_go(position, speed, time_to_go) / KWH
    if as_json:
        answer = {"force_n": command.force, "mode": command.mode, "status": command.status}
        print_json(answer | {"arrival_delay_s": command.arrival_delay, "energy_to_go_kwh": energy})
        return
    rows = [
        ("Force", f"{command.force / 1e3:z.1f} kN"),
        ("Mode", command.mode),
        ("Status", command.status),
        ("Arrival delay", f"{command.arrival_delay:.1f} s"),
        ("Energy to go", f"{energy:z.2f} kWh" if math.isfinite(energy) else "unknown: outside the plan"),
    ]
    print_table(rows, "<<")


@click.command()
@options.law_file
@options.one_leg
@_start
@number("--time-to-go", "S", "Seconds left at the start. Default: what a punctual run has left there.")
@click.option("--train", "train_file", type=PATH, metavar="TRAIN", help="Drive this train, not the compiled one.")
@click.option("--csv", type=PATH, metavar="OUT", help="Write the run, a row for each cycle.")
@options.as_json
def simulate(file: Path, leg: int, train_file: Path | None, csv: Path | None, as_json: bool, **start: Any) -> None:
    """Drive a leg in closed loop on the nonlinear train."""
    from railmpc.simulation import KWH

    if csv:
        options.check_output(csv, file, train_file or file)
    law = options.load_legs(file, leg)[leg]
    train = railmpc.read_train(train_file) if train_file else None
    with located(str(file)):
        run = railmpc.simulate(law, train=train, **options.given(**start))
    if csv:
        run.save_csv(csv)
    if as_json:
        print_json(
            {
                "energy_kwh": run.energy / KWH,
                "arrival_s": run.arrival,
                "stop_error_m": run.stop_error,
                "arrived": run.arrived,
                "trip_time_s": run.trip_time,
                "traction_kwh": run.traction_energy / KWH,
                "regenerated_kwh": run.regenerated_energy / KWH,
                "auxiliary_kwh": run.auxiliary_energy / KWH,
                "overspeed_mps": run.overspeed,
                "mode_changes": run.mode_changes,
            }
        )
        return
    ending = "Arrival" if run.arrived else "MISSED THE STOP"
    rows = [
        ("Leg", f"{law.origin} to {law.destination}, {law.length:.0f} m"),
        ("Energy", f"{run.energy / KWH:z.2f} kWh ({run.energy / 1e6:z.1f} MJ)"),
        ("  traction", f"{run.traction_energy / KWH:.2f} kWh"),
        ("  regenerated", f"{-run.regenerated_energy / KWH:z.2f} kWh"),
        ("  auxiliary", f"{run.auxiliary_energy / KWH:.2f} kWh"),
        (ending, f"{run.arrival:.1f} s ({run.arrival - run.trip_time:+z.1f} s on the schedule)"),
        ("Stop error", f"{run.stop_error:+z.2f} m"),
        ("Top speed", f"{run.speed.max() / KMH:.1f} km/h"),
        ("Overspeed", f"{run.overspeed / KMH:.1f} km/h"),
        ("Mode changes", str(run.mode_changes)),
    ]
    print_table(rows, "<<")


@click.command()
@options.law_file
@click.option("-o", "--output", type=PATH, required=True, metavar="OUT", help="A picture or a folder.")
@click.option(
    "--kind",
    "kinds",
    type=click.Choice(KINDS),
    multiple=True,
    help="What to plot. Default: run for a picture, all for a folder.",
)
@click.option("--format", "suffix", type=click.Choice(FORMATS), help="Of a folder's pictures. Default: png.")
@options.one_leg
@_start
@number(
    "--time-to-go", "S", "Of the maps. Default: the planned run's at each position; for method time, half the trip."
)
@click.option("--stage", type=int, metavar="N", help="The stage to show. Default: the one half way.")
@options.as_json
def plot(
    file: Path, output: Path, kinds: tuple[str, ...], suffix: str | None, leg: int, as_json: bool, **view: Any
) -> None:
    """Plot a run, maps of cost and mode, a stage or the energy curve.

    An OUT that ends in .png, .svg or .pdf gets one plot. A folder gets a picture of each kind; fits
    are for method time. With no trip time compiled or given, plots take 10 % over the all-out time.
    """
    law = options.load_legs(file, leg)[leg]
    ending = output.suffix.lower().removeprefix(".")
    if ending in FORMATS and not output.is_dir():
        if len(set(kinds)) > 1:
            raise InputError(f"{output}: a picture holds one kind of plot; give a folder for several")
        if suffix not in (None, ending):
            raise InputError(f"{output}: the name disagrees with --format {suffix}; leave --format out")
        options.check_output(output, file)
        targets, folder = {kinds[0] if kinds else "run": output}, None
    elif ending.isalpha() and not output.is_dir():
        raise InputError(f"{output}: cannot write .{ending}; use .png, .svg or .pdf, or an existing folder")
    else:
        kinds = kinds or tuple(kind for kind in KINDS if kind != "fits" or law.method == "time")
        targets, folder = {kind: output / f"{kind}.{suffix or 'png'}" for kind in kinds}, output
    with located(str(file)):
        figures = {path: _draw(kind, law, **view) for kind, path in targets.items()}
    if folder:
        options.make_folder(folder)
    for path in figures:
        options.check_output(path, file)

    from railmpc.plots import save

    for path, figure in figures.items():
        save(figure, path)
        if not as_json:
            click.echo(f"Wrote {click.format_filename(path)}")
    if as_json:
        print_json({"files": {kind: str(path) for kind, path in targets.items()}})


def _draw(
    kind: str, law: Law, *, trip_time: float | None, time_to_go: float | None, stage: int | None, **start: Any
) -> Figure:
    from railmpc import plots
    from railmpc.plots._plan import plotted_trip_time

    trip_time = plotted_trip_time(law, trip_time)
    if kind == "fits":
        return plots.fits(law)
    if kind == "stage":
        return plots.stage(law, stage=stage, trip_time=trip_time)
    if kind == "energy-curve":
        return plots.energy_curve(law, trip_time=trip_time)
    if kind == "modes":
        return plots.modes(law, time_to_go=time_to_go, trip_time=trip_time)
    if kind == "cost-to-go":
        return plots.cost_to_go(law, time_to_go=time_to_go, trip_time=trip_time)
    start = options.given(**start)
    planned = railmpc.simulate(law, trip_time=trip_time) if any(start.values()) else None
    return plots.run(law, railmpc.simulate(law, trip_time=trip_time, **start), planned=planned)
