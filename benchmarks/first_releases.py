"""How near a new user's first run comes to the final count of the newest week, with NHSN's first releases.

They are imitated by each week's first value in the hubs' vintages of 2024-25, from TSAFILTER_DATA.
Run: python -m benchmarks.first_releases
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.inputs import read_hospital_data
from tsafilter.inputs.places.shipped import states
from tsafilter.inputs.surveillance.first_releases import with_first_releases
from tsafilter.quality.reporting import Releases, Reporting, revision_effects


def errors(folder: Path, virus: str):
    rows, final = (
        pd.read_csv(folder / f"{virus}_admissions_{name}.csv.gz", parse_dates=["date"])
        for name in ("vintages", "final")
    )
    final = final.set_index(["region", "date"])["admissions"]
    data = read_hospital_data(rows.assign(period_days=7), regions=states(), pathogen=virus)
    prompt = data.vintages["as_of"] - data.vintages["date"] < pd.Timedelta(weeks=2)
    first = (
        data.vintages[prompt]
        .query("date >= '2024-11-09'")
        .groupby(["region", "date"], as_index=False)
        .first()
    )
    for day in sorted(data.vintages.query("'2024-12-20' < as_of < '2025-07-01'")["as_of"].unique())[::2]:
        known = data.known_on(day)
        one = replace(known, vintages=known.table.assign(as_of=day))
        ways = {"one download": one, "first releases": with_first_releases(one, first), "all vintages": known}
        for way, each in ways.items():
            for code, vintages in each.vintages.groupby("region"):
                weeks = known.table[known.table["region"] == code].set_index("date")["admissions"].dropna()
                if (truth := final.get((code, weeks.index[-1]), 0)) >= 50 and weeks.iloc[-1]:
                    days = weeks.asfreq("D")
                    releases = Releases.of(vintages, days, 1.0)
                    share, _ = revision_effects(
                        "admissions", days, np.full(len(days), 7), releases, Reporting()
                    )
                    yield virus, way, abs(np.log(days.iloc[-1] / share[-1] / truth))


if __name__ == "__main__":
    weekly = Path(os.environ["TSAFILTER_DATA"], "weekly")
    found = pd.DataFrame(row for virus in ("covid", "flu", "rsv") for row in errors(weekly, virus))
    print(found.pivot_table(2, 0, 1, "mean").round(3).rename_axis(index=None, columns=None))
