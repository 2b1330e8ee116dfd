"""Telling a sheet's data from its notes and totals."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from tsafilter.errors import InputError
from tsafilter.findings import Finding, counted, listed
from tsafilter.inputs.tables.dates import is_date, is_written_date, resembles_date
from tsafilter.inputs.tables.grid import Cell, Grid, label
from tsafilter.inputs.tables.numbers import is_missing, is_number
from tsafilter.inputs.tables.text import key, quoted

_TOTAL = re.compile(
    r"(grand|sub|state|statewide|texas|overall)?(total|totals|sum)(ofall|all)?(regions|tsas)?"
    r"|all(regions|tsas|counties)?|statewide|overall|average|mean"
)
_MARKED_NOTE = re.compile(r"[#*†‡]|//|(source|note|footnote|generated|exported|updated|total)s?\b", re.I)
_NOTE = re.compile(rf"{_MARKED_NOTE.pattern}|\D\S*( \S+){{2}}", re.I)


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(key(cell)) or re.search("(?i) (sub)?total$", cell))


def data_rows(
    grid: Grid,
    header: int,
    value_columns: Sequence[int],
    date_column: int | None,
    findings: list[Finding],
    named_by: Sequence[int] = (),
) -> np.ndarray:
    """The rows under the header that hold values. A row of numbers is left out only if it says what it is.

    A dated row without values is kept too, if `named_by` gives columns and it fills them all.
    """
    rows = grid.filled_rows(after=header)
    has_value, has_number = np.zeros((2, len(rows)), dtype=bool)
    for column in value_columns:
        kinds = grid.column(column, rows).map(
            lambda cell: 0 if is_missing(cell) else 1 + is_number(cell), int
        )
        has_value |= kinds > 0
        has_number |= kinds == 2
    first_cells = grid.column(0, rows)
    comment = first_cells.map(
        lambda cell: str(cell).startswith(("# ", "//")) or bool(re.match(r"#\d", str(cell)))
    )
    if date_column is None:
        sure = has_number & ~comment & ~_repeats(grid, header, rows)
        unsure = has_value & ~sure
    else:
        sure = grid.column(date_column, rows).map(is_date) & ~comment
        unsure = ~sure & has_value
    keep = sure & (has_value | (grid.ids[:, list(named_by)][rows].all(axis=1) if named_by else False))
    labelled = np.zeros(len(rows), dtype=bool)
    for column in set(grid.row(header)) - {*value_columns, date_column} if unsure.any() else ():
        ids = grid.ids[rows, column]
        labelled |= has_number & (ids > 0) & np.isin(ids, ids[sure]) if sure.any() else has_number
    notes = []
    for position in np.flatnonzero(unsure)[:1000]:
        row = rows[position]
        if comment[position] or _is_aside(
            grid, header, row, date_column, has_number[position], labelled[position]
        ):
            notes.append(grid.lines[row])
        else:
            keep[position] = True
    keep[np.flatnonzero(unsure)[1000:]] = True
    if notes:
        verb = "is a note, total or header" if len(notes) == 1 else "are notes, totals or headers"
        word = "row" if len(notes) == 1 else "rows"
        findings.append(Finding("rows-skipped", f"{grid.name}: {word} {listed(notes)} {verb}, not data."))
    check_widths(grid, header, rows[keep | sure], findings)
    return rows[keep]


def _repeats(grid: Grid, header: int, rows: np.ndarray) -> np.ndarray:
    column, heading = next(iter(grid.row(header).items()))
    return grid.column(column, rows).map(lambda cell: cell == heading)


def _is_aside(
    grid: Grid, header: int, row: int, date_column: int | None, has_number: bool, labelled: bool
) -> bool:
    """`labelled`: the row has a label, such as a region, that rows of data have too."""
    cells, headings = grid.row(row), grid.row(header)
    if {c: key(cell) for c, cell in cells.items()} == {c: key(cell) for c, cell in headings.items()}:
        return True
    shared = {key(cell) for cell in cells.values()} & {key(cell) for cell in headings.values()}
    dates = sum(map(is_written_date, cells.values())) if date_column is None else 0
    if len(shared) + dates > 1:
        raise InputError(
            f"{grid.place(row)} starts a second table with other columns. Give each its own file or sheet."
        )
    first = label(next(iter(cells.values())))
    if date_column is None:
        return not has_number
    if resembles_date(cells.get(date_column, "")) and not is_total(cells[date_column]):
        return False
    is_note = (_MARKED_NOTE if labelled else _NOTE).match(first)
    is_note = None if date_column and len(cells) > len(headings) / 2 else is_note
    return not has_number or any(map(is_total, cells.values())) or bool(is_note and not _has_month_day(first))


def _has_month_day(text: str) -> bool:
    return bool(re.fullmatch(r"(\w+,? )?[A-Za-z]{3,9}\.? \d+\w*,? \d+", text))


def refuse_sections(grid: Grid, is_data: np.ndarray, changes_meaning: Callable[[str], bool]) -> None:
    """A caption amid the data may give the rows under it another region or quantity."""
    first, last = np.flatnonzero(is_data)[[0, -1]]
    between = first + np.flatnonzero(~is_data[first:last])
    for row in between[np.count_nonzero(grid.ids[between], axis=1) == 1][:1000]:
        (caption,) = map(label, grid.row(row).values())
        if not _MARKED_NOTE.match(caption) and changes_meaning(caption):
            raise InputError(
                f"{grid.place(row)}: {quoted(caption)} starts a second table. "
                "Give each its own file or sheet."
            )


def check_widths(grid: Grid, header: int, rows: np.ndarray, findings: list[Finding]) -> None:
    """An unquoted 1,234 moves every later value of its row into the wrong column."""
    if not grid.delimiter or not len(rows):
        return
    named = max(grid.row(header)) + 1
    widths = grid.widths[rows]
    usual = max(grid.widths[header], named)
    spilled = grid.ids[rows, usual:].any(axis=1)
    for row in rows[spilled | (widths > max(usual, widths.min()))][:1000]:
        cells = grid.row(row)
        beyond = [cell for column, cell in cells.items() if column >= usual]
        if any(map(is_number, beyond)) or (grid.delimiter == "," and _has_split_number(cells)):
            raise InputError(
                f"{grid.place(row)} has {grid.widths[row]} cells, but the header has {usual}. "
                "Remove the extra one, or put quotes round a value that holds a comma."
            )
    short = rows[widths < named]
    if len(short) and grid.delimiter == " ":
        raise InputError(f"{grid.place(short[0])} has fewer cells than the header. Write NA for a blank.")
    if len(short) and grid.delimiter == ",":
        # Where blanks at the end are left off, a split number makes no row too long.
        for column in range(1, named):
            later = grid.column(column, rows, grid.row(header).get(column, ""))
            later.refuse(
                later.map(lambda cell: bool(re.fullmatch(r"0\d\d", str(cell)))) & (widths > widths.min()),
                "seems to be the end of a number such as 1,012. Remove its comma.",
            )
    if len(short):
        message = f"{counted(len(short), 'row')} shorter than the header, first row {grid.lines[short[0]]}"
        cure = "The last columns count as blank; check that nothing is cut off or left out."
        findings.append(Finding("short-rows", f"{grid.name} has {message}. {cure}"))


def _has_split_number(cells: dict[int, Cell]) -> bool:
    return any(
        re.fullmatch(r"-?\d{1,3},\d{3}(\.\d+)?", f"{cell},{cells.get(column + 1, '')}")
        for column, cell in cells.items()
    )
