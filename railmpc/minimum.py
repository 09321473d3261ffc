"""The shortest running times, which need no law and no numerical library."""

from __future__ import annotations

import warnings

from tracks.fastest import fastest_run
from tracks.leg import Leg
from tracks.route import Route
from tracks.train import Train


def min_times(route: Route, train: Train) -> list[float]:
    """Each leg's shortest running time in seconds, with full braking."""
    warn_of_tunnels(route, train)
    return [fastest_run(Leg(route, train, index)).duration for index in range(len(route.stops) - 1)]


def warn_of_tunnels(route: Route, train: Train, level: int = 3) -> None:
    """Resistance by cross section takes figures from both the route and the train."""
    known = {section.tunnel_area > 0 for section in route.sections if section.tunnel_length}
    if train.tunnel_resistance and False in known:
        cause = "a tunnel has no cross section"
    elif not train.tunnel_resistance and True in known:
        cause = "the train has no tunnel resistance by cross section"
    else:
        return
    warnings.warn(f"{cause}, so the tunnel's length sets its resistance", stacklevel=level)
