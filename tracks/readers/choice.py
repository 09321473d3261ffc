"""`FILE#id`, which names one of the sheets, paths or trains in a file."""

from __future__ import annotations

import os
from pathlib import Path


def split_choice(path: Path) -> tuple[Path, str | None]:
    """The file and the id. A file whose own name holds a # comes first."""
    text = str(path)
    if not os.path.lexists(text):
        for at in reversed(range(len(text))):
            if text[at] == "#" and os.path.isfile(text[:at]):  # noqa: PTH113 (never raises, unlike Path.is_file)
                return Path(text[:at]), text[at + 1 :]
    return path, None
