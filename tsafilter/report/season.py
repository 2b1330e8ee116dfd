"""Have we peaked? The season's chart, and the sentences on it."""

import numpy as np

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.report import streams
from tsafilter.report.area import Area
from tsafilter.report.chances import Statement, direction
from tsafilter.report.streams import ED
from tsafilter.report.weekly import level_lines, week_marks, weekly_axis

UNITS = {"admissions": " admissions a week", ED: " of emergency visits", "census": " patients"}
_DATABLE_DAYS = 63
"""With a wider interval than this, the first screen gives the peak no date or size."""


def peaked(area: Area) -> int | None:
    return w.whole_percent(area.row["p_peaked"])


def _days(area: Area) -> list[int]:
    return [area.day(area.row[f"peak_week{end}"]) for end in ("", "_lo", "_hi")]


def _sizes(area: Area) -> list[float]:
    return [area.row[f"peak_size{end}"] for end in ("", "_lo", "_hi")]


def verdict(area: Area, brief: bool = False) -> str:
    if (percent := peaked(area)) is None:
        return ""
    if w.UNLIKELY < percent < w.LIKELY:
        return "It is unclear whether the season has peaked"
    passed = percent >= w.LIKELY
    how = "very likely" if max(percent, 100 - percent) >= w.GROWTH[0].least else "likely"
    subject = "the peak" if brief else "the season’s peak"
    words = f"{subject} {f'has {how} passed' if passed else f'is {how} still to come'}"
    return f"Even so, {words}" if direction(area.row) == (1 if passed else -1) else w.capitalised(words)


def aloud(area: Area) -> Statement | None:
    if (percent := peaked(area)) is None:
        return None
    (day, first, last), signal = _days(area), area.row["peak_signal"]
    size = f"{streams.about(signal, area.row['peak_size'])}{UNITS[signal]}"
    if percent >= w.LIKELY:
        rest = f"It came in {w.part_of_month(area.date(day))}, at about {size}."
    elif percent > w.UNLIKELY:
        rest = f"The chance that it has is {w.chance(percent)}."
    elif last - first <= _DATABLE_DAYS:
        rest = f"It is expected in {w.part_of_month(area.date(day))}, at about {size}."
    else:
        rest = "It is too early to say when."
    return Statement("Peak", f"{verdict(area)}.", rest)


def week_span(area: Area) -> tuple[str, str]:
    """The peak's week, and its interval unless that is the same week."""
    median, first, last = (w.short_date(area.date(day)) for day in _days(area))
    return median, f"({first} to {last})" * (first != last)


def in_full(area: Area) -> Statement | None:
    if (percent := peaked(area)) is None:
        return None
    signal = area.row["peak_signal"]
    lead = f"The chance that the season’s peak has passed is {w.chance(percent)}."
    size = f"{streams.estimate(signal, *_sizes(area))}{UNITS[signal]}"
    return Statement("Peak", lead, f"Its week ends on {' '.join(week_span(area)).strip()}, with {size}.")


def season_chart(area: Area, large: bool = False) -> c.Chart | c.Blank:
    title, signal, said = "The season’s peak", area.row["peak_signal"], in_full(area)
    if said is None or (bands := area.draws.season.get(signal)) is None:
        return c.Blank(title, "Out of season")
    days, sizes = np.array(_days(area)), np.array(_sizes(area))
    weeks = area.weeks(signal).since(bands.days[0])
    x = c.date_axis(area.as_of, int(bands.days[0]), int(bands.days[-1]), 4 + large)
    y = weekly_axis(signal, np.append(weeks.usable.values, sizes[0]), [bands], large)
    bounds, labels = level_lines(area, signal, x, y)
    marks = [
        *bounds,
        c.upright_line(0, y),
        *c.fan(bands.between(-np.inf, 0), c.ESTIMATE),
        *c.fan(bands.between(-6), c.PROJECTION),
        *week_marks(weeks, y),
        c.Mark(c.PEAK, days[1:], sizes[[0, 0]]),
        c.Mark(c.PEAK, days[[0, 0]], sizes[1:]),
    ]
    name = {"admissions": "Admissions", ED: "Visits"}.get(signal, "Patients")
    caption = f"{name}; {w.chance(peaked(area))} chance that it has passed"
    description = f"{title}, {area.name}. {said.text}"
    return c.Chart(title, caption, description, x, y, marks, area.as_of, labels=labels * large)
