"""Running jobs in processes on this machine, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

import joblib
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from tqdm import tqdm

from mne_motionclean._extras import import_extra
from mne_motionclean._workers import logger
from mne_motionclean.batch import outputs
from mne_motionclean.batch.job import (
    Job,
    Result,
    failure,
)
from mne_motionclean.batch.worker import run_job

_ATTEMPTS = 2
_POLL = 0.1
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_in_processes(
    jobs: Sequence[Job], n_workers: int
) -> Generator[Result, None, None]:
    """Give the jobs' results as they finish.

    Each worker has an executor of its own, since a death breaks a whole executor and
    would not tell which job had caused it.
    """
    waiting = deque((job, 1) for job in jobs)
    running: dict[Future[Result], tuple[ProcessPoolExecutor, Job, int]] = {}
    idle: list[ProcessPoolExecutor] = []
    try:
        while waiting or running:
            while waiting and len(running) < n_workers:
                executor = idle.pop() if idle else _start_worker(n_workers)
                job, attempt = waiting.popleft()
                try:
                    with _deaf_to_ctrl_c():
                        running[executor.submit(run_job, job)] = executor, job, attempt
                except BrokenProcessPool:
                    waiting.appendleft((job, attempt))
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                executor, job, attempt = running.pop(future)
                error = future.exception()
                if not isinstance(error, BrokenProcessPool):
                    idle.append(executor)
                    yield failure(job, error) if error else future.result()
                    continue
                executor.shutdown(kill_workers=True)
                if attempt < _ATTEMPTS:
                    waiting.append((job, attempt + 1))
                else:
                    yield _abandoned(
                        job,
                        f"Its worker died {attempt} times, perhaps for lack of memory."
                        " Try fewer --n-jobs.",
                    )
    finally:
        for executor, job, _ in running.values():
            executor.shutdown(kill_workers=True)
            outputs.tidy_up(job)
        for executor in idle:
            executor.shutdown(kill_workers=True)


def _start_worker(n_workers: int) -> ProcessPoolExecutor:
    threads = str(max(joblib.cpu_count() // n_workers, 1))
    limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
    return ProcessPoolExecutor(
        1, initializer=_follow_parent, initargs=(os.getpid(),), env=limits
    )


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Have a new process ignore Ctrl-C from its first import on."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # tqdm's own lock is a semaphore, which a killed worker would leak.
    tqdm.set_lock(threading.RLock())
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Give a client of a scheduler. One that the user made is left open."""
    distributed = import_extra("distributed", "dask", "Using a cluster")
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with"
            ' "dask scheduler", and give the address that it prints.'
        ) from error
    with client:
        yield client


def run_on_cluster(
    jobs: Sequence[Job], client: Any, patience: float
) -> Generator[Result, None, None]:
    """Give the jobs' results as they finish. Dask reruns those of a dead worker.

    Once the last worker has gone, another has ``patience`` seconds to come.
    """
    had_workers, alone_since = bool(client.nthreads()), None
    if not had_workers:
        logger.info("The cluster has no workers yet. Waiting for them.")
    futures = {client.submit(run_job, job, pure=False): job for job in jobs}
    try:
        while futures:
            time.sleep(_POLL)
            for future in [future for future in futures if future.done()]:
                yield _result_of(future, futures.pop(future))
                had_workers = True
            if _has_workers(client):
                had_workers, alone_since = True, None
            elif not (futures and had_workers):
                continue
            elif alone_since is None:
                alone_since = time.monotonic()
                logger.warning(
                    "The cluster has lost its last worker, or its scheduler. Waiting"
                    f" {patience:g} s for another."
                )
            elif time.monotonic() - alone_since > patience:
                cause = (
                    f"The cluster had no worker for {patience:g} s. Start workers, and"
                    " run this again."
                )
                yield from (_abandoned(job, cause) for job in futures.values())
                return
    finally:
        if futures and client.status == "running":
            with suppress(OSError):
                client.cancel(list(futures))


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except (OSError, RuntimeError):
        return False


def _result_of(future: Any, job: Job) -> Result:
    from distributed import KilledWorker

    try:
        result: Result = future.result()
    except KilledWorker:
        return _abandoned(
            job,
            "Every worker that tried it died. Check that the workers have enough"
            " memory, and the same mne_motionclean.",
        )
    except Exception as error:
        cleaner = type(job.settings.cleaner)
        return _abandoned(
            job,
            f"The cluster did not finish it ({repr(error)[:200]})."
            " Check that the scheduler is running, and that both the scheduler and the"
            f" workers can import {cleaner.__module__}.{cleaner.__name__}.",
        )
    return result


def _abandoned(job: Job, cause: str) -> Result:
    """Give the result of a job that sent none, but may have written its outputs."""
    record = outputs.finished_in_this_run(job)
    return Result(job, "cleaned", record) if record else failure(job, cause)
