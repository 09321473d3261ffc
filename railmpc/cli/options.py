"""Options and checks that several commands share."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from tracks.errors import InputError

if TYPE_CHECKING:
    from lookup.law import Law


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


NUMBER = _Number()
PATH = click.Path(path_type=Path, readable=False)


def number(name: str, metavar: str, text: str, **settings: Any) -> Callable[[Any], Any]:
    """An option that takes a finite number."""
    return click.option(name, type=NUMBER, metavar=metavar, help=text, **settings)


law_file = click.argument("file", type=PATH, metavar="LAW.h5")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
one_leg = click.option("--leg", default=0, metavar="N", help="Which of the file's legs, from 0. Default: 0.")
every_leg = click.option("--leg", type=int, metavar="N", help="Only this one of the file's legs, from 0.")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that defaults are written once, in the API."""
    return {name: value for name, value in options.items() if value is not None}


def load_legs(file: Path, leg: int | None) -> dict[int, Law]:
    """All of a file's laws, or the chosen one, by their place in the file."""
    legs = dict(enumerate(railmpc.load(file).legs))
    if leg is None:
        return legs
    if leg not in legs:
        held = "only leg 0" if len(legs) == 1 else f"legs 0 to {len(legs) - 1}"
        raise InputError(f"{file}: there is no leg {leg}; the file holds {held}, as `railmpc info` shows")
    return {leg: legs[leg]}


def check_output(output: Path, *inputs: Path) -> None:
    """Refuse, before any long work, an output that cannot be written or that would replace an input."""
    if output.is_dir():
        raise InputError(f"{output}: this is a folder; name a file to write")
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: this is one of the inputs; choose another name for the output")
    if output.exists() and not output.is_file():  # a pipe or a device
        return
    folder = Path(os.path.realpath(output)).parent
    if not folder.is_dir():
        raise InputError(f"{output}: there is no folder {folder}; create it, or choose another output")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{output}: the folder {folder} cannot be written to; choose another output")


def make_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, but a folder is needed; choose another name")
    folder.mkdir(parents=True, exist_ok=True)
