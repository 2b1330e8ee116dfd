"""From the weekly dynamics that history taught to the daily terms of one region's log β."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsafilter.models.drift import JUMP_CHANCE, JUMP_WIDTH
from tsafilter.models.hierarchy import covariates
from tsafilter.models.hierarchy.covariates import CALENDAR, LEVEL, LEVEL_PERSISTENCE
from tsafilter.models.hierarchy.learning import Assumptions, Autoregression, Dynamics, History
from tsafilter.models.observations import Regression, Series
from tsafilter.models.settings import ModelSettings
from tsafilter.signals.reports import DAYS_AHEAD

_COMMON_PERSISTENCE, _OWN_PERSISTENCE, _OWN_SHARE = 0.97, 0.9, 0.6
"""Prior medians. The last is of a region's own shocks over the common ones."""
_MATCHED_DAYS = 112


def per_growth(settings: ModelSettings) -> float:
    """The log R of a unit of weekly growth."""
    return settings.disease.generation_days / 7


def in_log_r(growth: Autoregression, settings: ModelSettings) -> Autoregression:
    return replace(growth, sd=growth.sd * per_growth(settings))


def assumptions(settings: ModelSettings) -> Assumptions:
    stated, unit = settings.dynamics, per_growth(settings)
    sd = settings.parameters.transmission_volatility.value / unit
    feedback = stated.feedback / (1 - LEVEL_PERSISTENCE) / unit
    return Assumptions(
        Autoregression(stated.shared_persistence or _COMMON_PERSISTENCE, sd),
        Autoregression(
            min(stated.own_persistence or _OWN_PERSISTENCE, 0.995), sd * (stated.own_share or _OWN_SHARE)
        ),
        math.log(stated.resting_rt or 1) / unit,
        (-feedback * (stated.pooled_feedback or 1), feedback * settings.uncertainty.feedback),
        stated.relaxation,
        stated.feedback_days,
        bool(stated.depletion_days),
    )


def _ordinary_share(sd: float, settings: ModelSettings) -> float:
    """The sd of a region's ordinary shocks, over `transmission_volatility`.

    The learned `sd` is of all its shocks, so it holds the jumps and the uncertain volatility already.
    """
    jumps = settings.dynamics.jumps
    whole = (sd / settings.parameters.transmission_volatility.value) ** 2
    whole /= math.exp(2 * settings.uncertainty.transmission_volatility**2)
    return math.sqrt(max(whole - JUMP_CHANCE * bool(jumps) * (1 + JUMP_WIDTH * jumps) ** 2, whole / 4))


@dataclass(frozen=True)
class Learned:
    """The dynamics, and one place's own weeks.

    weeks: by week's end, its `count`, its `usual` count, how `unusual` it was, and the `LEVEL` covariates.
    stray: what was added to each count.
    """

    dynamics: Dynamics
    weeks: pd.DataFrame
    stray: float

    @staticmethod
    def weeks_of(history: History, relaxation: float, dynamics: Dynamics) -> list[pd.DataFrame]:
        """For each of its places."""
        unusual, levels = history.levels(relaxation, dynamics.feedback_days)
        columns = np.stack([np.exp(history.logs), history.usual(), unusual, *levels], axis=-1)
        return [
            pd.DataFrame(each, history.week_ends, ["count", "usual", "unusual", *LEVEL]) for each in columns
        ]

    def _admissions_a_count(self, counts: np.ndarray, admissions: np.ndarray) -> np.ndarray:
        """By day. The history may be of any signal, and the model's level is that of admissions."""
        both = pd.DataFrame({"admissions": admissions, "count": counts - self.stray})
        both = (
            both.where(both.notna().all(axis=1), axis=0)
            .rolling(_MATCHED_DAYS, center=True, min_periods=1)
            .sum()
        )
        return np.asarray(((both["admissions"] + 1) / (both["count"] + 7)).ffill().bfill().fillna(1 / 7))

    def applied(self, series: Series, dates: pd.DatetimeIndex, settings: ModelSettings) -> Series:
        effects, unit, own = (
            self.dynamics.effects,
            per_growth(settings),
            in_log_r(self.dynamics.own, settings),
        )
        days = pd.date_range(dates[0], periods=len(dates) + DAYS_AHEAD)
        weeks = self.weeks.reindex(dates, method="bfill")
        worth = self._admissions_a_count(
            weeks["count"].to_numpy(), series.admissions_level(settings.parameters.stay.value)
        )
        # The model counts its infected in admissions of the first day's severity.
        severity = series.schedules.get("severity", np.ones(1))
        usual = weeks["usual"].ffill().to_numpy() * worth * severity[0] / severity
        usual = np.pad(usual, (0, DAYS_AHEAD), "edge")
        first = self.weeks.reindex(dates[:1], method="ffill").iloc[0].fillna(0)
        daily = {name: unit * effects[name] * (1 - LEVEL_PERSISTENCE) for name in LEVEL}
        closed = covariates.clinics_closed(days)
        regression = Regression(
            calendar=(unit * np.array([effects[name] for name in CALENDAR]) @ covariates.calendar(days)),
            feedback=np.full(len(days), -daily["feedback"]),
            burden=-daily["burden"] * np.isfinite(usual),
            usual=np.nan_to_num(usual, nan=1.0),
            **{
                signal.care_seeking: self.dynamics.care_seeking.get(name, 0.0) * closed
                for name, signal in series.signals.items()
                if signal.care_seeking
            },
            stray=float(self.stray * worth[-1]),
            first_unusual=float(first["unusual"]),
            first_response=float(unit * sum(effects[name] * first[name] for name in LEVEL)),
            persistence=LEVEL_PERSISTENCE,
            feedback_days=self.dynamics.feedback_days,
            own_persistence=own.persistence,
            season_sd=settings.uncertainty.season * bool(effects["burden"]),
        )
        return replace(
            series,
            regression=regression,
            own_share=_ordinary_share(own.sd, settings),
        )
