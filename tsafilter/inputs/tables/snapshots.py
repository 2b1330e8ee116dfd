"""A table that is published again and again, kept in a folder as dated Parquet files.

`NAME_DATE.parquet` is a whole snapshot, and format 1 has no other kind. In format 2 only the newest is whole.
`changes/NAME_DATE.parquet` has the rows of each key whose rows differ from the snapshot before, and a row
marked `removed` for each key that has gone. Its metadata name the date that it follows.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import atomic_path
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.excerpts import Excerpt, Sieve
from tsafilter.progress import progress_bar

FORMAT_VERSION = 2
CHANGES = "changes"
_VERSION, _FOLLOWS, _REMOVED = b"tsafilter_format", b"follows", "removed"
_DO_WITHOUT = f"Or move it and its dataset's later files out of {CHANGES}/, and do without those vintages."


@dataclass(frozen=True)
class Snapshot:
    day: str
    path: Path
    whole: bool

    @property
    def name(self) -> str:
        return self.path.name if self.whole else f"{CHANGES}/{self.path.name}"


@dataclass(frozen=True)
class Step:
    """From one snapshot to the next. `rows` is an Arrow table of the new ones, at `lines` in the file.

    keys, values: by row, hashes of its key, and of all values under that key, which is 0 if they are blank.
    stays: which rows of the snapshot before remain. They come first in this one, and `rows` follow.
    """

    snapshot: Snapshot
    rows: Any
    lines: np.ndarray
    keys: np.ndarray
    values: np.ndarray
    stays: np.ndarray


def snapshots(folder: Path, name: str) -> list[Snapshot]:
    """By date. Where a day has both kinds of file, its changes are the quicker to read."""
    pattern = re.compile(rf"{re.escape(name)}_(\d{{4}}-\d\d-\d\d)\.parquet")
    found = {
        match[1]: Snapshot(match[1], path, place == folder)
        for place in (folder, folder / CHANGES)
        for path in place.glob("*.parquet")
        if (match := pattern.fullmatch(path.name))
    }
    return [found[day] for day in sorted(found)]


def write(table: Any, path: Path, follows: str = "") -> None:
    """An Arrow table."""
    import pyarrow.parquet as pq

    metadata = (table.schema.metadata or {}) | {_VERSION: str(FORMAT_VERSION), _FOLLOWS: follows}
    pq.write_table(
        table.replace_schema_metadata(metadata), path, compression="zstd", write_page_checksum=True
    )


def replay(series: Sequence[Snapshot], keys: Sequence[str], sieve: Sieve | None = None) -> Iterator[Step]:
    """`keys` are the headings that tell rows apart. The first is of dates."""
    held_keys, held_marks, before = np.zeros(0, np.uint64), np.zeros(0, np.uint64), ""

    @cache
    def wanted(headings: tuple[str, ...]) -> Excerpt:
        excerpt = (sieve and sieve(headings)) or Excerpt(headings)
        return Excerpt(excerpt.columns, {name: cache(test) for name, test in excerpt.any_of.items()})

    for snapshot in series:
        with _reading(snapshot):
            rows, lines, removed, follows = _read(snapshot, before, keys, wanted)
            hashes, values, repeats = _hashes(rows, keys)
        marks = _mixed(hashes + repeats) ^ values
        if follows:
            new, stays = ~removed, ~_among(held_keys, hashes)
        else:
            new, stays = ~_among(marks, held_marks), _among(held_marks, marks)
        yield Step(snapshot, rows.filter(new), lines[new], hashes[new], values[new], stays)
        held_keys, held_marks = np.r_[held_keys[stays], hashes[new]], np.r_[held_marks[stays], marks[new]]
        before = snapshot.day


def compact(folder: Path, name: str, keys: Sequence[str], shown: bool = False) -> None:
    """Write the changes of every snapshot but the newest, and remove it unless it is of format 1."""
    import pyarrow.parquet as pq

    older = snapshots(folder, name)[:-1]
    if not any(snapshot.whole for snapshot in older):
        return
    # Of all rows so far, the keys' cells; and which of those rows the snapshot before has, with their hashes.
    cells: list[Any] = []
    held, hashes, before = np.zeros(0, int), np.zeros(0, np.uint64), ""
    with progress_bar(f"Compacting {name}", len(older), shown) as update:
        for index, step in enumerate(replay(older, keys)):
            path, now = step.snapshot.path, np.r_[hashes[step.stays], step.keys]
            if step.snapshot.whole:
                changes = _marked(step.rows, removed=False)
                if len(gone := held[~_among(hashes, now)]):
                    changes = joined([changes, _marked(joined(cells).take(gone), removed=True)])
                with atomic_path(folder / CHANGES / path.name) as scratch:
                    write(changes, scratch, before)
                # What an earlier release wrote is the user's to delete.
                if _version(pq.read_metadata(path)) > 1:
                    path.unlink()
            held = np.r_[held[step.stays], sum(map(len, cells)) + np.arange(len(step.keys))]
            cells.append(step.rows.select([key for key in keys if key in step.rows.schema.names]))
            hashes, before = now, step.snapshot.day
            update(index, 1.0)


def _marked(rows: Any, removed: bool) -> Any:
    return rows.append_column(_REMOVED, [np.full(len(rows), removed)])


def joined(tables: Sequence[Any]) -> Any:
    """A column that some of these Arrow tables lack is blank in their rows."""
    import pyarrow as pa

    return pa.concat_tables(tables, promote_options="default")


def _version(metadata: Any) -> int:
    return int((metadata.metadata or {}).get(_VERSION, 1))


def _among(hashes: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.asarray(pd.Index(hashes).isin(others))


@contextmanager
def _reading(snapshot: Snapshot) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (InputError, PermissionError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError):
        cure = "Move it out of the folder." if snapshot.whole else f"Restore it from a backup. {_DO_WITHOUT}"
        raise InputError(
            f"{snapshot.name} is a damaged Parquet file, or not as `tsafilter fetch` wrote it. {cure}"
        ) from None


def _read(
    snapshot: Snapshot, before: str, keys: Sequence[str], wanted: Callable[[tuple[str, ...]], Excerpt]
) -> tuple[Any, np.ndarray, np.ndarray, str]:
    """The wanted rows, their lines, which of them are `removed`, and the date that the file follows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(snapshot.path)
    if (version := _version(metadata)) > FORMAT_VERSION:
        raise InputError(
            f"{snapshot.name} has format {version}, and this tsafilter reads up to {FORMAT_VERSION}. "
            "Upgrade tsafilter."
        )
    follows = "" if snapshot.whole else (metadata.metadata or {})[_FOLLOWS].decode()
    if follows not in ("", before):
        raise InputError(
            f"{snapshot.name} holds what changed after {follows}, but the download before it is "
            f"{f'of {before}' if before else 'gone'}. Put the folder back as it was. {_DO_WITHOUT}"
        )
    limits.check(snapshot.name, metadata.num_rows, limits.EXCERPTED_ROWS, "rows")
    headings = tuple(name for name in metadata.schema.names if name not in (_REMOVED, "as_of"))
    excerpt, own = wanted(headings), [name for name in keys if name in headings]
    columns = [name for name in headings if name in own or name in excerpt.columns]
    options = {"metadata": metadata, "read_dictionary": own, "page_checksum_verification": True}
    with pq.ParquetFile(snapshot.path, **options) as file:
        table = file.read(columns + [_REMOVED] * (not snapshot.whole), use_threads=False)
    passing = np.concatenate([np.zeros(0, bool), *map(excerpt.passing, table.to_batches())])
    table = table.filter(passing) if excerpt.any_of else table
    types = dict.fromkeys(columns, pa.float64()) | dict.fromkeys(own, pa.string()) | {keys[0]: pa.date32()}
    rows = pa.table([_as(table[name], kind) for name, kind in types.items()], list(types))
    if rows[keys[0]].null_count:
        raise ValueError("a row has no date")
    removed = np.zeros(len(table), bool) if snapshot.whole else table[_REMOVED].to_numpy()
    return rows, np.flatnonzero(passing) + 2, removed, follows


def _as(column: Any, kind: Any) -> Any:
    return column if column.type == kind else column.cast(kind)


@lru_cache(2**14)
def _number_of(text: str | None) -> int:
    return int.from_bytes(hashlib.blake2b(repr(text).encode(), digest_size=8).digest())


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """One to one, with zero for zero."""
    return np.asarray(pd.util.hash_array(numbers.ravel())).reshape(numbers.shape)


def _hashes(rows: Any, keys: Sequence[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Step.keys` and `Step.values`, and a hash of how many rows have each one's key."""
    names = rows.schema.names
    hashes = rows[keys[0]].cast("int32").to_numpy().astype(np.uint64)
    for name in filter(names.__contains__, keys[1:]):
        cells = rows[name].combine_chunks().dictionary_encode(null_encoding="encode")
        labels = np.array(list(map(_number_of, cells.dictionary.to_pylist())), np.uint64)
        hashes = _mixed(hashes) + labels[cells.indices.to_numpy()]
    names = [name for name in names if name not in keys]
    numbers = np.array([rows[name].to_numpy() for name in names]).reshape(len(names), len(rows))
    salts = np.array(list(map(_number_of, names)), np.uint64)[:, None]
    values = (_mixed(numbers.view(np.uint64) ^ salts) * ~np.isnan(numbers)).sum(axis=0)
    # A key can stand twice, and its rows then change together. Mixing keeps two rows from trading values.
    groups, distinct = pd.factorize(hashes)
    totals = np.zeros(len(distinct), np.uint64)
    np.add.at(totals, groups, _mixed(values))
    return hashes, totals[groups], _mixed(np.bincount(groups).astype(np.uint64))[groups]
