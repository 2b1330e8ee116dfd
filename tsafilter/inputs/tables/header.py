"""Finding a sheet's header among its titles."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import ClassVar, Protocol

from tsafilter.findings import Finding, listed
from tsafilter.inputs.tables.dates import is_date, is_written_date
from tsafilter.inputs.tables.grid import Cell, Grid, NoTable, label
from tsafilter.inputs.tables.numbers import is_number
from tsafilter.inputs.tables.text import quoted

SEARCHED_ROWS = 100
LOOSELY = 99
"""The rank of a heading that only has the word "date" in it."""


class Glossary(Protocol):
    """What a caller knows of headings. It names those of dates `date`, `week_start` and `as_of`."""

    roles: ClassVar[frozenset[str]]
    """The names of columns that say what a row is about; any other holds values."""
    place_roles: ClassVar[frozenset[str]]
    example: ClassVar[str]
    """A header, for messages."""

    @property
    def closed(self) -> bool:
        """Whether values are known by their headings, rather than by being numbers."""

    def meaning(self, heading: str) -> tuple[int, str] | None:
        """A name, after a rank that says how sure it is: the lower, the surer."""

    def assign(self, headings: Mapping[int, str]) -> dict[int, str]:
        """The name of each heading that has one."""


def find_header(grid: Grid, glossary: Glossary, findings: list[Finding]) -> tuple[int, bool]:
    """The header row, and whether dates run along it."""
    rows = {int(row): grid.row(row) for row in grid.filled_rows()[:SEARCHED_ROWS]}
    rows = {row: cells for row, cells in rows.items() if len(cells) > 1 or 0 not in cells}
    down, across = [], []
    for (row, cells), (_, below) in pairwise([*rows.items(), (-1, {})]):
        texts = {
            column: cell for column, cell in cells.items() if isinstance(cell, str) and not is_number(cell)
        }
        names = set(glossary.assign(texts).values())
        dates = [cell for cell in cells.values() if is_date(cell)]
        written = sum(map(is_written_date, dates))
        dated = names & {"date", "week_start"} or ("as_of" in names and len(texts) == len(cells))
        unnamed_index = 0 not in cells and is_written_date(below.get(0, ""))
        many_serials = len(dates) > 2 and all(isinstance(cell, float) for cell in dates) and len(texts) < 2
        if (dated or unnamed_index) and not written and not (many_serials and not is_date(below.get(0, ""))):
            down.append(row)
        elif dates and (names & {*glossary.place_roles, "quantity"} or _is_run_of_dates(cells, dates)):
            across.append(row)
    # A title or note can mention a date too, so the row that looks most like a header is taken.
    wide = max(across, key=lambda row: sum(map(is_date, rows[row].values())), default=None)
    long = max(down, key=lambda row: _likeness(rows[row], glossary), default=None)
    if wide is not None and (
        long is None or sum(map(is_written_date, rows[wide].values())) > len(rows[long])
    ):
        return wide, True
    if long is not None:
        return _lower_row(grid, long, glossary), False
    if (header := _above_only_dates(grid, rows, findings)) is not None:
        return header, False
    widest = max(rows.values(), key=len, default={})
    if not widest:
        raise NoTable(f"{grid.name} holds no table. It needs a header row, a date column and values.")
    if any(map(is_written_date, next(iter(rows.values())).values())):
        raise NoTable(f"{grid.name} has no header. Add a first row such as {glossary.example}.")
    headings = listed(map(quoted, widest.values()), most=30)
    raise NoTable(
        f"{grid.name} has no date column; its header seems to be {headings}. "
        'Head the dates "date", or map their heading under [columns] in the config.'
    )


def _lower_row(grid: Grid, header: int, glossary: Glossary) -> int:
    """In a header of two rows, "date" may stand in the upper one and the counts in the lower."""
    upper, lower = grid.row(header), grid.row(header + 1) if header + 1 < len(grid.ids) else {}
    keys = [c for c, name in glossary.assign(_labels(upper)).items() if name in glossary.roles]
    counts = set(glossary.assign(_labels(lower)).values()) - glossary.roles
    if not glossary.closed or len(counts) < 2 or any(lower.get(c, upper[c]) != upper[c] for c in keys):
        return header
    for column in upper.keys() - lower.keys():
        grid.ids[header + 1, column] = grid.ids[header, column]
    return header + 1


def _labels(cells: dict[int, Cell]) -> dict[int, str]:
    return {column: label(cell) for column, cell in cells.items()}


def _above_only_dates(grid: Grid, rows: dict[int, dict[int, Cell]], findings: list[Finding]) -> int | None:
    """The row of text above the one column of dates, whatever that is headed."""
    for (row, cells), (_, below) in pairwise(rows.items()):
        dated = [column for column, cell in below.items() if is_written_date(cell)]
        is_text = not any(is_written_date(cell) for cell in cells.values())
        if is_text and len(dated) == 1 and dated[0] in cells and any(map(is_number, below.values())):
            heading = label(cells[dated[0]])
            grid.put(row, dated[0], f"date ({heading})")
            findings.append(Finding("read-as", f"{grid.name}: read {quoted(heading)} as date."))
            return row
    return None


def _is_run_of_dates(cells: dict[int, Cell], dates: list[Cell]) -> bool:
    alike = len(dates) > 5 or len(set(map(is_written_date, dates))) == 1
    return alike and len(set(dates)) > 1 and len(dates) * 2 > len(cells)


def _likeness(cells: dict[int, Cell], glossary: Glossary) -> tuple[int, int]:
    meanings = filter(None, (glossary.meaning(label(cell)) for cell in cells.values()))
    return sum(rank < LOOSELY for rank, _ in meanings), len(cells)


def title_above(grid: Grid, header: int) -> str:
    first = grid.filled_rows()[0]
    return " ".join(map(label, grid.row(first).values())) if first < header else ""


def join_upper_row(
    grid: Grid,
    header: int,
    glossary: Glossary,
    names_place: Callable[[str], object],
    findings: list[Finding],
) -> None:
    """Read a heading together with the label over it, where that changes its meaning."""
    headings = _labels(grid.row(header))
    names = {column: (glossary.meaning(text) or (0, ""))[1] for column, text in headings.items()}
    groups = _groups_above(grid, header, [column for column in names if names[column] not in glossary.roles])
    joined = {column: f"{group} {headings[column]}" for column, group in groups.items()}
    has_places = glossary.place_roles & set(names.values())
    telling = {
        groups[column]
        for column, text in joined.items()
        if (glossary.meaning(text) or (0, names[column]))[1] not in {*glossary.roles, names[column]}
        or (not has_places and names_place(text))
    }
    for column, text in joined.items():
        if groups[column] in telling:
            grid.put(header, column, text)
    if telling:
        findings.append(Finding("read-as", f"{grid.place(header - 1)} is read as part of the header."))


def _groups_above(grid: Grid, header: int, columns: list[int]) -> dict[int, str]:
    """The label in the row above the header that stands over each of `columns`, or reaches it."""
    above = grid.row(header - 1) if header else {}
    if len({above.get(0, ""), grid.row(header).get(0, "")} - {""}) > 1:  # a title, not an upper row
        return {}
    groups, current = {}, ""
    for column in columns:
        if current := label(above.get(column, current)):
            groups[column] = current
    return groups
