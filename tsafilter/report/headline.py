"""The first screen's words, written from the numbers."""

from dataclasses import replace

from tsafilter.charts import wording as w
from tsafilter.findings import counted
from tsafilter.report import capacity, observed, streams, turning
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import Measure, Statement, bed_risk, growth, icu_risk, named, reaching, so_many
from tsafilter.report.hindsight import outcome


def trend(area: Area) -> Statement:
    percent, subject = growth(area.row) or 0, area.disease or "the epidemic"
    grade = w.graded(percent, w.GROWTH)
    assert grade is not None
    if not w.UNLIKELY < percent < w.LIKELY:
        lead = f"{w.capitalised(subject)} is {grade.words}"
    else:
        lead = f"It is unclear whether {subject} is growing or declining"
    rt = w.rt_interval(area.row, "95% interval ")
    rest = f"R(t) is {rt} and the chance of growth is {w.chance(percent)}.{turning.of_area(area)}"
    return Statement(area.name, f"{lead}:", rest)


def demand(area: Area) -> Statement | None:
    if (ahead := area.forecast.get("census")) is None:
        return None
    until = w.short_date(area.date(ahead.days[-1]))
    projected = f"projection for {until} is {w.rough_interval(*ahead.interval())}"
    if (latest := area.latest("census")) is None:
        if area.weekly and "census" in area.estimates:
            now = w.rough_interval(*area.estimates["census"].interval())
            return Statement("Patients", "", f"An estimated {now} are in hospital; the {projected}.")
        lack = "Not every region has a" if area.is_sum else "There is no"
        return Statement("Patients", f"{lack} recent count of patients in hospital.", f"The {projected}.")
    day, held = int(latest.days[0]), latest.values[0]
    when = f" on {w.short_date(area.date(day))}"
    before = area.comparable("census", day, 7)
    earlier = "" if before is None else f", against {w.count(before)} a week earlier"
    lead = f"Hospitals held {counted(round(held), 'patient')} with {area.disease or 'the disease'}{when}"
    return Statement("Patients", lead, f"{earlier}; the {projected}.")


def growing_regions(week: Week) -> Statement:
    fitted = week.fitted
    growing = reaching(fitted, growth, w.LIKELY)
    declining = sum((growth(area.row) or 0) <= w.UNLIKELY for area in fitted)
    others = {"likely declining in": declining, "unclear in": len(fitted) - len(growing) - declining}
    remainder = w.joined([f"{words} {number}" for words, number in others.items() if number])
    rest = f"The trend is {remainder}." if remainder else ""
    if not growing:
        return Statement("Growth", f"No region has a chance of growth of {w.LIKELY}% or more.", rest)
    lead = f"Likely growing in {so_many(len(growing), len(fitted))}:"
    return Statement(
        "Growth", lead, f"{named(growing, growth, 8)}.{turning.of_growing(growing)} {rest}".strip()
    )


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


def _forecast_check(areas: list[Area]) -> list[str]:
    for stream, counts in (
        ("census", "count of patients"),
        ("admissions", "admissions"),
        (streams.ED, "share of emergency visits"),
    ):
        if verdicts := [found.verdict for area in areas if (found := outcome(area, stream))]:
            if len(areas) == 1:
                return [f"The reported {counts} fell {verdicts[0]} the last forecast’s 95% interval."]
            share = so_many(verdicts.count("inside"), len(verdicts))
            return [f"The last forecast’s 95% interval held the reported {counts} in {share}."]
    return []


def _changes(week: Week, topic: str) -> Statement:
    if any(item["kind"] == "nothing-new" for item in week.record["findings"]):
        return Statement(topic, "Nothing is new:", "no report has been added or revised.")
    overall, then = week.overall, week.overall.previous_row
    # A partial sum may be of other regions than last time.
    whole = not week.record["total"]["partial"] and not overall.failed
    if then and whole and then["name"] == overall.name and growth(then) is not None:
        lead = (
            f"The chance of growth{f' for {overall.name}' if week.total else ''} went from "
            f"{w.chance(growth(then))} to {w.chance(growth(overall.row))}."
        )
    else:
        lead = "The two runs’ overall trends cannot be compared."
    said = _crossings(week.fitted, growth, w.LIKELY, "likely growing") if week.total else []
    for kind, measure in (("ICU", icu_risk), ("bed", bed_risk)):
        if week.total and (moves := _crossings(week.fitted, measure, w.AT_RISK, f"at {kind} risk")):
            said += moves
            break
        if not week.total and then and None not in (measure(then), measure(overall.row)):
            said.append(
                f"The {kind} risk went from {w.chance(measure(then))} to {w.chance(measure(overall.row))}."
            )
    return Statement(topic, lead, " ".join(said + _forecast_check(week.fitted)))


def burden(area: Area) -> list[Statement]:
    """What was observed and is projected: in weeks where the data are weekly."""
    admissions, patients = observed.admissions(area) if area.weekly else None, demand(area)
    if admissions and patients:
        admissions, patients = replace(admissions, rest=f"{admissions.rest} {patients.text}"), None
    visits = observed.visits(area)
    counted_first = len(area.current_weeks("admissions")) or not area.weekly
    order = (admissions, patients, visits) if counted_first else (visits, admissions, patients)
    return [each for each in order if each]


def statements(week: Week) -> list[Statement]:
    if not week.fitted:
        return []
    overall = week.overall
    said: list[Statement | None] = []
    if not overall.failed:
        course, loads = trend(overall), burden(overall)
        if week.total and loads and not overall.weekly:
            course = replace(course, rest=f"{course.rest} {loads.pop(0).text}")
        said += [course, *loads]
    if week.total is None:
        said.append(capacity.of_area(overall, w.short_date(week.last_projected)))
    else:
        said += [growing_regions(week), capacity.of_regions(week)]
    if week.previous_as_of is not None:
        said.append(_changes(week, f"Since {w.short_date(week.previous_as_of)}"))
    return [each for each in said if each]
