"""A day of the filter on several cores. Compiled loops release Python's lock, so threads are enough."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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


def side_by_side(work: Callable[[int], Result], count: int, threads: int) -> list[Result]:
    """`work(index)` for `count` indices. This thread takes its share, since waking another takes time."""
    waiting, results = iter(range(count)), {}

    def take_turns() -> None:
        for index in waiting:
            results[index] = work(index)

    helping = [_helpers(threads - 1).submit(take_turns) for _ in range(min(threads, count) - 1)]
    take_turns()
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
    """Bring the state to the end of the day, part by part, and return each lane's log-density."""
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
