"""A train and its physics. Everything is SI."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, get_args

from tracks import physics
from tracks.errors import InputError
from tracks.losses import Losses
from tracks.physics import GRAVITY

KMH = 1 / 3.6  # m/s
USUAL_SHARES = (0.25, 0.5, 0.75, 1.0)  # of the load and of the top speed, over which a loss table's mean is taken
CRAWL = 1e-3  # m/s: the least that a loss is divided by, to count it by the metre
MAX_DEAD_TIME, MAX_LAG = 10.0, 15.0  # s

MassModel = Literal["point", "spread"]


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The most force at a speed: the least of `force`, `power` over speed, and `curve`.

    `curve` holds (speed, force) points in rising order of speed. It is interpolated, and held past its ends.
    """

    force: float = math.inf
    power: float = math.inf
    curve: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "curve", tuple((float(v), float(f)) for v, f in self.curve))
        if not (self.force >= 0 and self.power >= 0):
            raise InputError(f"force and power must be 0 or more, not {self.force:g} N and {self.power:g} W")
        if not all(0 <= value < math.inf for point in self.curve for value in point):
            raise InputError("an effort curve's speeds and forces must be finite, and 0 or more")
        if any(low[0] >= high[0] for low, high in pairwise(self.curve)):
            raise InputError("an effort curve's speeds must rise from point to point")

    def __call__(self, speed: float) -> float:
        most = min(self.force, self.power / max(speed, 1e-9))
        if not self.curve:
            return most
        above = bisect_right(self.curve, (speed, math.inf))
        if above in (0, len(self.curve)):
            return min(most, self.curve[max(above - 1, 0)][1])
        (v0, f0), (v1, f1) = self.curve[above - 1 : above + 1]
        return min(most, f0 + (f1 - f0) * (speed - v0) / (v1 - v0))


@dataclass(frozen=True, kw_only=True)
class Train:
    """A train. An infinite limit is no limit.

    Attributes:
        rotating_mass_factor: Inertial mass over `mass`, such as 1.06.
        davis: Running resistance r0 + r1·v + r2·v², in N with v in m/s.
        regeneration: The regenerative brake, which acts before the friction brake.
        friction_force, friction_curve: The friction brake's force is the lesser. The curve is as an effort's.
        traction_losses, regeneration_losses: Where there is a table, the efficiency is set to its mean.
        adhesion_mass: Mass on the driven axles. Where given, adhesion caps traction.
        max_acceleration, max_deceleration: Comfort limits on the net acceleration, both positive.
        length: The train obeys the lowest limit under any part of it.
        auxiliary_power: Drawn for as long as a run lasts.
        dead_time, lag: The force follows its command after the first, through a first-order lag of the second.
        max_jerk: The most that the command may change by in a second, over the inertia.
        mass_model: Whether gradient and curves act at the head, or as their mean under the train's length.
        curve_constant: The k of a curve resistance k/r in N per kg of mass, in place of Roeckl's formula.
        tunnel_resistance: Rows of a cross section and of what it adds to r2, in rising order. The nearest holds.
        assumptions: What a reader had to assume because its file did not say.
    """

    name: str = ""
    mass: float
    rotating_mass_factor: float = 1.0
    davis: tuple[float, float, float]
    max_speed: float
    traction: Effort
    regeneration: Effort = Effort(force=0.0)
    friction_force: float = math.inf
    adhesion_mass: float | None = None
    max_acceleration: float = math.inf
    max_deceleration: float = math.inf
    traction_efficiency: float = 1.0
    regeneration_efficiency: float = 1.0
    length: float = 0.0
    auxiliary_power: float = 0.0
    dead_time: float = 0.0
    lag: float = 0.0
    max_jerk: float = math.inf
    mass_model: MassModel = "point"
    traction_losses: Losses | None = None
    regeneration_losses: Losses | None = None
    friction_curve: tuple[tuple[float, float], ...] = ()
    curve_constant: float | None = None
    tunnel_resistance: tuple[tuple[float, float], ...] = ()
    assumptions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "davis", tuple(self.davis))
        object.__setattr__(self, "assumptions", tuple(self.assumptions))
        object.__setattr__(self, "friction_curve", Effort(curve=self.friction_curve).curve)
        object.__setattr__(self, "tunnel_resistance", tuple((float(a), float(r2)) for a, r2 in self.tunnel_resistance))
        seconds = "give seconds, not milliseconds"
        for name, holds, rule in (
            ("mass", 100 <= self.mass <= 1e9, "between 100 kg and 1e9 kg"),
            ("rotating_mass_factor", 1 <= self.rotating_mass_factor <= 2, "between 1 and 2, such as 1.06"),
            ("max_speed", 1 <= self.max_speed <= 200, "between 1 and 200 m/s (3.6 and 720 km/h)"),
            ("friction_force", self.friction_force >= 0, "0 or more"),
            ("max_acceleration", self.max_acceleration >= 0.01, "0.01 m/s² or more"),
            ("max_deceleration", self.max_deceleration >= 0.01, "0.01 m/s² or more, with no minus sign"),
            ("traction_efficiency", 0.01 <= self.traction_efficiency <= 1, "between 0.01 and 1"),
            ("regeneration_efficiency", 0 <= self.regeneration_efficiency <= 1, "between 0 and 1"),
            ("length", 0 <= self.length <= 1e5, "between 0 and 100 km"),
            ("auxiliary_power", 0 <= self.auxiliary_power <= 1e9, "between 0 and 1e9 W"),
            ("dead_time", 0 <= self.dead_time <= MAX_DEAD_TIME, f"between 0 and {MAX_DEAD_TIME:g} s; {seconds}"),
            ("lag", 0 <= self.lag <= MAX_LAG, f"between 0 and {MAX_LAG:g} s; {seconds}"),
            ("max_jerk", self.max_jerk >= 0.02, "0.02 m/s³ or more, or inf for no limit"),
            ("curve_constant", 0 <= (self.curve_constant or 0) <= 50, "between 0 and 50 N·m/kg, or about 5,000 ‰·m"),
        ):
            if not holds:
                raise InputError(f"{name} is {getattr(self, name):g}; it must be {rule}")
        if self.mass_model not in get_args(MassModel):
            raise InputError(f"mass_model is {self.mass_model!r:.40}; it must be 'point' or 'spread'")
        if self.mass_model == "spread" and self.length == 0:
            raise InputError("mass_model is 'spread', but the train has no length; give it one, such as length_m=120")
        if len(self.davis) != 3 or not all(0 <= r <= GRAVITY * self.mass for r in self.davis):
            raise InputError("running resistance needs three coefficients, each from 0 to the train's weight")
        if not all(0 < area < math.inf and 0 <= r2 <= GRAVITY * self.mass for area, r2 in self.tunnel_resistance):
            raise InputError("tunnel_resistance needs cross sections above 0, and coefficients from 0 to the weight")
        if any(low[0] >= high[0] for low, high in pairwise(self.tunnel_resistance)):
            raise InputError("tunnel_resistance needs its cross sections in rising order, each once")
        if self.adhesion_mass is not None and not 0 < self.adhesion_mass <= self.mass:
            raise InputError(f"adhesion_mass is {self.adhesion_mass:g} kg; it must be above 0 and at most mass")
        most = GRAVITY * self.inertia
        if self.traction_limit(0.0) <= 0:
            raise InputError("the train has no traction at rest; give it a starting force")
        if self.traction_limit(0.0) > most and self.max_acceleration > GRAVITY:
            raise InputError("traction at rest is unbounded or above 1 g; give a force or an acceleration limit")
        if self.brake_limit(0.0) <= 0:
            raise InputError("the train has no brake at rest; give it a friction or regenerative force")
        if self.brake_limit(0.0) > most and self.max_deceleration > GRAVITY:
            raise InputError("braking is unbounded or above 1 g; give a brake force or a deceleration limit")
        self._take_mean_efficiencies()

    def _take_mean_efficiencies(self) -> None:
        for name, effort, losses in (
            ("traction", self.traction, self.traction_losses),
            ("regeneration", self.regeneration, self.regeneration_losses),
        ):
            if losses is None or (name == "regeneration" and not self.regenerates):
                continue
            if not math.isfinite(effort(1.0)):
                raise InputError(f"a table of {name} losses needs a limit on that force, of which a load is a share")
            points = [(load, share * self.max_speed) for load in USUAL_SHARES for share in USUAL_SHARES]
            work = sum(load * effort(speed) * speed for load, speed in points)
            lost = sum(losses(load, speed) for load, speed in points)
            if lost >= work:
                raise InputError(f"the {name} losses are more than the work at the wheel; check their unit")
            mean = work / (work + lost) if name == "traction" else 1 - lost / work
            object.__setattr__(self, f"{name}_efficiency", mean)

    @property
    def inertia(self) -> float:
        """Mass with its rotating parts' share, in kg."""
        return self.mass * self.rotating_mass_factor

    @property
    def obeys_at_once(self) -> bool:
        """Whether the force is its command, with no dead time, lag or jerk limit."""
        return self.dead_time == self.lag == 0 and self.max_jerk == math.inf

    @property
    def davis_per_kg(self) -> tuple[float, float, float]:
        """`davis` over the inertia."""
        r0, r1, r2 = (r / self.inertia for r in self.davis)
        return r0, r1, r2

    @property
    def regenerates(self) -> bool:
        """Whether there is a regenerative brake at any speed. Many fade out towards rest."""
        brake = self.regeneration
        return brake.force > 0 and brake.power > 0 and (not brake.curve or any(force for _, force in brake.curve))

    @property
    def limits_friction(self) -> bool:
        """Whether there is a friction brake, and its force has a limit."""
        return self.friction_force > 0 and self.friction_limit(0.0) < math.inf

    def resistance(self, speed: float) -> float:
        """Running resistance on straight, level, open track."""
        return physics.resistance(self.davis, speed)

    def tunnel_drag(self, area: float) -> float:
        """What a tunnel adds to r2, by the nearest cross section of `tunnel_resistance`; the narrower of two."""
        return min(self.tunnel_resistance, key=lambda row: abs(row[0] - area))[1]

    def traction_limit(self, speed: float) -> float:
        """The most traction that the motors and adhesion allow."""
        if self.adhesion_mass is None:
            return self.traction(speed)
        return min(self.traction(speed), physics.adhesion(speed) * self.adhesion_mass)

    @cached_property
    def _friction(self) -> Effort:
        return Effort(force=self.friction_force, curve=self.friction_curve)

    def friction_limit(self, speed: float) -> float:
        """The most force of the friction brake."""
        return self._friction(speed) if self.friction_curve else self.friction_force

    def brake_limit(self, speed: float, powered: bool = True) -> float:
        """The most braking force, as a positive number. A neutral section leaves only friction."""
        return self.friction_limit(speed) + (self.regeneration(speed) if powered else 0.0)

    def force_range(self, speed: float, resistance: float, powered: bool = True) -> tuple[float, float]:
        """The least and the most force within the effort curves and the comfort limits.

        `resistance` is all that opposes the train, the line's share included. The comfort limits never call
        for traction in place of braking, nor the reverse.
        """
        inertia, brake = self.inertia, self.brake_limit(speed, powered)
        traction = self.traction_limit(speed) if powered else 0.0
        return (
            0.0 - physics.most_braking(brake, resistance, inertia * self.max_deceleration, 1.0, min),
            physics.most_traction(traction, resistance, inertia * self.max_acceleration, min),
        )

    def drawn(self, traction: physics.Value, regenerated: physics.Value) -> physics.Value:
        """Energy drawn per metre run under traction and regeneration, both positive, at the mean efficiencies."""
        return physics.energy_drawn(traction, regenerated, 1 / self.traction_efficiency, self.regeneration_efficiency)

    def idle_loss(self, speed: float) -> float:
        """The watts that a moving train loses under no force."""
        losses = self.traction_losses or self.regeneration_losses
        return losses(0.0, speed) if losses else 0.0

    def line_force(self, force: float, speed: float, powered: bool = True) -> float:
        """Energy drawn from the supply per metre run under `force`; negative while regenerating."""
        motors = force if force >= 0 else max(force, -self.regeneration(speed)) if powered else 0.0
        if not (self.traction_losses or self.regeneration_losses):
            return self.drawn(max(motors, 0.0), max(-motors, 0.0))
        losses = self.traction_losses if motors > 0 else self.regeneration_losses
        if losses is None or motors == 0:
            return self.drawn(max(motors, 0.0), max(-motors, 0.0)) + self.idle_loss(speed) / max(speed, CRAWL)
        most = self.traction(speed) if motors > 0 else self.regeneration(speed)
        return motors + losses(abs(motors) / max(most, abs(motors)), speed) / max(speed, CRAWL)
