"""The finite-horizon problem and its relaxations: the paper's (6), (8) with (9), and (13)."""

from __future__ import annotations

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from lookup.tables import Array
from railmpc.online.shrinking.horizon import Bounds, Handling, Parametrisation
from tracks.fastest import fastest_run
from tracks.leg import Leg

EXACT = 1e-3  # s of terminal error that are left to the solver
ENERGY_UNIT = 30.0  # J/kg, about what a second is worth on a tight schedule
EXCESS_PRICE = 300.0  # s for each m/s above a cap: more than speed could ever gain
OVERLAP_PRICE = 1.0  # s for a sample of full traction against the full brake
IPOPT: dict[str, Any] = {"print_level": 0, "sb": "yes", "tol": 1e-5, "max_iter": 200, "min_refinement_steps": 0}
WARM: dict[str, Any] = {"warm_start_init_point": "yes", "mu_init": 1e-4, "max_iter": 60}

Iterate = dict[str, Array]  # variables and multipliers, as CasADi takes them


class Solution(NamedTuple):
    plan: Handling
    miss: float  # s between the predicted arrival and the schedule: the paper's γ
    iterate: Iterate


class Program:
    """Built once for a leg, and solved in any state. `weight` is in J/kg for each second of terminal error."""

    def __init__(self, leg: Leg, parametrisation: Parametrisation, relaxation: str, weight: float) -> None:
        self._parametrisation, self._relaxation, self._weight = parametrisation, relaxation, weight
        self._fastest = fastest_run(leg)
        self._last: dict[str, Iterate] = {}
        horizon = parametrisation.horizon
        miss, excess, prices = ca.SX.sym("miss"), ca.SX.sym("excess"), ca.SX.sym("prices", 2)
        problem = {
            "x": ca.vertcat(horizon.variables, miss, excess),
            "p": ca.vertcat(horizon.ground, prices),
            "f": prices[0] * horizon.energy
            + prices[1] * miss
            + EXCESS_PRICE * excess
            + OVERLAP_PRICE * horizon.overlap,
            "g": ca.vertcat(
                horizon.equations, horizon.speeds - excess, horizon.duration - miss, -horizon.duration - miss
            ),
        }
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        self._cold = ca.nlpsol("cold", "ipopt", problem, quiet | {"ipopt": IPOPT})
        self._warm = ca.nlpsol("warm", "ipopt", problem, quiet | {"ipopt": IPOPT | WARM})

    def solve(self, position: float, speed: float, time_to_go: float) -> Solution | None:
        """The plan from a state, or None if the solver finds none."""
        bounds, run = self._parametrisation.bounds(position, speed), self._fastest
        least = run.duration - np.interp(position, run.position, run.time)
        pace = least / max(time_to_go, least, 1e-9)
        guess = np.append(self._parametrisation.guess(np.array(run.position), np.array(run.speed) * pace), [0.0, 0.0])
        if self._relaxation == "nominal":
            found = self._minimise("energy", bounds, time_to_go, guess, (1 / ENERGY_UNIT, 0.0), EXACT)
        elif self._relaxation == "multi-objective":
            unit = max(self._weight, ENERGY_UNIT)
            found = self._minimise("both", bounds, time_to_go, guess, (1 / unit, self._weight / unit), np.inf)
        elif found := self._minimise("miss", bounds, time_to_go, guess, (0.0, 1.0), np.inf):
            nearest = found["x0"]
            found = self._minimise("energy", bounds, time_to_go, nearest, (1 / ENERGY_UNIT, 0.0), nearest[-2] + EXACT)
        if found is None:
            return None
        return Solution(self._parametrisation.plan(found["x0"][:-2], position), float(found["x0"][-2]), found)

    def _minimise(
        self, aim: str, bounds: Bounds, time_to_go: float, guess: Array, prices: tuple[float, float], most_miss: float
    ) -> Iterate | None:
        """Start from the last solution with the same aim, and failing that from `guess`."""
        unbounded = np.full(len(bounds.caps) + 2, -np.inf)
        given = {
            "p": np.append(bounds.ground, prices),
            "lbx": np.append(bounds.lower, [0.0, 0.0]),
            "ubx": np.append(bounds.upper, [most_miss, 0.0 if self._relaxation == "nominal" else np.inf]),
            "lbg": np.append(np.where(np.isinf(bounds.targets), -np.inf, bounds.targets), unbounded),
            "ubg": np.concatenate([bounds.targets, bounds.caps, [time_to_go, -time_to_go]]),
        }
        attempts: list[tuple[Any, Iterate]] = [(self._cold, {"x0": guess})]
        if last := self._last.get(aim):
            attempts.insert(0, (self._warm, last | {"lam_g0": np.where(np.isinf(given["ubg"]), 0.0, last["lam_g0"])}))
        for solver, start in attempts:
            found = solver(**given, **start)
            if solver.stats()["success"]:
                self._last[aim] = {f"{name}0": found[name].full().ravel() for name in ("x", "lam_x", "lam_g")}
                return self._last[aim]
        return None
