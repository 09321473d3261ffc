"""Controllers that optimise during the run. Each has the explicit controller's `step` and `cycle`."""

from railmpc.online.shrinking import ShrinkingHorizon
from railmpc.online.switched import SwitchedInDistance, SwitchedInTime

__all__ = ["ShrinkingHorizon", "SwitchedInDistance", "SwitchedInTime"]
