"""The commands that examine a file: `info` and `verify`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc.cli import describing, journeys, operating, options
from railmpc.cli.legs import describe_leg, print_legs
from railmpc.cli.printing import print_json, print_table
from tracks.operations import Operation
from tracks.readers.entries import located

if TYPE_CHECKING:
    from lookup.law import Law
    from tracks.train import Train


@click.command()
@options.any_file
@options.with_train
@options.every_leg
@operating.operation_options
@options.as_json
def info(file: Path, train_file: Path | None, leg: int | None, operation: Operation, as_json: bool) -> None:
    """Say what a law, a route or a train holds.

    Of a law, --from chooses the leg that leaves a stop.
    """
    if operating.is_law(file):
        operating.refuse_options_for_law(file)
        _law_info(file, options.load_legs(file, leg, operation.origin), as_json)
        return
    route, train = operating.read_inputs(file, train_file, operation)
    found = options.given(
        route=route and describing.describe_route(route), train=train and describing.describe_train(train)
    )
    if as_json:
        print_json(found)
        return
    if route:
        describing.print_route(found["route"])
    if route and train:
        click.echo()
    if train:
        describing.print_train(found["train"])


def _law_info(file: Path, laws: Mapping[int, Law], as_json: bool) -> None:
    from railmpc.journeys.schedule import journey_of
    from railmpc.source import leg_of, options_of

    first, size = next(iter(laws.values())), file.stat().st_size
    legs = [describe_leg(place, law) for place, law in laws.items()]
    route, train, settings = leg_of(first).route, leg_of(first).train, dict(options_of(first))
    journey = journey_of(first)
    if as_json:
        names: dict[str, Any] = {"route": route.name, "train": train.name, "assumptions": train.assumptions}
        figures = describing.describe_train(train)
        names |= {key: figures[key] for key in ("dead_time_s", "lag_s", "max_jerk_mps3", "mass_model")}
        names["journey"] = journey and journeys.describe_journey(journey)
        print_json(names | {"method": first.method, "options": settings, "size_bytes": size, "legs": legs})
        return
    if first.method == "distance":
        settings |= {"crossing": None, "height_tolerance": None}  # only method time uses them
    chosen = ", ".join(f"{name} {value}" for name, value in options.given(**settings).items())
    rows = [("Route", route.name), ("Train", train.name), *(("Assumed", text) for text in train.assumptions)]
    rows += [("Response", _response(train)), ("Mass model", train.mass_model)]
    if not train.obeys_at_once:
        losses = ", ".join(f"{leg['response_loss_s']:.1f} s on leg {leg['leg']}" for leg in legs)
        rows.append(("Time lost", f"{losses}, which the all-out time includes"))
    print_table([*rows, ("Method", first.method), ("Options", chosen), ("Size", f"{size / 1e3:,.0f} kB")], "<<")
    click.echo()
    print_legs(legs)
    if journey:
        click.echo()
        print_table([("Journey", journey.name)], "<<")
        journeys.print_journey(journey)


def _response(train: Train) -> str:
    if train.obeys_at_once:
        return "at once"
    jerk = f"jerk limit {train.max_jerk:g} m/s³" if math.isfinite(train.max_jerk) else "no jerk limit"
    return f"dead time {train.dead_time:g} s, lag {train.lag:g} s, {jerk}"


@click.command()
@options.law_file
@options.every_leg
@options.from_stop
@click.option("--samples", type=click.IntRange(min=1), metavar="N", help="States to sample on a leg. Default: 20.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Seeds the sampling. Default: 0.")
@options.as_json
def verify(
    file: Path, leg: int | None, origin: str | None, samples: int | None, seed: int | None, as_json: bool
) -> None:
    """Check a law against independent direct solves.

    Exits 1 if a check fails or the file's checksum is wrong.
    """
    from lookup.file import ChecksumError

    try:
        laws = options.load_legs(file, leg, origin)
    except ChecksumError as error:
        if as_json:
            print_json({"holds": False, "error": str(error), "legs": []})
        raise click.ClickException(str(error)) from None
    reports = {}
    for index, law in laws.items():
        with located(str(file)):
            report = reports[index] = railmpc.verify(law, **options.given(samples=samples, seed=seed))
        if not as_json:
            print_table([(f"Leg {index}, {law.origin} to {law.destination}",)], "<")
            print_table([_check_row(check) for check in report.checks], "<<<<<")
            click.echo(f"  Range checked: {report.coverage}.")
    holds = all(report.holds for report in reports.values())
    if as_json:
        legs = [
            {
                "leg": index,
                "holds": bool(report.holds),
                "coverage": asdict(report.coverage),
                "checks": [_check_record(check) for check in report.checks],
            }
            for index, report in reports.items()
        ]
        print_json({"holds": holds, "legs": legs})
    else:
        click.echo("Every check holds." if holds else "The law FAILED a check. Do not use it.")
    if not holds:
        raise click.exceptions.Exit(1)


def _check_row(check: Any) -> tuple[str, ...]:
    value, bound = f"{check.value:.3g} {check.unit}", f"bound {check.bound:.3g}"
    return "  ok" if check.holds else "  FAILED", check.name, value, bound, check.detail


def _check_record(check: Any) -> dict[str, Any]:
    figures = {"value": float(check.value), "bound": float(check.bound), "unit": check.unit}
    return {"name": check.name, **figures, "holds": bool(check.holds), "detail": check.detail}
