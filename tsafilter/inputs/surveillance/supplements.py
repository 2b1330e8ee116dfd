"""Columns of CDC's tables that are shown but not fitted: ages, children's beds, and NSSP's levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from tsafilter.findings import Finding
from tsafilter.inputs.places.nesting import fips_of, state_of
from tsafilter.inputs.places.regions import Region
from tsafilter.inputs.places.shipped import hsas
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.inputs.surveillance.headings import Vocabulary
from tsafilter.inputs.surveillance.hospital import read_requested
from tsafilter.inputs.surveillance.locations import Places
from tsafilter.inputs.surveillance.observations import Request
from tsafilter.inputs.surveillance.publishers import nhsn, nssp
from tsafilter.signals import SIGNALS


def states_of(regions: Sequence[Region]) -> list[Region]:
    """Those that are states, and the states that the others lie in."""
    found = [*filter(None, map(state_of, regions)), *filter(fips_of, regions)]
    return list({state.code: state for state in found}.values())


def read_supplements(
    sources: Sources,
    regions: Sequence[Region],
    pathogen: str,
    as_of: pd.Timestamp | None,
    columns: Mapping[str, str],
) -> tuple[pd.DataFrame, list[Finding]]:
    """`HospitalData.table` of the regions' states and Health Service Areas, with every supplement.

    What is fitted has been read already, so a fault costs only its column, and gives a finding.
    """
    headings = nhsn.SUPPLEMENTS[pathogen] | nssp.SUPPLEMENTS[pathogen]
    own = {name: replace(SIGNALS["census"], name=name, headings=each) for name, each in headings.items()}
    counties = {fips for region in regions for fips in region.counties}
    places = [*states_of(regions), *(hsa for hsa in hsas() if counties.intersection(hsa.counties))]
    vocabulary = Vocabulary(counts=True, columns=columns, own=own, words=nssp.LABELS)
    data = read_requested(sources, Request(vocabulary, Places(places, unasked=True), as_of), pathogen)
    table = data.table.assign(**{name: float("nan") for name in own if name not in data.table})
    table[nssp.LABEL] = table[nssp.LABEL].where(table[nssp.LABEL] != nssp.UNLABELLED)
    return table, [finding for finding in data.findings if finding.kind == "left-out" and not finding.region]
