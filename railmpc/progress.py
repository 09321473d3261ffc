"""What a compile tells the person waiting for it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

from numba.core import event
from tqdm import tqdm

from pwa.jit import cache_works


class _KernelNotice(event.Listener):
    def __init__(self) -> None:
        self._said = False

    def on_start(self, _: Any) -> None:
        if not self._said and cache_works():
            self._said = True
            tqdm.write("Building the compile kernels, once: this takes under a minute.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def reporting(legs: int, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that any thread may call with the share of a leg just done."""
    if not shown:
        yield lambda _: None
        return
    layout, lock = "compiling {percentage:3.0f}% |{bar:30}| {elapsed}", Lock()
    with (
        event.install_listener("numba:compile", _KernelNotice()),
        tqdm(total=legs, bar_format=layout, leave=False, disable=None) as bar,
    ):

        def advance(share: float) -> None:
            with lock:
                bar.update(min(share, legs - bar.n))

        yield advance
