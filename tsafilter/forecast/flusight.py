"""FluSight's targets beside the weekly counts: the change of rate, and the week and size of the peak.

Their definitions are those of `model-output/README.md` in CDC's repository FluSight-forecast-hub.
"""

import numpy as np
import pandas as pd
from epiweeks import Week

from tsafilter.forecast.outlook import HUB_QUANTILES
from tsafilter.forecast.season import peaks

PATHOGEN = "flu"
RATE_CHANGE, PEAK_WEEK, PEAK_SIZE = "wk flu hosp rate change", "peak week inc flu hosp", "peak inc flu hosp"
TARGETS = (RATE_CHANGE, PEAK_WEEK, PEAK_SIZE)
CHANGES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
_THRESHOLDS = {2023: ((1, 2), (1, 3), (2, 4), (2.5, 5)), 2024: ((0.3, 1.7), (0.5, 3), (0.7, 4), (1, 5))}
"""From each season on, by horizon: the admissions in 100,000 at which a change counts, and is large."""
_LEAST_CHANGE = 10
_FIRST_PEAK_WEEK = 47
_LAST_PEAK_WEEKS = {2025: "2026-05-23"}
"""Where the hub's last week is not the last of May."""
_DIGITS = 6


def _season(reference: pd.Timestamp) -> int:
    return int(reference.year - (reference.month < 8))


def categories(change: np.ndarray, horizon: int, population: int, reference: pd.Timestamp) -> np.ndarray:
    """Indices into `CHANGES`, for changes of weekly admissions since the week before the reference date."""
    counts, large = _THRESHOLDS[np.clip(_season(reference), min(_THRESHOLDS), max(_THRESHOLDS))][horizon]
    rate = 1e5 * np.abs(change) / population
    size = ((rate >= counts) & (np.abs(change) >= _LEAST_CHANGE)) * (1 + (rate >= large))
    return np.asarray(2 + np.sign(change) * size, int)


def _chances(outcomes: np.ndarray, count: int) -> np.ndarray:
    """One more draw is spread over all outcomes, since a few hundred cannot show that any is impossible."""
    chances = ((np.bincount(outcomes, minlength=count) + 1 / count) / (len(outcomes) + 1)).round(_DIGITS)
    chances[chances.argmax()] += 1 - chances.sum()
    return np.asarray(chances.round(_DIGITS))


def _rows(target: str, kind: str, ids: object, values: np.ndarray, **task: object) -> pd.DataFrame:
    columns = {"target": target, "output_type": kind, "output_type_id": ids, "value": values}
    return pd.DataFrame(columns | task)


def rate_changes(weeks: pd.DataFrame, population: int, reference: pd.Timestamp) -> list[pd.DataFrame]:
    """`weeks` has a row a week and a column a draw."""
    known, tables = weeks.dropna().round(), []
    for horizon in range(4):
        before, end = (reference + pd.Timedelta(weeks=each) for each in (-1, horizon))
        if before in known.index and end in known.index:
            outcomes = categories(
                (known.loc[end] - known.loc[before]).to_numpy(), horizon, population, reference
            )
            chances = _chances(outcomes, len(CHANGES))
            tables.append(_rows(RATE_CHANGE, "pmf", CHANGES, chances, horizon=horizon, target_end_date=end))
    return tables


def peak_weeks(reference: pd.Timestamp) -> pd.DatetimeIndex:
    """Those among which the hub asks for the peak."""
    year = _season(reference)
    last = _LAST_PEAK_WEEKS.get(year, f"{year + 1}-05-31")
    return pd.date_range(Week(year, _FIRST_PEAK_WEEK).enddate(), last, freq="7D")


def peak_targets(season: pd.DataFrame, asked: pd.DatetimeIndex) -> list[pd.DataFrame]:
    """`season` has a row a week and a column a draw. None, unless it has all the weeks that are `asked`."""
    if (weeks := season.reindex(asked)).isna().any(axis=None):
        return []
    highest, sizes = peaks(weeks)
    chances = _chances(asked.get_indexer(highest), len(asked))
    levels = [f"{level:g}" for level in HUB_QUANTILES]
    return [
        _rows(PEAK_WEEK, "pmf", asked.strftime("%Y-%m-%d"), chances),
        _rows(PEAK_SIZE, "quantile", levels, np.rint(np.quantile(sizes, HUB_QUANTILES))),
    ]


def further_targets(
    weeks: pd.DataFrame | None,
    season: pd.DataFrame | None,
    population: int,
    reference: pd.Timestamp,
    asked: pd.DatetimeIndex | None = None,
) -> list[pd.DataFrame]:
    """A table for each task that these draws of admissions can fill, without its place and reference date."""
    tables = [] if weeks is None else rate_changes(weeks, population, reference)
    if season is None:
        return tables
    return tables + peak_targets(season, peak_weeks(reference) if asked is None else asked)
