"""A declared model's state as one vector, on scales where its posterior is nearly normal.

Counts and random walks are taken in logs. Only what can reach the data is kept: the recovered of an SIR
model, on whom nothing depends, are left out.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tsafilter.engine.tracing import PARTICLES
from tsafilter.inference.compiled_process import CompiledProcess
from tsafilter.inference.state_space import Parameters, State
from tsafilter.inference.variables import Variables
from tsafilter.inference.walks import Diffusion


def _reaching_the_data(model: CompiledProcess, state: State, parameters: Parameters) -> set[str]:
    def moments(given: dict[str, Any], _: Any) -> dict[str, Any]:
        kind = tuple((name, 1, False) for name in model.observer.streams)
        found = model.distributions(Variables(given), PARTICLES, kind)
        return {f"_{name}": sum(distribution.moments()) for name, distribution in found.items()}

    step, reports = model.stepping(state, parameters)[0], model.traced(moments, state, parameters)
    names = reports.inputs_of(*(int(nodes) for nodes in reports.outputs.values()))
    for _ in state:
        names |= step.inputs_of(
            *(node for name in names & set(step.outputs) for node in step.outputs[name].flat)
        )
    return names


class Coordinates:
    """The walks come first, so that the first terms of the approximation are their shocks.

    `typical` is the state on each row, with the rows as its particles. Arrays here have variables on their
    first axis.

    Raises:
        Untraceable: If the model cannot be traced, or a stream's distribution has no moments.
    """

    def __init__(self, model: CompiledProcess, parameters: Parameters, typical: State) -> None:
        process, needed = model.process, _reaching_the_data(model, typical, parameters)
        counts = [name for name in (*process.initial, *process.transitions) if name in needed]
        self.names = [*process.walks, *counts, *model.observer.totals]
        self._shapes = {name: typical[name].shape[:-1] for name in self.names}
        self._owners = np.repeat(self.names, [np.prod(shape, dtype=int) for shape in self._shapes.values()])
        self._counts, self._totals = self.among(counts), self.among(model.observer.totals)
        self._linear = self.among(
            [name for name, walk in process.walks.items() if isinstance(walk, Diffusion)]
        )
        self._walks = ~(self._counts | self._totals | self._linear)
        # What has no natural unit is measured in its own typical size or range.
        values = self.stacked(typical)
        sizes = np.where(self._linear, np.ptp(values, axis=1), 0.01 * np.abs(values).mean(axis=1))
        self._sizes = np.where(sizes > 0, sizes, 1)

    def among(self, names: Collection[str]) -> np.ndarray:
        return np.isin(self._owners, list(names))

    def stacked(self, state: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.vstack([state[name] for name in self.names], dtype=float)

    def named(self, values: np.ndarray) -> State:
        return {
            name: values[self._owners == name].reshape(*shape, -1) for name, shape in self._shapes.items()
        }

    def _by_kind(self, values: np.ndarray, count: Any, walk: Any, total: Any, linear: Any) -> np.ndarray:
        result, sizes = np.empty_like(values), self._sizes.reshape(-1, *[1] * (values.ndim - 1))
        result[self._counts], result[self._walks] = count(values[self._counts]), walk(values[self._walks])
        for rows, function in ((self._totals, total), (self._linear, linear)):
            result[rows] = function(values[rows], sizes[rows])
        return result

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return self._by_kind(values, np.log1p, np.log, lambda x, size: np.arcsinh(x / size), np.divide)

    def natural(self, scaled: np.ndarray) -> np.ndarray:
        return self._by_kind(
            scaled,
            lambda x: np.expm1(np.maximum(x, 0)),
            np.exp,
            lambda x, size: size * np.sinh(x),
            np.multiply,
        )

    def units(self, values: np.ndarray) -> np.ndarray:
        """How far each natural value moves for one unit of its scale."""
        return self._by_kind(values, lambda x: x + 1, np.positive, np.hypot, lambda _, size: size)

    def of(self, state: State) -> np.ndarray:
        return self.scaled(self.stacked(state))
