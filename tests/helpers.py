from dataclasses import replace
from pathlib import Path

import railmpc
from railmpc import Effort, Route, Section, Stop, Train

EXAMPLES = Path(__file__).parent.parent / "examples"


def example_route(name):
    return railmpc.read_route(EXAMPLES / f"{name}.toml")


def example_train(name):
    return railmpc.read_train(EXAMPLES / f"{name}.toml")


def line(length, *rows):
    """One leg from rows of (start, limit in m/s, gradient in ‰), or of Sections."""
    sections = [r if isinstance(r, Section) else Section(start=r[0], limit=r[1], gradient=r[2] / 1e3) for r in rows]
    return Route(stops=(Stop("A", 0.0), Stop("B", length)), sections=tuple(sections))


def ideal_train(**changes):
    """100 t with no resistance or losses and no regeneration, at 1 m/s² either way."""
    train = Train(mass=1e5, davis=(0, 0, 0), max_speed=40, traction=Effort(force=1e5), friction_force=1e5)
    return replace(train, **changes)
