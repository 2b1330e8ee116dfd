"""hospitals.csv: each state's admissions by age, and its beds with those who are in them."""

import pandas as pd

from tsafilter.inputs.surveillance.publishers.nhsn import STOCK_DAYS
from tsafilter.inputs.surveillance.supplements import states_of
from tsafilter.runs.stages.read import Gathered

_KEPT = pd.Timedelta(weeks=53)


def _measures(rows: pd.DataFrame) -> pd.DataFrame:
    """By date. A part stands only beside its whole, which is missing where few hospitals reported."""
    ages = rows.filter(regex=r"^admissions(_\d|$)")[rows["admissions"].notna()]
    if "admissions_75_plus" in ages:
        ages["admissions_65_plus"] = ages.pop("admissions_65_74") + ages.pop("admissions_75_plus")
    else:
        ages = ages[[]]
    beds = rows.filter(regex="^(icu_)?(census|beds_total)$").assign(
        **{
            f"{ward}beds_occupied": rows[f"{ward}beds_total"] - rows[f"{ward}beds_available"]
            for ward in ("", "icu_")
        }
    )
    children = rows.filter(regex="^child_").shift(-STOCK_DAYS, freq="D")
    return pd.concat([ages, beds.dropna(subset="beds_occupied").join(children)], axis=1, sort=True)


def state_hospitals(gathered: Gathered) -> list[pd.DataFrame]:
    """Of the last year, for the states that were run and those whose parts were."""
    table = gathered.hospital.table if gathered.supplements is None else gathered.supplements
    recent, parts = table[table["date"] > gathered.as_of - _KEPT], []
    for state in states_of(gathered.regions):
        if len(rows := recent[recent["region"] == state.code].set_index("date")):
            measures = _measures(rows).rename_axis("date").reset_index()
            parts.append(measures.melt("date", var_name="measure").dropna().assign(region=state.code))
    return parts
