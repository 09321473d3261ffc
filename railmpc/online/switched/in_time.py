"""The form of the 2019 paper: steps of time, 15 sequences, a horizon distance and a braking time."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from lookup.law import Law
from lookup.settings import CYCLE
from railmpc.online.switched.controller import Horizon, Prediction, Switched
from railmpc.online.switched.model import BRAKE, COAST, CRUISE, FULL, HALF, THREE_QUARTERS, Handle
from railmpc.source import options_of

AMBITION = 1.25  # the error is at most 1, so with much more it never outweighs full traction, even when late
SEQUENCES = (  # Table A.2: the first step, the second, and all the rest
    (BRAKE, BRAKE, BRAKE),
    (COAST, COAST, COAST),
    (CRUISE, CRUISE, CRUISE),
    (FULL, FULL, FULL),
    (HALF, HALF, HALF),
    (THREE_QUARTERS, THREE_QUARTERS, THREE_QUARTERS),
    (CRUISE, CRUISE, COAST),
    (CRUISE, CRUISE, BRAKE),
    (CRUISE, CRUISE, HALF),
    (CRUISE, HALF, HALF),
    (CRUISE, BRAKE, COAST),
    (COAST, BRAKE, BRAKE),
    (BRAKE, BRAKE, COAST),
    (BRAKE, COAST, COAST),
    (BRAKE, HALF, HALF),
)


class SwitchedInTime(Switched):
    """Switched NMPC that picks one of 15 sequences every 0.4 s. Make a new one for each run.

    Args:
        weight: γ on the energy term. The default keeps the schedule, and less arrives earlier.
        horizon: Steps predicted, from 3 to 10.
        ambition: The horizon asks for this many times the speed that arrives on time. An eager weight gains it.
        speed_noise: As for `Law.controller`.
    """

    _DEFAULT_WEIGHT = 0.5
    _SAMPLE = 0.4

    def __init__(
        self,
        law: Law,
        *,
        weight: float = _DEFAULT_WEIGHT,
        horizon: int = 3,
        ambition: float = AMBITION,
        speed_noise: float = 0.0,
    ) -> None:
        super().__init__(law, weight, horizon, range(3, 11), ambition, speed_noise)
        self._brake_share = 1 - options_of(law)["brake_reserve"]
        self._sampled = inf

    def _due(self, position: float, time_to_go: float) -> bool:
        if abs(self._sampled - time_to_go) < self._SAMPLE - CYCLE / 2:
            return False
        self._sampled = time_to_go
        return True

    def _choose(self, position: float, speed: float, time_to_go: float) -> Handle | None:
        chosen = super()._choose(position, speed, time_to_go)
        return BRAKE if chosen is not None and self._must_brake(position, speed) else chosen

    def _must_brake(self, position: float, speed: float) -> bool:
        """Whether, by the next sample, the braking time of equation (11) would reach the time left to the mark."""
        forces = self._model.forces(self._model.segment(position), speed)
        deceleration = forces.resistance - self._brake_share * forces.least
        to_go = self._model.length - position - speed * self._SAMPLE
        return speed > 0 and (deceleration <= 0 or 2 * to_go / speed <= speed / deceleration)

    def _predict(self, position: float, speed: float, time_to_go: float, pace: float) -> Horizon:
        return Horizon(self._feasible(position, speed), pulse=self._steps * self._SAMPLE, share=1.0)

    def _feasible(self, start: float, initial: float) -> Iterator[Prediction]:
        model = self._model
        for sequence in SEQUENCES:
            position, speed, cost = start, initial, 0.0
            for step in range(self._steps):
                handle, forces = sequence[min(step, 2)], model.forces(model.segment(position), speed)
                force = forces.of(handle)
                after = max(speed + self._SAMPLE * (force - forces.resistance), 0.0)
                position += self._SAMPLE * (speed + after) / 2
                if not self._allows(handle, position, speed, after):
                    break
                speed, cost = after, cost + model.stage_cost(force, forces)
            else:
                yield Prediction(sequence[0], cost / self._steps, (position - start) / (self._steps * self._SAMPLE))

    @staticmethod
    def _error(mean_speed: float, aim: float) -> float:
        return 1 - mean_speed / aim  # (S_h − distance run) / S_h

    @staticmethod
    def _time_weight(weight: float) -> float:
        return 1 - weight
