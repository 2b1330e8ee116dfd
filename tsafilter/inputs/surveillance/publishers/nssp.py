"""CDC's National Syndromic Surveillance Program: weekly shares of emergency-department visits.

A county's row repeats the value of its Health Service Area, and the county "All" is the state.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from tsafilter.inputs.places.counties import counties_called, county_fips, hsa_of_county, state_fips
from tsafilter.inputs.places.regions import STATE_CODE
from tsafilter.inputs.surveillance.headings import IGNORE
from tsafilter.inputs.surveillance.pathogens import PATHOGENS
from tsafilter.inputs.surveillance.publishers.publisher import Publisher, by_key, columns_by_key
from tsafilter.inputs.tables.grid import Grid, label
from tsafilter.inputs.tables.text import key
from tsafilter.pathogens import SHIPPED

COUNTS = {
    pathogen: by_key(
        {
            form.format(name): "weekly_ed_percent"
            for name in (pathogen, disease)
            for form in ("percent_visits_{}", "Percent of ED visits {}", "Percent ED visits {}")
        }
    )
    for pathogen, disease in PATHOGENS.items()
}
LABEL, UNLABELLED = "cdc_level", 9
LABELS = {"very low": 0, "low": 1, "moderate": 2, "high": 3, "very high": 4} | dict.fromkeys(
    ("limited data", "data unavailable", "sparse"), UNLABELLED
)
SUPPLEMENTS: dict[str, dict[str, tuple[str, ...]]] = {
    each.code: {LABEL: (f"{each.nssp}_threshold_classification",)} for each in SHIPPED.values() if each.nssp
}
_PLACES = ("geography", "county", "fips", "hsanciid")


def recognise(keys: Collection[str], pathogen: str) -> Publisher | None:
    if "geography" not in keys or not any(heading in keys for own in COUNTS.values() for heading in own):
        return None
    return Publisher(
        f"CDC NSSP emergency-department visits for {PATHOGENS[pathogen]}",
        COUNTS[pathogen] | dict.fromkeys(_PLACES, IGNORE) | {"geography": "region"},
        usual_places=(STATE_CODE,),
        choose_rows=_one_row_an_area,
    )


def row_tests(headings: Sequence[str], states: Collection[str]) -> dict[str, Callable[[str], bool]]:
    """Passed by the rows of whole states, and of the counties in `states`, which are FIPS codes."""
    named = {key(heading): heading for heading in headings}
    if "county" not in named:
        return {}
    return {named["county"]: _is_whole, named["geography"]: lambda state: state_fips(state) in states}


def _is_whole(county: str) -> bool:
    return key(county) in ("all", "")


def _one_row_an_area(grid: Grid, header: int, rows: np.ndarray) -> np.ndarray:
    """Writes each row's place under `geography`, and leaves out what only repeats an earlier row."""
    columns = columns_by_key(grid, header, rows)
    if "county" not in columns or not len(rows):
        return rows
    ids = [grid.ids[rows, columns[name].columns] if name in columns else 0 * rows for name in _PLACES]
    inverse, distinct = pd.MultiIndex.from_arrays(ids).factorize()
    numbers, places = pd.factorize(
        np.array([_place(*(label(grid.values[i]) for i in row)) for row in distinct])
    )
    grid.ids[rows, columns["geography"].columns] = len(grid.values) + numbers[inverse]
    grid.values += places.tolist()
    telling = [name for name in columns if name not in _PLACES[1:]]
    repeated = pd.DataFrame({name: grid.ids[rows, columns[name].columns] for name in telling}).duplicated()
    return rows[~repeated.to_numpy()]


def _place(state: str, county: str, fips: str, hsa: str) -> str:
    """A state; in Texas a Health Service Area; elsewhere a county, as we have no areas there."""
    if _is_whole(county):
        return state
    named = counties_called(county, [state_fips(state) or ""])
    code = county_fips(fips.replace(",", "")) or (named[0] if named else f"{county}, {state}")
    if code not in hsa_of_county():
        return code
    return f"hsa-{hsa}" if hsa.isdigit() else hsa_of_county()[code]
