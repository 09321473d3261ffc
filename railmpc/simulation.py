"""A controller in closed loop with the nonlinear train."""

from __future__ import annotations

import math
import os
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Protocol

import numpy as np

from lookup.commands import Command, Mode, Status
from lookup.controller import Controller
from lookup.law import Law, data_of
from lookup.settings import DOCKING, ON_THE_MARK
from lookup.tables import Array
from railmpc.compiler import MAX_TRIP_TIME
from railmpc.plant import Plant
from railmpc.ranges import check_range
from railmpc.sensors import BALISE_SPACING, Measure, Sensors
from railmpc.source import leg_of
from railmpc.units import KWH
from tracks.errors import InputError
from tracks.fastest import falls_short, fastest_run
from tracks.train import Train

DAY = 86400.0  # s: the longest delay or dwell, and the longest run that keeps a row for every cycle
SPARSE = 1.0  # s between the rows of a longer run,
STRIDE = 60.0  # and between the steps of its waiting
PATIENCE = 60.0  # s that an overdue train may stand short of the mark before its run is given up
SLOWEST = 10  # all-out runs' worth of time past the schedule, after which a moving train is given up
COLUMNS = 7  # numbers that `drive_leg` keeps for a row


class Driver(Protocol):
    """What `simulate` needs of a controller."""

    @property
    def cycle(self) -> float: ...

    def step(self, position: float, speed: float, time_to_go: float) -> Command: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """A simulated run, in SI. Arrays have a row for each cycle's start, and one for the run's end.

    A run scheduled for over a day has a row a second, a row a minute while it waits, and one at each change of mode
    or status.

    Attributes:
        time: Seconds since the scheduled departure.
        position, speed: The true ones, which the controller may have measured otherwise.
        command: The force that the controller asked for.
        force: What acted at that moment, after the train's response and within its limits.
        mode, status: The controller's, as text.
        limit: The speed limit in force.
        cumulative_energy: Traction and auxiliary energy so far, less regenerated energy.
        stop_error: Metres past the mark at the run's end; negative when short.
        overspeed: The most that a limit was exceeded by, between rows too.
        stop_window: Metres further short than an ideal train that the law lets this one stand.
    """

    time: Array
    position: Array
    speed: Array
    force: Array
    command: Array = field(default_factory=lambda: np.empty(0))
    mode: Array
    status: Array
    limit: Array
    cumulative_energy: Array
    trip_time: float
    traction_energy: float
    regenerated_energy: float
    auxiliary_energy: float
    stop_error: float
    overspeed: float
    stop_window: float = 0.0

    def __post_init__(self) -> None:
        if len(self.command) == 0:
            object.__setattr__(self, "command", self.force)

    def __repr__(self) -> str:
        return f"<Run of {self.energy / KWH:.2f} kWh, ending at {self.arrival:.1f} s of {self.trip_time:g} s>"

    @property
    def energy(self) -> float:
        """Net joules from the supply."""
        return float(self.cumulative_energy[-1])

    @property
    def arrival(self) -> float:
        """Seconds from the scheduled departure to the run's end."""
        return float(self.time[-1])

    @property
    def arrived(self) -> bool:
        """Whether the train came to rest within a metre of the mark, or of the `stop_window` before it."""
        return bool(self.speed[-1] == 0 and -DOCKING - self.stop_window <= self.stop_error <= DOCKING)

    @property
    def mode_changes(self) -> int:
        return int(np.count_nonzero(self.mode[1:] != self.mode[:-1]))

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the arrays as CSV, or as a workbook if the name ends in .xlsx, with units in the header.

        An existing file is replaced only by a whole one.
        """
        from railmpc.spreadsheet import write_table  # which brings in every reader

        columns = {
            "time_s": self.time.round(4),
            "position_m": self.position.round(4),
            "speed_mps": self.speed.round(4),
            "force_n": self.force.round(1),
            "mode": self.mode,
            "status": self.status,
            "limit_mps": self.limit.round(4),
            "energy_kwh": (self.cumulative_energy / KWH).round(6),
            "command_n": self.command.round(1),
        }
        write_table(path, columns, zip(*(values.tolist() for values in columns.values()), strict=True))


def simulate(
    law: Law,
    *,
    trip_time: float | None = None,
    position: float = 0.0,
    speed: float = 0.0,
    delay: float = 0.0,
    time_to_go: float | None = None,
    controller: Driver | None = None,
    train: Train | None = None,
    speed_noise: float = 0.0,
    assumed_noise: float | None = None,
    odometry_error: float = 0.0,
    balise_spacing: float = BALISE_SPACING,
    seed: int = 0,
) -> Run:
    """Drive a leg until the train has arrived or rests past the mark, or plainly never will (see `Run.arrived`).

    Args:
        trip_time: Scheduled seconds from stop to stop; by default those that the law was compiled for.
        position, speed: The state to start from.
        delay: Seconds late at the start; negative is early.
        time_to_go: Seconds left at the start, before the delay. By default, what the law's own punctual run
            has left when it passes `position`.
        controller: Anything with `step` and `cycle`; by default a new `law.controller()`.
        train: The true train, where it differs from the one that the law was compiled for.
        speed_noise: One standard deviation of the measured speed, in m/s, drawn anew each cycle from `seed`.
        assumed_noise: The speed noise that the default controller is told of; by default the true one.
        odometry_error: The share by which measured distance and speed are too high; negative is too low.
        balise_spacing: Metres between the balises that set the position right. Three more lie before the mark.
    """
    sensors = Sensors(speed_noise, assumed_noise, odometry_error, balise_spacing, seed)
    if controller is not None:
        sensors.refuse_assumed_noise()
    check_range("position", position, 0, law.length, "m")
    check_range("speed", speed, 0, 200, "m/s")
    check_range("delay", delay, -DAY, DAY, "s")
    if time_to_go is not None:
        check_range("time to go", time_to_go, -DAY, MAX_TRIP_TIME, "s")
    if trip_time is None and law.trip_time is None and time_to_go is not None:
        trip_time = time_to_go  # no timetable: the clock starts here
    else:
        trip_time = schedule(law, trip_time, MAX_TRIP_TIME)
    if time_to_go is not None:
        start = trip_time - time_to_go
    elif position > 0:
        planned = simulate(law, trip_time=trip_time)
        start = float(np.interp(position, planned.position, planned.time))
    else:
        start = 0.0
    leg = leg_of(law) if train is None else replace(leg_of(law), train=train)
    plant = Plant(leg, position=float(position), speed=float(speed), time=start + delay)
    if controller is None:
        controller = law.controller(speed_noise=sensors.told_noise)
    return drive_leg(law, plant, sensors.on_leg(law.length), controller, trip_time)


def schedule(law: Law, trip_time: float | None, longest: float = DAY) -> float:
    """The trip time asked for, checked, or else the law's own."""
    if trip_time is None:
        if law.trip_time is None:
            raise InputError(
                f"the law was compiled without a trip time; give one of {law.min_time:.1f} s or more, with --trip-time"
            )
        return law.trip_time
    check_range("trip time", trip_time, 0, longest, "s")
    if trip_time < law.min_time and falls_short(trip_time, least := fastest_run(leg_of(law)).duration):
        raise InputError(
            f"the trip time of {trip_time:g} s is below the minimum of {least:.1f} s on {leg_of(law)}; "
            "give a longer one, or a delay for a late run"
        )
    return float(trip_time)


def has_arrived(plant: Plant, command: Command) -> bool:
    """Whether a train that stands has ended its leg: on the mark, past it, or as near as its controller wants."""
    return plant.position >= plant.leg.length - ON_THE_MARK or command.status == Status.ARRIVED


def passing(run: Run, position: float) -> tuple[float, float]:
    """The time and the speed at which the train's head left a position behind for good; NaN if it never did."""
    last = int(np.flatnonzero(run.position <= position).max(initial=0))
    if run.position[-1] < position or (run.position[-1] == position and run.speed[-1] == 0):
        return math.nan, math.nan
    rows = slice(last, last + 2)
    time, speed = (float(np.interp(position, run.position[rows], values[rows])) for values in (run.time, run.speed))
    return time, speed


def _will_wait(controller: Driver, position: float, time_to_go: float) -> bool:
    """Whether a law's own controller still holds an early train at a later time. Other drivers get every cycle."""
    if not isinstance(controller, Controller):
        return False
    command = copy(controller).step(position, 0.0, time_to_go)
    return command.mode == Mode.HOLD and command.status == Status.EARLY


def _columns(numbers: list[float], changes: list[tuple[int, str, str]], last_moved: float) -> list[Array]:
    """The rows' numbers, and then their modes and statuses, up to when the train last moved. The run ended then."""
    table = np.array(numbers, dtype=float).reshape(-1, COLUMNS)
    table = table[: np.searchsorted(table[:, 0], last_moved) + 1].T.copy()
    table[0, -1] = last_moved
    starts, *labels = zip(*(change for change in changes if change[0] < table.shape[1]), strict=True)
    counts = np.diff([*starts, table.shape[1]])
    return [*table, *(np.repeat([str(label) for label in column], counts) for column in labels)]


def drive_leg(
    law: Law,
    plant: Plant,
    measure: Measure,
    controller: Driver,
    trip_time: float,
    *,
    held_until: float = -math.inf,
    end: float = math.inf,
) -> Run:
    """The closed loop, with `trip_time` as the scheduled arrival on the plant's clock.

    A train is not given up while a signal may hold it, before `held_until`. The run ends early on passing `end`.
    """
    cycle, length = controller.cycle, plant.leg.length
    # A tuple for each row would keep the garbage collector busy for a fifth of the time.
    numbers: list[float] = []
    changes: list[tuple[int, str, str]] = []  # the row from which a mode and a status hold
    labels = None
    overdue = max(trip_time, held_until)
    deadline = max(overdue, plant.time) + SLOWEST * law.min_time + PATIENCE
    check_range("controller's cycle", cycle, 0.001, 60, "s")
    long = trip_time - plant.time > DAY
    every, unchanged = max(round(SPARSE / cycle), 1) if long else 1, plant.time
    for step in count():
        now = plant.time
        position, speed = measure(plant.position, plant.speed)
        command = controller.step(position, speed, trip_time - now)
        force = command.force
        if not math.isfinite(force):
            raise ValueError(f"the controller commanded {force} N at {plant.leg.place(plant.position)}")
        if labels != (command.mode, command.status):
            labels, unchanged = (command.mode, command.status), now
            changes.append((len(numbers) // COLUMNS, *labels))
        stranded = now > overdue + PATIENCE and now > plant.last_moved + PATIENCE
        arrived = speed == 0 and has_arrived(plant, command) and plant.settled
        ended = stranded or now > deadline or arrived or plant.position > end
        waits = long and now > max(plant.last_moved, unchanged) + STRIDE  # which any response settles in
        waits = waits and _will_wait(controller, position, trip_time - now - STRIDE)
        if ended or waits or unchanged == now or step % every == 0:
            acting, driving = plant.acting(force), plant.traction_energy - plant.regenerated_energy
            numbers += now, plant.position, plant.speed, force, acting, plant.segment.limit, driving
        if ended:
            break
        if waits:
            plant.stand(STRIDE)
        else:
            plant.advance(force, cycle)

    time, positions, speeds, commands, acted, limit, energy, mode, status = _columns(numbers, changes, plant.last_moved)
    return Run(
        time=time,
        position=positions,
        speed=speeds,
        force=acted,
        command=commands,
        mode=mode,
        status=status,
        limit=limit,
        cumulative_energy=energy + plant.auxiliary_energy(time),
        trip_time=trip_time,
        traction_energy=plant.traction_energy,
        regenerated_energy=plant.regenerated_energy,
        auxiliary_energy=plant.auxiliary_energy(plant.last_moved),
        stop_error=plant.position - length,
        overspeed=plant.overspeed,
        stop_window=data_of(law).response.arrival - ON_THE_MARK,
    )
