"""Excel and OpenDocument workbooks, measured before they are opened."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

from tsafilter.errors import InputError
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.grid import Grid, grid_from_rows

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["'](\d+)["'][^<>]*(?<!/)>""")
_UNCALCULATED = re.compile(rb"""<c\s(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v\s*/>|<v></v>)?</c>""")
_ODS_ELEMENT = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
_SHARED_TEXT_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")


def read_workbook(name: str, content: bytes, parts: Mapping[str, bytes]) -> list[Grid]:
    """The visible sheets. `parts` are the members of the archive, if it is one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _check_extent(name, parts)
    _check_repeats(name, parts.get("content.xml", b""))
    grids = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        limits.check(name, len(workbook.sheet_names), limits.SHEETS, "sheets")
        for entry in workbook.sheets_metadata:
            if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible:
                grids.append(_read_sheet(name, workbook.get_sheet_by_name(entry.name)))
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic of the Rust reader is not an Exception
        cure = "Download it again, or save it without a password."
        raise InputError(f"{name} is a damaged workbook, or a locked one ({error}). {cure}") from None
    if grids and any(map(_UNCALCULATED.search, parts.values())):
        cure = "Open and save it in a spreadsheet."
        grids[0].warning = f"{name} has formulas without results, which count as blank. {cure}"
    return grids


def _read_sheet(name: str, sheet: Any) -> Grid:
    grid = grid_from_rows(name, enumerate(_rows(sheet), start=1))
    grid.sheet = sheet.name
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        # A label merged down the side belongs to each of its rows.
        if left == right and top < len(grid.ids) and left < grid.ids.shape[1]:
            grid.ids[top : bottom + 1, left] = grid.ids[top, left]
    return grid


def _rows(sheet: Any) -> Iterator[list[Any]]:
    for row in sheet.to_python(skip_empty_area=False):
        yield [str(cell) if isinstance(cell, bool) else cell for cell in row]


def _check_extent(name: str, parts: Mapping[str, bytes]) -> None:
    """The reader allocates the whole rectangle in use, and a copy of a shared text for each use."""
    shared = b"".join(xml for path, xml in parts.items() if path.lower().endswith("sharedstrings.xml"))
    starts = [match.start() for match in _SHARED_TEXT.finditer(shared)]
    lengths = {index: end - starts[index] for index, end in enumerate([*starts, len(shared)][1:])}
    cells = text_bytes = 0
    for xml in parts.values():
        if b"sheetData" not in xml:
            continue
        rows = max((int(match[1][:12]) for match in _ROW.finditer(xml)), default=0)
        letters = set()
        for match in _FILLED_CELL.finditer(xml):
            letters.add(match[1])
            rows = max(rows, int(match[2][:12]))
        cells += rows * max(map(_column_number, letters), default=1)
        _check_span(name, cells)
        text_bytes += sum(lengths.get(int(use[1]), 0) for use in _SHARED_TEXT_USE.finditer(xml))
        limits.check_bytes(name, text_bytes, limits.FILE_BYTES, unpacked=True)


def _check_repeats(name: str, xml: bytes) -> None:
    """In OpenDocument a few bytes can repeat a cell a billion times. Blanks at the end take no room."""
    cells = text_bytes = row = column = height = width = repeats = 0
    for match in _ODS_ELEMENT.finditer(xml):
        times = int(found[1][:12]) if (found := re.search(rb"""-repeated=["'](\d+)""", match[2])) else 1
        if match[1] == b"table":
            cells, row, height, width = cells + height * width, 0, 0, 0
        elif match[1] == b"table-row":
            row, column, repeats = row + times, 0, times
        else:
            column += times
            if b"value" in match[2]:
                height, width = row, max(width, column)
                end = match.end() if match[2].endswith(b"/") else xml.find(b"table-cell>", match.end())
                text_bytes += times * repeats * max(end - match.end() - 40, 0)  # less the tags
        _check_span(name, cells + height * width)
    limits.check_bytes(name, text_bytes, limits.FILE_BYTES, unpacked=True)


def _check_span(name: str, cells: int) -> None:
    if cells > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} spans more than the limit of {limits.WORKBOOK_CELLS:,} cells. "
            "Delete stray cells far from the table, or save the table as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:8].upper())))
