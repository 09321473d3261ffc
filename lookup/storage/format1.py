"""Format 1, which has an ideal train, a response of 0.5 s, no orders, and no weak train to fall back on."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from lookup.storage.layout import DOCUMENTS, array_units, groups
from lookup.tables import Array

ORDERS = ("windows", "speeds", "restrictions")
SINCE_2 = {
    "vehicle/friction_curve": np.float32,
    **{f"weak/{name}": np.float32 for name in ("approach", "floor")},
    **{f"distance/{name}": np.float32 for name in ("heavy_time", "heavy_delay", "next_plans")},
    **{f"distance/rung_{name}": np.float32 for name in ("loads", "time", "speed")},
    **{f"distance/{name}": np.float64 for name in ("zones", "rung_position")},
    **{f"orders/{name}": np.float64 for name in ORDERS},
}


def dataset_names(method: str) -> list[str]:
    """Each array has a dataset of its own."""
    names = [f"{group}/{name}" for group, (_, kind) in groups(method).items() for name in array_units(kind)]
    return [*DOCUMENTS, *(name for name in names if name not in SINCE_2)]


def digest(datasets: Mapping[str, Array]) -> str:
    total = hashlib.sha256()
    for name in sorted(datasets):
        values = datasets[name]
        total.update(f"{name} {values.dtype.str} {len(values)}\n".encode())
        total.update(values.tobytes())
    return total.hexdigest()


def migrate(header: dict[str, Any], datasets: dict[str, Array]) -> None:
    datasets |= {name: np.zeros(0, kind) for name, kind in SINCE_2.items()}
    length = json.loads(datasets["source"].tobytes())["train"]["length"]
    datasets |= {"weak/approach": datasets["track/approach"], "weak/floor": datasets["track/floor"]}
    for leg in header["legs"]:
        leg["vehicle"]["length"], leg["response"] = length, {}
        leg["vehicle"]["friction_curve"] = _empty(0)
        leg["orders"] = dict.fromkeys(("position", "speed", "time_to_go"), 0.0)
        leg["orders"] |= {name: _empty(0, 3) for name in ORDERS}
        leg["weak"] = dict.fromkeys(("traction", "braking", "planned_braking"), 1.0)
        leg["weak"] |= {name: leg["track"][name] for name in ("approach", "floor")}
        if tables := leg.get("distance"):
            no_plans = _empty(*tables["energy_position"]["shape"], 0)
            tables |= {"response": 0.5, "idle": 0.0, "heavy_time": no_plans, "heavy_delay": no_plans}
            tables |= {"zones": _empty(0, 2), "rung_time": _empty(0, 0, 0), "rung_speed": _empty(0, 0, 0)}
            tables |= dict.fromkeys(("next_plans", "rung_loads", "rung_position"), _empty(0))
        for group, (_, kind) in groups(header["method"]).items():
            leg[group] |= {name: leg[group][name] | {"dataset": f"{group}/{name}"} for name in array_units(kind)}


def _empty(*shape: int) -> dict[str, Any]:
    return {"offset": 0, "shape": shape}
