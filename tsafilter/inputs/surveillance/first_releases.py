"""NHSN's first releases, which show how reports were revised before the user's first download.

CDC keeps each week's first value, but neither the day that it came out nor the steps to today's value. So it
is dated the Friday after its week, and is taken to have been revised within two weeks. Those rows borrow
from the first download, and `USABLE_FROM` keeps them from anything that looks back to before it.
"""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inputs import HospitalData, read_hospital_data
from tsafilter.inputs.places.shipped import states
from tsafilter.inputs.surveillance.downloads import first_releases_in
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.signals import DAILY

USABLE_FROM = "usable_from"
_SATURDAY, _DAYS_TO_FRIDAY = 5, 6
_REVISION_LEFT = (1, 1 / 3, 0)
"""By week. Were it all made at once, reports a week old would seem to be final."""


def aided(data: HospitalData, sources: Sources) -> HospitalData:
    return with_first_releases(data, _read(sources, data.pathogen))


def _read(sources: Sources, pathogen: str | None) -> pd.DataFrame | None:
    """The states' table, if a download folder has one that can be read. A run can do without."""
    for path in filter(None, map(first_releases_in, sources.folders)):
        if (path, pathogen) not in sources.read:
            with suppress(InputError):
                sources.read[path, pathogen] = read_hospital_data(
                    path, regions=states(), pathogen=pathogen
                ).table
        return sources.read.get((path, pathogen))
    return None


def with_first_releases(data: HospitalData, first: pd.DataFrame | None) -> HospitalData:
    if first is None or data.vintages is None:
        return data
    keys, added = ["region", "date"], []
    for name in DAILY:
        held = data.vintages.dropna(subset=name)
        earliest = held[held["as_of"] == held.groupby("region")["as_of"].transform("min")]
        both = earliest[[*keys, "as_of", "period_days", name]].merge(
            first[[*keys, name]].dropna().rename(columns={name: "first"})
        )
        both = both.rename(columns={"as_of": USABLE_FROM})
        days = (_SATURDAY - both["date"].dt.day_of_week) % 7 + _DAYS_TO_FRIDAY
        friday = both["date"] + pd.to_timedelta(days, unit="D")
        for weeks, left in enumerate(_REVISION_LEFT):
            value = both[name] + left * (both["first"] - both[name])
            added.append(both.assign(as_of=friday + pd.Timedelta(weeks=weeks), **{name: value}))
    rows = pd.concat(added).drop(columns="first")
    rows = rows[rows["as_of"] < rows[USABLE_FROM]].groupby([*keys, "as_of"], as_index=False).first()
    if rows.empty:
        return data
    vintages = pd.concat([data.vintages, rows.assign(ed_period_days=1)]).astype(data.vintages.dtypes)
    return replace(data, vintages=vintages.sort_values([*keys, "as_of"], ignore_index=True))


def known_on(data: HospitalData, date: pd.Timestamp) -> HospitalData:
    if data.vintages is not None and USABLE_FROM in data.vintages:
        data = replace(data, vintages=data.vintages[~(data.vintages[USABLE_FROM] > date)])
    return data.known_on(date)
