"""What both kinds of railtoolkit file share: a schema version, and a list of entries known by their ids."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from tracks.errors import InputError
from tracks.readers.entries import Key, Table, typed

LABELS = ("id", "name", "description", "UUID")


def check_version(table: Table, known: Collection[str]) -> None:
    """Other versions are refused because they change units and meanings under the same keys."""
    with table.entry("schema_version") as version:
        if not isinstance(version, str | float) or str(version) not in known:
            raise InputError(f"this version is not read; convert the file to {' or '.join(known)}")


def identifier(value: object) -> str:
    """An id, which YAML turns into a number if it is all digits."""
    return str(value) if type(value) is int and abs(value) < 1e30 else typed(value, str)


def by_id(table: Table, key: str, keys: Mapping[str, Key]) -> dict[str, Table]:
    entries: dict[str, Table] = {}

    def add(entry: Table) -> None:
        with entry.entry("id") as value:
            if (found := identifier(value)) in entries:
                raise InputError(f"{found!r} is used twice; give each entry its own id")
        entries[found] = entry

    table.rows(key, keys, add)
    if not entries:
        raise InputError(f"{key}: the list is empty; add an entry")
    return entries


def chosen(table: Table, key: str, keys: Mapping[str, Key], choice: str | None) -> tuple[str, Table]:
    """The id and the entry that was asked for, or else the only one."""
    entries = by_id(table, key, keys)
    if choice is None and len(entries) == 1:
        choice = next(iter(entries))
    if choice is None or choice not in entries:
        cause = f"the file holds {len(entries)} {key}" if choice is None else f"none of the {key} has the id {choice!r}"
        raise InputError(f"{cause}; put # and one of these ids after the file's name: {listed(entries)}")
    return choice, entries[choice]


def title(entry: Table, default: str) -> str:
    for key in ("name", "description"):
        if key in entry:
            with entry.entry(key) as value:
                return identifier(value)
    return default


def listed(ids: Collection[str]) -> str:
    return ", ".join(map(repr, list(ids)[:30])) + (f" and {len(ids) - 30} more" if len(ids) > 30 else "")
