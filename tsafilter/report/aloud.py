"""Short sentences on one place, for the first screen. Each is written from what its chart draws."""

from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands
from tsafilter.findings import counted
from tsafilter.report import levels, streams
from tsafilter.report.area import Area
from tsafilter.report.chances import Statement, direction, growth
from tsafilter.report.observed import ending
from tsafilter.report.streams import ED, QUOTED_DAYS
from tsafilter.report.turning import LEAST_CHANGE, turn

_CLEAR_CHANGE = 1.1
_SUBJECTS = {"admissions": "Admissions", ED: "Emergency visits", "census": "Patients in hospital"}


def _clear_change(stream: str, starts: list[float], end: float) -> int:
    """A rise must be one from all of the `starts`, and so must a fall."""
    least = LEAST_CHANGE[stream]
    return int(end > _CLEAR_CHANGE * max(starts) + least) - int(_CLEAR_CHANGE * end + least < min(starts))


def _last_move(area: Area) -> int:
    """Whether what gives the level has clearly risen, or fallen, in two weeks, and did so in the last."""
    signal = area.details["activity"]["signal"]
    if not len(weeks := area.current_weeks(signal).since(-area.stale_days)):
        return 0
    before = [area.comparable(signal, int(weeks.days[-1]), back) for back in (7, 14)]
    if before[0] is None or before[1] is None:
        return 0
    sign = _clear_change(signal, [before[1]], weeks.values[-1])
    return sign * bool(sign * (weeks.values[-1] - before[0]) > 0)


def level_and_trend(area: Area) -> str:
    """Such as "high, but likely declining"."""
    trend, grade, sign = w.graded(growth(area.row), w.GROWTH), levels.level(area.row), direction(area.row)
    assert trend is not None
    if grade is None:
        return trend.words
    if not sign and (moving := _last_move(area)):
        # The reports show the infections of a week or two ago, and the trend is today's.
        return f"{grade.words}, and may still be {'growing' if moving > 0 else 'declining'}"
    if not sign:
        return f"{grade.words}, with no clear trend"
    return f"{grade.words}{', but' if sign * (grade.least - levels.MODERATE) < 0 else ' and'} {trend.words}"


def verdict(area: Area) -> str:
    subject = area.disease or "the epidemic"
    if levels.level(area.row):
        return f"{w.capitalised(area.disease or 'disease')} activity is {level_and_trend(area)}."
    if direction(area.row):
        return f"{w.capitalised(subject)} is {level_and_trend(area)}."
    return f"It is unclear whether {subject} is growing or declining."


def change(stream: str, now: float, before: float | None) -> tuple[int, str]:
    """The sign of a week's change as it is printed, and the words that follow the newer value."""
    if before is None:
        return 0, ""
    if (then := streams.amount(stream, before)) == streams.amount(stream, now):
        return 0, ", as a week earlier"
    return (1, f", up from {then}") if now > before else (-1, f", down from {then}")


def reported(area: Area, stream: str, clause: str, dated: bool = True) -> str:
    """The `clause`, with the newest report and its date in its blanks; empty without one.

    A week can go against the trend, by chance or because the turn has only begun. It then opens with "Yet".
    """
    counts = area.current_weeks(stream) if stream in streams.BY_WEEK else area.latest(stream)
    if not counts:
        return ""
    day, now = int(counts.days[-1]), counts.values[-1]
    sign, against = change(stream, now, area.comparable(stream, day, 7))
    when = f" in {ending(area, day)}" if stream in streams.BY_WEEK else f" on {w.short_date(area.date(day))}"
    amount = w.share(now) if stream == ED else counted(round(now), "patient")
    words = f"{clause.format(amount)}{when * (dated or day < area.last_count)}{against}."
    return f"Yet {words}" if sign * direction(area.row) < 0 else w.capitalised(words)


def visits(area: Area, dated: bool = True) -> str:
    said = reported(area, ED, "it made up {} of emergency visits", dated)
    return f"{said} {levels.record(area, ED)}".strip()


def estimated(area: Area, admissions: Bands) -> str:
    week = ending(area, admissions.days[0])
    return f"A rough estimate is {w.about(admissions.median[0])} admissions in {week}."


def in_hospital(area: Area) -> Statement | None:
    """What hospitals counted: admissions where the data are weekly, and otherwise patients."""
    if said := reported(area, "admissions", "hospitals admitted {}") if area.weekly else "":
        return Statement("Admissions", said, levels.record(area, "admissions"))
    if said := reported(area, "census", "hospitals held {}"):
        return Statement("Patients", said)
    if area.details.get("levels") == "assumed":
        lack = "emergency visits alone give the trend, but no number of patients."
        return Statement("Admissions", "Admissions are unknown:", lack)
    if not area.weekly and len(area.draws.counts["census"]):
        lack = "Not every region has a" if area.is_sum else "There is no"
        return Statement("Patients", f"{lack} recent count of patients in hospital.")
    if said := reported(area, "admissions", "hospitals admitted {}"):
        return Statement("Admissions", said, levels.record(area, "admissions"))
    if (ahead := area.weeks_ahead.get("admissions")) is None:
        return None
    return Statement("Admissions", "There is no recent count.", estimated(area, ahead))


def _quoted_day(ahead: Bands) -> int:
    return int(ahead.days[ahead.days <= QUOTED_DAYS][-1])


def course(area: Area, stream: str, ahead: Bands, starts: list[float], trend: int) -> str:
    """Such as "to rise to about 2,700 a week by Jan 11"."""
    unit, last = " a week" * (stream == "admissions"), _quoted_day(ahead)
    medians = dict(zip(ahead.days.tolist(), ahead.median, strict=True))

    def point(day: int) -> str:
        return f"about {streams.about(stream, medians[day])}{unit} by {w.short_date(area.date(day))}"

    for sign, there, back in ((1, "rise", "ease"), (-1, "fall", "rise again")):
        day = turn(ahead, stream, sign)
        if day is not None and _clear_change(stream, starts, medians[day]) == sign:
            return f"to {there} to {point(day)}, and then to {back}"
    if not (sign := _clear_change(stream, starts, medians[last])):
        return f"to {'level off at' if trend else 'be'} {point(last)}"
    verbs = {1: "turn up,", -1: "turn down,"} if sign == -trend else {1: "rise", -1: "fall"}
    return f"to {verbs[sign]} to {point(last)}"


def outlook(area: Area) -> Statement | None:
    """Of what the first chart shows."""
    weekly = [stream for stream in streams.BY_WEEK if stream in area.weeks_ahead]
    weekly.sort(key=lambda stream: not len(area.current_weeks(stream)))
    if not area.weekly and len(area.draws.counts["census"]) and "census" in area.forecast:
        stream, ahead, now = "census", area.forecast["census"], area.latest("census")
    elif weekly:
        stream = weekly[0]
        ahead, now = area.weeks_ahead[stream], area.current_weeks(stream)
    else:
        return None
    starts = [ahead.median[0], *(now.values[-1:] if now else ())]
    lead = f"{_SUBJECTS[stream]} are expected {course(area, stream, ahead, starts, direction(area.row))}."
    day = _quoted_day(ahead)
    today, then = levels.level(area.row), levels.level(area.row, levels.weeks_ahead(day))
    if stream == "census" or today is None or then is None or then is today:
        return Statement("Outlook", lead)
    date = w.short_date(area.date(day))
    when, way = (
        "then" if lead.endswith(f"{date}.") else date,
        "risen" if then.least > today.least else "fallen",
    )
    return Statement("Outlook", lead, f"By {when} the level should have {way} to {then.words}.")
