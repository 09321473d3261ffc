"""Users' text, made fit to show."""

from __future__ import annotations

_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian and Indic scripts


def one_line(text: str) -> str:
    """The text with a space for each line break or control character, which a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in _JOINERS else " " for c in text)
