"""From a region's fit to its outlook: the projection, the autoregression, the ICU, and the hubs' weeks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.forecast import weekly
from tsafilter.forecast.autoregression import WeeksAhead
from tsafilter.forecast.conditioning import conditioned
from tsafilter.forecast.ensemble import fortnights, quantile_average
from tsafilter.forecast.icu import at_share, last_share
from tsafilter.forecast.outlook import PEOPLE, QUANTITIES, Outlook, with_level
from tsafilter.forecast.projection import project
from tsafilter.forecast.season import Season, season_weeks
from tsafilter.inference import State, lanes_of
from tsafilter.models.ascertainment import factors, more_infected, more_infections
from tsafilter.runs.settings import Options, Projection
from tsafilter.runs.stages.fit import Fit, model_of, region_seed
from tsafilter.runs.stages.screen import Prepared
from tsafilter.signals import PRIMARY, WEEKLY
from tsafilter.signals.reports import Reports
from tsafilter.store.posterior import RegionPosterior

_SETTLING_DAYS = 35
_FOLLOWING = ("rt", "beta", "infections", "prevalence", *PRIMARY)
_HARMLESS_FAULT = 0.1
"""The share by which the reports that were set aside may change the mean of the newest week."""


def _with_icu(future: State, accepted: pd.DataFrame, paths: State, projection: Projection) -> State:
    """The model's own ICU while its counts are recent; or else a share of the census, if one is known."""
    if "beds_needed" not in future:
        return future
    counted = accepted["census"].notna().any()
    census = accepted["census"].to_numpy() if counted else np.median(paths["census"], axis=1)
    share = last_share(accepted["icu_census"].to_numpy(), census)
    if share is not None and "icu_census" in future and projection.icu_share_moves:
        return future
    future = {name: path for name, path in future.items() if not name.startswith("icu_")}
    share = projection.icu_share if share is None else share
    return future if share is None else future | at_share(share, future["beds_needed"])


def _days_unreported(reports: Reports) -> int:
    return len(reports.counts) - 1 - int(np.flatnonzero(np.isfinite(reports.counts)).max(initial=-1))


def usable_autoregressions(prepared: Prepared, options: Options) -> dict[str, WeeksAhead]:
    """The autoregression takes reports as they stand, so it is not used where the filter knows better."""
    as_of, usable = prepared.dates[-1], {}
    redefined = any(
        finding.kind == "definition-change" and finding.date and (as_of - finding.date).days < _SETTLING_DAYS
        for finding in prepared.findings
    )
    for name, autoregression in prepared.autoregressions.items():
        if redefined or name not in prepared.observed or options.config.reporting.is_late(name):
            continue
        week = slice(autoregression.last_day - pd.Timedelta(days=6), autoregression.last_day)
        reported, accepted = (
            table.loc[week, name].mean() for table in (prepared.observed, prepared.accepted)
        )
        if abs(reported - accepted) <= _HARMLESS_FAULT * accepted:
            usable[name] = autoregression
    return usable


def _season(
    prepared: Prepared, weeks: pd.DatetimeIndex, past: State, future: State, rng: np.random.Generator
) -> Season:
    """Admissions tell the peak where they are counted, or else visits, or else the census."""
    days = {name: np.vstack([past[name], future[name]]) for name in PRIMARY if name in past}
    by_date = {
        name: pd.DataFrame(rows, pd.date_range(prepared.dates[0], periods=len(rows)))
        for name, rows in days.items()
    }
    reported = [name for name in dict.fromkeys((*WEEKLY, *PRIMARY)) if prepared.series.observed(name)]
    return Season.of(weeks, by_date, prepared.history, reported, rng)


def look_ahead(prepared: Prepared, fit: Fit, options: Options) -> RegionPosterior:
    return look_ahead_by_weight(prepared, fit, options, [options.config.projection.companion_weight])[0]


def look_ahead_by_weight(
    prepared: Prepared, fit: Fit, options: Options, weights: Sequence[float]
) -> list[RegionPosterior]:
    """One projection, averaged with the autoregression at each of its weights."""
    model, seed, end = model_of(prepared, options), region_seed(prepared, options), fit.smoothed.end
    as_of, series, paths = prepared.dates[-1], prepared.series, fit.smoothed.paths
    # A user's model, or its covariates, may not be meant for months beyond the horizon.
    weeks_of_season = season_weeks(as_of, () if options.model else options.config.projection.seasons)
    near = weekly.days_to_project(as_of, options.horizon)
    days = near if weeks_of_season is None else max(near, (weeks_of_season[-1] - as_of).days)
    persistence = 0.0 if options.model else options.config.projection.census_persistence
    future = project(
        model, fit.estimate.parameters, end, days, (*seed, "forecast"), paths, persistence, options.horizon
    )
    rt = {name: future.pop(name) for name in future.keys() & {"rt"}}
    unsure = 0.0 if options.model else options.config.uncertainty.hospitalised_share
    factor = factors(unsure, lanes_of(end), options.seed, "hospitalised shares")
    paths = more_infections(paths, factor)
    sd = prepared.ed_scale.sd
    level = np.exp(sd * generator(*seed, "level").standard_normal(lanes_of(end)))
    levelled, future = (with_level(part, level) if sd else part for part in (paths, future))
    unknown: tuple[str, ...] = () if series.observed("ed_percent") else ("ed_percent",)
    unknown = (*PEOPLE, "length_of_stay") if prepared.ed_scale.levels == "assumed" else unknown
    future = {name: path for name, path in future.items() if name not in unknown}
    autoregressions = usable_autoregressions(prepared, options)
    past = {
        name: weekly.settled(
            name, series.streams[name], levelled[f"reported_{name}"], generator(*seed, name, model.days)
        )
        for name in {*(WEEKLY if weeks_of_season is None else PRIMARY), *autoregressions} & set(future)
    }
    unreported = {name: _days_unreported(series.streams[name]) for name in past}

    # A model that forgets depletion knows nothing of earlier seasons, unless it is told.
    remembers = (
        not options.config.dynamics.depletion_days or options.config.disease.initial_immune is not None
    )
    ever_infected = more_infected(model.ever_infected(end, generator(*seed, "earlier")), factor)
    own = [each.name for each in series.own if each.name in paths]
    shown = (
        [name for name in paths if not name.startswith(("reported_", "log_density_"))]
        if options.model
        else own
    )

    def published(weight: float) -> RegionPosterior:
        before, after = quantile_average(
            unreported, past, future, as_of, autoregressions, weight, generator(*seed, "blend")
        )
        drawn, ahead = levelled, rt
        if autoregressions and weight:
            moves = (fortnights(*each, as_of, autoregressions) for each in ((past, future), (before, after)))
            moved, ahead = conditioned(
                {name: paths[name] for name in (*_FOLLOWING, *own) if name in paths}, rt, *moves
            )
            drawn = levelled | (with_level(moved, level) if sd else moved)
        weeks = [name for name in WEEKLY if name in after]
        days = {name: path[: options.horizon] for name, path in (after | ahead).items()}
        outlook = Outlook(
            as_of,
            model.population,
            {name: drawn[name] for name in (*QUANTITIES, *shown) if name in drawn and name not in unknown},
            _with_icu(days, prepared.accepted, drawn, options.config.projection),
            model.population * ever_infected * (1 if remembers else np.nan),
            prepared.beds,
            prepared.icu_beds,
            {name: weekly.weekly_draws(name, before[name], after[name][:near], as_of) for name in weeks},
            factor,
            prepared.dynamics.correlation if prepared.dynamics else None,
            own=tuple(each.name for each in series.own),
            season=None
            if weeks_of_season is None
            else _season(prepared, weeks_of_season, before, after, generator(*seed, "season")),
        )
        return RegionPosterior(
            prepared.region.code,
            series,
            prepared.observed,
            prepared.flags,
            fit.estimate,
            replace(fit.smoothed, paths=drawn),
            outlook,
            ever_infected,
            model.end_state(end),
        )

    return [published(weight) for weight in weights]
