"""Running independent tasks on this machine's cores or on a cluster, with one progress bar."""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import loky
from rich.console import Console

from tsafilter.errors import InputError
from tsafilter.parallel.blas import ONE_THREAD, one_blas_thread
from tsafilter.parallel.cluster import cluster_cores, on_cluster
from tsafilter.progress import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[float], None]
"""Told the share of a task that has just been done."""

_REPORT_SECONDS = 0.2
_reports: Any = None


def available_jobs(jobs: int | None, scheduler: str | None = None) -> int:
    if jobs is not None and scheduler is not None:
        raise InputError("Give --jobs for this machine or --scheduler for a cluster, not both.")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}; give 1 or more, or leave it out to use every core.")
    return jobs or int(loky.cpu_count())


@dataclass(frozen=True)
class Workers:
    """Where a command's tasks run, and whether their progress is shown."""

    jobs: int | None = None
    scheduler: str | None = None
    shown: bool = False

    def __post_init__(self) -> None:
        available_jobs(self.jobs, self.scheduler)

    @property
    def cores(self) -> int:
        return available_jobs(self.jobs) if self.scheduler is None else cluster_cores(self.scheduler)

    def map(
        self, work: Callable[[Task, int, Progress], Result], tasks: Sequence[Task], label: str
    ) -> Generator[Result, None, None]:
        """`work(task, threads, progress)` for each task, in order. Cores left over become threads."""
        cores = available_jobs(self.jobs, self.scheduler)
        with progress_bar(label, len(tasks), self.shown and len(tasks) > 0) as update:
            if self.scheduler is not None:
                say = partial(Console(stderr=True, quiet=not self.shown).print, markup=False)
                results = on_cluster(
                    self.scheduler, lambda task: work(task, 1, lambda share: None), tasks, say
                )
            elif min(cores, len(tasks)) <= 1:
                here = one_blas_thread()(work)
                results = (
                    here(task, cores, _paced(partial(update, index))) for index, task in enumerate(tasks)
                )
            else:
                results = _in_processes(work, tasks, cores, update)
            with closing(results):
                for index, result in enumerate(results):
                    update(index, 1.0)
                    yield result


def _paced(report: Callable[[float], None]) -> Progress:
    done, reported = 0.0, 0.0

    def progress(share: float) -> None:
        nonlocal done, reported
        done += share
        if time.monotonic() - reported > _REPORT_SECONDS:
            report(done)
            reported = time.monotonic()

    return progress


def _serve(reports: Any, parent: int) -> None:
    """Ctrl-C is the parent's to handle; a worker whose parent is killed stops too."""
    global _reports
    _reports = reports
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_REPORT_SECONDS)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started meanwhile inherit this, so that Ctrl-C during their imports prints no traceback."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _in_worker(work: Callable[[Task, int, Progress], Result], index: int, task: Task, threads: int) -> Result:
    return work(task, threads, _paced(lambda done: _reports.put((index, done))))


def _in_processes(
    work: Callable[[Task, int, Progress], Result],
    tasks: Sequence[Task],
    cores: int,
    update: Callable[[int, float], None],
) -> Generator[Result, None, None]:
    processes, context = min(cores, len(tasks)), loky.backend.get_context()
    reports = context.Queue()
    pool = loky.ProcessPoolExecutor(
        processes, context=context, initializer=_serve, initargs=(reports, os.getpid()), env=ONE_THREAD
    )
    try:
        with _interrupts_held():
            waiting = [
                pool.submit(_in_worker, work, index, task, cores // processes)
                for index, task in enumerate(tasks)
            ]
        while waiting:
            # Dropped as they finish, so that results do not pile up in memory.
            future = waiting.pop(0)
            while not wait([future], _REPORT_SECONDS).done:
                _relay(reports, update)
            yield future.result()
    except loky.BrokenProcessPool:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Repeat the command, with fewer --jobs."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _relay(reports: Any, update: Callable[[int, float], None]) -> None:
    while True:
        try:
            update(*reports.get_nowait())
        except queue.Empty:
            return
