"""The `batch` command."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import click

import railmpc
from railmpc import supplements
from railmpc.cli import options
from railmpc.cli.options import PATH
from railmpc.cli.printing import print_json, print_records

COLUMNS = {
    "name": ("Law", ""),
    "status": ("Status", ""),
    "legs": ("Legs", ""),
    "length_m": ("Length (m)", ".0f"),
    "all_out_time_s": ("All-out (s)", ".1f"),
    "trip_time_s": ("Trip (s)", ".1f"),
    "planned_energy_kwh": ("Energy (kWh)", "z.2f"),
}


@click.command()
@click.argument("manifest", type=PATH, metavar="MANIFEST.toml")
@click.option("-o", "--output", type=PATH, required=True, metavar="FOLDER", help="For the laws and summary.csv.")
@click.option("--workers", type=int, metavar="N", help="Local processes. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers, such as tcp://HOST:8786.")
@click.option("--force", is_flag=True, help="Compile even the laws that are up to date.")
@options.as_json
def batch(manifest: Path, output: Path, as_json: bool, **settings: Any) -> None:
    """Compile a manifest's routes, trains and options into law files.

    Laws that are up to date are skipped. If any job fails, the rest go on and the exit status is 1.
    A supplement is on the minimum time, unless the manifest has supplement_on = "all-out".
    """
    from railmpc.batch.summary import row

    results = railmpc.compile_batch(manifest, output, progress=True, **settings)
    counts, summary = Counter(result.status for result in results), output / "summary.csv"
    if as_json:
        totals = {"compiled": counts["compiled"], "up_to_date": counts["up to date"], "failed": counts["failed"]}
        print_json({"summary": str(summary), **totals, "jobs": [row(result) for result in results]})
    else:
        print_records((row(result) | {"name": result.file.name} for result in results), COLUMNS)
        click.echo()
        bases = Counter(result.supplement_on for result in results)
        for basis, meaning in supplements.MEANINGS.items():
            if bases[basis]:
                click.echo(f"In {bases[basis]} of {len(results)} jobs, the supplement is on {meaning}.")
        click.echo(
            f"{counts['compiled']} compiled, {counts['up to date']} up to date, {counts['failed']} failed. "
            f"Wrote {click.format_filename(summary)}"
        )
    if counts["failed"]:
        click.get_current_context().exit(1)
