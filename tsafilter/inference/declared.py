"""What a model is: a process, its parameters, its streams and their data, checked against one another."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from tsafilter.errors import ModelError
from tsafilter.inference.compartments import Compartments
from tsafilter.inference.compiled_process import CompiledProcess
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.parameters import Parameter, as_parameter
from tsafilter.inference.streams import Observations, Observer, Stream
from tsafilter.inference.timeline import Timeline, data_column
from tsafilter.inference.variables import Quantity


class Declared:
    """`Model` describes the arguments, and adds what can be asked of it.

    Examples:
        >>> from tsafilter.inference import Model, Transition, particle_filter
        >>> ward = Compartments({"H": 100}, {"discharges": Transition("H", None, "rate")}, step=1)
        >>> seen = pd.DataFrame({"home": [19, 15, 11, 9]})
        >>> model = Model(ward, {"rate": 0.1}, {"home": Stream("discharges")}, seen)
    """

    def __init__(
        self,
        process: Any,
        parameters: Mapping[str, float | Parameter] | None = None,
        streams: Mapping[str, Stream] | None = None,
        data: pd.DataFrame | None = None,
        *,
        start: Any = None,
        derived: Mapping[str, Quantity] | None = None,
        covariates: pd.DataFrame | None = None,
        progress: bool = False,
    ) -> None:
        self.process, self.streams, self.derived = process, dict(streams or {}), dict(derived or {})
        self.parameters = {name: as_parameter(name, given) for name, given in (parameters or {}).items()}
        self.data, self.start, self.covariates, self.progress = data, start, covariates, progress
        self.traces: xr.Dataset | None = None
        self._check()

    def _check(self) -> None:
        declared = isinstance(self.process, Compartments)
        if not declared and not all(hasattr(self.process, method) for method in ("start", "move")):
            raise ModelError("The process must be Compartments, or have the methods `start` and `move`.")
        for name, stream in self.streams.items():
            if not isinstance(stream, Stream):
                raise ModelError(f"The stream {name!r} must be a Stream(expected, law).")
        names = [
            "time",
            "period",
            *self.parameters,
            *([*self.process.names, *self.process.noise] if declared else []),
        ]
        names += [] if self.covariates is None else list(self.covariates)
        if twice := [name for name in names if names.count(name) > 1]:
            raise ModelError(f"The name {twice[0]!r} has two meanings in the model. Rename one.")
        if self.data is not None:
            self._observations(Timeline.of(self.data.index, self.start))

    @property
    def values(self) -> dict[str, float]:
        """The value of each parameter."""
        return {name: parameter.value for name, parameter in self.parameters.items()}

    def at(self, **values: float | Parameter) -> Self:
        """The same model with other values of some parameters, or a new `Parameter` in the place of one.

        Examples:
            >>> model.at(rate=0.2).values
            {'rate': 0.2}
        """
        changed = copy.copy(self)
        changed.parameters, changed.traces = dict(self.parameters), None
        for name, value in values.items():
            changes = dict(value) if isinstance(value, Parameter) else {"value": value}
            try:
                changed.parameters[name] = Parameter(**dict(self._parameter(name)) | changes)
            except ValidationError as error:
                raise ModelError(f"{name} cannot be {value!r}: {error.errors()[0]['msg']}.") from None
        return changed

    def _parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise ModelError(f"{name!r} is not among the parameters {', '.join(self.parameters)}.")
        return self.parameters[name]

    def _timeline(self, times: Sequence[Any] | None = None) -> Timeline:
        """Of the data, or of other times from the same start."""
        if times is not None:
            own = None if self.data is None else Timeline.of(self.data.index, self.start)
            return own.at(times) if own else Timeline.of(pd.Index(times), self.start)
        if self.data is None:
            raise ModelError("The model has no data. Give `data`, a DataFrame indexed by time.")
        if not self.streams and not hasattr(self.process, "weigh"):
            raise ModelError("Nothing ties the model to its data. Give `streams`, or the process a `weigh`.")
        return Timeline.of(self.data.index, self.start)

    def _observations(self, timeline: Timeline) -> dict[str, Observations]:
        found = {}
        for name, stream in self.streams.items():
            values = np.full(len(timeline.index), np.nan)
            if self.data is not None and timeline.index[: len(self.data)].equals(self.data.index):
                values[: len(self.data)] = data_column(self.data, name)
            found[name] = Observations.of(values, since_last=stream.over != "row")
        return found

    def state_space(
        self,
        times: Sequence[Any] | None = None,
        observations: Mapping[str, Observations] | None = None,
        rows: int | None = None,
    ) -> ObservedProcess:
        """The model as a `StateSpaceModel`, for `particle_filter` and the other algorithms.

        Args:
            times: Of all rows, those to be forecast included. By default the data's.
            observations: By stream, in place of the data.
            rows: How many of the first rows to filter. By default all.

        Examples:
            >>> particle_filter(model.state_space(), model.values, particles=100).ess.shape
            (4, 1)
        """
        return self._bound(self._timeline(times), rows, observations)

    def _bound(
        self, timeline: Timeline, rows: int | None = None, given: Mapping[str, Observations] | None = None
    ) -> ObservedProcess:
        observer = Observer(self.streams, given or self._observations(timeline))
        covariates = {} if self.covariates is None else timeline.covariates(self.covariates)
        days = rows or len(timeline.index)
        # A subclass with an `advance` of its own is moved by that.
        as_declared = getattr(type(self.process), "advance", None) is Compartments.advance
        kind = CompiledProcess if as_declared else ObservedProcess
        return kind(self.process, observer, self.derived, timeline.times, covariates, days)
