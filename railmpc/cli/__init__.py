"""The command line. Commands import the numerical libraries only when they run, so that it starts fast."""

from __future__ import annotations

import io
import os
import sys
import warnings
from typing import Any

import click

from railmpc.cli import (
    batching,
    comparing,
    compiling,
    driving,
    examples,
    exporting,
    fleets,
    inspecting,
    journeys,
    plotting,
    reporting,
    reviewing,
    timetabling,
)
from railmpc.names import one_line
from tracks.errors import InputError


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
            from lookup.file import LawFileError

            if not isinstance(error, InputError | LawFileError):
                raise
            raise _Failure(str(error)) from None


@click.group(
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        examples.examples,
        compiling.min_time,
        compiling.compile_law,
        inspecting.info,
        driving.evaluate,
        driving.simulate,
        journeys.journey,
        plotting.plot,
        reporting.report,
        timetabling.timetable,
        fleets.fleet,
        inspecting.verify,
        exporting.export_c,
        comparing.compare,
        reviewing.review,
        batching.batch,
    ],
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
