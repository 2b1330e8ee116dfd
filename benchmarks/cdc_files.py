"""Reading NSSP's national table for the 22 TSAs.

It is simulated, with the real table's shape: 2,400 counties, and some 230 bytes a row as CSV.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.places import fips_of, named_regions
from tsafilter.inputs.places.counties import county_names, hsa_of_county

LAST_WEEK = pd.Timestamp("2025-08-30")
VIRUSES = ("covid", "influenza", "rsv")


def nssp(weeks: pd.DatetimeIndex) -> pd.DataFrame:
    places = []
    for state in named_regions("states"):
        places.append((state.name, "All", "All", f"{fips_of(state)}000"))
        counties = list(county_names(fips_of(state)).items())[: 254 if state.code == "TX" else 55]
        places += [
            (state.name, name, hsa_of_county().get(fips, fips[:4]).removeprefix("hsa-"), fips)
            for fips, name in counties
        ]
    table = pd.DataFrame(places, columns=["geography", "county", "hsa_nci_id", "fips"])
    table = table.merge(pd.Series(weeks.date, name="week_end"), how="cross")
    area_and_week = table.groupby(["hsa_nci_id", "week_end"]).ngroup()
    shares = np.random.default_rng(1).gamma(2, 0.7, (area_and_week.max() + 1, 3)).round(2)
    table[[f"percent_visits_{virus}" for virus in VIRUSES]] = shares[area_and_week]
    return table


def write_national(path: Path, years: int) -> None:
    for year, weeks in enumerate(
        np.split(pd.date_range(end=LAST_WEEK, periods=52 * years, freq="7D"), years)
    ):
        table = nssp(pd.DatetimeIndex(weeks)).assign(remarks="x" * 180)
        table.to_csv(path, mode="a", header=not year, index=False)


def peak_megabytes() -> float:
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return int(peak.split()[1]) / 1024


def measure(how: str, path: Path) -> None:
    start = time.process_time()
    if how == "ours":
        read_hospital_data(path, regions=named_regions("tsas,TX"), pathogen="flu")
    else:
        pd.read_csv(path, low_memory=False)
    print(time.process_time() - start, peak_megabytes())


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_national(path := Path(name, "nssp.csv"), 14)
        ours, plain = (
            np.array(subprocess.check_output([sys.executable, __file__, how, path]).split(), float)
            for how in ("ours", "pandas")
        )
    slower, larger = ours / plain
    print(
        f"{ours[0]:.1f} s, {ours[1]:.0f} MB; over pandas reading it unchecked, {slower:.1f} and {larger:.1f}"
    )


if __name__ == "__main__":
    measure(sys.argv[1], Path(sys.argv[2])) if len(sys.argv) > 1 else main()
