"""County populations in our five age groups, from the Census Bureau's county estimates."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.places.age_tables import AGE_KEYS, Lookup, read_lookup
from tsafilter.inputs.places.counties import STATE_FIPS, county_fips, county_key
from tsafilter.inputs.places.regions import AGE_GROUPS
from tsafilter.inputs.tables.text import key, quoted, suggestion

# What each column of a cc-est agesex file adds to each of our groups.
_AGESEX = {
    "under5tot": (1, 0, 0, 0, 0),
    "age513tot": (0, 1, 0, 0, 0),
    "age1417tot": (0, 1, 0, 0, 0),
    "age1824tot": (0, 0, 1, 0, 0),
    "age2544tot": (0, 0, 1, 0, 0),
    "age4549tot": (0, 0, 1, -1, 0),
    "age4564tot": (0, 0, 0, 1, 0),
    "age65plustot": (0, 0, 0, 0, 1),
}
# A cc-est alldata file has AGEGRP 0 for the total, then 18 five-year bands.
_BANDS = np.eye(5)[[0, 0, 1, 1, 1, *[2] * 6, *[3] * 3, *[4] * 5]]
_BANDS[0], _BANDS[4] = 0, (0, 0.6, 0.4, 0, 0)  # three of the five years from 15 to 19 are under 18
_ALLDATA = ("agegrp", "totpop")
_NEEDS = (
    "those of a Census cc-est file (agesex or alldata), or "
    "fips, age_0_4, age_5_17, age_18_49, age_50_64 and age_65_plus"
)


def read_county_ages(path: str | os.PathLike[str], year: int | None = None) -> pd.DataFrame:
    """By FIPS code: `name`, `state` and a column for each age group. `year` is a code in the YEAR column."""
    table = _one_year(read_lookup(path, _age_columns, _NEEDS), year)
    counties = pd.DataFrame(
        {"name": table.texts("ctyname", "countyname", "name", "county"), "state": table.texts("stname")},
        index=pd.Index(_fips(table), name="fips"),
    )
    names = _age_columns(table.columns) or ()
    numbers = table.numbers(names, whole=True)
    bands = numbers[:, 0] if names == _ALLDATA else np.zeros(len(numbers))
    rows = pd.DataFrame(numbers).assign(fips=counties.index, band=bands)
    repeated = rows.duplicated().to_numpy()
    conflicting = rows.duplicated(["fips", "band"]).to_numpy() & ~repeated
    table.cells(list(names)[-1]).refuse(
        conflicting, "is in a second, different row for its county. Keep one."
    )
    if names == _ALLDATA:
        table.cells("agegrp").refuse(bands >= len(_BANDS), "is not an age group from 0 to 18.")
        complete = (
            rows[~repeated & (bands > 0)].groupby("fips").size().reindex(counties.index).to_numpy() == 18
        )
        table.cells("agegrp").refuse(~complete, "belongs to a county that lacks some of the 18 age groups.")
        people = _BANDS[bands.astype(int)] * numbers[:, 1:]
    else:
        people = numbers if names == AGE_KEYS else numbers @ np.array(list(_AGESEX.values()))
    ages = pd.DataFrame(people, counties.index, AGE_GROUPS)[~repeated].groupby("fips").sum().round()
    totals = ages.sum(axis=1)
    if (totals.between(98, 102) | (totals <= 2)).all():
        raise InputError(f"{table.grid.name} seems to hold percentages or shares. Give numbers of people.")
    counties = counties.groupby("fips").first().join(ages.astype("int64"))
    return counties[~counties.index.str.endswith("000")]  # a state's total


def _age_columns(headings: Collection[str]) -> tuple[str, ...] | None:
    return next(
        (names for names in (tuple(_AGESEX), _ALLDATA, AGE_KEYS) if set(names) <= set(headings)), None
    )


def _one_year(table: Lookup, year: int | None) -> Lookup:
    if "year" not in table.columns:
        if year is not None:
            raise InputError(f"{table.grid.name} has no YEAR column. Leave out --year.")
        return table
    years = table.numbers(["year"], whole=True)[:, 0].astype(int)
    if year is not None and year not in years:
        raise InputError(
            f"{table.grid.name} has no rows with YEAR {year}. It has {listed(np.unique(years), most=15)}. "
            "The Census Bureau numbers its estimates; leave out --year for the latest."
        )
    return table.take(years == (years.max() if year is None else year))


def _fips(table: Lookup) -> list[str | None]:
    column = table.first_of("fips", "countyfips", "geoid", "county")
    if column is None:
        raise InputError(f"{table.grid.name} has no column of county codes. Add one headed fips.")
    codes = []
    for state, county in zip(table.texts("state"), table.texts(column), strict=True):
        county = county.removesuffix(".0")
        within_state = re.fullmatch(r"[0-9]{1,3}", county) and state
        codes.append(county_fips(state.removesuffix(".0") + county.zfill(3) if within_state else county))
    table.cells(column).refuse(pd.isna(np.array(codes)), "is not a county FIPS code, such as 48453.")
    return codes


def choose_counties(counties: pd.DataFrame, wanted: Sequence[str], state: str | None) -> pd.DataFrame:
    """The rows for FIPS codes or names, or all of them. `state` is a name, a postal code or two digits."""
    if state is not None:
        digits = STATE_FIPS.get(key(state).upper(), state.zfill(2))
        inside = (counties["state"].map(key) == key(state)) | (counties.index.str[:2] == digits)
        if not inside.any():
            states = sorted(set(counties["state"]) - {""} or set(counties.index.str[:2]))
            raise InputError(f"The table has no state {quoted(state)}. It has {listed(states)}.")
        counties = counties[inside]
    full, short = counties["name"].map(key), counties["name"].map(county_key)
    chosen = []
    for text in wanted:
        named = (full == key(text)) if (full == key(text)).any() else (short == county_key(text))
        coded = (counties.index == county_fips(text)) | (counties.index.str[2:] == text.zfill(3))
        matches = counties[coded | (named & bool(key(text)))]
        if matches.empty:
            hint = suggestion(text, [*counties["name"].str.removesuffix(" County")])
            raise InputError(f"The table has no county {quoted(text)}.{hint} Give a name or a FIPS code.")
        if len(matches) > 1:
            options = listed(f"{fips} ({row['state']})" for fips, row in matches.iterrows())
            raise InputError(f"County {quoted(text)} could be {options}. Give the code, or --state.")
        chosen.append(matches.index[0])
    return counties.loc[sorted(set(chosen))] if wanted else counties
