"""Options and checks that several commands share."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import railmpc
from railmpc import notation, supplements
from tracks.errors import InputError
from tracks.readers.choice import split_choice
from tracks.readers.entries import located
from tracks.stops import find_stops, only_stop

if TYPE_CHECKING:
    from lookup.law import Law


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class _Typed(click.ParamType):
    """A number that people also write in a form of its own."""

    def __init__(self, name: str, read: Callable[[str], float]) -> None:
        self.name, self._read = name, read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return self._read(str(value))
        except InputError as error:
            self.fail(f"{error}.", param, ctx)


NUMBER = _Number()
SHARE = _Typed("share", notation.share)
DURATION = _Typed("duration", notation.duration)
PATH = click.Path(path_type=Path, readable=False)


def number(name: str, metavar: str, text: str, **settings: Any) -> Callable[[Any], Any]:
    """An option that takes a finite number. One shown as SHARE also takes `7%`, and one shown as S takes `8:30`."""
    kind = {"SHARE": SHARE, "S": DURATION}.get(metavar.removesuffix(" ..."), NUMBER)
    return click.option(name, type=kind, metavar=metavar, help=text, **settings)


def supplement_options(text: str, default: supplements.Basis) -> Callable[[Any], Any]:
    """The arguments `supplement` and `supplement_on`."""
    share = click.option("--supplement", type=_Typed("share", supplements.from_text), metavar="SHARE", help=text)
    basis = click.option(
        "--supplement-on",
        type=click.Choice(list(supplements.MEANINGS)),
        default=default,
        help=f"What a supplement is a share of: {', or '.join(supplements.MEANINGS.values())}. Default: {default}.",
    )
    return lambda command: share(basis(command))


def table_output(text: str) -> Callable[[Any], Any]:
    """The argument `csv`, for `write_table`."""
    return click.option("--csv", type=PATH, metavar="OUT", help=f"{text} A name ending in .xlsx gets a workbook.")


def _columns(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in given]
    if not all(header.strip() and meaning.strip() for header, _, meaning in pairs):
        raise click.BadParameter("write HEADER=MEANING, such as 'Vzul=speed limit (km/h)'.")
    return {header.strip(): meaning for header, _, meaning in pairs}


law_file = click.argument("file", type=PATH, metavar="LAW.h5")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
one_leg = click.option("--leg", type=int, metavar="N", help="Which of the file's legs, from 0. Default: 0.")
every_leg = click.option("--leg", type=int, metavar="N", help="Only this one of the file's legs, from 0.")
from_stop = click.option("--from", "origin", metavar="NAME", help="Instead of --leg, the leg that leaves this stop.")
encoding = click.option("--encoding", metavar="NAME", help="Of the text files, such as cp1250. Default: detected.")
columns = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADER=MEANING",
    callback=_columns,
    help="What a table's column is, by its header or letter: 'Vzul=speed limit (km/h)' or 'C=ignore'. May be repeated.",
)
any_file = click.argument("file", type=PATH, metavar="LAW.h5|ROUTE|TRAIN")
with_train = click.option("--train", "train_file", type=PATH, metavar="TRAIN", help="A train to go with a ROUTE.")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that defaults are written once, in the API."""
    return {name: value for name, value in options.items() if value is not None}


def refuse(file: Path, names: Collection[str], meant_for: str) -> None:
    """Refuse any of the named options that was given, as it would have no effect on this file."""
    ctx = click.get_current_context()
    for param in ctx.command.params:
        if param.name in names and ctx.get_parameter_source(param.name) is ParameterSource.COMMANDLINE:
            raise InputError(f"{file}: {param.opts[-1]} is for {meant_for}")


def leg_from(laws: Sequence[Law], name: str) -> int:
    """The place among `laws` of the leg that leaves a stop."""
    from railmpc.source import leg_of

    route, places = leg_of(laws[0]).route, {law.index: place for place, law in enumerate(laws)}
    found = [index for index in find_stops(route, name) if index in places]
    if not found:
        raise InputError(f"no leg in the file leaves {name!r}; `railmpc info` lists the legs")
    return places[only_stop(route, found)]


def load_leg(file: Path, leg: int | None, origin: str | None) -> Law:
    """The chosen law, or else the file's first."""
    return next(iter(load_legs(file, leg, origin).values()))


def load_legs(file: Path, leg: int | None, origin: str | None) -> dict[int, Law]:
    """All of a file's laws, or the one chosen by number or by stop, by their place in the file."""
    if leg is not None and origin is not None:
        raise InputError("--leg and --from both choose a leg; give one of them")
    laws = railmpc.load(file).legs
    legs = dict(enumerate(laws))
    if origin is not None:
        with located(str(file)):
            leg = leg_from(laws, origin)
    if leg is None:
        return legs
    if leg not in legs:
        held = "only leg 0" if len(legs) == 1 else f"legs 0 to {len(legs) - 1}"
        raise InputError(f"{file}: there is no leg {leg}; the file holds {held}, as `railmpc info` shows")
    return {leg: legs[leg]}


def check_output(output: Path, *inputs: Path | None) -> None:
    """Refuse, before any long work, an output that cannot be written or that would replace an input."""
    if output.is_dir():
        raise InputError(f"{output}: this is a folder; name a file to write")
    if any(_same(output, file) for path in inputs if path for file in (path, split_choice(path)[0])):
        raise InputError(f"{output}: this is one of the inputs; choose another name for the output")
    if output.exists() and not output.is_file():  # a pipe or a device
        return
    folder = Path(os.path.realpath(output)).parent
    if not folder.is_dir():
        raise InputError(f"{output}: there is no folder {folder}; create it, or choose another output")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{output}: the folder {folder} cannot be written to; choose another output")


def _same(first: Path, second: Path) -> bool:
    if os.path.realpath(first) == os.path.realpath(second):
        return True
    return first.exists() and second.exists() and first.samefile(second)


def make_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, but a folder is needed; choose another name")
    folder.mkdir(parents=True, exist_ok=True)
