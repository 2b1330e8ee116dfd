"""A model with its data and parameters, and everything that can be asked of it."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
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
from tsafilter.inference.if2 import Estimate, iterated_filtering
from tsafilter.inference.labelled import chains_tree
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.parameters import Parameter, SearchSpace, as_parameter
from tsafilter.inference.pmmh import sample_parameters
from tsafilter.inference.profile import labelled_profile, profile_table
from tsafilter.inference.searching import Box, best_of_searches, box_starts, labelled_traces, search_counts
from tsafilter.inference.smoothing import smooth, smooth_each
from tsafilter.inference.state_space import Collector, Parameters
from tsafilter.inference.streams import Observations, Observer, Stream
from tsafilter.inference.timeline import Timeline, data_column
from tsafilter.inference.trajectories import Trajectories, drawn_parameters, warn_of_impossible
from tsafilter.inference.variables import Quantity
from tsafilter.parallel.workers import Progress, Workers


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
        traces: After `fit` or `search`, IF2's path by start and iteration, and each start's log-likelihood.

    Examples:
        >>> from tsafilter.inference import Transition
        >>> ward = Compartments({"H": 100}, {"discharges": Transition("H", None, "rate")}, step=1)
        >>> seen = pd.DataFrame({"home": [19, 15, 11, 9]}, pd.Index([1, 2, 3, 4], name="day"))
        >>> rate = Parameter(value=0.1, step=0.1)
        >>> model = Model(ward, {"rate": rate}, {"home": Stream("discharges")}, seen)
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
        kind = CompiledProcess if isinstance(self.process, Compartments) else ObservedProcess
        return kind(self.process, observer, self.derived, timeline.times, covariates, days)

    def _working(self, label: str, passes: float, work: Callable[[list[Collector]], Any]) -> Any:
        """`passes` counts the particles that go through all the rows."""
        total = passes * len(self._timeline().index)

        def task(_: None, threads: int, advance: Progress) -> Any:
            return work([lambda cloud: advance(cloud.log_weights.size / total)])

        (result,) = Workers(1, shown=self.progress).map(task, [None], label)
        return result

    def simulate(self, draws: int = 200, *, times: Sequence[Any] | None = None, seed: int = 1) -> xr.DataTree:
        """Epidemics and their reports at the parameters' values, without regard to the data.

        Args:
            draws: How many.
            times: When to report; by default the data's times. The start stays where it is.
            seed: Names the random numbers.

        Returns:
            The groups `prior` (the states) and `prior_predictive` (the reports), by chain, draw and time,
            and `observed_data` if there are any at these times.

        Examples:
            >>> model.simulate(50, times=[7, 14])["prior"]["H"].shape
            (1, 50, 2)
        """
        timeline = self._timeline(times)
        return Trajectories(self._bound(timeline), timeline.index, self.values, seed).simulated(draws)

    def loglik(self, particles: int = 5000, replicates: int = 10, *, seed: int = 1) -> xr.Dataset:
        """The log-likelihood at the parameters' values, from independent particle filters.

        Returns:
            `loglik`, the log of the filters' mean likelihood, with its standard error `loglik_se`; and by
            time and replicate the `conditional` log-likelihood and the effective sample size, `ess`.

        Examples:
            >>> round(float(model.at(rate=0.2).loglik().loglik))
            -10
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
        warn_of_impossible(filtered.daily_log_likelihood, timeline.index)
        axes = (timeline.index.name, "replicate")
        variables = {"loglik": filtered.log_likelihood, "loglik_se": filtered.standard_error}
        variables |= {"conditional": (axes, filtered.daily_log_likelihood), "ess": (axes, filtered.ess)}
        return xr.Dataset(variables, {axes[0]: timeline.index.to_numpy()})

    def _fitted(self, estimate: Estimate) -> Self:
        fitted = self.at(**estimate.parameters)
        fitted.traces = labelled_traces(estimate)
        return fitted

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

        Examples:
            >>> round(model.fit(starts=2, iterations=10, particles=200).values["rate"], 1)
            0.2
        """
        SearchSpace.to_estimate(self.parameters)
        counts = search_counts(iterations, particles, cooling)
        counts.update(starts=starts, seed=(seed, "fit"))
        estimate = self._working(
            "Fitting",
            starts * particles * (iterations + counts["replicates"]),
            lambda collectors: iterated_filtering(
                self.state_space(), self.parameters, **counts, collectors=collectors
            ),
        )
        return self._fitted(estimate)

    def search(
        self,
        box: Box,
        *,
        starts: int = 20,
        iterations: int = 40,
        particles: int = 2000,
        cooling: float = 0.2,
        seed: int = 1,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Self:
        """`fit`, from starts all over a box, each a task of its own. Where they run changes no number.

        Args:
            box: By the name of a free parameter, the least and the greatest value to start from.
            jobs: Processes on this machine; by default one for each core.
            scheduler: In their place, the address of a Dask scheduler.

        Examples:
            >>> found = model.search({"rate": (0.01, 1)}, starts=3, iterations=10, particles=200, jobs=1)
            >>> found.traces["rate"].shape
            (3, 10)
        """
        space, counts = (
            SearchSpace.to_estimate(self.parameters),
            search_counts(iterations, particles, cooling),
        )

        def climb(free: dict[str, Parameter], number: int) -> Estimate:
            own_seed = (seed, "search", number)
            return iterated_filtering(
                self.state_space(), self.parameters | free, starts=1, seed=own_seed, **counts
            )

        points = box_starts(space, box, starts, generator(seed, "box"))
        return self._fitted(best_of_searches(climb, space, points, Workers(jobs, scheduler, self.progress)))

    def profile(
        self,
        parameter: str,
        values: Sequence[float] | None = None,
        *,
        starts: int = 2,
        iterations: int = 30,
        particles: int = 2000,
        seed: int = 1,
        jobs: int | None = 1,
        scheduler: str | None = None,
    ) -> xr.Dataset:
        """The profile likelihood: `parameter` is held at each of `values`, and the others are fitted.

        By default the values are nine around the present one. The other arguments are those of `search`.

        Returns:
            By value, `loglik`, `loglik_se`, `in_95_interval` and the other parameters. The interval is Monte
            Carlo adjusted. Its ends are `lower` and `upper`; where the values stop short of one, it is the
            parameter's own limit.

        Examples:
            >>> profile = model.profile("rate", np.geomspace(0.05, 0.8, 15), particles=200)
            >>> round(profile.lower, 1), round(profile.upper, 1)
            (0.1, 0.3)
        """
        self._parameter(parameter)
        workers = Workers(None if scheduler and jobs == 1 else jobs, scheduler, self.progress)
        table = profile_table(
            self.state_space(),
            self.parameters,
            parameter,
            values,
            seed=(seed, "profile"),
            spread=lambda work, points: workers.map(lambda point, *_: work(point), points, "Profiling"),
            starts=starts,
            **search_counts(iterations, particles, 0.2),
        )
        return labelled_profile(table)

    def pmmh(
        self, draws: int = 1000, *, chains: int = 4, particles: int = 1000, seed: int = 1
    ) -> xr.DataTree:
        """The parameters' posterior, by particle marginal Metropolis-Hastings.

        Each chain starts near the present values, and first warms up for half as long as it draws.

        Returns:
            The groups `posterior` and `sample_stats` (`loglik`, `accepted`), by chain and draw.

        Examples:
            >>> chains = model.pmmh(100, particles=50)
            >>> chains["posterior"]["rate"].shape
            (4, 100)
        """
        SearchSpace.to_estimate(self.parameters)
        counts: dict[str, Any] = {"chains": chains, "warmup": draws // 2, "draws": draws}
        return chains_tree(
            self._working(
                "Sampling",
                chains * particles * (draws // 2 + draws + 1),
                lambda collectors: sample_parameters(
                    self.state_space(),
                    self.parameters,
                    **counts,
                    particles=particles,
                    seed=(seed, "pmmh"),
                    collectors=collectors,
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
        posterior: xr.DataTree | None = None,
    ) -> xr.DataTree:
        """Trajectories given all the data.

        Args:
            draws: How many.
            particles: In each filter.
            filters: Independent filters, whose ancestral paths are drawn by their likelihoods.
            lag: Draw each row once the filters are this many rows past it. A long series needs this, since
                its ancestries merge.
            seed: Names the random numbers.
            posterior: What `pmmh` returned. Each trajectory then has its own draw of the parameters, and its
                own filter, so `filters` and `lag` are not used. By default the parameters keep their values.

        Returns:
            The groups `posterior` (the states), `posterior_predictive`, `log_likelihood` and `observed_data`;
            and `diagnostics`, with the `effective_draws` of each row.

        Examples:
            >>> model.smooth(100, particles=200)["posterior"]["H"].dims
            ('chain', 'draw', 'day')
        """
        return self.forecast(
            [], draws, particles=particles, filters=filters, lag=lag, seed=seed, posterior=posterior
        )

    def forecast(
        self,
        times: Sequence[Any],
        draws: int = 500,
        *,
        particles: int = 2000,
        filters: int = 50,
        lag: int | None = None,
        seed: int = 1,
        posterior: xr.DataTree | None = None,
    ) -> xr.DataTree:
        """`smooth`, with each trajectory run on to `times`, which follow the data.

        Returns:
            The groups of `smooth`, and by those times `predictions` (the reports) and `predictions_states`.

        Examples:
            >>> model.forecast([5, 6, 7], 100, particles=200, posterior=chains)["predictions"]["home"].shape
            (1, 100, 3)
        """
        past = self._timeline()
        whole = past.followed_by(times)
        bound = self._bound(whole, len(past.index))
        counts: dict[str, Any] = {"particles": particles, "draws": draws, "seed": (seed, "smooth")}
        values: Parameters = self.values
        if posterior is None:
            draw = partial(smooth, bound, values, filters=filters, lag=lag, **counts)
        else:
            values, filters = drawn_parameters(posterior, values, draws), draws
            draw = partial(smooth_each, bound, values, **counts)
        smoothed = self._working(
            "Smoothing", particles * filters, lambda collectors: draw(collectors=collectors)
        )
        return Trajectories(bound, whole.index, values, seed).continued(smoothed)
