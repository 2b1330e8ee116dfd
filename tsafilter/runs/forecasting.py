"""From a region's fit to its outlook: the projection, the blend, the ICU, and the hubs' weeks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.forecast import weekly
from tsafilter.forecast.blend import blend
from tsafilter.forecast.companion import WeeksAhead
from tsafilter.forecast.icu import at_share, last_share
from tsafilter.forecast.outlook import PEOPLE, QUANTITIES, Outlook, with_level
from tsafilter.forecast.projection import project
from tsafilter.inference import State, lanes_of
from tsafilter.models.ascertainment import factors, more_infected, more_infections
from tsafilter.models.observations import Reports
from tsafilter.runs.fitting import Fit, model_of, region_seed
from tsafilter.runs.preparation import Prepared
from tsafilter.runs.settings import Options, Projection
from tsafilter.store.posterior import RegionPosterior

_SETTLING_DAYS = 35
_COMMON_ERROR = 0.35
"""The correlation between states' errors in a blend: the highest of four seasons of CDC's data."""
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


def _shared_part(paths: State, future: State) -> float:
    """Of the variance of log admissions three weeks on, what the shared movement explains."""
    movement = paths["shared_movement"][-7:].sum(axis=0) + future["shared_movement"][:12].sum(axis=0)
    admissions = np.log1p(future["admissions"][14:21].sum(axis=0))
    return max(float(np.corrcoef(movement, admissions)[0, 1]), 0.0) ** 2 if admissions.std() else 0.0


def _days_unreported(reports: Reports) -> int:
    return len(reports.counts) - 1 - int(np.flatnonzero(np.isfinite(reports.counts)).max(initial=-1))


def usable_companions(prepared: Prepared, options: Options) -> dict[str, WeeksAhead]:
    """The companion takes reports as they stand, so it is not used where the filter knows better."""
    as_of, usable = prepared.dates[-1], {}
    redefined = any(
        finding.kind == "definition-change" and finding.date and (as_of - finding.date).days < _SETTLING_DAYS
        for finding in prepared.findings
    )
    for name, companion in prepared.companions.items():
        if redefined or name not in prepared.observed or options.config.reporting.is_late(name):
            continue
        week = slice(companion.last_day - pd.Timedelta(days=6), companion.last_day)
        reported, accepted = (
            table.loc[week, name].mean() for table in (prepared.observed, prepared.accepted)
        )
        if abs(reported - accepted) <= _HARMLESS_FAULT * accepted:
            usable[name] = companion
    return usable


def look_ahead(prepared: Prepared, fit: Fit, options: Options) -> RegionPosterior:
    return look_ahead_by_weight(prepared, fit, options, [options.config.projection.companion_weight])[0]


def look_ahead_by_weight(
    prepared: Prepared, fit: Fit, options: Options, weights: Sequence[float]
) -> list[RegionPosterior]:
    """One projection, blended with each weight of the companion."""
    model, seed, end = model_of(prepared, options), region_seed(prepared, options), fit.smoothed.end
    as_of, series, paths = prepared.dates[-1], prepared.series, fit.smoothed.paths
    days = weekly.days_to_project(as_of, options.horizon)
    persistence = 0.0 if options.model else options.config.projection.census_persistence
    future = project(model, fit.estimate.parameters, end, days, (*seed, "forecast"), paths, persistence)
    correlation = series.shared.followed**2 * _shared_part(paths, future) if series.shared else None
    future.pop("shared_movement", None)
    unsure = 0.0 if options.model else options.config.uncertainty.hospitalised_share
    factor = factors(unsure, lanes_of(end), options.seed, "hospitalised shares")
    paths = more_infections(paths, factor)
    if sd := prepared.ed_scale.sd:
        level = np.exp(sd * generator(*seed, "level").standard_normal(lanes_of(end)))
        paths, future = with_level(paths, level), with_level(future, level)
    unknown: tuple[str, ...] = () if series.observed("ed_percent") else ("ed_percent",)
    unknown = (*PEOPLE, "length_of_stay") if prepared.ed_scale.levels == "assumed" else unknown
    future = {name: path for name, path in future.items() if name not in unknown}
    companions = usable_companions(prepared, options)
    if companions and correlation is not None:
        correlation = max(correlation, _COMMON_ERROR)
    past = {
        name: weekly.settled(
            name, series.streams[name], paths[f"reported_{name}"], generator(*seed, name, model.days)
        )
        for name in {*weekly.STREAMS, *companions} & set(future)
    }
    unreported = {name: _days_unreported(series.streams[name]) for name in past}

    def published(weight: float) -> dict[str, Any]:
        before, after = blend(unreported, past, future, as_of, companions, weight, generator(*seed, "blend"))
        names = [name for name in weekly.STREAMS if name in after]
        weeks = {name: weekly.weekly_draws(name, before[name], after[name], as_of) for name in names}
        after = {name: path[: options.horizon] for name, path in after.items()}
        return {
            "future": _with_icu(after, prepared.accepted, paths, options.config.projection),
            "weekly": weeks,
        }

    # A model that forgets depletion knows nothing of earlier seasons, unless it is told.
    remembers = (
        not options.config.dynamics.depletion_days or options.config.disease.initial_immune is not None
    )
    ever_infected = more_infected(model.ever_infected(end, generator(*seed, "earlier")), factor)
    shown = (
        [name for name in paths if not name.startswith(("reported_", "log_density_"))]
        if options.model
        else []
    )
    outlook = Outlook(
        as_of,
        model.population,
        {name: paths[name] for name in (*QUANTITIES, *shown) if name in paths and name not in unknown},
        {},
        model.population * ever_infected * (1 if remembers else np.nan),
        prepared.beds,
        prepared.icu_beds,
        {},
        factor,
        correlation,
    )
    posterior = RegionPosterior(
        prepared.region.code,
        series,
        prepared.observed,
        prepared.flags,
        fit.estimate,
        replace(fit.smoothed, paths=paths),
        outlook,
        ever_infected,
        model.end_state(end),
    )
    return [replace(posterior, outlook=replace(outlook, **published(weight))) for weight in weights]
