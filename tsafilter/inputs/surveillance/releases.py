"""What a release says beside its values: that it takes one back, or that few hospitals are behind one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsafilter.findings import Finding, counted, span
from tsafilter.inputs.surveillance.headings import COVERAGES, QUANTITIES
from tsafilter.inputs.surveillance.locations import place_name
from tsafilter.inputs.surveillance.observations import LEVELS, Reading, day_numbers, joined, level
from tsafilter.inputs.surveillance.publishers import nhsn

WITHDRAWN = np.inf
"""Marks a withdrawal until regions are built from their parts, since it outlasts sums and filling forward."""
_DAY, _REPORT = LEVELS[:2], LEVELS[:3]
_WHOLE_RELEASE = 0.75
_LOW_COVERAGE = 0.85
_USUAL_REPORTS, _FEWEST_REPORTS = 26, 3


def in_whole_release(filled: pd.Series) -> np.ndarray:
    """By report, whether its release gives a place's series anew, rather than only what changed."""
    rows = filled.rename("filled").rename_axis(_REPORT).reset_index().sort_values("as_of", kind="stable")
    dates_so_far = (~rows.duplicated(_DAY)).groupby(rows["region"]).cumsum()
    releases = rows.assign(dates=dates_so_far).groupby(["region", "as_of"])
    whole = releases["filled"].transform("sum") >= _WHOLE_RELEASE * releases["dates"].transform("max")
    return np.asarray(whole.sort_index())


def with_withdrawals(name: str, series: pd.Series, readings: Sequence[Reading]) -> pd.Series:
    """A blank takes back what an earlier release gave, but not the value of a file without releases."""
    if not (parts := [part for each in readings for part in each.blanks.get(name, ())]):
        return series
    blanks = pd.concat(parts).index.unique()
    released = [each.series[name] for each in readings if each.has_vintages and name in each.series]
    blanks = blanks[
        blanks.droplevel("as_of").isin(joined(released or [series[:0]]).index.droplevel(LEVELS[2:]))
    ]
    if blanks.empty or (blanks := blanks[~blanks.isin(series.index.droplevel("days"))]).empty:
        return series
    rows = pd.concat([series.rename("value").reset_index(), blanks.to_frame(index=False, name=_REPORT)])
    rows = rows.sort_values(_REPORT, ignore_index=True)
    rows["days"] = rows.groupby(_DAY)["days"].ffill().fillna(0).astype(int)
    return without_idle_withdrawals(rows.set_index(LEVELS)["value"].fillna(WITHDRAWN))


def without_idle_withdrawals(series: pd.Series) -> pd.Series:
    """Only the one that follows a value takes anything back."""
    if not np.isinf(series).any():
        return series
    before = series.groupby(level=[name for name in _DAY if name in series.index.names]).shift()
    return series[np.isfinite(series) | np.isfinite(before)]


def report_withdrawals(name: str, series: pd.Series, findings: list[Finding]) -> None:
    for (place, as_of), rows in series[np.isinf(series)].groupby(level=["region", "as_of"]):
        dates = level(rows, "date")
        message = (
            f"{place_name(place)}: the release of {as_of:%Y-%m-%d} leaves {name} blank on "
            f"{span(dates.min(), dates.max())}, and so withdraws {counted(len(rows), 'value')}."
        )
        findings.append(Finding("withdrawn", message, place_name(place), as_of))


def leave_out_low_coverage(reading: Reading, pathogen: str, findings: list[Finding]) -> None:
    """They are not scaled up: in NHSN's data, counts fall by far less than the hospitals that report."""
    given = [reading.series.pop(name) for name in COVERAGES if name in reading.series]
    counts = {name: values for name, values in reading.series.items() if name in QUANTITIES}
    if not given or not counts:
        return
    largest = pd.concat(counts.values()).groupby(level=_REPORT).max()
    rows = pd.concat({"coverage": given[0].droplevel("days"), "count": largest}, axis=1).sort_index()
    # Counts from no hospital at all show that the zero stands for a blank.
    coverage = rows["coverage"].mask((rows["coverage"] == 0) & (rows["count"] > 0))
    coverage = coverage.groupby(level=_DAY).ffill()
    if reading.publisher.is_nhsn:
        coverage = coverage[~nhsn.voluntary(level(coverage, "date"), pathogen)]
    # A shortfall that all first reports have is left to the chain ladder.
    first = coverage.where(coverage > 0).groupby(level=_DAY).first()
    # NHSN's usual coverage began anew after its lapse.
    era = (level(first, "date") > nhsn.VOLUNTARY_TO) & reading.publisher.is_nhsn
    usual = first.groupby([level(first, "region"), era]).transform(
        lambda own: own.rolling(_USUAL_REPORTS, _FEWEST_REPORTS).median().shift()
    )
    rows = coverage.to_frame().assign(usual=usual.reindex(coverage.index.droplevel("as_of")).to_numpy())
    rows["low"] = rows["coverage"] < _LOW_COVERAGE * rows["usual"]
    for name, values in counts.items():
        lost = values.index.droplevel("days").isin(rows.index[rows["low"]])
        reading.series[name] = values[~lost]
        reading.set_aside += list(level(values, "as_of")[lost].unique())
        days = zip(level(values, "region")[lost], day_numbers(values)[lost].tolist(), strict=True)
        reading.unusable.setdefault(name, set()).update(days)
    for place, own in rows.groupby(level=_DAY).last().groupby(level="region"):
        if own["low"].any():
            findings.append(_low_coverage(place, own.droplevel("region")))


def _low_coverage(place: str, rows: pd.DataFrame) -> Finding:
    low = rows[rows["low"]]
    date, earlier = low.index[-1], f", as on {counted(len(low) - 1, 'earlier date')}" * (len(low) > 1)
    message = (
        f"In {place_name(place)}, the coverage of hospitals reporting is {low['coverage'].iloc[-1]:.3g} on "
        f"{date:%Y-%m-%d}, against a usual {low['usual'].iloc[-1]:.3g}, so its counts are treated as "
        f'missing{earlier}. If it stays so low, map that column to "ignore" under [columns], and declare the '
        "fall in breaks under [reporting]."
    )
    return Finding("low-coverage", message, place, date, bool(rows["low"].iloc[-2:].any()))
