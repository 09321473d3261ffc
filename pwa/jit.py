"""How the compile kernels are built: cached on disk, free of the GIL, and with IEEE division.

A kernel holds the code of all that it calls and the value of each constant that it reads, but numba only notices a
change to the kernel's own file. So the cache's files are named by a hash of all the sources. They lie where numba puts
them: under `NUMBA_CACHE_DIR`, or else beside the source, or else in the user's cache folder.
"""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import caching
from numba.extending import register_jitable
from numpy.typing import NDArray

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Fusing a multiplication and an addition shortens the recursion by a tenth. Nothing is reordered.
_LEAN = OPTIONS | {"_nrt": False, "forceinline": True, "fastmath": {"contract"}}
SOURCES = ("tracks/*.py", "pwa/**/*.py", "mpqp/**/*.py")  # all that a kernel can call or read
Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


class UncachedKernelsWarning(UserWarning):
    """The kernels cannot be kept on disk, so each process builds them again."""


def kernel(function: F) -> F:
    """A kernel that may allocate arrays."""
    return _cached(function, OPTIONS)


def inner(function: F) -> F:
    """A kernel that allocates nothing, and so skips the reference counting that would dominate its time."""
    return _cached(function, _LEAN)


def helper(function: F) -> F:
    """A part of such kernels, which from Python is a plain function. With no entry of its own it builds far sooner."""
    return cast(F, register_jitable(**_LEAN)(function))


def cache_works() -> bool:
    """False once this process has found that it cannot keep a kernel on disk, and has warned of it."""
    return _cache_works


def _cached(function: F, options: dict[str, Any]) -> F:
    dispatcher: Any = njit(**options)(function)
    try:
        dispatcher._cache = (_Cache if options.get("_nrt", True) else _LeanCache)(function)
    except RuntimeError:  # numba can write to none of its folders
        dispatcher._cache = _NoCache()
    return cast(F, dispatcher)


def _hash_of_sources() -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for pattern in SOURCES for path in root.glob(pattern) if path.is_file()):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:12]


_KEY = _hash_of_sources()
_cache_works = True


def _warn_uncached(cause: str) -> None:
    global _cache_works
    if _cache_works:
        _cache_works = False
        warnings.warn(
            f"the compile kernels cannot be kept on disk ({cause}), so every run builds them again, which takes "
            "up to a minute; set NUMBA_CACHE_DIR to a folder that you can write to",
            UncachedKernelsWarning,
            stacklevel=1,
        )


class _KeyedNames(caching.CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{_KEY}-{super().get_filename_base(fullname, abiflags)}"


class _Cache(caching.FunctionCache):
    """A cache whose faults cost only time."""

    _impl_class = _KeyedNames

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def _load(self, sig: Any, target_context: Any) -> Any:
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        for file in Path(self.cache_path).glob("*.nb[ic]"):
            if not file.name.startswith(_KEY):  # built from other sources
                with suppress(OSError):
                    file.unlink()
        try:
            super().save_overload(sig, data)
        except Exception as error:  # it also reads the index, which may be damaged beyond mending
            _warn_uncached(f"{self.cache_path}: {getattr(error, 'strerror', error)}")


class _LeanCache(_Cache):
    def _load(self, sig: Any, target_context: Any) -> Any:
        """Code that allocates nothing needs neither numba's compiler nor its runtime, which are slow to load."""
        return self._load_overload(sig, target_context)


class _NoCache(caching.NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _warn_uncached("neither the package's folder nor a cache folder can be written to")
