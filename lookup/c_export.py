"""Exporting laws as C: the evaluator of `lookup/c/` under a prefix, and generated tables."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lookup.atomic import write_atomically
from lookup.c_tables import TableWriter
from lookup.law import Law

SOURCES = Path(__file__).parent / "c"
# Bytes on a Cortex-M4 at -Os, rounded up. The tests hold these to what the cross-compiler reports.
CODE = 48_000  # with the library's double-precision arithmetic and square root
LAW = 472  # each leg's structure
CONTROLLER = 3512
STACK = 11_300
LIBRARY_DATA = 104  # newlib's errno, which its square root brings
STANDARD_HEADERS = {"math", "stdbool", "stdint", "stdio", "features", "float", "limits", "stddef", "stdarg", "time"}


@dataclass(frozen=True)
class CExport:
    """The files written, and upper bounds in bytes on what they need on a Cortex-M4."""

    files: tuple[Path, ...]
    table_bytes: int
    code_bytes: int
    controller_bytes: int
    stack_bytes: int

    @property
    def flash_bytes(self) -> int:
        return self.table_bytes + self.code_bytes

    @property
    def ram_bytes(self) -> int:
        """For one controller, its stack and the C library."""
        return self.controller_bytes + self.stack_bytes + LIBRARY_DATA


def export_c(laws: Sequence[Law], folder: str | os.PathLike[str], *, prefix: str = "railmpc") -> CExport:
    """Write C99 for laws of one method. Every file and symbol starts with `prefix`, so that exports link together."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,23}", prefix) or prefix in STANDARD_HEADERS:
        raise ValueError(
            f"the prefix {prefix!r} cannot name C symbols and files; use up to 24 lower-case letters, digits and "
            "underscores, starting with a letter, other than a standard header's name"
        )
    if len({law.method for law in laws}) != 1:
        raise ValueError("an export needs at least one law, and all of one method")
    method, writer = laws[0].method, TableWriter(prefix)
    sources = {
        f"{prefix}.h": "railmpc.h",
        f"{prefix}.c": "railmpc.c",
        f"{prefix}_private.h": "railmpc_private.h",
        f"{prefix}_method.h": "railmpc_method.h",
        f"{prefix}_method.c": f"{method}.c",
        "example/main.c": "example.c",
    }
    texts = {name: _renamed(_whole(source, method), prefix) for name, source in sources.items()}
    texts[f"{prefix}_tables.c"] = writer.source(laws)
    (Path(folder) / "example").mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(Path(folder) / name, text.encode("ascii"))
    files = tuple(Path(folder) / name for name in sorted(texts))
    return CExport(files, writer.bytes + LAW * len(laws), CODE, CONTROLLER, STACK)


def _whole(name: str, method: str) -> str:
    """A source file for one method, with its parts pasted in, so that an export is always the same few files."""
    text = re.sub(r"(?<=\")METHOD|(?<=railmpc_)METHOD", method, (SOURCES / name).read_text(encoding="ascii"))
    return re.sub(r'#include "((?!railmpc).+)"\n', lambda part: _whole(part[1], method), text)


def _renamed(source: str, prefix: str) -> str:
    return re.sub(r"\brailmpc|\bRAILMPC", lambda name: prefix if name[0].islower() else prefix.upper(), source)
