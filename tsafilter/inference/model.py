"""Everything that can be asked of a model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import xarray as xr

from tsafilter.engine import generator
from tsafilter.inference.declared import Declared
from tsafilter.inference.filtering import particle_filter
from tsafilter.inference.guidance import Guidance, guidance
from tsafilter.inference.if2 import Estimate, iterated_filtering
from tsafilter.inference.labelled import DRAW, by_draw, chains_tree
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.parameters import Parameter, SearchSpace, as_parameter
from tsafilter.inference.pmmh import sample_parameters
from tsafilter.inference.profile import labelled_profile, profile_table
from tsafilter.inference.searching import Box, best_of_searches, box_starts, labelled_traces, search_counts
from tsafilter.inference.skeleton import skeleton_path
from tsafilter.inference.smoothing import smooth, smooth_each
from tsafilter.inference.state_space import Collector, Parameters
from tsafilter.inference.trajectories import Trajectories, drawn_parameters, warn_of_impossible
from tsafilter.parallel.blas import one_blas_thread
from tsafilter.parallel.workers import Progress, Workers


class Model(Declared):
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
        >>> import numpy as np, pandas as pd
        >>> from tsafilter.inference import Compartments, Stream, Transition
        >>> ward = Compartments({"H": 100}, {"discharges": Transition("H", None, "rate")}, step=1)
        >>> seen = pd.DataFrame({"home": [19, 15, 11, 9]}, pd.Index([1, 2, 3, 4], name="day"))
        >>> rate = Parameter(value=0.1, step=0.1)
        >>> model = Model(ward, {"rate": rate}, {"home": Stream("discharges")}, seen)
    """

    def _working(self, label: str, passes: float, work: Callable[[list[Collector]], Any]) -> Any:
        """`passes` counts the particles that go through all the rows."""
        total = passes * len(self._timeline().index)

        def task(_: None, threads: int, advance: Progress) -> Any:
            return work([lambda cloud: advance(cloud.log_weights.size / total)])

        (result,) = Workers(1, shown=self.progress).map(task, [None], label)
        return result

    def _guidance(self, bound: ObservedProcess, wanted: bool, seed: int, free: bool = False) -> Guidance:
        if not wanted:
            return Guidance(bound, "bootstrap")
        held = {name: as_parameter(name, value) for name, value in self.values.items()}
        with one_blas_thread():
            return guidance(bound, SearchSpace(self.parameters if free else held), (seed, "guidance"))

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

    def skeleton(self, times: Sequence[Any] | None = None) -> xr.Dataset:
        """The states and derived quantities by time, with every random draw replaced by its mean.

        Examples:
            >>> model.skeleton([10])["H"].values.round(1)
            array([36.8])
        """
        timeline = self._timeline(times)
        states = skeleton_path(self._bound(timeline), self.values)
        return by_draw(states, timeline.index, self.process.strata).squeeze(DRAW, drop=True)

    def loglik(
        self, particles: int = 5000, replicates: int = 10, *, seed: int = 1, guided: bool = False
    ) -> xr.Dataset:
        """The log-likelihood at the parameters' values, from independent particle filters.

        Args:
            guided: Use the guided filter where it helps, as `smooth` does. Its weights look ahead, so it
                gives no `conditional` log-likelihoods.

        Returns:
            `loglik`, the log of the filters' mean likelihood, with its standard error `loglik_se`; and by
            time and replicate the `conditional` log-likelihood and the effective sample size, `ess`.

        Examples:
            >>> round(float(model.at(rate=0.2).loglik().loglik))
            -10
        """
        timeline = self._timeline()
        chosen = self._guidance(self._bound(timeline), guided, seed)
        filtered = self._working(
            "Filtering",
            particles * replicates,
            lambda collectors: particle_filter(
                chosen.model,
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
        found = xr.Dataset(variables, {axes[0]: timeline.index.to_numpy()}, {"filter": chosen.filter})
        return found.drop_vars("conditional") if chosen.filter == "guided" else found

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
        self, draws: int = 1000, *, chains: int = 4, particles: int = 1000, seed: int = 1, guided: bool = True
    ) -> xr.DataTree:
        """The parameters' posterior, by particle marginal Metropolis-Hastings.

        Each chain starts near the present values, and first warms up for half as long as it draws. If
        `guided`, a model's Gaussian approximation gives the first proposals, and may guide the filters.

        Returns:
            The groups `posterior` and `sample_stats` (`loglik`, `accepted`), by chain and draw.

        Examples:
            >>> chains = model.pmmh(100, particles=50)
            >>> chains["posterior"]["rate"].shape
            (4, 100)
        """
        space = SearchSpace.to_estimate(self.parameters)
        chosen, search = self._guidance(self.state_space(), guided, seed, free=True), self.parameters
        counts: dict[str, Any] = {"chains": chains, "warmup": draws // 2, "draws": draws, "explore": True}
        if found := chosen.approximation:
            search, counts["covariance"] = (
                self.at(**space.natural(found.constants)).parameters,
                found.covariance,
            )
        sampled = self._working(
            "Sampling",
            chains * particles * (draws // 2 + draws + 1),
            lambda collectors: sample_parameters(
                chosen.model,
                search,
                **counts,
                particles=particles,
                seed=(seed, "pmmh"),
                collectors=collectors,
            ),
        )
        return chains_tree(sampled, filter=chosen.filter)

    def smooth(
        self,
        draws: int = 500,
        *,
        particles: int = 2000,
        filters: int = 50,
        lag: int | None = None,
        seed: int = 1,
        posterior: xr.DataTree | None = None,
        guided: bool = True,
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
            guided: Without a `posterior`, use the guided filter where it is safe and helps. The result's
                attribute `filter` says which was used, and why.

        Returns:
            The groups `posterior` (the states), `posterior_predictive`, `log_likelihood` and `observed_data`;
            and `diagnostics`, with the `effective_draws` of each row.

        Examples:
            >>> model.smooth(100, particles=200)["posterior"]["H"].dims
            ('chain', 'draw', 'day')
        """
        return self.forecast(
            [],
            draws,
            particles=particles,
            filters=filters,
            lag=lag,
            seed=seed,
            posterior=posterior,
            guided=guided,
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
        guided: bool = True,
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
        chosen = self._guidance(bound, guided and posterior is None, seed)
        if posterior is None:
            draw = partial(
                smooth, chosen.model, values, record=chosen.own, filters=filters, lag=lag, **counts
            )
        else:
            values, filters = drawn_parameters(posterior, values, draws), draws
            draw = partial(smooth_each, bound, values, **counts)
        smoothed = self._working(
            "Smoothing", particles * filters, lambda collectors: draw(collectors=collectors)
        )
        result = Trajectories(bound, whole.index, values, seed).continued(
            replace(smoothed, end=chosen.own(smoothed.end))
        )
        result.attrs["filter"] = chosen.filter
        return result
