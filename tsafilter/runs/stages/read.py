"""Reading all of a run's inputs, and dealing them out by region."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import shipped
from tsafilter.findings import listed
from tsafilter.inputs import (
    Finding,
    HospitalData,
    Region,
    load_region,
    parse_date,
    read_hospital_data,
    read_mobility,
    read_schedule,
)
from tsafilter.inputs.pathogen_files import require_unnamed
from tsafilter.inputs.places import RegionNames, kind_of, named_regions, state_of
from tsafilter.inputs.places.shipped import phrs, tsas
from tsafilter.inputs.surveillance import first_releases
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.inputs.surveillance.peers import read_other_viruses, read_peers
from tsafilter.inputs.surveillance.supplements import read_supplements, states_of
from tsafilter.models.observations import SCHEDULES
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.screen import RegionData
from tsafilter.runs.total import state_made_by
from tsafilter.signals import PRIMARY
from tsafilter.store.record import Input


@dataclass(frozen=True)
class Gathered:
    regions: list[Region]
    hospital: HospitalData
    mobility: pd.DataFrame | None
    schedule: pd.DataFrame | None
    as_of: pd.Timestamp
    sources: list[Input]
    findings: list[Finding]
    simulated: bool
    whole: Region | None = None
    """The state, if the regions make it up and are apportioned from it. Its own fit is then their total."""
    candidates: tuple[Region, ...] = ()
    """The regions that were looked for, to learn from."""
    unasked: HospitalData | None = None
    """Their rows, if any of them was not asked for."""
    other_viruses: tuple[HospitalData, ...] = ()
    """The states' rows, for the autoregression."""
    supplements: pd.DataFrame | None = None
    """What a run's report shows of CDC's tables beside the fit."""

    @property
    def to_fit(self) -> list[Region]:
        return self.regions + ([self.whole] if self.whole else [])

    def hospital_of(self, region: Region) -> HospitalData:
        asked = any(each.code == region.code for each in self.to_fit)
        return self.hospital if asked or self.unasked is None else self.unasked

    @cached_property
    def peers(self) -> list[Region]:
        """The states in the data, and the regions of the chosen ones' kinds, whichever were chosen."""
        counted = {
            hospital: set(hospital.table.dropna(subset=list(PRIMARY), how="all")["region"])
            for hospital in (self.hospital, self.unasked)
            if hospital is not None
        }
        return [region for region in self.candidates if region.code in counted[self.hospital_of(region)]]

    def peers_of(self, region: Region) -> list[Region]:
        """Those of its kind, itself among them. A region of no kind has only itself."""
        kind = kind_of(region)
        alike = [peer for peer in self.peers if kind and kind_of(peer) is kind]
        return alike if region.code in {peer.code for peer in alike} else [region]

    def kinds(self, regions: Sequence[Region] = ()) -> list[list[Region]]:
        """The peers of these regions, or else of those to fit, each group once."""
        groups = map(self.peers_of, regions or self.to_fit)
        return list({tuple(peer.code for peer in peers): peers for peers in groups}.values())

    def of(self, region: Region) -> RegionData:
        def rows(table: pd.DataFrame | None, code: str = region.code) -> pd.DataFrame | None:
            return table if table is None or "region" not in table else table[table["region"] == code]

        hospital = self.hospital_of(region)
        table: pd.DataFrame = rows(hospital.table)
        visits, state = table["date"][table["ed_percent"].notna()], state_of(region)
        coverage = hospital.ed_coverage.get(region.code) if len(visits) else None
        return RegionData(
            region,
            table,
            rows(hospital.vintages),
            rows(self.mobility),
            rows(self.schedule),
            rows(hospital.table, state.code) if state and len(visits) else None,
            None if coverage is None else round(float(coverage.asof(visits.max())), 3),
            tuple(
                each.message for each in self.findings if each.doubtful and each.region in (None, region.code)
            ),
        )

    def known_on(self, date: pd.Timestamp) -> "Gathered":
        def cut(table: pd.DataFrame | None) -> pd.DataFrame | None:
            return None if table is None else table[table["date"] <= date]

        hospital = first_releases.known_on(self.hospital, date)
        findings = [each for each in self.findings if each.date is None or each.date <= date]
        return replace(
            self,
            findings=findings,
            hospital=hospital,
            mobility=cut(self.mobility),
            schedule=cut(self.schedule),
            as_of=date,
            unasked=self.unasked and first_releases.known_on(self.unasked, date),
            other_viruses=tuple(first_releases.known_on(data, date) for data in self.other_viruses),
        )

    def alone(self, region: Region) -> "Gathered":
        """With only the rows that this region needs."""
        own, codes = self.of(region), [each.code for each in (region, state_of(region)) if each]
        table, vintages = (
            None if rows is None else rows[rows["region"].isin(codes)]
            for rows in (self.hospital.table, self.hospital.vintages)
        )
        hospital = replace(self.hospital, table=table, vintages=vintages)
        return replace(
            self,
            regions=[region],
            hospital=hospital,
            mobility=own.mobility,
            schedule=own.schedule,
            whole=None,
            candidates=(),
            unasked=None,
            other_viruses=(),
            supplements=None,
        )


def _checked_schedule(options: Options, regions: list[Region]) -> pd.DataFrame | None:
    if (path := options.config.schedule) is None:
        return None
    table = read_schedule(path, regions=regions)
    if unknown := set(table) - {"date", "region", *SCHEDULES}:
        raise InputError(f"{path.name}: column {listed(sorted(unknown))} is not one of {listed(SCHEDULES)}.")
    least = {"severity": 1e-3, "latent_days": 1 / options.steps_per_day, "vaccinated": 0}
    for name in table.columns.intersection(SCHEDULES):
        if len(wrong := table[table[name] < least[name]]):
            raise InputError(
                f"{path.name}: {name} on {wrong['date'].iloc[0]:%Y-%m-%d} is {wrong[name].iloc[0]:g}; "
                f"it must be at least {least[name]:g}."
            )
    return table


def with_visits_alone(hospital: HospitalData) -> set[str]:
    """The regions that have emergency visits, and no count of patients in the last half year of them."""
    table = hospital.table
    newest = table[table["ed_percent"].notna()].groupby("region")["date"].max()
    counted = table.dropna(subset=["admissions", "census"], how="all").groupby("region")["date"].max()
    return set(newest.index[~(counted.reindex(newest.index) > newest - pd.Timedelta(weeks=26))])


def _read(data: Sources, chosen: list[Region], as_of: pd.Timestamp | None, options: Options) -> HospitalData:
    """The regions' rows; and their states' too, if that is where their counts must come from."""
    read = partial(
        read_hospital_data,
        data,
        as_of=as_of,
        columns=options.config.columns,
        pathogen=options.virus_in_data,
        signals=options.config.signals,
    )
    codes = {region.code for region in chosen}
    states = {
        state.code: state for region in chosen if (state := state_of(region)) and state.code not in codes
    }

    @cache
    def with_states() -> HospitalData | None:
        try:
            return read(regions=[*chosen, *states.values()])
        except InputError:
            return None  # A file that names no places is read for one region only.

    # CDC publishes visits alone for the parts of a state, so its downloads are read that way first.
    if states and data.folders and (wider := with_states()) and with_visits_alone(wider) & codes:
        return wider
    hospital = read(regions=chosen)
    return (with_states() or hospital) if states and with_visits_alone(hospital) else hospital


def _whole(chosen: list[Region], hospital: HospitalData) -> Region | None:
    if (state := state_made_by(chosen)) is None or not with_visits_alone(hospital):
        return None
    return (
        state if hospital.table["admissions"][hospital.table["region"] == state.code].notna().any() else None
    )


def _supplements(
    data: Sources, chosen: list[Region], hospital: HospitalData, as_of: pd.Timestamp | None, options: Options
) -> tuple[pd.DataFrame | None, list[Finding]]:
    if hospital.pathogen and states_of(chosen) and any("CDC N" in each.format for each in hospital.sources):
        # Only the rows of places that were not asked for can have a fault that is new.
        with suppress(InputError):
            return read_supplements(data, chosen, hospital.pathogen, as_of, options.config.columns)
    return None, []


def is_example(data: Any) -> bool:
    return data is None or (isinstance(data, list | tuple) and not data)


def gather(data: Any, mobility: Any, regions: RegionNames, as_of: Any, options: Options) -> Gathered:
    """With no data, the simulated example."""
    mobility = None if isinstance(mobility, list) and not mobility else mobility
    if example := is_example(data):
        data = shipped("data") / "example_hospital.csv"
        mobility = shipped("data") / "example_mobility.csv" if mobility is None else mobility
    data = data if isinstance(data, Sources) else Sources(data)
    chosen = named_regions(regions)
    as_of = None if as_of is None else parse_date(as_of, "--as-of")
    hospital = _read(data, chosen, as_of, options)
    if options.own_pathogen and not options.virus_in_data:
        require_unnamed(hospital.pathogen, options.own_pathogen[0])
    counted = hospital.table.dropna(subset=list(PRIMARY), how="all")
    if counted.empty:
        names = listed(source.name for source in hospital.sources)
        raise InputError(
            f"{names}: there are no admissions, census counts or emergency visits to fit. "
            "See `tsafilter data`."
        )
    chosen = chosen or [load_region(code) for code in hospital.table["region"].unique()]
    usual = {region.code: number for number, region in enumerate((*tsas(), *phrs()))}
    chosen.sort(key=lambda region: (usual.get(region.code, len(usual)), region.code))
    candidates, unasked = read_peers(
        data, chosen, hospital, as_of, options.config.columns, options.config.signals
    )
    other_viruses = read_other_viruses(data, candidates, hospital, as_of) if options.ensembled else ()
    supplements, left_out = _supplements(data, chosen, hospital, as_of, options)
    if as_of is None:
        published = [] if hospital.vintages is None else [hospital.vintages["as_of"].max()]
        as_of = max([counted["date"].max(), *published, *hospital._set_aside])
    if options.start is not None and pd.Timestamp(options.start) >= as_of:
        raise InputError(
            f"--start {options.start} is not before the as-of date {as_of:%Y-%m-%d}. Start earlier."
        )

    read: dict[str, Any] = {"hospital": hospital}
    if mobility is not None:
        read["mobility"] = read_mobility(
            mobility, regions=chosen, as_of=as_of, columns=options.config.columns
        )
    return Gathered(
        chosen,
        first_releases.aided(hospital, data),
        read["mobility"].table if "mobility" in read else None,
        _checked_schedule(options, chosen),
        as_of,
        [
            {"role": role, "name": source.name, "format": source.format, "sha256": source.sha256}
            for role, part in read.items()
            for source in part.sources
        ],
        [finding for part in read.values() for finding in part.findings] + left_out,
        example or hospital.simulated,
        _whole(chosen, hospital),
        candidates,
        unasked and first_releases.aided(unasked, data),
        tuple(first_releases.aided(other, data) for other in other_viruses),
        supplements,
    ).known_on(as_of)
