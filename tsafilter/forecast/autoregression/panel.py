"""The weeks of places of one kind, both as they are known now and as they were first reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter import signals
from tsafilter.inputs import Region
from tsafilter.quality.revisions import restatements
from tsafilter.signals.ed_visits import visits_a_point

_LEARNED = {name: each for name, each in signals.SIGNALS.items() if each.lag_days}
SIGNALS = tuple(sorted(_LEARNED, key=lambda name: _LEARNED[name].lag_days or 0))
"""In the order in which an epidemic shows in them."""
STRAY_COUNT = 2.0
"""Added before taking logs."""
REVISED_WEEKS = 4
MOST_WEEKS = 312
_COMPARED_WEEKS = 3 * REVISED_WEEKS
_LEAST_DAYS = 5
_STOPPED = pd.Timedelta(weeks=3)
_LAST_DAYS = 2


@dataclass(frozen=True)
class WeeklyLogs:
    """Logs of weekly counts, by place and week.

    worth: by place, the weekly count that a daily mean of one stands for.
    early: for each age up to `REVISED_WEEKS`, what was known of a week then; NaN if that is not on record.
        It is on today's level, wherever history has since been restated.
    last_days: of daily reports, the log of the mean of the week's last two over that of the week.
    """

    worth: np.ndarray
    now: np.ndarray
    early: np.ndarray
    last_days: np.ndarray


@dataclass(frozen=True)
class Panel:
    regions: Sequence[Region]
    week_ends: pd.DatetimeIndex
    signals: dict[str, WeeklyLogs]


@dataclass(frozen=True)
class _Reports:
    """One signal's rows. `day` and `published` count from the panel's last day; `daily` is a mean a day."""

    place: np.ndarray
    day: np.ndarray
    period: np.ndarray
    daily: np.ndarray
    published: np.ndarray

    @classmethod
    def of(cls, table: pd.DataFrame, name: str, places: np.ndarray, last: pd.Timestamp) -> "_Reports":
        def days(column: str) -> np.ndarray:
            return np.asarray((table[column].to_numpy() - last.to_datetime64()) // np.timedelta64(1, "D"))

        values, day = table[name].to_numpy(float), days("date")
        period = _LEARNED[name].periods(table)
        daily = values / period if _LEARNED[name].over == "sum" else values
        every = cls(places, day, period, daily, days("as_of") if "as_of" in table else day)
        return every.where(np.isfinite(values) & (places >= 0) & (period <= 7))

    def where(self, kept: np.ndarray) -> "_Reports":
        return _Reports(*(column[kept] for column in vars(self).values()))

    def newest(self) -> "_Reports":
        """Vintages come by place, day and publication, so the last of a run is its newest."""
        differs = (np.diff(self.place) != 0) | (np.diff(self.day) != 0)
        return self.where(np.r_[differs, True][: len(self.day)])

    def weekly_means(self, shape: tuple[int, int], least_days: int) -> np.ndarray:
        """A report that spans two weeks is shared between them."""
        week = (self.day - 1) // 7 + shape[1]
        within = np.minimum(self.period, (self.day - 1) % 7 + 1)
        weeks, days = np.r_[week, week - 1], np.r_[within, self.period - within]
        days = days * ((weeks >= 0) & (weeks < shape[1]))
        cells = np.tile(self.place, 2) * shape[1] + np.clip(weeks, 0, shape[1] - 1)
        covered, total = (
            np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (days, days * np.tile(self.daily, 2))
        )
        return np.where(covered >= least_days, total / np.maximum(covered, 1), np.nan)


def _week_ends(table: pd.DataFrame) -> pd.DatetimeIndex:
    """Weeks end on the weekday of most places' newest report, so that daily data are used to the last."""
    dates = [table["date"][table[name].notna()] for name in ("admissions", "ed_percent", "census")]
    if not (dates := [each for each in dates if len(each)]):
        return pd.DatetimeIndex([])
    newest = max(each.max() for each in dates)
    current = next(each for each in dates if each.max() > newest - _STOPPED)
    anchor = current.groupby(table["region"]).max().quantile(0.5, interpolation="higher")
    last = anchor + pd.Timedelta(weeks=(newest - anchor).days // 7)
    count = (last - min(each.min() for each in dates)).days // 7 + 1
    return pd.date_range(end=last, periods=min(count, MOST_WEEKS), freq="7D")


def _worth(name: str, regions: Sequence[Region]) -> np.ndarray:
    people = np.array([sum(region.population) for region in regions], float)
    if not (signal := _LEARNED[name]).counts_people:
        return np.asarray(np.clip(visits_a_point(people, 7), 1, 2 / signal.unit))
    return np.full(len(regions), 7.0 if signal.over == "sum" else 1.0)


def shifted(values: np.ndarray, weeks: int) -> np.ndarray:
    """Each week gets the value of so many weeks before it."""
    moved, kept = np.full(values.shape, np.nan), max(values.shape[-1] - abs(weeks), 0)
    moved[..., max(weeks, 0) :][..., :kept] = values[..., max(-weeks, 0) :][..., :kept]
    return moved


def by_release(by_age: np.ndarray) -> np.ndarray:
    """From (age, place, week) to (place, week, age), each in the week when its report outgrew that age."""
    return np.stack([shifted(values, age + 1) for age, values in enumerate(by_age)], axis=-1)


def _on_todays_level(early: np.ndarray, now: np.ndarray) -> np.ndarray:
    """Whatever changed a week after `REVISED_WEEKS`, or changed the old weeks with it, was a restatement."""
    restated = restatements(by_release(np.diff(early, axis=0)), REVISED_WEEKS)
    since = np.nan_to_num(
        [shifted(restated, -age - 1) for age in range(REVISED_WEEKS)] + [now - early[REVISED_WEEKS]]
    )
    restated_early = early[: REVISED_WEEKS + 1] + since[::-1].cumsum(axis=0)[::-1]
    return np.where(np.isnan(now), np.nan, restated_early)  # A withdrawn week is not to be used.


def _signal(
    name: str, now: _Reports, vintages: _Reports | None, worth: np.ndarray, weeks: int, delay: int
) -> WeeklyLogs:
    def logs(reports: _Reports, least_days: int) -> np.ndarray:
        means = reports.weekly_means((len(worth), weeks), least_days)
        return np.asarray(np.log(np.maximum(means, 0) * worth[:, None] + STRAY_COUNT))

    def levels(reports: _Reports) -> np.ndarray:
        whole = logs(reports, _LEAST_DAYS)
        if _LEARNED[name].over != "day":
            return whole
        # NHSN counts patients on Wednesdays, and the middle of a week can stand for its mean.
        return np.where(np.isnan(whole), logs(reports.where(np.isin(-reports.day % 7, (2, 3, 4))), 1), whole)

    def last_days(reports: _Reports) -> np.ndarray:
        return logs(reports.where((reports.period == 1) & (-reports.day % 7 < _LAST_DAYS)), 1)

    level = levels(now)
    if vintages is None:
        return WeeklyLogs(worth, level, np.tile(level, (REVISED_WEEKS + 1, 1, 1)), last_days(now) - level)
    # Each earlier week is seen with today's delay, and one day more for a release that was late.
    week_end = vintages.day + -vintages.day % 7
    age = np.ceil((vintages.published - week_end - delay - 1) / 7)
    seen = [vintages.where(age <= each).newest() for each in range(_COMPARED_WEEKS + 1)]
    early = np.array([levels(reports) for reports in seen])
    ends = np.where(np.isnan(early[0]), last_days(now) - level, last_days(seen[0]) - early[0])
    return WeeklyLogs(worth, level, _on_todays_level(early, level), ends)


def panel_of(
    regions: Sequence[Region], table: pd.DataFrame, vintages: pd.DataFrame | None, as_of: pd.Timestamp
) -> Panel:
    """From tables like those of `HospitalData`, which may hold other regions too."""
    codes = pd.Index([region.code for region in regions])
    table = table[table["region"].isin(codes)]
    ends, found = _week_ends(table), {}
    places = [codes.get_indexer([] if rows is None else rows["region"]) for rows in (table, vintages)]
    for name in SIGNALS:
        if table[name].notna().any():
            now = _Reports.of(table, name, places[0], ends[-1])
            earlier = None if vintages is None else _Reports.of(vintages, name, places[1], ends[-1])
            delay = min((as_of - ends[-1]).days, 13)
            found[name] = _signal(name, now, earlier, _worth(name, regions), len(ends), delay)
    return Panel(regions, ends, found)
