"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from tsafilter.findings import Finding, counted
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.grid import Cell, Cells

_MISSING = re.compile(
    r"[-–—_.?*…]*|#?n[./]?[ad]\.?|<na>|nan|nat|nr|null|\\n|none|missing|unknown|suppressed|tb[ad]|pending"
    r"|no data|not (available|reported)|\(blank\)|#(div/0|value|ref|num|null)!|#name\?",
    re.IGNORECASE,
)
_WITHHELD = re.compile(r"[<≤]=?\s*(\d+([.,]\d+)?%?|lo[dq])|bdl", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,]*)\s+([^\W\d][^\d]*)")
_SENTINEL = -999_999
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}([ '’_]\d{3})+([.,]\d*)?")
_NUMBER_FORMS = [
    re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}({re.escape(group)}\d{{3}})+)({re.escape(mark)}\d*)?|{re.escape(mark)}\d+)"
        r"(e[-+]?\d{1,3})?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
]
POINT, COMMA = range(2)
NEGATIVE = "is negative. Correct it, or leave it blank if the count is unknown."


@lru_cache(maxsize=2**16)
def _readings(cell: Cell) -> tuple[float, float]:
    """The value with a decimal point and with a decimal comma; NaN where it cannot be read so."""
    if not isinstance(cell, str) or len(cell) > 60:
        return (cell, cell) if isinstance(cell, float) and math.isfinite(cell) else (math.nan, math.nan)
    text = cell.rstrip("*†‡¹²³ ").removeprefix("'")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1]
    elif text[-1:] == "-":
        text = "-" + text[:-1]
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub("[ '’_]", "", text)
    point = float(text.replace(",", "")) if _NUMBER_FORMS[POINT].fullmatch(text) else math.nan
    comma = math.nan
    if _NUMBER_FORMS[COMMA].fullmatch(text):
        comma = float(text.replace(".", "").replace(",", "."))
    return (
        (math.nan, math.nan) if math.inf in (abs(point), abs(comma)) else (point / divisor, comma / divisor)
    )


def is_number(cell: Cell) -> bool:
    point, comma = _readings(cell)
    return not (math.isnan(point) and math.isnan(comma))


def is_missing(cell: Cell) -> bool:
    return _SENTINEL in _readings(cell) or bool(isinstance(cell, str) and _MISSING.fullmatch(cell))


def is_withheld(cell: Cell) -> bool:
    return bool(isinstance(cell, str) and _WITHHELD.fullmatch(cell))


def _without_unit(cell: Cell, heading: str) -> Cell:
    """A unit that only repeats words of the heading, as in 900 copies/mL, changes nothing."""
    if not (isinstance(cell, str) and (found := _WITH_UNIT.fullmatch(cell))):
        return cell
    unit, named = (set(re.findall(r"[^\W_]+", text.casefold())) for text in (found[2], heading))
    return found[1] if unit <= named else cell


def decimal_mark(columns: Iterable[Cells], *, whole: bool) -> int | None:
    """The mark that some cells prove, such as 12,5, unless others prove the opposite."""
    proven, plain, pointed, semicolons = set(), [], [], False
    for cells in columns:
        semicolons = cells.grid.delimiter == ";"
        for point, comma in map(_readings, cells.distinct()[0]):
            if math.isnan(point) != math.isnan(comma):
                proven.add(COMMA if math.isnan(point) else POINT)
            elif point == comma:
                plain.append(point)
            elif point < comma:
                pointed.append(point)
    if proven:
        return proven.pop() if len(proven) == 1 else None
    # Among semicolons, 1.234 is a count of thousands, unless every count is padded like 12.000.
    padded = not plain and not any(value % 1 for value in pointed)
    return COMMA if whole and semicolons and pointed and not padded and max(plain, default=0) < 1000 else None


def read_numbers(
    cells: Cells,
    findings: list[Finding],
    *,
    sheet_mark: int | None = None,
    whole: bool = False,
    in_percent: bool = False,
) -> np.ndarray:
    """Floats, with NaN for missing. `sheet_mark` is the `decimal_mark` of all the sheet's numbers.

    5% is 0.05, but 5 if the values are `in_percent` or the heading says so.
    """
    values, inverse = cells.distinct()
    both = np.array([_readings(_without_unit(value, cells.heading)) for value in values]).reshape(-1, 2)
    unread = np.isnan(both).all(axis=1)
    withheld, missing = np.zeros_like(unread), (both == _SENTINEL).any(axis=1)
    for index in np.flatnonzero(unread):
        withheld[index], missing[index] = is_withheld(values[index]), is_missing(values[index])
    cure = "Correct it, or leave it blank if the value is unknown."
    cells.refuse((unread & ~missing & ~withheld)[inverse], f"is not a number. {cure}")
    if withheld.any():
        message = f"{cells.describe(withheld[inverse])} hides a small number, so it is read as missing."
        findings.append(Finding("withheld", message))
    both[missing] = np.nan
    numbers = np.fmax(both[:, POINT], both[:, COMMA])
    unclear = ~np.isnan(both).any(axis=1) & (both[:, POINT] != both[:, COMMA])
    if unclear.any():
        mark = _settle(cells, both, unclear, inverse, sheet_mark, whole, findings)
        numbers[unclear] = both[unclear, mark]
    percent = np.array([str(value).endswith("%") for value in values], dtype=bool)
    if whole:
        cells.refuse(percent[inverse], "is a percentage. Give the count.")
    elif in_percent or "percent" in cells.heading.lower():
        numbers[percent] = np.round(100 * numbers[percent], 10)
    elif percent.any():
        cells.refuse((~percent & (np.abs(numbers) > 1))[inverse], "has no % sign, but others do. Add it.")
    return numbers[inverse]


def _settle(
    cells: Cells,
    both: np.ndarray,
    unclear: np.ndarray,
    inverse: np.ndarray,
    sheet_mark: int | None,
    whole: bool,
    findings: list[Finding],
) -> int:
    """The decimal mark of a column with values such as 1,234 or 1.234."""
    delimiter = cells.grid.delimiter
    proves = np.isnan(both[:, ::-1]) & ~np.isnan(both)
    as_fraction = np.abs(both[unclear]).min(axis=1)
    written = set(np.abs(both[unclear]).argmin(axis=1).tolist())
    if whole and COMMA in written and delimiter != ";" and 0 < proves[:, COMMA].sum() <= unclear.sum():
        complaint = "has a decimal comma, where other commas set off thousands. Correct it."
        cells.refuse(proves[inverse, COMMA], complaint)
    proven = np.flatnonzero(proves.any(axis=0))
    if len(proven) == 1:
        return int(proven[0])
    if sheet_mark is not None:
        if whole and sheet_mark == COMMA and written == {POINT}:
            message = f"{cells.grid.name}: points in counts are read as thousands separators."
            findings.append(Finding("separator", message))
        return sheet_mark
    if len(written) == 2 and not len(proven) and delimiter in (",", ";"):
        return COMMA if delimiter == ";" else POINT
    mark = min(written)
    plain = np.abs(both[both[:, POINT] == both[:, COMMA], POINT])
    thousands = None
    if len(written) == 1 and not len(proven):
        thousands = _sets_off_thousands(mark, as_fraction, plain, delimiter, whole)
    if thousands is None:
        cure = "Write it without a thousands separator, or with other than three decimals."
        cells.refuse(unclear[inverse], f"could be a fraction or a number of thousands. {cure}")
    if delimiter == ";" or (thousands and mark == POINT):
        meaning = "a thousands separator" if thousands else "a decimal mark"
        findings.append(Finding("separator", f"{cells.describe(unclear[inverse])} is read with {meaning}."))
    return 1 - mark if thousands else mark


def _sets_off_thousands(
    mark: int, as_fraction: np.ndarray, plain: np.ndarray, delimiter: str, whole: bool
) -> bool | None:
    """Judge by the custom of the file's delimiter, and by the size of the column's other values."""
    if mark == COMMA and (whole or delimiter == "," or (delimiter != ";" and len(plain))):
        return True
    largest = plain.max(initial=0)
    if len(plain) and 30 * as_fraction.min() < largest < 1000:  # 950, 987, 1.012
        return None if delimiter == "," else True
    padded = (as_fraction % 1 == 0).all()  # 12.000, 13.000
    if whole and not len(plain) and not padded:
        return True if delimiter == ";" else None
    return None if mark == COMMA and delimiter != ";" else False


def read_counts(
    cells: Cells, findings: list[Finding], *, sheet_mark: int | None = None, signed: bool = False
) -> np.ndarray:
    """Whole numbers, with NaN for missing. Only if `signed` may they be negative."""
    numbers = read_numbers(cells, findings, sheet_mark=sheet_mark, whole=True)
    cells.refuse((numbers < 0) & (not signed), NEGATIVE)
    cells.refuse(numbers > limits.COUNT, f"is above the limit of {limits.COUNT:,} for a count. Correct it.")
    counts = np.floor(numbers + 0.5)
    fractional = np.abs(counts - numbers) > 1e-6
    if fractional.any():
        message = f"{cells.describe(fractional)} is rounded to {counts[np.argmax(fractional)]:.0f}"
        if fractional.sum() > 1:
            message += f", one of {counted(int(fractional.sum()), 'fraction')}"
        if fractional.mean() > 0.5:
            message += "; check that these are counts, and not rates or averages"
        findings.append(Finding("rounded", message + "."))
    return counts
