"""Sentences on a region's weekly admissions and emergency visits."""

from tsafilter.charts import wording as w
from tsafilter.findings import counted
from tsafilter.report import streams
from tsafilter.report.area import Area
from tsafilter.report.chances import Statement
from tsafilter.report.streams import ED
from tsafilter.report.weekly import EARLIER_YEARS, YEAR

QUOTED_DAYS = 21
"""Sentences and tables quote the last week that ends within so many days; charts go on."""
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


def admissions(area: Area) -> Statement | None:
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


def visits(area: Area) -> Statement | None:
    if (found := _reported(area, ED)) is None:
        return None
    week, value, rest = found
    disease = w.capitalised(area.disease or "the disease")
    lead = f"{disease} made up {w.share(value)} of emergency visits in {week}"
    rest += _against_the_peak(area)
    if "admissions" not in area.weeks_ahead:
        rest += _projected(area, ED)
    if area.coverage < 0.995 and not area.is_total:
        rest += f" The areas that report hold {area.coverage:.0%} of the region’s people."
    return Statement("Emergency visits", lead, rest)
