"""A declared model's deterministic skeleton, and the Gaussian noise about it.

The skeleton is the model's own step with each random draw replaced by its mean (pomp's `trajectory`). Nudging
a draw by a small share of its sd shows how that noise reaches the state. Carried through a row's steps, these
responses give the covariance of the state on the row, given that on the row before: the linear noise
approximation. Both come out as the `Term`s that `gaussian.approximate` takes, so nothing is written twice.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tsafilter.errors import ModelError
from tsafilter.inference.compiled_process import CompiledProcess
from tsafilter.inference.coordinates import Coordinates
from tsafilter.inference.gaussian import Term
from tsafilter.inference.laws import Law
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inference.smoothing import stacked
from tsafilter.inference.state_space import Parameters, State
from tsafilter.inference.variables import Variables

_NUDGE = 1e-4
_LEAST_VARIANCE = 1e-6
"""Of a variable over one row. Without it, a fixed total would make the covariance singular."""
_OUTLIER_SHARE, _OUTLIER_WIDTH = 0.01, 25
"""No report is quite normal. One far out is given this many times the variance, so that it pulls less."""


class Means:
    """A generator that returns means. Each particle may have one draw, numbered in order, nudged upwards."""

    def __init__(self, nudged: np.ndarray) -> None:
        self.nudged, self.count = nudged, 0

    def drawn(self, mean: Any, variance: Any) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(mean), np.shape(variance), self.nudged.shape)
        numbers = self.count + np.arange(np.prod(shape[:-1], dtype=int)).reshape(*shape[:-1], 1)
        self.count += numbers.size
        return np.asarray(mean + _NUDGE * np.sqrt(np.maximum(variance, 0)) * (numbers == self.nudged))

    def binomial(self, n: Any, p: Any) -> np.ndarray:
        return self.drawn(n * p, n * p * (1 - p))

    def poisson(self, lam: Any) -> np.ndarray:
        return self.drawn(lam, lam)

    def standard_gamma(self, shape: Any) -> np.ndarray:
        return self.drawn(shape, shape)

    def standard_normal(self, size: tuple[int, ...]) -> np.ndarray:
        return self.drawn(np.zeros(size), 1.0)

    def realised(self, name: str, value: Any, shape: tuple[int, ...]) -> Any:
        """For `Compartments.started`."""
        if not isinstance(value, Law):
            return value
        mean, variance = value.moments()
        return self.drawn(np.broadcast_to(mean, shape), variance)


def skeleton_path(model: ObservedProcess, parameters: Parameters) -> State:
    """The state and the derived quantities, as (rows, ..., one particle)."""
    if not isinstance(model, CompiledProcess):
        raise ModelError("Only a process that is declared as Compartments has a skeleton.")
    process, rng, path = model.process, Means(np.full(1, -1)), []
    state = process.started({**model.at_times(model.times[0]), **parameters}, 1, rng.realised)
    for row in range(len(model.times) - 1):
        state |= {name: np.zeros_like(state[name]) for name in process.transitions}
        times, length = process.steps(*model.times[row : row + 2])
        for time in times:
            state = process.stepped(Variables(state, parameters, model.at_times(time)), 1, length, rng)
        path.append(state | model.derive(state, parameters, row))
    return stacked(path)


_Map = Callable[[np.ndarray, np.ndarray, Means], np.ndarray]
"""From (variables, trials, rows) on their natural scale, and the constants, to the same a little later."""


class Skeleton:
    """A model in the form that `gaussian.approximate` takes, with the free parameters as its constants.

    `typical` has the whole state at the start and on each row, as if those were its particles.
    """

    def __init__(
        self, model: CompiledProcess, coordinates: Coordinates, space: SearchSpace, typical: State
    ) -> None:
        self.model, self.coordinates, self.space, self.typical = model, coordinates, space, typical
        self.path = coordinates.of(typical).T.astype(float)
        self._reports = {name: values[: model.days] for name, values in model.by_row[0].items()}
        self._noisy = np.zeros(len(space.free), bool)
        self._noisy = self._constants_that_move_no_mean()

    @property
    def sizes_of_noise(self) -> np.ndarray:
        return np.r_[np.zeros(self.path.shape[1], bool), self._noisy]

    def _constants_that_move_no_mean(self) -> np.ndarray:
        count = len(self.space.free)
        if not count:
            return self._noisy
        constants = (self.space.centre[:, None] + _NUDGE * np.eye(count, count + 1, 1))[..., None]
        path = np.repeat(self.path.T[:, None], count + 1, axis=1)
        terms = [
            *self.first_terms(path[..., :1], constants),
            *self.terms(path[..., :-1], path[..., 1:], constants),
        ]
        return (
            np.max([np.abs(term.deviation[1:] - term.deviation[0]).max(axis=1) for term in terms], axis=0)
            < 1e-9
        )

    def _variables(
        self, values: np.ndarray, constants: np.ndarray, known: Mapping[str, np.ndarray]
    ) -> Variables:
        """With a particle for each trial of each row. What is no variable of ours has its typical value."""
        trials, rows = values.shape[1:]
        by_row = {name: array[..., -rows:] for name, array in self.typical.items()} | dict(known)
        tiled = {name: np.tile(array, trials) for name, array in by_row.items()}
        return Variables(
            self.coordinates.named(values.reshape(len(values), -1)), self._parameters(constants, rows), tiled
        )

    def _parameters(self, constants: np.ndarray, rows: int) -> Parameters:
        return self.space.natural(np.repeat(constants[..., 0], rows, axis=1))

    def _start(self, values: np.ndarray, constants: np.ndarray, rng: Means) -> np.ndarray:
        lanes, model = values.shape[1], self.model
        known = {**model.at_times(model.times[0]), **self._parameters(constants, 1)}
        state = model.process.started(known, lanes, rng.realised) | model.observer.start(lanes)
        return self.coordinates.stacked(state)[..., None]

    def _row(self) -> list[_Map]:
        """What happens to all rows at once: the counts of transitions restart, each step, and the totals."""
        model, coordinates = self.model, self.coordinates
        (known, bounds), days = model.by_step, model.days
        firsts, counts = np.array(bounds[:days]), np.diff(bounds)[:days]

        def restart(values: np.ndarray, *_: Any) -> np.ndarray:
            return values * ~coordinates.among(model.process.transitions)[:, None, None]

        def step(number: int) -> _Map:
            now = {name: column.take(firsts + number, mode="clip") for name, column in known.items()}

            def stepped(values: np.ndarray, constants: np.ndarray, rng: Means) -> np.ndarray:
                x = self._variables(values, constants, now)
                after = model.process.stepped(x, values[0].size, x["_length"], rng)
                after |= {name: x[name] for name in model.observer.totals}
                return np.where(number < counts, coordinates.stacked(after).reshape(values.shape), values)

            return stepped

        def add_to_totals(values: np.ndarray, constants: np.ndarray, _: Means) -> np.ndarray:
            x = self._variables(values, constants, self._reports)
            after = {name: x[name] for name in coordinates.names}
            for name, seen in model.observer.observations.items():
                if (total := f"_{name}_total") in after:
                    kept = np.tile(seen.continuing[:days], values.shape[1])
                    after[total] = after[total] * kept + model.observer.expected(name, x, values[0].size)
            return coordinates.stacked(after).reshape(values.shape)

        return [restart, *map(step, range(counts.max())), add_to_totals]

    def _covariance(self, maps: list[_Map], values: np.ndarray, constants: np.ndarray) -> np.ndarray:
        """(rows, variables, variables) after the maps, from one trial. It is on the coordinates' scale."""
        size, _, rows = values.shape
        covariance = np.zeros((rows, size, size))
        for advance in maps:
            after = advance(values, constants, counter := Means(np.full(rows, -1)))
            # A trial for each variable, and then one for each draw.
            trials, nudges = size + counter.count, _NUDGE * self.coordinates.units(values)
            nudged = Means(np.repeat(np.arange(-size, counter.count), rows))
            tried = advance(
                values + nudges * np.eye(size, trials)[..., None], constants.repeat(trials, axis=1), nudged
            )
            responses = ((tried - after) / (_NUDGE * self.coordinates.units(after))).transpose(2, 0, 1)
            carried, fresh = responses[..., :size], responses[..., size:]
            covariance = carried @ covariance @ carried.mT + fresh @ fresh.mT
            values = after
        return covariance + _LEAST_VARIANCE * np.eye(size)

    def _innovations(
        self, maps: list[_Map], before: np.ndarray, after: np.ndarray, constants: np.ndarray
    ) -> list[Term]:
        """Each variable's surprise, given the variables before it, in sds. The first trial sets those."""
        values = before
        for advance in maps:
            values = advance(values, constants, Means(np.full(values[0].size, -1)))

        def root(trial: int) -> np.ndarray:
            return np.linalg.cholesky(self._covariance(maps, before[:, :1], constants[:, [trial]]))

        usual, variances = root(0), np.ones(after.shape)
        for trial in constants[self._noisy, :, 0].argmax(axis=1):
            variances[:, trial] = (np.einsum("rii->ir", root(trial)) / np.einsum("rii->ir", usual)) ** 2
        misses = (after - self.coordinates.scaled(values)).transpose(2, 0, 1)
        return list(map(Term, np.linalg.solve(usual, misses).transpose(1, 2, 0), variances))

    def first_terms(self, eve: np.ndarray, constants: np.ndarray) -> list[Term]:
        return self._innovations([self._start], self.coordinates.natural(eve), eve, constants)

    def terms(self, before: np.ndarray, after: np.ndarray, constants: np.ndarray) -> list[Term]:
        terms = self._innovations(self._row(), self.coordinates.natural(before), after, constants)
        values, kinds = self.coordinates.natural(after), self.model.by_row[1][: self.model.days]
        x, shape = self._variables(values, constants, self._reports), after.shape[1:]
        for name in self.model.observer.streams:
            misses, variances = np.zeros(shape), np.full(shape, np.inf)
            for report in {report for kind in kinds for report in kind if report[0] == name}:
                rows = [report in kind for kind in kinds]
                moments = self.model.distributions(x, values[0].size, (report,))[name].moments()
                mean, variance = (
                    np.broadcast_to(each, values[0].size).reshape(shape)[:, rows] for each in moments
                )
                misses[:, rows], variances[:, rows] = (
                    mean - self._reports[f"_{name}_value"][rows],
                    variance + 1e-12,
                )
            terms.append(
                Term(misses, variances, _OUTLIER_SHARE, _OUTLIER_WIDTH * np.nan_to_num(variances, posinf=0))
            )
        return terms
