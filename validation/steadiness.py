"""What must not change today's trend: the size of the counts, the population, and the first day fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.forecast.outlook import Outlook
from tsafilter.parallel.workers import Workers
from tsafilter.runs.request import Request
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare
from validation.pages import real_data, table, write_page

ERAS = {"COVID-19 in 2021": ("covid", "2021-09-04"), "COVID-19 in 2025": ("covid", "2025-03-01")}
ERAS |= {"Influenza": ("flu", "2025-03-01"), "RSV": ("rsv", "2025-03-01")}
LEVELS = (("TX", 0.3), ("TX", 3), ("TX", 300), ("K", 0.3), ("K", 3))
DATES = (
    *(
        ("flu", "TX", "2023-12-09"),
        ("flu", "TX", "2024-12-21"),
        ("flu", "NM", "2025-02-15"),
        ("flu", "O", "2024-01-06"),
    ),
    *(
        ("covid", "TX", "2024-01-13"),
        ("covid", "Q", "2025-08-16"),
        ("rsv", "TX", "2025-01-04"),
        ("rsv", "K", "2024-12-07"),
    ),
)
WEEKS_BACK = (13, None, 52, 104)


def outlook(data, pathogen, region, as_of=None, start=None, effort="standard", seed=1) -> Outlook:
    request = Request.of(start, None, pathogen, None, effort=effort, seed=seed)
    gathered = gather(data, None, region, as_of, request.options)
    options = request.options_for(gathered)
    data = replace(gathered.of(gathered.regions[0]), **from_peers(gathered, options)[region])
    prepared = prepare(data, gathered.as_of, options)
    return look_ahead(prepared, fit_region(prepared, options), options).outlook


def weekly_counts(region, last_day, daily_mean, growth=0.0, seed=None):
    """Twenty weeks that end at this mean; with no seed, as level as whole numbers can be."""
    means = 7 * daily_mean * np.exp(growth * 7 * np.arange(-19, 1))
    counts = np.diff(np.rint(np.r_[0, means.cumsum()])) if seed is None else generator(seed).poisson(means)
    dates = pd.date_range(end=last_day, periods=20, freq="7D")
    return pd.DataFrame({"date": dates, "region": region, "admissions": counts, "period_days": 7})


def level_rt(task, *_):
    (pathogen, last_day), region, mean, growth = task
    counts = weekly_counts(region, last_day, mean, growth)
    return outlook(counts, pathogen, region, effort="quick").summary()["rt"]


def chance_of_decline(task, *_):
    (pathogen, region, as_of), weeks = task
    files = sorted(real_data("weekly/published").glob("n[hs]s[np]_*"))
    start = weeks and pd.Timestamp(as_of) - pd.Timedelta(days=7 * weeks - 1)
    return outlook(files, pathogen, region, as_of, start).summary()["p_decline"]


def levels(jobs=None):
    cases = [(*level, 0.0) for level in LEVELS] + [("TX", 3, 0.03), ("TX", 400, 0.025), ("TX", 3, -0.02)]
    tasks = [(era, *case) for era in ERAS.values() for case in cases]
    found = np.reshape(list(Workers(jobs, shown=True).map(level_rt, tasks, "Level series")), (len(ERAS), -1))
    names = [
        f"{region}, {mean:g} a day, {f'{100 * growth:+g}% a day' if growth else 'level'}"
        for region, mean, growth in cases
    ]
    return pd.DataFrame(found.T, pd.Index(names, name="Admissions"), list(ERAS)).reset_index()


def starts(jobs=None):
    """For each case, the range of the probability of decline over the first days fitted."""
    tasks = [(case, weeks) for case in DATES for weeks in WEEKS_BACK]
    found = np.reshape(
        list(Workers(jobs, shown=True).map(chance_of_decline, tasks, "Starts")), (len(DATES), -1)
    )
    return np.ptp(found, axis=1)


def main():
    ranges = starts()
    write_page(
        "steadiness",
        "Low counts, and the first day fitted",
        "Today's R(t) from twenty simulated weekly totals, at quick effort. Texas has 29 million people "
        "and TSA K 170,000.",
        table(levels()),
        f"In {len(ranges)} real cases from NHSN and NSSP, putting `--start` 13, 26, 52 or 104 weeks back "
        f"moves the probability of decline over a range of {ranges.min():.2f} to {ranges.max():.2f}. Monte "
        "Carlo error alone is about 0.03.",
    )
