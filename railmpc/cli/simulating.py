"""The options for the simulated train and its sensors, which `simulate`, `compare`, `fleet` and `plot` share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from railmpc.cli import operating, options
from railmpc.cli.options import PATH, number
from tracks.operations import Operation

if TYPE_CHECKING:
    from lookup.law import Law
    from tracks.train import Train

Decorated = Callable[..., None]

ARGUMENTS = ("train_file", "figures", "speed_noise", "assumed_noise", "odometry_error", "balise_spacing", "seed")


def train_options(command: Decorated) -> Decorated:
    """The arguments `train_file`, `figures` and `encoding`, for `true_train`."""
    for option in (
        options.encoding,
        click.option(
            "--set",
            "figures",
            multiple=True,
            metavar="KEY=VALUE",
            callback=operating.parse_figures,
            help="A figure of the simulated train that the law does not know of, such as mass_t=180 or lag_s=1. "
            "The keys are those of `compile`. May be repeated.",
        ),
        click.option(
            "--train", "train_file", type=PATH, metavar="TRAIN", help="Drive this train, not the compiled one."
        ),
    ):
        command = option(command)
    return command


def sensor_options(command: Decorated) -> Decorated:
    """Arguments by the names that the API has for them."""
    for option in (
        click.option("--seed", type=int, metavar="N", help="For all that is drawn at random. Default: 0."),
        number("--balise-spacing", "M", "Between the balises that set the position right. Default: 500."),
        number("--odometry-error", "SHARE", "By which measured distance and speed are too high. Default: 0."),
        number("--assumed-noise", "M_PER_S", "The speed noise that the controller is told of. Default: the true one."),
        number("--speed-noise", "M_PER_S", "One standard deviation of the measured speed. Default: 0."),
    ):
        command = option(command)
    return command


def true_train(
    law: Law, train_file: Path | None, figures: Mapping[str, float | str], encoding: str | None
) -> Train | None:
    """The train to simulate, or None for the compiled one."""
    from railmpc.source import leg_of

    operation = Operation(figures=figures, encoding=encoding)
    if train_file:
        return operating.read_train(train_file, operation)
    return operation.apply_to_train(leg_of(law).train) if figures else None
