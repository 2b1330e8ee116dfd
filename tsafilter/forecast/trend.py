"""Calls of the trend against what followed."""

import numpy as np
import pandas as pd

from tsafilter.forecast.weekly import reference_date

CALLS = ["reference_date", "location", "model", "probability", "declined"]
_LIKELY = 0.75
"""As in the report, a call between this chance and its complement is unclear."""


def declined(weeks: pd.DataFrame, as_of: pd.Timestamp) -> float:
    """1 if the next two weeks together were below the current one and the one before, or else 0.

    `weeks` has a column a stream, and their log ratios are summed. NaN if no stream tells, or on a tie.
    """
    ends = pd.date_range(reference_date(as_of) - pd.Timedelta(weeks=1), periods=4, freq="7D")
    before, after = weeks.reindex(ends).dropna(axis=1).to_numpy().reshape(2, 2, -1).sum(axis=1)
    change = np.log((after + 1e-9) / (before + 1e-9)).sum()
    return np.nan if abs(change) < 1e-9 else float(change < 0)


def trend_scores(calls: pd.DataFrame) -> pd.DataFrame:
    """By model: the Brier score, and the share of calls that are unclear."""
    chance = calls["probability"]
    each = calls.assign(brier=(chance - calls["declined"]) ** 2, unclear=(chance - 0.5).abs() < _LIKELY - 0.5)
    means = {name: (name, "mean") for name in ("probability", "declined", "brier", "unclear")}
    return each.groupby("model", as_index=False).agg(calls=("brier", "size"), **means)
