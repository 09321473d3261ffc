"""How the compile kernels are built: cached on disk, free of the GIL, and with IEEE division."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numpy.typing import NDArray

OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}
Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """A kernel that may allocate arrays."""
    return cast(F, njit(**OPTIONS)(function))


def inner(function: F) -> F:
    """A kernel that allocates nothing, and so skips the reference counting that would dominate its time."""
    options: dict[str, Any] = {**OPTIONS, "_nrt": False, "forceinline": True}
    return cast(F, njit(**options)(function))
