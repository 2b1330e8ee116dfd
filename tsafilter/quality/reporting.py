"""How reports differ from the truth: by weekday, over holidays, and while they are still being revised."""

import datetime
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tsafilter.quality.revisions import DOUBT, RELEASES_REMEMBERED, chain_ladder, restatements
from tsafilter.schema import Settings
from tsafilter.signals import Signal

StreamName = str
"""A run's config checks it against its signals."""
Shares = tuple[Annotated[float, Field(gt=0, le=2)], ...]

_WEEKDAY_HALF_LIFE_WEEKS = 12
_FIRST_WEEKS = 5
# A stream's day-to-day scatter beyond Poisson noise, the usual sd of a weekday's effect, and a holiday's.
_FLOW_SCALES, _STOCK_SCALES = (0.15, 0.06, 0.2), (0.03, 0.02, 0.03)

REVISED_DAYS = 28
_COMPARED_DAYS, _REMEMBERED_DAYS = 3 * REVISED_DAYS, 200
_DAY = np.timedelta64(1, "D")
_FIRST_REPORT_SDS = (0.15, 0.06)
"""How far the newest two weekly reports are from their final values, on the log scale, in CDC's data."""


class Break(Settings):
    """A change in what a stream counts."""

    date: datetime.date
    """The first day of the new definition."""
    region: str | None = None
    """By default, every region."""
    stream: StreamName | None = None
    """By default, every stream."""
    factor: Annotated[float, Field(gt=0)] | None = None
    """A new count over an old one. By default it is estimated from the reports on both sides."""


class Reporting(Settings):
    """What the user knows about the way that the counts are reported."""

    completeness: Shares | dict[StreamName, Shares] = ()
    """The share of its final value that each of the newest reports has reached, newest first.

    A list is for admissions; a table gives a list for each stream.
    """
    delay_days: Annotated[float, Field(ge=0, le=30)] | None = None
    """The mean days from an admission to its report, in place of `completeness`."""
    breaks: tuple[Break, ...] = ()
    """Changes of definition. Results are on the newest one."""
    holidays: bool | tuple[datetime.date, ...] = True
    """Days of noisier reports: true for the federal holidays of the US, false for none, or a list."""

    @model_validator(mode="after")
    def _one_account_of_lateness(self) -> Self:
        if self.delay_days is not None and self.shares("admissions"):
            raise ValueError("give delay_days or the completeness of admissions, not both")
        return self

    def is_late(self, stream: str) -> bool:
        return bool(self.shares(stream)) or (stream == "admissions" and self.delay_days is not None)

    def shares(self, stream: str) -> tuple[float, ...]:
        given = self.completeness
        by_stream = given.items() if isinstance(given, dict) else [("admissions", given)]
        return next((shares for name, shares in by_stream if name == stream), ())


def _scales(signal: Signal) -> tuple[float, float, float]:
    return _STOCK_SCALES if signal.over == "day" else _FLOW_SCALES


def weekday_effects(counts: np.ndarray, signal: Signal) -> np.ndarray:
    """Reported over true for each day, shrunk towards one as far as the pattern is in doubt.

    The first weeks share one pattern. After them, a day's effect comes from earlier weeks only.
    """
    scatter, usual_sd, _ = _scales(signal)
    days = len(counts)
    counts = np.r_[counts, np.full(-days % 7, np.nan)]
    level = np.convolve(np.pad(counts, 3, constant_values=np.nan), np.ones(7) / 7, "valid")
    known = level > 0
    level = np.where(known, level, 1.0)
    weight = np.where(known, 1 / (1 / level + scatter**2), 0.0)
    excess = np.where(known, np.minimum(counts / level, 3.5) - 1, 0.0)

    # A week's level needs three days of the next, so each row here ends three days before its week does.
    terms = np.array([known, weight, weight * excess, weight * excess**2])
    sums = np.pad(terms, ((0, 0), (3, 4))).reshape(4, -1, 7).swapaxes(0, 1).copy()
    for week in range(1, len(sums)):
        sums[week] += 0.5 ** (1 / _WEEKDAY_HALF_LIFE_WEEKS) * sums[week - 1]
    rows = np.maximum(np.arange(len(sums) - 1) - 1, min(_FIRST_WEEKS, len(sums)) - 1)
    seen, weights, totals, squares = np.roll(sums[rows], -3, axis=2).swapaxes(0, 1)

    def over_the_week(values: np.ndarray) -> np.ndarray:
        return np.asarray(values.mean(axis=1, keepdims=True))

    weights = np.maximum(weights, 1e-9)
    means = totals / weights
    noise = (over_the_week(squares - totals * means) + 1) / (over_the_week(np.maximum(seen - 1, 0)) + 1)
    doubt = noise / weights
    # The pattern's evident strength: that of the whole week, or of a day that stands out by itself.
    evident = np.maximum(over_the_week(means**2 - 1.5 * doubt), means**2 - 6 * doubt)
    strength = np.maximum(usual_sd**2, np.where(seen > 1.5, evident, 0))
    effects = np.maximum(1 + means * strength / (strength + doubt), 0.02)
    return np.asarray(effects / over_the_week(effects)).ravel()[:days]


@cache
def _federal_holidays(year: int) -> list[datetime.date]:
    from pandas.tseries.holiday import USFederalHolidayCalendar

    # The calendar moves a holiday off a weekend, and hospitals keep both days.
    fixed = [datetime.date(year, month, day) for month, day in ((1, 1), (7, 4), (12, 24), (12, 25))]
    return [*USFederalHolidayCalendar().holidays(f"{year}-01-01", f"{year}-12-31"), *fixed]


def holidays(dates: pd.DatetimeIndex, stated: Reporting) -> np.ndarray:
    """Whether each date is a holiday, or the day after one, when its reports catch up."""
    if stated.holidays is True:
        days = [
            day for year in range(dates[0].year - 1, dates[-1].year + 1) for day in _federal_holidays(year)
        ]
    else:
        days = list(stated.holidays or ())
    numbers = [day.toordinal() + after for day in days for after in (0, 1)]
    return np.isin(dates[0].toordinal() + np.arange(len(dates)), numbers)


def holiday_variance(holiday: np.ndarray, period: np.ndarray, signal: Signal) -> np.ndarray:
    """A total is disturbed by the share of its days that are holidays."""
    passed, stops = np.r_[0, np.cumsum(holiday)], np.arange(1, len(period) + 1)
    return np.asarray(
        (_scales(signal)[2] * (passed[stops] - passed[np.maximum(stops - period, 0)]) / period) ** 2
    )


def _stated_shares(stream: str, ages: np.ndarray, period: np.ndarray, stated: Reporting) -> np.ndarray | None:
    """For reports of these ages, newest first. A delay is geometric."""
    if stream == "admissions" and stated.delay_days is not None:
        late = stated.delay_days / (1 + stated.delay_days)
        return np.asarray(1 - (late ** (ages + 1) * (1 - late**period) / (1 - late) / period).round(2))
    shares = stated.shares(stream)
    return np.r_[shares, np.ones(len(ages))][: len(ages)] if shares else None


@dataclass(frozen=True)
class Releases:
    """What the recent releases of one stream did to its reports, as `chain_ladder` takes it. Ages are days.

    restated: by release, the log of the factor on all of history, which `steps` are cleared of.
    """

    steps: np.ndarray
    counts: np.ndarray
    gaps: np.ndarray
    restated: np.ndarray

    @classmethod
    def of(cls, vintages: pd.DataFrame | None, counts: pd.Series, unit: float) -> "Releases | None":
        """`counts` is the stream by day as it now stands. `unit` is the worth of one person."""
        if vintages is None or counts.name not in vintages or counts.isna().all():
            return None
        last = np.flatnonzero(counts.notna())[-1]
        earlier, ends = _earlier_reports(vintages, str(counts.name), counts.index.to_numpy()[last])
        if not len(ends):
            return None
        now = np.r_[counts.to_numpy()[last::-1], np.full(_REMEMBERED_DAYS, np.nan)][:_REMEMBERED_DAYS]
        people = np.pad(
            np.vstack([earlier, now]) / unit, ((0, 0), (0, _COMPARED_DAYS)), constant_values=np.nan
        )
        days = ends[:, None] + np.arange(_COMPARED_DAYS)
        before, after = (np.take_along_axis(rows, days, axis=1) for rows in (people[:-1], people[1:]))
        steps = np.log((after + 1) / (before + 1))
        settled = min(REVISED_DAYS, last // 2 + 1)
        restated = restatements(steps, settled)
        return cls(
            steps[:, :settled] - restated[:, None], after[:, :settled], -np.diff(ends, append=0), restated
        )

    def learned(self) -> dict[int, tuple[float, float]]:
        """By a report's age, the factor by which it is likely off, and the variance of its log."""
        # Each release adds a week to the ages that can be followed to their end.
        steps, counts = (each[None, :, : 7 * len(self.gaps)] for each in (self.steps, self.counts))
        ages = np.flatnonzero(np.isfinite(steps[0]).any(axis=0))
        # A large revision is a habit only if three reports show it: of this age, or of successive days.
        by_days = len(self.gaps) < 3 <= len(ages)
        means, variances = (
            each[0, ages] for each in chain_ladder(steps, counts, self.gaps, 1 if by_days else 3)
        )
        if by_days:
            means[1:] = np.median([means[:-1], means[1:], np.r_[means[2:], 0]], axis=0)
        return dict(zip(ages.tolist(), zip(np.exp(-means), variances, strict=True), strict=True))


def _earlier_reports(vintages: pd.DataFrame, stream: str, newest: np.datetime64) -> tuple[np.ndarray, ...]:
    """The series in each recent vintage, oldest first, by age; and how old its newest value now is."""
    values = vintages[stream].to_numpy(float)
    ages, published = ((newest - vintages[name].to_numpy()) // _DAY for name in ("date", "as_of"))
    recent = np.isfinite(values) & (ages >= 0) & (ages < _REMEMBERED_DAYS)
    releases, rows = np.unique(-published[recent], return_inverse=True)
    table = np.full((len(releases), _REMEMBERED_DAYS), np.nan)
    table[rows, ages[recent]] = values[recent]
    table = pd.DataFrame(table).ffill().to_numpy()  # A vintage need hold only what changed.
    ends = np.isfinite(table).argmax(axis=1)
    # Of a week's preliminary and final releases, take the one that is like today's.
    lags = releases + ends
    by_likeness = np.argsort(np.abs(lags - lags[-1:]), kind="stable")
    chosen = by_likeness[np.unique(ends[by_likeness], return_index=True)[1]]
    chosen = chosen[ends[chosen] > 0][:RELEASES_REMEMBERED][::-1]
    return table[chosen], ends[chosen]


def revision_effects(
    stream: str, counts: pd.Series, period: np.ndarray, releases: Releases | None, stated: Reporting
) -> tuple[np.ndarray, np.ndarray]:
    """For each day of `counts`, its value now over its final one, and the variance of the log of that.

    What the user states comes first, then what vintages show. A weekly report with neither is taken as
    unbiased but not as exact, since it may or may not be final.
    """
    factor, variance = np.ones(len(counts)), np.zeros(len(counts))
    days = np.flatnonzero(counts.notna())[::-1]
    if not len(days) or len(counts) - days[0] > 2 * REVISED_DAYS:
        return factor, variance
    ages = days[0] - days
    if (shares := _stated_shares(stream, ages, period[days], stated)) is not None:
        factor[days], variance[days] = shares, (DOUBT * np.log(shares)) ** 2
        return factor, variance
    learned = releases.learned() if releases else {}
    for day, age in zip(days, ages[:REVISED_DAYS].tolist(), strict=False):
        factor[day], variance[day] = learned.get(age, (1.0, 0.0))
    for day, sd in zip(days, _FIRST_REPORT_SDS, strict=False):
        # A few vintages never show the worst revisions, so half of the usual sd remains.
        variance[day] += (period[day] >= 7) * (sd / 2 if max(learned, default=0) >= 14 else sd) ** 2
    return factor, variance
