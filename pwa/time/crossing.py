"""How a step crosses a change of gradient. It stands apart from the model so that options need not load numba."""

from typing import Literal

Crossing = Literal["conserving", "averaged"]
