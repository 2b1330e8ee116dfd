"""What the search needs of an epidemic model."""

import datetime
from typing import Protocol

import numpy as np

from tsafilter.inference.state_space import State

MANY_TRIALS = 2**24
"""A binomial with so many trials is a Poisson draw by inversion, which keeps random numbers common."""


class Simulator(Protocol):
    """An epidemic under alert stages. Scenarios 0 to count − 1 are for training; the next `count`, for tests.

    A state is a dict of arrays whose last axis runs over the branches of the scenario tree: a scenario under
    one history of stages. The search copies and drops branches, so all that differs between them belongs in
    the state, and random numbers may depend only on scenario and day.
    The manual's page on alert stages has an example, and lists the entries that are read.
    """

    count: int
    as_of: datetime.date
    population: int

    def start(self, scenarios: np.ndarray) -> State:
        """The state at the end of `as_of`, with a branch for each of the numbers `scenarios` (branches,)."""

    def advance(self, state: State, day: int, stages: np.ndarray) -> None:
        """Update the state by a day, given the `stages` in force (branches,). Day 0 follows `as_of`."""
