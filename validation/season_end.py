"""Do intervals still hold when the draws run on for months? For the page on weekly forecasts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tsafilter.forecast.history import weekly_history
from tsafilter.parallel.workers import Workers
from tsafilter.runs.request import Request
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare
from validation import seasons
from validation.pages import percent, table

STATES = "AZ,CA,FL,GA,MA,ME,MN,NM,NY,OH,TX,WA"
ORIGINS = pd.to_datetime(["2024-12-04", "2025-01-08", "2025-02-12"])
_WEEKS = 20


def _weeks(gathered, request, origin, *_):
    known, tables = gathered.known_on(origin), []
    options = request.options_for(known)
    learned = from_peers(known, options)
    for region in known.regions:
        prepared = prepare(replace(known.of(region), **learned[region.code]), origin, options)
        outlook = look_ahead(prepared, fit_region(prepared, options), options).outlook
        levels = np.quantile(outlook.weekly["admissions"], [0.025, 0.25, 0.75, 0.975], axis=1)
        weeks = pd.DataFrame(levels.T, outlook.weeks, ["low", "q1", "q3", "high"])
        final = weekly_history(gathered.of(region).table)["admissions"]
        tables.append(weeks.assign(final=final, ahead=(outlook.weeks - origin).days // 7))
    return pd.concat(tables).dropna()


def _by_lead(season):
    request = Request.of(None, seasons.BRIEF, season.pathogen, None, effort="quick", horizon=7 * _WEEKS)
    gathered = gather([*seasons.all_admissions(), seasons.visits()], None, STATES, None, request.options)
    weeks = pd.concat(Workers(shown=True).map(partial(_weeks, gathered, request), list(ORIGINS), season.name))
    weeks = weeks.assign(
        half=weeks["final"].between(weeks["q1"], weeks["q3"]),
        most=weeks["final"].between(weeks["low"], weeks["high"]),
        span=(weeks["high"] + 1) / (weeks["low"] + 1),
    )
    leads = weeks.groupby(
        pd.cut(weeks["ahead"], [3, 11, _WEEKS - 1], labels=["4-11", "12-19"]), observed=True
    )
    columns = {"In 50%": percent(leads["half"].mean()), "In 95%": percent(leads["most"].mean())}
    columns["Upper end over lower"] = leads["span"].median().map("{:.0f}".format)
    return pd.DataFrame({"Season": season.name, **columns}).rename_axis("Weeks ahead").reset_index()


def blocks():
    found = pd.concat([_by_lead(season) for season in seasons.SEASONS if not season.in_sample])
    return [
        f"Weekly admissions in twelve states, run on for {_WEEKS} weeks from three Wednesdays of "
        "December 2024 to February 2025. That is one winter, so it tests the intervals only roughly.",
        table(found[["Season", *found.columns.drop("Season")]]),
    ]
