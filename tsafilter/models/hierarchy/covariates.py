"""What is known to move transmission and care-seeking: the calendar, and the size of the epidemic itself.

The weekly regression that learns their effects and the particle filter that uses them both call these.
"""

from typing import Any

import numpy as np
import pandas as pd

from tsafilter.signals import SIGNALS

SEASON = ("sin", "cos", "sin_2", "cos_2")
HOLIDAYS = ("gatherings", "school_break")
CALENDAR = ("constant", *SEASON, *HOLIDAYS)
LEVEL = ("feedback", "burden")
LEVEL_PERSISTENCE = 0.987
"""A day's. The effects of the level build up, and fade, over about eleven weeks."""
_HIGHEST = 10.0
"""In usual levels. Few weeks of any history are higher, so nothing can be learned of them."""
_YEAR = 365.25


def days_from_christmas(dates: pd.DatetimeIndex) -> np.ndarray:
    years = (dates.year - (dates.month < 7)).to_numpy()
    christmas = (years + 1 - 1970).astype("M8[Y]").astype("M8[D]") - 7
    return np.asarray((dates.to_numpy().astype("M8[D]") - christmas).astype(int))


def calendar(dates: pd.DatetimeIndex) -> np.ndarray:
    """(`CALENDAR`, days): a constant, two harmonics of the year, and the days before and from Christmas."""
    day = days_from_christmas(dates)
    harmonics = [wave(2 * np.pi * turns * day / _YEAR) for turns in (1, 2) for wave in (np.sin, np.cos)]
    return np.array([np.ones(len(day)), *harmonics, (day >= -10) & (day < 0), (day >= 0) & (day < 14)], float)


def clinics_closed(dates: pd.DatetimeIndex) -> np.ndarray:
    """Thanksgiving to its Sunday, and Christmas Eve to New Year's Day, when other people come to hospital."""
    thursday = dates - pd.to_timedelta((dates.day_of_week - 3) % 7, "D")
    thanksgiving = (dates.day_of_week >= 3) & (thursday.month == 11) & ((thursday.day - 1) // 7 == 3)
    day = days_from_christmas(dates)
    return np.asarray(thanksgiving | ((day >= -1) & (day <= 7)), float)


def by_week(week_ends: pd.DatetimeIndex, signal: str) -> tuple[np.ndarray, np.ndarray]:
    """What a unit of each covariate adds to a signal's weekly log: all of `calendar`, and `clinics_closed`.

    A unit of the first is one of weekly growth, so it accumulates.
    """
    days = pd.date_range(end=week_ends[-1], periods=7 * len(week_ends))
    grown = calendar(days - pd.Timedelta(days=SIGNALS[signal].lag_days)).cumsum(axis=1) / 7
    return grown.reshape(len(CALENDAR), -1, 7).mean(axis=2), clinics_closed(days).reshape(-1, 7).mean(axis=1)


def feedback(unusual: Any, relaxation: float) -> Any:
    """From the log of the level over its recent average. People may relax less than they take care."""
    return np.maximum(unusual, relaxation * unusual)


def burden(over_usual: Any) -> Any:
    """From the level over that of earlier years. Summed over days, it stands for the susceptibles used up."""
    return np.minimum(over_usual, _HIGHEST) - 1
