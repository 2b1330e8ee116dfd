"""The first screen of one virus, to be read aloud in a minute. Intervals are in the charts and tables."""

from dataclasses import replace

from tsafilter.charts import wording as w
from tsafilter.report import ages, aloud, capacity, hindsight, levels, season
from tsafilter.report.area import Area, Week
from tsafilter.report.beds import Beds
from tsafilter.report.chances import (
    Measure,
    Statement,
    bed_risk,
    direction,
    growth,
    icu_risk,
    named,
    reaching,
    so_many,
)


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _trends(week: Week) -> str:
    """Few growing regions are named, the worst first; many are on the map."""
    fitted = week.fitted
    if len(fitted) == 1:
        return f"In {named(fitted)} it is {aloud.level_and_trend(fitted[0]).replace('trend ', '')}."
    growing = sorted(reaching(fitted, growth, w.LIKELY), key=levels.rank, reverse=True)
    declining = sum(direction(area.row) < 0 for area in fitted)
    if not growing:
        share = so_many(declining, len(fitted))
        return f"Infections are likely declining in {share}." if declining else "No region has a clear trend."
    graded = any(levels.level(area.row) for area in fitted)
    names = f": {named(growing)}" * (len(growing) < len(fitted) and (len(growing) <= 3 or not graded))
    others = f"; likely declining in {declining}" * bool(declining)
    return f"Infections are likely growing in {so_many(len(growing), len(fitted))}{names}{others}."


def _regions(week: Week) -> Statement:
    if len(week.fitted) > 1 and (worst := levels.worst(week)):
        return Statement("Regions", f"Activity is {worst}.", _trends(week))
    records = f"It is above the old record in {named(broken)}." if (broken := levels.records(week)) else ""
    return Statement("Regions", _trends(week), records)


def _crossings(areas: list[Area], measure: Measure, least: int, state: str) -> list[str]:
    joining: list[Area] = []
    leaving: list[Area] = []
    for area in areas:
        then, now = measure(area.previous_row) if area.previous_row else None, measure(area.row)
        if then is not None and now is not None and (then >= least) != (now >= least):
            (joining if now >= least else leaving).append(area)
    joining = reaching(joining, measure, least)
    moves = (("Newly", joining), ("No longer", leaving))
    return [f"{change} {state}: {named(moved, most=3)}." for change, moved in moves if moved]


def _changes(week: Week, topic: str) -> Statement | None:
    if any(item["kind"] == "nothing-new" for item in week.record["findings"]):
        return Statement(topic, "Nothing is new:", "no report has been added or revised.")
    overall, then, said = week.overall, week.overall.previous_row, []
    # A partial sum may be of other regions than last time.
    if then and not (week.record["total"]["partial"] or overall.failed) and then["name"] == overall.name:
        grades = {"Activity": [levels.level(row) for row in (then, overall.row)]}
        for name, measure, scale in (("The trend", growth, w.GROWTH), ("The ICU risk", icu_risk, w.RISK)):
            grades[name] = [w.graded(measure(row), scale) for row in (then, overall.row)]
        said = [
            f"{name} went from {before.words} to {now.words}.".replace(" trend unclear", " unclear")
            for name, (before, now) in grades.items()
            if before and now and before is not now
        ]
    for kind, measure in (("ICU", icu_risk), ("bed", bed_risk)) if week.total else ():
        if moves := _crossings(week.fitted, measure, w.AT_RISK, f"at {kind} risk"):
            said += moves
            break
    lead, rest = hindsight.check(week)
    return Statement(topic, lead, _sentences(rest, *said)) if lead or said else None


def _of_the_whole(week: Week) -> list[Statement | None]:
    area = week.overall
    if area.failed:
        return []
    now = Statement(
        area.name, aloud.verdict(area), _sentences(aloud.visits(area), f"R(t) is {area.row['rt']:.2f}.")
    )
    admitted, state = aloud.in_hospital(area), week.state
    if admitted and state and (who := ages.most_affected(state)):
        where = "Lately" if state.code == area.place else f"Across {state.name}, lately"
        admitted = replace(admitted, rest=_sentences(admitted.rest, f"{where} {who}."))
    return [now, admitted, aloud.outlook(area), season.aloud(area)]


def _room(week: Week, beds: Beds | None) -> list[Statement | None]:
    horizon, area = w.short_date(week.last_projected), week.overall
    risks = capacity.of_regions(week) if week.total else capacity.of_area(area, horizon)
    if beds is None:
        return [risks]
    said = beds.statement(area)
    if beds.place != area.name or any(each.knows("beds") for each in week.fitted if each is not area):
        return [said, risks]
    known = [percent for measure in (icu_risk, bed_risk) if (percent := measure(area.row)) is not None]
    grade = w.graded(max(known, default=None), w.RISK)
    return [replace(said, rest=f"{said.rest} The risk of running out is {grade.words}.") if grade else said]


def statements(week: Week, beds: Beds | None = None) -> list[Statement]:
    if not week.fitted:
        return []
    said = [*_of_the_whole(week), _regions(week) if week.total else None, *_room(week, beds)]
    if week.previous_as_of is not None:
        said.append(_changes(week, f"Since {w.short_date(week.previous_as_of)}"))
    return [each for each in said if each]
