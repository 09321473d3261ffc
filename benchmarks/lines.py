"""The lines that method `distance` is measured on: TTOBench's from a data folder, or seeded made-up ones."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import ideal_example

import railmpc
from tracks.train import KMH

LONG_LINES = ("CH_Fribourg_Bern", "CH_StGallen_Wil", "SE_Vasteras_Kolback")
LONG_TRAINS = ("Koncar_EMU", "NL_Intercity_VIRM6")
METRO_LINE, METRO_TRAIN = "CN_Songjiazhuang_Yizhuang", "Metro_noregen"


class Case(NamedTuple):
    name: str
    route: railmpc.Route
    train: railmpc.Train

    @property
    def km(self) -> float:
        return (self.route.stops[-1].position - self.route.stops[0].position) / 1e3


def add_data_option(parser: argparse.ArgumentParser) -> None:
    text = "a folder with TTOBench's lines in ttobench/ and trains in trains/; without it, lines are made up"
    parser.add_argument("--data", type=Path, metavar="DIR", help=text)


def long_lines(data: Path | None) -> list[Case]:
    if data is None:
        return [main_line(km, seed=seed) for seed, km in enumerate((31, 30, 19))]
    return [_read(data, line, train) for line in LONG_LINES for train in LONG_TRAINS]


def metro_line(data: Path | None) -> Case:
    if data is not None:
        return _read(data, METRO_LINE, METRO_TRAIN)
    stops = np.cumsum([0.0, *np.random.default_rng(0).uniform(1000, 2600, 13).round()])
    return _made_up("made-up metro", stops.tolist(), limits=(50, 65, 80, 85), limit_length=600.0, seed=0)


def main_line(km: float, *, seed: int = 0) -> Case:
    """One leg like Fribourg to Bern. With the same seed, a longer line continues a shorter one."""
    limits = (80, 90, 100, 110, 125, 140)
    return _made_up(f"made-up {km:g} km", [0.0, 1e3 * km], limits=limits, limit_length=2000.0, seed=seed)


def _made_up(name: str, stops: list[float], *, limits: tuple[int, ...], limit_length: float, seed: int) -> Case:
    """Sections of 230 m on average, whose gradients wander about level with a deviation of 7 ‰."""
    random, sections = np.random.default_rng(seed), []
    at, gradient, limit = 0.0, 0.0, random.choice(limits)
    while at < stops[-1]:
        sections.append(railmpc.Section(start=at, limit=float(limit) * KMH, gradient=round(gradient, 4)))
        length = round(30 + random.exponential(200))
        at, gradient = at + length, 0.8 * gradient + 0.6 * random.normal(0, 0.007)
        if random.random() < length / limit_length:
            limit = random.choice(limits)
    named = tuple(railmpc.Stop(f"Stop {index}", position) for index, position in enumerate(stops))
    route = railmpc.Route(name=name, stops=named, sections=tuple(sections))
    return Case(name, route, ideal_example("regional"))


def _read(data: Path, line: str, train: str) -> Case:
    route = railmpc.read_route(data / "ttobench" / f"{line}.json")
    return Case(f"{line}, {train}", route, railmpc.read_train(data / "trains" / f"{train}.json"))
