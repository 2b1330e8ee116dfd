"""A chain of updates sees a vintage of the counts in each run, so it can learn revisions with no `as_of`."""

from dataclasses import replace

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.quality.reporting import REVISED_DAYS
from tsafilter.quality.revisions import RELEASES_REMEMBERED
from tsafilter.runs.stages.read import Gathered
from tsafilter.signals import PRIMARY, SIGNALS
from tsafilter.store.netcdf import netcdf_arrays
from tsafilter.store.run import Run, read_table

FILE = "previous/counts.csv"
_COLUMNS = ["as_of", "date", "region", "stream", "period_days", "value"]
_DAYS_KEPT = 2 * REVISED_DAYS


def _newest_counts(saved: Run, code: str) -> list[pd.DataFrame]:
    try:
        stored = netcdf_arrays(saved.posterior_path(code))
        observed, constants = stored["observed_data"], stored["constant_data"]
        given = {"as_of": saved.as_of, "date": pd.to_datetime(observed["date"], unit="D"), "region": code}
        tables = [
            pd.DataFrame(
                given | {"stream": name, "period_days": constants[f"{name}_period"], "value": values}
            )
            for name, values in observed.items()
            if name in PRIMARY
        ]
    except (OSError, KeyError, ValueError):
        return []  # A damaged file costs one vintage.
    return [table.tail(_DAYS_KEPT).dropna() for table in tables]


def earlier_counts(saved: Run) -> pd.DataFrame:
    """The newest counts of a run, and of those that it was updated from, as each of them saw them."""
    try:
        tables = [read_table(saved.folder / FILE)[_COLUMNS]]
    except (InputError, KeyError):
        tables = []
    tables += [table for code in saved.regions for table in _newest_counts(saved, code)]
    if not (tables := [table for table in tables if len(table)]):
        return pd.DataFrame(columns=_COLUMNS)
    counts = pd.concat(tables).drop_duplicates(_COLUMNS[:4], keep="last")
    return counts[counts["as_of"].rank(method="dense", ascending=False) <= 2 * RELEASES_REMEMBERED]


def with_vintages(gathered: Gathered, counts: pd.DataFrame) -> Gathered:
    """Data that have vintages of their own keep them."""
    hospital = gathered.hospital
    if hospital.vintages is not None or counts.empty:
        return gathered
    now, comparable = hospital.table.set_index(["region", "date"]), []
    for name, rows in counts.groupby("stream"):
        if (column := SIGNALS[name].period) in now:
            # A day's count that has become a week's was not revised.
            periods = now[column].reindex(pd.MultiIndex.from_frame(rows[["region", "date"]]))
            rows = rows[rows["period_days"].to_numpy() == periods.to_numpy()]
        comparable.append(rows)
    wide = pd.concat(comparable).pivot(index=_COLUMNS[:3], columns="stream", values="value")
    return replace(gathered, hospital=replace(hospital, vintages=wide.reset_index()))


def published(vintages: pd.DataFrame | None) -> pd.DataFrame | None:
    """The data's own. Those that an update remembers have no periods, and are of the chosen regions alone."""
    return vintages if vintages is not None and "period_days" in vintages else None
