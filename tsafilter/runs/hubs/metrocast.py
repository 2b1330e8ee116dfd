"""What Flu MetroCast takes, by the tasks.json of reichlab/flu-metrocast: visits in percent, by city."""

from collections.abc import Sequence

import pandas as pd

from tsafilter.inputs import Region
from tsafilter.inputs.places import fips_of
from tsafilter.inputs.places.regions import STATE_CODE
from tsafilter.inputs.surveillance.publishers.hubs import CITIES, LATER_CITIES

TARGET = "Flu ED visits pct"
SAMPLES = 100
_QUANTILES = ("0.025", "0.05", "0.1", "0.25", "0.5", "0.75", "0.9", "0.95", "0.975")
_SAMPLES_FROM = pd.Timestamp("2026-11-07")
"""From this round it takes samples, not quantiles, with no column of horizons, and two more cities."""


def texan_places(reference: pd.Timestamp) -> dict[str, str]:
    """Its name for each of our codes. A city is a Health Service Area."""
    areas = CITIES | (LATER_CITIES if reference >= _SAMPLES_FROM else {})
    return {f"hsa-{number}": name for name, number in areas.items()} | {STATE_CODE: "texas"}


def state_names(regions: Sequence[Region]) -> dict[str, str]:
    return {each.code: each.name.lower().replace(" ", "-") for each in regions if fips_of(each)}


def from_cdc_form(table: pd.DataFrame) -> pd.DataFrame:
    """`table` has proportions, at 23 quantiles and as samples."""
    table = table[table["horizon"] >= 0].assign(value=(100 * table["value"]).round(4).clip(upper=100))
    if (table["reference_date"] >= _SAMPLES_FROM).any():
        samples = table[table["output_type"] == "sample"].drop(columns="horizon")
        # An identifier has at most 20 characters.
        table = samples.assign(output_type_id=samples["output_type_id"].str.replace("_ed_", "_"))
    else:
        table = table[table["output_type_id"].isin(_QUANTILES)]
    return table.reset_index(drop=True)
