"""A filter that looks ahead by a function of your own (the auxiliary particle filter).

Where a change of state reaches the data only days later, a bootstrap filter has by then thrown away most
of the particles that made it. So each particle is also weighed by a guide, a rough likelihood of the data
to come, which is divided out again the next day. The guide is zero on the last day: the likelihood and
the trajectories' distribution are then those of the model, however rough it is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.inference.resampling import total_and_size
from tsafilter.inference.state_space import Cloud, Parameters, State, StateSpaceModel

Guide = Callable[[State, int], np.ndarray]
"""For each particle at the end of a day, roughly log p(later data | state), up to a constant."""


@dataclass(frozen=True)
class Guided:
    """The model with a guide. `guide(state, day)` gives a number for each particle.

    Examples:
        >>> from tsafilter.inference import particle_filter
        >>> from tsafilter.inference.toy import Level
        >>> guided = Guided(Level([0.5, 1.0]), lambda state, day: -((state["level"] - 0.5) ** 2) / 4)
        >>> round(particle_filter(guided, {"drift": 0.5}, particles=20_000).log_likelihood, 1)
        -2.6
    """

    model: StateSpaceModel
    guide: Guide

    @property
    def days(self) -> int:
        return self.model.days

    def start(self, parameters: Parameters, lanes: int, rng: np.random.Generator) -> State:
        return self.model.start(parameters, lanes, rng) | {"guide": np.zeros((2, lanes), np.float32)}

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        self.model.move(state, parameters, day, rng)
        yesterday, today = state["guide"]
        yesterday[:] = today
        today[:] = self.guide(state, day) if day < self.days - 1 else 0

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        yesterday, today = state["guide"]
        return self.model.weigh(state, parameters, day) + (today - yesterday)


def foresight(cloud: Cloud) -> Any:
    """For each filter, what its guide has added to the log-likelihood so far."""
    if "guide" not in cloud.state:
        return 0.0
    unguided = cloud.log_weights - cloud.state["guide"][1].reshape(cloud.log_weights.shape)
    return -total_and_size(unguided)[0]
