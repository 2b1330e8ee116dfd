"""How many admissions a region's share of emergency visits stands for.

Visits follow a place's trend well and its level badly: departments differ in who comes and in what they
record, and patients are admitted far from home. So a region with no counts of its own gets a share of its
state's admissions, moved by how its visits stand against their own usual ratio to the state's.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from tsafilter.inputs import TSA_CODES, Region
from tsafilter.inputs.places import known_regions, state_of
from tsafilter.models.settings import ModelSettings
from tsafilter.signals import Signal
from tsafilter.signals.ed_visits import per_other_visit

Levels = Literal["observed", "tied", "assumed"]

_SHARES = (
    *(0.0129, 0.0163, 0.0068, 0.0107, 0.2737, 0.0095, 0.0300, 0.0081, 0.0381, 0.0135, 0.0054),
    *(0.0319, 0.0085, 0.0120, 0.0677, 0.1041, 0.2339, 0.0306, 0.0067, 0.0048, 0.0247, 0.0502),
)
TSA_SHARES = dict(zip(TSA_CODES, _SHARES, strict=True))
"""Of Texas's COVID-19 admissions as DSHS counted them, over 26 and 52 weeks to 24 September 2022."""
_LARGE = 1_200_000
_SD_OF_LARGE_TSA, _SD_OF_PART, _SD_ASSUMED = 0.25, 0.45, 0.6
"""With a fit's own uncertainty, the first two are about what such shares missed by in 2021-22."""
_DAILY_DRIFT = 0.03
_SMOOTHING_DAYS = 21
_USUAL_DAYS = 365
_FIRST_DAYS = 56
_TELLING = 30


@dataclass(frozen=True)
class EdScale:
    """per_point: by day, the admissions a day that one percent of visits stands for.

    sd: of the log of a level that the fit cannot check, and so must add to its own uncertainty.
    """

    levels: Levels
    per_point: np.ndarray | None = None
    sd: float = 0.0


def _assumed(region: Region, weekly_per_100k: float) -> float:
    return weekly_per_100k * sum(region.population) / 100_000 / 7


def observed_scale(region: Region, admissions: np.ndarray, percent: np.ndarray, usual: float) -> EdScale:
    """From the first weeks that have both, by day. The filter follows it from there."""
    percent = per_other_visit(percent)
    both = np.flatnonzero(np.isfinite(admissions + percent))[:_FIRST_DAYS]
    # As if three admissions had been seen at the usual ratio, which decides when there are few.
    ratio = (admissions[both].sum() + 3) / (percent[both].sum() + 3 / _assumed(region, usual))
    return EdScale("observed", np.full(len(percent), ratio))


def own_scale(signal: Signal, admissions: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The same for a signal of the user's own; None if no day has both."""
    if not len(both := np.flatnonzero(np.isfinite(admissions + values))):
        return None
    # A few days of zeros say nothing of the ratio, so it waits for enough of both.
    enough = (admissions[both].cumsum() >= _TELLING) & (values[both].cumsum() >= _TELLING * signal.unit)
    both = both[: max(_FIRST_DAYS, len(both) - enough.sum() + 1)]
    return np.full(len(values), (admissions[both].sum() + 0.5) / (values[both].sum() + signal.unit / 2))


def _smoothed(values: pd.Series, weights: pd.Series, dates: pd.DatetimeIndex, days: float) -> np.ndarray:
    """By a kernel whose long tails carry the nearest values across any gap."""
    apart = (dates.to_numpy()[:, None] - values.index.to_numpy()) / np.timedelta64(1, "D") / days
    kernel = weights.to_numpy() * (1 + apart**2 / 7) ** -4
    return np.asarray(kernel @ values.to_numpy() / kernel.sum(axis=1))


def borrowed_scale(
    region: Region,
    percent: pd.Series,
    state: pd.DataFrame | None,
    dates: pd.DatetimeIndex,
    settings: ModelSettings,
) -> EdScale:
    """For a region with visits alone. `percent`, and the state's `admissions` and `ed_percent`, are by day.

    A state whose reporting has lapsed takes the ratio from its own past.
    """
    usual = settings.emergency.admissions_per_point
    assumed = EdScale("assumed", np.full(len(dates), _assumed(region, usual)), _SD_ASSUMED)
    if state is None:
        return assumed
    percent, statewide = per_other_visit(percent), per_other_visit(state["ed_percent"])
    both = pd.DataFrame({"own": percent, "state": statewide}).dropna().tail(_USUAL_DAYS)
    if both.sum().min() > 0:
        reference, days = statewide * (both["own"].sum() / both["state"].sum()), _SMOOTHING_DAYS
    else:
        reference, days = percent.rolling(29, center=True, min_periods=1).mean(), 3 * _SMOOTHING_DAYS
    # The model has admissions trail visits, so the ratio must not hold that lag as well.
    lag = round(settings.disease.symptomatic_days - settings.emergency.delay_days)
    admissions = state["admissions"].shift(-lag)
    ratio = (admissions / reference).replace([0, np.inf], np.nan).dropna()
    if ratio.empty or (waited := (dates[-1] - ratio.index[-1]).days) > _USUAL_DAYS:
        return assumed
    # The median passes over a week in which reporting failed.
    logs = np.log(ratio).rolling(35, center=True, min_periods=1).median()
    counts = admissions[ratio.index]
    per_point = np.exp(_smoothed(logs, counts / (counts + 3), dates, days))
    # A trough has far more admissions to a visit than a wave, so a stale ratio gives way to the year's.
    year = ratio.index[ratio.index > ratio.index[-1] - pd.Timedelta(days=_USUAL_DAYS)]
    stale = np.maximum((dates - ratio.index[-1]).days.to_numpy() / _SMOOTHING_DAYS - 1, 0)
    per_point *= (counts[year].sum() / reference[year].sum() / per_point) ** -np.expm1(-stale)
    whole = state_of(region) or region
    is_tsa = region.code in TSA_SHARES and set(region.counties) == set(known_regions()[region.code].counties)
    share = TSA_SHARES[region.code] if is_tsa else sum(region.population) / sum(whole.population)
    sd = math.hypot(
        _SD_OF_LARGE_TSA if is_tsa and sum(region.population) > _LARGE else _SD_OF_PART,
        _DAILY_DRIFT * math.sqrt(min(waited, 120)),
    )
    return EdScale("tied", share * per_point, sd)
