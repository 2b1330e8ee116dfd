"""Several files as one. Where they disagree, the file named last wins; a blank never does."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from tsafilter.findings import Finding, listed
from tsafilter.inputs.surveillance.locations import place_name
from tsafilter.inputs.surveillance.observations import Reading, level, moved, newest, with_days
from tsafilter.inputs.surveillance.publishers.dshs import DSHS, DSHS_BY_PUBLICATION_DAY
from tsafilter.inputs.tables.text import quoted

_FEWEST_FOR_SHIFT = 10
_MOST_COMPARED_FILES = 12


def align_days(readings: Sequence[Reading], findings: list[Finding]) -> None:
    """Notice a file that holds another's values a day later, and move it back if it is from DSHS."""
    compared = readings if len(readings) <= _MOST_COMPARED_FILES else [*readings[:6], *readings[-6:]]
    late = [(one, other) for one, other in permutations(compared, 2) if _is_a_day_later(one, other)]
    dshs = [(one, other) for one, other in late if one.publisher in (DSHS, DSHS_BY_PUBLICATION_DAY)]
    for reading in readings if dshs else ():
        if reading.publisher is DSHS_BY_PUBLICATION_DAY or any(reading is one for one, _ in dshs):
            reading.series = {name: moved(series, 1) for name, series in reading.series.items()}
            reading.publisher = DSHS
            message = f"dates its values a day later than {dshs[0][1].source.name}, and is moved back a day."
            findings.append(Finding("day-shift", f"{reading.source.name} {message}"))
    for one, other in late if not dshs else ():
        message = (
            f"has the values of {other.source.name} a day later. Neither is moved; correct the wrong one."
        )
        findings.append(Finding("day-shift", f"{one.source.name} {message}"))


def _is_a_day_later(one: Reading, other: Reading) -> bool:
    same_day = day_before = compared = 0
    for name in one.series.keys() & other.series.keys():
        theirs, ours = newest(other.series[name]), newest(one.series[name])
        same = theirs.reindex(ours.index).to_numpy()
        before = theirs.reindex(moved(ours, 1).index).to_numpy()
        telling = ~np.isnan(same + before) & (same != before)
        compared += telling.sum()
        same_day += (ours.to_numpy() == same)[telling].sum()
        day_before += (ours.to_numpy() == before)[telling].sum()
    return day_before >= _FEWEST_FOR_SHIFT and day_before > compared / 2 and day_before > 3 * same_day


def merge(readings: Sequence[Reading], findings: list[Finding]) -> dict[str, pd.Series]:
    """A value of a file without vintages counts as published on its own date."""
    merged = {}
    disputes: dict[tuple[int, int], list[tuple[str, pd.Series, pd.Series]]] = {}
    for name in dict.fromkeys(name for reading in readings for name in reading.series):
        holders = [number for number, reading in enumerate(readings) if name in reading.series]
        values = pd.concat([readings[number].series[name] for number in holders])
        if len(holders) > 1:
            values = _sharing_periods(values)
            files = np.repeat(holders, [len(readings[number].series[name]) for number in holders])
            vintages = any(readings[number].has_vintages for number in holders)
            keyed = values if vintages else values.droplevel("as_of")
            wins = ~keyed.index.duplicated(keep="last")
            winner = keyed.index[wins].get_indexer(keyed.index)
            used, used_file = keyed[wins].iloc[winner], files[wins][winner]
            differs = keyed.to_numpy() != used.to_numpy()
            for pair in sorted(set(zip(files[differs].tolist(), used_file[differs].tolist(), strict=True))):
                chosen = differs & (files == pair[0]) & (used_file == pair[1])
                disputes.setdefault(pair, []).append((name, keyed[chosen], used[chosen]))
            values = values[wins].sort_index()
        merged[name] = values
    for (loser, victor), cases in disputes.items():
        findings.append(_disagreement(readings[loser], readings[victor], cases))
    _report_mixed_vintages(readings, findings)
    return merged


def _sharing_periods(values: pd.Series) -> pd.Series:
    """A value whose period is not known takes that of another file's value for its date."""
    days = pd.Series(level(values, "days"), values.index)
    if days.all() or not days.any():
        return values
    return with_days(
        values, np.where(days > 0, days, days.groupby(level=["region", "date"]).transform("max"))
    )


def _disagreement(loser: Reading, victor: Reading, cases: list[tuple[str, pd.Series, pd.Series]]) -> Finding:
    name, dropped, used = cases[0]
    place, date = dropped.index[0][:2]
    count = sum(len(case[1]) for case in cases)
    return Finding(
        "files-disagree",
        f"{loser.source.name} and {victor.source.name} disagree on {count:,} of their values "
        f"({name.replace('_', ' ')} of {place_name(place)} on {date:%Y-%m-%d}: "
        f"{quoted(dropped.iloc[0])} against {quoted(used.iloc[0])}). The file named later is used.",
    )


def _report_mixed_vintages(readings: Sequence[Reading], findings: list[Finding]) -> None:
    for one, other in combinations(readings, 2):
        if one.has_vintages != other.has_vintages and (shared := one.series.keys() & other.series.keys()):
            plain = other if one.has_vintages else one
            names = listed(sorted(name.replace("_", " ") for name in shared))
            message = f"has no as_of column, so its {names} give way to any later vintage of the same day."
            findings.append(Finding("files-disagree", f"{plain.source.name} {message}"))
