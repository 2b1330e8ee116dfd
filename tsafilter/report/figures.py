"""The figures that stand alone on a slide: the three sets of small multiples, and the maps."""

from dataclasses import replace

from tsafilter.charts import wording as w
from tsafilter.charts.chart import Blank, Chart
from tsafilter.charts.maps import Map
from tsafilter.charts.sheet import Sheet, shortened
from tsafilter.report import capacity, streams
from tsafilter.report.area import Week
from tsafilter.report.maps import footnotes, lettered, maps, on_the_map
from tsafilter.report.panels import RECENT_DAYS, count_chart, first_day, rt_axis, rt_chart
from tsafilter.report.weekly import seasons_chart

_DAYS_OF_COUNTS = 63
"""Shorter than for R(t), to leave the projection a quarter of a small panel."""


def _subtitle(week: Week, text: str) -> str:
    partial = " The total leaves out failed regions." * week.record["total"]["partial"]
    return f"As of {w.long_date(week.as_of)}. {text}{partial}"


def _title(week: Week, text: str) -> str:
    named = f"{w.capitalised(week.disease)}: {text}" if week.disease else text
    return f"SIMULATED DATA: {named}" if week.simulated else named


def _small_multiples(week: Week, stream: str, title: str, explanation: str) -> Sheet:
    days = RECENT_DAYS if stream == "rt" else _DAYS_OF_COUNTS
    first = min(first_day(area, days) for area in week.fitted)
    y = rt_axis([area for area in week.areas if not area.failed], first)
    panels: list[Chart | Blank] = []
    for area in week.areas:
        if area.failed:
            panel: Chart | Blank = Blank("", "Could not be fitted")
        elif stream == "rt":
            panel = rt_chart(area, first, y)
        elif stream == "seasons":
            panel = seasons_chart(area)
        else:
            panel = count_chart(area, stream, first, with_fit=False)
        if area.stale and isinstance(panel, Chart):
            panel = replace(panel, caption=f"STALE. {panel.caption}")
        panels.append(replace(panel, title=area.label))
    return Sheet(
        _title(week, title), _subtitle(week, explanation), [area.code for area in week.areas], panels, []
    )


def _map_sheet(week: Week, drawn: list[Map]) -> Sheet:
    atlas, areas = on_the_map(week)
    names = [
        f"{area.code} {shortened(area.name, 26)}".replace(" ", "\N{NO-BREAK SPACE}")
        for area in lettered(week)
    ]
    subtitle = f"As of {w.long_date(week.as_of)}. {atlas.credit}".strip()
    codes = [area.code for area in areas]
    notes = [*filter(None, (each.signs for each in drawn)), *names, *footnotes(areas)]
    return Sheet(_title(week, atlas.title), subtitle, codes, [], drawn, " · ".join(notes))


def sheets(week: Week) -> dict[str, Sheet]:
    """By file name. A figure with nothing to show is left out."""
    if not week.fitted:
        return {}
    ahead = f"Projected to {w.short_date(week.last_projected)}"
    if capacity.is_known(week):
        ahead += "; chances are of going over capacity on any day until then"
    by_week = "By week, Sunday to Saturday. Scales differ."
    wanted = {
        "ed_visits": (streams.ED, streams.BY_WEEK[streams.ED], by_week),
        "seasons": (
            "seasons",
            "This season against earlier ones",
            f"Emergency visits, or else admissions. {by_week}",
        ),
        "admissions": ("admissions", streams.BY_WEEK["admissions"], by_week),
        "rt": ("rt", "Reproduction number, R(t)", "Above the dashed line, at 1, the epidemic grows."),
        "census": ("census", w.STREAM_NAMES["census"], f"{ahead}. Scales differ."),
        "icu": ("icu_census", w.STREAM_NAMES["icu_census"], f"{ahead}. Scales differ."),
    }
    if not week.weekly:
        del wanted["admissions"]
    found = {name: _small_multiples(week, *what) for name, what in wanted.items()}
    found = {
        name: sheet for name, sheet in found.items() if any(isinstance(each, Chart) for each in sheet.panels)
    }
    if drawn := maps(week):
        found["maps"] = _map_sheet(week, drawn)
    return found
