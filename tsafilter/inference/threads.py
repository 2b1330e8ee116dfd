"""A day of the filter on several cores. Compiled loops release Python's lock, so threads are enough."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.state_space import Parameters, Seed, State, StateSpaceModel

Result = TypeVar("Result")

LANES_A_PART = 16_384
"""Each part has its own random stream. The number of threads does not set the parts, nor so the numbers."""


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count)


def _keep_to(cores: list[int]) -> None:
    if cores:
        with suppress(OSError):
            os.sched_setaffinity(0, cores)


def side_by_side(work: Callable[[int], Result], count: int, threads: int) -> list[Result]:
    """`work(index)` for `count` indices. This thread takes its share, since waking another takes time."""
    waiting, results, busy = iter(range(count)), {}, min(threads, count)
    cores = sorted(os.sched_getaffinity(0)) if busy > 1 and hasattr(os, "sched_getaffinity") else []

    def take_turns(thread: int) -> None:
        # In a virtual machine Linux tends to wake a thread on its waker's core, even with another idle.
        _keep_to(cores[thread::busy] or cores)
        for index in waiting:
            results[index] = work(index)

    helping = [_helpers(threads - 1).submit(take_turns, thread) for thread in range(1, busy)]
    try:
        take_turns(0)
    finally:
        _keep_to(cores)
    for helper in helping:
        helper.result()
    return [results[index] for index in range(count)]


def move_and_weigh(
    model: StateSpaceModel,
    parameters: Parameters,
    state: State,
    lanes: int,
    day: int,
    seed: Seed,
    threads: int,
) -> Any:
    """Bring the state to the end of the day, part by part, and return each particle's log-density."""
    count = -(-lanes // LANES_A_PART)
    parts = [slice(*ends) for ends in pairwise(lanes * index // count for index in range(count + 1))]

    def advance(index: int) -> tuple[State, np.ndarray]:
        part = parts[index]
        views = {name: array[..., part] for name, array in state.items()}
        own = {name: value[part] if np.ndim(value) else value for name, value in parameters.items()}
        model.move(moved := dict(views), own, day, generator(*seed, day, index))
        log_densities = np.broadcast_to(model.weigh(moved, own, day), part.stop - part.start)
        return {name: array for name, array in moved.items() if array is not views.get(name)}, log_densities

    replaced, log_densities = zip(*side_by_side(advance, count, threads), strict=True)
    # Arrays that the model did not change in place.
    state |= {name: np.concatenate([part[name] for part in replaced], axis=-1) for name in replaced[0]}
    return np.concatenate(log_densities)
