"""The `plot` command."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc.cli import operating, options, simulating
from railmpc.cli.driving import start_options
from railmpc.cli.options import PATH, number
from railmpc.cli.printing import print_json
from tracks.errors import InputError
from tracks.operations import Operation
from tracks.readers.entries import located

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lookup.law import Law

LAW_KINDS = ("run", "cost-to-go", "modes", "stage", "energy-curve", "fits")
KINDS = (*LAW_KINDS, "route", "train")
FORMATS = ("png", "svg", "pdf")


@click.command()
@options.any_file
@options.with_train
@click.option("-o", "--output", type=PATH, required=True, metavar="OUT", help="A picture or a folder.")
@click.option(
    "--kind",
    "kinds",
    type=click.Choice(KINDS),
    multiple=True,
    help="What to plot. Default: the run, route or train for a picture, all for a folder.",
)
@click.option("--format", "suffix", type=click.Choice(FORMATS), help="Of a folder's pictures. Default: png.")
@options.one_leg
@start_options
@number(
    "--time-to-go", "S", "Of the maps. Default: the planned run's at each position; for method time, half the trip."
)
@click.option("--stage", type=int, metavar="N", help="The stage to show. Default: the one half way.")
@simulating.sensor_options
@operating.operation_options
@options.as_json
def plot(
    file: Path,
    train_file: Path | None,
    output: Path,
    kinds: tuple[str, ...],
    suffix: str | None,
    leg: int | None,
    operation: Operation,
    as_json: bool,
    **view: Any,
) -> None:
    """Plot a route, a train, or a law and its run.

    An OUT that ends in .png, .svg or .pdf gets one plot. A folder gets a picture of each kind; fits
    are for method time. With no trip time compiled or given, plots take 10 % over the all-out time.
    Of a law, --from chooses the leg that leaves a stop, and --train and --set change the train of the run.
    """
    from railmpc import plots

    drawings: dict[str, Callable[[], Figure]] = {}
    if operating.is_law(file):
        from railmpc.source import leg_of

        options.refuse(file, operating.ROUTE_OPTIONS, "a route, but this is a law; give it to `railmpc compile`")
        if kinds and "run" not in kinds:
            options.refuse(file, simulating.ARGUMENTS, "the simulated run; add --kind run")
        law = options.load_leg(file, leg, operation.origin)
        view["train"] = simulating.true_train(law, train_file, operation.figures, operation.encoding)
        drawings |= {kind: partial(_draw, kind, law, **view) for kind in LAW_KINDS}
        usual = tuple(kind for kind in LAW_KINDS if kind != "fits" or law.method == "time")
        drawings["route"] = partial(plots.route, leg_of(law).route, train=leg_of(law).train)
        drawings["train"] = partial(plots.train, leg_of(law).train)
    else:
        options.refuse(file, view, "a law; make one with `railmpc compile`")
        route, train = operating.read_inputs(file, train_file, operation)
        if route:
            drawings["route"] = partial(plots.route, route, train=train)
        if train:
            drawings["train"] = partial(plots.train, train)
        usual = tuple(drawings)
    for kind in kinds:
        if kind not in drawings:
            needed = "a compiled law" if kind in LAW_KINDS else f"a {kind}"
            raise InputError(f"{file}: --kind {kind} needs {needed}; give one, or choose {' or '.join(drawings)}")

    ending = output.suffix.lower().removeprefix(".")
    if ending in FORMATS and not output.is_dir():
        if len(set(kinds)) > 1:
            raise InputError(f"{output}: a picture holds one kind of plot; give a folder for several")
        if suffix not in (None, ending):
            raise InputError(f"{output}: the name disagrees with --format {suffix}; leave --format out")
        targets, folder = {(kinds or usual)[0]: output}, None
    elif ending.isalpha() and not output.is_dir():
        raise InputError(f"{output}: cannot write .{ending}; use .png, .svg or .pdf, or an existing folder")
    else:
        targets, folder = {kind: output / f"{kind}.{suffix or 'png'}" for kind in kinds or usual}, output
    with located(str(file)):
        figures = {path: drawings[kind]() for kind, path in targets.items()}
    if folder:
        options.make_folder(folder)
    for path in figures:
        options.check_output(path, file, train_file, *operation.restriction_files)
    for path, figure in figures.items():
        plots.save(figure, path)
        if not as_json:
            click.echo(f"Wrote {click.format_filename(path)}")
    if as_json:
        print_json({"files": {kind: str(path) for kind, path in targets.items()}})


def _draw(
    kind: str, law: Law, *, trip_time: float | None, time_to_go: float | None, stage: int | None, **settings: Any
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
    departs = any(settings[name] for name in ("position", "speed", "delay", "train"))
    planned = railmpc.simulate(law, trip_time=trip_time) if departs else None
    run = railmpc.simulate(law, trip_time=trip_time, **options.given(**settings))
    return plots.run(law, run, planned=planned, train=settings["train"])
