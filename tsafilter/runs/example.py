"""Synthetic data in the shape of the real tables, with the truth beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.inputs import TSA_CODES, Region, parse_date
from tsafilter.inputs.places import RegionNames, named_regions
from tsafilter.inputs.surveillance.headings import QUANTITIES
from tsafilter.models.settings import ModelSettings
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.runs.settings import ConfigSource, load_config

_DAYS = range(7, 3661)
_WAVE_DAYS = 150


@dataclass(frozen=True)
class Simulation:
    """Inputs for `run`. `hospital` also has `true_rt` and the true counts, which mark it as simulated."""

    hospital: pd.DataFrame
    mobility: pd.DataFrame


def _ar1(days: int, persistence: float, sd: float, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(lfilter([sd], [1, -persistence], rng.standard_normal(days)))


def _one_region(region: Region, dates: pd.DatetimeIndex, settings: ModelSettings, seed: int) -> pd.DataFrame:
    """Waves of transmission, each region at its own phase, which mobility follows loosely."""
    rng, days, people = generator(seed, region.code, "simulation"), len(dates), sum(region.population)
    wave = np.sin(2 * np.pi * (np.arange(days) / _WAVE_DAYS - rng.uniform(0.05, 0.35)))
    rt = np.exp(rng.uniform(0.18, 0.3) * wave + _ar1(days, 0.9, 0.015, rng))
    first_admissions = max(people * rng.uniform(1.2e-5, 2.5e-5), 1.0)
    table = simulate_epidemic(region, rt, first_admissions, settings, Truth(stay=rng.uniform(7, 9)), rng)

    icu_share = rng.uniform(0.25, 0.35) * np.exp(_ar1(days, 0.95, 0.02, rng))
    icu_census = np.rint(table["census"] * np.minimum(icu_share, 1)).astype(int)
    beds, icu_beds = round(people * 2.2e-3) + 1, round(people * 2.6e-4) + 1
    others, icu_others = (rng.uniform(0.55, 0.7) * np.exp(_ar1(days, 0.8, 0.01, rng)) for _ in range(2))
    return table.assign(
        date=dates,
        region=region.code,
        icu_census=icu_census,
        beds_total=beds,
        beds_available=np.maximum(np.rint(beds * (1 - others)) - table["census"], 0).astype(int),
        icu_beds_total=icu_beds,
        icu_beds_available=np.maximum(np.rint(icu_beds * (1 - icu_others)) - icu_census, 0).astype(int),
        visits=(80 + 15 * wave + _ar1(days, 0.9, 2, rng) - 8 * (dates.day_of_week > 4)).round(1),
        time_at_home=(110 - 5 * wave + _ar1(days, 0.9, 1, rng)).round(1),
    )


def simulate(
    *,
    regions: RegionNames = None,
    start: Any = "2020-04-11",
    days: int = 102,
    config: ConfigSource = None,
    seed: int = 1,
) -> Simulation:
    """Simulate daily hospital counts and mobility, with the true R(t) beside them.

    Args:
        regions: Codes, names, region files or `Region`s; by default the 22 TSAs.
        start: The first day.
        days: How many to simulate.
        config: A TOML file, or a dict of the same shape, with the disease's constants.
        seed: The same seed gives the same numbers.

    Returns:
        The tables `hospital` and `mobility`, each with a row for each region and day.

    Examples:
        >>> import tsafilter
        >>> counts = tsafilter.simulate(regions="K,O", days=42).hospital
        >>> counts.to_csv("counts.csv", index=False)
        >>> len(counts)
        84
    """
    if days not in _DAYS:
        raise InputError(f"--days is {days}; give {_DAYS[0]} to {_DAYS[-1]}.")
    dates, settings = pd.date_range(parse_date(start, "--start"), periods=days), load_config(config)
    chosen = named_regions(regions) or named_regions(TSA_CODES)
    table = pd.concat([_one_region(region, dates, settings, seed) for region in chosen], ignore_index=True)
    counts = [name for name in QUANTITIES if name in table]
    parts = ([*counts, *(name for name in table if name.startswith("true_"))], ["visits", "time_at_home"])
    return Simulation(*(table[["date", "region", *columns]] for columns in parts))
