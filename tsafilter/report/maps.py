"""A run's regions on a map, shaded by level or else by chance of growth, and by ICU risk."""

from collections.abc import Callable

from tsafilter.charts import wording as w
from tsafilter.charts.geography import Atlas, atlases
from tsafilter.charts.maps import NO_ESTIMATE, Map, Tile
from tsafilter.inputs.places import known_regions
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import Measure, direction, growth, icu_risk
from tsafilter.report.levels import level

Shade = Callable[[Area], tuple[w.Grade, str] | None]
"""A region's colour, and the words for it."""
SIGNS = {1: "▲", 0: "", -1: "▼"}


def on_the_map(week: Week) -> tuple[Atlas, list[Area]]:
    """The atlas that holds most regions. A user's own may share a code, so its counties must match too."""
    known = known_regions()
    ours = [
        area
        for area in week.regions
        if area.code in known
        and set(area.details["definition"]["counties"]) == set(known[area.code].counties)
    ]
    choices = [(atlas, [area for area in ours if area.code in atlas.outlines]) for atlas in atlases()]
    return max(choices, key=lambda choice: len(choice[1]))


def lettered(week: Week) -> list[Area]:
    """The regions whose letter on the map needs explaining."""
    return [area for area in on_the_map(week)[1] if len(area.code) == 1]


def marks(area: Area) -> str:
    return "*" * area.stale + "!" * bool(area.doubt)


def letter(area: Area) -> str:
    short = area.code.removeprefix("phr-").replace("-", "/") if area.code.startswith("phr-") else area.code
    return short + marks(area)


def footnotes(areas: list[Area]) -> list[str]:
    stale, doubtful = any(area.stale for area in areas), any(area.doubt for area in areas)
    return ["* Stale data."] * stale + ["! The trend rests on doubtful data."] * doubtful


def _map(week: Week, title: str, shade: Shade, grades: tuple[w.Grade, ...], page: str, signed: bool) -> Map:
    atlas, areas = on_the_map(week)
    by_code, tiles = {area.code: area for area in areas}, []
    for code, outline in atlas.outlines.items():
        if (area := by_code.get(code)) is None:
            tiles.append(Tile(outline, "", NO_ESTIMATE, f"{code}: not in this run", None))
            continue
        grade, value = shade(area) or (NO_ESTIMATE, NO_ESTIMATE.words)
        description = ", ".join([f"{area.label}: {'failed' if area.failed else value}", *area.cautions])
        sign = SIGNS[direction(area.row)] * signed
        tiles.append(Tile(outline, letter(area), grade, description, f"{page}#{area.anchor}", sign))
    key = [*grades, *[NO_ESTIMATE] * any(tile.grade is NO_ESTIMATE for tile in tiles)]
    members = {grade: [t.letter + t.sign for t in tiles if t.grade is grade and t.letter] for grade in key}
    listing = " ".join(f"{w.capitalised(g.words)}: {', '.join(m)}." for g, m in members.items() if m)
    tiles.sort(key=lambda tile: tile.dark)
    signs = f"Infections: {SIGNS[1]} likely growing, {SIGNS[-1]} likely declining, or else unclear" * signed
    return Map(title, f"Map of {atlas.land}. {title}. {listing} {signs}".strip(), tiles, key, signs)


def _by_chance(measure: Measure, grades: tuple[w.Grade, ...]) -> Shade:
    def shade(area: Area) -> tuple[w.Grade, str] | None:
        grade = w.graded(measure(area.row), grades)
        return (grade, f"{w.chance(measure(area.row))}, {grade.words}") if grade else None

    return shade


def _by_level(area: Area) -> tuple[w.Grade, str] | None:
    grade, trend = level(area.row), w.graded(growth(area.row), w.GROWTH)
    return (grade, f"{grade.words}, {trend.words}") if grade and trend else None


def maps(week: Week, page: str = "") -> list[Map]:
    """None unless an atlas holds two regions; none of ICU risk without any. Shapes link into `page`."""
    _, areas = on_the_map(week)
    if len(areas) < 2 or all(area.failed for area in areas):
        return []
    disease = week.disease or "the epidemic"
    if 2 * sum(level(area.row) is not None for area in areas) >= sum(not area.failed for area in areas):
        found = [_map(week, f"Level and trend of {disease}", _by_level, w.ACTIVITY, page, True)]
    else:
        title = f"Chance that {disease} is growing"
        found = [_map(week, title, _by_chance(growth, w.GROWTH), w.GROWTH, page, False)]
    if any(icu_risk(area.row) is not None for area in areas):
        title = f"Chance of exceeding ICU capacity by {w.short_date(week.last_projected)}"
        found.append(_map(week, title, _by_chance(icu_risk, w.RISK), w.RISK, page, False))
    return found
