"""The Department of Health and Human Services: daily counts by state, 2020 to 2024."""

from __future__ import annotations

from collections.abc import Collection

from tsafilter.inputs.places.regions import STATE_CODE
from tsafilter.inputs.surveillance.pathogens import PATHOGENS
from tsafilter.inputs.surveillance.publishers.publisher import Publisher, by_key
from tsafilter.pathogens import SHIPPED

COUNTS = {code: by_key(each.hhs) for code, each in SHIPPED.items() if each.hhs}
_BEDS = {
    "inpatient_beds": "beds_total",
    "inpatient_beds_used": "beds_occupied",
    "total_staffed_adult_icu_beds": "icu_beds_total",
    "staffed_adult_icu_bed_occupancy": "icu_beds_occupied",
}


def recognise(keys: Collection[str], pathogen: str) -> Publisher | None:
    if not any(heading in keys for counts in COUNTS.values() for heading in counts):
        return None
    return Publisher(
        f"HHS daily state data on {PATHOGENS[pathogen]}",
        COUNTS.get(pathogen, {}) | by_key(_BEDS),
        days_before={"admissions": 1},
        usual_places=(STATE_CODE,),
        note="admissions belong to the day before each row's date, and are put there.",
    )
