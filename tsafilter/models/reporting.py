"""How reports differ from the truth: by weekday, over holidays, and while they are still being revised."""

import datetime
from functools import cache
from statistics import median
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tsafilter.schema import Settings

StreamName = Literal["admissions", "census", "icu_census", "ed_percent", "deaths"]
Shares = tuple[Annotated[float, Field(gt=0, le=2)], ...]

_WEEKDAY_HALF_LIFE_WEEKS = 12
_FIRST_WEEKS = 5
# A stream's day-to-day scatter beyond Poisson noise, the usual sd of a weekday's effect, and a holiday's.
_FLOW_SCALES, _STOCK_SCALES = (0.15, 0.06, 0.2), (0.03, 0.02, 0.03)

REVISED_DAYS = 28
VINTAGES_REMEMBERED = 12
_REMEMBERED_DAYS = 200
_DAY = np.timedelta64(1, "D")
_USUAL_REVISION = 0.15
_DOUBT = 0.1
"""The sd of a correction that is stated, or seen only once, as a share of its size on the log scale."""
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


def _scales(stream: str) -> tuple[float, float, float]:
    return _STOCK_SCALES if stream.endswith("census") else _FLOW_SCALES


def weekday_effects(counts: np.ndarray, stream: str) -> np.ndarray:
    """Reported over true for each day, shrunk towards one as far as the pattern is in doubt.

    The first weeks share one pattern. After them, a day's effect comes from earlier weeks only.
    """
    scatter, usual_sd, _ = _scales(stream)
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


def holiday_variance(holiday: np.ndarray, period: np.ndarray, stream: str) -> np.ndarray:
    """A total is disturbed by the share of its days that are holidays."""
    passed, stops = np.r_[0, np.cumsum(holiday)], np.arange(1, len(period) + 1)
    return np.asarray(
        (_scales(stream)[2] * (passed[stops] - passed[np.maximum(stops - period, 0)]) / period) ** 2
    )


def _stated_shares(stream: str, ages: np.ndarray, period: np.ndarray, stated: Reporting) -> np.ndarray | None:
    """For reports of these ages, newest first. A delay is geometric."""
    if stream == "admissions" and stated.delay_days is not None:
        late = stated.delay_days / (1 + stated.delay_days)
        return np.asarray(1 - (late ** (ages + 1) * (1 - late**period) / (1 - late) / period).round(2))
    shares = stated.shares(stream)
    return np.r_[shares, np.ones(len(ages))][: len(ages)] if shares else None


def _earlier_reports(vintages: pd.DataFrame, stream: str, newest: np.datetime64) -> tuple[np.ndarray, ...]:
    """The series in each recent vintage, by age; and how old each vintage's newest value now is."""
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
    chosen = chosen[ends[chosen] > 0][:VINTAGES_REMEMBERED]
    return table[chosen], ends[chosen]


def learned_revisions(
    vintages: pd.DataFrame, stream: str, counts: pd.Series, unit: float = 1.0
) -> dict[int, tuple[float, float]]:
    """By a report's age in days, the factor by which it is likely off, and the variance of its log.

    Age is counted back from the newest value of a vintage. Earlier vintages' values are compared with what
    they have since become, corrected in turn for their present age. `unit` is the worth of one person.
    """
    last = np.flatnonzero(counts.notna())[-1]
    earlier, ends = _earlier_reports(vintages, stream, counts.index.to_numpy()[last])
    now = np.r_[counts.to_numpy()[last::-1], np.full(_REMEMBERED_DAYS, np.nan)][:_REMEMBERED_DAYS]
    errors, ages_now = np.log((earlier + unit) / (now + unit)), np.arange(_REMEMBERED_DAYS)
    ages, known, reach = ages_now - ends[:, None], np.isfinite(errors), min(REVISED_DAYS, 7 * len(ends))
    for row, old in enumerate(known & (ages >= reach) & (ages < reach + 14)):
        # What changed old values too was a restatement, which says nothing of lateness.
        errors[row] -= median(errors[row, old]) if old.any() else 0

    learned = np.unique(ages[known & (ages < reach)])
    bias, spread = np.zeros(reach + 1), np.zeros(reach)
    for age in learned[::-1]:
        found = (errors + bias[np.minimum(ages_now, reach)])[known & (ages == age)]
        # A large revision is a habit only if three reports show it: of this age, or of successive days.
        middle = median([*found, *[0.0] * (3 - len(found)) * (len(learned) < 3)])
        bias[age] = np.clip(found, middle - _USUAL_REVISION, middle + _USUAL_REVISION).mean()
        squares = np.minimum((found - bias[age]) ** 2, 0.5).sum() + (_DOUBT * bias[age]) ** 2
        spread[age] = squares / len(found) * (1 + 1 / len(found))
    sizes = bias[learned]
    if len(ends) < 3 <= len(sizes):
        sizes[1:] = np.median([sizes[:-1], sizes[1:], np.r_[sizes[2:], 0]], axis=0)
    return {int(age): (float(np.exp(size)), spread[age]) for age, size in zip(learned, sizes, strict=True)}


def revision_effects(
    stream: str,
    counts: pd.Series,
    period: np.ndarray,
    vintages: pd.DataFrame | None,
    stated: Reporting,
    unit: float = 1.0,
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
        factor[days], variance[days] = shares, (_DOUBT * np.log(shares)) ** 2
        return factor, variance
    has_vintages = vintages is not None and stream in vintages
    learned = learned_revisions(vintages, stream, counts, unit) if has_vintages else {}
    for day, age in zip(days, ages[:REVISED_DAYS].tolist(), strict=False):
        factor[day], variance[day] = learned.get(age, (1.0, 0.0))
    for day, sd in zip(days, _FIRST_REPORT_SDS, strict=False):
        # A few vintages never show the worst revisions, so half of the usual sd remains.
        variance[day] += (period[day] >= 7) * (sd / 2 if max(learned, default=0) >= 14 else sd) ** 2
    return factor, variance
