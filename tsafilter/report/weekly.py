"""Charts by week: a stream with its projection, and this season against earlier ones."""

import numpy as np

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands, Counts
from tsafilter.charts.chart import Axis, Blank, Chart, Key, Mark, Style
from tsafilter.report import streams
from tsafilter.report.area import Area
from tsafilter.report.streams import ED

YEAR = 364
"""Whole weeks, so that Saturdays fall on each other."""
SEASON = (-252, 105)
"""The days of a seasons chart: enough of the past for a wave, and what came next in earlier years."""
EARLIER_YEARS = (
    Style("line", "#4b5563", 1.3),
    Style("line", "#a3abb8", 1.3),
    Style("dashes", "#a3abb8", 1.1),
)
LONGEST_BRIDGE = 63
"""A line is drawn across weeks that are missing or discounted, but not across a lapse of months."""
_ROOM_FOR_A_LABEL = 0.11
THIS_YEAR = Style("line", c.ESTIMATE[2].colour, 2.6)


def weekly_axis(stream: str, values: np.ndarray, bands: list[Bands], large: bool = False) -> Axis:
    """Room for the values and the medians; the far tail of a fan may run off the top."""
    levels = np.hstack([np.zeros((5, 1)), *(each.levels for each in bands)]).max(axis=1)
    core = max(values.max(initial=0), levels[2])
    # A least height keeps a few stray cases from looking like a wave.
    top = max(1.08 * max(core, min(levels[4], (2.5 if large else 2) * core)), 0.25 if stream == ED else 5)
    return c.value_axis(-0.025 * top, top, whole=stream != ED, suffix="%" * (stream == ED), most=6)


def week_marks(weeks: Counts, y: Axis) -> list[Mark]:
    kept = weeks.accepted
    pinned = np.minimum(weeks.values[~kept], y.high - 0.03 * (y.high - y.low))
    return [
        Mark(c.SPARSE, weeks.days[kept], weeks.values[kept]),
        Mark(c.DISCOUNTED, weeks.days[~kept], pinned),
    ]


def level_lines(
    area: Area, stream: str, x: Axis, y: Axis
) -> tuple[list[Mark], tuple[tuple[float, str], ...]]:
    """Where each activity level begins, if it is of this stream; and the names of those that have room."""
    if (activity := area.details.get("activity")) is None or activity["signal"] != stream:
        return [], ()
    bounds = activity["bounds"]
    names = [(bound, grade.words) for bound, grade in zip(bounds, w.ACTIVITY[-2::-1], strict=True)]
    names = names if min(np.diff(bounds)) > _ROOM_FOR_A_LABEL * y.high else names[-1:]
    lines = [c.level_line(c.BOUND, x, bound) for bound in bounds if bound < y.high]
    return lines, tuple(each for each in names if each[0] < (1 - _ROOM_FOR_A_LABEL / 2) * y.high)


def _fit(area: Area, stream: str) -> Bands | None:
    """What the model expects to be reported or, where weeks went unreported, its estimate."""
    counts, predictive = area.draws.counts[stream], area.draws.predictive.get(stream)
    estimate = area.draws.weekly_admissions if stream == "admissions" else None
    if predictive is None or (counts.periods != 7).any():
        return estimate
    if estimate is not None and len(counts) < len(estimate.days) - 2:
        return estimate
    return predictive.where(counts.days - predictive.days[0])


def _caption(area: Area, stream: str, weeks: Counts) -> str:
    if len(usable := weeks.usable):
        date = w.short_date(area.date(usable.days[-1]))
        return f"{streams.amount(stream, usable.values[-1])} in the week to {date}"
    return "Estimated, not counted"


def _gap(area: Area, weeks: Counts, first: int) -> str:
    """Why a chart begins without dots."""
    late = len(weeks) and weeks.days[0] > first + 21
    return f"; no usable counts before {w.short_date(area.date(weeks.days[0]))}" if late else ""


def weekly_chart(
    area: Area, stream: str, first: int, with_fit: bool = True, large: bool = False
) -> Chart | Blank:
    title, weeks, ahead = (
        streams.BY_WEEK[stream],
        area.weeks(stream).since(first),
        area.weeks_ahead.get(stream),
    )
    if not len(weeks) and (ahead is None or stream == ED):
        return Blank(title, "Not reported")
    fit = _fit(area, stream) if with_fit or not len(weeks) else None
    past, future = ([] if bands is None else [bands.between(first)] for bands in (fit, ahead))
    x = c.date_axis(area.as_of, first, 0 if ahead is None else int(ahead.days[-1]), 4 + large)
    y = weekly_axis(stream, weeks.usable.values, past + future, large)
    bounds, labels = level_lines(area, stream, x, y)
    marks = [
        *bounds,
        c.upright_line(0, y),
        *(mark for bands in past for mark in c.fan(bands, c.ESTIMATE)),
        *(mark for bands in future for mark in c.fan(bands, c.PROJECTION)),
        *week_marks(weeks, y),
    ]
    caption = _caption(area, stream, weeks) + _gap(area, weeks, first) * large
    description = f"{title}, {area.name}. {caption}."
    if ahead is not None:
        until = w.short_date(area.date(ahead.days[-1]))
        description += f" Projected for the week to {until}: {streams.estimate(stream, *ahead.interval())}."
    title += " (estimated)" * (not len(weeks))
    return Chart(title, caption, description, x, y, marks, area.as_of, labels=labels * large)


def season_stream(area: Area) -> str | None:
    """Emergency visits if they reach back a year, since admissions went unreported for half of 2024."""
    for stream in (ED, "admissions"):
        days = area.current_weeks(stream).days
        if len(days) and days[0] <= -YEAR + SEASON[1] - 28 and days[-1] >= SEASON[0]:
            return stream
    return None


def _season_name(area: Area, years_back: int) -> str:
    """A year that the chart only touches is left out."""
    first, last = (area.date(day - years_back * YEAR).year for day in (SEASON[0] + 45, SEASON[1] - 45))
    return str(first) if first == last else f"{first}–{last % 100:02}"


def seasons_chart(area: Area, large: bool = False) -> Chart | Blank:
    if (stream := season_stream(area)) is None:
        return Blank("Against earlier seasons", "No earlier season")
    weeks, ahead = area.weeks(stream).usable, area.weeks_ahead.get(stream)
    styles, lines, keys = (THIS_YEAR, *EARLIER_YEARS), [], []
    for back, style in enumerate(styles):
        days = weeks.days + back * YEAR
        if (shown := (days >= SEASON[0]) & (days <= SEASON[1])).sum() > bool(back):
            lines.append(c.broken_line(style, days[shown], weeks.values[shown], LONGEST_BRIDGE))
            keys.append(Key(_season_name(area, back), (style,)))
    future = [] if ahead is None else [ahead]
    drawn = [mark.y for line in lines for mark in line] + [bands.median for bands in future]
    x = c.date_axis(area.as_of, *SEASON, 4 + 2 * large, years=False)
    y = weekly_axis(stream, np.concatenate(drawn), [])
    bounds, labels = level_lines(area, stream, x, y)
    marks = [
        *bounds,
        c.upright_line(0, y),
        *(mark for line in lines[:0:-1] for mark in line),
        *(mark for bands in future for mark in c.fan(bands, c.PROJECTION)),
        *lines[0],
    ]
    name, day = streams.BY_WEEK[stream], weeks.days[-1]
    compared = streams.amount(stream, weeks.values[-1])
    if (before := area.comparable(stream, day, YEAR)) is not None:
        compared += f"; a year ago {streams.amount(stream, before)}"
    caption = f"{name if large else 'Visits' if stream == ED else 'Admissions'}: {compared}"
    description = f"{name} by season, {area.name}. In the week to {w.short_date(area.date(day))}: {compared}."
    title = "Against earlier seasons"
    return Chart(title, caption, description, x, y, marks, area.as_of, "", tuple(keys), labels * large)
