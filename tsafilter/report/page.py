"""report.html: the templates, and what they are given."""

from functools import cache

import jinja2

from tsafilter.charts import chart, geography, svg, templating, wording
from tsafilter.charts.chart import Chart
from tsafilter.charts.sheet import Sheet
from tsafilter.report import (
    ages,
    alerts,
    beds,
    capacity,
    headline,
    health,
    hindsight,
    levels,
    maps,
    observed,
    overview,
    panels,
    provenance,
    season,
    stages,
    streams,
    table,
    track_record,
    weekly,
)
from tsafilter.report.area import Week
from tsafilter.report.load import Together

_TEMPLATES = templating.read_templates(__file__)


@cache
def template(name: str) -> jinja2.Template:
    environment = templating.environment(_TEMPLATES)
    helpers = (
        *(chart, geography, svg, wording, stages, track_record, ages, beds, levels, observed, season),
        *(alerts, capacity, headline, health, hindsight, maps, overview, panels, provenance, streams, table),
    )
    environment.globals |= {module.__name__.rpartition(".")[2]: module for module in helpers}
    environment.filters["part"] = wording.part
    return environment.get_template(name)


def _lead_charts(week: Week, map_count: int) -> list[Chart]:
    """What the first screen shows of the whole, in the places that maps leave free."""
    area = week.overall
    if area.failed:
        return []
    first = panels.first_day(area)
    rt = panels.rt_chart(area, first, large=True)
    census, icu, admissions, visits = (
        panels.count_chart(area, name, first, large=True) for name in streams.NAMES
    )
    if area.weekly:
        counted = [admissions, visits] if len(area.current_weeks("admissions")) else [visits, admissions]
        charts = [counted[0], weekly.seasons_chart(area, large=True), counted[1], rt, census]
    else:
        # Without a census, admissions are the only counts that a reader can hold the model to.
        main, other = (census, icu) if len(area.draws.counts["census"]) else (admissions, census)
        charts = [main, rt, visits] if map_count else [rt, main, other, visits]
    return [each for each in charts if isinstance(each, Chart)][: 3 - map_count]


def page(
    alone: Together, sheets: dict[str, Sheet], companions: list[tuple[str, str]], staged: stages.Stages | None
) -> str:
    week, map_sheet = alone.weeks[0], sheets.get("maps")
    return template("report.html").render(
        week=week,
        together=alone,
        companions=companions,
        staged=staged,
        map_sheet=map_sheet,
        lead_charts=_lead_charts(week, len(map_sheet.maps) if map_sheet else 0),
        multiples={name: sheet for name, sheet in sheets.items() if sheet.panels and week.total},
    )
