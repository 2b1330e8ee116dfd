"""The CSV files of a run folder."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from tsafilter.files import write_csv
from tsafilter.forecast.outlook import HUB_COLUMNS
from tsafilter.forecast.season import PEAK_COLUMNS
from tsafilter.forecast.weekly import week_end
from tsafilter.store.run import Run, read_table, table_file

_BANDED = [
    f"{name}{end}" for name in ("prevalence_per_1000", "cumulative_incidence") for end in ("", "_lo", "_hi")
]
GROWTH_COLUMNS = ("growth_per_week", "growth_per_week_lo", "growth_per_week_hi")
LEVEL_COLUMNS = ("level", *(f"level_week_{number}" for number in range(1, 5)))
COLUMNS = {
    "summary": [
        *("region", "name", "as_of", "status", "note", "rt", "rt_lo", "rt_hi", "p_decline", *_BANDED),
        *("p_exceed_beds", "p_exceed_icu", "loglik", "loglik_se", "beds", "icu_beds"),
        *GROWTH_COLUMNS,
        *PEAK_COLUMNS,
        *LEVEL_COLUMNS,
        *("level_source", "admissions_per_100k"),
    ],
    "estimates": ["region", "date", "quantity", "mean", "lo95", "lo50", "median", "hi50", "hi95"],
    "forecast": HUB_COLUMNS,
    "weekly": HUB_COLUMNS,
    "history": ["region", "date", "stream", "value"],
    "hospitals": ["region", "date", "measure", "value"],
}
CONTENTS = (
    *(f"{name}.csv" for name in COLUMNS),
    *("posterior", "total.nc", "checkpoints", "previous", "report.html", "figures", "comparison.csv"),
)
"""Everything that a run replaces in its folder, besides run.json."""
RECORD = "previous/record.csv"
_RECORD_WEEKS = 12
_RECORD_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


def joined(parts: Sequence[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return (pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()).reindex(columns=list(columns))


def write_tables(folder: Path, parts: Mapping[str, Sequence[pd.DataFrame]]) -> None:
    for name, columns in COLUMNS.items():
        write_csv(folder / f"{name}.csv", joined(parts[name], columns))


def _recent_forecasts(earlier: Run) -> pd.DataFrame:
    """Its own and those of the runs before it, one a week: of weeks, and of the census whole weeks ahead."""
    weeks, days, path = earlier.weekly, earlier.forecast, earlier.folder / RECORD
    census = days[(days["target"] == "census") & days["horizon"].isin([7, 14, 21, 28])]
    own = joined([weeks[weeks["horizon"] >= 0], census], HUB_COLUMNS).assign(as_of=earlier.as_of)
    parts = [own[own["output_type_id"].isin(_RECORD_LEVELS)]]
    if table_file(path).exists() and len(older := read_table(path)):
        weeks_ago = (week_end(earlier.as_of) - older["as_of"]).dt.days // 7
        parts.insert(0, older[weeks_ago.between(1, _RECORD_WEEKS - 1)])
    return joined(parts, [*HUB_COLUMNS, "as_of"])


def keep_previous(earlier: Run, folder: Path) -> None:
    """What the report needs of last week's run."""
    write_csv(folder / "previous" / "summary.csv", earlier.summary)
    forecast = table_file(earlier.folder / "forecast.csv")
    shutil.copyfile(forecast, folder / "previous" / forecast.name)
    write_csv(folder / RECORD, _recent_forecasts(earlier))
    if len(earlier.weekly):
        write_csv(folder / "previous" / "weekly.csv", earlier.weekly)
