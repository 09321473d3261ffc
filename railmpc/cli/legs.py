"""The table of a law file's legs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from railmpc.cli.printing import print_records
from railmpc.units import KWH

if TYPE_CHECKING:
    from lookup.law import Law

SUPPLEMENTS = (0.05, 0.1, 0.2)  # at which a leg's energy curve is quoted


def describe_leg(place: int, law: Law) -> dict[str, Any]:
    from lookup.law import data_of

    return {
        "leg": place,
        "route_leg": law.index,
        "origin": law.origin,
        "destination": law.destination,
        "length_m": law.length,
        "all_out_time_s": _all_out(law),
        "response_loss_s": data_of(law).response.loss,
        "trip_time_s": law.trip_time,
        "planned_energy_kwh": None if law.trip_time is None else _energy(law, law.trip_time),
        "energy_curve": _energy_curve(law),
        "stages": law.stages,
    }


def print_legs(legs: list[dict[str, Any]]) -> None:
    columns = {
        "leg": ("Leg", ""),
        "origin": ("From", ""),
        "destination": ("To", ""),
        "length_m": ("Length (m)", ".0f"),
        "all_out_time_s": ("All-out (s)", ".1f"),
        "trip_time_s": ("Trip (s)", ".1f"),
        "planned_energy_kwh": ("Planned (kWh)", ".2f"),
        "stages": ("Stages", ""),
    }
    if all(leg["trip_time_s"] is None for leg in legs):
        del columns["trip_time_s"], columns["planned_energy_kwh"]
        columns |= {str(share): (f"kWh at +{share:.0%}", "z.2f") for share in SUPPLEMENTS}
        legs = [leg | {str(point["supplement"]): point["energy_kwh"] for point in leg["energy_curve"]} for leg in legs]
    print_records(legs, columns)


def _energy_curve(law: Law) -> list[dict[str, float]]:
    times = {share: (1 + share) * _all_out(law) for share in SUPPLEMENTS if law.method == "distance"}
    return [{"supplement": share, "trip_time_s": t, "energy_kwh": _energy(law, t)} for share, t in times.items()]


def _energy(law: Law, trip_time: float) -> float:
    return law.energy_to_go(0.0, _entry_speed(law), trip_time) / KWH


def _entry_speed(law: Law) -> float:
    """A journey may start on the move."""
    from lookup.law import data_of

    orders = data_of(law).orders
    return 0.0 if orders.position else orders.speed


def _all_out(law: Law) -> float:
    speed = _entry_speed(law)
    return law.controller().step(0.0, speed, 0.0).arrival_delay if speed else law.min_time
