"""A weekly fit of one region and virus, over a standard fit of 100 days; with one season and with ten.

Run: python -m benchmarks.weekly
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.timing import in_turns
from tsafilter.runs.request import Request
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare


def seasons(years):
    """Simulated admissions and visits, with a wave each winter."""
    dates = pd.date_range(end="2023-01-07", periods=52 * years, freq="7D")
    level = np.exp(2 * np.cos(2 * np.pi * (dates.day_of_year - 20) / 365))
    counts = np.random.default_rng(1).poisson(100 * level)
    columns = {"admissions": counts, "ed_percent": np.round(0.8 * level, 2), "period_days": 7}
    return pd.DataFrame({"date": dates, "region": "O", **columns})


def standard_fit(data, pathogen, as_of=None):
    request = Request.of(None, None, pathogen, None)
    gathered = gather(data, None, "O", as_of, request.options)
    options = request.options_for(gathered)

    def fit():
        data = replace(gathered.of(gathered.regions[0]), **from_peers(gathered, options)["O"])
        prepared = prepare(data, gathered.as_of, options)
        look_ahead(prepared, fit_region(prepared, options), options)

    return fit


if __name__ == "__main__":
    fits = {f"{years} years of weeks": standard_fit(seasons(years), "flu") for years in (1, 10)}
    times = in_turns({"100 days": standard_fit(None, None, "2020-07-19"), **fits}, rounds=3)
    for name, seconds in times.items():
        print(f"{name}: {seconds:.1f} s, {seconds / times['100 days']:.2f}")
