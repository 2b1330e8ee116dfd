"""A course of forecasts against what happened, beside the baselines' forecasts from the same counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.forecast import flusight, trend, weekly
from tsafilter.forecast.baselines import BASELINES, flat
from tsafilter.forecast.outlook import HUB_COLUMNS, Outlook, hub_rows, quantile_table
from tsafilter.forecast.scores import MODEL, REFERENCE, score_forecasts
from tsafilter.runs.backtesting.origins import Course
from tsafilter.signals import SIGNALS
from tsafilter.store.tables import joined

_PATIENTS = {"beds": "census", "icu": "icu_census"}
_CAPACITY_COLUMNS = ["reference_date", "location", "resource", "capacity", "probability", "exceeded"]


@dataclass(frozen=True)
class Judgement:
    forecast: pd.DataFrame
    weekly: pd.DataFrame
    scores: pd.DataFrame
    capacity: pd.DataFrame
    trend: pd.DataFrame
    flusight: pd.DataFrame


def _last_of_each_week(made: dict[pd.Timestamp, Any]) -> dict[pd.Timestamp, Any]:
    """By reference date. A hub takes one forecast a week."""
    return {weekly.reference_date(origin): each for origin, each in made.items()}


def _daily_baselines(course: Course, code: str, horizon: int) -> list[pd.DataFrame]:
    histories: dict[pd.Timestamp, Any] = {origin: result.accepted for origin, result in course.made.items()}
    return [
        quantile_table(quantiles, origin, target, code).assign(model=model)
        for origin, history in histories.items()
        for target in course.daily.columns[course.daily.notna().any()]
        for model, baseline in BASELINES.items()
        if (quantiles := baseline(history[target].to_numpy(), horizon)) is not None
    ]


def _weekly_baselines(course: Course, code: str, pathogen: str) -> list[pd.DataFrame]:
    tables, horizons = [], np.arange(weekly.HORIZONS.stop)
    for reference, result in _last_of_each_week(course.made).items():
        weeks = pd.date_range(result.history.index[0], reference - pd.Timedelta(weeks=1), freq="7D")
        for name, values in result.history.reindex(weeks).items():
            if (quantiles := flat(values.to_numpy(), len(horizons))) is not None:
                target, stated = weekly.hub_target(name, pathogen), SIGNALS[name].for_hubs(quantiles)
                tables.append(hub_rows(stated, reference, horizons, 7, target, code).assign(model=REFERENCE))
    return tables


def _observed(course: Course, code: str, pathogen: str) -> pd.DataFrame:
    weeks = {
        weekly.hub_target(name, pathogen): SIGNALS[name].for_hubs(values.to_numpy())
        for name, values in course.weekly.items()
    }
    parts = [
        table.rename_axis("target_end_date").reset_index().melt("target_end_date", None, "target", "observed")
        for table in (course.daily, pd.DataFrame(weeks, course.weekly.index))
    ]
    return pd.concat(parts).dropna().assign(location=code)


def _capacity_events(course: Course, code: str, horizon: int) -> pd.DataFrame:
    """Whether a reported count passed capacity, where the data reach the end of the horizon."""
    rows = []
    for origin, result in course.made.items():
        assert result.outlook is not None
        ahead = course.daily.reindex(pd.date_range(origin, periods=horizon + 1)[1:])
        summary, complete = result.outlook.summary(), ahead.index[-1] <= course.daily.index.max()
        for resource, limit in (("beds", summary["beds"]), ("icu", summary["icu_beds"])):
            counts, chance = ahead[_PATIENTS[resource]], summary[f"p_exceed_{resource}"]
            if complete and np.isfinite(chance) and counts.notna().any():
                rows.append((origin, code, resource, limit, chance, int(counts.max() > limit)))
    return pd.DataFrame(rows, columns=_CAPACITY_COLUMNS)


def _trend_calls(
    outlooks: dict[str, dict[pd.Timestamp, Outlook]], weeks: pd.DataFrame, code: str
) -> pd.DataFrame:
    outcomes = {origin: trend.declined(weeks, origin) for origin in outlooks[MODEL]}
    rows = [
        (origin, code, model, (outlook.past["rt"][-1] < 1).mean(), outcomes.get(origin, np.nan))
        for model, made in outlooks.items()
        for origin, outlook in made.items()
    ]
    return pd.DataFrame(rows, columns=trend.CALLS).dropna().astype({"declined": int})


def _of_flusight(made: dict[pd.Timestamp, Outlook], code: str) -> pd.DataFrame:
    tables = []
    for reference, outlook in _last_of_each_week(made).items():
        weeks, season = outlook.weekly, outlook.season
        found = flusight.further_targets(
            pd.DataFrame(weeks["admissions"], outlook.weeks) if "admissions" in weeks else None,
            pd.DataFrame(season.draws["admissions"], season.weeks)
            if season and "admissions" in season.draws
            else None,
            outlook.population,
            reference,
        )
        tables += [rows.assign(reference_date=reference, location=code) for rows in found]
    return joined(tables, HUB_COLUMNS)


def judge(horizon: int, pathogen: str, located: tuple[str, Course], *_: Any) -> Judgement | None:
    """None if our model made no forecast."""
    (code, ours), daily, weeks = located, [], []
    if not ours.made:
        return None
    outlooks = {
        MODEL: {origin: each.outlook for origin, each in ours.results.items() if each.outlook}
    } | ours.others
    for model, made in outlooks.items():
        daily += [each.forecast(code).assign(model=model) for each in made.values()]
        weeks += [
            each.weekly_forecast(code, pathogen).assign(model=model)
            for each in _last_of_each_week(made).values()
        ]
    baselines = _daily_baselines(ours, code, horizon) + _weekly_baselines(ours, code, pathogen)
    tables = [joined(part, [*HUB_COLUMNS, "model"]) for part in (daily, weeks, daily + weeks + baselines)]
    forecast, by_week = (table.loc[table["model"] == MODEL, HUB_COLUMNS] for table in tables[:2])
    scores = score_forecasts(tables[2], _observed(ours, code, pathogen))
    return Judgement(
        forecast,
        by_week,
        scores,
        _capacity_events(ours, code, horizon),
        _trend_calls(outlooks, ours.weekly, code),
        _of_flusight(outlooks[MODEL] if pathogen == flusight.PATHOGEN else {}, code),
    )
