"""A user's own model, from the file that --model names. docs/library.md says what it must hold."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from tsafilter.errors import InputError
from tsafilter.inference import Model, ModelError, Parameter, Parameters, State, Variables, lanes_of
from tsafilter.inputs import Region
from tsafilter.models.observations import Series
from tsafilter.models.region_model import RegionModel
from tsafilter.schema import Settings
from tsafilter.signals import PRIMARY


class ModelFile(Settings):
    """A run keeps the file's name and digest but not its text, so that opening a run never runs code."""

    name: str
    sha256: str
    source: bytes = Field(b"", exclude=True)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "ModelFile":
        try:
            source = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"--model {path}: {error.strerror}. Name a Python file.") from None
        return cls(name=Path(path).name, sha256=hashlib.sha256(source).hexdigest(), source=source)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Any error becomes one that names the file and, if it arose there, the line."""
        try:
            yield
        except Exception as error:
            lines = [
                at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == self.name
            ]
            line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
            kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
            text = error.msg if isinstance(error, SyntaxError) else str(error)
            raise ModelError(f"{self.name}{f', line {line}' if line else ''}: {kind}{text}") from None

    def declared(self, region: Region, observed: pd.DataFrame) -> Model:
        # Dataclasses look for their module by its name.
        module = ModuleType(f"tsafilter_model_{self.sha256[:12]}")
        sys.modules[module.__name__] = module
        exec(compile(self.source, self.name, "exec"), vars(module))
        if not callable(build := getattr(module, "model", None)):
            raise ModelError("It must define a function `model(region, observed)`, which returns a Model.")
        if not isinstance(model := build(region, observed), Model):
            raise ModelError(f"`model` returned {type(model).__name__}. It must return a Model.")
        if "rt" not in model.derived:
            raise ModelError("The Model needs R(t): give it `derived={'rt': lambda x: ...}`.")
        if not model.streams or set(model.streams) - set(observed):
            raise ModelError(
                f"The Model's streams are {', '.join(model.streams) or 'none'}. "
                f"They must be one or more of {', '.join(observed)}."
            )
        return model


class UserModel(RegionModel):
    """Its time is in days, from 0 at the start of the first. Its covariates are indexed by date."""

    def __init__(
        self,
        file: ModelFile,
        region: Region,
        series: Series,
        dates: pd.DatetimeIndex,
        days: int | None = None,
    ) -> None:
        self.file, self.series, self.population = file, series, sum(region.population)
        self.days = min(days or len(series), len(series))
        names = (*PRIMARY, *(each.name for each in series.own))
        observed = pd.DataFrame({name: series.daily(name) for name in names}, dates)
        with file.blamed():
            model = file.declared(region, observed)
            if not any(series.observed(name) for name in model.streams):
                raise ModelError(f"The data have none of the Model's streams, {', '.join(model.streams)}.")
            streams = {
                name: replace(stream, over="mean" if series.signals[name].over == "mean" else "sum")
                for name, stream in model.streams.items()
            }
            observations = {name: series.streams[name].observations() for name in streams}
            dated = Model(
                model.process, model.parameters, streams, derived=model.derived, covariates=model.covariates
            )
            times = pd.date_range(dates[0], periods=len(observations[next(iter(streams))].values))
            self._process = dated.state_space(times, observations, self.days)
        self._parameters, self.observer = model.parameters, self._process.observer

    def search(self) -> dict[str, Parameter]:
        return self._parameters

    def start(self, parameters: Parameters, particles: int, rng: np.random.Generator) -> State:
        with self.file.blamed():
            return self._process.start(parameters, particles, rng)

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        with self.file.blamed():
            self._process.move(state, parameters, day, rng)

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        with self.file.blamed():
            return self._process.weigh(state, parameters, day)

    def variables(self, state: State, parameters: Parameters, day: int) -> Variables:
        return self._process.variables(state, parameters, day)

    def reports(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> State:
        with self.file.blamed():
            return super().reports(state, parameters, day, rng)

    def quantities(self, record: State, parameters: Parameters, day: int) -> State:
        x, particles = self.variables(record, parameters, day), lanes_of(record)
        with self.file.blamed():
            found = self._process.derive(record, parameters, day)
            found |= {name: self.observer.expected(name, x, particles) for name in self.observer.streams}
            for name, row in found.items():
                if row.shape != (particles,) or not np.isfinite(row).all():
                    raise ModelError(
                        f"On day {day + 1}, {name!r} is not one finite number for each particle. "
                        "Sum its strata, and guard any division by zero."
                    )
        return {name: row.astype(np.float32) for name, row in found.items()}
