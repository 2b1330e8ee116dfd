"""Values that can be read but cannot all be true. They are reported and kept."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from tsafilter.findings import Finding, counted, span
from tsafilter.inputs.places.regions import Region

_PART_AND_WHOLE = (
    ("icu-above-census", "icu_census", "census", "Census must include ICU patients."),
    ("beds-above-total", "beds_available", "beds_total", "Check the two columns."),
    ("beds-above-total", "icu_beds_available", "icu_beds_total", "Check the two columns."),
    ("above-population", "census", "population", "Check that the data are this region's."),
    ("above-population", "admissions", "population", "Check that the data are this region's."),
)


def implausible(
    table: pd.DataFrame, regions: Mapping[str, Region], built: Collection[str]
) -> Iterator[Finding]:
    """`built`: the regions whose shares of visits are means of others'."""
    people = {code: sum(region.population) for code, region in regions.items()}
    table = table.assign(population=table["region"].map(people))
    for kind, part, whole, cure in _PART_AND_WHOLE:
        for code, rows in table[table[part] > table[whole]].groupby("region"):
            first = rows.iloc[0]
            later = f", and on {counted(len(rows) - 1, 'later day')}" if len(rows) > 1 else ""
            message = (
                f"{code}: {part} is above {whole} on {first['date']:%Y-%m-%d} "
                f"({first[part]:.0f} against {first[whole]:.0f}){later}. {cure}"
            )
            yield Finding(kind, message, code, first["date"])
    for code, shares in table.dropna(subset="ed_percent").groupby("region")["ed_percent"]:
        # Percentages are published to two places, and a season of them passes this.
        if (
            len(shares) >= 8
            and shares.max() < 0.2
            and (shares != shares.round(2)).mean() > 0.8
            and code not in built
        ):
            cure = "If these are proportions, multiply them by 100."
            message = f"{code}: ed_percent is at most {shares.max():g}. {cure}"
            yield Finding("proportions", message, code, doubtful=True)


def gaps(table: pd.DataFrame) -> Iterator[Finding]:
    """Dates without census or admissions, between others that have them."""
    for quantity in ("census", "admissions"):
        for code, rows in table[table[quantity].notna()].groupby("region"):
            steps = rows["date"].diff().dt.days
            usual = rows["period_days"] if quantity == "admissions" else 7 if steps.min() >= 7 else 1
            # A holiday may move a weekly report by a day or two.
            missed = (steps - usual).where(steps - usual >= np.minimum(usual, 3), 0)
            if missed.any():
                end = missed.gt(0).idxmax()
                last = rows["date"][end] - pd.Timedelta(days=steps[end] - missed[end])
                first = last - pd.Timedelta(days=missed[end] - 1)
                days = counted(int(missed.sum()), "day")
                yield Finding(
                    "gap", f"{code}: {quantity} missing for {days}, first {span(first, last)}.", code, first
                )
