"""Checks on a saved fit: replicated likelihoods, profiles, and a full Bayesian sample of the parameters."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.errors import InputError, ModelError
from tsafilter.findings import listed
from tsafilter.inference import particle_filter
from tsafilter.inference.labelled import chains_tree, import_arviz
from tsafilter.inference.pmmh import sample_parameters
from tsafilter.inference.profile import profile_table
from tsafilter.inference.resampling import log_mean_exp
from tsafilter.parallel.workers import Progress, Workers
from tsafilter.runs.approximating import guided, held_at
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.runs.stages.fit import chosen_engine
from tsafilter.store.folder import PathLike
from tsafilter.store.run import Run

_MOST_PARTICLES = 1_000_000
_CHAINS_FORMAT = 1
_ENOUGH_TO_FIT_A_PROPOSAL = 600


def _require(most: int, **counts: int) -> None:
    for name, count in counts.items():
        if not 1 <= count <= most:
            raise InputError(f"--{name} is {count:,}; give 1 to {most:,}.")


def _replicate(
    fit: SavedFit, particles: int, seed: int, number: int, threads: int, progress: Progress
) -> float:
    model = guided(fit.model(), held_at(fit.parameters), fit.options).model
    return particle_filter(
        model,
        fit.parameters,
        particles=particles,
        seed=(seed, fit.region.code, "loglik", number),
        collectors=[lambda cloud: progress(1 / model.days)],
        engine=chosen_engine(fit.options, threads),
    ).log_likelihood


def loglik(
    run: Run | PathLike,
    region: str,
    *,
    particles: int = 5000,
    replicates: int = 10,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The log-likelihood at the fitted parameters, from independent particle filters.

    Args:
        run: A `Run`, or its folder.
        region: One of its regions.
        particles: In each filter.
        replicates: The number of filters.
        seed: The same seed gives the same numbers.
        jobs: Cores to use; by default all.
        scheduler: The address of a Dask scheduler, to run on its workers.
        progress: Whether to show a progress bar.

    Returns:
        One row: `loglik`, the filters' log-mean-exp; its standard error `loglik_se`; their sd `loglik_sd`.

    Examples:
        >>> float(tsafilter.loglik("week1", "O", particles=200, replicates=3)["loglik"][0]) < 0
        True
    """
    _require(_MOST_PARTICLES, particles=particles, replicates=replicates)
    fit = SavedFit.load(run, region)
    work = partial(_replicate, fit, particles, seed)
    values = pd.Series(Workers(jobs, scheduler, progress).map(work, range(replicates), "Filtering"))
    estimate, error = log_mean_exp(values.to_numpy())
    row = {"region": fit.region.code, "particles": particles, "replicates": replicates}
    return pd.DataFrame([row | {"loglik": estimate, "loglik_se": error, "loglik_sd": values.std()}]).round(4)


def profile(
    run: Run | PathLike,
    region: str,
    parameter: str,
    *,
    values: Sequence[float] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The profile likelihood of one parameter: at each of its values, the others are fitted again.

    Args:
        run: A `Run`, or its folder.
        region: One of its regions.
        parameter: Such as "stay" or "transmission_volatility".
        values: By default a range around the estimate.
        seed: The same seed gives the same numbers.
        jobs: Cores to use; by default all.
        scheduler: The address of a Dask scheduler, to run on its workers.
        progress: Whether to show a progress bar.

    Returns:
        A row for each value, with the log-likelihood there.

    Examples:
        >>> len(tsafilter.profile("week1", "O", "stay", values=[6, 9]))
        2
    """
    fit = SavedFit.load(run, region)
    model, search = (window := fit.window()).model, window.search
    if parameter not in search:
        raise InputError(f"--parameter {parameter!r} is not one of {listed(search, 30)}.")

    def spread(refit: Callable[..., Any], points: list[float]) -> Iterable[Any]:
        return Workers(jobs, scheduler, progress).map(
            lambda value, threads, _: refit(value, chosen_engine(fit.options, threads)), points, "Profiling"
        )

    own_seed, counts = (seed, fit.region.code, "profile"), fit.options.counts.for_search
    try:
        return profile_table(model, search, parameter, values, seed=own_seed, spread=spread, **counts)
    except ModelError as error:
        raise InputError(str(error).replace("The values", "--values")) from None


def pmmh(
    run: Run | PathLike,
    region: str,
    *,
    chains: int = 4,
    draws: int = 1000,
    particles: int = 1024,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> xr.DataTree:
    """The parameters' posterior, by particle marginal Metropolis-Hastings.

    Args:
        run: A `Run`, or its folder.
        region: One of its regions.
        chains: Independent chains.
        draws: In each chain, after a warm-up of at most half as many. Use far more than the example does.
        particles: In the filter that estimates each likelihood.
        seed: The same seed gives the same numbers.
        jobs: Cores to use; by default all.
        progress: Whether to show a progress bar.

    Returns:
        ArviZ's groups. Each parameter in `posterior` is (chain, draw).

    Examples:
        >>> tsafilter.pmmh("week1", "O", chains=2, draws=4, particles=64)["posterior"]["stay"].shape
        (2, 4)
    """
    _require(_MOST_PARTICLES, chains=chains, draws=draws, particles=particles)
    fit, warmup = SavedFit.load(run, region), draws // 2
    model, search = (window := fit.window(from_mode=True)).model, window.search
    if window.covariance is not None:
        warmup = min(warmup, -(-_ENOUGH_TO_FIT_A_PROPOSAL // chains))
    if all(parameter.fixed for parameter in search.values()):
        raise InputError("Every parameter of this run is fixed, so there is nothing to sample.")

    def sample(_: None, threads: int, advance: Progress) -> xr.DataTree:
        work = model.days * chains * particles * (warmup + draws + 1)
        result = sample_parameters(
            model,
            search,
            chains=chains,
            warmup=warmup,
            draws=draws,
            particles=particles,
            covariance=window.covariance,
            seed=(seed, fit.region.code, "pmmh"),
            collectors=[lambda cloud: advance(cloud.log_weights.size / work)],
            engine=chosen_engine(fit.options, threads),
        )
        return chains_tree(result, format_version=_CHAINS_FORMAT)

    (tree,) = Workers(jobs, shown=progress).map(sample, [None], "Sampling")
    return tree


def convergence(tree: xr.DataTree) -> pd.DataFrame:
    """Each parameter's median and 95% interval, with ArviZ's R-hat and bulk effective sample size."""
    arviz, draws = import_arviz(), tree["posterior"].to_dataset()
    # Chains that never moved have no variance to divide by.
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat, ess = arviz.rhat(draws), arviz.ess(draws)
    rows = [
        (name, *np.quantile(draws[name], [0.5, 0.025, 0.975]), float(rhat[name]), float(ess[name]))
        for name in draws.data_vars
    ]
    return pd.DataFrame(rows, columns=["parameter", "median", "lo95", "hi95", "r_hat", "ess_bulk"])
