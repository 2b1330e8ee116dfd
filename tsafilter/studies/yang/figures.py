"""Yang's Figures 1 and 2, and Supplementary Figures 5 to 7."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.charts import chart
from tsafilter.charts.chart import Axis, Chart, Key, Mark, Style
from tsafilter.errors import InputError
from tsafilter.policy.evaluation.outcomes import Paths
from tsafilter.policy.page.charts import stage_colours
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Policy
from tsafilter.studies.figures import COLOURS, Figure, figure
from tsafilter.studies.stage_charts import capacity_line, paths_chart, policy_charts

LABELS = {
    "optimal": "Optimal",
    "two_stage": "Two-stage",
    "hospital": "Hospital",
    "france": "Percent ICU",
    "harvard": "Incidence",
}
_DOTS = [Style("dots", colour, 4.0, 0.5) for colour in COLOURS]
_NUMBERS = {
    "austin": ("Figure 1", "Figure 2"),
    "houston": ("Supplementary Figure 5", "Supplementary Figure 6"),
}


def policy_figure(city: str, problem: Problem, policy: Policy, paths: Paths) -> Figure:
    tops = (
        1.05 * paths.daily["admissions"].max(),
        1.05 * max(paths.daily["icu_census"].max(), problem.limit[1]),
    )
    return figure(
        f"{city.title()} under the published thresholds",
        f"After Yang et al.'s {_NUMBERS[city][0]}: our test paths.",
        policy_charts(problem, policy, paths, city.title(), tops),
    )


def papers_points(file: Path) -> dict[str, list[np.ndarray]]:
    """By city, the peaks and red days of each policy in the file's order. The file is optional."""
    points: dict[str, list[np.ndarray]] = {}
    try:
        if file.is_file():
            for (city, _), rows in pd.read_csv(file).groupby(["city", "policy"], sort=False):
                points.setdefault(city, []).append(rows[["peak_icu", "days_red"]].dropna().to_numpy(float).T)
    except (KeyError, ValueError):
        raise InputError(f"{file} needs city, policy, peak_icu and days_red. Mend or remove it.") from None
    return points


def _stage_bars(problem: Problem, paths: Mapping[str, Paths]) -> Chart:
    marks, colours = [], stage_colours(problem)
    styles = [Style("area", colour, opacity=0.85) for colour in colours]
    for place, name in enumerate(LABELS):
        edges = [
            np.full(2, 100 * (paths[name].daily["stage"] < stage).mean()) for stage in range(len(styles) + 1)
        ]
        across = place + np.array([-0.35, 0.35])
        marks += [
            Mark(style, across, *pair) for style, *pair in zip(styles, edges[:-1], edges[1:], strict=True)
        ]
    keys = tuple(
        Key(name.capitalize(), (style,)) for name, style in zip(problem.config.names, styles, strict=True)
    )
    x, y = (
        Axis(-0.5, len(LABELS) - 0.5, tuple(enumerate(LABELS.values()))),
        chart.value_axis(0, 100, suffix="%"),
    )
    return Chart("Our days in each stage", "Means over the paths", "", x, y, marks, keys=keys)


def benchmarks_figure(
    city: str, problem: Problem, paths: Mapping[str, Paths], papers: list[np.ndarray]
) -> Figure:
    """With the paper's own points beside ours, if there are any."""
    red = len(problem.config.stages) - 1
    clouds = {
        "Our paths": [
            np.array(
                [paths[name].daily["icu_census"].max(axis=0), (paths[name].daily["stage"] == red).sum(axis=0)]
            )
            for name in LABELS
        ]
    }
    if papers:
        clouds["The paper's paths"] = papers
    most = np.hstack([cloud for own in clouds.values() for cloud in own]).max(axis=1)
    x, y = chart.value_axis(0, 1.05 * most[0]), chart.value_axis(-2, 1.05 * most[1] + 1, whole=True)
    keys = tuple(
        Key(label, (style, replace(style, size=9)))
        for label, style in zip(LABELS.values(), _DOTS, strict=True)
    )
    capacity = Mark(chart.CAPACITY, np.full(2, problem.limit[1]), np.array([y.low, y.high]))
    panels = [
        Chart(
            title,
            "Days in red (up) against peak ICU patients (across)",
            "",
            x,
            y,
            [capacity, *dots],
            keys=keys,
        )
        for title, own in clouds.items()
        if (dots := [Mark(style, *cloud) for style, cloud in zip(_DOTS, own, strict=False)])
    ]
    panels.append(_stage_bars(problem, paths))
    note = (
        "Published thresholds, or our optimum where they are not known, with this city's own stage effects."
    )
    return figure(
        f"{city.title()}: five policies",
        f"After Yang et al.'s {_NUMBERS[city][1]}. {note}",
        panels,
        len(panels),
    )


def care_site_figure(problem: Problem, cases: Mapping[str, tuple[Paths, float]]) -> Figure:
    """`cases` has the paths and the site's beds, by adherence."""
    beds, top = (
        problem.config.bed_capacity or 0,
        max(paths.daily["census"].max() for paths, _ in cases.values()),
    )
    panels = []
    for name, (paths, size) in cases.items():
        site = Mark(
            Style("area", COLOURS[2], opacity=0.25),
            np.array([0, len(problem.dates)]),
            np.full(2, beds),
            np.full(2, beds + size),
        )
        caption = (
            f"Patients in hospital. The care site adds {size:,.0f} beds" if size else "No care site is needed"
        )
        title = f"{name.replace('_', '-').capitalize()} adherence"
        panel = paths_chart(
            problem, paths, "census", title, caption, 1.05 * top, [site, capacity_line(problem, beds)]
        )
        panels.append(replace(panel, keys=(*panel.keys, Key("Care site", (site.style,)))))
    return figure(
        "Austin's alternate care site", "After Yang et al.'s Supplementary Figure 7: our test paths.", panels
    )
