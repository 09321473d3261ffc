"""Read a route or a train from a file, whose kind and format are recognised from its content."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from tracks.errors import InputError
from tracks.readers import mseetc, toml_route, toml_train, ttobench
from tracks.readers.choice import split_choice
from tracks.readers.documents import parse
from tracks.readers.entries import located
from tracks.readers.files import read_text
from tracks.readers.railtoolkit import rolling_stock, running_path
from tracks.route import Route
from tracks.train import Train

__all__ = ["read_route", "read_train"]

_Kind = TypeVar("_Kind", Route, Train)


class _Format(NamedTuple):
    kind: type
    syntax: str
    keys: Collection[str]
    read: Callable[..., Any]  # from the document, and a name to use if it has none
    has_ids: bool = False  # a file may hold several, and `read` also takes the id of one


_FORMATS = (
    _Format(Route, "JSON", ttobench.KEYS, ttobench.read),
    _Format(Train, "JSON", mseetc.KEYS, mseetc.read),
    _Format(Route, "TOML", toml_route.KEYS, toml_route.read),
    _Format(Train, "TOML", toml_train.KEYS, toml_train.read),
    _Format(Route, "YAML", running_path.KEYS, running_path.read, has_ids=True),
    _Format(Train, "YAML", rolling_stock.KEYS, rolling_stock.read, has_ids=True),
    _Format(Route, "JSON", running_path.KEYS, running_path.read, has_ids=True),
    _Format(Train, "JSON", rolling_stock.KEYS, rolling_stock.read, has_ids=True),
)


def read_route(path: str | Path) -> Route:
    """Read a route in railmpc's TOML or TTOBench's JSON. A fault in the file raises `InputError`."""
    return _read(Path(path), Route)


def read_train(path: str | Path) -> Train:
    """Read a train in railmpc's TOML or ms-eetc's JSON. A fault in the file raises `InputError`."""
    return _read(Path(path), Train)


def _read(path: Path, kind: type[_Kind]) -> _Kind:
    path, choice = split_choice(path)
    with located(str(path)):
        syntax, document = parse(read_text(path))
        # The format that knows most of the keys, so that a misspelt one is still reported as such.
        found = max(
            (form for form in _FORMATS if form.syntax == syntax),
            key=lambda form: (sum(key in form.keys for key in document), form.kind is kind),
        )
        if found.kind is not kind:
            given, wanted = found.kind.__name__.lower(), kind.__name__.lower()
            raise InputError(
                f"this file describes a {given}, but a {wanted} is needed here; "
                "check that the route and the train are not swapped"
            )
        if choice is None:
            return found.read(document, path.stem)
        if not found.has_ids:
            raise InputError(f"only a railtoolkit file has ids to choose from; leave out #{choice}")
        return found.read(document, path.stem, choice)
