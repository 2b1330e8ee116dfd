"""Holding BLAS to one thread. Our matrices are small: more threads only spin, on cores that tasks need."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
"""The environment of a process of our own. A library reads it as it loads, and then starts no threads."""

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1

_lock = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For a process that is somebody else's, whose own limits come back afterwards."""
    with ExitStack() as restoring:
        with _lock:
            # A limit may be the whole process's. One that another task has set is that task's to lift.
            threaded = [pool["filepath"] for pool in _threadpools().info() if pool["num_threads"] != 1]
            if threaded:
                restoring.enter_context(_threadpools().select(filepath=threaded).limit(limits=1))
        if accelerate := _accelerate():
            restoring.callback(accelerate.BLASSetThreading, accelerate.BLASGetThreading())
            accelerate.BLASSetThreading(_SINGLE_THREADED)
        yield


@cache
def _threadpools() -> Any:
    from threadpoolctl import ThreadpoolController

    # Only loaded libraries are found, and SciPy brings a BLAS of its own.
    import_module("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")


@cache
def _accelerate() -> Any:
    """Apple's BLAS, which threadpoolctl does not reach. Since macOS 15 each thread has a switch."""
    try:
        library = ctypes.CDLL(_ACCELERATE) if sys.platform == "darwin" else None
    except OSError:
        return None
    return library if hasattr(library, "BLASSetThreading") else None
