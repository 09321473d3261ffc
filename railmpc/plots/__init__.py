"""Plots. Each function returns a matplotlib `Figure`, and none uses pyplot or leaves matplotlib's settings changed."""

from railmpc.plots._canvas import save
from railmpc.plots._comparison import comparison
from railmpc.plots._energy import energy_curve
from railmpc.plots._fits import fits
from railmpc.plots._fleet import fleet
from railmpc.plots._inputs import route, train
from railmpc.plots._journey import journey
from railmpc.plots._maps import cost_to_go, modes
from railmpc.plots._review import review
from railmpc.plots._run import run
from railmpc.plots._stage import stage

__all__ = [
    "comparison",
    "cost_to_go",
    "energy_curve",
    "fits",
    "fleet",
    "journey",
    "modes",
    "review",
    "route",
    "run",
    "save",
    "stage",
    "train",
]
