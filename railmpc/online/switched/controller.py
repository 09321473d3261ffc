"""What both forms share: the choice among sequences, and the way a handle position becomes a force."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from lookup.commands import Command, Mode, Status
from lookup.controller import guard
from lookup.law import Law
from lookup.settings import CREEP, CREEP_RESPONSE, CYCLE, SPEED_TOLERANCE
from railmpc.online.losses import warn_of_mean_losses
from railmpc.online.switched.model import BRAKE, CRUISE, HALF, Forces, Handle, Model
from railmpc.online.switched.pace import Pace
from railmpc.ranges import check_range
from tracks.errors import InputError

AMBITIONS = (1.01, 3.0)  # at 1 the horizon's error vanishes at the pace, so nothing can be scaled by it


class Prediction(NamedTuple):
    """What a feasible sequence does over the horizon."""

    first: Handle
    stage_cost: float  # the mean over the horizon
    mean_speed: float


class Horizon(NamedTuple):
    """One sample's feasible sequences, and the least traction that any sequence offers."""

    predictions: Iterable[Prediction]
    pulse: float  # s for which that traction lasts, at the pace
    share: float  # of the horizon, that it lasts for


class Switched(ABC):
    """A switched NMPC. The explicit controller's envelope guard and docking sit between it and the train."""

    _DEFAULT_WEIGHT: float
    _SAMPLE: float  # s

    def __init__(
        self, law: Law, weight: float, horizon: int, horizons: range, ambition: float, speed_noise: float
    ) -> None:
        if not isinstance(horizon, int) or horizon not in horizons:
            raise InputError(
                f"the horizon is {horizon} steps; give a whole number from {horizons[0]} to {horizons[-1]}"
            )
        check_range("ambition", ambition, *AMBITIONS, "")
        self.weight, self._steps, self._ambition = weight, horizon, ambition
        self._model = Model(law)
        warn_of_mean_losses(self._model.leg.train)
        self._pace = Pace(self._model, ambition)
        self._guarded = law.controller(speed_noise=speed_noise)
        self._chosen: Handle | None = CRUISE  # None while no sequence is feasible
        self._handle = 0.0

    @property
    def cycle(self) -> float:
        """Seconds between steps."""
        return CYCLE

    @property
    def weight(self) -> float:
        """The paper's γ, from 0 to 1. A new value takes effect at the next sample."""
        return self._weight

    @weight.setter
    def weight(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise InputError(f"the weight is {value:g}; give one from 0 to 1")
        self._weight = float(value)

    @property
    def handle(self) -> float:
        """The last step's handle: -1 brakes, 0 coasts or stands, and 1 is full traction."""
        return self._handle

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        """The command to hold for the next cycle. Raises ValueError unless the state is finite."""
        command, model = guard(self._guarded, position, speed, time_to_go, self._demand), self._model
        if command.mode is Mode.HOLD:
            self._handle = 0.0
            return command
        if command.mode is Mode.BRAKE or (self._chosen is BRAKE and command.force <= 0):
            self._handle = -1.0
        elif self._chosen in (None, CRUISE, BRAKE) or command.status is Status.STALLING:
            force = command.force / model.leg.train.inertia
            forces = model.forces(model.segment(position), max(speed, 0.0))
            self._handle = force / max(forces.most if force > 0 else -forces.least, abs(force)) if force else 0.0
        else:
            self._handle = self._chosen.value
        return command._replace(status=Status.FALLBACK) if self._chosen is None else command

    @abstractmethod
    def _due(self, position: float, time_to_go: float) -> bool:
        """Whether a new sample begins."""

    @abstractmethod
    def _predict(self, position: float, speed: float, time_to_go: float, pace: float) -> Horizon:
        """Begin a sample, and simulate its sequences."""

    @staticmethod
    @abstractmethod
    def _error(mean_speed: float, aim: float) -> float:
        """The relative miss of the horizon time or distance, which is that of a run at the speed `aim`."""

    @staticmethod
    @abstractmethod
    def _time_weight(weight: float) -> float:
        """The weight on the horizon's error, for the paper's γ."""

    def _choose(self, position: float, speed: float, time_to_go: float) -> Handle | None:
        """The first handle position of the cheapest feasible sequence."""
        weight, default = self._time_weight(self._weight), self._time_weight(self._DEFAULT_WEIGHT)
        # Traction stops paying this share of the way from the horizon's speed down to the pace.
        shortfall = (1 - weight) * default / (weight * (1 - default)) if weight > default else 1.0
        pace = self._pace(position, speed, time_to_go, self._ambition - (self._ambition - 1) * shortfall)
        horizon = self._predict(position, speed, time_to_go, pace)
        scale = self._scale(self._model.forces(self._model.segment(position), speed), pace, horizon)

        def rank(run: Prediction) -> tuple[bool, float]:
            # The cost charges nothing for the brake, so the brake has to be the last resort.
            error = self._error(run.mean_speed, self._ambition * pace)
            return run.first is BRAKE, (1 - weight) * run.stage_cost + weight * scale * error * error

        best = min(horizon.predictions, key=rank, default=None)
        return None if best is None else best.first

    def _scale(self, forces: Forces, pace: float, horizon: Horizon) -> float:
        """The factor on the error at which, for the default weight, traction stops paying at the pace."""
        holding, aim = max(forces.resistance, 0.0), self._ambition * pace
        surplus = max(HALF.value * forces.scale - holding, forces.scale / 4)
        cost = self._model.stage_cost(holding + surplus, forces) - self._model.stage_cost(holding, forces)
        faster = min(pace + surplus * horizon.pulse * (1 - horizon.share / 2), aim)
        gain = self._error(pace, aim) ** 2 - self._error(faster, aim) ** 2
        weight = self._time_weight(self._DEFAULT_WEIGHT)
        return (1 - weight) / weight * horizon.share * cost / gain

    def _allows(self, handle: Handle, position: float, before: float, after: float) -> bool:
        """Whether a predicted step may end at a position with the speed `after`."""
        if after < CREEP and after <= before and handle is not BRAKE:
            return False  # standing costs nothing, and would never end
        return after <= self._model.top(position) + (SPEED_TOLERANCE if after <= before else 0.0)

    def _demand(self, position: float, speed: float, time_to_go: float, resistance: float) -> float:
        """The force of the handle position in force, in N/kg."""
        if self._due(position, time_to_go):
            self._chosen = self._choose(position, speed, time_to_go)
        model = self._model
        if self._chosen is None:
            return resistance + max(CREEP - speed, 0.0) / CREEP_RESPONSE
        if self._chosen is CRUISE:
            return resistance
        if self._chosen is not BRAKE:
            return model.forces(model.segment(position), speed).of(self._chosen)
        # Full braking from a sample's start would stop short, so slow in proportion to the envelope.
        to_go = model.length - position
        ahead = min(max(speed, CREEP) * self._SAMPLE, to_go)
        shed = 1 - (model.top(position + ahead) / max(model.top(position), CREEP)) ** 2
        return min(resistance - speed * speed / 2 * max(shed / ahead, 1 / to_go), 0.0)
