"""The steps that hospital counts and covariates share, after each source is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.surveillance.aggregation import to_regions
from tsafilter.inputs.surveillance.locations import is_county, place_name
from tsafilter.inputs.surveillance.merging import merge
from tsafilter.inputs.surveillance.observations import LEVELS, Reading, Request
from tsafilter.inputs.surveillance.releases import (
    report_withdrawals,
    with_withdrawals,
    without_idle_withdrawals,
)


class NoValues(InputError):
    """The files have nothing for the wanted regions."""


def gather(readings: Sequence[Reading], request: Request) -> dict[str, pd.Series]:
    """Each measure for the wanted regions. At least one has a value. Some may be `WITHDRAWN`."""
    populations = {county: people for reading in readings for county, people in reading.populations.items()}
    gathered = {}
    for name, series in merge(readings, request.findings).items():
        series = with_withdrawals(name, series, readings)
        report_withdrawals(name, series, request.findings)
        gathered[name] = without_idle_withdrawals(to_regions(name, series, request, populations))
    gathered = {name: series for name, series in gathered.items() if len(series)}
    if not gathered:
        raise NoValues(_why_empty(readings, request))
    return gathered


def _why_empty(readings: Sequence[Reading], request: Request) -> str:
    files = listed(reading.source.name for reading in readings)
    known = [date for reading in readings for date in reading.known_from]
    if known and request.as_of is not None and request.as_of < min(known):
        return (
            f"The as-of date {request.as_of:%Y-%m-%d} is before the data in {files}, which run from "
            f"{min(known):%Y-%m-%d} to {max(known):%Y-%m-%d}. Choose a date between them."
        )
    places = request.places
    wanted = listed(places.named) or "any known region"
    if parts := [
        f.message for f in request.findings if f.kind in ("part-missing", "voluntary", "unfinished")
    ]:
        return parts[0]
    reasons = [f.message for f in request.findings if f.kind in ("counties-missing", "aggregated")]
    others = sorted(places.seen - set(places.named), key=lambda place: (is_county(place), place))
    if not reasons and set(places.named) & {code for reading in readings for code in reading.named}:
        reasons = ["Its rows hold no counts."]
    if others and not reasons:
        reasons = [f"There are rows for {listed(map(place_name, others))}; check --regions."]
    return f"{files}: there are no values for {wanted}. {reasons[0] if reasons else 'Check its columns.'}"


def side_by_side(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row for each place, date and day of publication, in that order."""
    plain = {name: values.droplevel("days") for name, values in series.items()}
    table = pd.concat(plain, axis=1).rename_axis(LEVELS[:3]).sort_index().reset_index()
    return table.astype({"region": str, "date": "datetime64[ns]", "as_of": "datetime64[ns]"})


def last_published(history: pd.DataFrame) -> pd.DataFrame:
    """A row for each place and date, with the newest value in each column."""
    values = history.drop(columns="as_of")
    if values.duplicated(["region", "date"]).any():
        values = values.groupby(["region", "date"], as_index=False).last()
    return values[["date", "region", *values.columns.drop(["date", "region"])]].reset_index(drop=True)
