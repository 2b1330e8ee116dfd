"""The Texas Department of State Health Services: workbooks with a sheet a quantity and a column a day."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

from tsafilter.findings import Finding
from tsafilter.inputs.surveillance.publishers.publisher import Publisher
from tsafilter.inputs.tables.dates import MONTH_FIRST, NO_DAY, readings
from tsafilter.inputs.tables.grid import Grid, column_letters, label
from tsafilter.inputs.tables.text import key, quoted

_CAUSE = "hospitals were changing over to new federal reporting rules"
DSHS = Publisher("DSHS data by TSA", incomplete=("2020-07-22", "2020-07-27", _CAUSE))
DSHS_BY_PUBLICATION_DAY = Publisher(
    "DSHS data by TSA, dated by publication day",
    note="this release dates a value by the day it was published; that of 2023 dates it a day earlier.",
    incomplete=("2020-07-23", "2020-07-28", _CAUSE),
)


def recognise(headings: Iterable[str], title: str) -> Publisher | None:
    keys = set(map(key, headings))
    titled = "trauma service area (tsa)" in title.lower()
    if not ({"tsaid", "tsa"} & keys and (titled or {"tsaarea", "tsaname"} & keys)):
        return None
    return DSHS_BY_PUBLICATION_DAY if re.search(r"/2020 - \d+/", title) else DSHS


def mend_dates(grid: Grid, header: int, first_column: int, findings: list[Finding]) -> None:
    """Give a broken heading the day that is missing at its place. Swapped columns keep theirs."""
    cells = grid.row(header)
    columns = range(first_column, max(cells) + 1)
    days = [readings(cells.get(column, ""))[MONTH_FIRST] for column in columns]
    for step in (1, -1):
        positions = range(len(days))[::step]
        for index in range(1, len(days)):
            position, before = positions[index], days[positions[index - 1]]
            expected = before + step
            if days[position] == expected or before == NO_DAY or expected in days:
                continue
            ahead = [days[later] for later in positions[index + 1 : index + 4]]
            resumes = any(day == expected + step * distance for distance, day in enumerate(ahead, start=1))
            steady = index > 1 and days[positions[index - 2]] == before - step
            written = cells.get(columns[position], "")
            stray = re.search(r"\d{4}", label(written)) and abs(days[position] - expected) > 250
            if resumes or (not ahead and steady and stray):
                days[position] = expected
                date = datetime.date.fromordinal(expected)
                grid.put(header, columns[position], date)
                place = f"{grid.name}, column {column_letters(columns[position])}"
                message = (
                    f"{place}: the heading {quoted(written)} stands where {date} belongs, and is read so."
                )
                findings.append(Finding("date-mended", message))
