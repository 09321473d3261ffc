"""The controller: a solve at each sampling point, and the plan's handle in between."""

from __future__ import annotations

import math
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from lookup.commands import Command, Mode, Status
from lookup.controller import guard
from lookup.law import Law
from lookup.settings import CREEP, CYCLE, IDLE
from railmpc.online.losses import warn_of_mean_losses
from railmpc.online.shrinking.model import Model
from railmpc.source import leg_of, options_of
from tracks.errors import InputError

if TYPE_CHECKING:
    from railmpc.online.shrinking.horizon import Handling

Parametrisation = Literal["none", "blocks", "adaptive-blocks", "switching"]
Relaxation = Literal["nominal", "two-step", "multi-objective"]

SAMPLING = 30.0  # m, by default, as long as that gives a number of samples within SAMPLES
SAMPLES = (60, 200)
MAX_SAMPLES = 5000
WEIGHT = 100.0  # W for each kg of inertia, by default
HOPELESS = 5.0  # s of avoidable terminal error at which the last block's plan is given up


class ShrinkingHorizon:
    """Optimises the rest of the leg at every sampling point. Make a new one for each run. Needs CasADi.

    Args:
        parametrisation: A handle position for each sample ("none"), for each block ("blocks"), or for a constant
            number of ever shorter blocks ("adaptive-blocks"); or the lengths of the modes in each sector
            ("switching").
        relaxation: Arrive on time or fail ("nominal"); come as near as possible, then save energy ("two-step");
            or trade the two by `weight` ("multi-objective").
        sampling_distance: Metres between solves. By default 30, within 60 to 200 samples a leg.
        block_length: Samples in a block.
        weight: Joules that a second off the schedule is worth. By default 100 for each kg of the train's inertia.
        speed_noise: As for `Law.controller`.
    """

    def __init__(
        self,
        law: Law,
        *,
        parametrisation: Parametrisation = "blocks",
        relaxation: Relaxation = "two-step",
        sampling_distance: float | None = None,
        block_length: int = 4,
        weight: float | None = None,
        speed_noise: float = 0.0,
    ) -> None:
        _check_choice("parametrisation", parametrisation, get_args(Parametrisation))
        _check_choice("relaxation", relaxation, get_args(Relaxation))
        samples = _samples(law.length, sampling_distance)
        if not (isinstance(block_length, int | np.integer) and block_length >= 1):
            raise InputError(f"the block length is {block_length!r}; give a whole number of samples, 1 or more")
        if parametrisation.endswith("blocks") and samples <= block_length:
            raise InputError(
                f"a block of {block_length} samples covers all {samples} of the leg, so the train could not both start "
                "and stop; give a shorter block or sampling distance"
            )
        if weight is not None and not 0 < weight < math.inf:
            raise InputError(f"the weight is {weight:g} J/s; give a finite one above 0")
        if find_spec("casadi") is None:
            raise InputError("shrinking-horizon control needs CasADi, the extra 'online'; run: pip install casadi")
        from railmpc.online.shrinking.blocking import Blocking
        from railmpc.online.shrinking.program import Program
        from railmpc.online.shrinking.switching import Switching

        self._law, self._leg = law, leg_of(law)
        warn_of_mean_losses(self._leg.train)
        self._nodes = nodes = np.linspace(0.0, law.length, samples + 1)
        model, length = Model(self._leg), int(block_length) if parametrisation.endswith("blocks") else 1
        self._last_block = samples - (length if parametrisation == "blocks" else 1)
        self._program = Program(
            self._leg,
            Switching(model, 1.0 - options_of(law)["brake_reserve"])
            if parametrisation == "switching"
            else Blocking(model, nodes, law.envelope(nodes), length, parametrisation == "adaptive-blocks"),
            relaxation,
            WEIGHT if weight is None else weight / self._leg.train.inertia,
        )
        # An ideal train is guarded afresh each cycle, so that only the method's own feedback meets a wrong model.
        ideal = self._leg.train.obeys_at_once and speed_noise == 0
        self._guarded = None if ideal else law.controller(speed_noise=speed_noise)
        self._sample, self._failed = -1, False
        self._plan: Handling | None = None

    @property
    def cycle(self) -> float:
        """Seconds between steps."""
        return CYCLE

    def step(self, position: float, speed: float, time_to_go: float) -> Command:
        """The command to hold for the next cycle. Raises ValueError unless the state is finite."""
        self._failed = False
        command = guard(self._guarded or self._law.controller(), position, speed, time_to_go, self._demand)
        return command._replace(status=Status.FALLBACK) if self._failed else command

    def _demand(self, position: float, speed: float, time_to_go: float, _resistance: float) -> float:
        """The plan's force in N/kg, or else the explicit law's."""
        sample = int(np.searchsorted(self._nodes[1:-1], position, side="right"))
        if sample != self._sample:
            solution = self._program.solve(position, speed, time_to_go)
            if solution and sample >= self._last_block:
                unavoidable = self._law.controller().step(position, speed, time_to_go).arrival_delay
                if solution.miss > unavoidable + HOPELESS:
                    solution = None  # one handle position cannot both speed a slow train up and stop it
            self._sample, self._plan = sample, solution.plan if solution else None
        force = self._force(position, speed)
        if force is None:
            self._failed, force = True, self._law.force(position, speed, time_to_go)
        return force / self._leg.train.inertia

    def _force(self, position: float, speed: float) -> float | None:
        """The plan's newtons, or None if there is no plan or it would leave the train standing."""
        if self._plan is None:
            return None
        leg, handle = self._leg, self._plan.handle(position + speed * CYCLE / 2)
        segment = leg.segments[leg.segment_index(position)]
        resistance = leg.resistance(segment, speed)
        least, most = leg.train.force_range(speed, resistance, segment.powered)
        if isinstance(handle, Mode):
            force = resistance
        elif isinstance(handle, float):
            force = handle * (most if handle > 0 else -least)
        else:
            force = max(handle.most * least, -leg.train.regeneration(speed)) if segment.powered else 0.0
        if position >= self._nodes[-2]:  # no sample is left at which to correct a stop short of the mark
            force = max(force, resistance - leg.train.inertia * speed**2 / (2 * (leg.length - position)))
        return None if speed < CREEP / 2 and force - resistance < IDLE * leg.train.inertia else force


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"there is no {name} {value!r}; choose from {', '.join(choices)}")


def _samples(length: float, distance: float | None) -> int:
    if distance is None:
        return int(np.clip(length / SAMPLING, *SAMPLES))
    if not length / MAX_SAMPLES <= distance <= length / 2:
        raise InputError(
            f"the sampling distance is {distance:g} m; give one from {length / MAX_SAMPLES:g} to {length / 2:g} m"
        )
    return int(length / distance)
