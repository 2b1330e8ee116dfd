"""The patients of earlier winters, from the admissions or the visits that were published then.

Each draw converts them at its own patients per admission, or per visit. So whatever is unsure in that ratio
cancels when the draw's future is set against its past.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsafilter.scenario_sets.virus_draws import DAY, VirusDraws
from tsafilter.signals import SIGNALS, WEEKLY
from tsafilter.signals.ed_visits import per_other_visit

_MOST_WINTERS = 3
_LONGEST_GAP = 2
"""Weeks."""
_VISIT_TO_ADMISSION_DAYS = 2.5
_SETTLING_DAYS = 14
_NEEDED_MONTHS = (11, 12, 1, 2)


def winter(year: int) -> pd.DatetimeIndex:
    return pd.date_range(f"{year}-10-01", f"{year + 1}-04-30")


def winter_name(year: int) -> str:
    return f"{year}-{(year + 1) % 100:02}"


def by_day(weeks: pd.DataFrame, signal: str) -> pd.DataFrame:
    """Each week's value on all its days, a total being shared out. Short gaps are bridged."""
    if (weeks := weeks.dropna(how="all")).empty:
        return weeks
    weeks = weeks.asfreq("7D")
    if (missing := weeks.iloc[:, 0].isna()).any():
        weeks = weeks.interpolate()
        weeks[missing & (missing.groupby((~missing).cumsum()).transform("sum") > _LONGEST_GAP)] = np.nan
    values = np.repeat(weeks.to_numpy(float), 7, axis=0) / (7 if SIGNALS[signal].over == "sum" else 1)
    return pd.DataFrame(values, pd.date_range(weeks.index[0] - 6 * DAY, periods=len(values)))


def _staying(weeks: pd.DataFrame, signal: str, stay_days: float) -> pd.DataFrame:
    """In proportion to the patients: the days before, weighted by the share who are still in hospital."""
    days = by_day(weeks, signal)
    if days.empty:
        return days
    if signal == "ed_percent":
        days, stay_days = per_other_visit(days), stay_days + _VISIT_TO_ADMISSION_DAYS
    leaving = 1 / max(stay_days, 1)
    staying = lfilter([leaving], [1, leaving - 1], days.fillna(0).to_numpy(), axis=0)
    return pd.DataFrame(np.where(days.isna(), np.nan, staying), days.index)


def patients_per_unit(virus: VirusDraws, signal: str) -> np.ndarray | None:
    """By draw: for admissions, the length of stay. None if the draws of the signal are mostly zeros."""
    drawn = _staying(virus.weeks[signal], signal, virus.stay_days).iloc[_SETTLING_DAYS:].dropna()
    both = drawn.index.intersection(virus.patients.index)
    units = drawn.loc[both].to_numpy().sum(axis=0)
    if not (usual := np.median(units)):
        return None
    return np.asarray(virus.patients.loc[both].to_numpy().sum(axis=0) / np.where(units > 0, units, usual))


def past_patients(virus: VirusDraws, days: pd.DatetimeIndex) -> np.ndarray:
    """(days, draws). Admissions tell them where they were counted, and otherwise visits do."""
    found = np.full((len(days), virus.patients.shape[1]), np.nan)
    for signal in (name for name in WEEKLY if name in virus.weeks):
        if (ratio := patients_per_unit(virus, signal)) is not None:
            earlier = _staying(virus.history[[signal]], signal, virus.stay_days).reindex(days)
            found = np.where(np.isnan(found), earlier.to_numpy(float).reshape(-1, 1) * ratio, found)
    return found


def covered_winters(known: pd.Series) -> list[int]:
    """The last few that have ended, and were `known` on every day from November to February."""
    last = known.index[-1]
    years = range(last.year - _MOST_WINTERS - 1, last.year)
    ended = [year for year in years if winter(year)[-1] <= last][-_MOST_WINTERS:]
    needed = {year: winter(year)[winter(year).month.isin(_NEEDED_MONTHS)] for year in ended}
    return [year for year, days in needed.items() if known.reindex(days, fill_value=False).all()]


def winter_peaks(patients: pd.DataFrame, years: Sequence[int]) -> np.ndarray:
    """(winters, draws)."""
    return np.array([np.nanmax(patients.reindex(winter(year)).to_numpy(), axis=0) for year in years])
