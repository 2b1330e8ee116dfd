"""The regions that need no file: Texas and its parts, the other states, and the nation."""

from __future__ import annotations

from functools import cache

import numpy as np

from tsafilter import files
from tsafilter.inputs.places.counties import hsa_of_county, phr_of_county, shipped_table, texas_populations
from tsafilter.inputs.places.regions import DEFAULT_SHARES, NATION_CODE, STATE_CODE, TSA_CODES, Region
from tsafilter.inputs.toml import read_toml

PHR_SEATS = {
    **{"1": "Lubbock", "2/3": "Arlington", "4/5N": "Tyler", "6/5S": "Houston"},
    **{"7": "Temple", "8": "San Antonio", "9/10": "El Paso", "11": "Harlingen"},
}
"""Each Public Health Region's number, and the city of its head office."""


def known_regions() -> dict[str, Region]:
    """Those of `shipped_regions`, then the states, the nation, and Texas's HSAs and Public Health Regions."""
    return shipped_regions() | {region.code: region for region in (*_states_and_nation(), *hsas(), *phrs())}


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


def _of_counties(code: str, name: str, counties: tuple[str, ...]) -> Region:
    """Each county's people are given the age shares of its TSA."""
    by_age = [
        texas_populations()[fips] * np.array(tsa.population) / sum(tsa.population)
        for fips in counties
        for tsa in tsas()
        if fips in tsa.counties
    ]
    people = tuple(np.diff(np.sum(by_age, axis=0).cumsum().round(), prepend=0).astype(int).tolist())
    return Region(code=code, name=name, population=people, high_risk=DEFAULT_SHARES, counties=counties)


def _where(area_of_county: dict[str, str], area: str) -> tuple[str, ...]:
    return tuple(fips for fips, own in area_of_county.items() if own == area)


@cache
def hsas() -> tuple[Region, ...]:
    return tuple(
        _of_counties(f"hsa-{number}", name, _where(hsa_of_county(), f"hsa-{number}"))
        for number, name in shipped_table("texas_hsas.csv").to_numpy()
    )


@cache
def phrs() -> tuple[Region, ...]:
    """DSHS's Public Health Regions."""
    numbers = phr_of_county()
    return tuple(
        _of_counties(f"phr-{number.replace('/', '-')}", f"PHR {number} ({seat})", _where(numbers, number))
        for number, seat in PHR_SEATS.items()
    )
