"""The target data of the forecast hubs: FluSight, the COVID-19 and RSV hubs, and Flu MetroCast."""

from __future__ import annotations

import re

import numpy as np

from tsafilter.errors import InputError
from tsafilter.inputs.places.regions import STATE_CODE
from tsafilter.inputs.surveillance.publishers.publisher import Publisher, columns_by_key
from tsafilter.inputs.tables.grid import Grid, label
from tsafilter.inputs.tables.text import key

FLUSIGHT_FILES = re.compile("target-(hospital-admissions|ed-visits-prop)")
"""FluSight's files do not say that they are of influenza, but no other hub uses their names."""

CITIES = {"austin": 425, "beaumont": 413, "dallas": 453, "el-paso": 415, "houston": 408, "san-antonio": 410}
"""MetroCast's names for Texas's Health Service Areas, with their numbers."""
LATER_CITIES = {"fort-worth": 434, "tyler": 441}
"""From November 2026."""


def _cities_as_areas(grid: Grid, header: int, rows: np.ndarray) -> np.ndarray:
    """MetroCast's Houston is a Health Service Area, not the TSA or the metropolitan area."""
    locations = columns_by_key(grid, header, rows)["location"]
    names = locations.map(key, object)
    for city, number in (CITIES | LATER_CITIES).items():
        grid.put(rows[names == key(city)], locations.columns[0], f"hsa-{number}")
    return rows


_HUB = Publisher("a forecast hub's target data", usual_places=(STATE_CODE,))
_METROCAST = Publisher(
    "Flu MetroCast's target data",
    usual_places=(STATE_CODE, *(f"hsa-{number}" for number in (CITIES | LATER_CITIES).values())),
    choose_rows=_cities_as_areas,
)


def recognise(grid: Grid, header: int) -> Publisher | None:
    columns = columns_by_key(grid, header, grid.filled_rows(after=header))
    if "location" not in columns or not {"value", "observation"} & set(columns):
        return None
    if "outputtype" in columns:
        raise InputError(f"{grid.name} holds forecasts, not observations. Give the hub's target data.")

    def has(name: str, pattern: str) -> bool:
        return name in columns and any(
            re.search(pattern, label(cell)) for cell in columns[name].distinct()[0]
        )

    if has("target", "ED visits pct"):
        return _METROCAST
    others = {"weeklyrate", "locationname", "targetenddate"} & set(columns)
    return _HUB if has("target", "^wk inc") or (others and has("location", r"^(\d\d?|US)$")) else None
