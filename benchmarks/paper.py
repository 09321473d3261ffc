"""Energies on Novak and Vašak's hill with both crossing models: planned, and driven on the nonlinear train."""

from __future__ import annotations

from itertools import product

from common import paper_law

from railmpc.simulation import simulate


def main() -> None:
    print("crossing    trip s  law MJ  driven MJ  late s  stop error m")
    for crossing, trip_time in product(("conserving", "averaged"), (300.0, 600.0)):
        law = paper_law(trip_time, crossing=crossing)
        run = simulate(law)
        print(
            f"{crossing:10} {trip_time:7.0f} {law.energy_to_go(0, 0, trip_time) / 1e6:7.1f} {run.energy / 1e6:10.1f}"
            f" {run.arrival - trip_time:7.1f} {run.stop_error:13.2f}"
        )


if __name__ == "__main__":
    main()
