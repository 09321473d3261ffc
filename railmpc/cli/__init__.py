"""The command line.

Only the chosen command is imported, and it imports the numerical libraries when it runs, so that it starts fast.
"""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Iterator, MutableMapping
from importlib import import_module
from typing import Any

import click

import railmpc
from railmpc.names import one_line
from tracks.errors import InputError

_COMMANDS = {
    "examples": "examples.examples",
    "min-time": "compiling.min_time",
    "compile": "compiling.compile_law",
    "info": "inspecting.info",
    "eval": "driving.evaluate",
    "simulate": "driving.simulate",
    "journey": "journeys.journey",
    "plot": "plotting.plot",
    "report": "reporting.report",
    "timetable": "timetabling.timetable",
    "fleet": "fleets.fleet",
    "verify": "inspecting.verify",
    "export-c": "exporting.export_c",
    "compare": "comparing.compare",
    "review": "reviewing.review",
    "batch": "batching.batch",
}


class _Commands(MutableMapping[str, click.Command]):
    """Imports each command when it is looked up."""

    def __init__(self) -> None:
        self._found: dict[str, click.Command | str] = dict(_COMMANDS)

    def __getitem__(self, name: str) -> click.Command:
        if not isinstance(command := self._found[name], str):
            return command
        module, function = command.split(".")
        return getattr(import_module(f"railmpc.cli.{module}"), function)

    def __setitem__(self, name: str, command: click.Command) -> None:
        self._found[name] = command

    def __delitem__(self, name: str) -> None:
        del self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)


class _Failure(click.ClickException):
    exit_code = 2

    def format_message(self) -> str:
        return one_line(self.message)


class _Program(click.Group):
    """Turns bad input into one message, and each warning into one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        shown: set[str] = set()

        def show_once(message: Warning | str, *_where: Any, **_more: Any) -> None:
            if (line := " ".join(one_line(str(message)).split())) not in shown:
                shown.add(line)
                click.echo(f"Warning: {line}", err=True)

        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for names beyond the terminal's code page
        try:
            with warnings.catch_warnings():
                warnings.showwarning = show_once
                return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains
            ctx.exit(141)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise _Failure(
                f"{place}{error.strerror or error}; check the path, its permissions and the free space"
            ) from None
        except ValueError as error:
            if not (isinstance(error, InputError) or isinstance(error, railmpc.LawFileError)):  # noqa: SIM101 (h5py)
                raise
            raise _Failure(str(error)) from None


@click.group(
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=_Commands(),
)
@click.version_option(package_name="railmpc")
def main() -> None:
    """Compile a railway route and a train into an explicit minimum-energy driving law.

    \b
    To try it:
      railmpc examples .
      railmpc compile valley.toml --train regional.toml -o valley.h5
      railmpc timetable valley.h5 --supplement 15%
      railmpc simulate valley.h5 --leg 1 --trip-time 3:10 --delay 15
      railmpc plot valley.h5 --leg 1 -o plots
      railmpc report valley.h5 -o valley.html

    Type a SHARE as 0.07 or 7%, and a duration S as seconds, m:ss or h:mm:ss.
    """
