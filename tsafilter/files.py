"""Writing files safely, and finding the ones that ship with the package."""

from __future__ import annotations

import math
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_START = r"^(?='*[=+\-@\t\r])"


def shipped(folder: str) -> Path:
    """`regions` or `data`: at the top of a checkout, or inside an installed package."""
    package = Path(__file__).parent
    installed = package / "_shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic_path(Path(path)) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def csv_text(table: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    safe = table.copy()
    for column in table.columns:
        if table[column].dtype.kind == "O":
            text = table[column].astype("string")
            safe[column] = text.str.replace(_FORMULA_START, "'", regex=True)
        elif table[column].dtype.kind == "f":
            # Several times as fast as pandas's float_format.
            numbers = table[column].to_numpy(float, na_value=math.nan).tolist()
            safe[column] = ["" if math.isnan(number) else f"{number:.10g}" for number in numbers]
    return str(safe.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d"))


def unguarded(text: pd.Series) -> pd.Series:
    """Take off the apostrophe that `csv_text` added."""
    return text.str.replace(r"^'(?='*[=+\-@\t\r])", "", regex=True)


def write_csv(path: str | os.PathLike[str], table: pd.DataFrame) -> None:
    write_text(path, csv_text(table))


def file_stem(name: str) -> str:
    """A user's name as one harmless path component. Different names stay different."""
    return quote(name, safe="").replace(".", "%2E")
