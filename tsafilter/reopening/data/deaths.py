"""Deaths as a running total, from whichever form they came in."""

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import counted
from tsafilter.inputs import HospitalData
from tsafilter.inputs.surveillance.hospital import total_deaths
from tsafilter.reopening.data.observations import DAY, WEEK


def running_total(data: HospitalData, region: str, notes: list[str]) -> pd.Series:
    """By date; empty without deaths."""
    given = total_deaths(data, region)
    return given if len(given) else summed(data.table[data.table["region"] == region], notes)


def summed(table: pd.DataFrame, notes: list[str]) -> pd.Series:
    """From rows of `date`, `deaths` and `period_days`, counted from the first."""
    if (rows := table.dropna(subset="deaths")).empty:
        return pd.Series(dtype=float)
    rates = {
        date - back * DAY: deaths / period
        for date, deaths, period in zip(rows["date"], rows["deaths"], rows["period_days"], strict=True)
        for back in range(int(period))
    }
    daily = pd.Series(rates).sort_index().asfreq("D")
    if gaps := int(daily.isna().sum()):
        notes.append(f"Deaths are unknown on {counted(gaps, 'day')}, and are interpolated there.")
    notes.append(f"Cumulative deaths count from {daily.index[0]:%Y-%m-%d}, the first day with deaths data.")
    return daily.interpolate().cumsum()


def without_falls(
    totals: pd.Series, start: pd.Timestamp, revise: bool, where: str, notes: list[str]
) -> pd.Series:
    """Only a fall that reaches the fit matters: from the week that is averaged for its first day."""
    used = totals[start - (WEEK - 1) * DAY :]
    falls = used.index[used.diff() < 0]
    if not len(falls):
        return totals
    fall = f"cumulative deaths fall from {used.shift()[falls[0]]:,.0f} to {used[falls[0]]:,.0f}"
    fall += f" on {falls[0]:%Y-%m-%d}"
    if not revise:
        raise InputError(
            f"{where}: {fall}, which a running total cannot do. Correct the file, or set "
            "revise_deaths = true in the config to lower the earlier totals to the later one."
        )
    notes.append(f"The {fall} ({counted(len(falls), 'fall')} in all); earlier totals are lowered to match.")
    return totals[::-1].cummin()[::-1]
