"""Several rows for one place and day: repeats, parts with their total, or a conflict."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, counted, span
from tsafilter.inputs.surveillance.headings import ED_PERCENT, is_of_disease
from tsafilter.inputs.surveillance.locations import place_name
from tsafilter.inputs.surveillance.observations import LEVELS
from tsafilter.inputs.tables.dates import is_written_date
from tsafilter.inputs.tables.grid import Cell, Cells, label
from tsafilter.inputs.tables.rows import is_total
from tsafilter.inputs.tables.text import key, quoted

_ALL = ("both", "bothsexes", "allsexes", "allages", "allhospitals", "allpersons", "persons")
_FEWEST_SUMS = 5
_FAR_APART = 1.25
_RELEASE = re.compile("release|version|revision|snapshot|edition|asof")


@dataclass(frozen=True)
class Part:
    """Some of a measure's values, with the cells that they came from."""

    values: pd.Series
    cells: Cells
    unused: dict[int, str]


def collapse(name: str, parts: list[Part], findings: list[Finding], has_vintages: bool) -> pd.Series:
    """Repeats of a value count once. Two values for one day are an error, unless a release slipped."""
    parts = [_total_rows(part, findings) for part in parts]
    values = pd.concat([part.values for part in parts])
    repeated = values.index.duplicated(keep="last")
    if not repeated.any():
        return values.sort_index()
    for part in parts:
        _refuse_list_of_patients(name, part)
        _refuse_breakdown(name, part)
    first = values[~values.index.duplicated()].reindex(values.index)
    if not (conflict := first != values).any():
        message = f"{parts[0].cells.grid.file}: rows that repeat the same values are counted once."
        findings.append(Finding("repeated", message))
        return values[~repeated].sort_index()
    message = _conflict(name, parts, values, int(np.argmax(conflict)))
    disputed = conflict.groupby(level=LEVELS).any()
    # Where most days of most releases have several values, some column must tell them apart.
    if (
        not has_vintages
        or disputed.groupby(level=["region", "as_of"]).mean().groupby("region").median().max() > 0.5
    ):
        raise InputError(
            f"{message} Keep one of them, or add the column that tells them apart (region or as_of)."
        )
    findings += _contradictions(message, values, disputed)
    return values[~repeated].sort_index()


def _contradictions(message: str, values: pd.Series, disputed: pd.Series) -> Iterator[Finding]:
    days = counted(int(disputed.sum()), "date")
    yield Finding(
        "contradiction", f"{message} Where a release does so ({days} in all), the later row counts."
    )
    reports = values.groupby(level=LEVELS)
    far = (reports.max() > _FAR_APART * reports.min()) & disputed
    newest = far.groupby(level=LEVELS[:2]).tail(1).groupby(level="region").tail(2)
    for place, date, as_of, _ in newest.index[newest]:
        message = (
            f"The release of {as_of:%Y-%m-%d} gives {place_name(place)} far different values for "
            f"{date:%Y-%m-%d}, of which the later row counts. Remove the wrong one."
        )
        yield Finding("contradiction", message, place, as_of, doubtful=True)


def _total_rows(part: Part, findings: list[Finding]) -> Part:
    """Where a day has rows by sex, age or the like, and one for their total, only that."""
    for column, heading in part.unused.items():
        if not part.values.index.has_duplicates:
            break
        cells = part.cells.grid.column(column, part.cells.rows, heading)
        labels, inverse = cells.distinct()
        totals = [number for number, text in enumerate(labels) if _means_all(text)]
        if not totals:
            days = part.values.groupby(level=LEVELS)
            telling = ((days.transform("size") > 2) & (days.transform("sum") > 0)).to_numpy()
            is_sum = pd.Series(2 * part.values.to_numpy() == days.transform("sum").to_numpy())
            tally = is_sum[telling].groupby(inverse[telling]).agg(["mean", "size"])
            totals = tally.index[(tally["mean"] >= 0.9) & (tally["size"] >= _FEWEST_SUMS)].tolist()
        if len(totals) == 1:
            kept = np.flatnonzero(inverse == totals[0])
            part = Part(part.values.iloc[kept], part.cells.take(kept), part.unused)
            rows = (
                f"the rows whose {quoted(heading)} is {quoted(labels[totals[0]])} are the total of the others"
            )
            findings.append(Finding("total-rows", f"{cells.grid.name}: {rows}, and only they are read."))
    return part


def _means_all(cell: Cell) -> bool:
    return key(cell) in _ALL or (is_total(cell) and key(cell) not in ("mean", "average"))


def _refuse_list_of_patients(name: str, part: Part) -> None:
    if is_of_disease(name) and name != ED_PERCENT and (part.values == 1).all():
        part.cells.refuse(
            part.values.index.duplicated(),
            f"is a second row of {name} for the same region and day, and every value is 1, as in a list of "
            "patients. Give one row a day, with the number of different patients.",
        )


def _refuse_breakdown(name: str, part: Part) -> None:
    """Rows for one day's hospitals, ages or patients are no repeats, even where their values are equal."""
    for column, heading in part.unused.items():
        cells = part.cells.grid.column(column, part.cells.rows, heading)
        labels = pd.Series(cells.map(key, object), part.values.index).replace("", None)
        first = labels.groupby(level=LEVELS).transform("first")
        if (second := (labels.notna() & (labels != first)).to_numpy()).any():
            cells.refuse(
                second,
                f"marks a second row of {name} for the same region and day. {_cure(name, cells)} "
                f'If they are only repeats, map {quoted(heading)} to "ignore" under [columns].',
            )


def _cure(name: str, cells: Cells) -> str:
    """A sum counts twice whoever is in two rows: of two releases, of overlapping groups, or of a total."""
    labels = [cell for cell in cells.distinct()[0] if cell != ""]
    if all(map(is_written_date, labels)) or _RELEASE.search(key(cells.heading)):
        return "If it tells releases apart, do not sum them: keep the newest, or give their dates as as_of."
    if name == ED_PERCENT:
        return "Percentages cannot be summed: keep only the row that is of all visits."
    if totals := list(filter(_means_all, labels)):
        return f"Keep only the rows of the total, {quoted(totals[0])}."
    if pair := _overlapping(labels):
        return f"Do not sum them all, since {pair} overlap: sum only groups that hold each patient once."
    return (
        "If one is the total, keep only that. Else sum such rows into one, if no patient is in two of them."
    )


def _overlapping(labels: list[Cell]) -> str | None:
    """Two ranges of ages that share some."""
    ranges = []
    for text in map(label, labels):
        ends = [int(number) for number in re.findall(r"\d{1,3}", text)]
        if len(ends) == 2 and re.search(r"\d\s*(-|–|to)\s*\d", text):
            ranges.append((ends[0], ends[1], text))
        elif len(ends) == 1 and (below := re.search("(?i)(<|≤|under)|[+>≥]|plus|over|older", text)):
            ranges.append((0, ends[0], text) if below[1] else (ends[0], 200, text))
    clashes = ((one, other) for one, other in pairwise(sorted(ranges)) if other[0] < one[1])
    return next((f"{quoted(one[2])} and {quoted(other[2])}" for one, other in clashes), None)


def _conflict(name: str, parts: list[Part], values: pd.Series, later: int) -> str:
    place, date, *_ = values.index[later]
    earlier = int(np.argmax(values.index.isin([values.index[later]])))
    starts = np.cumsum([0, *(len(part.values) for part in parts)])

    def cell(position: int) -> tuple[Cells, int]:
        part = int(np.searchsorted(starts, position, side="right")) - 1
        return parts[part].cells, position - int(starts[part])

    (cells, position), (other, other_position) = cell(later), cell(earlier)
    other_place = (
        other.place(other_position).removeprefix(f"{cells.grid.name}, ").removeprefix(f"{cells.grid.file}, ")
    )
    return (
        f"{cells.place(position)}: {name} of {place_name(place)} on {span(date, date)} is "
        f"{quoted(values.iloc[later])}, but {other_place} has {quoted(values.iloc[earlier])}."
    )
