"""The size of a year's archive of three viruses and 22 TSAs, extrapolated from two weeks of CDC's data.

It needs the real tables in TSAFILTER_DATA. Sizes depend on the number of draws, which is the standard one,
and hardly on that of particles, which is cut to save time. Run: python -m benchmarks.archive [FOLDER]
"""

import os
import sys
import tempfile
from pathlib import Path

import tsafilter
from tsafilter.archive.slimming import slim
from tsafilter.archive.weeks import weeks_in

WEDNESDAYS = ("2025-01-01", "2025-01-08")
TABLES = ("nhsn_2025-08-29.csv", "nssp_to_2025-08-30.parquet")
CONFIG = {
    "weekly": {"pathogen": "covid,flu,rsv", "regions": "tsas", "jobs": 1},
    "effort": {"particles": 256, "iterations": 0},
}


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def measure(archive: Path, tables: list[Path]) -> None:

    for day in WEDNESDAYS:
        tsafilter.weekly(archive, tables, config=CONFIG, as_of=day, progress=True)
    newest = weeks_in(archive)[-1]
    whole = megabytes(newest.folder)
    # The first week has no earlier one to compare with, so the second is the typical one.
    slim(newest)
    earlier = megabytes(newest.folder)
    print(f"The newest week: {whole:.0f} MB. An earlier one: {earlier:.1f} MB.")
    year = whole + 51 * earlier
    print(f"A year: {year:.0f} MB, or {year / (52 * whole):.3f} of 52 whole weeks.")


if __name__ == "__main__":
    if not (data := os.environ.get("TSAFILTER_DATA")):
        print("Skipped: TSAFILTER_DATA is not set.")
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path([*sys.argv, scratch][1]), [Path(data, "weekly/published", name) for name in TABLES])
