"""Admissions, deaths and ED visits, each with the days that it covers, and no day covered twice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, counted, listed, span
from tsafilter.inputs.surveillance import running_totals
from tsafilter.inputs.surveillance.headings import ED_PERCENT
from tsafilter.inputs.surveillance.locations import is_county
from tsafilter.inputs.surveillance.measures import READ_AS_WEEKS
from tsafilter.inputs.surveillance.observations import (
    LEVELS,
    Reading,
    by_place,
    day_numbers,
    joined,
    level,
    newest,
    with_days,
)
from tsafilter.inputs.surveillance.periods import covered_days, padding, share_days

_HOLIDAY_SHIFT = 2  # a weekly report may come so many days early
_STATE_IT = "If that is wrong, add a column period_days."


def without_totals(
    name: str, series: pd.Series, census: pd.Series | None, file: str, findings: list[Finding]
) -> pd.Series:
    """Leaves out the places whose counts are running totals, and refuses if all are."""
    patients = dict(by_place(census)) if census is not None and name == "admissions" else {}
    places = dict(by_place(series[level(series, "days") == 0]))
    verdicts = {p: running_totals.flow_is_total(counts, patients.get(p)) for p, counts in places.items()}
    surely = [place for place, verdict in verdicts.items() if verdict]
    cure = (
        f"If they are running totals, head the column cumulative_{name}; "
        "if they are not, add a column period_days, with the days that each row covers."
    )
    if surely and len(surely) == len(places):
        raise InputError(f"{file}: {name} of {surely[0]} hardly ever fall, so they look cumulative. {cure}")
    if set(verdicts.values()) == {None}:
        message = f"{file}: {name} never fall, so they may be cumulative. {cure}"
        findings.append(Finding("cumulative", message, doubtful=name == "admissions"))
    for place in surely:
        message = f"{file}: {name} of {place} hardly ever fall, so they look cumulative and are left out."
        findings.append(Finding("cumulative", f"{message} {cure}", place))
    return series[~level(series, "region").isin(surely)]


def with_periods(
    name: str, series: pd.Series, reading: Reading, findings: list[Finding], *, final: bool
) -> pd.Series:
    """Until it is `final`, a place's only value waits for those of other files."""
    unknown = series[level(series, "days") == 0]
    if unknown.empty:
        return series
    # A small place's zeros prove little, but it reports on the same days as the others.
    # Two counts in all may be of two places, and so no rhythm.
    total = newest(unknown).groupby(level="date").sum()
    common = day_numbers(total)[padding(day_numbers(total), total.to_numpy()) & ((total > 0).sum() > 2)]
    unusable: dict[str, list[int]] = {}
    for place, day in reading.unusable.get(name, ()):
        unusable.setdefault(place, []).append(day)
    parts = []
    for place, rows in series.groupby(level="region"):
        days, stated = day_numbers(rows), level(rows, "days").to_numpy()
        if stated.all() or (not final and np.ptp(days) == 0):
            parts.append(rows)
            continue
        # Each date's newest value; one of unknown period rather than one of known.
        order = np.lexsort((stated == 0, days))
        last = order[np.append(np.diff(days[order]) > 0, True)]
        dates = np.union1d(days, np.array(unusable.get(place, []), dtype=int))
        counts, given = np.full(len(dates), np.nan), np.zeros(len(dates), dtype=int)
        own = np.searchsorted(dates, days[last])
        counts[own], given[own] = rows.to_numpy()[last], stated[last]
        if name == ED_PERCENT:
            periods = share_days(dates)
        else:
            periods = _flow_periods(dates, counts, given, common)
            findings += _assumptions(f"{reading.source.name}: {name}", place, dates, periods, given == 0)
        found = np.where(stated > 0, stated, periods[np.searchsorted(dates, days)])
        parts.append(with_days(rows, found)[found > 0])
    settled = joined(parts)
    return settled[~settled.index.duplicated(keep="last")]


def _flow_periods(
    days: np.ndarray, counts: np.ndarray, stated: np.ndarray, padded_days: np.ndarray
) -> np.ndarray:
    """0 for a zero that is no report."""
    gone, known = np.isin(days, padded_days), ~np.isnan(counts)
    gone[known] |= padding(days[known], counts[known])
    gone &= (stated == 0) & (counts == 0)
    kept = ~gone | gone.all()
    periods = np.zeros(len(days), dtype=int)
    periods[kept] = covered_days(days[kept], counts[kept], stated[kept], np.append(False, ~kept[:-1])[kept])
    return periods


def _assumptions(
    what: str, place: str, days: np.ndarray, periods: np.ndarray, inferred: np.ndarray
) -> Iterator[Finding]:
    """A period of 0 marks a zero that was left out."""
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    longer, padded = inferred & (periods > 1), periods == 0
    after_gap = inferred & (periods == 1) & (np.diff(days, prepend=days[0]) > 1)
    if (periods == 7).all():
        yield Finding("weekly", f"{what} are a week apart, and {READ_AS_WEEKS}")
    elif longer.any():
        lengths = np.unique(periods[longer])
        length = f"{lengths[0]}" + f" to {lengths[-1]}" * (len(lengths) > 1)
        message = (
            f"{what} of {place}: going by their dates and sizes, counts of {span(*dates[longer][[0, -1]])} "
            f"({longer.sum():,} in all) are read as totals of the {length} days that end on their date."
        )
        yield Finding("periods", f"{message} {_STATE_IT}", place, dates[longer][0])
    elif after_gap.sum() >= 3:
        message = (
            f"{what} of {place}: a count that follows a gap is read as one day's, not as the gap's total."
        )
        yield Finding("one-day", f"{message} {_STATE_IT}", place, dates[after_gap][0])
    if padded.any():
        zeros = f"{counted(int(padded.sum()), 'zero')} of {span(*dates[padded][[0, -1]])}"
        message = f"{what} of {place}: {zeros} left out, as days without a report."
        yield Finding("padded", f"{message} {_STATE_IT}", place, dates[padded][0])


def differenced(
    name: str, totals: pd.Series, has_vintages: bool, file: str, findings: list[Finding]
) -> pd.Series:
    """Each rise covers the days since the total before it."""
    findings.append(Finding("differenced", f"{file}: {name} are the differences of running totals."))
    parts = []
    for place, rows in totals.groupby(level="region"):
        dates, number = np.unique(day_numbers(rows), return_inverse=True)
        values, published = rows.to_numpy(), level(rows, "as_of")
        known, steps = np.full((2, len(dates)), np.nan)
        periods = np.zeros(len(dates), dtype=int)
        vintages = pd.Series(number).groupby(published if has_vintages else np.zeros(len(rows))).indices
        for own in vintages.values():
            known[number[own]] = values[own]
            have, earlier = ~np.isnan(known), steps.copy()
            steps[have], periods[have] = running_totals.steps_of(dates[have], known[have])
            # A revised total changes the next step too.
            news = np.flatnonzero(
                (steps >= 0) & ((steps != earlier) | np.isin(np.arange(len(dates)), number[own]))
            )
            as_of = published[own[:1]].repeat(len(news)) if has_vintages else published[news]
            stamps = dates[news].astype("datetime64[D]").astype("datetime64[ns]")
            index = pd.MultiIndex.from_arrays(
                [[place] * len(news), stamps, as_of, periods[news]], names=LEVELS
            )
            parts.append(pd.Series(steps[news], index))
        if (steps < 0).sum() > max(3, len(dates) / 4):
            raise InputError(
                f"{file}: cumulative {name} of {place} fall {(steps < 0).sum():,} times, so they are no "
                f"running total. If they count each day's, head the column {name}."
            )
        when = pd.DatetimeIndex(dates.astype("datetime64[D]"))
        if len(skipped := when[1:][periods[1:] == 0]):
            days = f"{counted(len(skipped), 'day')} of {span(skipped[0], skipped[-1])}"
            message = (
                f"total {name} of {place} stand still or slip on {days}. The next rise covers those days."
            )
            findings.append(Finding("padded", f"{file}: {message}", place, skipped[0]))
        for date in when[steps < 0][:1000]:
            message = f"total {name} of {place} fall on {date:%Y-%m-%d}, so that day is missing."
            findings.append(Finding("total-falls", f"{file}: {message}", place, date))
    return joined(parts)


def _overlaps(series: pd.Series) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The last days and lengths of the periods of each place where some overlap."""
    periods = series.index.droplevel("as_of").unique().sort_values().to_frame(index=False)
    gaps = periods.groupby("region")["date"].diff().dt.days
    clashing = periods["region"][gaps < periods["days"] - _slack(periods["days"])].unique()
    for place, own in periods[periods["region"].isin(clashing)].groupby("region"):
        yield place, own["date"].to_numpy().astype("datetime64[D]").astype(int), own["days"].to_numpy()


def _slack(days: np.ndarray) -> np.ndarray:
    return _HOLIDAY_SHIFT * (days == 7)


def without_filler(name: str, series: pd.Series, file: str) -> pd.Series:
    """Periods of one length may overlap only by zeros between reports. Else the heading may be wrong."""
    for place, ends, days in _overlaps(series):
        if np.ptp(days) > 0:
            continue
        own = level(series, "region") == place
        reports = np.unique(day_numbers(series[own & (series != 0)]))
        close = np.diff(reports) < days[0] - _slack(days[0])
        if close.any():
            pair = " and ".join(map(str, reports[np.argmax(close) :][:2].astype("datetime64[D]")))
            raise InputError(
                f"{file}: the {days[0]}-day {name} of {place} for {pair} overlap. "
                "Keep one row for each period, or give daily counts."
            )
        reports = reports if len(reports) else ends[:1]
        before = reports[np.maximum(np.searchsorted(reports, day_numbers(series), side="right") - 1, 0)]
        series = series[~own | ((day_numbers(series) - before) % days[0] == 0)]
    return series


def without_overlaps(name: str, series: pd.Series, findings: list[Finding]) -> pd.Series:
    """The shorter period is kept; of two alike, the later."""
    dropped = []
    for place, ends, days in _overlaps(series):
        covered: dict[int, int] = {}
        for row in np.lexsort((-ends, days)):
            own = range(ends[row] - days[row] + 1, ends[row] + 1)
            rivals = [covered[day] for day in own if day in covered]
            if len(rivals) > _slack(days[row]) or any(rival != days[row] for rival in rivals):
                dropped.append((place, pd.Timestamp(np.datetime64(int(ends[row]), "D")), days[row]))
            else:
                covered |= dict.fromkeys(own, days[row])
    if not dropped:
        return series
    lengths = listed(sorted({days for *_, days in dropped}))
    message = (
        f"{name}: {counted(len(dropped), 'value')} for {lengths} days left out, as others cover those days."
    )
    findings.append(Finding("overlap", message))
    return series[~series.index.droplevel("as_of").isin(dropped)]


def of_counties(series: pd.Series) -> np.ndarray:
    return np.array([is_county(place) for place in series.index.levels[0]], dtype=bool)[series.index.codes[0]]
