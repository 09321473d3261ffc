"""The commands that drive by a law: `eval` and `simulate`."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import railmpc
from railmpc.cli import options, simulating
from railmpc.cli.options import number
from railmpc.cli.printing import print_json, print_table
from railmpc.units import KWH
from tracks.readers.entries import located
from tracks.train import KMH


def start_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options that set a run's schedule and its first state."""
    for option in (
        number("--delay", "S", "Seconds late at the start. Default: 0."),
        number("--speed", "M_PER_S", "The speed to start at. Default: 0."),
        number("--position", "M", "Metres from the departure stop to start at. Default: 0."),
        number("--trip-time", "S", "Scheduled seconds from stop to stop. Default: the compiled ones."),
    ):
        command = option(command)
    return command


@click.command("eval")
@options.law_file
@number("--position", "M", "Metres from the departure stop, at the train's head.", required=True)
@number("--speed", "M_PER_S", "Metres a second.", required=True)
@number("--time-to-go", "S", "Seconds until the scheduled arrival; negative when overdue.", required=True)
@options.one_leg
@options.from_stop
@options.as_json
def evaluate(
    file: Path, position: float, speed: float, time_to_go: float, leg: int | None, origin: str | None, as_json: bool
) -> None:
    """Look up the command for one state."""
    from lookup.controller import stateless

    law = options.load_leg(file, leg, origin)
    delay = law.controller().step(position, speed, time_to_go).arrival_delay  # which allows for the response
    command = stateless(law).step(position, speed, time_to_go)._replace(arrival_delay=delay)
    energy = law.energy_to_go(position, speed, time_to_go) / KWH
    if as_json:
        answer = {"force_n": command.force, "mode": command.mode, "status": command.status}
        print_json(answer | {"arrival_delay_s": command.arrival_delay, "energy_to_go_kwh": energy})
        return
    rows = [
        ("Force", f"{command.force / 1e3:z.1f} kN"),
        ("Mode", command.mode),
        ("Status", command.status),
        ("Arrival delay", f"{command.arrival_delay:.1f} s"),
        ("Energy to go", f"{energy:z.2f} kWh" if math.isfinite(energy) else "unknown: outside the plan"),
    ]
    print_table(rows, "<<")


@click.command()
@options.law_file
@options.one_leg
@options.from_stop
@start_options
@number("--time-to-go", "S", "Seconds left at the start. Default: what a punctual run has left there.")
@simulating.train_options
@simulating.sensor_options
@options.table_output("Write the run, a row for each cycle.")
@options.as_json
def simulate(
    file: Path,
    leg: int | None,
    origin: str | None,
    train_file: Path | None,
    figures: dict[str, float | str],
    encoding: str | None,
    csv: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Drive a leg in closed loop on the nonlinear train."""

    if csv:
        options.check_output(csv, file, train_file)
    law = options.load_leg(file, leg, origin)
    train = simulating.true_train(law, train_file, figures, encoding)
    with located(str(file)):
        run = railmpc.simulate(law, train=train, **options.given(**settings))
    if csv:
        run.save_csv(csv)
    if as_json:
        print_json(
            {
                "energy_kwh": run.energy / KWH,
                "arrival_s": run.arrival,
                "stop_error_m": run.stop_error,
                "arrived": run.arrived,
                "trip_time_s": run.trip_time,
                "traction_kwh": run.traction_energy / KWH,
                "regenerated_kwh": run.regenerated_energy / KWH,
                "auxiliary_kwh": run.auxiliary_energy / KWH,
                "overspeed_mps": run.overspeed,
                "mode_changes": run.mode_changes,
            }
        )
        return
    ending = "Arrival" if run.arrived else "MISSED THE STOP"
    rows = [
        ("Leg", f"{law.origin} to {law.destination}, {law.length:.0f} m"),
        ("Energy", f"{run.energy / KWH:z.2f} kWh ({run.energy / 1e6:z.1f} MJ)"),
        ("  traction", f"{run.traction_energy / KWH:.2f} kWh"),
        ("  regenerated", f"{-run.regenerated_energy / KWH:z.2f} kWh"),
        ("  auxiliary", f"{run.auxiliary_energy / KWH:.2f} kWh"),
        (ending, f"{run.arrival:.1f} s ({run.arrival - run.trip_time:+z.1f} s on the schedule)"),
        ("Stop error", f"{run.stop_error:+z.2f} m"),
        ("Top speed", f"{run.speed.max() / KMH:.1f} km/h"),
        ("Overspeed", f"{run.overspeed / KMH:.1f} km/h"),
        ("Mode changes", str(run.mode_changes)),
    ]
    print_table(rows, "<<")
