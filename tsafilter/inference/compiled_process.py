"""Declared `Compartments` and their streams, traced so that the engine moves and weighs the particles.

A trace holds for one choice of which parameters differ between particles, and for one kind of row: which
streams report on it, and over how many rows. Each is made when it is first needed, in a few milliseconds.
The step and the streams are traced apart. Either one that cannot be traced runs in NumPy, with a warning.
"""

import traceback
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tsafilter.engine import lane_keys
from tsafilter.engine.routine import FailedCheck, Function, Routine
from tsafilter.engine.tracing import PARTICLES
from tsafilter.errors import ModelError
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.state_space import Parameters, State, lanes_of
from tsafilter.inference.variables import Variables

_LIBRARIES = tuple(str(Path(file).parents[up]) for file, up in ((__file__, 1), (np.__file__, 0)))

RowKind = tuple[tuple[str, int, bool], ...]
"""For each stream with a value on a row: its name, the rows that it covers, and whether it is widened."""


class Untraceable(Exception):
    """Its message says where and why."""


@dataclass
class _Compiled:
    """A routine, with its shared values on all rows or steps at the `fixed` parameters last seen."""

    routine: Routine
    tables: dict[tuple[float, ...], np.ndarray] = field(default_factory=dict)

    def table(self, known: Mapping[str, np.ndarray], fixed: Mapping[str, float]) -> np.ndarray:
        if (table := self.tables.get(key := tuple(fixed.values()))) is None:
            table = self.routine.shared_values({**known, **fixed}, len(known["time"]))
            self.tables = {key: table}
        return table


@dataclass(frozen=True)
class CompiledProcess(ObservedProcess):
    _traces: dict[Hashable, _Compiled | str] = field(default_factory=dict, repr=False, compare=False)

    def at_times(self, times: Any) -> dict[str, Any]:
        """The time and the covariates, for one time or an array."""
        return self._known({}, times)

    @cached_property
    def by_step(self) -> tuple[dict[str, np.ndarray], list[int]]:
        """What is known in each step of each row; and where each row's steps begin and end."""
        rows = [
            self.process.steps(first, last) for first, last in zip(self.times, self.times[1:], strict=False)
        ]
        known = self.at_times(np.concatenate([times for times, _ in rows]))
        known["_length"] = np.concatenate([np.full(len(times), length) for times, length in rows])
        known["_steps_left"] = np.concatenate([np.arange(len(times), 0.0, -1) for times, _ in rows])
        return known, np.cumsum([0, *(len(times) for times, _ in rows)]).tolist()

    @cached_property
    def by_row(self) -> tuple[dict[str, np.ndarray], list[RowKind]]:
        """What is known on each row, its reports included; and each row's kind."""
        known, rows = self.at_times(self.times[1:]), range(len(self.times) - 1)
        streams = {name: self.observer.observations[name] for name in self.observer.streams}
        for name, seen in streams.items():
            parts = {"value": seen.values, "factor": seen.factors, "variance": seen.variances}
            known |= {f"_{name}_{part}": np.resize(values, len(rows)) for part, values in parts.items()}
        kinds = [
            tuple(
                (name, int(seen.periods[row]), bool(seen.variances[row]))
                for name, seen in streams.items()
                if row < len(seen.values) and np.isfinite(seen.values[row])
            )
            for row in rows
        ]
        return known, kinds

    def _compiled(
        self,
        key: Hashable,
        function: Function,
        known: Mapping[str, Any],
        state: State,
        parameters: Parameters,
    ) -> tuple[Routine, np.ndarray]:
        fixed = {name: float(value) for name, value in parameters.items() if not getattr(value, "ndim", 0)}
        if (key := (key, *fixed)) not in self._traces:
            shapes: dict[str, Any] = dict.fromkeys(parameters, ()) | dict.fromkeys([*known, *fixed])
            shapes |= {name: array.shape[:-1] for name, array in state.items()}
            try:
                self._traces[key] = _Compiled(Routine(function, shapes, set(known) - {"_length"}))
            except Exception as error:
                self._traces[key] = _reason(error)
        if isinstance(compiled := self._traces[key], str):
            raise Untraceable(compiled)
        return compiled.routine, compiled.table(known, fixed)

    def _step(self, given: dict[str, Any], rng: Any) -> dict[str, Any]:
        return dict(self.process.stepped(Variables(given), PARTICLES, given["_length"], rng))

    def stepping(
        self, state: State, parameters: Parameters, step: Function | None = None
    ) -> tuple[Routine, np.ndarray]:
        """The traced step, or another in its place, and its shared values.

        Raises:
            Untraceable: If the model's functions cannot be traced.
        """
        return self._compiled(step, step or self._step, self.by_step[0], state, parameters)

    def weighing(self, state: State, parameters: Parameters, kind: RowKind) -> tuple[Routine, np.ndarray]:
        """As `stepping`, for the streams' log-densities on this kind of row."""

        def log_densities(given: dict[str, Any], _: Any) -> dict[str, Any]:
            found = self.distributions(Variables(given), PARTICLES, kind)
            return {f"_{name}": law.log_density(given[f"_{name}_value"]) for name, law in found.items()}

        return self._compiled(kind, log_densities, self.by_row[0], state, parameters)

    def traced(self, function: Function, state: State, parameters: Parameters) -> Routine:
        """Any function of what is known on a row."""
        return self._compiled(function, function, self.by_row[0], state, parameters)[0]

    def distributions(self, x: Variables, lanes: int, kind: RowKind) -> dict[str, Any]:
        """By stream, that of its report. `x` also has what `by_row` knows."""
        return {
            name: self.observer.distribution(
                name, x, lanes, rows, x[f"_{name}_factor"], x[f"_{name}_variance"] if widened else None
            )
            for name, rows, widened in kind
        }

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        try:
            self.move_by(None, state, parameters, day, rng)
        except Untraceable as reason:
            why = str(reason)
        else:
            return
        _in_numpy("step", why, lambda: super(CompiledProcess, self).move(state, parameters, day, rng))

    def move_by(
        self, step: Function | None, state: State, parameters: Parameters, day: int, rng: np.random.Generator
    ) -> None:
        """`move`, by the step that `stepping` gives."""
        (routine, table), (known, firsts) = self.stepping(state, parameters, step), self.by_step
        moved: Mapping[str, Any] = dict.fromkeys(self.process.transitions, 0)
        if len(steps := table[firsts[day] : firsts[day + 1]]):
            try:
                moved = routine.run({**parameters, **state, **moved}, steps, lane_keys(rng, lanes_of(state)))
            except FailedCheck as failed:
                complaint, within = failed.args
                raise ModelError(f"At time {known['time'][firsts[day] + within]:g}: {complaint}") from None
        for name, values in moved.items():
            state[name][...] = values
        self._note(state, parameters, day)

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        kind, in_numpy = self.by_row[1][day], super().weigh
        if not kind or hasattr(self.process, "weigh"):
            return in_numpy(state, parameters, day)
        try:
            routine, table = self.weighing(state, parameters, kind)
            unused_keys = np.empty((2, lanes_of(state)), np.uint32)
            found = routine.run({**parameters, **state}, table[day : day + 1], unused_keys)
        except FailedCheck as failed:
            raise ModelError(f"At time {self.times[day + 1]:g}: {failed.args[0]}") from None
        except Untraceable as reason:
            why = str(reason)
        else:
            return sum(
                self._checked_densities({name[1:]: each for name, each in found.items()}, day).values()
            )
        return _in_numpy("likelihood", why, lambda: in_numpy(state, parameters, day))


def _reason(error: Exception) -> str:
    frames = [
        at for at in traceback.extract_tb(error.__traceback__) if not at.filename.startswith(_LIBRARIES)
    ]
    place = f"{Path(frames[0].filename).name}, line {frames[0].lineno}: " if frames else ""
    return f"{place}{str(error).rstrip('.')}"


def _in_numpy(part: str, reason: str, work: Callable[[], Any]) -> Any:
    # The work comes first: a trace also fails on a plain mistake, which NumPy then names better.
    result = work()
    warnings.warn(
        f"The model's {part} runs in NumPy, which is slower ({reason}).", RuntimeWarning, stacklevel=1
    )
    return result
