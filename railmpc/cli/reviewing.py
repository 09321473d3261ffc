"""The `review` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import railmpc
from railmpc.cli import options
from railmpc.cli.options import PATH
from railmpc.cli.printing import print_json, print_table
from railmpc.units import KWH

if TYPE_CHECKING:
    from railmpc.reviewing.reviews import LegReview


@click.command()
@options.law_file
@click.argument("recording", type=PATH, metavar="RECORDING")
@options.every_leg
@options.from_stop
@options.encoding
@options.columns
@click.option("--plot", type=PATH, metavar="OUT", help="Draw both runs, as PNG, SVG or PDF.")
@options.as_json
def review(
    file: Path,
    recording: Path,
    leg: int | None,
    origin: str | None,
    encoding: str | None,
    columns: dict[str, str],
    plot: Path | None,
    as_json: bool,
) -> None:
    """Set a recorded run beside the optimum for its trip time.

    RECORDING is a table of time with speed, position or both, or a GPX track. Each leg that it holds is found and
    reviewed.
    """

    if plot:
        from railmpc import plots
        from railmpc.plots._canvas import picture_kind

        picture_kind(plot)
        options.check_output(plot, file, recording)
    if leg is not None or origin is not None:
        (leg,) = options.load_legs(file, leg, origin)
    compiled = railmpc.load(file)
    found = railmpc.review(compiled, recording, leg=leg, encoding=encoding, columns=columns)
    if plot:
        plots.save(plots.review(found), plot)
    legs = [{"leg": compiled.legs.index(part.law)} | _record(part) for part in found.legs]
    energy, optimal = found.energy / KWH, found.optimal_energy / KWH
    if as_json:
        sums = {"energy_kwh": energy, "optimal_energy_kwh": optimal, "excess_kwh": energy - optimal}
        print_json(sums | {"trip_time_s": found.trip_time, "legs": legs})
        return
    for place, record in enumerate(legs):
        click.echo("\n" if place else "", nl=False)
        _print_leg(record)
    if len(legs) > 1:
        click.echo(f"\nAll {len(legs)} legs: {energy:z.2f} kWh, and the optimum {optimal:z.2f}. ", nl=False)
        click.echo(f"Excess: {_excess(energy, optimal)}")


def _record(leg: LegReview) -> dict[str, Any]:

    return {
        "origin": leg.law.origin,
        "destination": leg.law.destination,
        "length_m": leg.law.length,
        "recorded_length_m": leg.recorded_length,
        "departure_s": leg.departure,
        "trip_time_s": leg.trip_time,
        "energy_kwh": leg.recorded.energy / KWH,
        "traction_kwh": leg.recorded.traction_energy / KWH,
        "regenerated_kwh": leg.recorded.regenerated_energy / KWH,
        "auxiliary_kwh": leg.recorded.auxiliary_energy / KWH,
        "optimal_energy_kwh": leg.optimal.energy / KWH,
        "price_kwh_per_s": leg.price / KWH,
        "stretches": [
            {
                "from_m": stretch.start_mileage,
                "to_m": stretch.end_mileage,
                "extra_energy_kwh": stretch.extra_energy / KWH,
                "extra_time_s": stretch.extra_time,
                "excess_kwh": stretch.excess / KWH,
                "cause": stretch.cause,
            }
            for stretch in leg.stretches
        ],
    }


def _excess(energy: float, optimal: float) -> str:
    """With its share only where that means something: downhill, the net energy may be nothing."""
    share = f" ({100 * (1 - optimal / energy):z.0f} % of the recorded energy)" if min(energy, optimal) > 0 else ""
    return f"{energy - optimal:z.2f} kWh{share}"


def _print_leg(leg: dict[str, Any]) -> None:
    parts = "traction {traction_kwh:.2f}, regenerated {regenerated_kwh:.2f}, auxiliary {auxiliary_kwh:.2f}"
    summary = [
        (f"Leg {leg['leg']}", "{origin} to {destination}, {length_m:.0f} m in {trip_time_s:.1f} s".format_map(leg)),
        ("Recorded", f"{leg['energy_kwh']:z.2f} kWh ({parts.format_map(leg)})"),
        ("Optimum", "{optimal_energy_kwh:z.2f} kWh; a second more would save {price_kwh_per_s:z.3f}".format_map(leg)),
        ("Excess", _excess(leg["energy_kwh"], leg["optimal_energy_kwh"])),
    ]
    print_table(summary, "<<")
    click.echo()
    rows = [
        (
            *(f"{stretch[end] / 1e3:z.3f}" for end in ("from_m", "to_m")),
            f"{stretch['extra_energy_kwh']:+z.2f}",
            f"{stretch['extra_time_s']:+z.1f}",
            f"{stretch['excess_kwh']:+z.2f}",
            stretch["cause"],
        )
        for stretch in leg["stretches"]
    ]
    print_table([("From km", "To km", "Energy kWh", "Time s", "Excess kWh", "Cause"), *rows], ">>>>><")
