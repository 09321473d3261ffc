"""The form of the 2018 paper: adaptive steps of distance, every eco-drive sequence, and a horizon time."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf, sqrt

from lookup.law import Law
from lookup.settings import CREEP
from railmpc.online.switched.controller import Horizon, Prediction, Switched
from railmpc.online.switched.model import BRAKE, TRACTION, Handle

AMBITION = 1.4  # the best fit to the paper's Table 1, by benchmarks/switched_nmpc.py
LEAST_STEP = 1.0  # m, unless the mark or a segment's end is nearer
LONGEST_SAMPLE = 3.0  # s, so that a train held at rest is still sampled


def may_follow(last: Handle | None, handle: Handle) -> bool:
    """The eco-drive rule: never traction and braking in succession."""
    return not ((handle is BRAKE and last in TRACTION) or (last is BRAKE and handle in TRACTION))


class SwitchedInDistance(Switched):
    """Switched NMPC that searches all sequences of six handle positions. Make a new one for each run.

    Args:
        weight: γ on the time term. The default keeps the schedule, and more arrives earlier.
        horizon: Steps predicted, from 2 to 5. Each one more takes five times as long.
        ambition: The horizon asks for this many times the speed that arrives on time. An eager weight gains it.
        speed_noise: As for `Law.controller`.
    """

    _DEFAULT_WEIGHT = 0.71
    _SAMPLE = 1.0

    def __init__(
        self,
        law: Law,
        *,
        weight: float = _DEFAULT_WEIGHT,
        horizon: int = 3,
        ambition: float = AMBITION,
        speed_noise: float = 0.0,
    ) -> None:
        super().__init__(law, weight, horizon, range(2, 6), ambition, speed_noise)
        self._points, self._sampled = [inf, inf], inf

    def _due(self, position: float, time_to_go: float) -> bool:
        return not self._points[0] <= position < self._points[1] or abs(self._sampled - time_to_go) > LONGEST_SAMPLE

    def _predict(self, position: float, speed: float, time_to_go: float, pace: float) -> Horizon:
        self._sampled, self._points = time_to_go, self._sample_points(position, speed)
        first = self._points[1] - position
        predictions = self._feasible((), speed, 0.0, 0.0)
        return Horizon(predictions, pulse=first / pace, share=first / (self._points[-1] - position))

    def _sample_points(self, position: float, speed: float) -> list[float]:
        """Steps of about a second's run, which divide evenly what is left of each segment.

        The last sample's points stay, so that the rest of its sequence stays feasible.
        """
        model, points = self._model, [position]
        if self._points[0] <= position:
            points += [point for point in self._points[1:] if point > position]
        step = max(speed * self._SAMPLE, min(LEAST_STEP, (model.length - position) / (self._steps + 1)))
        while len(points) <= self._steps and points[-1] < model.length:
            end = min(model.segment(points[-1]).end, model.length)
            parts = round((end - points[-1]) / step)
            points.append(points[-1] + (end - points[-1]) / parts if parts > 1 else end)
        return points

    def _feasible(self, taken: tuple[Handle, ...], speed: float, seconds: float, cost: float) -> Iterator[Prediction]:
        """Every feasible way to go on from the handle positions taken so far."""
        model, points = self._model, self._points
        if len(taken) == len(points) - 1 or (taken and speed == 0):
            span = points[len(taken)] - points[0]
            yield Prediction(taken[0], cost / span, span / seconds)
            return
        start, end = points[len(taken) : len(taken) + 2]
        forces = model.forces(model.segment(start), speed)
        for handle in Handle:
            force = forces.of(handle)
            after = sqrt(max(speed * speed + 2 * (end - start) * (force - forces.resistance), 0.0))
            if may_follow(taken[-1] if taken else self._chosen, handle) and self._allows(handle, end, speed, after):
                yield from self._feasible(
                    (*taken, handle),
                    after,
                    seconds + 2 * (end - start) / max(speed + after, CREEP),
                    cost + (end - start) * model.stage_cost(force, forces),
                )

    @staticmethod
    def _error(mean_speed: float, aim: float) -> float:
        return 1 - aim / mean_speed  # (T_horizon − time taken) / T_horizon

    @staticmethod
    def _time_weight(weight: float) -> float:
        return weight
