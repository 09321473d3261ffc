"""What a verification finds."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """The worst `value` found, which must not exceed `bound`. `detail` says where it was, or what it covers."""

    name: str
    value: float
    bound: float
    unit: str
    detail: str = ""

    @property
    def holds(self) -> bool:
        return bool(self.value <= self.bound)


@dataclass(frozen=True)
class Coverage:
    """The least and the most true `mass`, and true dead time and lag, that were checked, over the rated ones.

    `omitted` names any checks that were left out, and says why.
    """

    mass: tuple[float, float] = (1.0, 1.0)
    delay: tuple[float, float] = (1.0, 1.0)
    omitted: str = ""

    def __str__(self) -> str:
        mass, delay = (
            "as rated" if low == high else f"{100 * low:.4g} % to {100 * high:.4g} % of rated"
            for low, high in (self.mass, self.delay)
        )
        return f"mass {mass}; dead time and lag {delay}" + (f"; not checked: {self.omitted}" if self.omitted else "")


@dataclass(frozen=True)
class Report:
    checks: tuple[Check, ...]
    coverage: Coverage = Coverage()

    @property
    def holds(self) -> bool:
        return all(check.holds for check in self.checks)
