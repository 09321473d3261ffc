"""The columns of a route's tables."""

from __future__ import annotations

from itertools import product

from tracks.readers import vocabulary
from tracks.readers.headers import heading
from tracks.readers.table_units import DISTANCE, GRADIENT, MILEAGE
from tracks.readers.units import AREA, SPEED

# What a list can give, and the columns that give it.
LAYERS = {
    "limit": ("limit",),
    "gradient": ("gradient", "rise", "fall", "height"),
    "curvature": ("curvature",),
    "tunnel": ("tunnel",),
    "neutral": ("neutral",),
    "stop": ("stop",),
}
SUBJECTS = {layer: frozenset(name.replace(" ", "") for name in vocabulary.usual(layer)) for layer in LAYERS}


def _ends(key: str) -> frozenset[str]:
    """A word such as 'from' on its own, and either side of one such as 'chainage' or 'tunnel'."""
    words, others = vocabulary.names(key), vocabulary.names("position").union(*SUBJECTS.values())
    return words.union(*((word + other, other + word) for word, other in product(words, others)))


_PLACED = {subject + word for names in SUBJECTS.values() for subject in names for word in vocabulary.usual("position")}

FROM = heading("from", MILEAGE)._replace(others=_ends("from"))
TO = heading("to", MILEAGE)._replace(others=_ends("to"))
LIMIT = heading("limit", SPEED, required=True)
POSITION = heading("position", MILEAGE, required=True)
HEADINGS = {
    "position": POSITION._replace(unsure=FROM.others | _PLACED | {"location", "station", "post", "lage"}),
    "limit": LIMIT,
    "gradient": heading("gradient", GRADIENT),
    "curvature": heading("curvature", DISTANCE),
    "tunnel": heading("tunnel"),
    "neutral": heading("neutral"),
    "stop": heading("stop"),
    "to": TO.unsurely(),
    "length": heading("length", DISTANCE).unsurely(),
    "rise": heading("rise", GRADIENT).unsurely(),
    "fall": heading("fall", GRADIENT).unsurely(),
    "sign": heading("sign").unsurely(),
    "height": heading("height", DISTANCE).unsurely(),
    "area": heading("area", AREA).unsurely(),  # the words may also head a kind of track bed
}
