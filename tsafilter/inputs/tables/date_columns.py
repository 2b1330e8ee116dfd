"""Which column dates a table's rows, where there are several or the date is given in parts."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding
from tsafilter.inputs.tables.grid import Cell, Grid, label
from tsafilter.inputs.tables.text import key, quoted

_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)(-?W|[-/ ]|EW)?(\d\d?)(?:\.0)?", re.IGNORECASE)


def settle_date_column(
    grid: Grid, header: int, names: dict[int, str], roles: dict[str, int], findings: list[Finding]
) -> int:
    """Afterwards `roles` has `date` or `week_start`, not both, and its column holds whole dates.

    Columns that gave a part of the date get the name `ignore`.
    """
    headings = {column: label(cell) for column, cell in grid.row(header).items()}
    rows = grid.filled_rows(after=header)
    rivals = [c for c, name in names.items() if name == "date"]
    if len(rivals) > 1 and (grid.ids[rows, rivals[0]] != grid.ids[rows, rivals[1]]).any():
        raise InputError(
            f"{grid.place(header)}: both {quoted(headings[rivals[0]])} and {quoted(headings[rivals[1]])} "
            'could date the rows. Head the right one "date", or map it under [columns] in the config.'
        )
    heading = key(headings.get(roles.get("date", -1), ""))
    if "week_start" in roles and ("date" not in roles or heading.endswith("week")):
        roles.pop("date", None)
        return roles["week_start"]
    roles.pop("week_start", None)
    if "date" not in roles:
        roles["date"] = roles.pop("as_of", 0)
    column = roles["date"]
    position = {re.sub("^(mmwr|epi|iso)", "", key(text)): c for c, text in headings.items()}
    if heading == "day" and {"year", "month"} <= set(position):
        _rewrite(grid, rows, [position["year"], position["month"], column], "-".join)
        names |= dict.fromkeys([position["year"], position["month"]], "ignore")
    elif heading.endswith(("week", "timevalue")):
        parts = [position["year"], column] if "year" in position else [column]
        if _rewrite(grid, rows, parts, lambda texts: _week_end(texts, iso="iso" in heading)):
            names |= dict.fromkeys(parts[:-1], "ignore")
            grid.put(header, column, f"{headings[column]} ending")
            message = "week numbers are read as MMWR weeks, which end on Saturday, unless marked as ISO."
            findings.append(Finding("read-as", f"{grid.name}: {message}"))
    if key(headings.get(roles.get("as_of", -1), "")) == "issue":
        _rewrite(grid, rows, [roles["as_of"]], _week_start)
    return column


def _rewrite(
    grid: Grid, rows: np.ndarray, columns: list[int], join: Callable[[list[str]], Cell | None]
) -> bool:
    """Replace the last of `columns` by what `join` makes of them all. True if it made anything."""
    inverse, distinct = pd.MultiIndex.from_arrays([grid.ids[rows, c] for c in columns]).factorize()
    made = []
    for number, ids in enumerate(distinct):
        try:
            made.append(join([label(grid.values[index]) for index in ids]) if ids[-1] else None)
        except InputError as error:
            raise InputError(f"{grid.place(rows[np.argmax(inverse == number)])}: {error}") from None
    changed = np.array([cell is not None for cell in made], dtype=bool)[inverse]
    grid.ids[rows[changed], columns[-1]] = len(grid.values) + inverse[changed]
    grid.values += [cell or "" for cell in made]
    return bool(changed.any())


def _week_start(texts: list[str]) -> Cell | None:
    end = _week_end(texts, iso=False)
    return end and end - datetime.timedelta(days=6)


def _week_end(texts: list[str], *, iso: bool) -> datetime.date | None:
    from epiweeks import Week

    found = _YEAR_AND_WEEK.fullmatch(texts[-1]) or _YEAR_AND_WEEK.fullmatch("-".join(texts))
    if not found:
        return None
    system = "iso" if iso or (found[2] or "").upper() == "-W" else "cdc"
    try:
        return Week(int(found[1]), int(found[3]), system).enddate()
    except ValueError:
        calendar, other = ("ISO", "mmwr_week") if system == "iso" else ("MMWR", "iso_week")
        cure = f"Correct it, or head the column {other} if it follows that calendar."
        raise InputError(
            f"{found[1]} has no week {int(found[3])} in the {calendar} calendar. {cure}"
        ) from None
