"""The `examples` command."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import click

from railmpc.cli import options
from railmpc.cli.printing import print_json


@click.command()
@click.argument("folder", type=options.PATH)
@options.as_json
def examples(folder: Path, as_json: bool) -> None:
    """Copy the example routes and trains into a folder.

    A file that is already there is never replaced.
    """
    from lookup.atomic import write_atomically

    package = Path(__file__).resolve().parents[1]
    source = package / "example_files"  # in a wheel
    if not source.is_dir():
        source = package.parent / "examples"  # in a checkout
    originals = sorted(path for path in source.rglob("*") if path.is_file() and path.suffix != ".pyc")
    options.make_folder(folder)
    copied, kept = [], []
    for original in originals:
        target, content = folder / original.relative_to(source), original.read_bytes()
        if not os.path.lexists(target):
            options.make_folder(target.parent)
            write_atomically(target, content)
        elif not target.is_file() or target.read_bytes() != content:
            warnings.warn(f"{target} differs from the example and was kept; remove it to renew it", stacklevel=1)
            kept.append(str(target))
            continue
        copied.append(str(target))
    if as_json:
        print_json({"files": copied, "kept": kept})
    else:
        for name in copied:
            click.echo(click.format_filename(name))
