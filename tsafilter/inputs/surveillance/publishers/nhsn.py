"""CDC's National Healthcare Safety Network: weekly counts by state."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from tsafilter.inputs.places.regions import STATE_CODE
from tsafilter.inputs.surveillance.headings import COVERAGES, STOCKS
from tsafilter.inputs.surveillance.pathogens import PATHOGENS
from tsafilter.inputs.surveillance.publishers.publisher import Publisher, by_key
from tsafilter.pathogens import SHIPPED

VOLUNTARY_TO = pd.Timestamp("2024-11-02")
"""The end of the week that holds 31 October."""

COUNTS = {
    pathogen: by_key(
        {
            f"totalconf{code}newadm": "weekly_admissions",
            f"Total {PATHOGENS[pathogen]} Admissions": "weekly_admissions",
            f"totalconf{code}hosppats": "census",
            f"Total Patients Hospitalized with {PATHOGENS[pathogen]}": "census",
            f"totalconf{code}icupats": "icu_census",
            f"Total ICU Patients Hospitalized with {PATHOGENS[pathogen]}": "icu_census",
            f"totalconf{code}newadmperchosprep": COVERAGES[0],
            f"Percent Hospitals Reporting {PATHOGENS[pathogen]} Admissions": COVERAGES[0],
            f"totalconf{code}newadmhosprep": COVERAGES[1],
            f"Number Hospitals Reporting {PATHOGENS[pathogen]} Admissions": COVERAGES[1],
        }
    )
    for pathogen, code in ((each.code, each.nhsn) for each in SHIPPED.values() if each.nhsn)
}
_BEDS = {
    "numinptbeds": "beds_total",
    "Number of Inpatient Beds": "beds_total",
    "numinptbedsocc": "beds_occupied",
    "Number of Inpatient Beds Occupied": "beds_occupied",
    "numicubeds": "icu_beds_total",
    "Number of ICU Beds": "icu_beds_total",
    "numicubedsocc": "icu_beds_occupied",
    "Number of ICU Beds Occupied": "icu_beds_occupied",
}
_AGES = (("0", "4"), ("5", "17"), ("18", "49"), ("50", "64"), ("65", "74"))
_JUMP = 4
_FEWEST_FOR_JUMP = 20


def _supplements(code: str, disease: str) -> dict[str, tuple[str, ...]]:
    """By our name, the API's heading and then the portal's."""
    found: dict[str, tuple[str, ...]] = {}
    for first, last in _AGES:
        short, group = ("ped", "Pediatric") if int(first) < 18 else ("adult", "Adult")
        found[f"admissions_{first}_{last}"] = (
            f"numconf{code}newadm{short}{first}to{last}",
            f"Number of {group} {disease} Admissions, {first}-{last} years",
        )
    oldest = (f"Number of Adult {disease} Admissions, 75{plus} years" for plus in ("+", " plus"))
    # CDC misspells one heading.
    children = (
        f"Number of {word} Patients Hospitalized with {disease}" for word in ("Pediatric", "Pedatric")
    )
    return found | {
        "admissions_75_plus": (f"numconf{code}newadmadult75plus", *oldest),
        "admissions_0_17": (f"totalconf{code}newadmped", f"Total Pediatric {disease} Admissions"),
        "admissions_18_plus": (f"totalconf{code}newadmadult", f"Total Adult {disease} Admissions"),
        "child_census": (f"numconf{code}hosppatsped", *children),
        "child_beds_total": ("numinptbedsped", "Number of Pediatric Inpatient Beds"),
        "child_beds_occupied": ("numinptbedsoccped", "Number of Pediatric Inpatient Beds Occupied"),
        "child_icu_census": (
            f"numconf{code}icupatsped",
            f"Number of Pediatric ICU Patients Hospitalized with {disease}",
        ),
        "child_icu_beds_total": ("numicubedsped", "Number of Pediatric ICU Beds"),
        "child_icu_beds_occupied": ("numicubedsoccped", "Number of Pediatric ICU Beds Occupied"),
    }


SUPPLEMENTS = {each.code: _supplements(each.nhsn, each.name) for each in SHIPPED.values() if each.nhsn}
STOCK_DAYS = 3
"""Patients and beds are counted so many days before the week's end."""


def recognise(keys: Collection[str], pathogen: str) -> Publisher | None:
    # "Total COVID-19 Admissions" could head anyone's daily table.
    weekly = "weekendingdate" in keys or any(heading.startswith("totalconf") for heading in keys)
    if not weekly or not any(heading in keys for counts in COUNTS.values() for heading in counts):
        return None
    return Publisher(
        f"CDC NHSN weekly data on {PATHOGENS[pathogen]}",
        COUNTS[pathogen] | by_key(_BEDS),
        days_before=dict.fromkeys(STOCKS, STOCK_DAYS),
        usual_places=(STATE_CODE,),
        note="patients and beds are counted on the Wednesday, three days before the week's end.",
        is_nhsn=True,
    )


def voluntary(dates: pd.DatetimeIndex, pathogen: str) -> np.ndarray:
    """The dates for which hospitals did not have to report."""
    return (dates <= VOLUNTARY_TO) & (
        dates >= pd.Timestamp(SHIPPED[pathogen].nhsn_lapsed or pd.Timestamp.min)
    )


def shows_lapse(weekly: pd.Series) -> bool:
    """Whether a state's weekly admissions, by date, collapse as the lapse starts or leap as it ends."""

    def mean(first: str, last: str) -> float:
        return float(weekly.loc[first:last].mean())

    edges = (
        (mean("2024-04-13", "2024-04-27"), mean("2024-05-11", "2024-05-25")),
        (mean("2024-11-09", "2024-11-23"), mean("2024-10-05", "2024-10-26")),
    )
    return any(outside >= _FEWEST_FOR_JUMP and outside > _JUMP * inside for outside, inside in edges)
