"""The options that change a route and a train as they are read, and the reading."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from railmpc.cli import options
from railmpc.cli.options import NUMBER, PATH
from tracks.operations import FIGURES, Operation
from tracks.readers import read_either, service
from tracks.readers.entries import located
from tracks.route import Route
from tracks.train import KMH, Train

ROUTE_OPTIONS = ("reverse", "destination", "passed", "restrictions", "restriction_files", "neutral_sections", "columns")


def parse_figures(ctx: click.Context, param: click.Parameter, settings: tuple[str, ...]) -> dict[str, float | str]:
    figures: dict[str, float | str] = {}
    for setting in settings:
        key, equals, value = map(str.strip, setting.partition("="))
        if not equals:
            raise click.BadParameter(f"{setting!r} has no value; write KEY=VALUE, such as mass_t=180.")
        if key in figures:
            raise click.BadParameter(f"{key!r} is set twice; keep one.")
        numeric = key in FIGURES and key not in service.WORDS  # an unknown key is refused later, with the nearest
        if numeric and value == "inf":  # the figure's own check says whether it may be
            figures[key] = math.inf
        else:
            try:
                kind = options.SHARE if key.endswith("_efficiency") else NUMBER
                figures[key] = kind.convert(value, param, ctx) if numeric else value
            except click.BadParameter as error:
                raise click.BadParameter(f"{key}: {error.message}") from None
    return figures


def _repeated(flag: str, name: str, metavar: str, text: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(flag, name, multiple=True, metavar=metavar, help=f"{text} May be repeated.", **settings)


_OPTIONS = (
    click.option("--reverse", is_flag=True, help="Run the route from its last stop to its first."),
    click.option("--from", "origin", metavar="NAME", help="Start at this stop."),
    click.option("--to", "destination", metavar="NAME", help="End at this stop."),
    _repeated("--pass", "passed", "NAME", "Run through this stop."),
    _repeated(
        "--restrict",
        "restrictions",
        "FROM_M TO_M KMH",
        "A temporary speed limit, in the route's own mileage.",
        type=(NUMBER, NUMBER, NUMBER),
        callback=lambda ctx, param, rows: tuple((start, end, kmh * KMH) for start, end, kmh in rows),
    ),
    _repeated("--restrictions", "restriction_files", "FILE", "A table of temporary speed limits.", type=PATH),
    _repeated("--neutral", "neutral_sections", "FROM_M TO_M", "Track with no power.", type=(NUMBER, NUMBER)),
    _repeated(
        "--set",
        "figures",
        "KEY=VALUE",
        "A figure of the train: mass_t, length_m, max_speed_kmh, max_acceleration_mps2, max_deceleration_mps2, "
        "friction_force_kn, regeneration_force_kn, regeneration_power_kw, auxiliary_power_kw, traction_efficiency, "
        "regeneration_efficiency, curve_constant_nm_per_kg, dead_time_s, lag_s, max_jerk_mps3, "
        "or mass_model (point or spread).",
        callback=parse_figures,
    ),
    options.encoding,
    options.columns,
)


def operation_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of an `Operation`, which it receives as the argument `operation`."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        operation = Operation(**{field.name: arguments.pop(field.name) for field in fields(Operation)})
        command(operation=operation, **arguments)

    decorated: Callable[..., None] = gathered
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def read_train(path: Path, operation: Operation) -> Train:
    """Read a train, and warn of all that was assumed."""
    train = operation.read_train(path)
    for assumption in train.assumptions:
        warnings.warn(f"{path}: {assumption}", stacklevel=1)
    return train


def is_law(path: Path) -> bool:
    """Whether a file is to be read as a law. A damaged one is still known by its name."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) == b"\x89HDF":
                return True
    return path.suffix.lower() in (".h5", ".hdf5")


def refuse_options_for_law(file: Path) -> None:
    remedy = "a route or a train, but this is a law; give it to `railmpc compile`"
    options.refuse(file, (*ROUTE_OPTIONS, "figures", "encoding", "train_file"), remedy)


def read_inputs(file: Path, train_file: Path | None, operation: Operation) -> tuple[Route | None, Train | None]:
    """A route, a train or both, where `file` may hold either. Options that would have no effect are refused."""
    options.refuse(file, ("leg",), "a law; choose a route's legs with --from and --to")
    if train_file is not None:
        return operation.read_route(file), operation.read_train(train_file)
    found = read_either(file, encoding=operation.encoding, columns=operation.columns)
    if isinstance(found, Train):
        options.refuse(file, (*ROUTE_OPTIONS, "origin"), "a route, but this is a train; give it as ROUTE --train TRAIN")
        with located(str(file)):
            return None, operation.apply_to_train(found)
    options.refuse(file, ("figures",), "a train, but this is a route; add --train")
    with located(str(file)):
        return operation.apply_to_route(found), None
