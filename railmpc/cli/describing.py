"""What was read from a route's file and a train's, as records and as tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import groupby
from typing import Any

import click

from railmpc.cli.printing import print_records, print_table
from railmpc.names import one_line
from tracks.losses import Losses
from tracks.operations import route_edges
from tracks.route import Route, Section
from tracks.train import KMH, Train

_Columns = dict[str, tuple[str, str]]
_SPAN = {"from_m": ("From (m)", "z.10g"), "to_m": ("To (m)", "z.10g")}
_TABLES: dict[str, _Columns] = {
    "stops": {"name": ("Stop", ""), "at_m": ("At (m)", "z.10g"), "height_m": ("Height (m)", "z.1f")},
    "limits": _SPAN | {"speed_kmh": ("Limit (km/h)", ".5g")},
    "gradients": _SPAN | {"slope_permille": ("Gradient (‰, + uphill)", "z.5g")},
    "curves": _SPAN | {"radius_m": ("Curve radius (m)", ".6g")},
    "tunnels": _SPAN | {"length_m": ("Tunnel length (m)", ".10g")},
    "cross_sections": _SPAN | {"cross_section_m2": ("Tunnel cross section (m²)", ".6g")},
    "neutral_sections": _SPAN | {"length_m": ("Neutral length (m)", ".10g")},
    "jumps": {"from_m": ("Mileage jumps from (m)", "z.10g"), "to_m": _SPAN["to_m"]},
}
_FIGURES = {
    "mass_t": ("Mass", "t"),
    "rotating_mass_factor": ("Rotating mass factor", ""),
    "adhesion_mass_t": ("Adhesion mass", "t"),
    "length_m": ("Length", "m"),
    "max_speed_kmh": ("Top speed", "km/h"),
    "max_acceleration_mps2": ("Acceleration limit", "m/s²"),
    "max_deceleration_mps2": ("Deceleration limit", "m/s²"),
    "friction_force_kn": ("Friction brake limit", "kN"),
    "traction_efficiency": ("Traction efficiency", ""),
    "regeneration_efficiency": ("Regeneration efficiency", ""),
    "auxiliary_power_kw": ("Auxiliary power", "kW"),
    "dead_time_s": ("Dead time", "s"),
    "lag_s": ("Lag", "s"),
    "max_jerk_mps3": ("Jerk limit", "m/s³"),
}
_FORCES = {
    "speed_kmh": ("Speed (km/h)", ".5g"),
    "traction_kn": ("Traction (kN)", ".1f"),
    "regeneration_kn": ("Regeneration (kN)", ".1f"),
    "friction_kn": ("Friction (kN)", ".1f"),
    "resistance_kn": ("Resistance (kN)", ".2f"),
}
_TUNNELS = {"cross_section_m2": ("Tunnel cross section (m²)", ".6g"), "r2_n_per_mps2": ("Drag (N/(m/s)²)", ".5g")}
_NAMED_STOPS = 8
_DRIVES = ("traction", "regeneration")


def describe_route(route: Route) -> dict[str, Any]:
    """Each layer of the track in running order, in the line's own mileage."""
    from railmpc.ground import heights

    edges = route_edges(route)
    mileages = [route.mileage(edge) for edge in edges]

    def layer(key: str, value: Callable[[Section], float], *, zeros: bool = False) -> list[dict[str, float]]:
        rows, start = [], 0
        for held, group in groupby(route.sections, value):
            end = start + len(list(group))
            if held or zeros:
                rows.append({"from_m": mileages[start], "to_m": mileages[end], key: round(held, 9)})
            start = end
        return rows

    levels = heights(route, [stop.position for stop in route.stops]).tolist()
    neutral = layer("length_m", lambda section: section.neutral)
    runs = [
        list(run)
        for dead, run in groupby(zip(route.sections, edges[1:], strict=True), lambda pair: pair[0].neutral)
        if dead
    ]
    jumps = [(route.mileage(at), added) for at, added in route.jumps if at >= edges[0]]
    return {
        "name": route.name,
        "length_m": route.stops[-1].position - route.stops[0].position,
        "descending": route.descending,
        "stops": [
            {"name": stop.name, "at_m": route.mileage(stop.position), "height_m": height}
            for stop, height in zip(route.stops, levels, strict=True)
        ],
        "limits": layer("speed_kmh", lambda section: section.limit / KMH),
        "gradients": layer("slope_permille", lambda section: 1e3 * section.gradient, zeros=True),
        "curves": layer("radius_m", lambda section: section.curvature and 1 / section.curvature),
        "tunnels": layer("length_m", lambda section: section.tunnel_length),
        "cross_sections": layer("cross_section_m2", lambda section: section.tunnel_length and section.tunnel_area),
        "neutral_sections": [
            row | {"length_m": run[-1][1] - run[0][0].start} for row, run in zip(neutral, runs, strict=True)
        ],
        "jumps": [{"from_m": ahead - added, "to_m": ahead} for ahead, added in jumps],
    }


def route_summary(route: Route) -> str:
    """Enough to show a misread file: the length, the stops, the limits and the steepest gradient."""
    first, last = route.stops[0].position, route.stops[-1].position
    run = [
        at for at, end in zip(route.sections, route_edges(route)[1:], strict=True) if end > first and at.start < last
    ]
    names = [one_line(stop.name) for stop in route.stops]
    shown = names if len(names) <= _NAMED_STOPS else [*names[: _NAMED_STOPS - 2], "…", names[-1]]
    limits = sorted({f"{extreme(at.limit for at in run) / KMH:.4g}" for extreme in (min, max)}, key=float)
    up, down = max(at.gradient for at in run), -min(at.gradient for at in run)
    slopes = " and ".join(f"{1e3 * slope:.3g} ‰ {way}" for slope, way in ((up, "up"), (down, "down")) if slope > 0)
    facts = [
        f"{'Limits' if limits[1:] else 'Limit'} {' to '.join(limits)} km/h",
        f"steepest {slopes}" if slopes else "level",
    ]
    if curvature := max(at.curvature for at in run):
        facts.append(f"tightest curve {1 / curvature:.0f} m")
    ends = f"km {route.mileage(first) / 1e3:z.6g} to {route.mileage(last) / 1e3:z.6g}"
    return (
        f"Read {(last - first) / 1e3:.6g} km ({ends}) with {len(names)} stops: {', '.join(shown)}.\n{'; '.join(facts)}."
    )


def describe_train(train: Train) -> dict[str, Any]:
    def kilonewtons(effort: Callable[[float], float], speed: float) -> float:
        return effort(speed) / 1e3 if speed or effort(0.0) < 1e3 * train.mass else math.inf  # power alone, at rest

    top = round(train.max_speed / KMH, 9)
    return {
        "name": train.name,
        "mass_t": train.mass / 1e3,
        "rotating_mass_factor": train.rotating_mass_factor,
        "adhesion_mass_t": train.adhesion_mass and train.adhesion_mass / 1e3,
        "length_m": train.length,
        "max_speed_kmh": top,
        "max_acceleration_mps2": train.max_acceleration,
        "max_deceleration_mps2": train.max_deceleration,
        "friction_force_kn": max(map(train.friction_limit, (0.0, *dict(train.friction_curve)))) / 1e3,
        "traction_efficiency": train.traction_efficiency,
        "regeneration_efficiency": train.regeneration_efficiency,
        "auxiliary_power_kw": train.auxiliary_power / 1e3,
        "dead_time_s": train.dead_time,
        "lag_s": train.lag,
        "max_jerk_mps3": train.max_jerk,
        "mass_model": train.mass_model,
        "curve_constant_nm_per_kg": train.curve_constant,
        "tunnel_resistance": [dict(zip(_TUNNELS, row, strict=True)) for row in train.tunnel_resistance],
        "traction_losses": _describe_losses(train.traction_losses),
        "regeneration_losses": _describe_losses(train.regeneration_losses),
        "forces": [
            {
                "speed_kmh": kmh,
                "traction_kn": kilonewtons(train.traction_limit, kmh * KMH),
                "regeneration_kn": kilonewtons(train.regeneration, kmh * KMH),
                "friction_kn": train.friction_limit(kmh * KMH) / 1e3,
                "resistance_kn": train.resistance(kmh * KMH) / 1e3,
            }
            for kmh in (*range(0, math.ceil(top), 20 if top <= 200 else 40), top)
        ],
        "assumptions": train.assumptions,
    }


def _describe_losses(losses: Losses | None) -> dict[str, Any] | None:
    """With the keys of a train's TOML."""
    if losses is None:
        return None
    columns = zip(losses.speeds, zip(*losses.watts, strict=True), strict=True)
    return {
        "load_percent": [round(100 * load, 9) for load in losses.loads],
        "rows": [{"speed_kmh": round(v / KMH, 9), "loss_kw": [w / 1e3 for w in watts]} for v, watts in columns],
    }


def print_route(route: dict[str, Any]) -> None:
    way = "falling" if route["descending"] else "rising"
    print_table([("Route", route["name"]), ("Length", f"{route['length_m']:.10g} m, with the mileage {way}")], "<<")
    for key, columns in _TABLES.items():
        if route[key]:
            click.echo()
            print_records(route[key], columns)


def print_train(train: dict[str, Any]) -> None:
    rows = [("Train", train["name"])]
    means = {f"{drive}_efficiency" for drive in _DRIVES if train[f"{drive}_losses"]}
    for key, (title, unit) in _FIGURES.items():
        unit = "(the mean of its table)" if key in means else unit
        rows.append((title, "none" if train[key] in (None, math.inf) else f"{train[key]:.6g} {unit}"))
    constant = train["curve_constant_nm_per_kg"]
    rows.append(("Mass model", train["mass_model"]))
    rows.append(("Curve resistance", "Roeckl's formula" if constant is None else f"{constant:.6g}/r N/kg"))
    print_table([*rows, *(("Assumed", text) for text in train["assumptions"])], "<<")
    click.echo()
    varies = len({row["friction_kn"] for row in train["forces"]}) > 1
    print_records(train["forces"], {key: column for key, column in _FORCES.items() if varies or key != "friction_kn"})
    if train["tunnel_resistance"]:
        click.echo()
        print_records(train["tunnel_resistance"], _TUNNELS)
    for drive in _DRIVES:
        if losses := train[f"{drive}_losses"]:
            click.echo(f"\n{drive.capitalize()} losses (kW), by load")
            head = ("Speed (km/h)", *(f"{load:g} %" for load in losses["load_percent"]))
            body = [(f"{row['speed_kmh']:.5g}", *(f"{kw:.1f}" for kw in row["loss_kw"])) for row in losses["rows"]]
            print_table([head, *body], ">" * len(head))
