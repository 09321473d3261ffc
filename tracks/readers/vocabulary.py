"""The words that tables use, from `vocabulary.toml`."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path

_WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def plain(text: str) -> str:
    """Text without case or accents."""
    if text.isascii():
        return text.lower()
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)).casefold()


def usual(column: str) -> tuple[str, ...]:
    return tuple(_WORDS["columns"][column]["usual"])


def hints(column: str) -> tuple[str, ...]:
    return tuple(_WORDS["columns"][column].get("hints", ()))


@cache
def names(column: str) -> frozenset[str]:
    """In every language, as letters alone."""
    lists = (words for key, words in _WORDS["columns"][column].items() if key != "hints")
    return frozenset(re.sub(r"\W", "", plain(word)) for words in lists for word in words)


def cell_words(*kinds: str) -> frozenset[str]:
    return frozenset(plain(word) for kind in kinds for word in _WORDS["cells"][kind])


IMPLIED = {plain(word): suffix for suffix, words in _WORDS["implied"].items() for word in words}
