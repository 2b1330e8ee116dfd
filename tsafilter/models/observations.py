"""What the model is told about each day: the reports, the covariates, and the learned terms."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsafilter.signals import PRIMARY, SIGNALS, Signal
from tsafilter.signals.ed_visits import ED_SCALE, per_other_visit
from tsafilter.signals.own import Declared
from tsafilter.signals.reports import Reports

SCHEDULES = ("severity", "vaccinated", "latent_days")
REACH_DAYS = 14
"""How far ahead of a day the model looks, for its importation."""


def at(values: np.ndarray, day: Any) -> Any:
    """A covariate's value on a day, or on an array of days. Past its end, the last value holds."""
    return values[min(day, len(values) - 1) if isinstance(day, int) else np.minimum(day, len(values) - 1)]


@dataclass(frozen=True)
class CommonFactor:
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
    season_sd: of the log of the burden that the coming season can bear, over the `usual` one.
    feedback_days: the memory of what prevalence is usual; 0 if it was not learned.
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
    season_sd: float = 0.0
    feedback_days: float = 0.0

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
    icu_share: the ICU's share of the patients, about which that share varies; by default the disease's.
    own_share: the part of `transmission_volatility` that is left to the region beside the `shared` movement.
    regression: with one, R(t) on the fitted days owes nothing to `r0` or to the susceptibles that are left.
    own: the user's signals.
    """

    streams: dict[str, Reports]
    mobility: np.ndarray
    schedules: dict[str, np.ndarray] = field(default_factory=dict)
    earlier_census: np.ndarray = field(default_factory=lambda: np.zeros(0))
    icu_share: float | None = None
    shared: CommonFactor | None = None
    own_share: float = 1.0
    regression: Regression | None = None
    own: tuple[Declared, ...] = ()

    def __post_init__(self) -> None:
        silent = Reports.plain(np.full(len(self), np.nan))
        streams = {name: self.streams.get(name, silent) for name in self.signals}
        object.__setattr__(self, "streams", streams)

    @property
    def signals(self) -> dict[str, Signal]:
        return SIGNALS | {each.name: each for each in self.own} if self.own else SIGNALS

    def daily(self, name: str) -> np.ndarray:
        return self.streams[name].daily(self.signals[name])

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
        """The primary signals that have any report."""
        return {name: self.streams[name] for name in PRIMARY if self.observed(name)}

    def modelled(self, intensive_care: bool) -> list[str]:
        """The signals that the hospital model reports on."""

        def is_modelled(signal: Signal) -> bool:
            if signal.scale:
                return signal.scale in self.schedules
            return signal.primary or (intensive_care and self.observed(signal.name))

        return [name for name, signal in self.signals.items() if is_modelled(signal)]

    def admissions_like(self) -> np.ndarray:
        """Admissions by day: as reported, or else as emergency visits suggest."""
        admissions = self.daily("admissions")
        if ED_SCALE not in self.schedules:
            return admissions
        visits = per_other_visit(self.daily("ed_percent")) * self.schedules[ED_SCALE]
        return np.where(np.isnan(admissions), visits, admissions)

    def admissions_level(self, stay: float) -> np.ndarray:
        """The same, or else as the census suggests."""
        level = self.admissions_like()
        return np.where(np.isnan(level), self.daily("census") / stay, level)

    def as_rows(self) -> np.ndarray:
        """The region's own data, a row a day: by which to tell how far two series agree."""
        columns = [column for stream in self.streams.values() for column in vars(stream).values()]
        # A stream that has periods or values at all has rows in the state from the first day.
        for stream in self.streams.values():
            continuing = stream.observations().continuing[: len(self)]
            columns.append(continuing + 2.0 * continuing.any())
        return np.column_stack([*columns, self.mobility, *self.schedules.values()])
