"""Activity levels, from "very low" to "very high": CDC's thresholds on the share of emergency visits."""

import datetime
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from tsafilter.schema import Settings

LEVELS = ("very low", "low", "moderate", "high", "very high")
Percent = Annotated[float, Field(gt=0, le=100)]
_YEAR = 52
_QUANTILES = (0.46, 0.96)
"""Where the first and last of CDC's bounds of October 2024 lay among the median state's earlier weeks."""
_LEAST_WAVE, _MOST_WAVE = 2, 50
"""Of the last bound over the first. Mere noise has no levels, and a stray case in summer is not "low"."""


class Thresholds(Settings):
    """One issue of [activity thresholds](report.md#levels): where each level begins, in % of ED visits."""

    since: datetime.date
    """The date of issue. It holds for as-of dates from then until the next issue."""
    pathogen: str
    """Its code, such as `flu`."""
    region: str
    """A region's code. A state's thresholds, such as those of `TX`, also serve its parts."""
    low: Percent
    """Below this, activity is very low."""
    moderate: Percent
    """Where moderate begins."""
    high: Percent
    """Where high begins."""
    very_high: Percent
    """Where very high begins."""

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.low, self.moderate, self.high, self.very_high

    @model_validator(mode="after")
    def _rise(self) -> Self:
        if any(lower >= upper for lower, upper in pairwise(self.bounds)):
            raise ValueError("low, moderate, high and very_high must each be above the one before")
        return self


@cache
def shipped_thresholds() -> tuple[Thresholds, ...]:
    table = pd.read_csv(Path(__file__).with_name("activity_thresholds.csv"), comment="#")
    return tuple(Thresholds(**row) for row in table.to_dict("records"))


def thresholds_in_force(
    region: str, pathogen: str, day: datetime.date, own: Iterable[Thresholds] = ()
) -> Thresholds | None:
    """The newest issue by `day`; None before the first. Of two on one date, the user's `own` wins."""
    issued = [
        each
        for each in (*own, *shipped_thresholds())
        if (each.region, each.pathogen) == (region, pathogen) and each.since <= day
    ]
    return max(issued, key=lambda each: each.since, default=None)


def rank(values: ArrayLike, bounds: Iterable[float]) -> np.ndarray:
    """Each value's place in `LEVELS`, or -1 for a missing one. A value on a bound is in the level above."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isnan(values), -1, np.searchsorted(tuple(bounds), values, side="right"))


def cdc_level(percent: float, state: str, pathogen: str, day: datetime.date) -> str | None:
    """CDC's level of a percentage of ED visits, by the thresholds in force on `day`."""
    thresholds = thresholds_in_force(state, pathogen, day)
    return None if thresholds is None or np.isnan(percent) else LEVELS[rank(percent, thresholds.bounds)]


def bounds_from_history(weeks: pd.Series, least: float) -> tuple[float, ...] | None:
    """Four bounds in equal steps, as CDC's are, between two quantiles of the last three years' weeks.

    None for less than a year of weeks, or if they show no wave that rises to `least`.
    """
    weeks = weeks.dropna()
    recent = weeks[weeks.index > weeks.index.max() - pd.Timedelta(weeks=3 * _YEAR)] if len(weeks) else weeks
    if len(recent) < _YEAR:
        return None
    low, top = recent.quantile(_QUANTILES)
    if top < max(least, _LEAST_WAVE * low):
        return None
    return tuple(np.linspace(max(low, top / _MOST_WAVE), top, 4).round(4).tolist())
