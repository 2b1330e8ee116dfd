"""The table of regions. A column that no region can fill is left out."""

import math
from dataclasses import dataclass

from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands
from tsafilter.report import levels, season, streams
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import growth
from tsafilter.report.panels import CAPACITIES
from tsafilter.report.streams import ED, QUOTED_DAYS
from tsafilter.report.weekly import YEAR
from tsafilter.store.tables import LEVEL_COLUMNS

EARLIER, ESTIMATED = "†", "≈"


@dataclass(frozen=True)
class Cell:
    """`value` is what the column sorts by; NaN if unknown. `aside` is set small."""

    value: float
    text: str
    aside: str = ""
    grade: w.Grade | None = None

    @property
    def key(self) -> str:
        return "" if math.isnan(self.value) else f"{self.value:.10g}"


UNKNOWN, _BLANK = Cell(math.nan, w.UNKNOWN), Cell(math.nan, "")


@dataclass(frozen=True)
class Table:
    """`columns` has the headings; `cells` is by region's code, then column."""

    columns: dict[str, str]
    cells: dict[str, dict[str, Cell]]

    def shows(self, sign: str) -> bool:
        return any(sign in cell.text for row in self.cells.values() for cell in row.values())


def trend_cell(area: Area) -> Cell:
    trend = w.graded(growth(area.row), w.GROWTH)
    return Cell(1 - area.row["p_decline"], w.chance(growth(area.row)), trend.words if trend else "", trend)


def level_cell(area: Area, weeks_ahead: int = 0) -> Cell:
    if (grade := levels.level(area.row, weeks_ahead)) is None:
        return UNKNOWN
    if weeks_ahead:
        return Cell(grade.least, grade.words, "", grade)
    return Cell(levels.rank(area), grade.words, "record" * bool(levels.record_ratio(area)), grade)


def range_cell(bands: Bands, index: int = -1, sign: str = "") -> Cell:
    median, low, high = bands.interval(index)
    return Cell(median, sign + w.roughly(median), f"({w.roughly(low)}–{w.roughly(high)})")


def _interval(area: Area, name: str, pattern: str) -> Cell:
    if not area.knows(name):
        return UNKNOWN
    median, low, high = (format(area.row[name + end], pattern) for end in ("", "_lo", "_hi"))
    return Cell(area.row[name], median, f"({low.removesuffix('%')}{' to ' if '+' in pattern else '–'}{high})")


def _load(area: Area, stream: str) -> Cell:
    """Sorted by the share of capacity in use, if that is known."""
    latest, capacity = area.latest(stream), area.row[CAPACITIES[stream][0]]
    room = "" if math.isnan(capacity) else f"/ {w.count(capacity)}"
    if latest is None:
        return Cell(math.nan, w.UNKNOWN, room) if room else UNKNOWN
    patients, earlier = latest.values[0], EARLIER * bool(latest.days[0] < 0 and not area.weekly)
    return Cell(patients / capacity if capacity else math.nan, w.count(patients) + earlier, room)


def newest_week(areas: list[Area], stream: str) -> int | None:
    return max(
        (int(weeks.days[-1]) for area in areas if len(weeks := area.weeks(stream).usable)), default=None
    )


def week_cell(area: Area, stream: str, day: int | None, back: int = 0) -> Cell:
    value = None if day is None else area.comparable(stream, day, back)
    return UNKNOWN if value is None else Cell(value, streams.amount(stream, value))


def _admitted(area: Area, day: int) -> Cell:
    """As reported, or else as estimated."""
    reported, ahead = week_cell(area, "admissions", day), area.weeks_ahead.get("admissions")
    if reported is not UNKNOWN or ahead is None:
        return reported
    known = (each.between(day, day) for each in (ahead, area.draws.weekly_admissions) if each)
    return next((range_cell(each, sign=ESTIMATED) for each in known if len(each.days)), UNKNOWN)


def rate_cell(admitted: Cell, area: Area) -> Cell:
    if admitted is UNKNOWN:
        return UNKNOWN
    rate = 1e5 * admitted.value / area.population
    return Cell(rate, ESTIMATED * admitted.text.startswith(ESTIMATED) + w.rate(rate))


def _weekly_columns(week: Week, areas: list[Area]) -> dict[str, tuple[str, list[Cell]]]:
    def date(day: int) -> str:
        return w.short_date(week.overall.date(day))

    found = {}
    if (day := newest_week(areas, ED)) is not None:
        for name, heading, back in (
            (ED, f"Emergency visits, week to {date(day)}", 0),
            ("ed_before", "Week before", 7),
            ("ed_last_year", "Year before", YEAR),
        ):
            found[name] = heading, [week_cell(area, ED, day, back) for area in areas]
        shares = [
            (_BLANK if a.is_total else UNKNOWN)
            if math.isnan(a.coverage)
            else Cell(a.coverage, f"{a.coverage:.0%}")
            for a in areas
        ]
        found["ed_coverage"] = "People covered", shares
    ahead = [area.weeks_ahead.get("admissions") for area in areas]
    if (
        week.weekly
        and (days := next((each.between(-7, QUOTED_DAYS).days for each in ahead if each), None)) is not None
    ):
        now = newest_week(areas, "admissions")
        now = now if now is not None and now >= -week.overall.stale_days else days[0]
        found["admissions"] = f"Admissions, week to {date(now)}", [_admitted(area, now) for area in areas]
        found["admissions_rate"] = "Per 100,000", list(map(rate_cell, found["admissions"][1], areas))
        cells = [range_cell(each.between(0, days[-1])) if each else UNKNOWN for each in ahead]
        found["admissions_ahead"] = f"Projected, week to {date(days[-1])}", cells
    return found


def _columns(week: Week, areas: list[Area]) -> dict[str, tuple[str, list[Cell]]]:
    def chances(name: str, grades: tuple[w.Grade, ...] = ()) -> list[Cell]:
        percents = [w.whole_percent(area.row[name]) for area in areas]
        return [
            UNKNOWN
            if percent is None
            else Cell(area.row[name], w.chance(percent), "", w.graded(percent, grades) if grades else None)
            for area, percent in zip(areas, percents, strict=True)
        ]

    def intervals(name: str, pattern: str) -> list[Cell]:
        return [_interval(area, name, pattern) for area in areas]

    found = {
        "level": ("Level", [level_cell(area) for area in areas]),
        "p_growth": ("Chance growing", [trend_cell(area) for area in areas]),
        "p_decline": ("Chance declining", chances("p_decline")),
        "rt": ("R(t)", intervals("rt", ".2f")),
        **(
            {"growth_per_week": ("Growth a week", intervals("growth_per_week", "+z.0%"))}
            if week.weekly
            else {}
        ),
        **_weekly_columns(week, areas),
        "prevalence_per_1000": ("Infected now, per 1,000", intervals("prevalence_per_1000", ".1f")),
        "cumulative_incidence": ("Ever infected", intervals("cumulative_incidence", ".1%")),
    }
    for (stream, (beds, risk)), place, kind in zip(
        CAPACITIES.items(), ("hospital", "ICU"), ("bed", "ICU"), strict=True
    ):
        loads, heading = [_load(area, stream) for area in areas], f"In {place}"
        if any(area.knows(beds) for area in areas):
            heading += " / capacity"
        else:
            latest = (area.latest(stream) for area in areas)
            loads = [
                Cell(now.values[0], cell.text) if now else cell
                for now, cell in zip(latest, loads, strict=True)
            ]
        found[stream] = heading, loads
        found[risk] = f"Chance over {kind} capacity", chances(risk, w.RISK)
    if week.weekly:
        # Room for what was observed. Both are in summary.csv.
        del found["p_decline"], found["prevalence_per_1000"]
    return found


def _peak_cells(area: Area) -> tuple[Cell, Cell, Cell]:
    if (percent := season.peaked(area)) is None:
        return UNKNOWN, UNKNOWN, UNKNOWN
    signal = area.row["peak_signal"]
    size, low, high = (
        w.share(value) if signal == ED else w.roughly(value)
        for value in (area.row[f"peak_size{end}"] for end in ("", "_lo", "_hi"))
    )
    return (
        Cell(area.row["p_peaked"], w.chance(percent)),
        Cell(area.day(area.row["peak_week"]), *season.week_span(area)),
        Cell(area.row["peak_size"], size, f"({low.removesuffix('%')}–{high}){season.UNITS[signal]}"),
    )


def _columns_ahead(week: Week, areas: list[Area]) -> dict[str, tuple[str, list[Cell]]]:
    found, area = {}, week.overall
    for number in range(1, len(LEVEL_COLUMNS)):
        heading = f"Level, {w.short_date(area.date(area.week_end(number)))}"
        found[LEVEL_COLUMNS[number]] = heading, [level_cell(area, number) for area in areas]
    peaks = [_peak_cells(area) for area in areas]
    headings = {"p_peaked": "Chance the peak has passed", "peak_week": "Its week", "peak_size": "Its size"}
    for at, (name, heading) in enumerate(headings.items()):
        found[name] = heading, [cells[at] for cells in peaks]
    return found


def table(week: Week, ahead: bool = False) -> Table:
    """Of today's figures or, with `ahead`, of the coming levels and the season's peak."""
    areas = [area for area in week.areas if not area.failed]
    kept = {
        name: (heading, cells)
        for name, (heading, cells) in (_columns_ahead if ahead else _columns)(week, areas).items()
        if any(cell is not UNKNOWN and not area.is_total for area, cell in zip(areas, cells, strict=True))
    }
    rows = {
        area.code: {name: cells[row] for name, (_, cells) in kept.items()} for row, area in enumerate(areas)
    }
    headings = {name: heading for name, (heading, _) in kept.items()}
    return Table(headings if headings or ahead else {"reason": "Reason"}, rows)
