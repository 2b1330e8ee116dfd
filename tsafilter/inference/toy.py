"""The smallest `StateSpaceModel`, for the examples of this package, and to copy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.inference.laws import Normal
from tsafilter.inference.state_space import Parameters, State


@dataclass(frozen=True)
class Level:
    """A level that starts at zero, and each day moves by `drift` and a standard normal step.

    Each day's report is the level with a standard normal error.
    """

    reports: Sequence[float]

    @property
    def days(self) -> int:
        return len(self.reports)

    def start(self, parameters: Parameters, lanes: int, rng: np.random.Generator) -> State:
        return {"level": np.zeros(lanes)}

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        state["level"] += parameters["drift"] + rng.standard_normal(len(state["level"]))

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        return Normal(state["level"], 1.0).log_density(self.reports[day])
