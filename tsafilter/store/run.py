"""A saved run: its tables, its record, and each region's posterior. docs/outputs.md gives the format."""

from __future__ import annotations

import json
import os
import zlib
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from tsafilter.errors import InputError
from tsafilter.files import file_stem, unguarded
from tsafilter.store.record import AboutPathogen, RunRecord

FORMAT_VERSION = 4
TOTAL = "all"
STALE_DAYS = 7
UNFINISHED = ".unfinished"
"""Within an output folder, the work of a command that has not yet ended."""
_TEXT_COLUMNS = ("region", "name", "note", "location")
_DATE_COLUMNS = (
    "as_of",
    "date",
    "reference_date",
    "target_end_date",
    "peak_week",
    "peak_week_lo",
    "peak_week_hi",
)


def packed_name(path: Path) -> Path:
    return path.with_name(f"{path.name}.gz")


def table_file(path: Path) -> Path:
    """The file that holds a table: an archive's earlier weeks have theirs compressed."""
    return packed_name(path) if packed_name(path).exists() and not path.exists() else path


def read_table(path: Path) -> pd.DataFrame:
    """One of our own CSV files, with text as it was given and dates as dates."""
    path = table_file(path)
    try:
        table = pd.read_csv(
            path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""]
        )
        for column in table.columns.intersection(_DATE_COLUMNS):
            table[column] = pd.to_datetime(table[column], format="ISO8601")
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise damaged(path, error) from None
    for column in table.columns.intersection(_TEXT_COLUMNS):
        table[column] = unguarded(table[column].fillna("").astype(str))
    return table


def damaged(path: Path, error: Exception) -> InputError:
    reason = "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read ({error})"
    return InputError(f"{path} {reason}. Restore the file, or repeat the run.")


class Run:
    """A run folder, read on demand. docs/outputs.md gives the columns of its tables.

    Args:
        folder: The `out` of `run` or `update`.

    Examples:
        >>> tsafilter.Run("week1").posterior("O")["posterior"]["rt"].dims
        ('chain', 'draw', 'date')
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        path = self.folder / "run.json"
        if not path.is_file() and (self.folder / UNFINISHED).is_dir():
            raise InputError(f"The run in {self.folder} is unfinished. Wait for it, or repeat its command.")
        if not path.is_file():
            raise InputError(
                f"{self.folder} is not a run folder: it has no run.json. Name the --out folder of a run."
            )
        try:
            self.record: RunRecord = json.loads(path.read_text(encoding="utf-8"))
            newer = self.record["format_version"] > FORMAT_VERSION
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise damaged(path, error) from None
        if newer:
            raise InputError(
                f"{path} has format {self.record['format_version']}, and this tsafilter reads up to "
                f"{FORMAT_VERSION}. Upgrade tsafilter."
            )

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self.record["as_of"])

    @property
    def pathogen(self) -> AboutPathogen | None:
        """Its `code` and `name`; None for a disease that only a config describes."""
        return self.record.get("pathogen")

    @property
    def regions(self) -> list[str]:
        """The codes of the regions that were fitted."""
        return [code for code, region in self.record["regions"].items() if region["status"] != "failed"]

    @property
    def failed(self) -> list[str]:
        """The codes of the regions that could not be fitted."""
        return [code for code in self.record["regions"] if code not in self.regions]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Today's figures: a row for each region, and `all` for their sum."""
        return read_table(self.folder / "summary.csv")

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Posterior means and quantiles: a row for each region, date and quantity."""
        return read_table(self.folder / "estimates.csv")

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """Daily forecasts: a row for each location, target, horizon and quantile."""
        return read_table(self.folder / "forecast.csv")

    @cached_property
    def weekly(self) -> pd.DataFrame:
        """Weekly forecasts as the hubs state them. A run of format 1 has none."""
        return self._table_since_format_2("weekly", self.forecast.columns)

    @cached_property
    def history(self) -> pd.DataFrame:
        """The weekly observations of all seasons. A run of format 1 has none."""
        return self._table_since_format_2("history", ["region", "date", "stream", "value"])

    def _table_since_format_2(self, name: str, columns: Any) -> pd.DataFrame:
        if self.record["format_version"] < 2:
            return pd.DataFrame(columns=columns)
        return read_table(self.folder / f"{name}.csv")

    def posterior(self, region: str) -> xr.DataTree:
        """A region's draws and data, in ArviZ's groups. The sum, `all`, has projections and data only."""
        path = self.posterior_path(region)
        try:
            with xr.open_datatree(path, engine="h5netcdf") as tree:
                return tree.load()
        except (OSError, ValueError, KeyError) as error:
            raise damaged(path, error) from None

    def to_arviz(self, region: str) -> Any:
        """The posterior, for `plot_ppc` and `loo`: InferenceData under ArviZ 0.x, a DataTree under 1.x."""
        from tsafilter.inference import to_arviz
        from tsafilter.store.for_arviz import checkable

        return to_arviz(checkable(self.posterior(region)))

    def find_region(self, region: str) -> str:
        """The code of a fitted region, from its code or name in any letter case."""
        for code, details in self.record["regions"].items():
            if region.strip().casefold() in (code.casefold(), details["definition"]["name"].casefold()):
                if code in self.failed:
                    raise InputError(f"{code} could not be fitted in {self.folder}. {details['note']}")
                return str(code)
        raise InputError(
            f"{self.folder} has no region {region!r}. It has {', '.join(self.regions) or 'none'}."
        )

    def posterior_path(self, region: str) -> Path:
        if self.record.get("draws_removed"):
            raise InputError(
                f"{self.folder} is an earlier week of an archive, which keeps its pages, tables and hub "
                "files but not its draws. To have them again, give `tsafilter weekly` another folder, "
                f"the same data and config, and --as-of {self.record['as_of']}."
            )
        if region == TOTAL:
            return self.folder / "total.nc"
        return self.folder / "posterior" / f"{file_stem(self.find_region(region))}.nc"
