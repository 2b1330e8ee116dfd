"""Running tasks on a dask.distributed cluster. A task carries all that it needs: no disk is shared."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from tsafilter.errors import InputError
from tsafilter.parallel.blas import one_blas_thread
from tsafilter.version import __version__

CONNECT_SECONDS = 5
WORKER_SECONDS = 600
"""How long a cluster may be without workers, as when they wait in a batch queue."""


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In a clone of tsafilter, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler` and give the "
            "address that it prints, or leave out --scheduler."
        ) from None
    with client:
        yield client


def cluster_cores(address: str) -> int:
    with _connected(address) as client:
        return max(1, sum(client.nthreads().values()))


def _checked(version: str, work: Callable[[Any], Any], task: Any) -> Any:
    if version != __version__:
        raise InputError(
            f"A Dask worker has tsafilter {__version__}, not {version}. Install the same everywhere."
        )
    with one_blas_thread():
        return work(task)


def _in_order(
    client: Any, work: Callable[[Any], Any], tasks: Iterable[Any], waiting: Callable[[], None]
) -> Iterator[Any]:
    """Only a few tasks a core are sent ahead, so that neither they nor their results pile up in memory."""
    sent: deque[Any] = deque()
    unsent, idle_seconds = iter(tasks), 0
    while True:
        cores = sum(client.nthreads().values())
        for task in islice(unsent, max(0, 3 * max(cores, 1) - len(sent))):
            # In a closure, because Dask would look through a task's own structure for its keys.
            sent.append(client.submit(lambda task=task: _checked(__version__, work, task), pure=False))
        if not sent:
            return
        try:
            result = sent[0].result(timeout=1)
        except TimeoutError:
            idle_seconds = 0 if cores else idle_seconds + 1
            if idle_seconds == CONNECT_SECONDS:
                waiting()
            if idle_seconds > WORKER_SECONDS:
                raise InputError(
                    "The Dask scheduler has no workers. Start some with `dask worker`."
                ) from None
            continue
        sent.popleft()
        yield result


def on_cluster(
    address: str, work: Callable[[Any], Any], tasks: Sequence[Any], say: Callable[[str], None]
) -> Generator[Any, None, None]:
    """`work(task)` for each task, in order. Dask repeats the tasks of a worker that dies."""
    with _connected(address) as client:
        from distributed import KilledWorker

        try:
            yield from _in_order(client, work, tasks, lambda: say(f"Waiting for workers to join {address}."))
        except KilledWorker:
            raise InputError(
                "Dask workers keep dying on one task. Check that each has tsafilter installed and 2 GB a "
                "thread, then repeat the command."
            ) from None
        except ImportError as error:
            raise InputError(
                f"A Dask worker cannot run the task ({error}). Install tsafilter on every worker."
            ) from None
        except (OSError, CancelledError):
            raise InputError(
                f"The Dask scheduler at {address} was lost. Repeat the command to resume."
            ) from None


def spread(work: Callable[[Any], Any], parts: Sequence[Any]) -> Iterator[Any]:
    """`map`; but within a task on a cluster, the parts become tasks of their own."""
    if len(parts) < 2 or not _is_on_worker():
        yield from map(work, parts)
        return
    from distributed import worker_client

    with worker_client() as client:
        yield from _in_order(client, work, parts, lambda: None)


def _is_on_worker() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        return bool(sys.modules["distributed"].get_worker())
    except ValueError:
        return False
