"""The `timetable` command."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import click

import railmpc
from railmpc import supplements
from railmpc.cli import options
from railmpc.cli.options import DURATION, PATH, number
from railmpc.cli.printing import print_json, print_records
from railmpc.ranges import check_range
from railmpc.units import KWH
from tracks.readers.entries import located

COLUMNS = {
    "leg": ("Leg", ""),
    "origin": ("From", ""),
    "destination": ("To", ""),
    "all_out_time_s": ("All-out (s)", ".1f"),
    "min_time_s": ("Minimum (s)", ".1f"),
    "trip_time_s": ("Trip (s)", ".1f"),
    "supplement": ("Supplement", "z.1%"),
    "energy_kwh": ("Energy (kWh)", "z.2f"),
    "marginal_saving_kwh_per_s": ("1 s saves (kWh)", "z.3f"),
}


def _bound(name: str, text: str) -> Any:
    return click.option(name, type=(str, DURATION), multiple=True, metavar="LEG S", help=f"{text} May be repeated.")


@click.command()
@options.law_file
@number("--total-time", "S", "Seconds or m:ss of running, without the dwells. Default: the compiled trip times' sum.")
@options.supplement_options("Instead of a total, a share on top of the all-out time: 10% or 0.1.", "all-out")
@_bound("--at-least", "The least seconds for a leg, by its number or the stop that it leaves.")
@_bound("--at-most", "The most seconds for a leg, by its number or the stop that it leaves.")
@options.table_output("Write the timetable, a row for each leg.")
@click.option("--journey", type=PATH, metavar="OUT", help="Write it as a journey, in CSV or xlsx, for `compile`.")
@number("--dwell", "S", "That journey's dwell at each stop on the way. Default: 0.")
@options.as_json
def timetable(
    file: Path,
    total_time: float | None,
    supplement: float | None,
    supplement_on: supplements.Basis,
    at_least: tuple[tuple[str, float], ...],
    at_most: tuple[tuple[str, float], ...],
    csv: Path | None,
    journey: Path | None,
    dwell: float | None,
    as_json: bool,
) -> None:
    """Share a running time among the legs for the least energy."""
    from lookup.atomic import write_atomically
    from railmpc.journeys.schedule import timetabled
    from railmpc.simulation import DAY
    from railmpc.spreadsheet import write_table

    if csv:
        options.check_output(csv, file)
    if journey:
        options.check_output(journey, file, csv)
        check_range("dwell", dwell or 0.0, 0, DAY, "s")
    else:
        options.refuse(file, ("dwell",), "a journey; add --journey OUT")
    laws = railmpc.load(file).legs

    def numbered(bounds: tuple[tuple[str, float], ...]) -> list[tuple[int, float]]:
        return [
            (int(leg) if re.fullmatch(r"-?[0-9]{1,9}", leg) else options.leg_from(laws, leg), s) for leg, s in bounds
        ]

    with located(str(file)):
        # Sorted so that the tightest of a leg's repeated bounds holds.
        least, most = dict(sorted(numbered(at_least))), dict(sorted(numbered(at_most), reverse=True))
        table = railmpc.timetable(
            laws,
            total_time=total_time,
            supplement=supplement,
            supplement_on=supplement_on,
            at_least=least,
            at_most=most,
        )
        if journey:
            from tracks.readers.journey_writer import write_journey

            seconds = [leg.trip_time for leg in table.legs]
            write_journey(timetabled(laws, seconds, dwell or 0.0), journey, write_atomically)
    base = [supplements.base_time(law, supplement_on) for law in laws]
    legs = [
        {
            "leg": index,
            "origin": law.origin,
            "destination": law.destination,
            "all_out_time_s": law.min_time,
            "trip_time_s": leg.trip_time,
            "supplement": leg.supplement,
            "energy_kwh": leg.energy / KWH,
            "marginal_saving_kwh_per_s": leg.marginal_saving / KWH,
            "even_trip_time_s": leg.even_trip_time,
            "even_energy_kwh": leg.even_energy / KWH,
            **({"min_time_s": base[index]} if supplement_on == "minimum" else {}),
        }
        for index, (law, leg) in enumerate(zip(laws, table.legs, strict=True))
    ]
    if csv:
        write_table(csv, legs[0], (leg.values() for leg in legs))
    energy, even, saving = table.energy / KWH, table.even_energy / KWH, table.saving / KWH
    if as_json:
        energies = {"energy_kwh": energy, "even_energy_kwh": even, "saving_kwh": saving}
        print_json({"total_time_s": table.total_time, **energies, "supplement_on": supplement_on, "legs": legs})
        return
    overall = table.total_time / sum(base) - 1
    times = {"all_out_time_s": sum(law.min_time for law in laws), "min_time_s": sum(base)}
    times |= {"trip_time_s": table.total_time, "supplement": overall}
    columns = {key: column for key, column in COLUMNS.items() if key in legs[0]}
    print_records([*legs, dict.fromkeys(COLUMNS, "") | {"leg": "All", "energy_kwh": energy} | times], columns)
    share = f" ({saving / even:.1%})" if even > 0 else ""
    bounded = " within the bounds" if least or most else ""
    click.echo(f"\nSupplements are on {supplements.MEANINGS[supplement_on]}.")
    click.echo(f"Saves {saving:.2f} kWh{share} over an even supplement{bounded}, which takes {even:z.2f} kWh.")
