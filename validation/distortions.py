"""The ways in which health departments report a daily series, and one quick fit of what they report."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tsafilter.runs import health
from tsafilter.runs.request import Request
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare

LATE = (0.3, 0.5, 0.7, 0.85)
ADMISSIONS, CENSUS, BOTH = ("admissions",), ("census",), ("admissions", "census")


@dataclass(frozen=True)
class Result:
    """note: the warnings, and empty when the status is `ok`."""

    rt: float
    note: str
    in_a_week: dict[str, float]


def fitted(data, regions, config, seed=1):
    """As `run` at quick effort, without its files."""
    request = Request.of(None, config, None, None, effort="quick", seed=seed, horizon=7)
    gathered = gather(data, None, regions, None, request.options)
    options = request.options_for(gathered)
    prepared = prepare(gathered.of(gathered.regions[0]), gathered.as_of, options)
    fit = fit_region(prepared, options)
    outlook = look_ahead(prepared, fit, options).outlook
    ahead = {name: float(np.median(outlook.future[name][6])) for name in BOTH}
    return Result(outlook.summary()["rt"], " ".join(health.warnings(prepared, fit)), ahead)


@dataclass(frozen=True)
class Way:
    """report: from whole weeks of one region, by date and ending on a Sunday, to the published table.

    cause: words that a warning must have to count as naming it. config: from the last date.
    """

    name: str
    streams: tuple[str, ...]
    report: Callable[[pd.DataFrame], pd.DataFrame]
    cause: tuple[str, ...] = ()
    config: Callable[[pd.Timestamp], dict] = field(default=lambda last: {})
    population: float = 1.0


def _newest_times(*factors):
    """Newest first."""
    return lambda days: days.mul(np.r_[factors, np.ones(len(days))][: len(days)][::-1], axis=0).round()


def _with_last_week(days):
    late = _newest_times(*LATE)
    return pd.concat(late(known).assign(as_of=known.index[-1]) for known in (days[:-7], days))


def _carried(count):
    return lambda days: days[:-count].reindex(days.index).ffill()


def _totals(reported, stated=False):
    """Each count on the next of the days that `reported` picks."""

    def report(days):
        totals = days.assign(period_days=1).cumsum()[reported(days.index)]
        totals = totals - totals.shift(fill_value=0)
        return totals if stated else totals.drop(columns="period_days")

    return report


def _on(*weekdays):
    return lambda dates: dates.dayofweek.isin(weekdays)


def _daily_then_weekly(dates):
    return (dates <= dates[-22]) | (dates.dayofweek == 6)


def _padded(totals):
    return lambda days: totals(days).reindex(days.index, fill_value=0)


def _running_total(days):
    totals = days.cumsum()
    totals.iloc[20] = totals.iloc[19] - 2
    return totals.rename(columns={"admissions": "cumulative_admissions"})


def _declared(last):
    return {"reporting": {"breaks": [{"date": (last - pd.Timedelta(days=5)).date()}]}}


_INCOMPLETE, _STEP = ("incomplete",), ("definition",)
WAYS = (
    Way("Last four days 85, 70, 50 and 30% complete", ADMISSIONS, _newest_times(*LATE), _INCOMPLETE),
    Way(
        "The same, with `completeness`",
        ADMISSIONS,
        _newest_times(*LATE),
        config=lambda last: {"reporting": {"completeness": LATE}},
    ),
    Way("The same, with last week's vintage", ADMISSIONS, _with_last_week),
    Way("Last four days 60% complete", ADMISSIONS, _newest_times(*[0.6] * 4), _INCOMPLETE),
    Way("Last three days zero", ADMISSIONS, _newest_times(0, 0, 0), _INCOMPLETE),
    Way("Sundays at half", ADMISSIONS, _newest_times(*[0.5, 1, 1, 1, 1, 1, 1] * 20)),
    Way("Admissions carried forward for 10 days", ADMISSIONS, _carried(10), ("carried forward",)),
    Way("Admissions halved 14 days ago", ADMISSIONS, _newest_times(*[0.5] * 14), _STEP),
    Way("Daily, then three weekly totals", ADMISSIONS, _totals(_daily_then_weekly)),
    Way("Weekly totals padded with zeros", ADMISSIONS, _padded(_totals(_on(6)))),
    Way("Three reports a week, with `period_days`", ADMISSIONS, _totals(_on(1, 3, 6), stated=True)),
    Way("Three reports a week", ADMISSIONS, _totals(_on(1, 3, 6))),
    Way("Two days a week added to the next", ADMISSIONS, _totals(_on(0, 1, 2, 5, 6))),
    Way("A running total with a correction", ADMISSIONS, _running_total),
    Way("Census carried forward for 14 days", CENSUS, _carried(14), ("carried forward",)),
    Way("Census renewed once a week", CENSUS, lambda days: days[6::7].reindex(days.index).ffill().dropna()),
    Way("Census 38% lower for 6 days", CENSUS, _newest_times(*[0.62] * 6), _STEP),
    Way("The same, declared in `breaks`", CENSUS, _newest_times(*[0.62] * 6), config=_declared),
    Way("Census 50% higher for 12 days", CENSUS, _newest_times(*[1.5] * 12), _STEP),
    Way("Headings swapped", BOTH, lambda days: days.set_axis(BOTH[::-1], axis=1), ("swapped",)),
    Way(
        "Seven-day sums as admissions",
        BOTH,
        lambda days: days.assign(admissions=days["admissions"].rolling(7).sum()),
        ("sums over",),
    ),
    Way("A twentieth of the population", BOTH, lambda days: days, ("population",), population=0.05),
)
