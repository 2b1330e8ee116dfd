"""A modeller's process and streams, on the rows of their data: the form that every algorithm takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np

from tsafilter.errors import ModelError
from tsafilter.inference.compartments import Compartments
from tsafilter.inference.state_space import Parameters, State, lanes_of
from tsafilter.inference.streams import Observer
from tsafilter.inference.variables import Quantity, Variables, evaluate, shaped


@dataclass(frozen=True)
class ObservedProcess:
    """A `StateSpaceModel` whose "days" are rows. It is weighed on the first `days`, and can move past them.

    times: the start, then the time of each row. covariates: by name, times and values.
    """

    process: Any
    observer: Observer
    derived: Mapping[str, Quantity]
    times: np.ndarray
    covariates: Mapping[str, tuple[np.ndarray, np.ndarray]]
    days: int

    def _known(self, parameters: Parameters, time: float) -> dict[str, Any]:
        covariates = {name: np.interp(time, *points) for name, points in self.covariates.items()}
        return {"time": time, **covariates, **parameters}

    def variables(self, state: State, parameters: Parameters, day: int) -> Variables:
        return Variables(state, self._known(parameters, float(self.times[day + 1])))

    def start(self, parameters: Parameters, lanes: int, rng: np.random.Generator) -> State:
        known = self._known(parameters, float(self.times[0]))
        if isinstance(self.process, Compartments):
            # A subclass's own `start` may know nothing of generators.
            more = {"rng": rng} if "rng" in signature(self.process.start).parameters else {}
            return self.process.start(known, lanes, **more) | self.observer.start(lanes)
        return _checked(self.process.start(known, lanes, rng), lanes, "start") | self.observer.start(lanes)

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        first, last = self.times[day : day + 2].tolist()
        if isinstance(self.process, Compartments):
            self.process.advance(state, lambda time: self._known(parameters, time), first, last, rng)
        else:
            lanes, known = lanes_of(state), self._known(parameters, last) | {"elapsed": last - first}
            returned = self.process.move(state, known, day, rng)
            if returned is not None and returned is not state:
                raise ModelError("`move` returned a new state. It must change the one that it is given.")
            _checked(state, lanes, "move")
        self._note(state, parameters, day)

    def _note(self, state: State, parameters: Parameters, day: int) -> None:
        if self.observer.totals:
            self.observer.note(state, self.variables(state, parameters, day), day)

    def log_densities(self, state: State, parameters: Parameters, day: int) -> dict[str, Any]:
        """By stream; a process's own `weigh` goes under "data"."""
        lanes = lanes_of(state)
        found = self.observer.log_densities(self.variables(state, parameters, day), day, lanes)
        if hasattr(self.process, "weigh"):
            own = self.process.weigh(state, self._known(parameters, float(self.times[day + 1])), day)
            found["data"] = shaped(own, (lanes,), "The result of `weigh`")
        return self._checked_densities(found, day)

    def _checked_densities(self, found: dict[str, Any], day: int) -> dict[str, Any]:
        for name, density in found.items():
            if not np.max(density) < np.inf:
                raise ModelError(
                    f"The log-density of {name!r} at time {self.times[day + 1]:g} is not a number. "
                    "Check that its distribution can give that value; a missing value weighs 0."
                )
        return found

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        return sum(self.log_densities(state, parameters, day).values(), 0.0)

    def derive(self, state: State, parameters: Parameters, day: int) -> State:
        """The derived quantities. Each may use those before it."""
        found: State = {}
        x = Variables(found, state, self._known(parameters, float(self.times[day + 1])))
        for name, quantity in self.derived.items():
            value = evaluate(quantity, x)
            found[name] = shaped(value, (*np.shape(value)[:-1], lanes_of(state)), f"The derived {name!r}")
        return found

    def reports(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> State:
        """By stream, a draw of what it reports."""
        x, lanes = self.variables(state, parameters, day), lanes_of(state)
        return {name: self.observer.law(name, x, day, lanes).sample(rng) for name in self.observer.streams}


def _checked(state: Any, lanes: int, method: str) -> State:
    if not isinstance(state, dict) or not state:
        raise ModelError(f"`{method}` gave {type(state).__name__}. The state must be a dict of arrays.")
    for name, array in state.items():
        if not isinstance(array, np.ndarray) or array.shape[-1:] != (lanes,):
            raise ModelError(
                f"After `{method}`, {name!r} has shape {np.shape(array)}. It must be an array whose last "
                f"axis has an entry for each of the {lanes} particles."
            )
    return state
