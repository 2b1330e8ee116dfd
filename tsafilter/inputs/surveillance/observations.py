"""Observations as pandas series, whose index says where, when, published when, and over how many days."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.findings import Finding
from tsafilter.inputs.surveillance.headings import Vocabulary
from tsafilter.inputs.surveillance.locations import Places
from tsafilter.inputs.surveillance.publishers import Publisher
from tsafilter.inputs.tables.sources import Source

LEVELS = ["region", "date", "as_of", "days"]
"""Without vintages, `as_of` is the date that the file gives the value.

`days` is the period, ending on `date`, that the value covers: 0 for a count of one moment, and until known.
"""


@dataclass
class Request:
    vocabulary: Vocabulary
    places: Places
    as_of: pd.Timestamp | None = None
    any_spacing: bool = False
    """Dates need not be daily or weekly, so their spacing proves nothing."""
    findings: list[Finding] = field(default_factory=list)
    ed_coverage: dict[str, pd.Series] = field(default_factory=dict)
    """Filled in as regions are built from their parts."""
    pathogens: set[str] = field(default_factory=set)
    """Filled in with all that the files name."""
    only_named: bool = False
    """Whether to pass over the sheets that name no pathogen."""
    built: dict[Hashable, Any] = field(default_factory=dict)
    """Regions' shares of visits, by what they were built from. A run's readings have them in common."""


@dataclass
class Reading:
    """What one file gave."""

    source: Source
    publisher: Publisher
    series: dict[str, pd.Series] = field(default_factory=dict)
    totals: dict[str, pd.Series] = field(default_factory=dict)
    """The running totals that admissions or deaths were worked out from."""
    unusable: dict[str, set[tuple[str, int]]] = field(default_factory=dict)
    """For each measure, the places and day numbers of reports that are negative or withheld."""
    set_aside: list[pd.Timestamp] = field(default_factory=list)
    """When the reports that too few hospitals were behind became known."""
    blanks: dict[str, list[pd.Series]] = field(default_factory=dict)
    """For each measure, the places, dates and releases whose blank would withdraw an earlier value."""
    has_vintages: bool = False
    simulated: bool = False
    dispensable: bool = False
    """Whether it has counts to fit, so that its other measures are not worth a refusal."""
    census_heading: str | None = None
    """None if the census is beyond doubt, as when the user mapped it."""
    populations: dict[str, float] = field(default_factory=dict)
    known_from: list[pd.Timestamp] = field(default_factory=list)
    """When each sheet's first and last wanted value became known, whatever the as-of date."""
    named: set[str] = field(default_factory=set)
    """The places that it names, wanted or not."""
    too_late: set[str] = field(default_factory=set)
    """Those whose values all come after the as-of date."""


def level(series: pd.Series, name: str) -> pd.Index:
    return series.index.get_level_values(name)


def day_numbers(series: pd.Series) -> np.ndarray:
    return level(series, "date").to_numpy().astype("datetime64[D]").astype(int)


def with_days(series: pd.Series, days: np.ndarray) -> pd.Series:
    return series.set_axis(
        pd.MultiIndex.from_arrays([*(level(series, n) for n in LEVELS[:3]), days], names=LEVELS)
    )


def joined(parts: list[pd.Series]) -> pd.Series:
    return pd.concat([part for part in parts if len(part)] or parts[:1]).sort_index()


def newest(series: pd.Series) -> pd.Series:
    """The last published value for each place and date."""
    plain = series.sort_index().droplevel(["as_of", "days"])
    return plain[~plain.index.duplicated(keep="last")]


def by_place(series: pd.Series) -> Iterator[tuple[str, pd.Series]]:
    """The newest values of each place, by date."""
    for place, values in newest(series).groupby(level="region"):
        yield place, values.droplevel("region")


def moved(series: pd.Series, days_back: int) -> pd.Series:
    dates = series.index.levels[1] - pd.Timedelta(days=days_back)
    return series.set_axis(series.index.set_levels(dates, level="date"))
