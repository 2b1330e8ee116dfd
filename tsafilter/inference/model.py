"""A model with its data and parameters, and everything that can be asked of it."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from tsafilter.engine import generator
from tsafilter.errors import ModelError
from tsafilter.inference.compartments import Compartments
from tsafilter.inference.compiled_process import CompiledProcess
from tsafilter.inference.filtering import particle_filter
from tsafilter.inference.if2 import iterated_filtering
from tsafilter.inference.labelled import by_draw, chains_tree, comparable
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.parameters import Parameter
from tsafilter.inference.pmmh import sample_parameters
from tsafilter.inference.profile import profile_table
from tsafilter.inference.resampling import IMPOSSIBLE
from tsafilter.inference.smoothing import Smoothed, smooth, stacked
from tsafilter.inference.state_space import Collector, State
from tsafilter.inference.streams import Observations, Observer, Stream
from tsafilter.inference.timeline import Timeline
from tsafilter.inference.variables import Quantity
from tsafilter.parallel.workers import Progress, Workers

_FEW_DRAWS = 10


class Model:
    """A partially observed Markov process. No method changes it; the same seed gives the same result.

    Args:
        process: `Compartments`, or any object with `start(parameters, lanes, rng)` and
            `move(state, parameters, row, rng)`. If it has `weigh(state, parameters, row)`, that is added to
            the streams' log-densities. Its `parameters` also hold `time`, the covariates and, in `move`,
            the time `elapsed` since the row before.
        parameters: By name, a number to hold fixed or a `Parameter` to estimate.
        streams: By the name of a column of `data`.
        data: Indexed by time: numbers in the unit of the rates, or dates for a unit of one day. The rows may
            be unevenly spaced. NaN is missing.
        start: The time of the initial state. By default, as long before the first row as that is before
            the second.
        derived: By name, more quantities to work out for each draw, such as R(t).
        covariates: Known functions of time, indexed like `data` and joined by straight lines.
        progress: Whether long work shows a progress bar.

    Attributes:
        traces: After `fit`, IF2's path by start and iteration, and each start's log-likelihood.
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
        self.parameters = {name: _parameter(name, given) for name, given in (parameters or {}).items()}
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

    def at(self, **values: float) -> Self:
        """The same model with other values of some parameters."""
        changed = copy.copy(self)
        changed.parameters, changed.traces = dict(self.parameters), None
        for name, value in values.items():
            try:
                changed.parameters[name] = Parameter(**dict(self._parameter(name)) | {"value": value})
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
                values[: len(self.data)] = _column(self.data, name)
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
        """
        timeline = self._timeline(times)
        return self._bound(timeline, rows, observations)

    def _bound(
        self, timeline: Timeline, rows: int | None = None, given: Mapping[str, Observations] | None = None
    ) -> ObservedProcess:
        observer = Observer(self.streams, given or self._observations(timeline))
        covariates = {} if self.covariates is None else timeline.covariates(self.covariates)
        days = rows or len(timeline.index)
        kind = CompiledProcess if isinstance(self.process, Compartments) else ObservedProcess
        return kind(self.process, observer, self.derived, timeline.times, covariates, days)

    def _working(self, label: str, passes: float, work: Callable[[list[Collector]], Any]) -> Any:
        """`passes` counts the particles that go through all the rows."""
        total = passes * len(self._timeline().index)

        def task(_: None, threads: int, advance: Progress) -> Any:
            return work([lambda cloud: advance(cloud.log_weights.size / total)])

        (result,) = Workers(1, shown=self.progress).map(task, [None], label)
        return result

    def _run_on(self, bound: ObservedProcess, state: State, rows: range, seed: int) -> tuple[State, State]:
        """The states and the reports of these rows."""
        paths, reports = [], []
        for row in rows:
            bound.move(state, self.values, row, rng := generator(seed, "simulation", row))
            paths.append({name: array.copy() for name, array in self._shown(bound, state, row).items()})
            reports.append(bound.reports(state, self.values, row, rng))
        return stacked(paths), stacked(reports)

    def _shown(self, bound: ObservedProcess, state: State, row: int) -> State:
        public = {name: array for name, array in state.items() if not name.startswith("_")}
        return public | bound.derive(state, self.values, row)

    def _labelled(self, paths: State, index: pd.Index) -> xr.Dataset:
        return by_draw(paths, index, getattr(self.process, "strata", ()))

    def _observed(self, timeline: Timeline) -> pd.DataFrame:
        return pd.DataFrame(
            {name: seen.values for name, seen in self._observations(timeline).items()}, timeline.index
        )

    def simulate(self, draws: int = 200, *, times: Sequence[Any] | None = None, seed: int = 1) -> xr.DataTree:
        """Epidemics and their reports at the parameters' values, without regard to the data.

        Args:
            draws: How many.
            times: When to report; by default the data's times. The start stays where it is.
            seed: Names the random numbers.

        Returns:
            The groups `prior` (the states) and `prior_predictive` (the reports), by chain, draw and time,
            and `observed_data` if there are any at these times.
        """
        timeline = self._timeline(times)
        bound = self._bound(timeline)
        first = bound.start(self.values, draws, generator(seed, "simulation"))
        paths, reports = (
            self._labelled(part, timeline.index)
            for part in self._run_on(bound, first, range(bound.days), seed)
        )
        groups, observed = {"prior_predictive": reports}, self._observed(timeline)
        if observed.notna().any(axis=None):
            groups = comparable(observed, groups)
        return xr.DataTree.from_dict({"prior": paths, **groups})

    def loglik(self, particles: int = 5000, replicates: int = 10, *, seed: int = 1) -> xr.Dataset:
        """The log-likelihood at the parameters' values, from independent particle filters.

        Returns:
            `loglik`, the log of the filters' mean likelihood, with its standard error `loglik_se`; and by
            time and replicate the `conditional` log-likelihood and the effective sample size, `ess`.
        """
        timeline = self._timeline()
        filtered = self._working(
            "Filtering",
            particles * replicates,
            lambda collectors: particle_filter(
                self._bound(timeline),
                self.values,
                particles=particles,
                filters=replicates,
                seed=(seed, "loglik"),
                collectors=collectors,
            ),
        )
        _warn_of_impossible(filtered.daily_log_likelihood, timeline.index)
        axes = (timeline.index.name, "replicate")
        variables = {"loglik": filtered.log_likelihood, "loglik_se": filtered.standard_error}
        variables |= {"conditional": (axes, filtered.daily_log_likelihood), "ess": (axes, filtered.ess)}
        return xr.Dataset(variables, {axes[0]: timeline.index.to_numpy()})

    def _require_free(self, besides: str | None = None) -> None:
        if all(parameter.fixed or name == besides for name, parameter in self.parameters.items()):
            raise ModelError("There is nothing to estimate. Give some parameter as Parameter(value=...).")

    def fit(
        self,
        *,
        starts: int = 4,
        iterations: int = 40,
        particles: int = 2000,
        cooling: float = 0.2,
        seed: int = 1,
    ) -> Self:
        """Maximise likelihood × prior by iterated filtering (IF2).

        Args:
            starts: Searches, the first from the given values and the others scattered around them.
            iterations: Passes through the data in each.
            particles: In each search.
            cooling: The last pass's perturbations, as a share of the first's.
            seed: Names the random numbers.

        Returns:
            The model at the best search's estimate, with `traces`.
        """
        self._require_free()
        counts = _search_counts(starts, iterations, particles, cooling)
        estimate = self._working(
            "Fitting",
            starts * particles * (iterations + counts["replicates"]),
            lambda collectors: iterated_filtering(
                self.state_space(), self.parameters, **counts, seed=(seed, "fit"), collectors=collectors
            ),
        )
        fitted = self.at(**estimate.parameters)
        variables: dict[str, Any] = {
            name: (("start", "iteration"), trace) for name, trace in estimate.traces.items()
        }
        variables |= {
            "loglik": ("start", estimate.log_likelihoods),
            "loglik_se": ("start", estimate.standard_errors),
        }
        fitted.traces = xr.Dataset(variables, attrs={"best_start": estimate.best})
        return fitted

    def profile(
        self,
        parameter: str,
        values: Sequence[float] | None = None,
        *,
        starts: int = 2,
        iterations: int = 30,
        particles: int = 2000,
        seed: int = 1,
    ) -> xr.Dataset:
        """The profile likelihood: `parameter` is held at each of `values`, and the others are fitted.

        Returns:
            By value, `loglik`, `loglik_se`, `in_95_interval` (Wilks's) and the other parameters. By default
            the values are nine around the present one.
        """
        self._parameter(parameter)
        table = profile_table(
            self.state_space(),
            self.parameters,
            parameter,
            values,
            seed=(seed, "profile"),
            spread=lambda work, points: Workers(1, shown=self.progress).map(
                lambda point, *_: work(point), points, "Profiling"
            ),
            **_search_counts(starts, iterations, particles, 0.2),
        )
        return xr.Dataset.from_dataframe(table.set_index(parameter))

    def pmmh(
        self, draws: int = 1000, *, chains: int = 4, particles: int = 1000, seed: int = 1
    ) -> xr.DataTree:
        """The parameters' posterior, by particle marginal Metropolis-Hastings.

        Each chain starts near the present values, and first warms up for half as long as it draws.

        Returns:
            The groups `posterior` and `sample_stats` (`loglik`, `accepted`), by chain and draw.
        """
        self._require_free()
        counts: dict[str, Any] = {
            "chains": chains,
            "warmup": draws // 2,
            "draws": draws,
            "particles": particles,
        }
        return chains_tree(
            self._working(
                "Sampling",
                chains * particles * (draws // 2 + draws + 1),
                lambda collectors: sample_parameters(
                    self.state_space(), self.parameters, **counts, seed=(seed, "pmmh"), collectors=collectors
                ),
            )
        )

    def smooth(
        self,
        draws: int = 500,
        *,
        particles: int = 2000,
        filters: int = 50,
        lag: int | None = None,
        seed: int = 1,
    ) -> xr.DataTree:
        """Trajectories given all the data, at the parameters' values.

        Args:
            draws: How many.
            particles: In each filter.
            filters: Independent filters, whose ancestral paths are drawn by their likelihoods.
            lag: Draw each row once the filters are this many rows past it. A long series needs this, since
                its ancestries merge.
            seed: Names the random numbers.

        Returns:
            The groups `posterior` (the states), `posterior_predictive`, `log_likelihood` and `observed_data`;
            and `diagnostics`, with the `effective_draws` of each row.
        """
        return self.forecast([], draws, particles=particles, filters=filters, lag=lag, seed=seed)

    def forecast(
        self,
        times: Sequence[Any],
        draws: int = 500,
        *,
        particles: int = 2000,
        filters: int = 50,
        lag: int | None = None,
        seed: int = 1,
    ) -> xr.DataTree:
        """`smooth`, with each trajectory run on to `times`, which follow the data.

        Returns:
            The groups of `smooth`, and by those times `predictions` (the reports) and `predictions_states`.
        """
        past = self._timeline()
        whole = past.followed_by(times)
        bound = self._bound(whole, len(past.index))
        counts: dict[str, Any] = {"particles": particles, "filters": filters, "draws": draws}
        smoothed: Smoothed = self._working(
            "Smoothing",
            particles * filters,
            lambda collectors: smooth(
                bound, self.values, **counts, lag=lag, seed=(seed, "smooth"), collectors=collectors
            ),
        )
        _warn_of_impossible(smoothed.filtered.daily_log_likelihood, past.index)
        if (least := smoothed.effective_draws.min()) < min(_FEW_DRAWS, draws / 4):
            cure = "Give more filters or particles, or a lag."
            warnings.warn(
                f"At some times the draws are worth only {least:.0f} independent ones. {cure}", stacklevel=2
            )
        groups = self._described(bound, smoothed, past, seed)
        if len(times):
            parts = self._run_on(bound, smoothed.end, range(bound.days, len(whole.index)), seed)
            for name, part in zip(("predictions_states", "predictions"), parts, strict=True):
                groups[name] = self._labelled(part, whole.index[bound.days :])
        return xr.DataTree.from_dict(groups)

    def _described(
        self, bound: ObservedProcess, smoothed: Smoothed, timeline: Timeline, seed: int
    ) -> dict[str, xr.Dataset]:
        states, reports, densities = [], [], []
        for row in range(bound.days):
            state = {name: path[row] for name, path in smoothed.paths.items()}
            states.append(self._shown(bound, state, row))
            reports.append(bound.reports(state, self.values, row, generator(seed, "reports", row)))
            unseen = {name: np.full(np.shape(draws), np.nan) for name, draws in reports[-1].items()}
            densities.append(unseen | bound.log_densities(state, self.values, row))
        posterior, predictive, pointwise = (
            self._labelled(stacked(rows), timeline.index) for rows in (states, reports, densities)
        )
        groups = {"posterior_predictive": predictive, "log_likelihood": pointwise}
        groups = (
            comparable(self._observed(timeline), groups) if self.streams else {"log_likelihood": pointwise}
        )
        effective = pd.DataFrame({"effective_draws": smoothed.effective_draws}, timeline.index)
        return {"posterior": posterior, **groups, "diagnostics": xr.Dataset.from_dataframe(effective)}


def _parameter(name: str, given: Any) -> Parameter:
    if isinstance(given, Parameter):
        return given
    if not isinstance(given, int | float | np.number) or not np.isfinite(given):
        raise ModelError(f"The parameter {name!r} is {given!r}. It must be a number or a Parameter.")
    return Parameter(value=float(given), fixed=True, scale="identity")


def _column(data: pd.DataFrame, name: str) -> np.ndarray:
    if name not in data:
        raise ModelError(
            f"The data have no column {name!r} for that stream, only {', '.join(map(str, data))}."
        )
    try:
        return np.asarray(data[name].to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise ModelError(f"The column {name!r} must hold numbers, with NaN for missing: {error}.") from None


def _search_counts(starts: int, iterations: int, particles: int, cooling: float) -> dict[str, Any]:
    search = {"starts": starts, "iterations": iterations, "particles": particles, "cooling": cooling}
    return search | {"replicates": 5, "replicate_particles": particles}


def _warn_of_impossible(conditional: np.ndarray, index: pd.Index) -> None:
    if len(rows := index[(conditional < IMPOSSIBLE / 2).all(axis=1)]):
        warnings.warn(
            f"No particle could have given the data at {index.name} {rows[0]}, so the result means little. "
            "Check the model and its starting values, or give more particles.",
            stacklevel=3,
        )
