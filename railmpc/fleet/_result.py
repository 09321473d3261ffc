"""What a fleet did, and the substation's accounts."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from lookup.tables import Array
from railmpc.spreadsheet import write_table
from railmpc.units import KWH


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FleetRun:
    """A fleet's run, in SI. The line has no losses, and the substation takes nothing back.

    Attributes:
        time: Each step's start.
        position, speed: A row for each step and a column for each train. Position counts from the first stop.
        handle: Likewise, from -1 (full braking) to 1 (full traction).
        weight: Likewise, the controller's γ; NaN if it has none.
        traction_power, auxiliary_power, regenerated_power: Likewise, the mean watts over the step, all positive.
        departures, arrivals, scheduled_arrivals, stop_errors: A row for each train and a column for each leg.
        overspeed: The most that any train exceeded a limit by.
    """

    cycle: float
    time: Array
    position: Array
    speed: Array
    handle: Array
    weight: Array
    traction_power: Array
    auxiliary_power: Array
    regenerated_power: Array
    departures: Array
    arrivals: Array
    scheduled_arrivals: Array
    stop_errors: Array
    overspeed: float

    def __repr__(self) -> str:
        return f"<FleetRun of {len(self.arrivals)} trains, {self.substation_energy / KWH:.2f} kWh from the substation>"

    @property
    def _demand(self) -> Array:
        return (self.traction_power + self.auxiliary_power).sum(axis=1)

    @property
    def reused_power(self) -> Array:
        """Regenerated watts that traction or auxiliaries take in the same step, the braking train's own included."""
        return np.minimum(self._demand, self.regenerated_power.sum(axis=1))

    @property
    def burnt_power(self) -> Array:
        """Regenerated watts that nothing takes."""
        return self.regenerated_power.sum(axis=1) - self.reused_power

    @property
    def substation_power(self) -> Array:
        return self._demand - self.reused_power

    @property
    def peak_power(self) -> float:
        """The substation's highest draw over a step."""
        return float(self.substation_power.max())

    @property
    def traction_energy(self) -> float:
        return self._energy(self.traction_power)

    @property
    def auxiliary_energy(self) -> float:
        return self._energy(self.auxiliary_power)

    @property
    def regenerated_energy(self) -> float:
        return self._energy(self.regenerated_power)

    @property
    def reused_energy(self) -> float:
        return self._energy(self.reused_power)

    @property
    def burnt_energy(self) -> float:
        return self._energy(self.burnt_power)

    @property
    def substation_energy(self) -> float:
        return self._energy(self.substation_power)

    def _energy(self, power: Array) -> float:
        return float(power.sum() * self.cycle)

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each step as CSV, or as a workbook if the name ends in .xlsx, with units in the header.

        An existing file is replaced only by a whole one.
        """
        columns = {
            "time_s": self.time,
            "substation_kw": self.substation_power / 1e3,
            "reused_kw": self.reused_power / 1e3,
            "burnt_kw": self.burnt_power / 1e3,
        }
        each = {
            "position_m": self.position,
            "speed_mps": self.speed,
            "handle": self.handle,
            "weight": self.weight,
            "traction_kw": self.traction_power / 1e3,
            "auxiliary_kw": self.auxiliary_power / 1e3,
            "regenerated_kw": self.regenerated_power / 1e3,
        }
        for train in range(len(self.arrivals)):
            columns |= {f"train{train}_{name}": values[:, train] for name, values in each.items()}
        table = np.column_stack(list(columns.values())).round(4)
        write_table(path, columns, (np.where(np.isnan(row), np.array(None), row).tolist() for row in table))
