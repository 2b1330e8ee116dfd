"""From a region's fit to its outlook: the projection, the ICU, and the hubs' weeks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.forecast import weekly
from tsafilter.forecast.icu import at_share, last_share
from tsafilter.forecast.outlook import PEOPLE, QUANTITIES, Outlook, with_level
from tsafilter.forecast.projection import project
from tsafilter.inference import State, lanes_of
from tsafilter.models.ascertainment import factors, more_infected, more_infections
from tsafilter.runs.fitting import Fit, model_of, region_seed
from tsafilter.runs.preparation import Prepared
from tsafilter.runs.settings import Options, Projection
from tsafilter.store.posterior import RegionPosterior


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


def look_ahead(prepared: Prepared, fit: Fit, options: Options) -> RegionPosterior:
    model, seed, end = model_of(prepared, options), region_seed(prepared, options), fit.smoothed.end
    as_of, series, paths = prepared.dates[-1], prepared.series, fit.smoothed.paths
    days = weekly.days_to_project(as_of, options.horizon)
    future = project(model, fit.estimate.parameters, end, days, (*seed, "forecast"))
    correlation = _shared_part(paths, future) if "shared_movement" in future else None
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
    weeks = {
        name: weekly.weekly_draws(
            name,
            series.streams[name],
            paths[f"reported_{name}"],
            future[name],
            as_of,
            generator(*seed, name, model.days),
        )
        for name in weekly.STREAMS
        if name in future
    }
    future = {name: path[: options.horizon] for name, path in future.items()}
    future = _with_icu(future, prepared.accepted, paths, options.config.projection)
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
        future,
        model.population * ever_infected * (1 if remembers else np.nan),
        prepared.beds,
        prepared.icu_beds,
        weeks,
        factor,
        correlation,
    )
    return RegionPosterior(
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
