"""Where the draws expect today's trend to turn within the quoted weeks, the words say when."""

import numpy as np

from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands
from tsafilter.report.area import Area
from tsafilter.report.chances import direction
from tsafilter.report.streams import ED, QUOTED_DAYS

_VISIBLE = 0.05
LEAST_CHANGE = {"admissions": 1.0, "census": 1.0, ED: 0.01}


def turn(ahead: Bands, stream: str, sign: int) -> int | None:
    """The week of its top, or with the sign -1 its bottom, if the median has left that by the quoted week."""
    weeks = ahead.between(-np.inf, QUOTED_DAYS)
    along = sign * weeks.median
    furthest = int(np.argmax(along))
    turned = along[furthest] - along[-1] > max(_VISIBLE * abs(along[furthest]), LEAST_CHANGE[stream])
    # A holiday's dip is no turn, if the chart's later weeks climb out of it.
    lasts = (sign * ahead.between(QUOTED_DAYS + 1).median <= along[-1]).all()
    return int(weeks.days[furthest]) if turned and lasts else None


def of_area(area: Area) -> str:
    """The trend is that of infections. Reports may yet have to follow it, or be expected to leave it."""
    sign = direction(area.row)
    for stream, subject in (("admissions", "Admissions"), (ED, "Emergency visits")):
        if (ahead := area.weeks_ahead.get(stream)) is None:
            continue
        for way in (sign, -sign):
            day = turn(ahead, stream, way)
            if day is None or (way != sign and day <= 0):
                continue
            when = f"after the week ending {w.short_date(area.date(day))}" if day > 0 else "about now"
            lag = " trail infections, and" * (way != sign)
            return f" {subject}{lag} are expected to turn {'down' if way > 0 else 'up'} {when}."
    return ""
