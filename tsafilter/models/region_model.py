"""What a run asks of the model of one region, be it ours or a user's."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tsafilter.inference import Observer, Parameter, Parameters, State, Variables, lanes_of
from tsafilter.models.observations import Series


class RegionModel(ABC):
    """A `StateSpaceModel` in days. It is filtered over the series' first `days`, and can move past them."""

    series: Series
    days: int
    population: int
    observer: Observer

    @abstractmethod
    def search(self) -> dict[str, Parameter]:
        """The parameters, for IF2."""

    @abstractmethod
    def start(self, parameters: Parameters, particles: int, rng: np.random.Generator) -> State: ...

    @abstractmethod
    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None: ...

    @abstractmethod
    def weigh(self, state: State, parameters: Parameters, day: int) -> Any: ...

    @abstractmethod
    def variables(self, state: State, parameters: Parameters, day: int) -> Variables:
        """What the streams see."""

    @abstractmethod
    def quantities(self, record: State, parameters: Parameters, day: int) -> State:
        """What is kept of each draw: `rt`, each stream's expected value under its name, and whatever else."""

    def move_on(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        """`move`, in a forecast."""
        self.move(state, parameters, day, rng)

    def record(self, state: State) -> State:
        """The part of the state that `describe` needs."""
        return state

    def rank(self, state: State) -> np.ndarray:
        """Something that rises with R(t), so that today's draws can be spread evenly over it."""
        return np.zeros(lanes_of(state))

    def needs(self, state: State, parameters: Parameters, day: int) -> State:
        """`beds_needed` and `icu_beds_needed`, as far as the model knows them, without reporting noise."""
        if "census" not in self.observer.streams:
            return {}
        census = self.observer.expected("census", self.variables(state, parameters, day), lanes_of(state))
        return {"beds_needed": np.rint(census).astype(np.int32)}

    def transmission(self, state: State, day: int) -> State:
        """`rt` on a day of a forecast, if the model can be relied on to have one."""
        return {}

    def ever_infected(self, end: State, rng: np.random.Generator) -> np.ndarray:
        """The share of people, by draw; NaN if the model does not say."""
        return np.full(lanes_of(end), np.nan)

    def end_state(self, end: State) -> tuple[np.ndarray, dict[str, list[str]]] | None:
        """The last day's counts, with the labels of every axis but the draws'."""
        return None

    def reports(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> State:
        """By stream, a draw of what it reports for the day."""
        x, particles, observer = self.variables(state, parameters, day), lanes_of(state), self.observer
        draws = {name: observer.law(name, x, day, particles).sample(rng) for name in observer.streams}
        return {
            name: row.astype(np.int32 if row.dtype.kind == "i" else np.float32) for name, row in draws.items()
        }

    def describe(self, record: State, parameters: Parameters, day: int, rng: np.random.Generator) -> State:
        """A drawn record's quantities, what each stream might have reported, and its report's density."""
        particles = lanes_of(record)
        found = self.observer.log_densities(self.variables(record, parameters, day), day, particles)
        densities = {
            name: np.full(particles, found.get(name, np.nan), np.float32) for name in self.observer.streams
        }
        return (
            self.quantities(record, parameters, day)
            | {f"reported_{name}": row for name, row in self.reports(record, parameters, day, rng).items()}
            | {f"log_density_{name}": row for name, row in densities.items()}
        )
