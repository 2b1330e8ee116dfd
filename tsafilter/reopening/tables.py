"""From many fits' courses to tables of medians and 95% intervals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsafilter.reopening.data.observations import COUNTED_AS
from tsafilter.reopening.models.equations import Values
from tsafilter.reopening.ranges import Box, Ranges
from tsafilter.reopening.schedule import ACTUAL

LEVELS = {"lo95": 0.025, "median": 0.5, "hi95": 0.975}
GROUPS = ("low", "high", "all")
NEAR_A_BOUND = 0.05
"""A share of the range, on its log scale. The default model's fits press on a bound without touching it."""
WIDE = 0.7
FITTED, PROJECTED = "fitted", "projected"


class Measure(NamedTuple):
    """A quantity's peak or last value, up to the end of a period."""

    quantity: str
    period: str
    peak: bool = False


MEASURES = {
    "hospitalized_at_end": Measure("hospitalized", FITTED),
    "deaths_by_end": Measure("deaths", FITTED),
    "peak_hospitalized": Measure("hospitalized", PROJECTED, peak=True),
    "peak_critical": Measure("critical", PROJECTED, peak=True),
    "deaths_by_horizon": Measure("deaths", PROJECTED),
    "peak_hospitalized_by_end": Measure("hospitalized", FITTED, peak=True),
}


def _interval(values: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(LEVELS, np.quantile(values, list(LEVELS.values()), axis=0), strict=True))


def _by_date(
    courses: Mapping[str, Values],
    dates: pd.DatetimeIndex,
    last_fitted: int,
    column: str,
    labels: Mapping[str, str],
) -> pd.DataFrame:
    """`labels` says which of the courses to take, and what to call them under `column`."""
    period = {"period": np.where(np.arange(len(dates)) <= last_fitted, FITTED, PROJECTED)}
    parts = [
        pd.DataFrame({"scenario": scenario, "date": dates, column: label} | _interval(course[name]) | period)
        for scenario, course in courses.items()
        for name, label in labels.items()
    ]
    columns = ["scenario", "date", column, *LEVELS, "period"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def counterfactuals(courses: Mapping[str, Values], dates: pd.DatetimeIndex, last_fitted: int) -> pd.DataFrame:
    quantities = {name: name for name in (*COUNTED_AS, "beta") if name in courses.get(ACTUAL, ())}
    return _by_date(courses, dates, last_fitted, "quantity", quantities)


def rt(courses: Mapping[str, Values], dates: pd.DatetimeIndex, last_fitted: int) -> pd.DataFrame:
    return _by_date(courses, dates, last_fitted, "group", {f"rt_{group}": group for group in GROUPS})


def effects(
    courses: Mapping[str, Values], last_fitted: int, periods: Sequence[str] = (FITTED, PROJECTED)
) -> pd.DataFrame:
    """Each counterfactual less the actual course, fit by fit."""

    def measured(course: Values, measure: Measure) -> np.ndarray:
        curve = course[measure.quantity][:, : last_fitted + 1 if measure.period == FITTED else None]
        return curve.max(axis=1) if measure.peak else curve[:, -1]

    rows = [
        {"scenario": scenario, "measure": name, "period": measure.period}
        | _interval(measured(course, measure) - measured(courses[ACTUAL], measure))
        for scenario, course in courses.items()
        if scenario != ACTUAL
        for name, measure in MEASURES.items()
        if measure.period in periods and measure.quantity in course
    ]
    return pd.DataFrame(rows, columns=["scenario", "measure", *LEVELS, "period"])


def parameters(best: Values, refits: Values, ranges: Ranges, has_prior: bool) -> pd.DataFrame:
    """`status` is fixed, lower_bound, upper_bound, weak (the interval spans most of the range) or fitted."""
    rows, prior = [], Box(ranges).prior()
    for name, (low, high) in ranges.items():
        row = {"parameter": name, "best": best[name][0]} | _interval(refits[name])
        status, narrowing = "fixed", np.nan
        if low < high:
            place = {key: np.log(row[key] / low) / np.log(high / low) for key in ("best", *LEVELS)}
            found = {
                "lower_bound": min(place["best"], place["median"]) < NEAR_A_BOUND,
                "upper_bound": max(place["best"], place["median"]) > 1 - NEAR_A_BOUND,
                "weak": place["hi95"] - place["lo95"] > WIDE,
            }
            status = next((word for word, holds in found.items() if holds), "fitted")
            if has_prior:
                narrowing = 1 - np.log(refits[name]).std() / np.log(prior[name]).std()
        rows.append(row | {"lower_bound": low, "upper_bound": high, "status": status, "narrowing": narrowing})
    return pd.DataFrame(rows)


def admissions_that_die(values: Values) -> np.ndarray:
    """A patient who survives critical care returns to the ward, and may turn critical again."""
    critical, fatal = values["critical_share"], values["fatal_share"]
    return critical * fatal / (1 - critical * (1 - fatal))
