"""What the reports alone give cause to doubt in a region's trend: the days, the likely reason, the cure."""

import numpy as np
import pandas as pd

from tsafilter.findings import span
from tsafilter.quality.flags import described
from tsafilter.quality.screening import LEAST_NEW_LEVEL, LOW, REPEAT, SET_ASIDE
from tsafilter.quality.stated import Region
from tsafilter.quality.steps import Step
from tsafilter.signals import SIGNALS
from tsafilter.signals.reports import Reports

TREND_DAYS = 14
"""Today's trend rests on about so many of the newest days."""
_STAYS = (1.5, 45.0)
_LEAST_FOR_A_STAY = 50
_SELDOM_REPEATED = 20
_MOST_PER_100_000 = {"admissions": 35, "census": 250}
"""Daily. About twice the most that any Texas TSA had in a week of 2020-23."""
CHECK_POPULATION = "Check the population in the region file: it must be all whom these hospitals serve."
_IF_RIGHT = "If they are right, list them in keep under [screening]."


def of_flags(values: pd.Series, flags: pd.Series, others: pd.Series, holiday: np.ndarray) -> list[str]:
    """One stream, of whose newest reports some were screened out.

    others: the days with an accepted report of another stream, which can stand in for a single one.
    """
    dates, judged = values.index, values.notna() & (flags != SET_ASIDE)
    values, flags = values[judged], flags[judged]
    recent = flags[flags.index > dates[-1] - pd.Timedelta(days=TREND_DAYS)]
    accepted = np.flatnonzero(flags == 0)
    end = values.iloc[accepted[-1] + 1 if len(accepted) else 0 :]
    if end.empty:
        lost = recent[(recent != 0) & (recent != REPEAT)]
        if 2 * len(lost) < len(recent) or len(lost) < 2:
            return []
        return [
            f"The trend rests on few reports: many were screened out ({described(values[lost.index])}). "
            f"{_IF_RIGHT}"
        ]
    if flags.iloc[-1] == REPEAT:
        since = values.index[max(0, len(values) - len(end) - 1)]
        # A weekend's repeats cost little, and a few of a small count may be chance.
        large = len(end) >= LEAST_NEW_LEVEL and end.iloc[-1] >= _SELDOM_REPEATED
        if not large and (end.index[-1] - since).days <= 7:
            return []
        return [
            f"Stale data: {described(end)} repeats the report of {since:%Y-%m-%d}. It looks carried forward, "
            "and is treated as missing. Get newer data."
        ]
    if len(end) == 1 and others[end.index[0] :].any():
        return []
    if flags.iloc[-1] not in LOW:
        return [
            f"The newest reports are far above those before them ({described(end)}), and are treated as "
            f"missing. They may be a backlog, an error or the start of a surge. {_IF_RIGHT}"
        ]
    over_holiday = " over a holiday" if holiday[dates >= end.index[0]].any() else ""
    cure = "completeness or delay_days" if values.name == "admissions" else "completeness"
    return [
        f"The newest reports fall away faster than an epidemic can ({described(end)}), and are treated as "
        f"missing. They are probably incomplete{over_holiday}: state {cure} under [reporting], or breaks "
        f"there if the definition changed. {_IF_RIGHT}"
    ]


def of_steps(name: str, steps: list[Step], dates: pd.DatetimeIndex) -> list[str]:
    return [
        f"The step of {step.factor - 1:+.0%} in {name} on {dates[step.day]:%Y-%m-%d} is taken as a change of "
        "definition, not of the epidemic. Confirm it in breaks under [reporting], or list that day in keep "
        "under [screening]."
        for step in steps
        if len(dates) - step.day <= TREND_DAYS
    ]


def of_possible_step(name: str, step: Step, dates: pd.DatetimeIndex) -> str:
    return (
        f"The step of {step.factor - 1:+.0%} in {name} near {dates[step.day]:%Y-%m-%d} is taken as real, "
        "but it is abrupt for an epidemic. If the definition changed, declare it in breaks under [reporting]."
    )


def _of_stay(admissions: np.ndarray, census: np.ndarray, dates: pd.DatetimeIndex) -> list[str]:
    both = np.flatnonzero(np.isfinite(admissions + census))
    admitted, patients = admissions[both].sum(), census[both].sum()
    if len(both) < LEAST_NEW_LEVEL or max(admitted, patients) < _LEAST_FOR_A_STAY:
        return []
    # Few admissions prove little, so a long stay must hold with three sds more of them.
    if patients > _STAYS[1] * (admitted + 3 * np.sqrt(admitted) + 9):
        implied = f"of over {_STAYS[1]:.0f} days"
        cause = "Admissions may be under-reported, or the census may be a running total"
    elif patients < _STAYS[0] * admitted:
        implied = "of a day or less" if patients < 1.1 * admitted else f"of {patients / admitted:.1f} days"
        swapped = (
            "The two headings may be swapped, or admissions" if 2 * patients < admitted else "Admissions"
        )
        cause = f"{swapped} may be sums over several days"
    else:
        return []
    days = span(dates[both[0]], dates[both[-1]])
    return [
        f"Census and admissions disagree: on {days} they imply a stay {implied}. {cause}; check both columns."
    ]


def of_levels(reports: dict[str, Reports], dates: pd.DatetimeIndex, region: Region) -> list[str]:
    """The streams against each other, and against the population."""
    names, people = [name for name in _MOST_PER_100_000 if name in reports], sum(region.population)
    recent, week = slice(-2 * TREND_DAYS, None), np.ones(7)
    levels = {name: reports[name].daily(SIGNALS[name])[recent] for name in names}
    said = _of_stay(levels["admissions"], levels["census"], dates[recent]) if len(names) == 2 else []
    for name, daily in levels.items():
        sums, days = (np.convolve(row, week, "valid") for row in (np.nan_to_num(daily), np.isfinite(daily)))
        level = (sums / np.maximum(days, 1)).max()
        if level > max(_MOST_PER_100_000[name] * people / 1e5, 10) and not said:
            said.append(
                f"The counts are too large for a population of {people:,}: {name} reached "
                f"{1e5 * level / people:,.0f} a day per 100,000 people. {CHECK_POPULATION}"
            )
    return said
