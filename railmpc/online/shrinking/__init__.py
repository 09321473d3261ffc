"""Shrinking-horizon parametrised predictive control, after Farooqi, Fagiano, Colaneri and Barlini."""

from railmpc.online.shrinking.controller import ShrinkingHorizon

__all__ = ["ShrinkingHorizon"]
