"""Some rows and columns of a large CSV or Parquet file, which is never held whole."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tsafilter.errors import InputError
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.grid import Grid, grid_from_frame

_LONGEST_HEADER = 100_000
_BATCH_ROWS = 2**16


@dataclass(frozen=True)
class Excerpt:
    columns: Sequence[str]
    any_of: Mapping[str, Callable[[str], bool]] = field(default_factory=dict)
    """By heading, a test of a cell's text. If there are tests, a row must pass one."""

    def passing(self, batch: Any) -> np.ndarray:
        """For each row of an Arrow batch."""
        wanted = np.full(len(batch), not self.any_of)
        for heading, test in self.any_of.items():
            cells = batch[heading].dictionary_encode()
            passes = [test(str(text)) for text in (*cells.dictionary.to_pylist(), "")]
            wanted |= np.array(passes)[cells.indices.fill_null(len(passes) - 1).to_numpy()]
        return wanted


Sieve: TypeAlias = Callable[[Sequence[str]], Excerpt | None]
"""Given a file's headings, the part that is wanted, or None for all."""


def read_excerpt(path: Path, opener: Callable[..., Any], sieve: Sieve) -> tuple[str, Grid] | None:
    """The kind of file and its excerpt. None if all is wanted, or if the file is in any way irregular.

    The general reader then copes, or says what is wrong.
    """
    import pyarrow as pa

    try:
        with opener(path, "rb") as file:
            is_parquet = file.read(4) == b"PAR1"
            file.seek(0)
            headings, batches = (_parquet if is_parquet else _csv)(file)
            excerpt = sieve(headings) if len(set(headings)) == len(headings) else None
            if excerpt is None:
                return None
            grid = _sifted(path.name, batches(list(excerpt.columns)), excerpt, file.tell)
    except InputError:
        raise
    except (pa.ArrowException, csv.Error, *limits.UNPACKING_ERRORS):
        return None
    grid.delimiter = "" if is_parquet else ","
    return "Parquet" if is_parquet else "CSV", grid


def _parquet(file: Any) -> tuple[list[str], Callable[[list[str]], Iterator[Any]]]:
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(file)
    flat = [field.name for field in metadata.schema.to_arrow_schema() if not field.type.num_fields]
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    table = pq.ParquetFile(file, read_dictionary=flat, page_checksum_verification=True)
    return (
        flat if size <= limits.EXCERPTED_BYTES else [],
        lambda columns: table.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False),
    )


def _csv(file: Any) -> tuple[list[str], Callable[[list[str]], Iterator[Any]]]:
    import pyarrow as pa
    from pyarrow import csv as arrow

    headings = next(csv.reader([file.readline(_LONGEST_HEADER).decode("utf-8-sig")]), [])

    def batches(columns: list[str]) -> Iterator[Any]:
        # Whole lines are handed over, since Arrow's own streaming reads ahead on another thread.
        while block := file.read(2**23) + file.readline(_LONGEST_HEADER):
            yield from arrow.read_csv(
                pa.BufferReader(block),
                arrow.ReadOptions(use_threads=False, column_names=headings, block_size=2**24),
                arrow.ParseOptions(ignore_empty_lines=False),
                arrow.ConvertOptions(
                    include_columns=columns, column_types=dict.fromkeys(columns, pa.string())
                ),
            ).to_batches()

    return headings, batches


def _sifted(name: str, batches: Iterable[Any], excerpt: Excerpt, position: Callable[[], int]) -> Grid:
    import pyarrow as pa

    kept, lines, seen, rows = [], [np.ones(1, int)], 0, 0
    for batch in batches:
        wanted = excerpt.passing(batch)
        kept.append(batch.filter(wanted))
        lines.append(np.flatnonzero(wanted) + seen + 2)
        seen, rows = seen + len(batch), rows + len(kept[-1])
        limits.check(name, seen, limits.EXCERPTED_ROWS, "rows")
        limits.check_bytes(name, position(), limits.EXCERPTED_BYTES)
        limits.check_shape(name, rows, len(excerpt.columns))
    frame = pa.Table.from_batches(kept).to_pandas(
        ignore_metadata=True, use_threads=False, strings_to_categorical=True
    )
    grid = grid_from_frame(name, frame)
    grid.lines = np.concatenate(lines)
    return grid
