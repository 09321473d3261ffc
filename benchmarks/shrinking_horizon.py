"""The figures of docs/shrinking-horizon.md: the paper's Tables 1 and 2, and its Monte Carlo, on the stand-in line."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from typing import Any

import numpy as np
from common import EXAMPLES, ideal_example

import railmpc
from railmpc.online.shrinking import ShrinkingHorizon

TRIP_TIME = 76.0  # s
SAMPLING = 5.0  # m
VARIANTS: dict[str, dict[str, Any]] = {
    "No parametrisation": {"parametrisation": "none"},
    "Blocks, L = 20": {"block_length": 20},
    "Blocks, L = 45": {"block_length": 45},
    "Adaptive blocks, L = 20": {"parametrisation": "adaptive-blocks", "block_length": 20},
    "Switching": {"parametrisation": "switching"},
}


def tables(law: railmpc.Law) -> None:
    all_out, explicit = railmpc.simulate(law, time_to_go=0.0), railmpc.simulate(law)
    print(f"All-out: {all_out.energy / 3.6e6:.2f} kWh, {all_out.arrival - all_out.time[0]:.1f} s")
    print(f"Explicit law: {explicit.energy / all_out.energy:.1%}, {explicit.arrival:.1f} s")
    for name, options in VARIANTS.items():
        for relaxation in ("two-step", "multi-objective"):
            controller = ShrinkingHorizon(law, sampling_distance=SAMPLING, **options | {"relaxation": relaxation})
            start = time.process_time()
            run = railmpc.simulate(law, controller=controller)
            each = (time.process_time() - start) / int(law.length / SAMPLING)
            print(
                f"{name}, {relaxation}: {run.energy / all_out.energy:.1%}, {run.arrival:.1f} s, "
                f"{each * 1e3:.0f} ms a sample, {np.mean(run.status == 'fallback'):.1%} fallback, "
                f"stop error {run.stop_error:.3f} m, overspeed {run.overspeed:.3f} m/s",
                flush=True,
            )


def varied(train: railmpc.Train, random: np.random.Generator) -> railmpc.Train:
    """The train with its mass, each resistance coefficient, traction and brake each off by up to 10 %."""
    mass, traction, brake, *davis = random.uniform(0.9, 1.1, 6)
    return replace(
        train,
        mass=train.mass * mass,
        davis=tuple(np.multiply(train.davis, davis).tolist()),
        traction=railmpc.Effort(force=train.traction.force * traction, power=train.traction.power * traction),
        friction_force=train.friction_force * brake,
    )


def monte_carlo(law: railmpc.Law, train: railmpc.Train, count: int) -> None:
    random = np.random.default_rng(0)
    trains = [train, *(varied(train, random) for _ in range(count))]
    for name in ("blocks", "switching", "explicit law"):
        options: dict[str, Any] = {"parametrisation": name, "relaxation": "multi-objective"}
        drivers = (None if name == "explicit law" else ShrinkingHorizon(law, **options) for _ in trains)
        rated, *runs = (railmpc.simulate(law, controller=d, train=t) for d, t in zip(drivers, trains, strict=True))
        energy, arrival = np.array([(run.energy / rated.energy, run.arrival / rated.arrival) for run in runs]).T - 1
        print(
            f"{name}, {count} trains: energy {energy.min():+.1%} to {energy.max():+.1%}, "
            f"arrival {arrival.min():+.1%} to {arrival.max():+.1%}, "
            f"stop error {max(abs(run.stop_error) for run in runs):.2f} m, "
            f"overspeed {max(run.overspeed for run in runs):.3f} m/s",
            flush=True,
        )


def regeneration() -> None:
    """The paper's train cannot regenerate, so this is another, with its regenerative brake as it is and halved."""
    route, train = railmpc.read_route(EXAMPLES / "valley.toml"), ideal_example("regional")
    for share in (1, 0.5):
        brake = railmpc.Effort(force=share * train.regeneration.force, power=share * train.regeneration.power)
        laws = railmpc.compile_route(route, replace(train, regeneration=brake), supplement=0.15).legs
        runs = [railmpc.simulate(law, controller=ShrinkingHorizon(law, parametrisation="switching")) for law in laws]
        print(
            f"valley, {share:.0%} regeneration: switching {sum(run.energy for run in runs) / 3.6e6:.2f} kWh, "
            f"explicit law {sum(railmpc.simulate(law).energy for law in laws) / 3.6e6:.2f} kWh, "
            f"within {max(abs(run.arrival - run.trip_time) for run in runs):.1f} s, "
            f"{max(np.mean(run.status == 'fallback') for run in runs):.1%} fallback",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trains", type=int, default=10, help="how many the Monte Carlo draws (default: 10)")
    count = parser.parse_args().trains
    train = railmpc.read_train(EXAMPLES / "amsterdam-metro.toml")
    route = railmpc.read_route(EXAMPLES / "amsterdam-line.toml")
    law = railmpc.compile_route(route, train, trip_times=[TRIP_TIME]).legs[0]
    tables(law)
    regeneration()
    if count > 0:
        monte_carlo(law, train, count)


if __name__ == "__main__":
    main()
