"""Which regions are states, and which lie inside others."""

from __future__ import annotations

from tsafilter.inputs.places.counties import STATE_FIPS
from tsafilter.inputs.places.regions import NATION_CODE, Region
from tsafilter.inputs.places.shipped import hsas, known_regions, phrs, states, tsas

_STATE_CODES = {fips: code for code, fips in STATE_FIPS.items()}


def fips_of(region: Region) -> str | None:
    """A hub's location, such as "48" or "US"; None for a region that is neither a state nor the nation.

    A user's region is a state if it has the postal code, and no county elsewhere.
    """
    fips = STATE_FIPS.get(region.code)
    inside = region.code == NATION_CODE or all(county[:2] == fips for county in region.counties)
    return fips if inside else None


def state_of(region: Region) -> Region | None:
    """The state that a region is a proper part of, as its counties show."""
    found = _states_touched(region)
    if fips_of(region) or len(found) != 1 or not (code := _STATE_CODES.get(found.pop())):
        return None
    state = known_regions()[code]
    return None if set(region.counties) == set(state.counties) else state


def kind_of(region: Region) -> tuple[Region, ...]:
    """The states, the TSAs, the HSAs or the PHRs, if it is one of them. Other regions have no kind."""
    if fips_of(region) not in (None, NATION_CODE):
        return states()
    for kind in (tsas(), hsas(), phrs()):
        if any(each.code == region.code and set(each.counties) == set(region.counties) for each in kind):
            return kind
    return ()


def overlap(one: Region, other: Region) -> bool:
    """Whether two regions share people. Of a user's region without counties, that is not known."""
    for whole, part in ((one, other), (other, one)):
        touched = _states_touched(part)
        if touched and fips_of(whole) in (NATION_CODE, *touched):
            return True
    return not set(one.counties).isdisjoint(other.counties)


def _states_touched(region: Region) -> set[str]:
    return {fips} if (fips := fips_of(region)) else {county[:2] for county in region.counties}
