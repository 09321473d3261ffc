"""Plots. Each function returns a matplotlib `Figure`, and none touches pyplot or matplotlib's settings."""

from railmpc.plots._canvas import save
from railmpc.plots._cost import cost_to_go
from railmpc.plots._fits import fits
from railmpc.plots._run import run
from railmpc.plots._stage import stage

__all__ = ["cost_to_go", "fits", "run", "save", "stage"]
