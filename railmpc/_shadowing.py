"""Saying so when another module has taken the name of one of railmpc's packages, which are common words."""

# Importing pathlib would slow every start.
# ruff: noqa: PTH112, PTH118, PTH120, PTH208

from __future__ import annotations

import builtins
import os
import sys
from importlib.util import find_spec
from typing import Any

PACKAGES = ("tracks", "pwa", "mpqp", "lookup")
_ROOT = os.path.dirname(os.path.dirname(__file__))
_faults: dict[str, str] = {}  # a message for each hidden package


class ShadowedPackageError(ImportError):
    """One of railmpc's packages cannot be imported, because another has its name."""


def watch() -> None:
    """Find the hidden packages. If there are any, make an import of one by railmpc's own code raise the reason.

    A program that never needs the hidden package still runs, and its own imports are as they were. An import hook
    would not do: Python asks none about `tracks.route` once the user's `tracks.py` is loaded.
    """
    beside = os.listdir(_ROOT) if os.path.isdir(_ROOT) else []
    _faults.update({name: fault for name in PACKAGES if (fault := _hidden(name) or _overwritten(name, beside))})
    if not _faults:
        return
    plain, ours = builtins.__import__, {"railmpc", *PACKAGES} - _faults.keys()

    def checked(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        if globals and not level and str(globals.get("__package__")).partition(".")[0] in ours:
            require(name)
        return plain(name, globals, locals, fromlist, level)

    builtins.__import__ = checked


def require(*modules: str) -> None:
    """Raise if the package of any of these modules is hidden."""
    for module in modules:
        if fault := _faults.get(module.partition(".")[0]):
            raise ShadowedPackageError(fault, name=module)


def _hidden(name: str) -> str | None:
    """By a module that comes first on the path."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    folders, own = list(spec.submodule_search_locations or ()), os.path.join(_ROOT, name)
    if own in folders or os.path.realpath(own) in map(os.path.realpath, folders):
        return None
    return (
        f"{spec.origin or folders[0]} hides railmpc's own package {name!r}; rename it if it is yours, "
        "or else install railmpc in an environment without it"
    )


def _overwritten(name: str, beside: list[str]) -> str | None:
    """By a distribution of that name, which pip unpacks into the same folder without a word."""
    for entry in beside:
        if entry.endswith(".dist-info") and entry.lower().startswith(f"{name}-"):
            from importlib.metadata import distributions

            files = (file for ours in distributions(name="railmpc", path=[_ROOT]) for file in ours.files or ())
            if any(str(file) == f"{name}/__init__.py" and file.size != len(file.read_binary()) for file in files):
                return (
                    f"{entry.removesuffix('.dist-info')} was installed over railmpc's own package {name!r} in "
                    f"{_ROOT}; install the two in separate environments"
                )
    return None
