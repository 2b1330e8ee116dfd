"""From the measures that a file has to the quantities that we use."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, listed, span
from tsafilter.inputs.places.counties import STATE_FIPS
from tsafilter.inputs.surveillance import flows
from tsafilter.inputs.surveillance.headings import ED_PERCENT, FLOWS, SUMS
from tsafilter.inputs.surveillance.measures import sparing
from tsafilter.inputs.surveillance.observations import Reading, by_place, joined, level, moved, with_days
from tsafilter.inputs.surveillance.pathogens import PATHOGENS
from tsafilter.inputs.surveillance.publishers import nhsn
from tsafilter.inputs.surveillance.releases import leave_out_low_coverage
from tsafilter.inputs.surveillance.running_totals import census_is_total
from tsafilter.inputs.tables.text import quoted
from tsafilter.pathogens import SHIPPED

_FEWEST_STATES_FOR_NHSN = 5


def settle_quantities(reading: Reading, pathogen: str, findings: list[Finding]) -> None:
    """Counts by county are left as they are: they are settled as the regions' sums."""
    _add_up_parts(reading, findings)
    leave_out_low_coverage(reading, pathogen, findings)
    series = reading.series
    for name, days in reading.publisher.days_before.items():
        reading.blanks[name] = [moved(part, days) for part in reading.blanks.get(name, ())]
        if name in series:
            series[name] = moved(series[name], days)
    for flow in FLOWS:
        if flow in series:
            series.pop(f"cumulative_{flow}", None)
        elif f"cumulative_{flow}" in series:
            reading.totals[flow] = series[f"cumulative_{flow}"]
    by_county = {
        name: values[flows.of_counties(values)] for name, values in series.items() if name != ED_PERCENT
    }
    series |= {name: series[name][~flows.of_counties(series[name])] for name in by_county}
    settle_periods(reading, findings, final=False)
    for name, values in by_county.items():
        series[name] = joined([values, *([series[name]] if name in series else [])])
    _leave_out_voluntary(reading, pathogen, findings)
    reading.series = {name: values for name, values in series.items() if len(values)}


def settle_periods(reading: Reading, findings: list[Finding], *, final: bool) -> None:
    """Afterwards no series is a running total, and admissions, deaths and ED visits have their periods."""
    series, file = reading.series, reading.source.name
    for name in (*FLOWS, ED_PERCENT):
        totals = series.pop(f"cumulative_{name}", None)
        with sparing(name, reading, findings):
            parts = [series.pop(name)] if name in series else []
            if parts and name in FLOWS:
                parts = [flows.without_totals(name, parts[0], series.get("census"), file, findings)]
            if totals is not None and len(totals):
                parts.append(flows.differenced(name, totals, reading.has_vintages, file, findings))
            if parts:
                values = joined(parts)
                values = values[~values.index.duplicated()]
                if not final:
                    values = flows.without_filler(name, values, file)
                series[name] = flows.with_periods(name, values, reading, findings, final=final)
    if "census" in series and reading.census_heading is not None:
        _check_census(reading, reading.census_heading, findings)
    if "icu_census" in series and not (final or reading.publisher.national):
        icu = series["icu_census"]
        tallies = [place for place, values in by_place(icu) if census_is_total(values, "icu", None)]
        series["icu_census"] = icu[~level(icu, "region").isin(tallies)]
        for place in tallies:
            message = f"icu_census of {place} hardly ever falls, so it looks cumulative and is left out."
            findings.append(Finding("left-out", f"{file}: {message}", place))


def _check_census(reading: Reading, heading: str, findings: list[Finding]) -> None:
    census = reading.series["census"]
    admitted = dict(by_place(reading.series["admissions"])) if "admissions" in reading.series else {}
    verdicts = {
        place: census_is_total(values, heading, admitted.get(place)) for place, values in by_place(census)
    }
    column = quoted(heading or "census")
    cure = (
        "If it counts everyone admitted so far, head the column cumulative_admissions; if it counts those "
        f'in hospital, map {column} to "census" under [columns] in the config.'
    )
    totals = [place for place, verdict in verdicts.items() if verdict]
    for place in (place for place, verdict in verdicts.items() if verdict is not False):
        message = f"{reading.source.name}: {column} of {place} hardly ever falls, so it looks cumulative"
        if len(totals) == len(verdicts) and not admitted:
            raise InputError(f"{message}. {cure}")
        message += " and is left out" * (place in totals)
        findings.append(
            Finding(
                "left-out" if place in totals else "cumulative",
                f"{message}. {cure}",
                place,
                doubtful=place not in totals,
            )
        )
    reading.series["census"] = census[~level(census, "region").isin(totals)]


def _add_up_parts(reading: Reading, findings: list[Finding]) -> None:
    """A sum is missing where either part is."""
    series = reading.series
    for name in SUMS:
        adults, children = series.pop(f"adult_{name}", None), series.pop(f"pediatric_{name}", None)
        if adults is not None and children is not None:
            series.setdefault(name, (adults + children).dropna())
        elif name not in series and (adults is not None or children is not None):
            message = f"{name} left out, as adults and children are not both counted. To use the one"
            cure = f'column as it is, map it to "{name}" under [columns] in the config.'
            findings.append(Finding("part-missing", f"{reading.source.name}: {message} {cure}"))
    for ward in ("", "icu_"):
        total, available = f"{ward}beds_total", f"{ward}beds_available"
        occupied = series.pop(f"{ward}beds_occupied", None)
        if occupied is not None and total in series:
            series.setdefault(available, (series[total] - occupied).dropna().clip(lower=0))
        elif occupied is not None and available in series:
            series[total] = (series[available] + occupied).dropna()


def _leave_out_voluntary(reading: Reading, pathogen: str, findings: list[Finding]) -> None:
    """NHSN's counts of the months without a duty to report, also where they were copied to a plain table.

    A copy has states' weeks that end on Saturday, and is a hub's, has many states or vintages, or shows the
    lapse.
    """
    publisher, places = reading.publisher, set()
    for name, series in reading.series.items():
        dates, regions = level(series, "date"), level(series, "region")
        lapsed = nhsn.voluntary(dates, pathogen)
        if not publisher.is_nhsn:
            alike = regions.isin(STATE_FIPS) & (level(series, "days") >= 7) & (dates.day_of_week == 5)
            alike &= name == "admissions" and not reading.simulated
            many = len(reading.named & set(STATE_FIPS)) >= _FEWEST_STATES_FOR_NHSN
            if not (publisher.national or many or reading.has_vintages):
                alike &= regions.isin(
                    [state for state, weeks in by_place(series[alike]) if nhsn.shows_lapse(weeks)]
                )
            lapsed &= alike
            # NHSN never makes up for a missing week.
            series = with_days(series, np.where(alike, 7, level(series, "days")))
        reading.series[name] = series[~lapsed]
        places |= set(regions[lapsed])
    if places:
        since = SHIPPED[pathogen].nhsn_lapsed
        when = f"of {since:%B} to October 2024" if since else "before November 2024"
        message = (
            f"{reading.source.name}: counts of {PATHOGENS[pathogen]} {when} are read as missing for "
            f"{listed(sorted(places))}, as reporting to NHSN was voluntary."
        )
        findings.append(Finding("voluntary", message))


def report_peculiarities(reading: Reading, findings: list[Finding]) -> None:
    """What is known of the publisher, where it bears on the values that were read."""
    publisher = reading.publisher
    moved_any = any(name in publisher.days_before for name in reading.series)
    if publisher.note and (moved_any or not publisher.days_before):
        findings.append(Finding("publisher", f"{reading.source.name}: {publisher.note}"))
    if publisher.incomplete is None:
        return
    start, end, cause = publisher.incomplete
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    dates = (series.index.get_level_values("date") for series in reading.series.values())
    if any(((days >= first) & (days <= last)).any() for days in dates):
        message = f"{reading.source.name}: counts of {span(first, last)} are incomplete, as {cause}."
        findings.append(Finding("incomplete", message, date=first))
