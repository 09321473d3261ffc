"""The `compare` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc.cli import options, simulating
from railmpc.cli.options import PATH, number
from railmpc.cli.printing import print_json, print_records
from railmpc.units import KWH
from tracks.readers.entries import located

if TYPE_CHECKING:
    from railmpc.simulation import Run

MEASURES = {
    "energy_kwh": ("Energy (kWh)", "z.2f"),
    "late_s": ("Late (s)", "+z.1f"),
    "stop_error_m": ("Stop error (m)", "+z.2f"),
    "overspeed_kmh": ("Overspeed (km/h)", "z.1f"),
    "mode_changes": ("Mode changes", "d"),
}
STEPS = {"mean_step_ms": ("Step (ms)", ".3f"), "slowest_step_ms": ("Slowest (ms)", ".2f")}


@click.command()
@options.law_file
@options.one_leg
@options.from_stop
@number("--trip-time", "S", "Scheduled seconds from stop to stop. Default: the compiled ones.")
@click.option(
    "--controller",
    "controllers",
    multiple=True,
    metavar="NAME",
    help="all-out, explicit, advice, switched-distance, switched-time or shrinking, the last with "
    ":none|blocks|adaptive-blocks|switching and :nominal|two-step|multi-objective. May be repeated. "
    "Default: all but shrinking.",
)
@number(
    "--ambition",
    "FACTOR",
    "A switched controller's aim, over the punctual speed. Default: 1.4 in distance, 1.25 in time.",
)
@click.option("--trials", type=int, metavar="N", help="Runs of a Monte Carlo. Default: none.")
@number("--spread", "SHARE", "By which the trials' trains may be off in each parameter. Default: 0.1.")
@number("--disturbance", "SHARE", "Of the starting traction, added at random to the trials' force. Default: 0.02.")
@simulating.train_options
@simulating.sensor_options
@click.option("--plot", type=PATH, metavar="OUT", help="Write a PNG, SVG or PDF.")
@options.table_output("Write a row for each run, the trials too.")
@options.as_json
def compare(
    file: Path,
    leg: int | None,
    origin: str | None,
    controllers: tuple[str, ...],
    train_file: Path | None,
    figures: dict[str, float | str],
    encoding: str | None,
    plot: Path | None,
    csv: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Set controllers side by side on one leg."""
    from railmpc.spreadsheet import write_table

    for output in filter(None, (plot, csv)):
        options.check_output(output, file, train_file)
    law = options.load_leg(file, leg, origin)
    train = simulating.true_train(law, train_file, figures, encoding)
    with located(str(file)):
        settings = options.given(controllers=controllers or None, train=train, **settings)
        compared = railmpc.compare(law, **settings)
    rows: list[dict[str, Any]] = [
        {"name": contender.name, **_measured(contender.run)}
        | {"mean_step_ms": 1e3 * contender.mean_step, "slowest_step_ms": 1e3 * contender.slowest_step}
        | {"trials": [_measured(run) for run in contender.trials]}
        for contender in compared.contenders
    ]
    if csv:
        runs = ((row["name"], n, run) for row in rows for n, run in enumerate([row, *row["trials"]]))
        write_table(csv, ["name", "trial", *MEASURES], ([name, n, *map(run.get, MEASURES)] for name, n, run in runs))
    if plot:
        from railmpc import plots

        plots.save(plots.comparison(law, compared), plot)
    if as_json:
        print_json({"trip_time_s": compared.trip_time, "controllers": rows})
        return
    name = {"name": ("Controller", "")}
    print_records(rows, name | MEASURES | STEPS)
    if rows[0]["trials"]:
        click.echo(f"\nOver {len(rows[0]['trials'])} trials:")
        print_records([{"name": row["name"], **_ranges(row["trials"])} for row in rows], name | MEASURES)


def _measured(run: Run) -> dict[str, float]:
    from tracks.train import KMH

    values = (run.energy / KWH, run.arrival - run.trip_time, run.stop_error, run.overspeed / KMH, run.mode_changes)
    return dict(zip(MEASURES, values, strict=True))


def _ranges(trials: list[dict[str, float]]) -> dict[str, str]:
    return {
        key: " to ".join(format(extreme(trial[key] for trial in trials), form) for extreme in (min, max))
        for key, (_, form) in MEASURES.items()
    }
