"""One job, as any worker does it: parsed inputs in, a law file's bytes out."""

from __future__ import annotations

import hashlib
import json
import threading
import time
import warnings
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from lookup.file import encode
from railmpc.compiler import compile_route
from tracks.errors import InputError
from tracks.journey import Journey
from tracks.records import journey_record, route_record, train_record
from tracks.route import Route
from tracks.train import Train

VERSION = version("railmpc")
_STARTING = threading.Lock()


class Task(NamedTuple):
    route: Route
    train: Train
    arguments: Mapping[str, Any]
    journey: Journey | None = None

    def key(self) -> str:
        """A hash of all that shapes the law."""
        facts = [VERSION, route_record(self.route), train_record(self.train), self.arguments]
        facts += [journey_record(self.journey)] if self.journey else []
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


class Product(NamedTuple):
    content: bytes
    figures: dict[str, Any]  # fields of `JobResult`


Outcome = Product | str  # or why there is none


def perform(task: Task) -> Outcome:
    with _STARTING:
        heard = _listener()
    heard.warnings = []
    start = time.perf_counter()
    try:
        compiled = compile_route(task.route, task.train, journey=task.journey, jobs=1, **task.arguments)
        laws, content = compiled.legs, encode(compiled)
        timed = [(law, law.trip_time) for law in laws if law.trip_time is not None]
        figures = {
            "legs": len(laws),
            "length": float(sum(law.length for law in laws)),
            "all_out_time": float(sum(law.min_time for law in laws)),
            "trip_time": sum(seconds for _, seconds in timed) if timed else None,
            "energy": sum(float(law.energy_to_go(0.0, 0.0, seconds)) for law, seconds in timed) if timed else None,
            "size": len(content),
            "compile_time": time.perf_counter() - start,
            "message": "; ".join(heard.warnings),
        }
        return Product(content, figures)
    except InputError as error:
        return str(error)
    except Exception as error:  # whatever it is, the other jobs go on
        return f"the compiler failed with {type(error).__name__}: {error}; run `railmpc compile` on it to see where"
    finally:
        del heard.warnings


@cache
def _listener() -> threading.local:
    """Gathers warnings by thread, which `catch_warnings` cannot: a cluster's worker may run several jobs at once."""
    heard, show = threading.local(), warnings.showwarning

    def gather(message: Warning | str, *where: Any, **more: Any) -> None:
        if hasattr(heard, "warnings"):
            heard.warnings.append(str(message))
        else:
            show(message, *where, **more)

    warnings.filterwarnings("always", module=__name__)
    warnings.showwarning = gather
    return heard
