"""A law's tables as C source, for the structures of `lookup/c/`."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lookup.c_fields import fields_of, native_tables
from lookup.law import Law, data_of
from lookup.tables import Array

C_TYPES = {
    "float32": "float",
    "float64": "double",
    "uint32": "uint32_t",
    "int64": "uint32_t",
    "uint8": "uint8_t",
}  # int64 is for positions
MAX_NAME = 1000  # bytes, well within the longest string that C99 promises
MAX_LENGTH = 4e6  # m, as positions are 32-bit millimetres


class TableWriter:
    """Collects arrays, each distinct one once, while it writes the structures that point to them."""

    def __init__(self, prefix: str) -> None:
        self.bytes = 0
        self._prefix = prefix
        self._names: dict[tuple[str, bytes], str] = {}
        self._arrays: list[str] = []

    def source(self, laws: Sequence[Law]) -> str:
        legs = "".join(f"    {self._initialiser(_law(law), f'leg{at}', 1)},\n" for at, law in enumerate(laws))
        return (
            f'/* The tables of a driving law. Generated; do not edit. */\n#include "{self._prefix}.h"\n\n'
            + "".join(self._arrays)
            + f"const uint32_t {self._prefix}_leg_count = {len(laws)};\n\n"
            + f"const {self._prefix}_law {self._prefix}_legs[] = {{\n{legs}}};\n"
        )

    def _initialiser(self, value: Any, name: str, depth: int) -> str:
        if isinstance(value, Mapping):
            indent = "    " * depth
            fields = (f".{key} = {self._initialiser(item, f'{name}_{key}', depth + 1)}" for key, item in value.items())
            return "{\n" + "".join(f"{indent}    {field},\n" for field in fields) + indent + "}"
        if isinstance(value, str):
            self.bytes += min(len(value.encode(errors="replace")), MAX_NAME) + 1
            return _string(value)
        return self._array(value, name) if isinstance(value, np.ndarray) else repr(value)

    def _array(self, values: Array, name: str) -> str:
        if not values.size:
            return "0"
        key = (values.dtype.name, values.tobytes())
        if key not in self._names:
            self._names[key] = name
            self.bytes += -(-values.size * (4 if key[0] == "int64" else values.itemsize) // 4) * 4
            suffix = "f" if key[0] == "float32" else ""
            items = [f"{item}{suffix}," for item in values.ravel().astype(str).tolist()]  # shortest exact digits
            rows = "\n".join(" ".join(items[at : at + 10]) for at in range(0, len(items), 10))
            self._arrays.append(
                f"static const {C_TYPES[key[0]]} {name}[] = {{\n{textwrap.indent(rows, '    ')}\n}};\n\n"
            )
        return self._names[key]


def _string(text: str) -> str:
    """A literal in which all but plain characters are octal escapes, so that no name can end it or form a trigraph."""
    content = text.encode(errors="replace")[:MAX_NAME].decode(errors="ignore").encode()
    return '"' + "".join(chr(b) if 32 <= b < 127 and chr(b) not in '"\\?*' else f"\\{b:03o}" for b in content) + '"'


def _law(law: Law) -> dict[str, Any]:
    if law.length > MAX_LENGTH:
        raise ValueError(f"leg {law.index} is longer than the {MAX_LENGTH / 1e3:g} km that the C tables can hold")
    native_tables(data_of(law))  # which refuses tables that the controller could not index safely
    names = {"origin": law.origin, "destination": law.destination}
    return names | {"min_time": law.min_time, "trip_time": float(law.trip_time or 0)} | fields_of(data_of(law))
