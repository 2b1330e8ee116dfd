"""One page for several viruses: who is rising, where, and the combined load on hospitals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, cycle

import numpy as np

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.charts.maps import Map
from tsafilter.findings import counted
from tsafilter.report import (
    ages,
    alerts,
    aloud,
    hindsight,
    levels,
    maps,
    observed,
    panels,
    season,
    table,
    turning,
    weekly,
)
from tsafilter.report.area import Area, Week
from tsafilter.report.beds import Beds
from tsafilter.report.chances import Statement, direction, growth, reaching, so_many
from tsafilter.report.load import Load
from tsafilter.report.streams import ED, QUOTED_DAYS
from tsafilter.report.table import Cell

_LINES = (c.Style("line", "#5b3a9e", 1.7), c.Style("line", "#4aa8e0", 1.7), c.Style("dashes", "#14735a", 1.7))
_LOAD_DAYS = 182


@dataclass(frozen=True)
class Virus:
    """`page` is the address of its own report."""

    week: Week
    page: str

    @property
    def name(self) -> str:
        return self.week.disease or "the disease"

    @property
    def map(self) -> Map | None:
        return next(iter(maps.maps(self.week, self.page)), None)

    @cached_property
    def chart(self) -> c.Chart | c.Blank:
        area = self.week.overall
        if area.failed:
            return c.Blank(area.name, "Could not be fitted")
        choices = [weekly.seasons_chart(area, large=True)] + [
            panels.count_chart(area, stream, panels.first_day(area), large=True)
            for stream in ("admissions", ED)
        ]
        return next((each for each in choices if isinstance(each, c.Chart)), choices[0])

    def area(self, code: str) -> Area:
        return next(area for area in self.week.areas if area.code == code)


def _of_virus(virus: Virus) -> Statement:
    """The less there is of a virus, the less is said."""
    week, area, topic = virus.week, virus.week.overall, w.capitalised(virus.name)
    if growth(area.row) is None:
        return Statement(topic, "No estimate.", area.note)
    grade, cautions = levels.level(area.row), f" ({', '.join(area.cautions)})" * bool(area.cautions)
    said = [aloud.visits(area, dated=False) or aloud.reported(area, "admissions", "hospitals admitted {}")]
    if not levels.record(area, ED) and levels.record_ratio(area):
        said.append(levels.record(area, "admissions"))
    if week.total and max(map(levels.rank, week.fitted), default=-1) >= levels.MODERATE:
        said.append(f"It is {levels.worst(week, 3)}.")
    elif week.total and grade is None and (growing := reaching(week.fitted, growth, w.LIKELY)):
        said.append(f"It is likely growing in {so_many(len(growing), len(week.fitted))}.")
    if (grade is None or grade.least >= levels.MODERATE or direction(area.row) > 0) and season.verdict(area):
        said.append(f"{season.verdict(area, brief=True)}.")
    # With no outlook in words here, "growing" would stand over a chart that falls.
    said.append(turning.of_area(area).strip() * (direction(area.row) > 0))
    lead = f"{w.capitalised(aloud.level_and_trend(area))}{cautions}."
    return Statement(topic, lead, " ".join(filter(None, [*said, hindsight.miss(area)])))


def _of_load(viruses: Sequence[Virus], load: Load | None) -> Statement:
    area = viruses[0].week.overall
    lacking = w.joined(
        [virus.name for virus in viruses if "admissions" not in virus.week.overall.weeks_ahead]
    )
    if load is None:
        lack = f"there are no admissions for {lacking or 'every virus'}."
        return Statement("Together", "The combined load is unknown:", lack)
    weeks, ahead = load.reported.since(-area.stale_days - 7), load.admissions
    starts = [ahead.median[0]]
    if len(weeks.since(-area.stale_days)):
        day, now = int(weeks.days[-1]), weeks.values[-1]
        alike = not any(viruses[at].week.overall.redefined("admissions", day - 7, day) for at in load.viruses)
        when = f" in {observed.ending(area, day)}" * (day < area.last_count)
        against = aloud.change("admissions", now, weeks.on(day - 7) if alike else None)[1]
        lead = f"{counted(round(now), 'admission')}{when}{against}."
        starts.append(now)
    else:
        lead = aloud.estimated(area, ahead)
    without = f" That leaves out {lacking}." * bool(lacking)
    course = aloud.course(area, "admissions", ahead, starts, 0)
    return Statement("Together", lead, f"They are expected {course}.{without}")


def statements(viruses: Sequence[Virus], load: Load | None, beds: Beds | None = None) -> list[Statement]:
    return [
        *map(_of_virus, viruses),
        _of_load(viruses, load),
        *([beds.statement(viruses[0].week.overall)] if beds else []),
    ]


def notices(viruses: Sequence[Virus]) -> list[Statement]:
    """Each report's alerts; one that all share is said once."""
    names: dict[Statement, list[str]] = {}
    for virus in viruses:
        for alert in alerts.alerts(virus.week, brief=True):
            names.setdefault(alert, []).append(virus.name)
    return [
        alert
        if len(some) == len(viruses)
        else replace(alert, lead=f"{w.capitalised(w.joined(some))}: {alert.lead}")
        for alert, some in names.items()
    ]


def ages_by_virus(viruses: Sequence[Virus]) -> dict[str, dict[str, ages.AgeGroup]]:
    return {w.capitalised(each.name): groups for each in viruses if (groups := ages.by_age(each.week.state))}


def correlations(viruses: Sequence[Virus], load: Load, matrix: np.ndarray) -> str:
    pairs = combinations(((number, viruses[number].name) for number in load.viruses), 2)
    return ", ".join(f"{one} with {other} {matrix[row, column]:.2f}" for (row, one), (column, other) in pairs)


def load_chart(viruses: Sequence[Virus], load: Load) -> c.Chart:
    area, total = viruses[0].week.overall, load.reported.since(-_LOAD_DAYS)
    lines, keys = [], []
    for number, style in zip(load.viruses, cycle(_LINES)):
        virus, own = viruses[number], viruses[number].week.overall
        weeks, fit = own.weeks("admissions").usable.since(-_LOAD_DAYS), own.draws.weekly_admissions
        days, values = (weeks.days, weeks.values) if len(weeks) or fit is None else (fit.days, fit.median)
        lines += c.broken_line(style, days, values, weekly.LONGEST_BRIDGE)
        keys.append(c.Key(w.capitalised(virus.name) + " (estimated)" * (not len(weeks)), (style,)))
    drawn = np.concatenate([total.values, *(line.y for line in lines)])
    y = weekly.weekly_axis("admissions", drawn, [load.admissions])
    first = int(min(np.concatenate([load.admissions.days, *(line.x for line in lines)])))
    marks = [
        c.upright_line(0, y),
        *c.fan(load.admissions, c.PROJECTION),
        *lines,
        *weekly.week_marks(total, y),
    ]
    description = f"Weekly admissions, {area.name}. {_of_load(viruses, load).text}"
    x = c.date_axis(area.as_of, first, int(load.admissions.days[-1]), 5)
    quoted = load.admissions.between(0, QUOTED_DAYS)
    until = w.short_date(area.date(quoted.days[-1]))
    caption = f"Together, in the week to {until}: {w.rough_interval(*quoted.interval())}"
    return c.Chart(
        f"{area.name}: weekly admissions", caption, description, x, y, marks, area.as_of, keys=tuple(keys)
    )


def regions(viruses: Sequence[Virus], loads: dict[str, Load | None]) -> table.Table:
    first = viruses[0].week
    columns: dict[str, str] = {}
    cells: dict[str, dict[str, Cell]] = {area.code: {} for area in first.areas}

    def add(name: str, heading: str, column: list[Cell]) -> None:
        if any(cell is not table.UNKNOWN for cell in column):
            columns[name] = heading
            for row, cell in zip(cells.values(), column, strict=True):
                row[name] = cell

    def trend(area: Area) -> Cell:
        if area.failed:
            return Cell(math.nan, "failed")
        cell = table.trend_cell(area)
        return Cell(cell.value, f"{cell.text} {maps.SIGNS[direction(area.row)]}".strip(), maps.marks(area))

    for number, virus in enumerate(viruses):
        areas, name = [virus.area(code) for code in cells], w.capitalised(virus.name)
        name = name.replace("-", "\N{NON-BREAKING HYPHEN}")
        add(f"level_{number}", f"{name}: level", [table.level_cell(area) for area in areas])
        day = table.newest_week(areas, ED)
        add(f"visits_{number}", f"{name}: visits", [table.week_cell(area, ED, day) for area in areas])
        add(f"growth_{number}", f"{name}: growing", [trend(area) for area in areas])
    if known := next(filter(None, loads.values()), None):
        days = known.admissions.between(-np.inf, QUOTED_DAYS).days
        for name, heading, day in (("now", "Admissions", days[0]), ("ahead", "Projected", days[-1])):
            column = [_admitted(loads[code], int(day), name == "now") for code in cells]
            add(name, f"{heading}, week to {w.short_date(first.overall.date(day))}", column)
            if name == "now":
                add("rate", "Per 100,000", list(map(table.rate_cell, column, first.areas)))
    return table.Table(columns, cells)


def _admitted(load: Load | None, day: int, past: bool) -> Cell:
    if load is None:
        return table.UNKNOWN
    if (reported := load.reported.on(day)) is not None:
        return Cell(reported, w.count(reported))
    return table.range_cell(load.admissions.between(day, day), sign=table.ESTIMATED * past)
