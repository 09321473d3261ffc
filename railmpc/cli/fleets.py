"""The `fleet` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc import supplements
from railmpc.cli import options, simulating
from railmpc.cli.options import DURATION, NUMBER, PATH, number
from railmpc.cli.printing import print_json, print_table
from railmpc.units import KWH
from tracks.errors import InputError
from tracks.readers.entries import located

if TYPE_CHECKING:
    from railmpc.fleet import FleetRun

TRAINS, HEADWAY = 3, 120.0
ROWS = {
    "traction_kwh": "Traction (kWh)",
    "auxiliary_kwh": "Auxiliary (kWh)",
    "regenerated_kwh": "Regenerated (kWh)",
    "reused_kwh": "  reused",
    "burnt_kwh": "  burnt",
    "substation_kwh": "From the substation (kWh)",
    "peak_power_kw": "Peak power (kW)",
    "earliest_s": "Earliest on the schedule (s)",
    "latest_s": "Latest on the schedule (s)",
}


@click.command()
@options.law_file
@click.option("--trains", type=click.IntRange(1, 1000), metavar="N", help=f"How many trains. Default: {TRAINS}.")
@number("--headway", "S", f"Seconds between their departures. Default: {HEADWAY:g}.")
@click.option(
    "--offset",
    "offsets",
    type=DURATION,
    multiple=True,
    metavar="S",
    help="Instead of those two, a train's departure. Repeat it for each train.",
)
@number("--dwell", "S", "Seconds at each stop. Default: 30.")
@click.option(
    "--delay",
    "holds",
    type=(int, int, DURATION),
    multiple=True,
    metavar="TRAIN LEG S",
    help="Hold a train for S seconds before a leg, both counted from 0. Repeat it for each delay.",
)
@options.supplement_options(
    "Trip times as a share on top of the all-out times. Default: the compiled times, or else 10%.", "all-out"
)
@click.option(
    "--coordination",
    type=click.Choice(["none", "supervisor", "dissension", "priced"]),
    default="priced",
    help="How the trains share braking energy. Default: priced.",
)
@click.option(
    "--controller",
    type=click.Choice(["explicit", "switched-distance", "switched-time"]),
    help="What drives each train. Default: the one that the coordination is made for.",
)
@number(
    "--ambition",
    "FACTOR",
    "A switched controller's aim, over the punctual speed. Default: 1.4 in distance, 1.25 in time.",
)
@click.option("--decline-on-time", is_flag=True, help="Let the supervisor hurry only trains that are late.")
@number("--influence", "PER_S", "The dissension law's strength. Default: 8/3.")
@number(
    "--braking-influence", "PER_S", "Its strength the other way, as trains that do not brake slow others. Default: 0."
)
@click.option(
    "--rates",
    "chains",
    type=(int, NUMBER, NUMBER),
    multiple=True,
    metavar="TRAIN OUT IN",
    help="A train's own rates out of braking and into it, a second, in the dissension law. Repeat it for each train. "
    "Default: 1 and 1.",
)
@simulating.train_options
@simulating.sensor_options
@click.option("--plot", type=PATH, metavar="OUT", help="Draw speeds, handles, weights and power: .png, .svg or .pdf.")
@options.table_output("Write the run, a row for each step.")
@options.as_json
def fleet(
    file: Path,
    trains: int | None,
    headway: float | None,
    offsets: tuple[float, ...],
    dwell: float | None,
    holds: tuple[tuple[int, int, float], ...],
    supplement: float | None,
    supplement_on: supplements.Basis,
    coordination: str,
    controller: str | None,
    ambition: float | None,
    decline_on_time: bool,
    influence: float | None,
    braking_influence: float | None,
    chains: tuple[tuple[int, float, float], ...],
    train_file: Path | None,
    figures: dict[str, float | str],
    encoding: str | None,
    plot: Path | None,
    csv: Path | None,
    as_json: bool,
    **sensors: Any,
) -> None:
    """Run trains that share braking energy on one substation."""
    from railmpc.fleet._simulation import CONTROLLERS, SUPPLEMENT, simulate_fleet

    if offsets and (trains is not None or headway is not None):
        raise InputError("--offset replaces --trains and --headway; give one or the other")
    if headway is not None and headway < 0:
        raise InputError(f"the headway is {headway:g} s; give 0 or more")
    supplements.check(supplement, supplement_on)
    if supplement is None:
        options.refuse(file, ["supplement_on"], "a supplement; add --supplement SHARE")
    delays: dict[tuple[int, int], float] = {}
    for train, leg, seconds in holds:
        if (train, leg) in delays:
            raise InputError(f"--delay is given twice for train {train} before leg {leg}; give it once")
        delays[train, leg] = seconds
    rates: dict[int, tuple[float, float]] = {}
    for train, leaving, entering in chains:
        if train in rates:
            raise InputError(f"--rates is given twice for train {train}; give it once")
        rates[train] = leaving, entering
    if coordination != "dissension":
        options.refuse(file, ["influence", "braking_influence", "chains"], "--coordination dissension")
    if coordination != "supervisor":
        options.refuse(file, ["decline_on_time"], "--coordination supervisor")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: not a picture's name; end it with .png, .svg or .pdf")
    if plot:
        options.check_output(plot, file, train_file)
    if csv:
        options.check_output(csv, file, train_file, plot)
    laws, controller = railmpc.load(file).legs, controller or CONTROLLERS[coordination]
    offsets = offsets or tuple(train * (HEADWAY if headway is None else headway) for train in range(trains or TRAINS))
    times = None
    if supplement is not None:
        times = [(1 + supplement) * supplements.base_time(law, supplement_on) for law in laws]
    elif all(law.trip_time is None for law in laws):
        supplement = SUPPLEMENT  # which the simulation takes by itself
    settings = options.given(offsets=offsets, dwell=dwell, trip_times=times, controller=controller, ambition=ambition)
    settings |= options.given(train=simulating.true_train(laws[0], train_file, figures, encoding), **sensors)
    settings["delays"] = delays
    scheme = options.given(influence=influence, braking_influence=braking_influence, decline_on_time=decline_on_time)
    # Uncoordinated, a train still has the weight that its own rates give it.
    apart: dict[str, Any] = {"coordination": coordination, "rates": rates, "influence": 0.0} if rates else {}
    with located(str(file)):
        run = simulate_fleet(laws, coordination=coordination, rates=rates, **scheme, **settings)
        alone = None if coordination == "none" else simulate_fleet(laws, **apart, **settings)
    if csv:
        run.save_csv(csv)
    if plot:
        from railmpc import plots

        plots.save(plots.fleet(run, uncoordinated=alone), plot)
    found, before = _figures(run), None if alone is None else _figures(alone)
    saving = None if before is None else before["substation_kwh"] - found["substation_kwh"]
    if as_json:
        setting: dict[str, Any] = {"controller": controller, "coordination": coordination, "offsets_s": offsets}
        setting["delays_s"] = [
            [delays.get((train, leg), 0.0) for leg in range(len(laws))] for train in range(len(offsets))
        ]
        setting["supplement_on"] = None if supplement is None else supplement_on
        print_json(setting | found | {"saving_kwh": saving, "uncoordinated": before})
        return
    columns = {coordination.capitalize(): found} if before else {}
    columns["Uncoordinated"] = before or found
    rows = [[title, *(f"{column[key]:z.1f}" for column in columns.values())] for key, title in ROWS.items()]
    print_table([[f"Trains: {len(offsets)}, controller {controller}", *columns], *rows], "<" + ">" * len(columns))
    if supplement is not None:
        click.echo(f"\n{supplements.sentence(supplement, supplement_on)}")
    if alone is not None and before is not None and saving is not None:
        share = f" ({abs(saving) / before['substation_kwh']:.1%})" if before["substation_kwh"] > 0 else ""
        moved = run.arrivals - alone.arrivals
        click.echo(
            f"\nCoordination {'saves' if saving >= 0 else 'COSTS'} {abs(saving):.1f} kWh{share} at the substation, "
            f"and moves arrivals by {moved.min():+z.1f} to {moved.max():+z.1f} s."
        )


def _figures(run: FleetRun) -> dict[str, Any]:

    late = run.arrivals - run.scheduled_arrivals
    energies = ("traction", "auxiliary", "regenerated", "reused", "burnt", "substation")
    return {f"{name}_kwh": getattr(run, f"{name}_energy") / KWH for name in energies} | {
        "peak_power_kw": run.peak_power / 1e3,
        "earliest_s": float(late.min()),
        "latest_s": float(late.max()),
        "overspeed_mps": run.overspeed,
        "departures_s": run.departures.tolist(),
        "arrivals_s": run.arrivals.tolist(),
        "scheduled_arrivals_s": run.scheduled_arrivals.tolist(),
        "stop_errors_m": run.stop_errors.tolist(),
    }
