"""Reports judged without a fit."""

import numpy as np
import pandas as pd

from tsafilter.inputs import load_region
from tsafilter.quality.assessment import assess
from tsafilter.quality.screening import REASONS
from tsafilter.runs.settings import load_config

START = pd.Timestamp("2021-02-20")


def day(number):
    return f"{START + pd.Timedelta(days=number):%Y-%m-%d}"


def judged(config=None, every=1, region="Q", vintages=None, **streams):
    """Each stream has a report `every` so many days."""
    length = every * len(next(iter(streams.values())))
    table = pd.DataFrame(np.nan, pd.date_range(START, periods=length), list(streams))
    table.iloc[every - 1 :: every] = np.array(list(streams.values()), float).T
    periods = {name: np.full(length, every) for name in streams if name != "census"}
    return assess(table, periods, vintages, load_region(region), load_config(config))


def flags(stream, counts, every=1, **more):
    found = judged(every=every, **{stream: counts}, **more).flags[stream].to_numpy()[every - 1 :: every]
    return {index: REASONS[flag] for index, flag in enumerate(found) if flag}


def epidemic(level, growth=0.0, days=70, seed=0):
    """Admissions that end near `level`, and the census of patients who stay eight days."""
    rng, mean = np.random.default_rng(seed), level * np.exp(growth * np.arange(-days - 39, 1))
    admissions, census = rng.poisson(mean * rng.gamma(200, 1 / 200, len(mean))), [round(7 * mean[0])]
    for admitted in admissions[1:]:
        census.append(rng.binomial(census[-1], 7 / 8) + admitted)
    return admissions[-days:].astype(float), np.array(census[-days:], float)
