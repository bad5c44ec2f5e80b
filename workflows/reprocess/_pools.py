"""Run jobs side by side. A job that kills its process costs only itself."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Final, TypeAlias

from ...core.errors import RefsysError, UsageError
from .jobs import Job, Outcome

_Work: TypeAlias = Callable[[Job], Outcome]

_KILLED: Final = Outcome(error="Its process died each time; there may be too little memory for it.")
_CONNECT_TIMEOUT_S: Final = 20


def on_cores(work: _Work, jobs: Sequence[Job], cores: int | None = None) -> Iterator[tuple[Job, Outcome]]:
    if cores == 0:
        yield from ((job, work(job)) for job in jobs)
        return
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cores, waiting = min(cores or available, len(jobs)), deque(jobs)
    while waiting:
        suspects: list[Job] = []
        yield from _until_a_death(work, waiting, cores, suspects)
        for job in suspects:
            guilty: list[Job] = []
            yield from _until_a_death(work, deque([job]), 1, guilty)
            yield from ((job, _KILLED) for job in guilty)


def _until_a_death(work: _Work, waiting: deque[Job], cores: int, lost: list[Job]) -> Iterator[tuple[Job, Outcome]]:
    # A forked child would inherit the locks of the progress bar's thread.
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        running: dict[Future[Outcome], Job] = {}
        while running or (waiting and not lost):
            while waiting and not lost and len(running) < cores:
                job = waiting.popleft()
                try:
                    running[pool.submit(work, job)] = job
                except BrokenProcessPool:
                    lost.append(job)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    lost.append(job)
                else:
                    yield job, future.result()


def on_cluster(work: _Work, jobs: Sequence[Job], scheduler: str) -> Iterator[tuple[Job, Outcome]]:
    """Dask hands the jobs of a dead worker to another."""
    try:
        import distributed
    except ImportError:
        raise UsageError("A cluster needs Dask: pip install distributed.") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RefsysError(f"There is no Dask scheduler at {scheduler} ({error}).") from None
    with client:
        running = {client.submit(work, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(list(running), loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = _KILLED
            except Exception as error:
                outcome = Outcome(error=f"The cluster did not finish it ({type(error).__name__}: {error}).")
            yield running.pop(future), outcome
            future.release()
