"""A file's sheets as a series of observations for each measure."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, counted, listed
from tsafilter.inputs.surveillance.headings import (
    COVERAGES,
    ED_PERCENT,
    FLOWS,
    Vocabulary,
    can_be_fitted,
    is_of_disease,
)
from tsafilter.inputs.surveillance.layouts import Measure, Table, read_table
from tsafilter.inputs.surveillance.locations import ELSEWHERE, EVERYWHERE, is_county
from tsafilter.inputs.surveillance.observations import LEVELS, Reading, Request
from tsafilter.inputs.surveillance.pathogens import named_in
from tsafilter.inputs.surveillance.periods import LONGEST_PERIOD
from tsafilter.inputs.surveillance.publishers.publisher import PLAIN
from tsafilter.inputs.surveillance.releases import in_whole_release
from tsafilter.inputs.surveillance.repeats import Part, collapse
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.dates import MONTH_FIRST, read_dates, refuse_strays, timestamps
from tsafilter.inputs.tables.grid import Cell, Cells, Grid, NoTable, label
from tsafilter.inputs.tables.numbers import (
    NEGATIVE,
    decimal_mark,
    is_missing,
    is_number,
    is_withheld,
    read_counts,
    read_numbers,
)
from tsafilter.inputs.tables.sources import Source
from tsafilter.inputs.tables.text import key, quoted

READ_AS_WEEKS = (
    "are read as totals of the 7 days ending on each date. "
    "If the dates start their weeks, head them week_start."
)
_SUNDAY, _MONDAY, _WEDNESDAY = 0, 1, 3  # as ordinals, modulo 7
_FIRST_DAYS = {"timevalue": _SUNDAY, "epiweek": _SUNDAY, "mmwrweek": _SUNDAY, "isoweek": _MONDAY}
"""Headings of weeks, and the day on which theirs begin."""
_MOST_NEGATIVE_SHARE = 0.25

Sheet = tuple[Grid, Vocabulary]


class NoRegionColumn(InputError):
    """A table does not say whose counts it holds, and neither did the user."""


def read_sheets(origin: Source, sheets: Sequence[Sheet], request: Request) -> Reading:
    tables = _tables(origin.name, sheets, request)
    descriptions = listed(dict.fromkeys(table.description for table in tables))
    reading = Reading(replace(origin, format=f"{descriptions} ({origin.format})"), tables[0].publisher)
    reading.simulated = any(table.simulated for table in tables)
    request.findings += [Finding("formulas", grid.warning) for grid, _ in sheets if grid.warning]
    fitted = any(can_be_fitted(measure.name) for table in tables for measure in table.measures)
    reading.dispensable = fitted and request.vocabulary.counts
    parts: dict[str, list[Part]] = {}
    total = 0
    for table in tables:
        for name, part in _read_table(table, request, reading):
            total += len(part.values)
            limits.check(origin.name, total, limits.VALUES, "values for these regions")
            parts.setdefault(name, []).append(part)
    for name, found in parts.items():
        with sparing(name, reading, request.findings):
            reading.series[name] = collapse(name, found, request.findings, reading.has_vintages)
    return reading


@contextmanager
def sparing(name: str, reading: Reading, findings: list[Finding]) -> Iterator[None]:
    """A fault in deaths, ICU patients or beds costs only that measure, if the file has counts to fit."""
    try:
        yield
    except InputError as error:
        if can_be_fitted(name) or not reading.dispensable:
            raise
        findings.append(Finding("left-out", f"{error} Until then, that column is left out."))


def _tables(name: str, sheets: Sequence[Sheet], request: Request) -> list[Table]:
    tables, refusals = [], []
    for grid, vocabulary in sheets:
        try:
            tables.append(read_table(grid, vocabulary, request.places, request.findings))
        except NoTable as refusal:
            refusals.append((grid, refusal))
    if not tables:
        fullest = max(refusals, key=lambda pair: np.count_nonzero(pair[0].ids), default=None)
        raise InputError(str(fullest[1]) if fullest else f"{name} has no visible sheet. Unhide the table.")
    if unused := [repr(grid.sheet) for grid, _ in refusals if grid.sheet and grid.ids.any()]:
        message = f"{name}: {counted(len(unused), 'sheet')} not used: {listed(unused, most=9)}."
        request.findings.append(Finding("unused", message))
    return tables


def _read_table(table: Table, request: Request, reading: Reading) -> Iterator[tuple[str, Part]]:
    findings, counts = request.findings, request.vocabulary.counts
    places = _locate(table, request)
    reading.named |= request.places.named_in(table)
    entries = np.flatnonzero((places != ELSEWHERE) & _of_the_pathogen(table, request.vocabulary))
    if not len(entries):
        return
    dates, published = _dates(table, request, entries)
    reading.has_vintages |= "as_of" in table.keys
    if counts and (early := published < dates).any():
        _report_unfinished(table, entries[early], published[early], request)
        if not len(entries := entries[~early]):
            return
        dates, published = dates[~early], published[~early]
    known = np.maximum(dates, published)
    reading.known_from += [pd.Timestamp(known.min()), pd.Timestamp(known.max())]
    # The cut comes first, so that nothing later can change how the earlier values are read.
    if request.as_of is not None:
        in_time = known <= request.as_of.to_datetime64()
        reading.too_late |= set(places[entries]) - set(places[entries[in_time]])
        entries, dates, published = entries[in_time], dates[in_time], published[in_time]
    keys = pd.MultiIndex.from_arrays([places[entries], dates, published])
    position = np.full(len(places), -1)
    position[entries] = np.arange(len(entries))
    if "population" in table.keys:
        counties = entries[[is_county(place) for place in places[entries]]]
        with sparing("population", reading, findings):
            people = pd.Series(read_counts(table.keys["population"].take(counties), []), places[counties])
            reading.populations |= people.dropna().to_dict()
    wanted = [_taken(measure, position[measure.entries] >= 0) for measure in table.measures]
    whole = counts and not all(_is_share(each.name) or each.name in request.vocabulary.own for each in wanted)
    mark = decimal_mark((measure.cells for measure in wanted), whole=whole)
    for measure in wanted:
        name = ED_PERCENT if counts and _is_share(measure.name) else measure.name
        name = name.removeprefix("weekly_") if counts else name
        if name == "census" and not (table.publisher.national or _is_mapped(measure, table, request)):
            reading.census_heading = measure.heading
        with sparing(name, reading, findings):
            values = _values(measure, dates[position[measure.entries]], mark, request)
            lost = np.flatnonzero(np.isnan(values))
            lost = measure.entries[lost[measure.cells.take(lost).map(_is_a_report)]]
            when = dates[position[lost]].astype("datetime64[D]").astype(int).tolist()
            reading.unusable.setdefault(name, set()).update(zip(places[lost], when, strict=True))
            if counts and "as_of" in table.keys and np.isnan(values).any():
                filled = pd.Series(~np.isnan(values), keys[position[measure.entries]].set_names(LEVELS[:3]))
                blanks = reading.blanks.setdefault(re.sub("^(adult|pediatric)_", "", name), [])
                blanks.append(filled[~filled & _could_withdraw(table, measure, filled)])
            measure, values = _taken(measure, ~np.isnan(values)), values[~np.isnan(values)]
            days, periods = pd.factorize(_stated_days(table, measure, name, request), sort=True)
            rows = keys[position[measure.entries]]
            index = pd.MultiIndex([*rows.levels, periods], [*rows.codes, days], names=LEVELS)
            if len(values):
                yield name, Part(pd.Series(values, index), measure.cells, table.unused)


def _report_unfinished(table: Table, entries: np.ndarray, published: np.ndarray, request: Request) -> None:
    filled = np.concatenate([each.entries[~each.cells.map(is_missing)] for each in table.measures])
    if request.as_of is not None:
        entries = entries[published <= request.as_of.to_datetime64()]
    if (early := np.isin(np.arange(len(table.dates)), np.intersect1d(entries, filled))).any():
        message = (
            f"{table.dates.describe(early)} had not ended when it was published. Such rows are left out "
            f"({early.sum():,} in all), until a later release gives them whole."
        )
        request.findings.append(Finding("unfinished", message))


def _could_withdraw(table: Table, measure: Measure, filled: pd.Series) -> np.ndarray:
    """Beside other values, a user's blank may only mean that this one did not change."""
    if table.publisher.national:
        return np.ones(len(filled), bool)
    with_values = np.concatenate([each.cells.rows[~each.cells.map(is_missing)] for each in table.measures])
    return np.asarray(~np.isin(measure.cells.rows, with_values) | in_whole_release(filled))


def _taken(measure: Measure, where: np.ndarray) -> Measure:
    return replace(measure, cells=measure.cells.take(np.flatnonzero(where)), entries=measure.entries[where])


def _is_mapped(measure: Measure, table: Table, request: Request) -> bool:
    names = [measure.heading] if measure.heading else [table.grid.sheet, table.grid.file, "values"]
    return any(request.vocabulary.mapped(name) for name in names if name)


def _is_a_report(cell: Cell) -> bool:
    return is_withheld(cell) or (is_number(cell) and not is_missing(cell))


def _is_share(name: str) -> bool:
    return name.endswith(ED_PERCENT) or name == "ed_proportion"


def _of_the_pathogen(table: Table, vocabulary: Vocabulary) -> np.ndarray | bool:
    """A column that names none of our pathogens is the user's own affair."""
    cells = table.keys.get("pathogen")
    if cells is None or not cells.map(lambda cell: bool(named_in(label(cell)))).any():
        return True
    return cells.map(lambda cell: cell == "" or named_in(label(cell)) == {vocabulary.pathogen})


def _values(measure: Measure, dates: np.ndarray, mark: int | None, request: Request) -> np.ndarray:
    cells, findings = measure.cells, request.findings
    if (words := request.vocabulary.words) and not (
        request.vocabulary.counts and is_of_disease(measure.name)
    ):
        _put_numbers_for(words, cells)
    if not request.vocabulary.counts or measure.name in COVERAGES:
        return read_numbers(cells, findings, sheet_mark=mark, in_percent=measure.name in COVERAGES)
    if measure.name in request.vocabulary.own:
        values = read_numbers(cells, findings, sheet_mark=mark)
        cells.refuse(values < 0, "is negative. Give amounts, and not their logarithms or changes.")
        return values
    if _is_share(measure.name):
        in_percent = measure.name != "ed_proportion"
        shares = read_numbers(cells, findings, sheet_mark=mark, in_percent=in_percent)
        percent = shares if in_percent else np.round(100 * shares, 10)
        kind = "a percentage from 0 to 100" if in_percent else "a proportion from 0 to 1"
        cells.refuse(
            (percent < 0) | (percent > 100), f"is not {kind}. Give the share of visits, not their number."
        )
        return percent
    counts = read_counts(cells, findings, sheet_mark=mark, signed=True)
    # A few are corrections of earlier days. Many are a column of changes.
    negative = counts < 0
    if negative.sum() > _MOST_NEGATIVE_SHARE * np.isfinite(counts).sum():
        cells.refuse(negative, NEGATIVE)
    if negative.any():
        days = listed(np.unique(dates[negative]).astype("datetime64[D]"), most=12)
        message = f"{cells.describe(negative)} is negative. Such {measure.name} values are missing: {days}."
        findings.append(Finding("negative", message))
    return np.where(negative, np.nan, counts)


def _put_numbers_for(words: Mapping[str, int], cells: Cells) -> None:
    numbers = {key(word): float(number) for word, number in words.items()}
    texts, inverse = cells.distinct()
    for at, text in enumerate(texts):
        if not is_number(text) and (key(text) in numbers or not is_missing(text)):
            if key(text) not in numbers:
                cells.refuse(
                    inverse == at, f"is not a number, nor one of {listed(words, most=12)}. Correct it."
                )
            cells.grid.values.append(numbers[key(text)])
            cells.grid.ids[cells.rows[inverse == at], cells.columns[inverse == at]] = (
                len(cells.grid.values) - 1
            )


def _time_types(keys: dict[str, Cells]) -> set[str]:
    return set(map(key, keys["time_type"].distinct()[0])) if "time_type" in keys else set()


def _stated_days(table: Table, measure: Measure, name: str, request: Request) -> np.ndarray:
    """The period of each value, where the table states it, else 0."""
    days = np.zeros(len(measure.entries), dtype=int)
    if not request.vocabulary.counts or name not in (*FLOWS, ED_PERCENT):
        return days
    by_week = "week_start" in table.keys or _time_types(table.keys) == {"week"}
    by_week |= bool(re.search("week(?!day)", key(table.dates.heading)))
    if measure.name.startswith("weekly_") and not by_week and table.publisher is PLAIN:
        request.findings.append(Finding("weekly", f"{table.grid.name}: weekly counts {READ_AS_WEEKS}"))
    days += 7 * bool(by_week or measure.name.startswith("weekly_"))
    has_flows = any(other.name.removeprefix("weekly_") in FLOWS for other in table.measures)
    own = name == ED_PERCENT and (has_flows or "ed_period_days" in table.keys)
    column = table.keys.get("ed_period_days" if own else "period_days")
    if column is None or measure.name.startswith("weekly_"):
        return days
    cells = column.take(measure.entries)
    stated = read_numbers(cells, [])
    usable = np.isnan(stated) | np.isin(stated, range(1, LONGEST_PERIOD + 1))
    cells.refuse(
        ~usable, f"is not a period that can be used. Write a number of days from 1 to {LONGEST_PERIOD}."
    )
    return np.where(np.isnan(stated), days, stated).astype(int)


def _locate(table: Table, request: Request) -> np.ndarray:
    places = request.places.locate(table, request.findings)
    if places is not None:
        return places
    if request.places.unasked:
        return np.full(len(table.dates), ELSEWHERE, dtype=object)
    named = list(request.places.named)
    if request.vocabulary.counts and len(named) != 1:
        raise NoRegionColumn(
            f"{table.grid.name} has no region column. Add one, or say whose data it is by naming "
            "exactly one region with --regions."
        )
    return np.array([named[0] if request.vocabulary.counts else EVERYWHERE], dtype=object).repeat(
        len(table.dates)
    )


def _dates(table: Table, request: Request, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The date of each wanted entry, and that of its publication."""
    # Other places' dates may show the order of day and month, but their faults do not count.
    try:
        days, published = (each[entries] for each in _days(table, table.keys, request))
    except InputError:
        if len(entries) == len(table.dates):
            raise
        days, published = _days(
            table, {role: cells.take(entries) for role, cells in table.keys.items()}, request
        )
    return timestamps(days), timestamps(published)


def _days(table: Table, keys: dict[str, Cells], request: Request) -> tuple[np.ndarray, np.ndarray]:
    usual = None if table.publisher is PLAIN else MONTH_FIRST
    cells = keys["date" if "date" in keys else "week_start"]
    days, order = read_dates(cells, request.findings, usual_order=usual, by_spacing=not request.any_spacing)
    # A vintage may revise one old week alone.
    refuse_strays(cells, days, isolated=request.vocabulary.counts and not table.publisher.national)
    heading, types, counts = key(cells.heading), _time_types(keys), request.vocabulary.counts
    first_day = _SUNDAY if types == {"week"} else None if types else _FIRST_DAYS.get(heading)
    if "week_start" in keys:
        days = days + 6
    elif counts and (days % 7 == first_day).all() and (np.ptp(days) or types or "week" in heading):
        days = days + 6
        message = f"the dates under {quoted(cells.heading)} begin their weeks, and are moved to the last day."
        request.findings.append(Finding("read-as", f"{table.grid.name}: {message}"))
    elif counts and heading == "week":
        cure = "Head the column week_start or week_ending."
        cells.refuse(np.isin(days % 7, (_SUNDAY, _MONDAY)), f"could start its week or end it. {cure}")
    if "as_of" not in keys:
        return days, days
    published = read_dates(keys["as_of"], request.findings, usual_order=order)[0]
    # Delphi gives only the week in which a weekly value was issued, and CDC publishes on Wednesdays.
    by_week = (
        key(keys["as_of"].heading) == "issue" and not np.ptp(days % 7) and (published % 7 == _SUNDAY).all()
    )
    return days, published + _WEDNESDAY * by_week
