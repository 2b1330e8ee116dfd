"""The forecasts of the runs that this one was updated from, against what was then reported."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tsafilter.report import streams
from tsafilter.report.area import Area, Week


@dataclass(frozen=True)
class Record:
    """Misses are the sum of the absolute errors over the sum of what was reported."""

    stream: str
    weeks_ahead: int
    forecasts: int
    inside_50: float
    inside_95: float
    miss: float
    miss_of_no_change: float

    @property
    def name(self) -> str:
        return streams.BY_WEEK.get(self.stream) or streams.NAMES[self.stream]


def _checks(area: Area) -> Iterator[tuple[str, int, list[float]]]:
    """The stream, the weeks ahead; and the five levels, the report and the last one before the forecast."""
    for made, forecasts in area.earlier_forecasts.items():
        for stream, bands in forecasts.items():
            by_week = stream in streams.BY_WEEK
            reports = (area.weeks(stream) if by_week else area.draws.counts[stream]).usable
            before = reports.values[(reports.days <= made) & (reports.days > made - 14)]
            for day, levels in zip(bands.days, bands.levels.T, strict=True):
                if len(before) and (reported := reports.on(day)) is not None:
                    yield stream, -((made - day) // 7), [*levels, reported, before[-1]]


def records(week: Week) -> list[Record]:
    """Of all regions together. A sum of regions would count them twice."""
    found: dict[tuple[str, int], list[list[float]]] = {}
    for area in week.fitted:
        for stream, ahead, values in _checks(area):
            found.setdefault((stream, ahead), []).append(values)
    rows = []
    for (stream, ahead), checks in sorted(found.items()):
        lo95, lo50, median, hi50, hi95, reported, before = np.transpose(checks)
        if reported.any():
            bounds = ((lo50, hi50), (lo95, hi95))
            inside = [np.mean((low <= reported) & (reported <= high)) for low, high in bounds]
            misses = [np.abs(each - reported).sum() / reported.sum() for each in (median, before)]
            rows.append(Record(stream, int(ahead), len(checks), *inside, *misses))
    return rows


def first_made(week: Week) -> int:
    return min(made for area in week.fitted for made in area.earlier_forecasts)
