"""Laws to report on, and reading a report back."""

import base64
import json
import re
import zlib
from dataclasses import replace
from html import unescape

import numpy as np

from railmpc import Stop, compile_route, reverse_route
from tests.helpers import example_route, service_train

NAMES = ["</script><img src=x onerror=alert(1)>", "<b>B</b> &amp; $x$", "%{x} {{ 7 }} 東京", "<a href='x'>End"]


def awkward_laws():
    """The valley line backwards, under names that look like markup. Its mileage falls from 9 to 7.5, then from 47.5."""
    route = reverse_route(example_route("valley"))
    stops = [Stop(name, stop.position) for name, stop in zip(NAMES, route.stops, strict=True)]
    route = replace(route, name="<i>Line", stops=stops, jumps=((-7500.0, 40000.0),))
    train = replace(service_train("regional"), name="<u>Train", assumptions=("<s>the mass</s> is a guess",))
    return compile_route(route, train, supplement=0.15).legs


def data_in(html):
    return json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', html, re.DOTALL)[1])


def rows_in(html, start, end):
    """The cells' text of each table row between two pieces of the page."""
    part = html[html.index(start) :].split(end)[0]
    rows = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in part.split("<tr")[1:])
    return [[" ".join(unescape(re.sub("<.*?>", " ", cell)).split()) for cell in row] for row in rows if row]


def maps_of(leg, frame):
    """Energy, force and notch by speed and position, with NaN where blank."""
    steps = np.frombuffer(zlib.decompress(base64.b64decode(frame["maps"])), "<i2")
    cells = np.cumsum(steps, dtype=np.int16).reshape(3, len(leg["grid"]["y"]), -1)
    return np.where(cells == -32768, np.nan, cells) * np.array([frame["unit"], 1, 1])[:, None, None]
