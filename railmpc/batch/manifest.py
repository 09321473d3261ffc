"""From a manifest to its jobs. `docs/batch.md` gives the format."""

from __future__ import annotations

import glob
import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from railmpc.batch import settings
from railmpc.batch.settings import Settings, listed, text
from tracks.errors import InputError
from tracks.readers.choice import split_choice
from tracks.readers.documents import parse
from tracks.readers.entries import Table, located, spellings
from tracks.readers.files import decode, read_bytes

MAX_JOBS = 1_000_000
_BLOCK_KEYS = spellings("routes", "trains", "options") | settings.KEYS
_KEYS = spellings("blocks") | _BLOCK_KEYS


class Job(NamedTuple):
    file: str  # the law's name
    route: str  # from the manifest's folder
    train: str
    options: str  # the set's name, or ""
    settings: Settings


class _Identity(NamedTuple):
    route: str
    train: str
    options: str


def read_manifest(path: Path, is_output: Callable[[Path], bool]) -> list[Job]:
    """The jobs, in the manifest's order. A pattern matches neither the manifest nor the batch's own output."""

    def ignored(file: Path) -> bool:
        return not file.is_file() or file.samefile(path) or is_output(file)

    found: dict[_Identity, Settings] = {}
    with located(str(path)):
        source, _ = decode(read_bytes(path), None)
        if not re.search(r"(?m)^\s*[^#\s]", source):
            raise InputError("the manifest is empty; list its routes and trains")
        for identity, chosen in _expand(Table(parse(source)[1], _KEYS), path.parent, ignored):
            if found.setdefault(identity, chosen) != chosen:
                raise InputError(
                    f"two blocks compile {identity.route} with {identity.train} in different ways under one name; "
                    "put their options in sets with different names, such as [blocks.options.slow]"
                )
            if len(found) > MAX_JOBS:
                raise InputError(f"there are more than {MAX_JOBS:,} jobs; split the manifest")
    return [Job(name, *identity, found[identity]) for name, identity in zip(_names(list(found)), found, strict=True)]


def _expand(top: Table, folder: Path, ignored: Callable[[Path], bool]) -> Iterator[tuple[_Identity, Settings]]:
    common = Settings().overlaid(top, folder)

    def read(block: Table) -> tuple[list[str], list[str], dict[str, Settings]]:
        routes, trains = (_files(block if key in block else top, key, folder, ignored) for key in ("routes", "trains"))
        return routes, trains, _sets(block if "options" in block else top, common.overlaid(block, folder), folder)

    blocks = top.rows("blocks", _BLOCK_KEYS, read) if "blocks" in top else [read(top)]
    if not blocks:
        raise InputError("blocks: the list is empty; add a block, or leave it out")
    for routes, trains, sets in blocks:
        for route, train, name in product(routes, trains, sets):
            yield _Identity(route, train, name), sets[name]


def _sets(table: Table, common: Settings, folder: Path) -> dict[str, Settings]:
    sets = {}
    if "options" in table:
        with table.entry("options") as named:
            if not (isinstance(named, dict) and all(isinstance(entries, dict) for entries in named.values())):
                raise InputError("each set of options needs a name; head it with one, such as [options.slow]")
            for name, entries in named.items():
                with located(text(name)):
                    sets[name] = common.overlaid(Table(entries, settings.KEYS), folder)
                    sets[name].check()
    if not sets:
        common.check()
    return sets or {"": common}


def _files(table: Table, key: str, folder: Path, ignored: Callable[[Path], bool]) -> list[str]:
    files = []
    with table.entry(key) as patterns:
        for pattern in map(text, listed(patterns)):
            if not re.search(r"[*?[]", pattern) or os.path.lexists(split_choice(folder / pattern)[0]):
                files.append(pattern)  # if it is missing, only its own jobs fail
                continue
            matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (allows absolute patterns)
            if not (matches := sorted(match for match in matches if not ignored(folder / match))):
                raise InputError(f"no file matches {pattern!r}; paths start from the manifest's folder")
            files += matches
        if not files:
            raise InputError("the list is empty; name at least one file")
    return [Path(file).as_posix() for file in files]


def _names(identities: list[_Identity]) -> list[str]:
    """Names that differ on any file system. They come from the manifest's text, so a moved folder keeps them."""
    plain = [
        "_".join([_stem(route) or "route", _stem(train) or "train", *filter(None, [_slug(options)])])
        for route, train, options in identities
    ]
    counts = Counter(plain)
    return [
        f"{name}.h5"
        if counts[name] == 1
        else f"{name}.{hashlib.sha256(ascii(tuple(who)).encode()).hexdigest()[:12]}.h5"
        for name, who in zip(plain, identities, strict=True)
    ]


def _stem(path: str) -> str:
    """The file's name without its extension, and with the id of `FILE#id`."""
    return _slug(re.sub(r"\.\w+(?=#|$)", "", Path(path).name))


def _slug(name: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return re.sub(r"[^a-z0-9_]+", "-", letters)[:48].strip("-")
