"""Hospital counts as one checked table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, counted, listed, span
from tsafilter.inputs.places.regions import Region
from tsafilter.inputs.surveillance.combining import gather, last_published, side_by_side
from tsafilter.inputs.surveillance.files import read_files
from tsafilter.inputs.surveillance.flows import of_counties, without_overlaps
from tsafilter.inputs.surveillance.headings import ED_PERCENT, FLOWS, QUANTITIES, Vocabulary
from tsafilter.inputs.surveillance.locations import Places
from tsafilter.inputs.surveillance.merging import align_days
from tsafilter.inputs.surveillance.observations import LEVELS, Reading, Request, level
from tsafilter.inputs.surveillance.pathogens import named_in
from tsafilter.inputs.surveillance.plausibility import gaps, implausible
from tsafilter.inputs.surveillance.publishers.publisher import PLAIN
from tsafilter.inputs.surveillance.quantities import report_peculiarities, settle_periods, settle_quantities
from tsafilter.inputs.surveillance.releases import WITHDRAWN
from tsafilter.inputs.surveillance.shares import LEAST_COVERAGE
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.dates import DateLike, parse_date
from tsafilter.inputs.tables.sources import Source, SourceLike
from tsafilter.inputs.tables.text import key, quoted
from tsafilter.signals import SIGNALS
from tsafilter.signals.own import OwnSignal

_MOST_DAYS_AFTER_DATA = 90
_PERIODS = {
    signal.period: [name for name, each in SIGNALS.items() if each.period == signal.period]
    for signal in SIGNALS.values()
    if isinstance(signal.period, str)
}
_COLUMNS = ["date", "region", *QUANTITIES, "period_days", ED_PERCENT, "ed_period_days", "as_of"]


@dataclass(frozen=True, eq=False)
class HospitalData:
    table: pd.DataFrame
    """`date`, `region`, the eight quantities, `period_days`, `ed_percent` and `ed_period_days`.

    `period_days` is the number of days, ending on `date`, that the row's admissions and deaths cover, and
    `ed_period_days` that of its percentage of ED visits. Rows are by region and date, with NaN for missing.
    A day without any value has no row, but a region that the files name and leave blank has one.
    """
    vintages: pd.DataFrame | None
    """The same with `as_of`, if the data have it. `table` then holds the newest value of each day."""
    findings: list[Finding]
    sources: list[Source]
    simulated: bool = False
    """Whether any table has the `true_rt` column that `tsafilter simulate` writes."""
    _history: pd.DataFrame | None = field(default=None, repr=False)
    """Like `vintages`; also there when some values were published after the day they belong to."""
    _total_deaths: pd.DataFrame | None = field(default=None, repr=False)
    """`region`, `date`, `as_of` and `deaths`, if all deaths came as running totals. Falls are kept."""
    pathogen: str | None = None
    """`covid`, `flu` or `rsv`: the one that was asked for, or that the files name."""
    ed_coverage: Mapping[str, pd.Series] = field(default_factory=dict)
    """For each region that is built from parts, the share of its people whose parts reported, by date."""
    _places: frozenset[str] = field(default=frozenset(), repr=False)
    """The places that the files name, wanted or not."""
    _pathogens: frozenset[str] = field(default=frozenset(), repr=False)
    """The same of pathogens."""
    _withdrawn: pd.DataFrame | None = field(default=None, repr=False)
    """Like `vintages`, where they are blanks: the values that a release took back, as `WITHDRAWN`."""
    _set_aside: frozenset[pd.Timestamp] = field(default=frozenset(), repr=False)
    """The days on which reports became known that `table` lacks for their low coverage."""

    def known_on(self, date: DateLike) -> HospitalData:
        """The data without anything dated, or published, after `date`."""
        day = parse_date(date, "date")
        findings = [finding for finding in self.findings if finding.date is None or finding.date <= day]
        totals = self._total_deaths
        if totals is not None:
            totals = totals[(totals["date"] <= day) & (totals["as_of"] <= day)]
        coverage = {code: shares[shares.index <= day] for code, shares in self.ed_coverage.items()}
        aside = frozenset(each for each in self._set_aside if each <= day)
        known = replace(self, findings=findings, _total_deaths=totals, ed_coverage=coverage, _set_aside=aside)
        history = self._history if self.vintages is None else self.vintages
        if history is None:
            return replace(known, table=self.table[self.table["date"] <= day].reset_index(drop=True))
        history = history[(history["date"] <= day) & (history["as_of"] <= day)].reset_index(drop=True)
        vintages = None if self.vintages is None else history
        if (gone := self._withdrawn) is not None:
            gone = gone[(gone["as_of"] <= day) & gone["region"].isin(history["region"])]
        table = _newest(history, gone)
        return replace(known, table=table, vintages=vintages, _history=history, _withdrawn=gone)


def read_hospital_data(
    sources: SourceLike | Iterable[SourceLike],
    *,
    regions: Sequence[Region] = (),
    as_of: DateLike | None = None,
    columns: Mapping[str, str] | None = None,
    pathogen: str | None = None,
    signals: Sequence[OwnSignal] = (),
) -> HospitalData:
    """Read counts in any form of docs/inputs.md, or raise `InputError`.

    Args:
        sources: Files, folders of downloads or DataFrames; one or a list. Where they disagree, the last wins.
        regions: Only these are read. Your own regions must be among them.
        as_of: Nothing dated or published later is used.
        columns: Our name for each heading that is not recognised.
        pathogen: "covid", "flu" or "rsv". By default the one that the files name; of several, "covid".
        signals: Your own. Each gets a column after the others.

    Returns:
        The `table`, with a row for each region and date, and the `findings`.

    Examples:
        >>> import pandas as pd
        >>> typed = pd.DataFrame({"Day": ["7/21/20"], "TSA": ["Lubbock"], "Pts": ["1,012"]})
        >>> table = tsafilter.read_hospital_data(typed, columns={"Pts": "census"}).table
        >>> table[["region", "census"]].to_numpy().tolist()
        [['B', 1012.0]]
    """
    cut = None if as_of is None else parse_date(as_of, "--as-of")
    own = {each.name: each.signal for each in signals}
    request = Request(Vocabulary(counts=True, columns=columns or {}, own=own), Places(regions), cut)
    return read_requested(sources, request, pathogen)


def read_requested(
    sources: SourceLike | Iterable[SourceLike], request: Request, pathogen: str | None
) -> HospitalData:
    findings, places, cut = request.findings, request.places, request.as_of
    readings, pathogen = read_files(sources, request, pathogen)
    for reading in readings:
        settle_quantities(reading, request.vocabulary.pathogen, findings)
    align_days(readings, findings)
    for reading in readings:
        report_peculiarities(reading, findings)
    findings += [
        Finding("no-signal", f"The data have no values of {name}. Check its heading, and the regions.")
        for name in request.vocabulary.own
        if not any(name in reading.series for reading in readings)
    ]
    _report_unmatched(request.vocabulary, readings, findings)
    series, withdrawn = _observations(readings, request)
    history = _history(series, findings)
    if withdrawn is not None:
        history = _whole_periods(history.merge(withdrawn[LEVELS[:3]], how="outer", on=LEVELS[:3], sort=True))
    _check_dates(readings, cut, findings)
    named = {code for reading in readings for code in reading.named - reading.too_late}
    lacking = sorted((set(places.named) or named) - set(history["region"]))
    history = _with_blank_rows(history, [code for code in lacking if code in named])
    table = _newest(history, withdrawn)
    if not places.unasked:  # Nobody is shown their findings.
        findings += [*implausible(table, request.places.known, request.ed_coverage), *gaps(table)]
    findings += [Finding("no-data", f"There are no values for {code}.", code) for code in lacking]
    return HospitalData(
        table,
        history if any(reading.has_vintages for reading in readings) else None,
        list(dict.fromkeys(findings)),
        _sources(readings),
        any(reading.simulated for reading in readings),
        history if (history["as_of"] != history["date"]).any() else None,
        _total_deaths(readings, request),
        pathogen,
        request.ed_coverage,
        frozenset(places.seen),
        frozenset(request.pathogens),
        withdrawn,
        _set_aside=_set_aside(readings, request),
    )


def _set_aside(readings: Sequence[Reading], request: Request) -> frozenset[pd.Timestamp]:
    of_visits = (shares.index[shares < LEAST_COVERAGE] for shares in request.ed_coverage.values())
    return frozenset().union(*(reading.set_aside for reading in readings), *of_visits)


def total_deaths(data: HospitalData, region: str) -> pd.Series:
    """A region's running totals by date, whose level `table` has lost. Empty unless deaths came so."""
    if data._total_deaths is None:
        return pd.Series(dtype=float)
    newest = last_published(data._total_deaths)
    return newest[newest["region"] == region].set_index("date")["deaths"]


def _total_deaths(readings: Sequence[Reading], request: Request) -> pd.DataFrame | None:
    with_deaths = [each for each in readings if {"deaths", "cumulative_deaths"} & set(each.series)]
    if not with_deaths or not all("deaths" in each.totals for each in with_deaths):
        return None
    totals = [replace(each, series={"deaths": each.totals["deaths"]}, blanks={}) for each in with_deaths]
    try:
        # The differences have already had their findings.
        return side_by_side(gather(totals, replace(request, findings=[])))
    except InputError:
        return None  # They are of other places.


def _report_unmatched(vocabulary: Vocabulary, readings: Sequence[Reading], findings: list[Finding]) -> None:
    for heading in vocabulary.mapped_counts():
        if heading in vocabulary.matched or named_in(heading) - {vocabulary.pathogen}:
            continue
        # NHSN's API name picks the disease in a file with display names too.
        if not any(key(heading) in reading.publisher.headings for reading in readings):
            message = f"[columns] maps {quoted(heading)}, which the data lack. Check what is read instead."
            findings.append(Finding("unmapped", message))


def _observations(
    readings: Sequence[Reading], request: Request
) -> tuple[dict[str, pd.Series], pd.DataFrame | None]:
    """The regions' series, and any withdrawals. What could not be settled file by file is settled now."""
    gathered = gather(readings, request)
    gone = {name: rows for name, series in gathered.items() if len(rows := series[series == WITHDRAWN])}
    by_county = (
        each.census_heading
        for each in readings
        if "census" in each.series and of_counties(each.series["census"]).any()
    )
    whole = Reading(
        Source(listed(dict.fromkeys(each.source.name for each in readings)), "", ""),
        PLAIN,
        {name: series[series != WITHDRAWN] for name, series in gathered.items()},
        has_vintages=any(each.has_vintages for each in readings),
        dispensable=any(each.dispensable for each in readings),
        census_heading=next(by_county, None),
    )
    settle_periods(whole, request.findings, final=True)
    if not any(map(len, whole.series.values())):
        raise InputError(f"{whole.source.name}: one running total gives no count. Add the day before it.")
    return whole.series, side_by_side(gone) if gone else None


def _history(series: dict[str, pd.Series], findings: list[Finding]) -> pd.DataFrame:
    for name in filter(series.__contains__, (*FLOWS, ED_PERCENT)):
        series[name] = without_overlaps(name, series[name], findings)
    if "admissions" in series and "deaths" in series:
        # A row has one period for both.
        deaths, admitted = (series[name].index.droplevel("as_of") for name in ("deaths", "admissions"))
        clash = deaths.droplevel("days").isin(admitted.droplevel("days")) & ~deaths.isin(admitted)
        series["deaths"] = series["deaths"][~clash]
        if clash.any():
            message = f"{counted(int(clash.sum()), 'value')} left out, as admissions cover other days."
            findings.append(Finding("overlap", f"deaths: {message}"))
    for column, names in _PERIODS.items():
        if parts := [pd.Series(level(series[n], "days"), series[n].index) for n in names if n in series]:
            days = pd.concat(parts)
            series[column] = days[~days.index.duplicated()]
    return _whole_periods(side_by_side({name: values for name, values in series.items() if len(values)}))


def _whole_periods(table: pd.DataFrame) -> pd.DataFrame:
    usual = [name for name in _COLUMNS if name != "as_of" or name in table]
    own_signals = table.select_dtypes("float").columns.difference(usual)
    table = table.reindex(columns=[*usual, *own_signals])
    return table.assign(**{column: table[column].to_numpy("int64", na_value=1) for column in _PERIODS})


def _with_blank_rows(history: pd.DataFrame, codes: Sequence[str]) -> pd.DataFrame:
    """A region without values must not vanish. Its row is on the first day, so that no cut takes it."""
    if not codes:
        return history
    blank = pd.DataFrame({"date": history["date"].min(), "region": codes, "as_of": history["as_of"].min()})
    both = pd.concat([history, blank.astype(history.dtypes[blank.columns])])
    return _whole_periods(both.sort_values(["region", "date", "as_of"], ignore_index=True))


def _newest(history: pd.DataFrame, withdrawn: pd.DataFrame | None = None) -> pd.DataFrame:
    if withdrawn is not None and len(withdrawn):
        both = pd.concat([history, withdrawn]).sort_values(LEVELS[:3], kind="stable")
        table = _newest(both).replace(WITHDRAWN, np.nan)
        filled = table.drop(columns=["date", "region", *_PERIODS]).notna().any(axis=1)
        last_of_region = ~filled.groupby(table["region"]).transform("any") & ~table["region"].duplicated()
        return _newest(table[filled | last_of_region].assign(as_of=pd.NaT))
    periods = {
        column: history[column].where(np.any([history[name].notna().to_numpy() for name in names], axis=0))
        for column, names in _PERIODS.items()
    }
    return _whole_periods(last_published(history.assign(**periods)))


def _sources(readings: Sequence[Reading]) -> list[Source]:
    """A folder is one source, though it gives a reading for each publisher."""
    formats: dict[tuple[str, str], list[str]] = {}
    for source in dict.fromkeys(reading.source for reading in readings):
        formats.setdefault((source.name, source.sha256), []).append(source.format)
    return [Source(name, "; ".join(kinds), digest) for (name, digest), kinds in formats.items()]


def _check_dates(readings: Sequence[Reading], as_of: pd.Timestamp | None, findings: list[Finding]) -> None:
    known = [date for reading in readings for date in reading.known_from]
    first, last = min(known), max(known)
    files = listed(reading.source.name for reading in readings)
    if (last - first).days > limits.SPAN_YEARS * 365.25:
        raise InputError(
            f"{files}: the dates run from {span(first, last)}, more than the limit of "
            f"{limits.SPAN_YEARS} years. Check their years."
        )
    for reading in readings:
        if as_of is not None and reading.known_from and as_of < (start := min(reading.known_from)):
            message = (
                f"{reading.source.name} has nothing that was known before {start:%Y-%m-%d}, and is not used."
            )
            findings.append(Finding("as-of-before-data", message))
    if as_of is not None and as_of > last:
        days = (as_of - last).days
        message = f"The as-of date {as_of:%Y-%m-%d} is {counted(days, 'day')} after the data in {files}"
        message += f", which run from {span(first, last)}."
        if days > _MOST_DAYS_AFTER_DATA:
            raise InputError(f"{message} Check the date, or get newer data.")
        findings.append(Finding("as-of-after-data", message))
