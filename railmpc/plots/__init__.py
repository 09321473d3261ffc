"""Plots. Each function returns a matplotlib `Figure`, and none uses pyplot or leaves matplotlib's settings changed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Imported on first use, since some need numba or scipy.
_MODULES = {
    "comparison": "_comparison",
    "cost_to_go": "_maps",
    "energy_curve": "_energy",
    "fits": "_fits",
    "fleet": "_fleet",
    "journey": "_journey",
    "modes": "_maps",
    "review": "_review",
    "route": "_inputs",
    "run": "_run",
    "save": "_canvas",
    "stage": "_stage",
    "train": "_inputs",
}
__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from railmpc.plots._canvas import save as save
    from railmpc.plots._comparison import comparison as comparison
    from railmpc.plots._energy import energy_curve as energy_curve
    from railmpc.plots._fits import fits as fits
    from railmpc.plots._fleet import fleet as fleet
    from railmpc.plots._inputs import route as route
    from railmpc.plots._inputs import train as train
    from railmpc.plots._journey import journey as journey
    from railmpc.plots._maps import cost_to_go as cost_to_go
    from railmpc.plots._maps import modes as modes
    from railmpc.plots._review import review as review
    from railmpc.plots._run import run as run
    from railmpc.plots._stage import stage as stage


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'railmpc.plots' has no attribute {name!r}")
    return getattr(import_module(f"railmpc.plots.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
