"""What the model is told about each day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsafilter.inference import Observations

STREAMS = ("admissions", "census", "ed_percent")
"""Those that can carry a fit."""
LATE_STREAMS = ("icu_census", "deaths")
"""These are fitted beside the others, where the data have them."""
SCHEDULES = ("severity", "vaccinated", "latent_days")
ED_SCALE = "admissions_per_ed_point"
"""Among the schedules of a series with emergency visits: the admissions a day that one percent stands for."""
REACH_DAYS = 14
"""How far ahead of a day the model looks, for its importation."""
DAYS_AHEAD = 400


def at(values: np.ndarray, day: Any) -> Any:
    """A covariate's value on a day, or on an array of days. Past its end, the last value holds."""
    return values[min(day, len(values) - 1) if isinstance(day, int) else np.minimum(day, len(values) - 1)]


def per_other_visit(percent: Any) -> Any:
    """A percentage of all visits as one of the other visits, which is in proportion to the epidemic."""
    return percent / np.maximum(1 - percent / 100, 0.01)


def by_day(name: str, values: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Each report on all the days that it covers. A count is shared out; a percentage is not."""
    shares = np.array(values, float)
    for day in np.flatnonzero(period > 1).tolist():
        shares[max(day + 1 - period[day], 0) : day + 1] = values[day] / (
            1 if name == "ed_percent" else period[day]
        )
    return shares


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

    def daily(self, name: str) -> np.ndarray:
        """The value of each day that a report covers, without the habits of reporting."""
        return by_day(name, self.counts / (self.weekday * self.revision), self.period)


@dataclass(frozen=True)
class SharedMovement:
    """The part of log β that regions have in common, as the others' data show it.

    It starts from `first`, give or take `first_sd`. Each day it becomes kept × itself + push, with a shock of
    the given sd. These three have a row for each day and some days to come, and the last holds after that.

    followed: the region's mean loading on the others' factor, which these already allow for.
    """

    first: float
    first_sd: float
    kept: np.ndarray
    push: np.ndarray
    sd: np.ndarray
    followed: float


@dataclass(frozen=True)
class Regression:
    """The learned terms of log β, and of care-seeking. Arrays are by day, and reach into the future.

    calendar: the effect of the season and of holidays on log β.
    feedback, burden: what a unit of each takes off the response each day. That fades by `persistence`.
    usual: the admissions a day of earlier years. stray: so few a day that nobody notices them.
    visiting, admitting: the log factors of holidays on emergency visits and on admissions.
    first_unusual, first_response: on the eve of the first day. own_persistence: of the region's own noise.
    """

    calendar: np.ndarray
    feedback: np.ndarray
    burden: np.ndarray
    usual: np.ndarray
    visiting: np.ndarray
    admitting: np.ndarray
    stray: float
    first_unusual: float
    first_response: float
    persistence: float
    own_persistence: float

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            # Particles are single precision, and must stay so.
            object.__setattr__(
                self, name, np.asarray(values, np.float32) if np.ndim(values) else float(values)
            )


@dataclass(frozen=True)
class Series:
    """One region's days.

    mobility: (days, components). schedules: by name, `severity`, `latent_days` or `vaccinated`.
    earlier_census: the mean census of each day before the first, oldest first, for initial immunity.
    icu_share: the ICU's share of the patients, about which that share wanders; by default the disease's.
    own_share: the part of `transmission_volatility` that is left to the region beside the `shared` movement.
    regression: with one, R(t) on the fitted days owes nothing to `r0` or to the susceptibles that are left.
    """

    streams: dict[str, Reports]
    mobility: np.ndarray
    schedules: dict[str, np.ndarray] = field(default_factory=dict)
    earlier_census: np.ndarray = field(default_factory=lambda: np.zeros(0))
    icu_share: float | None = None
    shared: SharedMovement | None = None
    own_share: float = 1.0
    regression: Regression | None = None

    def __post_init__(self) -> None:
        silent = Reports.plain(np.full(len(self), np.nan))
        streams = {name: self.streams.get(name, silent) for name in (*STREAMS, *LATE_STREAMS)}
        object.__setattr__(self, "streams", streams)

    @classmethod
    def plain(cls, admissions: Any, census: Any, mobility: Any = None) -> "Series":
        streams = {"admissions": Reports.plain(admissions), "census": Reports.plain(census)}
        return cls(streams, np.zeros((len(census), 0)) if mobility is None else np.asarray(mobility, float))

    def __len__(self) -> int:
        return len(self.mobility)

    def observed(self, stream: str, days: int | None = None) -> bool:
        return bool(np.isfinite(self.streams[stream].counts[:days]).any())

    @property
    def seen(self) -> dict[str, Reports]:
        """Those of `STREAMS` that have any report."""
        return {name: self.streams[name] for name in STREAMS if self.observed(name)}

    def modelled(self, intensive_care: bool) -> list[str]:
        """The streams that the hospital model reports on."""
        late = [name for name in LATE_STREAMS if intensive_care and self.observed(name)]
        return ["admissions", "census", *["ed_percent"] * (ED_SCALE in self.schedules), *late]

    def admissions_like(self) -> np.ndarray:
        """Admissions by day: as reported, or else as emergency visits suggest."""
        admissions = self.streams["admissions"].daily("admissions")
        if ED_SCALE not in self.schedules:
            return admissions
        visits = per_other_visit(self.streams["ed_percent"].daily("ed_percent")) * self.schedules[ED_SCALE]
        return np.where(np.isnan(admissions), visits, admissions)

    def admissions_level(self, stay: float) -> np.ndarray:
        """The same, or else as the census suggests."""
        level = self.admissions_like()
        return np.where(np.isnan(level), self.streams["census"].daily("census") / stay, level)

    def as_rows(self) -> np.ndarray:
        """The region's own data, a row a day: by which to tell how far two series agree."""
        columns = [column for stream in self.streams.values() for column in vars(stream).values()]
        # A stream that has periods or values at all has rows in the state from the first day.
        for stream in self.streams.values():
            continuing = stream.observations().continuing[: len(self)]
            columns.append(continuing + 2.0 * continuing.any())
        return np.column_stack([*columns, self.mobility, *self.schedules.values()])
