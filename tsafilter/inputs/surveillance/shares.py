"""A region's share of ED visits from those of its parts, with no step where a part is missing or faulty."""

from __future__ import annotations

from math import exp
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.quality.screening import FAST_DAILY_CHANGE, FLOW, exceeds
from tsafilter.signals.ed_visits import reported_visits_a_point

LEAST_COVERAGE = 0.5
_COMPARED_WEEKS = 13
_LEAST_LOST_TO_A_ZERO = 6
_SMALL_PERCENT = 0.05  # added to both sums, so that weeks of almost nothing give a ratio near 1


def faulty_parts(parts: pd.DataFrame, people: pd.Series) -> pd.DataFrame:
    """The values that are far from their part's last sound ones, and that the other parts do not bear out.

    `people` are numbers, which give each share its noise. A region of one part is left to its own screening.
    """
    final, weights = _newest(parts), people[parts.columns].to_numpy()
    shares, days = final.to_numpy(), final.index.to_numpy().astype("datetime64[D]").astype(int)
    rows = final.index.get_indexer(parts.index.get_level_values("date"))
    period = np.median(np.diff(days)) if len(days) > 1 else 1
    faulty = np.zeros(parts.shape, bool)
    for part in range(len(weights)) if len(weights) > 1 else ():
        visits = reported_visits_a_point(weights[part], period)
        others = _mean(np.delete(shares, part, axis=1), np.delete(weights, part)) + _SMALL_PERCENT
        low, high = _plausible(visits * shares[:, part], visits * others, days)[:, rows]
        faulty[:, part] = _far(visits * parts.to_numpy()[:, part], low, high)
    return pd.DataFrame(faulty, parts.index, parts.columns)


def _newest(parts: pd.DataFrame) -> pd.DataFrame:
    return parts.groupby(level="date").tail(1).droplevel(["as_of", "days"])


def _far(visits: Any, low: Any, high: Any) -> Any:
    fall, rise = exceeds(low, visits, FLOW.ratio, FLOW.sigmas), exceeds(visits, high, FLOW.ratio, FLOW.sigmas)
    return fall | rise | ((visits == 0) & (low >= _LEAST_LOST_TO_A_ZERO))


def _plausible(visits: np.ndarray, others: np.ndarray, days: np.ndarray) -> np.ndarray:
    """By date, the least and most visits to expect of a part. `others`: its visits at the others' share."""
    sound: list[int] = []
    bounds, zeros, low = np.full((2, len(days)), np.nan), False, 0.0
    own, theirs = visits.tolist(), others.tolist()
    for at in np.flatnonzero(np.isfinite(visits)).tolist():
        zeros = zeros and not own[at]
        # A new level is believed in the end, but not one of zeros.
        if len(sound) == 2 and ((waited := int(days[at] - days[sound[1]])) <= FLOW.collapse_days or zeros):
            fastest, growth = exp(FAST_DAILY_CHANGE * min(waited, 100)), theirs[at] / theirs[sound[1]]
            least, most = sorted(own[each] for each in sound)
            low = low if zeros else least * min(1, max(1 / fastest, growth))
            bounds[:, at] = low, (high := max(most * max(fastest, growth), theirs[at]))
            if _far(own[at], low, high):
                zeros = not own[at]
                continue
        sound = [*sound[-1:], at]
    return bounds


def _mean(shares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By row, over the parts that have a value."""
    covered = np.isfinite(shares) @ weights
    return np.asarray(np.nan_to_num(shares) @ weights / np.where(covered > 0, covered, np.nan))


def share_of_whole(parts: pd.DataFrame, people: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The weighted mean of each row, and by date the share of the region's people behind it.

    Parts differ in level, so the mean of those that reported would jump when one drops out. A missing
    part is therefore put at its usual ratio to them.
    """
    people = people[parts.columns]
    reported = parts.notna()
    coverage = reported.mul(people).sum(axis=1)
    final = _newest(parts)
    filled = parts.to_numpy(copy=True)
    patterns, pattern_of_row = np.unique(reported.to_numpy(), axis=0, return_inverse=True)
    for number, present in enumerate(patterns):
        if not present.any():
            continue
        rows = pattern_of_row.ravel() == number
        others = people[present] / people[present].sum()
        dates, level = parts.index.get_level_values("date")[rows], parts.loc[rows, present] @ others
        for column in np.flatnonzero(~present):
            ratio = _usual_ratio(final.iloc[:, column], final.loc[:, present], others)
            filled[rows, column] = level.to_numpy() * ratio[dates].to_numpy()
    mean = pd.Series(np.minimum(filled @ people.to_numpy() / people.sum(), 100).round(4), parts.index)
    return mean.where(coverage >= LEAST_COVERAGE), coverage.groupby(level="date").last().round(4)


def _usual_ratio(part: pd.Series, others: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """By date: over the last weeks in which the part reported, or before it ever did, over its first."""
    both = pd.DataFrame({"part": part, "others": _mean(others.to_numpy(), weights.to_numpy())}).dropna()
    sums = both.rolling(_COMPARED_WEEKS, min_periods=1).sum() + _SMALL_PERCENT
    ratio = sums["part"] / sums["others"]
    first = ratio.iloc[:_COMPARED_WEEKS].iloc[-1] if len(ratio) else 1.0
    return ratio.reindex(part.index).ffill().fillna(first)
