"""The folder that `tsafilter fetch` fills, as vintages.

Each download repeats the whole history. Only its newest weeks and its changed rows are passed on.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import counted
from tsafilter.inputs.surveillance.publishers import publisher_of_columns
from tsafilter.inputs.tables.excerpts import Sieve
from tsafilter.inputs.tables.grid import Grid, grid_from_frame, label
from tsafilter.inputs.tables.snapshots import Snapshot, Step, joined, replay, snapshots
from tsafilter.inputs.tables.sources import Source
from tsafilter.pathogens import USUAL_PATHOGEN

_SYSTEMS = {
    ("nhsn", "nhsn-preliminary"): ("weekendingdate", "jurisdiction"),
    ("nssp",): ("week_end", "geography", "county", "hsa_nci_id", "fips"),
}
"""Each one's datasets, the more trusted first, and the columns that tell its rows apart."""
_RECENT_DAYS = 14  # they show that there was a release, even if it revised nothing


@dataclass(eq=False)
class _Sheet(Grid):
    """Rows of many downloads, each of which knows its own file."""

    files: np.ndarray = field(default_factory=lambda: np.zeros(0, object))

    def place(self, row: int) -> str:
        return f"{self.files[row]}, row {self.lines[row]}"

    def only(self, rows: np.ndarray) -> Grid:
        sheet = super().only(rows)
        return _Sheet(**vars(sheet) | {"files": self.files[rows]})


def open_downloads(folder: Path, sieve: Sieve, as_of: pd.Timestamp | None) -> list[tuple[Source, list[Grid]]]:
    """NHSN's downloads and NSSP's, with the folder as their source."""
    found = {name: snapshots(folder, name) for names in _SYSTEMS for name in names}
    if not any(found.values()):
        raise InputError(
            f"{folder} is a folder without downloads of `tsafilter fetch`. Name the files in it."
        )
    first = min(series[0].day for series in found.values() if series)
    if as_of is not None:
        if (last := f"{as_of:%Y-%m-%d}") < first:
            raise InputError(
                f"The as-of date {last} is before the first download in {folder}, of {first}. To look "
                'back with revised data, name the newest files, and map as_of to "ignore" under [columns].'
            )
        found = {name: [each for each in series if each.day <= last] for name, series in found.items()}
    title = folder.resolve().name
    systems = [
        _sheets(title, [found[name] for name in names], keys, sieve)
        for names, keys in _SYSTEMS.items()
        if any(found[name] for name in names)
    ]
    files, digest = [each.path for series in found.values() for each in series], hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    source = Source(title, counted(len(files), "download"), digest.hexdigest())
    return [(source, sheets) for sheets in systems]


def first_releases_in(folder: Path) -> Path | None:
    return next((each.path for each in reversed(snapshots(folder, "nhsn-first"))), None)


def _sheets(
    title: str, datasets: Sequence[Sequence[Snapshot]], keys: Sequence[str], sieve: Sieve
) -> list[Grid]:
    """One for each set of columns, since a column that a download lacks was not left blank."""
    steps = [list(replay(series, keys, sieve)) for series in datasets]
    every = [step for own in steps for step in own]
    table = joined([step.rows for step in every]).to_pandas(strings_to_categorical=True, date_as_object=False)
    values, lines = (np.concatenate([getattr(step, name) for step in every]) for name in ("values", "lines"))
    files = np.array([step.snapshot.name for step in every], object).repeat(
        [len(step.keys) for step in every]
    )
    table = _by_place(table, keys)
    weeks = table[keys[0]].to_numpy("datetime64[D]").astype(int)
    news: dict[tuple[str, ...], list[tuple[str, np.ndarray]]] = {}
    # A hash of all that a row says, so that the counties of one area are passed on once.
    said = pd.util.hash_pandas_object(table, index=False).to_numpy()
    for step, rows in _news(steps, values, weeks):
        rows = rows[~pd.Index(said[rows]).duplicated()]
        news.setdefault(tuple(step.rows.schema.names), []).append((step.snapshot.day, rows))
    sheets: list[Grid] = []
    for columns, parts in news.items():
        taken = np.concatenate([rows for _, rows in parts])
        frame = table.iloc[taken, table.columns.isin(columns)].reset_index(drop=True)
        frame["as_of"] = pd.to_datetime([day for day, _ in parts]).repeat([len(rows) for _, rows in parts])
        grid = vars(grid_from_frame(title, frame)) | {"lines": np.r_[1, lines[taken]]}
        sheets.append(_Sheet(**grid, files=np.r_[np.array([title], object), files[taken]]))
    return sheets


def _by_place(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """With one column of places, such as NSSP's areas in place of their counties."""
    publisher = publisher_of_columns(table.columns, USUAL_PATHOGEN)
    if not (publisher and publisher.choose_rows and len(table)):
        return table
    names = table.columns.intersection(keys[1:]).tolist()
    numbers = table.groupby(names, observed=True, dropna=False).ngroup().to_numpy()
    grid = grid_from_frame("", table.iloc[np.unique(numbers, return_index=True)[1]].reset_index(drop=True))
    publisher.choose_rows(grid, 0, rows := np.arange(1, len(grid.ids)))
    places = pd.Categorical(grid.column(table.columns.get_loc(keys[1]), rows).map(label, object))[numbers]
    return table.drop(columns=list(keys[2:]), errors="ignore").assign(**{keys[1]: places})


def _news(
    datasets: Sequence[Sequence[Step]], values: np.ndarray, weeks: np.ndarray
) -> Iterator[tuple[Step, np.ndarray]]:
    """By day, each download's changed and recent rows, as positions among the rows of all steps."""
    keys, distinct = pd.factorize(np.concatenate([step.keys for steps in datasets for step in steps]))
    days: dict[str, list[tuple[int, Step, np.ndarray]]] = {}
    stored = 0
    for dataset, steps in enumerate(datasets):
        for step in steps:
            new = np.arange(stored, stored := stored + len(step.keys))
            days.setdefault(step.snapshot.day, []).append((dataset, step, new))
    known, held = np.zeros(len(distinct), np.uint64), [np.zeros(0, int) for _ in datasets]
    for _, downloads in sorted(days.items()):
        for dataset, step, new in downloads:
            held[dataset] = np.r_[held[dataset][step.stays], new]
        # Of one day's downloads, the first with values for a place and week is believed, or else the first.
        believed = np.full(len(distinct), -1)
        for filled, (dataset, *_) in product((False, True), downloads[::-1]):
            believed[keys[held[dataset][(values[held[dataset]] != 0) == filled]]] = dataset
        for dataset, step, _ in downloads:
            rows = held[dataset][believed[keys[held[dataset]]] == dataset]
            recent = weeks[rows] > weeks[held[dataset]].max(initial=0) - _RECENT_DAYS
            yield step, rows[(known[keys[rows]] != values[rows]) | (recent & (values[rows] != 0))]
            known[keys[rows]] = values[rows]
