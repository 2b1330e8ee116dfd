"""The row `all`: the regions' draws, summed."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tsafilter.findings import listed
from tsafilter.forecast.outlook import Outlook
from tsafilter.inputs import Region
from tsafilter.inputs.places import fips_of, overlap, state_of
from tsafilter.runs import health
from tsafilter.runs.region_task import RegionResult
from tsafilter.runs.settings import Options

_WHOLE = 0.99
"""Parts and their whole may be of different years' estimates."""


def disjoint(regions: Sequence[Region]) -> list[str]:
    """The codes to sum: a region that overlaps an earlier one would count its people twice.

    A state or the nation stands alone for parts of it that do not make it up.
    """
    kept: list[Region] = []
    # The nation's code sorts among the states', and it would push out those after it.
    for region in sorted(regions, key=lambda region: fips_of(region) == "US"):
        if not any(overlap(region, earlier) for earlier in kept):
            kept.append(region)
    largest = max(regions, key=lambda region: sum(region.population))
    holds_all = fips_of(largest) and all(overlap(largest, region) for region in regions)
    if holds_all and sum(sum(region.population) for region in kept) < _WHOLE * sum(largest.population):
        return [largest.code]
    return [region.code for region in kept]


def state_made_by(regions: Sequence[Region]) -> Region | None:
    """The state whose counties are just those of these parts."""
    state, counties = state_of(regions[0]), [county for region in regions for county in region.counties]
    return state if state and sorted(counties) == sorted(state.counties) else None


def sum_tables(tables: Sequence[pd.DataFrame], populations: Sequence[int]) -> pd.DataFrame:
    """Cell by cell; a cell that any region lacks is missing. Percentages are averaged by population."""
    parts = [
        table.assign(ed_percent=table["ed_percent"] * people / sum(populations))
        if "ed_percent" in table
        else table
        for table, people in zip(tables, populations, strict=True)
    ]
    return sum(parts[1:], parts[0])


class Total:
    """Add regions in a fixed order, and the sum is the same to the last digit."""

    def __init__(self, regions: Sequence[Region], options: Options) -> None:
        self._regions, self._options = {region.code: region for region in regions}, options
        self.wanted = disjoint(regions)
        self.members: list[str] = []
        self._outlook: Outlook | None = None
        self._doubtful: list[str] = []
        self._parts: list[tuple[Any, Any, int]] = []

    def add(self, code: str, result: RegionResult) -> None:
        if code in self.wanted and (outlook := result.outlook) is not None:
            stated, seed = self._options.config.projection.regional_correlation, self._options.seed
            coupled = outlook if outlook.paired else outlook.reordered(outlook.order(stated, seed, code))
            if len(self.wanted) > 1 and not outlook.paired and stated != 0:
                coupled = coupled.with_icu_paired(stated, seed, code)
            self._outlook = coupled if self._outlook is None else self._outlook + coupled
            self._parts.append(
                (
                    pd.DataFrame(result.accepted).drop(columns=list(outlook.own), errors="ignore"),
                    result.history,
                    outlook.population,
                )
            )
            self._doubtful += [code] * (result.status == "warning")
            self.members.append(code)

    def result(self) -> RegionResult:
        if self._outlook is None:
            return RegionResult("failed", self.notes)
        accepted, history, populations = zip(*self._parts, strict=True)
        warnings = health.of_total(dict(zip(self.members, populations, strict=True)), self._doubtful)
        return RegionResult(
            "warning" if self.missing or warnings else "ok",
            self.notes + warnings,
            self._outlook,
            sum_tables(accepted, populations),
            history=sum_tables(history, populations),
        )

    @property
    def missing(self) -> list[str]:
        return [code for code in self.wanted if code not in self.members]

    @property
    def whole_name(self) -> str:
        summed = [self._regions[code] for code in self.wanted]
        if len(summed) == 1 and (len(self._regions) > 1 or summed[0].code == "TX"):
            return summed[0].name
        return state.name if (state := state_made_by(summed)) else "All regions"

    @property
    def name(self) -> str:
        return "All regions (partial)" if self.missing else self.whole_name

    @property
    def notes(self) -> list[str]:
        said = [f"Partial total: it lacks {listed(self.missing)}, which failed."] if self.missing else []
        if overlapping := [code for code in self._regions if code not in self.wanted]:
            said.append(f"The sum leaves out {listed(overlapping)}, whose people are in other regions.")
        return said
