"""What is peculiar to each publisher's files, and telling whose a table is."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from tsafilter.inputs.surveillance.headings import Vocabulary
from tsafilter.inputs.surveillance.publishers import google, hhs, nhsn, nssp
from tsafilter.inputs.surveillance.publishers.google import GOOGLE
from tsafilter.inputs.surveillance.publishers.publisher import Publisher
from tsafilter.inputs.tables.excerpts import Excerpt
from tsafilter.inputs.tables.text import key

FEDERAL_HEADINGS = {
    heading: pathogen
    for agency in (hhs, nhsn, nssp)
    for pathogen, counts in agency.COUNTS.items()
    for heading in counts
}
"""The pathogen of each, by key."""
_SUPPLEMENTS = {
    key(heading)
    for agency in (nhsn, nssp)
    for supplements in agency.SUPPLEMENTS.values()
    for headings in supplements.values()
    for heading in headings
}


def publisher_of_columns(headings: Iterable[str], pathogen: str) -> Publisher | None:
    keys = set(map(key, headings))
    found = (agency.recognise(keys, pathogen) for agency in (hhs, nhsn, nssp))
    return google.recognise(keys) or next(filter(None, found), None)


def federal_excerpt(
    headings: Sequence[str], vocabulary: Vocabulary, states: Collection[str]
) -> Excerpt | None:
    """What can matter in a national file, whichever pathogen is chosen. `states`: whose counties do."""
    publisher = publisher_of_columns(headings, vocabulary.pathogen)
    if publisher is None or publisher is GOOGLE:
        return None
    known = replace(vocabulary, published=publisher.headings)
    columns = [
        text
        for text in headings
        if key(text) in FEDERAL_HEADINGS
        or key(text) in _SUPPLEMENTS
        or known.mapped(text)
        or known.meaning(text)
    ]
    by_area = nssp.recognise(set(map(key, headings)), vocabulary.pathogen)
    return Excerpt(columns, nssp.row_tests(headings, states) if by_area else {})
