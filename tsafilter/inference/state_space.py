"""What the algorithms know of a model, and what they tell their collectors.

They ask only that it can start its particles, move them by simulation, and weigh them by the data: pomp's
`rinit`, `rprocess` and `dmeasure`. `toy.py` has the smallest such model.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

State = dict[str, np.ndarray]
"""Arrays by name. The last axis of each runs over particles. In arguments, `lanes` is their number."""

Parameters = Mapping[str, Any]
"""By name, a number, or an array with a number for each particle."""

Seed = tuple[int | str, ...]
"""Labels that name a family of random streams; see `tsafilter.engine.generator`."""


class StateSpaceModel(Protocol):
    """A latent process with its data, observed on days 0 to `days` − 1."""

    @property
    def days(self) -> int: ...

    def start(self, parameters: Parameters, lanes: int, rng: np.random.Generator) -> State:
        """The state on the eve of day 0."""

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        """Bring the state to the end of `day`, in place. Threads may move and weigh parts of it at once."""

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        """The log-density of the day's data for each particle; 0.0 when there are none."""


@dataclass
class Cloud:
    """Weighted particles at the end of `day`, for several independent filters side by side.

    log_weights: (filters, particles), normalised within each filter.
    parents: where each particle was on the day before; None if none has moved.
    log_likelihood: each filter's estimate of log p(this day's data | earlier data).
    """

    day: int
    state: State
    log_weights: np.ndarray
    parents: np.ndarray | None
    log_likelihood: np.ndarray

    @classmethod
    def unweighted(cls, day: int, state: State, filters: int, particles: int) -> "Cloud":
        log_weights = np.full((filters, particles), -np.log(particles), np.float32)
        return cls(day, state, log_weights, None, np.zeros(filters))

    def copy(self) -> "Cloud":
        state = {name: array.copy() for name, array in self.state.items()}
        return Cloud(self.day, state, self.log_weights.copy(), None, self.log_likelihood)


Collector = Callable[[Cloud], None]
"""Called at the end of each day. The cloud changes afterwards, so copy what is to be kept."""


def lanes_of(state: State) -> int:
    """How many particles a state has.

    Examples:
        >>> lanes_of({"S": np.zeros((5, 1000))})
        1000
    """
    return next(iter(state.values())).shape[-1]


def select(state: State, lanes: np.ndarray) -> State:
    lanes = np.asarray(lanes, np.intp)  # Or each array would convert them again.
    return {name: array.take(lanes, axis=-1) for name, array in state.items()}
