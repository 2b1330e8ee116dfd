"""County codes, names and populations."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from tsafilter.inputs.places.regions import Region
from tsafilter.inputs.tables.text import key


def shipped_table(name: str) -> pd.DataFrame:
    """One of the files beside this module, as text."""
    return pd.read_csv(Path(__file__).with_name(name), comment="#", dtype=str, keep_default_na=False)


STATE_FIPS: dict[str, str] = dict(shipped_table("states.csv")[["code", "fips"]].to_numpy())
"""By postal code, with DC and Puerto Rico. The hubs' code for the nation is US."""


@cache
def _texas() -> pd.DataFrame:
    return shipped_table("texas_counties.csv").set_index("fips")


@cache
def hsa_of_county() -> dict[str, str]:
    """The code of each Texas county's Health Service Area."""
    return {fips: f"hsa-{number}" for fips, number in _texas()["hsa"].items()}


def phr_of_county() -> dict[str, str]:
    """The number of each Texas county's Public Health Region, such as "4/5N"."""
    return dict(_texas()["phr"])


@cache
def county_names(state: str) -> dict[str, str]:
    """The name of each county, by FIPS code, of the state that has these two digits."""
    if state == "48":
        return dict(_texas()["county"])
    lists = shipped_table("county_names.csv").set_index("state")["counties"]
    return {state + entry[:3]: entry[4:] for entry in lists.get(state, "").split(";") if entry}


@cache
def _counties_by_key(state: str) -> dict[str, str]:
    """An independent city has a code above 500. The bare name goes to a county that shares it."""
    names = sorted(county_names(state).items(), reverse=True)
    cities = {county_key(f"{name} city"): fips for fips, name in names if fips[2] >= "5"}
    return cities | {county_key(name): fips for fips, name in names}


def counties_called(text: str, states: Iterable[str]) -> list[str]:
    """The FIPS codes that a name can mean in `states`, or in the state that follows its comma."""
    name, _, suffix = text.rpartition(",")
    own = state_fips(suffix) if name else None
    found = (
        _counties_by_key(state).get(county_key(name if own else text)) for state in ([own] if own else states)
    )
    return [fips for fips in found if fips]


def county_key(name: str) -> str:
    name = re.sub(r"(?i)\s+(county|co\.?|parish|borough)?\s*(,\s*(tx|texas))?$|,\s*(tx|texas)$", "", name)
    return key(re.sub(r"(?i)^saint\b", "st", name))


def state_fips(text: str) -> str | None:
    """The two digits of a state's name, postal code or FIPS code."""
    return _states_by_key().get(key(text).zfill(2))


@cache
def _states_by_key() -> dict[str, str]:
    rows = shipped_table("states.csv")[["code", "fips", "name"]].to_numpy()
    return {key(text): row[1] for row in rows for text in row}


def county_fips(text: str) -> str | None:
    """Five digits, with the leading zero that a spreadsheet drops."""
    digits = re.fullmatch(r"(?:0500000US|840)?([0-9]{4,5})(?:\.0+)?", text)
    return digits[1].zfill(5) if digits else None


def county_populations(region: Region) -> dict[str, float]:
    """Those that are known: from the region's file, or else for Texas."""
    if region.county_populations:
        return dict(zip(region.counties, region.county_populations, strict=True))
    return {fips: people for fips in region.counties if (people := texas_populations().get(fips))}


@cache
def texas_populations() -> dict[str, float]:
    return {fips: float(people) for fips, people in _texas()["population"].items()}
