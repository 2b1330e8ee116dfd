"""A run's reading of three viruses from three years of weekly downloads, and the folder's growth.

The downloads are simulated, with the real tables' shape. Run: python -m benchmarks.downloads
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cdc_files import LAST_WEEK, nssp, peak_megabytes
from tsafilter.inputs.fetch.cdc import DATASETS
from tsafilter.inputs.places import named_regions
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.inputs.tables import snapshots
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import gather

YEARS, EARLIER_YEARS = 3, 2
WEEKS = pd.date_range(end=LAST_WEEK, periods=52 * (YEARS + EARLIER_YEARS), freq="7D")
REVISED = {
    "nhsn": (0.74, 0.29, 0.19, 0.15, 0.12, 0.09, 0.09, 0.07, 0.03),
    "nssp": (0.69, 0.29, 0.13, 0.08, 0.08, 0.05, 0.02, 0.03, 0.01),
}
"""By age in weeks, the chance that a release changes a value, as in states' COVID-19 data of 2024-25."""


def write_downloads(folder: Path) -> None:
    """In format 1, where every file is whole."""
    rng, (final, preliminary, visits) = np.random.default_rng(1), DATASETS
    states = pd.DataFrame({"jurisdiction": [state.code for state in named_regions("states")]})
    states = states.merge(pd.Series(WEEKS.date, name=final.week), how="cross")
    for datasets, table in (((final, preliminary), states), ((visits,), nssp(WEEKS))):
        dataset = datasets[0]
        table = table[list(dataset.keys)].sort_values(list(dataset.keys), ignore_index=True)
        shared = [name for name in dataset.keys if name not in ("county", "fips")]
        area, columns = table.groupby(shared).ngroup().to_numpy(), [*dataset.numbers, *dataset.extras]
        week = WEEKS.get_indexer(pd.to_datetime(table[dataset.week]))
        weeks = week[np.unique(area, return_index=True)[1]]
        level = np.exp(np.cos(2 * np.pi * weeks / 52))[:, None] * (1 if dataset is visits else 300)
        values = level * rng.lognormal(0, 0.1, (len(weeks), len(columns)))
        for newest in range(52 * EARLIER_YEARS, len(WEEKS)):
            chances = np.take(REVISED[dataset.name], newest - weeks - 1, mode="clip")[:, None]
            # A hospital that reports late changes all of its state's row.
            luck = rng.random((len(weeks), len(columns) if dataset is visits else 1))
            values *= np.where(
                (luck < chances) & (weeks < newest)[:, None], rng.lognormal(0, 0.02, values.shape), 1
            )
            known, day = week <= newest, (WEEKS[newest] + pd.Timedelta(days=6)).date()
            numbers = pd.DataFrame(values.round(2 * (dataset is visits))[area[known]], columns=columns)
            coverage = numbers.filter(like="perchosprep")
            numbers[coverage.columns] = 90 + coverage % 100 / 10
            whole = pd.concat([table[known], numbers], axis=1).assign(as_of=day)
            for each in datasets:
                whole.to_parquet(folder / f"{each.name}_{day}.parquet", index=False, compression="zstd")


def measure(regions: str, folder: Path) -> None:
    start = time.process_time()
    if regions == "pandas":
        for file in folder.glob("*.parquet"):
            pd.read_parquet(file)
    else:
        data = Sources(folder, pathogens := ("covid", "flu", "rsv"))
        for pathogen in pathogens:
            gather(data, None, regions, None, Options(pathogen=pathogen))
    print(time.process_time() - start, peak_megabytes())


def megabytes(files) -> float:
    return sum(path.stat().st_size for path in files) / 1e6


def main() -> None:
    def measured(regions: str) -> np.ndarray:
        return np.array(
            subprocess.check_output([sys.executable, "-m", __spec__.name, regions, folder]).split(), float
        )

    def report(version: int) -> None:
        for regions in ("O", "tsas"):
            seconds, peak = measured(regions)
            print(f"format {version}, {regions}: {seconds:.1f} s, {peak:.0f} MB; {seconds / plain:.1f}")

    with tempfile.TemporaryDirectory() as name:
        write_downloads(folder := Path(name))
        plain, _ = measured("pandas")
        print(f"format 1: {megabytes(folder.iterdir()) / YEARS:.1f} MB a year; pandas takes {plain:.1f} s")
        report(1)
        for dataset in DATASETS:
            snapshots.compact(folder, dataset.name, dataset.keys)
            for path in sorted(folder.glob(f"{dataset.name}_*"))[:-1]:
                path.unlink()
        print(f"format 2: {megabytes(folder.rglob('*.parquet')):.1f} MB in all")
        last_year = [path for path in folder.glob("changes/*") if path.stem[-10:] > f"{WEEKS[-53]:%Y-%m-%d}"]
        print(f"format 2: {megabytes(last_year):.1f} MB in the last year")
        report(2)


if __name__ == "__main__":
    measure(sys.argv[1], Path(sys.argv[2])) if len(sys.argv) > 1 else main()
