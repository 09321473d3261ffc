"""The `export-c` command."""

from __future__ import annotations

from pathlib import Path

import click

import railmpc
from railmpc.cli import options
from railmpc.cli.options import PATH
from railmpc.cli.printing import print_json, print_table
from tracks.errors import InputError


@click.command("export-c")
@options.law_file
@click.option("-o", "--output", "folder", type=PATH, required=True, metavar="FOLDER", help="Where to write the C.")
@click.option("--prefix", metavar="NAME", help="Starts every file's and symbol's name. Default: railmpc.")
@options.every_leg
@options.from_stop
@options.as_json
def export_c(file: Path, folder: Path, prefix: str | None, leg: int | None, origin: str | None, as_json: bool) -> None:
    """Write the controller and the law's tables as C99."""
    laws = list(options.load_legs(file, leg, origin).values())
    if file.suffix in (".c", ".h"):
        raise InputError(f"{file}: a law file named like C source could be overwritten; rename it")
    try:
        export = railmpc.export_c(laws, folder, **options.given(prefix=prefix))
    except ValueError as error:
        raise InputError(f"{file}: {error}") from None
    if as_json:
        parts = ("flash", "table", "code", "ram", "controller", "stack")
        sizes = {f"{part}_bytes": getattr(export, f"{part}_bytes") for part in parts}
        print_json({"files": [str(path) for path in export.files], **sizes})
        return
    click.echo(f"Wrote {len(export.files)} files to {folder}. On a Cortex-M4 they need at most:")
    flash = f"{export.table_bytes:,} of tables, {export.code_bytes:,} of code"
    ram = f"{export.controller_bytes:,} for each controller, {export.stack_bytes:,} of stack"
    rows = [("Flash", f"{export.flash_bytes:,} bytes", flash), ("RAM", f"{export.ram_bytes:,} bytes", ram)]
    print_table(rows, "<><")
