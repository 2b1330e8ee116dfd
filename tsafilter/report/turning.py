"""Where the draws expect today's trend to turn within the quoted weeks, the words say when."""

import numpy as np

from tsafilter.charts import wording as w
from tsafilter.report.area import Area
from tsafilter.report.chances import growth, named
from tsafilter.report.observed import QUOTED_DAYS, ending
from tsafilter.report.streams import ED

_VISIBLE = 0.05
_LEAST_CHANGE = {"admissions": 1.0, ED: 0.01}


def _turn(area: Area) -> tuple[str, int | None] | None:
    """The stream whose median has turned by the quoted week; and the week of a turn still to come."""
    percent = growth(area.row)
    if percent is None or w.UNLIKELY < percent < w.LIKELY:
        return None
    for stream, least in _LEAST_CHANGE.items():
        if (ahead := area.weeks_ahead.get(stream)) is not None:
            weeks = ahead.between(ahead.days[0], QUOTED_DAYS)
            along = weeks.median if percent >= w.LIKELY else -weeks.median
            furthest = int(np.argmax(along))
            if along[furthest] - along[-1] > max(_VISIBLE * abs(along[furthest]), least):
                return stream, int(weeks.days[furthest]) if furthest else None
    return None


def of_area(area: Area) -> str:
    if (turn := _turn(area)) is None:
        return ""
    stream, day = turn
    subject = "Emergency visits" if stream == ED else "Admissions"
    verb = "peak" if (growth(area.row) or 0) >= w.LIKELY else "bottom out"
    return f" {subject} are expected to {verb} {'about now' if day is None else f'by {ending(area, day)}'}."


def of_growing(areas: list[Area]) -> str:
    if not (turning := [area for area in areas if _turn(area)]):
        return ""
    where = named(turning, most=3) if len(turning) <= 3 else f"{len(turning)} of them"
    return f" The peak is expected within three weeks in {where}."
