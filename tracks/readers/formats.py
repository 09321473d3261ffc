"""Which format a document or a table is in. A format's reader is imported only when it is asked."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from tracks.errors import InputError
from tracks.journey import Journey
from tracks.route import Route
from tracks.train import Train

if TYPE_CHECKING:
    from tracks.readers.headers import Headings
    from tracks.readers.tables import Sheet


class Format(NamedTuple):
    kind: type
    syntax: str
    name: str  # of its module
    has_ids: bool = False  # a file may hold several, and `read` also takes the id of one

    @property
    def module(self) -> ModuleType:
        """Its `read` takes the content, and a name to use if that has none. A document's has its `KEYS` too."""
        return import_module(f"tracks.readers.{self.name}")


TOML_TRAIN = Format(Train, "TOML", "toml_train")
_FORMATS = (
    Format(Route, "table", "table_route"),
    Format(Journey, "table", "table_journey"),
    Format(Route, "JSON", "ttobench"),
    Format(Train, "JSON", "mseetc"),
    Format(Journey, "JSON", "ttobench_journey"),
    Format(Route, "TOML", "toml_route"),
    TOML_TRAIN,
    Format(Route, "YAML", "railtoolkit.running_path", has_ids=True),
    Format(Train, "YAML", "railtoolkit.rolling_stock", has_ids=True),
    Format(Route, "JSON", "railtoolkit.running_path", has_ids=True),
    Format(Train, "JSON", "railtoolkit.rolling_stock", has_ids=True),
    Format(Train, "JSON", "osrd", has_ids=True),
)


def format_of(syntax: str, content: dict[str, Any] | list[Sheet], kind: type | None) -> Format:
    """That which knows most of the keys, so that a misspelt one is still reported as such."""
    keys = content if isinstance(content, dict) else ()

    def known(form: Format) -> int:
        return sum(key in form.module.KEYS for key in keys)

    forms = sorted((form for form in _FORMATS if form.syntax == syntax), key=lambda form: form.kind is not kind)
    found = next((form for form in forms if known(form) == len(keys)), None) or max(forms, key=known)
    if isinstance(content, list) and kind in (Train, None):
        from tracks.readers import effort_table

        if effort_table.is_effort(content):
            raise InputError(
                'this is only an effort curve; name it in a train\'s TOML, as curve = "FILE" under [traction]'
            )
    if found.kind not in ((kind,) if kind else (Route, Train)):
        given, wanted = found.kind.__name__.lower(), kind.__name__.lower() if kind else "route or a train"
        swapped = "the files" if Journey in (kind, found.kind) else "the route and the train"
        raise InputError(
            f"{'a table' if syntax == 'table' else 'this file'} describes a {given}, but a {wanted} is needed "
            f"here; check that {swapped} are not swapped"
        )
    return found


def headings_of(kind: type | None) -> Headings:
    """Of a journey's table, or else of a route's."""
    return format_of("table", [], Journey if kind is Journey else Route).module.HEADINGS


def check_meanings(columns: Mapping[str, str]) -> None:
    """Of the columns that the user names."""
    for header, meaning in columns.items():
        from tracks.readers.headers import IGNORE, role

        meanings = {**headings_of(Route), **headings_of(Journey)}
        if meaning.strip().lower() != IGNORE and not role(meaning, meanings, loosely=True):
            known = ", ".join(heading.example for heading in headings_of(Route).values())
            raise InputError(f"the column {header!r:.40} cannot be {meaning!r:.40}; it may be {known} or {IGNORE!r}")
