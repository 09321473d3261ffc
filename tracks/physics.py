"""The formulas of a train's motion, each written once.

    inertia · dv/dt = force − resistance

Forces are in N or in N per kg of inertia, so long as a call keeps to one; speeds are in m/s. The functions for motion
use only arithmetic and `lesser`, so they take floats, arrays and CasADi's symbols, and `pwa` compiles them into its
kernels. `lesser` is `min` for floats, `numpy.minimum` for arrays, and a rounded minimum for a solver.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

GRAVITY = 9.81  # m/s²

Value = Any  # a float, an array or a symbol
Lesser = Callable[[Value, Value], Value]


def resistance(davis: tuple[float, float, float], speed: Value, line: Value = 0.0, drag: Value = 0.0) -> Value:
    """Davis's r0 + r1·v + r2·v², with the line's share: a constant, and a tunnel's `drag` times v²."""
    r0, r1, r2 = davis
    return r0 + speed * (r1 + speed * (r2 + drag)) + line


def resistance_slope(davis: tuple[float, float, float], speed: Value, drag: Value = 0.0) -> Value:
    """The derivative of `resistance` by speed."""
    _, r1, r2 = davis
    return r1 + 2 * speed * (r2 + drag)


def most_traction(effort: Value, against: Value, comfort: float, lesser: Lesser) -> Value:
    """The traction within `effort` whose excess over the resistance, `against`, is at most `comfort`.

    It is never below zero: a comfort limit does not call for the brake on a descent.
    """
    return lesser(effort, 0.0 - lesser(-against - comfort, 0.0))


def most_braking(effort: Value, against: Value, comfort: float, share: float, lesser: Lesser) -> Value:
    """The same for the brakes, as a positive force. A reserve leaves a `share` of both `effort` and `comfort`."""
    return lesser(share * effort, 0.0 - lesser(against - share * comfort, 0.0))


def energy_drawn(traction: Value, regenerated: Value, traction_price: float, regeneration_price: float) -> Value:
    """Energy from the supply per metre run. Both forces are positive, and a price is energy per unit of work."""
    return traction_price * traction - regeneration_price * regenerated


def adhesion(speed: Value) -> Value:
    """The most traction per kg on the driven axles, after Curtius and Kniffler, whose formula takes km/h."""
    return (0.161 + 7.5 / (3.6 * speed + 44)) * GRAVITY


def gradient_resistance(gradient: Value) -> Value:
    """In N per kg of mass, for a rise over run."""
    return GRAVITY * gradient


def curve_resistance(curvature: float, constant: float | None = None) -> float:
    """In N per kg of mass: `constant` over the radius r, or without one Roeckl's formula.

    That is 6.3/(r − 55) from 300 m up, and 4.91/(r − 30) below. The second has a pole at 30 m, so below 150 m it is
    continued by the k/r that meets it there.
    """
    if constant is not None:
        return constant * curvature
    if curvature <= 1 / 300:
        return 6.3 * curvature / (1 - 55 * curvature)
    if curvature <= 1 / 150:
        return 4.91 * curvature / (1 - 30 * curvature)
    return 6.14 * curvature


def tunnel_resistance(length: float, quadratic: bool) -> tuple[float, float]:
    """A constant and a coefficient of v², per kg of mass: Novak and Vašak's (6a) if `quadratic`, or else (6b)."""
    return (0.0, 1.296e-9 * length * GRAVITY) if quadratic else (1.3e-7 * length * GRAVITY, 0.0)
