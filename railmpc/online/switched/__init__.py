"""Farooqi, Incremona and Colaneri's switched NMPC, stepped in distance (2018) and in time (2019)."""

from railmpc.online.switched.in_distance import SwitchedInDistance
from railmpc.online.switched.in_time import SwitchedInTime

__all__ = ["SwitchedInDistance", "SwitchedInTime"]
