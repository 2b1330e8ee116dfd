"""A region's rows as days and as weeks, whatever periods they were reported in."""

import numpy as np
import pandas as pd

from tsafilter.forecast import weekly
from tsafilter.signals import PRIMARY, SIGNALS, WEEKLY


def daily_history(table: pd.DataFrame) -> pd.DataFrame:
    """A row a day and a column a stream, with each value shared out over its period."""
    rows = table.set_index("date")
    if rows.empty:
        return pd.DataFrame(index=pd.DatetimeIndex([], name="date"), columns=list(PRIMARY), dtype=float)
    longest = max(SIGNALS[name].periods(rows).max() for name in PRIMARY)
    rows = rows.reindex(
        pd.date_range(rows.index.min() - pd.Timedelta(days=longest - 1), rows.index.max(), name="date")
    )
    return pd.DataFrame(
        {name: SIGNALS[name].by_day(rows[name].to_numpy(), SIGNALS[name].periods(rows)) for name in PRIMARY},
        rows.index,
    )


def weekly_history(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each MMWR week, and a column for each of the hubs' streams.

    A report that spans two weeks was an observation of neither, so they are missing.
    """
    days_in_week = (table["date"].dt.day_of_week.to_numpy() + 1) % 7 + 1
    within = {
        name: np.where(SIGNALS[name].periods(table) <= days_in_week, table[name].to_numpy(float), np.nan)
        for name in WEEKLY
    }
    daily = daily_history(table.assign(**within))
    return pd.concat([weekly.by_week(daily[[name]], name) for name in WEEKLY], axis=1).round(6)
