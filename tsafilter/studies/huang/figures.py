"""Huang's Figures 4 to 6: the fit with its test week, and the counterfactuals."""

from collections.abc import Mapping

import pandas as pd

from tsafilter.charts.chart import REPORTED, Chart, Key, Style
from tsafilter.reopening.data.observations import COUNTED_AS, DAY, WEEK, Observed
from tsafilter.studies.figures import COLOURS, Figure, Timeline, figure

_TITLES = {"hospitalized": "Patients in hospital", "deaths": "Cumulative deaths"}
Courses = Mapping[str, pd.DataFrame]


def _lines(
    timeline: Timeline,
    title: str,
    caption: str,
    curves: Mapping[str, pd.Series],
    counts: pd.Series | None,
    first: int = 0,
) -> Chart:
    """`first` is the number of the first curve's colour."""
    keys = [
        Key(name, (Style("line", colour, 1.7),))
        for name, colour in zip(curves, COLOURS[first:], strict=False)
    ]
    marks = [timeline.mark(key.styles[0], curves[key.label]) for key in keys]
    marks += [] if counts is None else [timeline.mark(REPORTED, counts)]
    return timeline.chart(
        title, caption, 1.05 * max(mark.y.max() for mark in marks), marks, keys, counts is not None
    )


def _counted(timeline: Timeline, caption: str, courses: Courses, observed: Observed) -> list[Chart]:
    return [
        _lines(
            timeline,
            title,
            caption,
            {name: course[quantity] for name, course in courses.items()},
            observed.smoothed[COUNTED_AS[quantity]],
        )
        for quantity, title in _TITLES.items()
    ]


def fit_figure(courses: Courses, observed: Observed, origin: pd.Timestamp) -> Figure:
    timeline = Timeline(origin, observed.start, origin + WEEK * DAY)
    panels = _counted(timeline, "Seven-day means; the week after the line is the test", courses, observed)
    return figure("SSIR-HCD in Harris County", "After Huang et al.'s Figure 4.", panels)


def counterfactuals_figure(courses: Courses, observed: Observed, origin: pd.Timestamp) -> Figure:
    """The first of `courses` is the actual schedule's."""
    actual = next(iter(courses.values()))
    timeline = Timeline(origin, observed.start, actual.index[-1])
    groups = {"Low contact": actual["rt_low"], "High contact": actual["rt_high"]}
    panels = [
        *_counted(timeline, "Fitted up to the line, and projected after it", courses, observed),
        _lines(timeline, "R(t) by group", "With the share still susceptible", groups, None, len(courses)),
    ]
    subtitle = "After Huang et al.'s Figures 5 and 6, with the authors' parameters."
    return figure("Harris County under other schedules", subtitle, panels, across=3)
