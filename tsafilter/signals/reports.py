"""One signal's reports by day, with what is known of how they are distorted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.inference import Observations
from tsafilter.signals.signal import Signal

DAYS_AHEAD = 400
"""The longest projection, with room for the hubs' weeks."""


@dataclass(frozen=True)
class Reports:
    """One reported series.

    counts: NaN where missing or discounted. period: the days that each count sums, ending on its own.
    weekday, revision: reported over true, from the day of the week and from revisions to come.
    revision_variance: overdispersion added to counts that will still change.
    """

    counts: np.ndarray
    period: np.ndarray
    weekday: np.ndarray
    revision: np.ndarray
    revision_variance: np.ndarray

    @classmethod
    def plain(cls, counts: Any) -> "Reports":
        ones = np.ones(len(counts))
        return cls(np.asarray(counts, float), ones.astype(int), ones, ones, 0 * ones)

    def observations(self) -> Observations:
        """With rows for any forecast, on which the last week's weekdays recur."""
        weekday = np.resize(self.weekday[-7:], DAYS_AHEAD) if len(self.counts) >= 7 else np.ones(DAYS_AHEAD)
        return Observations(
            np.r_[self.counts, np.full(DAYS_AHEAD, np.nan)],
            np.r_[self.period, np.ones(DAYS_AHEAD, int)],
            np.r_[self.weekday * self.revision, weekday],
            np.r_[self.revision_variance, np.zeros(DAYS_AHEAD)],
        )

    def daily(self, signal: Signal) -> np.ndarray:
        """The value of each day that a report covers, without weekday effects or backfill."""
        return signal.by_day(self.counts / (self.weekday * self.revision), self.period)
