"""Other teams' quantile forecasts, in the hubverse's columns."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.places.counties import state_fips
from tsafilter.inputs.tables.dates import DAY_FIRST, MONTH_FIRST, read_dates, readings, timestamps
from tsafilter.inputs.tables.grid import Cell, Cells, Grid, label
from tsafilter.inputs.tables.header import SEARCHED_ROWS
from tsafilter.inputs.tables.numbers import decimal_mark, is_missing, is_number, read_numbers
from tsafilter.inputs.tables.rows import data_rows
from tsafilter.inputs.tables.sources import open_source
from tsafilter.inputs.tables.text import key

_DATES = ("reference_date", "target_end_date")
_NUMBERS = ("output_type_id", "value")
_NEEDED = ("target", "location", "output_type", *_DATES, *_NUMBERS)
_NAMES = {key(name): name for name in _NEEDED} | {"model": "model_id", "modelid": "model_id"}
_PERCENT_TARGETS = {"Flu ED visits pct": "wk inc flu prop ed visits"}
"""MetroCast's name, for what the other hubs state as a proportion."""
_SATURDAY = 6  # as an ordinal, modulo 7


def _header(grid: Grid) -> tuple[int, dict[str, int]]:
    """The row with most of the hubverse's headings, and the column of each."""
    found = (
        (int(row), {_NAMES[key(cell)]: at for at, cell in grid.row(row).items() if key(cell) in _NAMES})
        for row in grid.filled_rows()[:SEARCHED_ROWS]
    )
    return max(found, key=lambda each: len(each[1]), default=(0, {}))


def _order(columns: Iterable[Cells]) -> int | None:
    """The hubs' weeks end on Saturday, which tells the day from the month."""
    days = np.array([readings(cell) for cells in columns for cell in cells.distinct()[0]])
    orders = [order for order in (MONTH_FIRST, DAY_FIRST) if (days[:, order] % 7 == _SATURDAY).all()]
    return orders[0] if len(orders) == 1 else None


def _words(cell: Cell) -> str:
    return " ".join(label(cell).split())


def _quantiles(grid: Grid, header: int, columns: dict[str, int], codes: Mapping[str, str]) -> pd.DataFrame:
    rows = data_rows(grid, header, [columns["value"]], columns[_DATES[0]], [], [columns["location"]])
    headings = grid.row(header)
    regions = {key(text): code for place, code in codes.items() for text in (code, place)}

    def cells(name: str) -> Cells:
        return grid.column(columns[name], rows, headings[columns[name]])

    def region(cell: Cell) -> str:
        text = label(cell).removesuffix(".0")
        return regions.get(key(text)) or codes.get(state_fips(text) or text.zfill(2), "")

    quantile = cells("output_type").map(lambda cell: key(cell) == "quantile")
    rows = rows[
        quantile & cells("location").map(region, object).astype(bool) & ~cells(_DATES[1]).map(is_missing)
    ]
    table = pd.DataFrame(
        {name: cells(name).map(_words, object) for name in {"model_id", "target"} & {*columns}}
    )
    for name in table:
        cells(name).refuse(
            table[name].eq("").to_numpy(), "stands where a name belongs. Fill it in on every row."
        )
    table["location"], mark = (
        cells("location").map(region, object),
        decimal_mark(map(cells, _NUMBERS), whole=False),
    )
    for name in _DATES:
        days = read_dates(cells(name), [], usual_order=_order(map(cells, _DATES)))[0] if len(rows) else rows
        table[name] = timestamps(days)
    for name in _NUMBERS:
        wrong = cells(name).map(lambda cell: is_missing(cell) or not is_number(cell))
        cells(name).refuse(wrong, "is not a number. Correct it, or remove the row.")
        table[name] = read_numbers(cells(name), [], sheet_mark=mark).round(10)
    return table


def read_hub_forecasts(path: str | os.PathLike[str], codes: Mapping[str, str]) -> pd.DataFrame:
    """The quantiles for the locations in `codes`, which gives the region of each, with a column `model`."""
    path = Path(path)
    sheets = [(grid, *_header(grid)) for grid in open_source(path)[1]]
    lacking = [[name for name in _NEEDED if name not in columns] for *_, columns in sheets]
    if missing := min(lacking, key=len, default=list(_NEEDED)):
        raise InputError(
            f"{path.name} has no column {listed(missing)}. Give forecasts in the hubverse's columns."
        )
    tables = [_quantiles(*sheet, codes) for sheet, lacks in zip(sheets, lacking, strict=True) if not lacks]
    table = pd.concat(tables, ignore_index=True).drop_duplicates()
    table["model"] = table.get("model_id", re.sub(r"^\d{4}-\d\d-\d\d-", "", path.name.split(".")[0]))
    table["value"] = table["value"].where(~table["target"].isin(_PERCENT_TARGETS), table["value"] / 100)
    table["target"] = table["target"].replace(_PERCENT_TARGETS)
    return table[["model", "target", "location", *_DATES, *_NUMBERS]]
