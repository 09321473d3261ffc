"""Running a manifest's jobs."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from tqdm import tqdm

from railmpc.batch.cluster import Cluster
from railmpc.batch.local import LocalWorkers
from railmpc.batch.manifest import Job, read_manifest
from railmpc.batch.store import Store
from railmpc.batch.summary import JobResult, write_summary
from railmpc.batch.work import Outcome, Task
from railmpc.compiler import available_processors
from railmpc.journeys.reading import read_run
from railmpc.names import one_line
from tracks.errors import InputError
from tracks.readers.choice import split_choice

IN_FLIGHT = 2  # jobs for each worker: one to run, and the next


def compile_batch(
    manifest: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> list[JobResult]:
    """Compile a manifest's jobs into the folder `output`, with a `summary.csv`. Results are in the manifest's order.

    A job that fails has the status "failed", and the rest go on. A bad manifest or cluster raises InputError.

    Args:
        workers: Local processes; one a processor by default.
        scheduler: The address of a dask.distributed scheduler, whose workers are used instead.
        force: Compile even the laws that are up to date.
        progress: Report on standard error.
    """
    if workers is not None and scheduler is not None:
        raise InputError("a scheduler has its own workers; give a number of workers or a scheduler, not both")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; it must be 1 or more")
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty; write it as tcp://HOST:PORT")
    manifest, store = Path(manifest), Store(Path(output))
    jobs = read_manifest(manifest, store.is_output)

    def say(line: str) -> None:
        if progress:
            tqdm.write(one_line(line), file=sys.stderr)

    def start() -> LocalWorkers | Cluster:
        return Cluster(scheduler, say) if scheduler else LocalWorkers(workers or available_processors(), say)

    results: dict[str, JobResult] = {}
    with (
        store.opened([job.file for job in jobs], _inputs(manifest, jobs)),
        tqdm(total=len(jobs), unit="job", leave=False, disable=None if progress else True) as bar,
        closing(_run(jobs, manifest.parent, store, start, force)) as finished,
    ):
        for result in finished:
            results[result.file.name] = result
            bar.update()
            line = f"[{len(results)}/{len(jobs)}] {result.file.name} {result.status}"
            if result.status == "failed":
                say(f"{line}: {result.message}")
                continue
            if result.status == "compiled" and bar.disable:
                say(line)
            if result.message:
                warnings.warn(f"{result.file.name}: {result.message}", stacklevel=2)
        ordered = [results[job.file] for job in jobs]
        write_summary(store.summary, ordered)
    return ordered


def _inputs(manifest: Path, jobs: list[Job]) -> Iterator[Path]:
    yield manifest
    for name in {name for job in jobs for name in (job.route, job.train)}:
        yield split_choice(manifest.parent / name)[0]
    yield from {path for job in jobs for path in job.settings.operation.restriction_files}
    yield from {job.settings.journey for job in jobs if job.settings.journey}


def _run(
    jobs: list[Job], folder: Path, store: Store, start: Callable[[], LocalWorkers | Cluster], force: bool
) -> Generator[JobResult, None, None]:
    """Results as they come. Inputs are read only as workers fall free, and none starts unless there is work."""
    flying: dict[Any, tuple[Job, str]] = {}
    landed: SimpleQueue[Any] = SimpleQueue()
    workers: LocalWorkers | Cluster | None = None

    def result(job: Job, status: Any, **figures: Any) -> JobResult:
        file, arguments = store.folder / job.file, job.settings.arguments
        figures["supplement_on"] = None if arguments["supplement"] is None else arguments["supplement_on"]
        return JobResult(file=file, route=job.route, train=job.train, options=job.options, status=status, **figures)

    def keep(job: Job, key: str, outcome: Outcome) -> JobResult:
        if isinstance(outcome, str):
            return result(job, "failed", message=outcome)
        try:
            store.put(job.file, key, outcome)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}; check its permissions and the free space"
            return result(job, "failed", message=message)
        return result(job, "compiled", **outcome.figures)

    def collect(per_slot: int) -> Iterator[JobResult]:
        """Save what is finished, and wait until fewer than `per_slot` jobs a worker are in flight."""
        while workers and flying and (not landed.empty() or len(flying) >= per_slot * workers.slots()):
            with suppress(Empty):
                future = landed.get(timeout=1)
                yield keep(*flying.pop(future), workers.outcome(future))

    with ExitStack() as stack:
        for job in jobs:
            try:
                task = _read(job, folder)
            except (InputError, OSError) as error:
                yield result(job, "failed", message=str(error))
                continue
            key = task.key()
            if not force and (figures := store.figures_if_current(job.file, key)):
                yield result(job, "up to date", **figures)
            else:
                if workers is None:
                    workers = start()
                    stack.callback(workers.close)
                    workers.slots()  # a cluster with no fit worker is refused before it gets a job
                future = workers.submit(task)
                flying[future] = job, key
                future.add_done_callback(landed.put)
            yield from collect(IN_FLIGHT)
        yield from collect(0)


def _read(job: Job, folder: Path) -> Task:
    operation = job.settings.operation
    route, journey = read_run(folder / job.route, job.settings.journey, operation, job.settings.arguments)
    train = operation.read_train(folder / job.train)
    for assumption in train.assumptions:
        warnings.warn(f"{job.train}: {assumption}", stacklevel=1)
    return Task(route, train, job.settings.arguments, journey)
