"""What a column heading, sheet name or title stands for."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.surveillance.pathogens import named_in, without_pathogen
from tsafilter.inputs.tables.header import LOOSELY
from tsafilter.inputs.tables.text import key, suggestion
from tsafilter.pathogens import USUAL_PATHOGEN
from tsafilter.signals import SIGNALS, Signal
from tsafilter.signals.ed_visits import ED_VISITS

QUANTITIES = (
    "census",
    "admissions",
    "icu_census",
    "beds_total",
    "beds_available",
    "icu_beds_total",
    "icu_beds_available",
    "deaths",
)
FLOWS = tuple(name for name, signal in SIGNALS.items() if signal.over == "sum")
"""These are counted over a period."""
STOCKS = tuple(name for name in QUANTITIES if name not in FLOWS)
ED_PERCENT = ED_VISITS.name
SUMS = ("census", "admissions")
"""These may come as a column of adults and one of children."""
COVERAGES = ("percent_hospitals_reporting", "hospitals_reporting")
"""Either will do, since only a fall from the usual matters."""
IGNORE = "ignore"
SIMULATION_MARK = "true_rt"

# Under each of our names, the headings that mean it, the preferred first.
_ROLES = {
    "date": "date, week_ending, week_ending_date, week_end_date, week_end, admission_date, admit_date, "
    "date_of_admission, end_date, report_date, reporting_date, collection_date, target_end_date, "
    "time_value, dates, datetime, timestamp, day, dt, epiweek, mmwr_week, iso_week, year_week, week, time",
    "week_start": "week_start, week_start_date, week_starting, week_beginning, week_commencing, week_of",
    "region": "region, region_code, region_id, tsa_id, tsa, tsa_code, trauma_service_area, jurisdiction, "
    "geographic_aggregation, location, geo_value, region_name, tsa_name, tsa_area, location_name, "
    "regions, area, hsa, hsa_nci_id, msa, metro, geography, place, zone, rac",
    "county": "county_fips, fips, fips_code, county_fips_code, census_fips_code, geoid, county_code, "
    "county, county_name",
    "state": "state, state_name, state_code, province_state",
    "region_type": "region_type, geo_type, location_type, geography_type, geographic_level, geography_level",
    "time_type": "time_type",
    "population": "population, pop, county_population",
    "as_of": "as_of, as_of_date, vintage, issue, issue_date, publication_date, published",
    "period_days": "period_days",
    "ed_period_days": "ed_period_days",
    "pathogen": "pathogen, disease, virus",
    "quantity": "quantity, variable, measure, metric, indicator, target, signal, series",
    "value": "value, values, count, observation",
}
_COUNTS = {
    **{name: ", ".join(signal.headings) for name, signal in SIGNALS.items()},
    "beds_total": "beds_total, total_beds, staffed_beds, total_staffed_beds, inpatient_beds",
    "beds_available": "beds_available, available_beds, total_available_beds, beds_avail",
    "beds_occupied": "beds_occupied, occupied_beds, total_occupied_beds",
    "icu_beds_total": "icu_beds_total, total_icu_beds, staffed_icu_beds",
    "icu_beds_available": "icu_beds_available, available_icu_beds, icu_beds_avail",
    "icu_beds_occupied": "icu_beds_occupied, occupied_icu_beds",
    **{part: part for name in SUMS for part in (f"adult_{name}", f"pediatric_{name}")},
    "weekly_ed_percent": "weekly_ed_percent",
    "ed_proportion": "ed_proportion, wk_inc_prop_ed_visits, prop_ed_visits, ed_visits_prop",
    "weekly_admissions": "weekly_admissions, admissions_weekly, wk_inc_hosp, admissions_ew, "
    "admissions_ew_prelim",
    COVERAGES[0]: "percent_hospitals_reporting, pct_hospitals_reporting, percent_of_hospitals_reporting, "
    "hospitals_reporting_percent, percent_reporting",
    COVERAGES[1]: "hospitals_reporting, reporting_hospitals, hosprep_admissions_ew",
    "weekly_deaths": "weekly_deaths, deaths_weekly",
    **{f"cumulative_{flow}": f"cumulative_{flow}, {flow}_cumulative, cum_{flow}" for flow in FLOWS},
}
_MAPPED, _PUBLISHED, _OWN_DISEASE, _QUALIFIED = -300, -200, -100, 50  # ranks
_BOOKKEEPING = re.compile(
    r"unnamed\d*|index|level\d|row|rowid|id|uid|(mmwr|epi|iso)?year|month|day|weekday|dayofweek|dow|adminlevel"
    r"|samples|lat|long?|latitude|longitude|zip|zipcode|statefips"
)
_REMARKS = re.compile("note|comment|remark|source|reason|description|event|label|status|updated|file")
_WEEK_START = re.compile(r"week.*(start|begin|commenc)|(start|begin).*week|\bw/c\b|week of\b", re.I)
_QUALIFIERS = re.compile("(lab)?confirmed|numberof|(with|for|dueto)$")
_OF_EVERYONE = ("patients", "totalpatients", "totaladmissions")
_OF_OUTPATIENTS = re.compile("^ili|ili$|influenzalike|^sari|provider|outpatient|specimen|tested")
_UNIT = re.compile(r"[(\[](n|no\.?|#|count|number|patients|people|persons|beds|units?|daily)[)\]]", re.I)


def _ranked(names: Mapping[str, str]) -> dict[str, tuple[int, str]]:
    return {
        key(heading): (rank, name)
        for name, headings in names.items()
        for rank, heading in enumerate(headings.split(", "))
    }


_ROLE_BY_KEY, _COUNT_BY_KEY = _ranked(_ROLES), _ranked(_COUNTS)
ROLES = frozenset(_ROLES)
PLACE_ROLES = frozenset({"region", "county", "state"})


@dataclass(frozen=True)
class Vocabulary:
    """`counts`: only hospital quantities are wanted. Otherwise any column of numbers is."""

    counts: bool
    columns: Mapping[str, str] = field(default_factory=dict)
    published: Mapping[str, str] = field(default_factory=dict)
    """A publisher's headings, by key. Where there are any, no other count is looked for."""
    pathogen: str = USUAL_PATHOGEN
    """Headings that name another mean nothing."""
    only_named: bool = False
    """Nor do those that name none, since they are another pathogen's. Beds are everyone's."""
    all_numbers: bool = False
    """Every column but remarks must hold numbers."""
    words: Mapping[str, int] = field(default_factory=dict)
    """Names that may stand for numbers."""
    matched: set[str] = field(default_factory=set)
    """Those of `columns` that some file had."""
    own: Mapping[str, Signal] = field(default_factory=dict)
    """The user's signals, by name."""

    roles: ClassVar[frozenset[str]] = ROLES
    place_roles: ClassVar[frozenset[str]] = PLACE_ROLES
    example: ClassVar[str] = "date, region, census"

    def __post_init__(self) -> None:
        for name in self.own:
            if key(name) in _ROLE_BY_KEY or key(name) in _COUNT_BY_KEY:
                raise InputError(
                    f"[[signals]] has the name {name!r}, which is a known column's. Choose another."
                )

    @property
    def closed(self) -> bool:
        return self.counts

    def mapped(self, heading: str) -> str | None:
        """What the user says that a heading means."""
        for theirs, ours in self.columns.items():
            if (key(theirs) or theirs) == (key(heading) or heading):
                known = _ROLE_BY_KEY.get(key(ours)) or _COUNT_BY_KEY.get(key(ours))
                if self.counts and not known and ours not in (IGNORE, *self.own):
                    names = [*_ROLES, *_COUNTS, *self.own, IGNORE]
                    cure = suggestion(ours, names) or f" Choose from {listed(names, most=30)}."
                    raise InputError(f"[columns] maps {theirs!r} to {ours!r}, which is not known.{cure}")
                self.matched.add(theirs)
                return known[1] if known else ours
        return None

    def mapped_counts(self) -> list[str]:
        """The headings that the user maps to a count."""
        return [text for text, ours in self.columns.items() if key(ours) in _COUNT_BY_KEY]

    def meaning(self, heading: str) -> tuple[int, str] | None:
        """A role or measure, after a rank that says how sure it is: the lower, the surer."""
        named = named_in(heading) if self.counts else set()
        if mapped := self.mapped(heading):
            return None if mapped in _COUNTS and named and self.pathogen not in named else (_MAPPED, mapped)
        for name, signal in self.own.items():
            if {key(heading), key(without_pathogen(heading))} & set(map(key, signal.headings)):
                return None if named - {self.pathogen} else (_MAPPED - len(named), name)
        if re.match(r"true[_ ]", heading, re.IGNORECASE):
            return _MAPPED, IGNORE
        if "%" in heading and self.counts:
            share = self.meaning(heading.replace("%", " percent ")) or self.meaning(heading.replace("%", ""))
            return share if share and share[1].endswith((ED_PERCENT, *COVERAGES)) else None
        if key(heading) in self.published:
            return _PUBLISHED, self.published[key(heading)]
        role = _ROLE_BY_KEY.get(key(re.sub(r"[(\[].*", "", heading)))
        if not role and re.search(r"(?i)(^|[\W_])date($|[\W_])", heading) and len(heading) < 30:
            role = LOOSELY, "date"
        if role:
            return (role[0], "week_start") if role[1] == "date" and _WEEK_START.search(heading) else role
        if not self.counts:
            return None if is_bookkeeping(heading) else (0, re.sub(r"[\s-]+", "_", heading.lower()))
        if self.published:
            bare = key(_UNIT.sub("", heading))
            return (0, _COUNT_BY_KEY[bare][1]) if bare in map(key, QUANTITIES) else None
        return self._count(heading, named)

    def _count(self, heading: str, named: set[str]) -> tuple[int, str] | None:
        bare = key(_UNIT.sub("", without_pathogen(heading)))
        found = _COUNT_BY_KEY.get(bare) or _COUNT_BY_KEY.get(_QUALIFIERS.sub("", bare))
        if not found or named - {self.pathogen}:
            return None
        rank, name = found
        # Beside a column of COVID patients, one of "patients" counts everyone in the hospital.
        if named and is_of_disease(name):
            return rank + _OWN_DISEASE, name
        if self.only_named and is_of_disease(name):
            return None
        return rank + _QUALIFIED * bool(named or bare not in _COUNT_BY_KEY), name

    def _is_denominator(self, heading: str, beside: Collection[str]) -> bool:
        """Beside ILI, tests or a disease's own column, "total patients" are all who were seen."""
        if not self.counts or key(heading) not in _OF_EVERYONE:
            return False
        if key(heading).startswith("total") and any(map(named_in, beside)):
            return True
        return any(_OF_OUTPATIENTS.search(key(text)) for text in beside)

    def assign(self, headings: Mapping[int, str]) -> dict[int, str]:
        """The role or measure of each heading. Of several that mean the same, only the surest keep it."""
        meanings = {position: found for position, text in headings.items() if (found := self.meaning(text))}
        meanings = {
            position: found
            for position, found in meanings.items()
            if found[0] == _MAPPED or not self._is_denominator(headings[position], headings.values())
        }
        surest: dict[str, int] = {}
        for rank, name in meanings.values():
            surest[name] = min(rank, surest.get(name, rank))
        for flow in (*FLOWS, ED_PERCENT):
            if surest.get(flow) == _MAPPED:
                surest[f"weekly_{flow}"] = _MAPPED
        return {position: name for position, (rank, name) in meanings.items() if rank == surest[name]}


def is_of_disease(name: str) -> bool:
    return name in _COUNTS and "beds" not in name and name not in COVERAGES


def can_be_fitted(name: str) -> bool:
    """Whether a measure gives admissions, census or ED visits. The others only add to a run."""
    return is_of_disease(name) and "deaths" not in name and "icu" not in name


def is_bookkeeping(heading: str) -> bool:
    """A row number, part of a date or the like. X is what R calls a column of row names."""
    return heading == "X" or not key(heading) or bool(_BOOKKEEPING.fullmatch(key(heading)))


def is_remark(heading: str) -> bool:
    return bool(_REMARKS.search(key(heading)))
