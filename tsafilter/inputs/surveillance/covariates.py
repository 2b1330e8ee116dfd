"""Mobility and schedules: any columns of numbers, by date and perhaps by region."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding
from tsafilter.inputs.places.regions import Region
from tsafilter.inputs.surveillance.combining import gather, last_published, side_by_side
from tsafilter.inputs.surveillance.files import read_files
from tsafilter.inputs.surveillance.headings import Vocabulary
from tsafilter.inputs.surveillance.locations import EVERYWHERE, Places, is_county
from tsafilter.inputs.surveillance.observations import Request
from tsafilter.inputs.tables.dates import DateLike, parse_date
from tsafilter.inputs.tables.sources import Source, SourceLike


@dataclass(frozen=True, eq=False)
class MobilityData:
    table: pd.DataFrame
    """`date`, `region` and a float column for each measure, sorted by region and date."""
    findings: list[Finding]
    sources: list[Source]


def read_mobility(
    source: SourceLike | Iterable[SourceLike],
    *,
    regions: Sequence[Region] = (),
    as_of: DateLike | None = None,
    columns: Mapping[str, str] | None = None,
) -> MobilityData:
    """Read mobility: any columns of numbers, by date and perhaps by region or county.

    Counties are averaged by population. A table without regions applies to each region.

    Args:
        source: Files or DataFrames; one or a list.
        regions: Only these are read.
        as_of: Nothing dated later is used.
        columns: Our name for each heading that is not recognised.

    Examples:
        >>> list(tsafilter.read_mobility(tsafilter.simulate(regions="O", days=7).mobility).table)
        ['date', 'region', 'visits', 'time_at_home']
    """
    cut = None if as_of is None else parse_date(as_of, "--as-of")
    request = Request(Vocabulary(counts=False, columns=columns or {}), Places(regions), cut)
    readings, _ = read_files(source, request)
    table = last_published(side_by_side(gather(readings, request)))
    for code in sorted({region.code for region in regions} - set(table["region"])):
        request.findings.append(Finding("no-mobility", f"There is no mobility for {code}.", code))
    return MobilityData(
        table, list(dict.fromkeys(request.findings)), [reading.source for reading in readings]
    )


def read_schedule(path: str | os.PathLike[str], *, regions: Sequence[Region] = ()) -> pd.DataFrame:
    """Read values that change on stated dates, which may be at any spacing.

    Args:
        path: A table with `date`, perhaps `region`, and columns of numbers.
        regions: Your own. A label of one of these, or of a shipped region, becomes its code; others stay.

    Returns:
        `date`, `region` if the file has one, and a float column for each measure.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("schedule.csv").write_text("date,severity\\n2021-12-15,0.4")
        >>> tsafilter.inputs.read_schedule("schedule.csv")["severity"].tolist()
        [0.4]
    """
    return read_worded_schedule(path, regions, {})


def read_worded_schedule(
    path: str | os.PathLike[str], regions: Sequence[Region], words: Mapping[str, int]
) -> pd.DataFrame:
    """A schedule in which `words` may stand for their numbers."""
    vocabulary = Vocabulary(counts=False, all_numbers=True, words=words)
    request = Request(vocabulary, Places(regions, accept_any=True), any_spacing=True)
    (reading,), _ = read_files(path, request)
    if not reading.series:
        raise InputError(f"{reading.source.name} has no values. Fill in at least one row.")
    table = last_published(side_by_side(reading.series))
    if table["region"].map(is_county).any():
        raise InputError(
            f"{reading.source.name} is by county, but a schedule must be by region. Give one row for each."
        )
    everywhere = table["region"] == EVERYWHERE
    if everywhere.any() and not everywhere.all():
        raise InputError(
            f"{reading.source.name} has sheets with and without regions. Give each a region column."
        )
    return table.drop(columns="region") if everywhere.all() else table
