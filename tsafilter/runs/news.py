"""Whether the data say anything new, and whether they are overdue."""

import hashlib

import pandas as pd

from tsafilter.findings import counted
from tsafilter.runs.stages.read import Gathered
from tsafilter.store.run import STALE_DAYS, Run

_COUNTS = {"admissions": "admissions", "ed_percent": "emergency visits", "census": "patients"}
_ENDED = pd.Timedelta(weeks=26)
"""A series that stopped this long before the others is history, and nobody waits for it."""


def data_digest(gathered: Gathered) -> str:
    """Of the newest values as read, whatever files, order or releases they came in."""
    digest = hashlib.sha256(str(max(gathered.hospital._set_aside, default="")).encode())
    counts = (gathered.hospital, gathered.unasked, *gathered.other_viruses)
    for table in (*(each.table for each in counts if each), gathered.mobility, gathered.schedule):
        if table is not None:
            # Files of different kinds give dates in different units.
            rows = table.dropna(axis=1, how="all").assign(date=table["date"].astype("datetime64[s]"))
            digest.update(repr(list(rows)).encode())
            digest.update(pd.util.hash_pandas_object(rows, index=False).sort_values().to_numpy().tobytes())
    return digest.hexdigest()[:32]


def is_nothing_new(gathered: Gathered, earlier: Run) -> bool:
    if "data_digest" in earlier.record:
        return earlier.record["data_digest"] == data_digest(gathered)
    return (earlier.as_of, earlier.record["inputs"]) == (gathered.as_of, gathered.sources)


def overdue(gathered: Gathered, today: pd.Timestamp) -> list[str]:
    """A sentence for each series that no region has a recent value of. The report names single regions."""
    table = gathered.hospital.table
    dates = {name: table["date"][table[name].notna()].drop_duplicates().nlargest(2) for name in _COUNTS}
    newest = max(days.iloc[0] for days in dates.values() if len(days))
    dates = {name: days for name, days in dates.items() if len(days) and days.iloc[0] > newest - _ENDED}
    if "admissions" in dates:
        dates.pop("census", None)  # NHSN dates it three days before the admissions that it comes with.
    said = []
    for name, days in dates.items():
        # A weekly report is not late until the next one is.
        allowed = STALE_DAYS + 6 * ((days.iloc[0] - days.iloc[-1]).days >= 7)
        if (age := (today - days.iloc[0]).days) > allowed:
            said.append(
                f"The newest usable {_COUNTS[name]} are of {days.iloc[0]:%Y-%m-%d}, "
                f"{counted(age, 'day')} before {today:%Y-%m-%d}."
            )
    return said
