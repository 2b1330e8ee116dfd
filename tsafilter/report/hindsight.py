"""The previous run's forecast against what was then reported."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands, Counts
from tsafilter.report import streams
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import so_many
from tsafilter.report.panels import count_axis, observations
from tsafilter.report.weekly import week_marks, weekly_axis

_DAYS_BEFORE = 14
_MANY_MISSES = 0.15
"""Of the regions. One in twenty is to be expected."""
_NOUNS = {"admissions": " admissions", "census": " patients", streams.ED: " of emergency visits"}


@dataclass(frozen=True)
class Outcome:
    """The newest usable report that the previous forecast covered."""

    stream: str
    date: pd.Timestamp
    reported: float
    forecast: tuple[float, float, float]

    @property
    def verdict(self) -> str:
        # Against the bounds as they are printed.
        reported, _, low, high = (
            float(streams.amount(self.stream, value).replace(",", "").strip("<%"))
            for value in (self.reported, *self.forecast)
        )
        return "below" if reported < low else "above" if reported > high else "inside"


def _pair(area: Area, stream: str) -> tuple[Bands | None, Counts]:
    """A forecast and the reports that it was of. Daily quantiles do not add up to those of a week."""
    if area.speaks_in_weeks(stream):
        weeks = area.previous_weeks_ahead.get(stream)
        # The first week had been reported already, and was only being revised.
        return weeks and weeks.between(weeks.days[0] + 1), area.weeks(stream)
    counts = area.draws.counts[stream]
    return area.previous_forecast.get(stream), counts.where(counts.periods == 1)


def outcome(area: Area, stream: str) -> Outcome | None:
    forecast, counts = _pair(area, stream)
    if forecast is None or not len(
        counts := counts.where(counts.accepted & np.isin(counts.days, forecast.days))
    ):
        return None
    day = counts.days[-1]
    return Outcome(stream, area.date(day), counts.values[-1], forecast.between(day, day).interval())


def outcomes(area: Area) -> list[Outcome]:
    return [found for stream in streams.NAMES if (found := outcome(area, stream))]


def _telling(area: Area) -> Outcome | None:
    """Of the streams that the first screen speaks of, the first that was missed, or else the first."""
    order = [*_NOUNS] if area.weekly else ["census", "admissions", streams.ED]
    found = [each for stream in order if (each := outcome(area, stream))]
    return min(found if area.weekly else found[:1], key=lambda each: each.verdict == "inside", default=None)


def miss(area: Area) -> str:
    """Empty unless a report fell outside the last forecast's 95% interval."""
    found = _telling(area)
    if found is None or found.verdict == "inside":
        return ""
    return f"The last forecast was too {'low' if found.verdict == 'above' else 'high'}."


def check(week: Week) -> tuple[str, str]:
    """The verdict on the last forecast, and its grounds."""
    lead, said, area = "", [], week.overall
    if (found := _telling(area)) and (lead := miss(area)):
        late = " so far" * (found.verdict == "below" and area.weekly)
        said.append(
            f"It expected about {streams.about(found.stream, found.forecast[0])}{_NOUNS[found.stream]}; "
            f"the report{late} is {streams.amount(found.stream, found.reported)}."
        )
    elif found:
        lead = f"The last forecast{f' for {area.name}' * (week.total is not None and not area.is_sum)} held."
    verdicts = [each.verdict for region in week.fitted if week.total and (each := _telling(region))]
    if (missed := len(verdicts) - verdicts.count("inside")) > _MANY_MISSES * len(verdicts):
        said.append(f"{'It' if lead else 'The last forecast'} missed in {so_many(missed, len(verdicts))}.")
    return (lead, " ".join(said)) if lead else ("".join(said), "")


def hindsight_chart(area: Area, made: pd.Timestamp | None) -> c.Chart | None:
    """Of the first stream that has been reported since the forecast was `made`."""
    for stream, name in streams.NAMES.items():
        forecast, counts = _pair(area, stream)
        if made is None or forecast is None or not len(counts.since(forecast.days[0])):
            continue
        day, by_week = (made - area.as_of).days, area.speaks_in_weeks(stream)
        shown = forecast if by_week else forecast.between(forecast.days[0], 0)
        first, last = day - _DAYS_BEFORE * (3 if by_week else 1), int(shown.days[-1])
        counts = counts.where((counts.days >= first) & (counts.days <= last))
        y = weekly_axis(stream, counts.usable.values, [shown]) if by_week else count_axis(counts, [shown])
        reports = week_marks(counts, y) if by_week else observations(counts, y)
        title = f"The forecast of {w.short_date(made)}"
        caption = f"{streams.BY_WEEK[stream] if by_week else name}, and what happened"
        return c.Chart(
            title,
            caption,
            f"{title}, {area.name}. {caption}.",
            c.date_axis(area.as_of, first, last, 5),
            y,
            [c.upright_line(day, y), *c.fan(shown, c.PROJECTION), *reports],
            area.as_of,
        )
    return None
