"""The commands that read a route and a train: `compile` and `min-time`."""

from __future__ import annotations

import re
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc import supplements
from railmpc.cli import operating, options
from railmpc.cli.describing import route_summary
from railmpc.cli.legs import describe_leg, print_legs
from railmpc.cli.options import PATH, number
from railmpc.cli.printing import print_json, print_table
from tracks.leg import Leg
from tracks.operations import Operation
from tracks.readers.entries import located
from tracks.route import Route
from tracks.train import Train

if TYPE_CHECKING:
    from lookup.law import Law

_route = click.argument("route_file", type=PATH, metavar="ROUTE")
_train = click.option("--train", "train_file", type=PATH, required=True, metavar="TRAIN", help="The train's file.")


class _Compile(click.Command):
    """Reads `--trip-time 100 120` as `--trip-time 100 --trip-time 120`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            listing = spread[-2:-1] == ["--trip-time"] or (spread and spread[-1].startswith("--trip-time="))
            spread += ["--trip-time", word] if listing and _is_time(word) else [word]
        return super().parse_args(ctx, spread)


@click.command("compile", cls=_Compile)
@_route
@_train
@click.option("-o", "--output", type=PATH, required=True, metavar="LAW.h5", help="The law file to write.")
@click.option(
    "--journey",
    "journey_file",
    type=PATH,
    metavar="FILE",
    help="Stops, times and passing windows to plan for. Default: the route's own, if it has any.",
)
@click.option("--leg", type=int, metavar="N", help="Only this leg of the route, from 0. Default: all.")
@click.option("--method", type=click.Choice(["distance", "time"]), help="What the stages measure. Default: distance.")
@number(
    "--trip-time",
    "S ...",
    "Seconds or m:ss from stop to stop, one for each compiled leg. Only method time needs them.",
    multiple=True,
)
@options.supplement_options("Instead of trip times, a share on top of the minimum time: 10% or 0.1.", "minimum")
@number("--step", "X", "A stage's length: seconds for method time, metres for distance.")
@number("--brake-reserve", "SHARE", "The share of braking that the plan leaves unused. Default: 10%.")
@click.option(
    "--crossing",
    type=click.Choice(["conserving", "averaged"]),
    help="How method time crosses a change of gradient; averaged is the paper's. Default: conserving.",
)
@number("--height-tolerance", "M", "How far the simplified profile may stray in height. Default: 0.2.")
@click.option("--max-regions", type=int, metavar="N", help="Give up beyond this many regions. Default: 2000000.")
@click.option("--jobs", type=int, metavar="N", help="Threads to use. Default: one for each core.")
@operating.operation_options
@options.as_json
def compile_law(
    route_file: Path,
    train_file: Path,
    output: Path,
    journey_file: Path | None,
    leg: int | None,
    trip_time: tuple[float, ...],
    operation: Operation,
    as_json: bool,
    **settings: Any,
) -> None:
    """Compile a route and a train into a law file."""
    from railmpc.journeys.layout import with_stops
    from railmpc.journeys.reading import read_run

    options.check_output(output, route_file, train_file, journey_file, *operation.restriction_files)
    supplement, basis = settings["supplement"], settings["supplement_on"]
    if supplement is None:
        options.refuse(route_file, ["supplement_on"], "a supplement; add --supplement SHARE")
    settings = options.given(legs=None if leg is None else [leg], trip_times=trip_time or None, **settings)
    route, journey = read_run(route_file, journey_file, operation, settings)
    train = operating.read_train(train_file, operation)
    with located(f"{route_file} with {train_file}"):
        legs = _compile_into(output, route, train, journey=journey, progress=True, **settings)
    if as_json:
        print_json({"file": str(output), "supplement_on": None if supplement is None else basis, "legs": legs})
    else:
        click.echo(route_summary(with_stops(route, journey) if journey else route) + "\n")
        print_legs(legs)
        if supplement is not None:
            click.echo(supplements.sentence(supplement, basis))
        click.echo(f"Wrote {click.format_filename(output)}")


def _compile_into(output: Path, route: Route, train: Train, **arguments: Any) -> list[dict[str, Any]]:
    """Of each law, only its description is kept once it is written."""
    from lookup.file import save_laws
    from railmpc.compiler import each_law

    legs: list[dict[str, Any]] = []

    def described(law: Law) -> Law:
        legs.append(describe_leg(len(legs), law))
        return law

    with closing(each_law(route, train, **arguments)) as laws:
        save_laws(output, map(described, laws))
    return legs


@click.command("min-time")
@_route
@_train
@operating.operation_options
@options.as_json
def min_time(route_file: Path, train_file: Path, operation: Operation, as_json: bool) -> None:
    """Give each leg's minimum running time, with full braking."""
    route, train = operation.read_route(route_file), operating.read_train(train_file, operation)
    with located(f"{route_file} with {train_file}"):
        times = railmpc.min_times(route, train)
    legs = [(Leg(route, train, index), seconds) for index, seconds in enumerate(times)]
    if as_json:
        keys = ("leg", "origin", "destination", "length_m", "min_time_s")
        values = [(leg.index, leg.origin, leg.destination, leg.length, seconds) for leg, seconds in legs]
        print_json({"legs": [dict(zip(keys, row, strict=True)) for row in values]})
        return
    rows: list[tuple[object, ...]] = [("Leg", "From", "To", "Length (m)", "Minimum (s)")]
    rows += [(leg.index, leg.origin, leg.destination, f"{leg.length:.0f}", f"{t:.1f}") for leg, t in legs]
    if len(legs) > 1:
        rows.append(("All", "", "", f"{sum(leg.length for leg, _ in legs):.0f}", f"{sum(times):.1f}"))
    print_table(rows, "><<>>")


def _is_time(word: str) -> bool:
    """Even a mistyped one, so that the error is about the time."""
    try:
        float(word)
    except ValueError:
        return bool(re.fullmatch(r"[-+]?[0-9]+:[0-9:.,]*", word))
    return True
