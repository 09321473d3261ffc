"""The `report` command."""

from __future__ import annotations

from pathlib import Path

import click

import railmpc
from railmpc.cli import options
from railmpc.cli.options import PATH, number
from railmpc.cli.printing import print_json
from railmpc.supplements import Basis
from tracks.errors import InputError
from tracks.readers.entries import located


@click.command()
@options.law_file
@click.option("-o", "--output", type=PATH, required=True, metavar="REPORT.html", help="The page to write.")
@number("--total-time", "S", "Seconds or m:ss of running, to share among the legs. Default: the compiled trip times.")
@options.supplement_options("Instead of a total, a share on top of the all-out time: 10% or 0.1.", "all-out")
@options.every_leg
@options.from_stop
@options.as_json
def report(
    file: Path,
    output: Path,
    total_time: float | None,
    supplement: float | None,
    supplement_on: Basis,
    leg: int | None,
    origin: str | None,
    as_json: bool,
) -> None:
    """Write a web page to explore, print and send on.

    It has the line and its timetable, energy against trip time, the law's maps, late runs, a driver's sheet and
    the assumed figures, in one file that works offline. With no times compiled or given, it takes 10 % over the
    all-out time.
    """
    options.check_output(output, file)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report is a web page; end its name with .html")
    laws = list(options.load_legs(file, leg, origin).values())
    with located(str(file)):
        railmpc.write_report(
            laws, output, total_time=total_time, supplement=supplement, supplement_on=supplement_on, progress=True
        )
    size = output.stat().st_size
    if as_json:
        print_json({"file": str(output), "bytes": size, "legs": len(laws)})
    else:
        click.echo(f"Wrote {click.format_filename(output)} ({size / 1e6:.1f} MB). Open it in a web browser.")
