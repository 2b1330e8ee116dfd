"""Weeks as the hubs count them: each stream's final value, for recent weeks and those to come."""

import numpy as np
import pandas as pd
from epiweeks import Week

from tsafilter.signals import SIGNALS
from tsafilter.signals.ed_visits import ED_VISITS
from tsafilter.signals.reports import Reports

HORIZONS = range(-1, 4)
_WEEKS_BACK = 5
"""So that a submission can be made for any reference date whose last week is still to come."""
_LEAST_REVISION = 0.03
"""The sd of the log of a report of the newest week, where nothing more is known of revisions."""
_STRAY_CASES = 0.25
"""Revisions also come case by case. Their variance is this share of a count's."""


def week_end(day: pd.Timestamp) -> pd.Timestamp:
    """The Saturday that ends the day's MMWR week."""
    return pd.Timestamp(Week.fromdate(day.date()).enddate())


def reference_date(as_of: pd.Timestamp) -> pd.Timestamp:
    return week_end(as_of + pd.Timedelta(days=1))


def days_to_project(as_of: pd.Timestamp, horizon: int) -> int:
    """Enough for the hubs' last week as well."""
    return max(horizon, (reference_date(as_of) - as_of).days + 7 * HORIZONS[-1])


def week_ends(as_of: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """Of the rows of `weekly_draws`."""
    first = reference_date(as_of) - pd.Timedelta(weeks=_WEEKS_BACK)
    return pd.date_range(first, periods=count, freq="7D", name="week_end")


def hub_target(stream: str, pathogen: str) -> str:
    return f"wk inc {pathogen} {SIGNALS[stream].hub_target}"


def is_of_visits(target: str) -> bool:
    return target.endswith(str(ED_VISITS.hub_target))


def by_week(daily: pd.DataFrame, stream: str) -> pd.DataFrame:
    """From a row a day to a row a week, by its Saturday. A week that lacks a day is missing."""
    if daily.empty:
        return daily
    # Not by `resample`, which takes ten times as long.
    days = daily.index.to_numpy()
    first = days[0] - np.timedelta64((daily.index[0].day_of_week + 1) % 7, "D")
    rows = (days - first) // np.timedelta64(1, "D")
    weeks = np.full((rows[-1] // 7 + 1, 7, daily.shape[1]), np.nan)
    weeks[rows // 7, rows % 7] = daily.to_numpy(float)
    saturdays = pd.Index(
        first + np.timedelta64(1, "D") * (6 + 7 * np.arange(len(weeks))), name=daily.index.name
    )
    return pd.DataFrame(
        weeks.sum(axis=1) / (1 if SIGNALS[stream].over == "sum" else 7), saturdays, daily.columns
    )


def settled(stream: str, reports: Reports, predicted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(days, draws): what each past day will come to. Where no report was accepted, the model says."""
    known = np.flatnonzero(np.isfinite(reports.counts))
    variance = reports.revision_variance.copy()
    if len(known):
        variance[max(known[-1] - 6, 0) :] = np.maximum(variance[max(known[-1] - 6, 0) :], _LEAST_REVISION**2)
    values = np.array(predicted, float)
    # One late hospital revises all its days, so they share a draw.
    late, stray = rng.standard_normal(values.shape[1]), rng.standard_normal((len(known), values.shape[1]))
    values[known] = reports.counts[known, None] * np.exp(np.sqrt(variance[known, None]) * late)
    signal = SIGNALS[stream]
    if signal.over == "sum":
        cases = (variance[known] > 0) * _STRAY_CASES * (reports.counts[known] + reports.period[known] / 7)
        values[known] += np.sqrt(cases)[:, None] * stray
    elif signal.over == "mean":
        # A rounded value may be revised across its rounding, even from zero.
        values[known] += signal.unit / 2 * (variance[known, None] > 0) * stray
    return signal.by_day(np.maximum(values, 0) / reports.revision[:, None], reports.period)


def weekly_draws(stream: str, past: np.ndarray, future: np.ndarray, as_of: pd.Timestamp) -> np.ndarray:
    """(weeks, draws), from draws of the `settled` days up to the as-of date, and of the reports after it."""
    days = np.vstack([past, future])
    dates = pd.date_range(end=as_of + pd.Timedelta(days=len(future)), periods=len(days))
    weeks = week_ends(as_of, (dates[-1] - week_ends(as_of, 1)[0]).days // 7 + 1)
    recent = pd.DataFrame(days, dates).loc[weeks[0] - pd.Timedelta(days=6) :]
    return np.asarray(by_week(recent, stream).reindex(weeks).to_numpy(np.float32))
