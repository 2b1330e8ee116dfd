"""What the models are fitted to: a region's counts and, from a run, its smoothed draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

DAY = pd.Timedelta(days=1)
WEEK = 7
FEWEST_DAYS, FEWEST_COUNTS = 21, 10
COUNTED_AS = {"hospitalized": "census", "critical": "icu_census", "deaths": "deaths"}
"""The models' quantities, and the counts that show them."""
_RECOVERY_DAYS, _SURVIVAL = 14, 0.98


def trailing_mean(counts: pd.DataFrame) -> pd.DataFrame:
    """The paper's seven-day mean. Straight lines bridge inner gaps; the first days have fewer terms."""
    bridged = counts.interpolate(limit_area="inside")
    return bridged.rolling(WEEK, min_periods=1).mean().where(bridged.notna())


@dataclass(frozen=True, eq=False)
class Observed:
    """counts: `census`, `icu_census` and cumulative `deaths`, for every day up to the last one fitted.

    It may begin before `start`, the first day fitted. NaN is unknown.
    """

    counts: pd.DataFrame
    population: int
    start: pd.Timestamp

    @cached_property
    def window(self) -> pd.DataFrame:
        return self.counts[self.start :]

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.window.index

    @cached_property
    def smoothed(self) -> pd.DataFrame:
        return trailing_mean(self.counts)[self.start :]

    def has(self, name: str) -> bool:
        return bool(self.window[name].count() > 1)

    @property
    def long_enough(self) -> bool:
        return len(self.dates) >= FEWEST_DAYS and self.window["census"].count() >= FEWEST_COUNTS

    def until(self, date: pd.Timestamp) -> "Observed":
        return replace(self, counts=self.counts[:date])

    def first(self, name: str) -> float:
        """The smoothed count on the first day fitted, or the first after it; 0 if there is none."""
        return float(self.smoothed[name].dropna().iloc[0]) if self.has(name) else 0.0

    @cached_property
    def dead_at_start(self) -> float:
        totals = self.counts["deaths"].interpolate(limit_area="inside")[self.start :].dropna()
        return float(totals.iloc[0]) if self.has("deaths") else 0.0

    @cached_property
    def recovered_patients(self) -> float:
        """98% of the census of two weeks before. Times m, it is the paper's R(t = 0)."""
        census = trailing_mean(self.counts)["census"]
        return _SURVIVAL * float(census[self.start - _RECOVERY_DAYS * DAY :].dropna().iloc[0])


@dataclass(frozen=True, eq=False)
class Draws:
    """census, prevalence: (draws, days), on the dates of `Observed.counts`.

    first: by draw, the people `infected`, `patients` and `recovered` on the first day fitted, and the mean
    `infectious_days`.
    """

    census: np.ndarray
    prevalence: np.ndarray
    first: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.census)

    def mean(self) -> "Draws":
        first = {name: values.mean(keepdims=True) for name, values in self.first.items()}
        return Draws(self.census.mean(0, keepdims=True), self.prevalence.mean(0, keepdims=True), first)

    def one(self, index: int) -> "Draws":
        chosen = [index % len(self)]
        first = {name: values[chosen] for name, values in self.first.items()}
        return Draws(self.census[chosen], self.prevalence[chosen], first)
