"""The regions that need no file: Texas and its parts, the other states, and the nation."""

from __future__ import annotations

from functools import cache

import numpy as np

from tsafilter import files
from tsafilter.inputs.places.counties import hsa_of_county, shipped_table, texas_populations
from tsafilter.inputs.places.regions import DEFAULT_SHARES, NATION_CODE, STATE_CODE, TSA_CODES, Region
from tsafilter.inputs.toml import read_toml


def known_regions() -> dict[str, Region]:
    """Those of `shipped_regions`, then the states, the nation and Texas's Health Service Areas."""
    return shipped_regions() | {region.code: region for region in (*_states_and_nation(), *hsas())}


def shipped_regions() -> dict[str, Region]:
    """The 22 Trauma Service Areas, then the state, the metropolitan areas and Harris County.

    Examples:
        >>> tsafilter.inputs.shipped_regions()["B"].name
        'Lubbock'
    """
    return {region.code: region for region in _read_shipped()}


@cache
def _read_shipped() -> tuple[Region, ...]:
    regions = [read_toml(path, Region) for path in files.shipped("regions").glob("*.toml")]
    return tuple(sorted(regions, key=lambda region: (region.code not in TSA_CODES, region.code)))


@cache
def tsas() -> tuple[Region, ...]:
    return _read_shipped()[: len(TSA_CODES)]


@cache
def states() -> tuple[Region, ...]:
    """The 50, with DC and Puerto Rico."""
    return tuple(region for region in _states_and_nation() if region.code != NATION_CODE)


@cache
def _states_and_nation() -> tuple[Region, ...]:
    return tuple(
        shipped_regions()[code]
        if code == STATE_CODE
        else Region(code=code, name=name, population=ages, high_risk=DEFAULT_SHARES)
        for code, _, name, *ages in shipped_table("states.csv").to_numpy()
    )


@cache
def hsas() -> tuple[Region, ...]:
    """Each county's people are given the age shares of its TSA."""
    by_age = {
        fips: texas_populations()[fips] * np.array(tsa.population) / sum(tsa.population)
        for tsa in tsas()
        for fips in tsa.counties
    }
    regions = []
    for number, name in shipped_table("texas_hsas.csv").to_numpy():
        code = f"hsa-{number}"
        counties = tuple(fips for fips, hsa in hsa_of_county().items() if hsa == code)
        below = np.sum([by_age[fips] for fips in counties], axis=0).cumsum().round()
        people = tuple(np.diff(below, prepend=0).astype(int).tolist())
        regions.append(
            Region(code=code, name=name, population=people, high_risk=DEFAULT_SHARES, counties=counties)
        )
    return tuple(regions)
