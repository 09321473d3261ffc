"""How much a file may hold. Each limit is far above a real line's needs, and bounds time and memory."""

from __future__ import annotations

from tracks.errors import InputError

MAX_BYTES = 16_000_000
MAX_UNPACKED_BYTES = 32_000_000  # of a workbook
MAX_DEPTH = 32
MAX_CELLS = 2_000_000
MAX_VALUES = 500_000  # of a document, with YAML aliases written out
MAX_ROWS = 200_000  # of a table or of one list
MAX_COLUMNS = 500
MAX_TITLE_ROWS = 50  # rows that are not empty, down to the header
MAX_SECTIONS = 200_000
MAX_STOPS = 10_000

TOO_DEEP = f"lists or tables are nested too deeply (over {MAX_DEPTH} levels); check the brackets and indentation"


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"there are more than {most:,} {what}; keep only the part that you need, or split the file")
