"""The pair of charts in which Yang and Arslan show a policy: admissions, and the ICU."""

import numpy as np
import pandas as pd

from tsafilter.charts.chart import CAPACITY, INK, REPORTED, Chart, Key, Mark, Style
from tsafilter.policy.evaluation.outcomes import Paths, representative
from tsafilter.policy.page.charts import stage_colours
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Policy
from tsafilter.studies.figures import Timeline
from tsafilter.studies.findings import PAPERS_PATHS

_PATH, _CENTRAL = Style("line", "#4f9bd1", 0.6, 0.3), Style("line", INK, 1.6)
_PATH_KEYS = (Key("Simulated paths", (_PATH,)), Key("A typical one", (_CENTRAL,)))
_SHADE = 0.4


def paths_chart(
    problem: Problem, paths: Paths, name: str, title: str, caption: str, top: float, beneath: list[Mark]
) -> Chart:
    """The reported counts, then the paths."""
    assert problem.source is not None
    reported, days = problem.source.observed[name], np.arange(1, len(problem.dates) + 1)
    timeline = Timeline(pd.Timestamp(problem.simulator.as_of), reported.index[0], problem.dates[-1])
    typical = representative(paths, problem.source.draws["misfit"][paths.scenarios])
    marks = [Mark(_PATH, days, path) for path in paths.daily[name].T[-PAPERS_PATHS:]]
    marks += [Mark(_CENTRAL, days, paths.daily[name][:, typical]), timeline.mark(REPORTED, reported)]
    stages = [
        Key(stage.capitalize(), (Style("area", colour, opacity=_SHADE),))
        for stage, colour in zip(problem.config.names, stage_colours(problem), strict=True)
    ]
    return timeline.chart(title, caption, top, [*beneath, *marks], [*_PATH_KEYS, *stages])


def capacity_line(problem: Problem, level: float) -> Mark:
    return Mark(CAPACITY, np.array([0, len(problem.dates)]), np.full(2, level))


def policy_charts(
    problem: Problem, policy: Policy, paths: Paths, title: str, tops: tuple[float, float]
) -> list[Chart]:
    """`tops` are those of the two axes."""
    days, capacity = np.arange(1, len(problem.dates) + 1), problem.limit[1]
    styles = [Style("area", colour, opacity=_SHADE) for colour in stage_colours(problem)]

    def layers(edges: list[np.ndarray]) -> list[Mark]:
        return [Mark(style, days, *pair) for style, *pair in zip(styles, edges[:-1], edges[1:], strict=True)]

    bands = layers([np.full(len(days), level) for level in (0, *policy.thresholds, tops[0])])
    shares = layers(
        [tops[1] * (paths.daily["stage"] < stage).mean(axis=1) for stage in range(len(styles) + 1)]
    )
    over = (paths.daily["icu_census"].max(axis=0) > capacity).mean()
    return [
        paths_chart(
            problem, paths, "admissions", f"{title}: admissions", f"Thresholds {policy}", tops[0], bands
        ),
        paths_chart(
            problem,
            paths,
            "icu_census",
            f"{title}: ICU patients",
            f"Behind them, the share of paths in each stage. {over:.1%} exceed {capacity:,.0f} beds",
            tops[1],
            [*shares, capacity_line(problem, capacity)],
        ),
    ]
