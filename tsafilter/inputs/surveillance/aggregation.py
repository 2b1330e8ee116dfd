"""From counties and Health Service Areas to regions, and from the 22 TSAs to the state."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, listed, span
from tsafilter.inputs.places.counties import county_populations, hsa_of_county
from tsafilter.inputs.places.regions import STATE_CODE, TSA_CODES, Region
from tsafilter.inputs.places.shipped import shipped_regions
from tsafilter.inputs.surveillance.headings import ED_PERCENT
from tsafilter.inputs.surveillance.locations import EVERYWHERE, Places, county_place, is_county, place_name
from tsafilter.inputs.surveillance.observations import LEVELS, Request, joined, level
from tsafilter.inputs.surveillance.releases import WITHDRAWN
from tsafilter.inputs.surveillance.shares import LEAST_COVERAGE, faulty_parts, share_of_whole
from tsafilter.quality.screening import runs

_LEAST_SUMMED = 0.8
_MOST_FAULTY = 0.25


def to_regions(name: str, series: pd.Series, request: Request, populations: Mapping[str, float]) -> pd.Series:
    """Counts are summed and other measures averaged by population. A region's own rows come first."""
    places, counts = request.places, request.vocabulary.counts
    if name in request.vocabulary.own:
        counts = request.vocabulary.own[name].over == "sum"
    present = set(series.index.unique("region"))
    targets = places.named or {code: places.known[code] for code in TSA_CODES}
    everywhere = series[level(series, "region") == EVERYWHERE]
    made: dict[str, pd.Series | None] = {}
    for code, region in (places.named or shipped_regions()).items():
        if code in present:
            continue
        if code in targets and counts and name == ED_PERCENT:
            made[code] = _ed_share(region, series, present, populations, request)
        elif code in targets and (
            weights := _parts(region, present, places, populations, counts, request.findings)
        ):
            made[code] = _combine(_by_part(_of_parts(series, weights)), weights, counts)
        elif len(everywhere):
            made[code] = everywhere.droplevel("region")
    own = series[level(series, "region").isin(list(places.named or places.known))]
    built = {code: values for code, values in made.items() if values is not None}
    return joined([own, pd.concat(built, names=LEVELS)] if built else [own])


def _ed_share(
    region: Region, series: pd.Series, present: set[str], populations: Mapping[str, float], request: Request
) -> pd.Series | None:
    """Each county has its own value, or its area's. Areas make no TSA that nobody asked for."""
    known = {county_place(fips): people for fips, people in county_populations(region).items()} | {
        **populations
    }
    weights: dict[str, float] = {}
    for fips in region.counties:
        county, area = county_place(fips), hsa_of_county().get(fips, "") if request.places.named else ""
        part = county if county in present else area
        weights[part] = weights.get(part, 0) + known.get(
            county, sum(region.population) / len(region.counties)
        )
    if region.code == STATE_CODE and not present & set(weights):
        weights = {code: sum(request.places.known[code].population) for code in TSA_CODES}
    people = sum(weights.values())
    weights = {part: weight / people for part, weight in weights.items() if part in present}
    covered = sum(weights.values())
    where = (
        "all its areas"
        if covered > 0.995
        else f"the areas that report, where {covered:.0%} of its people live"
    )
    if covered < LEAST_COVERAGE:
        message = (
            f"{region.code} gets no ED visits, as only {covered:.0%} of its people live in areas that report."
        )
        request.findings += [Finding("ed-uncovered", message, region.code)] * bool(weights)
        return None
    message = f"ED visits of {region.code} are the mean by population of {where}."
    if not all(county_place(fips) in known for fips in region.counties):
        message += " Its counties count alike, as its file has no county_populations."
    request.findings.append(Finding("aggregated" if covered > 0.995 else "ed-partial", message, region.code))
    members = _of_parts(series, weights)
    content = hashlib.sha256(pd.util.hash_pandas_object(members).to_numpy().tobytes()).digest()
    if (asked := (region.code, people, *weights.items(), content)) not in request.built:
        request.built[asked] = _screened_mean(region.code, members, pd.Series(weights), people)
    share, request.ed_coverage[region.code], left_out = request.built[asked]
    request.findings += left_out
    return pd.Series(share)


def _screened_mean(
    code: str, members: pd.Series, shares: pd.Series, people: float
) -> tuple[pd.Series, pd.Series, list[Finding]]:
    """The region's share of visits, its coverage by date, and what was left out of it."""
    parts = _by_part(members).replace(WITHDRAWN, np.nan)
    faulty = faulty_parts(parts, shares * people)
    share, coverage = share_of_whole(parts.mask(faulty), shares)
    return (
        share.fillna(WITHDRAWN),
        coverage,
        list(_left_out(code, faulty.groupby(level="date").last(), shares)),
    )


def _left_out(code: str, faulty: pd.DataFrame, shares: pd.Series) -> Iterator[Finding]:
    """`faulty` is by date and part. Today's trend is in doubt if the newest week lacks many of the people."""
    for part in faulty.columns[faulty.any()]:
        for start, stop in runs(faulty[part].to_numpy()):
            first, last = faulty.index[[start, stop - 1]]
            message = (
                f"In {code}, ED visits of {place_name(part)} on {span(first, last)} are far from those "
                "before them and from the other areas' course, and are treated as missing."
            )
            doubtful = stop == len(faulty) and shares[faulty.iloc[-1]].sum() > _MOST_FAULTY
            # Dated by the last sound value, with which a run may end.
            yield Finding("faulty-area", message, code, faulty.index[start - 1], bool(doubtful))


def _parts(
    region: Region,
    present: set[str],
    places: Places,
    populations: Mapping[str, float],
    counts: bool,
    findings: list[Finding],
) -> dict[str, float]:
    """The places in the data that make up a region, with their populations."""
    if region.code == STATE_CODE and present >= set(TSA_CODES):
        how = "their sum, on days when all have a value" if counts else "their mean by population"
        findings.append(Finding("aggregated", f"TX is made from the 22 TSAs: {how}."))
        return {code: float(sum(places.known[code].population)) for code in TSA_CODES}
    members = [county_place(fips) for fips in region.counties]
    found = [county for county in members if county in present]
    if not found:
        if region.code == STATE_CODE and present & set(TSA_CODES) and not any(map(is_county, present)):
            lacking = listed(code for code in TSA_CODES if code not in present)
            findings.append(
                Finding("aggregated", f"TX cannot be made from the TSAs without {lacking}.", "TX")
            )
        return {}
    known = {county_place(fips): people for fips, people in county_populations(region).items()} | {
        **populations
    }
    unweighted = [place_name(county) for county in found if county not in known]
    if unweighted and not counts and len(found) > 1:
        raise InputError(
            f"The population of {listed(unweighted)} is not known, and is needed to average over "
            f"{region.code}. Add county_populations to its region file, or a population column to the table."
        )
    weights = {county: known.get(county, 1.0) for county in found}
    share = len(found) / len(members)
    if len(found) < len(members) and not unweighted:
        share = min(sum(weights.values()) / sum(region.population), 1.0)
    have = f"{len(found)} of its {len(members)} counties" + f" ({share:.0%} of its people)" * (not unweighted)
    if counts and share < _LEAST_SUMMED:
        message = (
            f"{region.code} cannot be summed from {have}. Add the others, with 0 where there is no "
            "hospital, or name a smaller region with --regions."
        )
        findings.append(Finding("counties-missing", message, region.code))
        return {}
    message = f"{region.code} is the {'sum' if counts else 'mean by population'} of {have}."
    findings.append(Finding("aggregated" if share == 1 else "counties-partial", message, region.code))
    return weights


def _of_parts(series: pd.Series, parts: Iterable[str]) -> pd.Series:
    members = series[series.index.levels[0].isin(list(parts))[series.index.codes[0]]]
    return members.set_axis(members.index.remove_unused_levels())


def _by_part(members: pd.Series) -> pd.DataFrame:
    """A column for each part. A value stands until a later vintage replaces it."""
    return members.unstack("region").sort_index().groupby(level=["date", "days"]).ffill()


def _combine(table: pd.DataFrame, weights: dict[str, float], counts: bool) -> pd.Series:
    if counts:
        return table.sum(axis=1, skipna=False).dropna()
    people = pd.Series(weights)
    return (table.mul(people).sum(axis=1) / table.notna().mul(people).sum(axis=1)).dropna()
