"""Dates as people and spreadsheets write them. The order of day and month is never assumed."""

from __future__ import annotations

import datetime
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.grid import Cell, Cells, as_cell, label
from tsafilter.inputs.tables.text import quoted

DateLike = str | datetime.date | np.datetime64

ORDERS = ("month/day/year", "day/month/year", "year/month/day")
MONTH_FIRST, DAY_FIRST = range(2)
NO_DAY = 0
"""Days are proleptic ordinals, which start at 1."""

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: n for n, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)}
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_UNIX_DAY_ZERO = datetime.date(1970, 1, 1).toordinal()
_SERIALS = (32_874, 73_051)  # 1990 to 2099: smaller numbers are more likely counts or years
_DECORATIONS = re.compile(
    r"^'|^x(?=\d)"  # a spreadsheet's text marker; R's prefix to a column name
    r"|(\.[xy])+$|[*†‡]+$"  # left by R's merge; a footnote mark
    r"|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]?"
    r"|(t|\s+at\s+|\s|(?<=\d{4}):)\d{1,2}(:\d\d(:\d\d([.,]\d+)?)?|(?=\s*[ap]\.?m\b))\s*([ap]\.?m\.?)?"
    r"\s*(z|utc|gmt|[a-z][sd]?t)?\s*([+-]\d\d(:?\d\d)?)?( \([a-z ]+\))?"
    r"|(?<=\d)(st|nd|rd|th)\b|\bof\b"
)
_FEWEST_FOR_SPACING = 5
_ISOLATED_DAYS = 250
_SEASON_DAYS = 90
_ISO = "Write dates as 2020-07-21."


@lru_cache(maxsize=2**16)
def readings(cell: Cell) -> tuple[int, int, int]:
    """The day that a cell means under each of `ORDERS`, or `NO_DAY`."""
    if isinstance(cell, datetime.date):
        return (_day(cell.year, cell.month, cell.day),) * 3
    text = f"{cell:.4f}".removesuffix(".0000") if isinstance(cell, float) else cell
    if len(text) > 80:
        return (NO_DAY,) * 3
    text = _DECORATIONS.sub(" ", text.lower()).strip()
    if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
        return (_from_number(float(text.replace(",", "."))),) * 3
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^0-9a-z\s./,_()\-‐‑–]", text):
        return (NO_DAY,) * 3
    if not all(part.isdigit() for part in parts):
        return (_with_month_name(parts),) * 3
    first, second, third = parts
    if len(first) == 4:
        return (_day(int(first), int(second), int(third)),) * 3
    return (
        _day(_year(third), int(first), int(second)),
        _day(_year(third), int(second), int(first)),
        _day(_year(first), int(second), int(third)) if len(second) == len(third) == 2 else NO_DAY,
    )


def _day(year: int, month: int, day: int) -> int:
    try:
        in_range = limits.FIRST_YEAR <= year <= limits.LAST_YEAR
        return datetime.date(year, month, day).toordinal() if in_range else NO_DAY
    except (ValueError, OverflowError):
        return NO_DAY


def _year(digits: str) -> int:
    return int(digits) + (1900 if digits >= "90" else 2000) if len(digits) == 2 else int(digits)


def _from_number(number: float) -> int:
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _EXCEL_DAY_ZERO + int(number)
    for per_second in (1, 1000):
        if 1e9 <= number / per_second < 4e9:
            return _UNIX_DAY_ZERO + int(number / per_second // 86_400)
    return _day(int(number // 10_000), int(number // 100 % 100), int(number % 100))


def _with_month_name(parts: list[str]) -> int:
    months = [_MONTH_NUMBERS[part] for part in parts if part in _MONTH_NUMBERS]
    numbers = [part for part in parts if part.isdigit()]
    if len(months) != 1 or len(numbers) != 2:
        return NO_DAY
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _day(_year(year), months[0], int(day))


def is_date(cell: Cell) -> bool:
    return any(readings(cell))


def is_written_date(cell: Cell) -> bool:
    """A date that could not be a count."""
    return is_date(cell) and not re.fullmatch(r"[0-9]{5}([.,][0-9]*)?|[0-9]{9,}", label(cell))


def resembles_date(cell: Cell) -> bool:
    return bool(re.match(r"x?\d+[-/.]\w+[-/.]\d|\d+/\d+$|\d{5,}$|\d+[- ][a-z]{3}\b", label(cell).lower()))


def timestamps(days: np.ndarray) -> np.ndarray:
    return (days - _UNIX_DAY_ZERO).astype("datetime64[D]").astype("datetime64[ns]")


def parse_date(value: DateLike, option_name: str) -> pd.Timestamp:
    """A date in any form that a table may have. One that could be either of two days is refused.

    Args:
        value: Text, or a date object.
        option_name: What an error calls it.

    Examples:
        >>> tsafilter.inputs.parse_date("July 21, 2020", "--as-of")
        Timestamp('2020-07-21 00:00:00')
    """
    days = sorted(set(readings(as_cell(value))) - {NO_DAY})
    if not days:
        years = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        raise InputError(f"{option_name}: {quoted(value)} is not a date of the years {years}. {_ISO}")
    if len(days) > 1:
        raise InputError(f"{option_name}: {quoted(value)} could be {_either(days)}. {_ISO}")
    return pd.Timestamp(datetime.date.fromordinal(days[0]))


def read_dates(
    cells: Cells, findings: list[Finding], *, usual_order: int | None = None, by_spacing: bool = True
) -> tuple[np.ndarray, int | None]:
    """The day of each cell, and the order in which they are written, if that mattered.

    One order must fit every cell. Among several that do, the heading decides, then `usual_order`,
    then (`by_spacing`) the fact that only one of them gives a daily or weekly series.
    """
    values, inverse = cells.distinct()
    limits.check(cells.grid.name, len(values), 500_000, "different dates")
    days = np.array([readings(value) for value in values], dtype=np.int32).reshape(-1, 3)
    years = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
    cells.refuse(days.max(axis=1)[inverse] == NO_DAY, f"is not a date of the years {years}. {_ISO}")
    fitting = [order for order in range(3) if days[:, order].all()]
    if not fitting:
        commonest = int(np.argmax((days != NO_DAY).sum(axis=0)))
        cells.refuse(
            days[inverse, commonest] == NO_DAY, f"is not {ORDERS[commonest]}, as other dates are. {_ISO}"
        )
    unclear = np.ptp(days[:, fitting], axis=1) > 0
    order = next((o for o in (_order_in(cells.heading), usual_order) if o in fitting), None)
    if order is None and unclear.any():
        regular = [order for order in fitting if by_spacing and _is_regular(days[:, order])]
        if len(regular) != 1 or any(_is_monthly(days[:, order]) for order in fitting):
            options = _either(sorted(set(days[np.argmax(unclear), fitting].tolist())))
            cure = "or end the column's heading with (MM/DD/YYYY) or (DD/MM/YYYY)."
            cells.refuse(unclear[inverse], f"could be {options}. {_ISO[:-1]}, {cure}")
        order = regular[0]
        message = f"dates are read as {ORDERS[order]}, the only order that gives a daily or weekly series."
        findings.append(Finding("date-order", f"{cells.grid.name}: {message}"))
    chosen = fitting[0] if order is None else order
    _refuse_half_converted(cells, values, inverse, days[:, chosen])
    return days[inverse, chosen], chosen if len(fitting) < 3 else order


def _either(days: list[int]) -> str:
    return " or ".join(f"{day.day} {day:%B %Y}" for day in map(datetime.date.fromordinal, days))


def _order_in(heading: str) -> int | None:
    patterns = (r"\bm+\W?d+\W?y+\b", r"\bd+\W?m+\W?y+\b", r"\by+\W?m+\W?d+\b")
    return next((order for order, text in enumerate(patterns) if re.search(text, heading.lower())), None)


def _is_regular(days: np.ndarray) -> bool:
    gaps = np.diff(np.unique(days))
    return len(gaps) + 1 >= _FEWEST_FOR_SPACING and max(np.mean(gaps == 1), np.mean(gaps == 7)) > 0.5


def _is_monthly(days: np.ndarray) -> bool:
    return all(datetime.date.fromordinal(day).day == 1 for day in days.tolist())


def _refuse_half_converted(cells: Cells, values: list[Cell], inverse: np.ndarray, days: np.ndarray) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text."""
    converted = [value for value in values if isinstance(value, datetime.date)]
    if not converted or len(converted) == len(values) or any(date.day > 12 for date in converted):
        return
    typed = np.array([isinstance(value, datetime.date) for value in values])
    swapped = days.copy()
    swapped[typed] = [_day(date.year, date.day, date.month) for date in converted]
    if np.ptp(swapped) < np.ptp(days):
        complaint = "seems to have had its day and month swapped by a spreadsheet, as other dates are text."
        cells.refuse((swapped != days)[inverse], f"{complaint} {_ISO}")


def refuse_strays(cells: Cells, days: np.ndarray, *, isolated: bool) -> None:
    """A mistyped year would stretch the series over years without data."""
    distinct = np.unique(days)
    if len(distinct) < 2:
        return
    distance = np.abs(days - np.median(distinct))
    if np.ptp(distinct) > limits.SPAN_YEARS * 365.25:
        complaint = f"makes the dates span more than the limit of {limits.SPAN_YEARS} years. Check its year."
        cells.refuse(distance == distance.max(), complaint)
    gaps = np.diff(distinct)
    if isolated and len(distinct) > 10 and np.median(gaps) <= 7:
        for end, gap in ((distinct[0], gaps[0]), (distinct[-1], gaps[-1])):
            if gap > _ISOLATED_DAYS:
                cells.refuse(days == end, f"is {gap:,} days from any other date. Check its year.")
    if isolated and gaps.max() > _SEASON_DAYS:
        _refuse_last_years_number(cells, days)


def _refuse_last_years_number(cells: Cells, days: np.ndarray) -> None:
    """In a file that runs in order, January typed with the old year jumps back by almost a year."""
    in_order = pd.unique(days)
    in_order = in_order if np.median(np.diff(in_order)) > 0 else in_order[::-1]
    steps = np.diff(in_order)
    slips = (steps >= -365) & (steps <= -358)
    if slips.any() and ((steps > 0) | slips).all():
        complaint = "is a year before the date next to it. Check its year."
        cells.refuse(days == in_order[np.argmax(slips) + 1], complaint)
