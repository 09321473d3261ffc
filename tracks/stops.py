"""Finding a route's stops by the names that people type."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from tracks.errors import InputError
from tracks.route import Route

_LISTED = 8  # names in a message


def find_stops(route: Route, name: str) -> list[int]:
    """The stops called `name`, or `name@mileage`. Case, spacing and Unicode form count only to break a tie."""
    for form in (lambda text: unicodedata.normalize("NFC", text), _folded):
        wanted = form(name)
        for label in (lambda index: route.stops[index].name, lambda index: _placed(route, index)):
            if found := [index for index in range(len(route.stops)) if form(label(index)) == wanted]:
                return found
    names, wanted = {_bare(stop.name): stop.name for stop in route.stops}, _bare(name)
    near = [*get_close_matches(wanted, names), *(key for key in names if wanted and wanted in key)]
    if near:
        advice = f"did you mean {_listed([names[key] for key in dict.fromkeys(near)], ' or ')}?"
    else:
        advice = f"the stops are {_listed(list(names.values()), ', ')}"
    raise InputError(f"there is no stop {name!r}; {advice}")


def only_stop(route: Route, found: Sequence[int]) -> int:
    """The one stop of those found, or an error that says how to tell them apart."""
    if len(found) > 1:
        choices = _listed([_placed(route, index) for index in found], " or ")
        raise InputError(f"{len(found)} stops are called {route.stops[found[0]].name!r}; add the mileage: {choices}")
    return found[0]


def _placed(route: Route, index: int) -> str:
    stop = route.stops[index]
    return f"{stop.name}@{int(route.mileage(stop.position) // 1)}"  # unique, as stops are a metre apart or more


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold()).split())


def _bare(text: str) -> str:
    return "".join(character for character in _folded(text) if not unicodedata.combining(character))


def _listed(names: list[str], joint: str) -> str:
    return joint.join(map(repr, names[:_LISTED])) + (f" and {len(names) - _LISTED} more" if names[_LISTED:] else "")
