"""What a compile tells the person waiting for it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import Lock
from typing import Any

from numba.core import event

from pwa.jit import cache_works

_LAYOUT = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}"


class _KernelNotice(event.Listener):
    """Says once that kernels are being built, and on a terminal counts them."""

    def __init__(self, bar: Any) -> None:
        self._bar, self._said, self._built = bar, False, 0

    def on_start(self, _: Any) -> None:
        if not self._said and cache_works():
            self._said = True
            notice = "Building the compile kernels, once: this takes under a minute."
            (print if self._bar is None else self._bar.write)(notice, file=sys.stderr)

    def on_end(self, _: Any) -> None:
        self._built += 1
        if self._bar is not None:
            self._bar.set_description_str(f"{self._built} kernel parts built; compiling")


@contextmanager
def reporting(legs: int, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that any thread may call with the share of a leg just done."""
    if not shown:
        yield lambda _: None
        return
    with _bar(legs) as bar, event.install_listener("numba:compile", _KernelNotice(bar)):
        lock = Lock()

        def advance(share: float) -> None:
            if bar is not None:
                with lock:
                    bar.update(min(share, legs - bar.n))

        yield advance


def _bar(legs: int) -> AbstractContextManager[Any]:
    if not (sys.stderr and sys.stderr.isatty()):
        return nullcontext()
    from tqdm import tqdm

    return tqdm(total=legs, desc="compiling", bar_format=_LAYOUT, leave=False)
