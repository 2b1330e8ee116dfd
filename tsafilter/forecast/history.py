"""A region's rows as days and as weeks, whatever periods they were reported in."""

import numpy as np
import pandas as pd

from tsafilter.forecast import weekly
from tsafilter.models.observations import STREAMS, by_day

PERIOD_COLUMNS = {"admissions": "period_days", "deaths": "period_days", "ed_percent": "ed_period_days"}


def periods_of(rows: pd.DataFrame, name: str) -> np.ndarray:
    """The days that each of a stream's values covers; one where it has none."""
    if name not in PERIOD_COLUMNS:
        return np.ones(len(rows), int)
    return np.where(np.isnan(rows[name].to_numpy(float)), 1, rows[PERIOD_COLUMNS[name]].to_numpy()).astype(
        int
    )


def daily_history(table: pd.DataFrame) -> pd.DataFrame:
    """A row a day and a column a stream, with each value shared out over its period."""
    rows = table.set_index("date")
    if rows.empty:
        return pd.DataFrame(index=pd.DatetimeIndex([], name="date"), columns=list(STREAMS), dtype=float)
    longest = max(periods_of(rows, name).max() for name in STREAMS)
    rows = rows.reindex(
        pd.date_range(rows.index.min() - pd.Timedelta(days=longest - 1), rows.index.max(), name="date")
    )
    return pd.DataFrame(
        {name: by_day(name, rows[name].to_numpy(), periods_of(rows, name)) for name in STREAMS}, rows.index
    )


def weekly_history(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each MMWR week, and a column for each of the hubs' streams.

    A report that spans two weeks was an observation of neither, so they are missing.
    """
    days_in_week = (table["date"].dt.day_of_week.to_numpy() + 1) % 7 + 1
    within = {
        name: np.where(periods_of(table, name) <= days_in_week, table[name].to_numpy(float), np.nan)
        for name in weekly.STREAMS
    }
    daily = daily_history(table.assign(**within))
    return pd.concat([weekly.by_week(daily[[name]], name) for name in weekly.STREAMS], axis=1).round(6)
