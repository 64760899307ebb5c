"""Running jobs in processes here, or on a Dask cluster."""

import contextlib
import itertools
import operator
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from typing import Any, NamedTuple, TypeVar

import loky

from taskschedule.caller import for_same_caller, option
from taskschedule.errors import InputError, missing_extra
from taskschedule.version import VERSION

Job = TypeVar("Job")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Failure(NamedTuple):
    reason: str


def run_jobs(
    function: Callable[[Job], Any], jobs: Sequence[Job], workers: int, cluster: str | None
) -> Generator[tuple[Job, Any], None, None]:
    """Yield each job with its result, or its Failure, as it ends."""
    function = for_same_caller(function)
    return _on_cluster(function, jobs, cluster) if cluster else _here(function, jobs, workers)


def _guarded(function: Callable[[Job], Any], job: Job) -> Any:
    try:
        return function(job)
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")


def _serve_parent(parent: int) -> None:
    """Leave requests to stop to the parent, and do not outlive it if it is killed."""
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _here(
    function: Callable[[Job], Any], jobs: Sequence[Job], workers: int
) -> Generator[tuple[Job, Any], None, None]:
    """Each worker is a pool of its own, so that a crash is blamed on the one job that caused it."""
    waiting, pools = iter(jobs), []
    running: dict[Future[Any], tuple[Job, Any]] = {}

    def start_next(pool: Any) -> None:
        for job in itertools.islice(waiting, 1):
            if pool is None:
                setup = {"initializer": _serve_parent, "initargs": (os.getpid(),)}
                pools.append(pool := loky.ProcessPoolExecutor(1, env=_ONE_THREAD, **setup))
            running[pool.submit(_guarded, function, job)] = job, pool

    try:
        for _ in range(workers):
            start_next(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (job, pool), error = running.pop(future), future.exception()
                crashed = isinstance(error, BrokenExecutor)
                start_next(None if crashed else pool)
                reason = "its worker process died" if crashed else str(error)
                yield job, Failure(reason) if error else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _on_cluster(
    function: Callable[[Job], Any], jobs: Iterable[Job], address: str
) -> Generator[tuple[Job, Any], None, None]:
    """A job carries its graph, so no files are shared. Dask runs a lost worker's jobs again."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise missing_extra(option("cluster"), "cluster") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"can't reach a Dask scheduler at {address}: {error}") from None
    with contextlib.closing(client):
        waiting = iter(jobs)
        running: dict[Any, Job] = {}
        ended = as_completed(loop=client.loop)
        while True:
            room = 4 * sum(client.nthreads().values()) + 4 - len(running)
            for job in itertools.islice(waiting, max(room, 0)):
                call = partial(_same_version, VERSION, function, job)
                running[future := client.submit(_guarded, operator.call, call, pure=False)] = job
                ended.add(future)
            if not running:
                return
            future = next(ended)
            yield running.pop(future), _outcome(client, future)


def _same_version(version: str, function: Callable[[Job], Any], job: Job) -> Any:
    if version != VERSION:
        raise InputError(f"a worker has taskschedule {VERSION}, not {version}")
    return function(job)


def _outcome(client: Any, future: Any) -> Any:
    try:
        return future.result()
    except Exception as error:
        if client.status != "running":
            raise InputError(
                "the Dask scheduler was lost. Run the command again to go on"
            ) from None
        return Failure(f"{type(error).__name__}: {error}")
