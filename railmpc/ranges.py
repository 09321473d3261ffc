"""The check of a number that a user gave."""

from __future__ import annotations

from tracks.errors import InputError


def check_range(name: str, value: float, least: float, most: float, unit: str) -> None:
    if not least <= value <= most:
        unit = unit and f" {unit}"
        raise InputError(f"the {name} is {value:g}{unit}; give one from {least:g} to {most:g}{unit}")
