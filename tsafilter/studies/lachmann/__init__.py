"""The TSA report of Lachmann et al. (2020), whose Tables 1 and 2 are in published_tsa_tables.csv."""

from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.charts import chart
from tsafilter.charts.plots import save_picture
from tsafilter.errors import InputError
from tsafilter.files import write_csv
from tsafilter.inputs import TSA_CODES
from tsafilter.runs.run_and_update import run
from tsafilter.runs.settings import ConfigSource, EffortName
from tsafilter.store.folder import PathLike
from tsafilter.studies import find_file
from tsafilter.studies.figures import COLOURS, Figure, figure

AS_OF = "2020-07-21"
"""The report says 22 July: the 2020 releases label a count with the day on which it was published."""

_PUBLISHED_NAMES = {
    "rt": ("rt", "rt_lo95", "rt_hi95"),
    "p_decline": ("p_declining",),
    "prevalence_per_1000": ("prevalence_per_1000", "prevalence_lo95", "prevalence_hi95"),
    "cumulative_incidence": ("cum_incidence", "cum_incidence_lo95", "cum_incidence_hi95"),
    "p_exceed_beds": ("p_exceed_beds_3wk",),
    "p_exceed_icu": ("p_exceed_icu_3wk",),
}
_COLUMNS = ["quantity", "published", "ours", "published_lo", "published_hi", "ours_lo", "ours_hi"]


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each published figure, named like `rt[O]`, with the 95% intervals where there are any."""
    published = pd.read_csv(Path(__file__).with_name("published_tsa_tables.csv"), index_col="tsa")
    ours, parts = summary.set_index("region").reindex(published.index), []
    for measure, names in _PUBLISHED_NAMES.items():
        columns = {"quantity": [f"{measure}[{code}]" for code in published.index]}
        for end, name in zip(("", "_lo", "_hi"), names, strict=False):
            columns |= {f"published{end}": published[name], f"ours{end}": ours[measure + end]}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)[_COLUMNS]


def agreement(comparison: pd.DataFrame) -> tuple[int, float]:
    """In how many regions the published R(t) is inside our interval, and our intervals' median width."""
    rt = comparison[comparison["quantity"].str.startswith("rt[")]
    inside = rt["published"].between(rt["ours_lo"], rt["ours_hi"])
    return int(inside.sum()), float((rt["ours_hi"] - rt["ours_lo"]).median())


def comparison_figure(comparison: pd.DataFrame) -> Figure:
    """The run's own figures are the report's Figures 1 to 3; this one is its Table 1."""
    panels = []
    for measure, title in {"rt": "R(t)", "prevalence_per_1000": "Infected, per 1,000"}.items():
        rows, marks, keys = comparison[comparison["quantity"].str.startswith(f"{measure}[")], [], []
        for whose, colour, offset in zip(("published", "ours"), COLOURS, (-0.12, 0.12), strict=False):
            bar, dot = chart.Style("line", colour, 1.5), chart.Style("dots", colour, 6)
            places, ends = np.arange(len(rows)) + offset, rows[[f"{whose}_lo", f"{whose}_hi"]].to_numpy(float)
            marks += [
                chart.Mark(bar, np.full(2, place), pair) for place, pair in zip(places, ends, strict=True)
            ]
            marks.append(chart.Mark(dot, places, rows[whose].to_numpy(float)))
            keys.append(chart.Key(whose.capitalize(), (bar, dot)))
        x = chart.Axis(-0.6, len(rows) - 0.4, tuple(enumerate(rows["quantity"].str[-2])))
        y = chart.value_axis(0, 1.05 * rows[["published_hi", "ours_hi"]].max(axis=None))
        panels.append(chart.Chart(title, "By TSA, with 95% intervals", "", x, y, marks, keys=tuple(keys)))
    return figure("Texas on 22 July 2020", "Lachmann et al.'s Table 1 beside our run.", panels, across=1)


def reproduce_tsa(
    data: PathLike,
    *,
    out: PathLike | None = None,
    effort: EffortName = "standard",
    config: ConfigSource = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the 22 TSAs as of the published report; save the run and the comparison, and return the latter.

    The folder `data`, or one within it, holds tsa_hospital.csv or the final DSHS workbook, and
    optionally tsa_mobility.csv.
    """
    hospital = find_file(Path(data), "tsa_hospital.csv", "*Combined Hospital Data*.xlsx")
    if hospital is None:
        raise InputError(
            f"{data} holds neither tsa_hospital.csv nor the DSHS workbook "
            '"Combined Hospital Data over Time by TSA Region.xlsx". Give --data a folder that does.'
        )
    result = run(
        hospital,
        out=out,
        mobility=find_file(Path(data), "tsa_mobility.csv"),
        regions=TSA_CODES,
        as_of=AS_OF,
        effort=effort,
        config=config,
        seed=seed,
        jobs=jobs,
        progress=progress,
    )
    comparison = compare(result.summary)
    write_csv(result.folder / "comparison.csv", comparison)
    save_picture(comparison_figure(comparison), result.folder / "comparison.png")
    return comparison
