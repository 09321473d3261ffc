"""Importing the controller's extension, which in a checkout is first built again if the C has changed."""

from __future__ import annotations

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
BUILT = PACKAGE / f"_native{EXTENSION_SUFFIXES[0]}"


def _is_stale() -> bool:
    if not (PACKAGE / "c/binding").is_dir():  # which a wheel leaves out
        return False
    changed = max(path.stat().st_mtime_ns for path in (PACKAGE / "c").rglob("*.[ch]"))
    return not BUILT.exists() or BUILT.stat().st_mtime_ns < changed


def _build() -> None:
    import subprocess
    from tempfile import TemporaryDirectory

    # Apart and then renamed, since other processes may be building or running the same file.
    with TemporaryDirectory(dir=PACKAGE, prefix=".build") as folder:
        command = [sys.executable, "setup.py", "-q", "build_ext", "--force", "-b", folder, "-t", folder]
        done = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True)
        if done.returncode:
            raise ImportError(f"cannot build the controller, which needs setuptools and a C compiler:\n{done.stderr}")
        (Path(folder) / PACKAGE.name / BUILT.name).replace(BUILT)


if _is_stale():
    try:
        _build()
    except OSError as error:
        raise ImportError(f"cannot build the controller in {PACKAGE}: {error.strerror}") from None

from lookup import _native as native  # noqa: E402

__all__ = ["native"]
