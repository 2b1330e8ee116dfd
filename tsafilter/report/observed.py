"""The sentences of a region's section, which give each figure with its interval."""

from dataclasses import replace

from tsafilter.charts import wording as w
from tsafilter.findings import counted
from tsafilter.report import season, streams, turning
from tsafilter.report.area import Area
from tsafilter.report.chances import Statement, growth
from tsafilter.report.levels import level
from tsafilter.report.streams import ED, QUOTED_DAYS
from tsafilter.report.weekly import EARLIER_YEARS, YEAR

_REVISED = 1.05


def ending(area: Area, day: float) -> str:
    return f"the week ending {w.short_date(area.date(day))}"


def _reported(area: Area, stream: str) -> tuple[str, float, str] | None:
    """The newest usable week, its value, and what it compares with."""
    if not len(weeks := area.current_weeks(stream)):
        return None
    day = weeks.days[-1]
    earlier = [
        f"{streams.amount(stream, value)} {when}"
        for back, when in ((7, "the week before"), (YEAR, "a year earlier"))
        if (value := area.comparable(stream, day, back)) is not None
    ]
    return ending(area, day), weeks.values[-1], f", against {w.joined(earlier)}." if earlier else "."


def _projected(area: Area, stream: str) -> str:
    if (ahead := area.weeks_ahead.get(stream)) is None:
        return ""
    quoted = ahead.between(0, QUOTED_DAYS)
    value = streams.estimate(stream, *quoted.interval())
    return f" The projection for {ending(area, quoted.days[-1])} is {value}."


def _still_to_come(area: Area) -> str:
    """Where the fit knows that first reports run low, or has had to do without the newest week."""
    weeks, ahead = area.weeks("admissions").usable, area.weeks_ahead.get("admissions")
    if ahead is None:
        return ""
    final = w.rough_interval(*ahead.interval(0))
    if weeks.days[-1] < ahead.days[0]:
        return f" The estimate for {ending(area, ahead.days[0])} is {final}."
    if weeks.days[-1] == ahead.days[0] and ahead.median[0] > _REVISED * weeks.values[-1] + 1:
        return f" With late reports it should come to {final}."
    return ""


def _admissions(area: Area) -> Statement | None:
    projected = _projected(area, "admissions")
    if found := _reported(area, "admissions"):
        week, value, against = found
        lead = f"Hospitals admitted {counted(round(value), 'patient')} in {week}"
        return Statement("Admissions", lead, against + _still_to_come(area) + projected)
    if (ahead := area.weeks_ahead.get("admissions")) is None:
        lack = "emergency visits alone give the trend, but no number of patients."
        return (
            Statement("Admissions", "Admissions are unknown:", lack)
            if area.details.get("levels") == "assumed"
            else None
        )
    lead = (
        "not counted here, but estimated as a share of the state’s" if area.tied else "estimated, not counted"
    )
    estimate = f"{w.rough_interval(*ahead.interval(0))} in {ending(area, ahead.days[0])}."
    return Statement("Admissions", f"Admissions are {lead}:", estimate + projected)


def _against_the_peak(area: Area) -> str:
    """A trend says nothing of the level: a summer's doubling may be a hundredth of a winter's peak."""
    weeks = area.weeks(ED).usable.since(-len(EARLIER_YEARS) * YEAR)
    if not len(weeks) or weeks.days[0] > -YEAR or not weeks.values.any():
        return ""
    since, top = f"{area.date(weeks.days[0]):%B %Y}", weeks.values.argmax()
    if top == len(weeks) - 1:
        return f" That is the highest week since at least {since}."
    return f" The peak since {since} was {w.share(weeks.values[top])}, in {area.date(weeks.days[top]):%B %Y}."


def _visits(area: Area) -> Statement | None:
    if (found := _reported(area, ED)) is None:
        return None
    week, value, rest = found
    disease, grade = w.capitalised(area.disease or "the disease"), level(area.row)
    lead = f"{disease} made up {w.share(value)} of emergency visits in {week}"
    if grade and area.details["activity"]["signal"] == ED and not area.stale:
        lead += f", a {grade.words} level"
    rest += _against_the_peak(area)
    if "admissions" not in area.weeks_ahead:
        rest += _projected(area, ED)
    if area.coverage < 0.995 and not area.is_total:
        rest += f" The areas that report hold {area.coverage:.0%} of the region’s people."
    return Statement("Emergency visits", lead, rest)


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


def _demand(area: Area) -> Statement | None:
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


def burden(area: Area) -> list[Statement]:
    """What was observed and is projected: in weeks where the data are weekly."""
    admissions, patients = _admissions(area) if area.weekly else None, _demand(area)
    if admissions and patients:
        admissions, patients = replace(admissions, rest=f"{admissions.rest} {patients.text}"), None
    visits = _visits(area)
    counted_first = len(area.current_weeks("admissions")) or not area.weekly
    order = (admissions, patients, visits) if counted_first else (visits, admissions, patients)
    return [each for each in (*order, season.in_full(area)) if each]
