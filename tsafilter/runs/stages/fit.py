"""Fitting one region, afresh or onward from an earlier fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.inference import Estimate, Filtered, Smoothed, iterated_filtering, smooth
from tsafilter.inference.filtering import Engine, native_engine
from tsafilter.inference.smoothing import BLOCK_DAYS, Resumption, settled_days
from tsafilter.inference.state_space import Cloud, Collector, Seed
from tsafilter.inputs import Region
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.observations import REACH_DAYS, Series
from tsafilter.models.region_model import RegionModel
from tsafilter.models.user_model import UserModel
from tsafilter.parallel.cluster import spread
from tsafilter.parallel.workers import Progress
from tsafilter.runs.approximating import Guidance, guided, held_at
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.screen import Prepared
from tsafilter.store.checkpoints import regrown


@dataclass(frozen=True)
class Fit:
    """inputs: the series by day, with a first row for what holds on all days.

    checkpoints: clouds by the number of days filtered. resumed_at: the days taken over from an earlier fit.
    """

    inputs: np.ndarray
    estimate: Estimate
    smoothed: Smoothed
    checkpoints: dict[int, Cloud]
    resumed_at: int = 0


def build_model(
    region: Region, series: Series, last_day: pd.Timestamp, options: Options, days: int | None = None
) -> RegionModel:
    if options.model is not None:
        return UserModel(
            options.model, region, series, pd.date_range(end=last_day, periods=len(series)), days
        )
    sampler = options.config.inference.sampler
    return HospitalModel(
        region, series, options.config, days=days, steps_per_day=options.steps_per_day, sampler=sampler
    )


def model_of(prepared: Prepared, options: Options, days: int | None = None) -> RegionModel:
    return build_model(prepared.region, prepared.series, prepared.dates[-1], options, days)


def chosen_engine(options: Options, threads: int) -> Engine:
    if options.engine == "native":
        return partial(native_engine, threads=threads)
    from tsafilter.inference.pypfilt_engine import pypfilt_engine

    return pypfilt_engine


def _fingerprint(prepared: Prepared) -> np.ndarray:
    series, by_day = prepared.series, prepared.series.as_rows()
    constants = np.zeros((1, by_day.shape[1]))
    constants[0, :2] = prepared.dates[0].toordinal(), series.earlier_census.sum()
    # These decide which rows a particle has.
    secondary = [name for name, signal in series.signals.items() if not signal.primary]
    constants[0, 2 : 3 + len(secondary)] = series.regression is not None, *map(series.observed, secondary)
    return np.vstack([constants, by_day])


def _unchanged_days(before: np.ndarray, now: np.ndarray) -> int:
    if before.shape[1] != now.shape[1]:
        return 0
    rows = min(len(before), len(now))
    same = np.isclose(before[:rows], now[:rows], rtol=1e-9, atol=1e-12, equal_nan=True).all(axis=1)
    return max(0, (rows if same.all() else int(same.argmin())) - 1)


def _checkpoint_days(newest: int) -> set[int]:
    """The newest day to resume from, and two on coarser grids, for revisions that reach further back.

    Each later run's set lies among the earlier run's and the days that it filters itself.
    """
    grids = ((0, BLOCK_DAYS), (2 * BLOCK_DAYS, 6 * BLOCK_DAYS), (8 * BLOCK_DAYS, 24 * BLOCK_DAYS))
    return {day for back, grid in grids if (day := (newest - back) // grid * grid) > 0}


def _resumption(earlier: Fit, unchanged: int, newest: int, particles: int) -> Resumption | None:
    # The draws before a checkpoint were smoothed by the data that followed.
    day = max((day for day in earlier.checkpoints if day <= min(unchanged - REACH_DAYS, newest)), default=0)
    if not day:
        return None
    smoothed = earlier.smoothed
    return Resumption(
        regrown(earlier.checkpoints[day], particles),
        {name: path[:day] for name, path in smoothed.paths.items()},
        smoothed.effective_draws[:day],
        Filtered(smoothed.filtered.daily_log_likelihood[:day], smoothed.filtered.ess[:day]),
    )


def draw_trajectories(
    model: RegionModel,
    parameters: dict[str, float],
    options: Options,
    draws: int,
    seed: Seed,
    resume: Resumption | None,
    collectors: Sequence[Collector],
    threads: int,
    guidance: Guidance | None = None,
) -> Smoothed:
    guidance = guidance or guided(model, held_at(parameters), options, resume.cloud if resume else None)
    return smooth(
        guidance.model,
        parameters,
        particles=options.counts.particles,
        filters=options.counts.filters,
        draws=draws,
        lag=options.lag,
        seamless=True,
        record=model.record,
        rank=model.rank,
        describe=lambda record, day: model.describe(
            record, parameters, day, generator(*seed, "reports", day)
        ),
        resume=resume,
        seed=(*seed, "smoother"),
        collectors=collectors,
        engine=chosen_engine(options, threads),
        spread=spread,
    )


def _searched(guidance: Guidance, options: Options, seed: Seed, count: Collector, engine: Engine) -> Estimate:
    counts = options.counts
    alone = guidance.covariance is not None and (counts.starts == 1 or not counts.iterations)
    return iterated_filtering(
        guidance.model,
        guidance.search,
        **counts.for_search | ({"replicates": 0} if alone else {}),
        seed=seed,
        collectors=[count],
        engine=engine,
        spread=spread,
    )


def fit_region(
    prepared: Prepared,
    options: Options,
    earlier: Fit | None = None,
    threads: int = 1,
    progress: Progress = lambda share: None,
) -> Fit:
    """With an `earlier` fit under the same options, only what the new or revised days affect is redone."""
    counts, engine, seed = options.counts, chosen_engine(options, threads), region_seed(prepared, options)
    model, inputs = model_of(prepared, options), _fingerprint(prepared)
    fit_days = options.config.inference.fit_days
    window = model_of(prepared, options, fit_days) if 0 < fit_days < model.days else model
    unchanged = _unchanged_days(earlier.inputs, inputs) if earlier else 0
    if not 0 < fit_days <= unchanged:
        earlier = None
    newest = settled_days(model.days, options.lag and max(options.lag, REACH_DAYS))
    resume = _resumption(earlier, unchanged, newest, counts.particles) if earlier else None
    resumed_at = resume.cloud.day + 1 if resume else 0

    ranking_particles = (
        (counts.starts > 1 or not options.guided) * counts.replicates * counts.replicate_particles
    )
    search_particles = counts.iterations * counts.search_particles + ranking_particles
    work = (model.days - resumed_at) * counts.filters * counts.particles
    work += 0 if earlier else window.days * counts.starts * search_particles
    # Draws are stored with the uncertainty of their level, so such a fit cannot be carried on.
    wanted = set() if prepared.ed_scale.sd else _checkpoint_days(newest)
    checkpoints = (
        {day: cloud for day, cloud in earlier.checkpoints.items() if day in wanted and day <= resumed_at}
        if earlier
        else {}
    )

    def count_work(cloud: Cloud) -> None:
        progress(cloud.log_weights.size / work)

    def keep_checkpoint(cloud: Cloud) -> None:
        if cloud.day + 1 in wanted:
            checkpoints[cloud.day + 1] = cloud.copy()

    guidance = None
    if earlier:
        estimate = earlier.estimate
    else:
        guidance = guided(window, window.search(), options)
        estimate = _searched(guidance, options, (*seed, "search"), count_work, engine)
    collectors, guidance = [count_work, keep_checkpoint], guidance if window is model else None
    smoothed = draw_trajectories(
        model, estimate.parameters, options, counts.draws, seed, resume, collectors, threads, guidance
    )
    return Fit(inputs, estimate, smoothed, checkpoints, resumed_at)


def region_seed(prepared: Prepared, options: Options) -> Seed:
    return options.seed, prepared.region.code
