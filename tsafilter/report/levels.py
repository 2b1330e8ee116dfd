"""How bad it is: activity levels, records, and the worst places."""

import numpy as np
import pandas as pd

from tsafilter.charts import wording as w
from tsafilter.findings import counted
from tsafilter.report.area import Area, Row, Week
from tsafilter.report.chances import named
from tsafilter.report.streams import ED
from tsafilter.report.weekly import YEAR

MODERATE = 2
_THIS_SEASON = 182
_FEWEST_FOR_A_RECORD = 10


def level(row: Row, weeks_ahead: int = 0) -> w.Grade | None:
    words = row[f"level_week_{weeks_ahead}" if weeks_ahead else "level"]
    return next((grade for grade in w.ACTIVITY if grade.words == words), None)


def weeks_ahead(day: int) -> int:
    """The number of the week that ends on a day to come."""
    return (day - 1) // 7 + 1


def rank(area: Area) -> float:
    """The level's number and, as a fraction, how far within it; -1 without one."""
    if (grade := level(area.row)) is None:
        return -1
    activity = area.details["activity"]
    return grade.least + activity["value"] / (activity["value"] + activity["bounds"][-1])


def over_record(area: Area, stream: str) -> float | None:
    """The newest week over the highest of all earlier seasons, if it is above that and is worth a word."""
    weeks, grade = area.current_weeks(stream), level(area.row)
    if not len(weeks.since(-area.stale_days)) or weeks.days[0] > -YEAR or (grade and grade.least < MODERATE):
        return None
    now, earlier = weeks.values[-1], weeks.values[weeks.days < -_THIS_SEASON].max()
    alike = not area.redefined(stream, int(weeks.days[0]), 0)
    enough = stream == ED or now >= _FEWEST_FOR_A_RECORD
    return float(now / earlier) if alike and enough and now > earlier > 0 else None


def record(area: Area, stream: str) -> str:
    if over_record(area, stream) is None:
        return ""
    weeks = area.current_weeks(stream)
    if np.argmax(weeks.values) < len(weeks) - 1:
        return "That is still above any earlier season."
    return f"That is a record, in data since {area.date(weeks.days[0]).year}."


def record_ratio(area: Area) -> float:
    """On the signal that gives its level; zero if it is no record."""
    signal = activity["signal"] if (activity := area.details.get("activity")) else "admissions"
    return over_record(area, signal) or 0


def records(week: Week) -> list[Area]:
    """The furthest above its old record first."""
    return sorted(filter(record_ratio, week.fitted), key=record_ratio, reverse=True)


def worst(week: Week, most: int = 4) -> str:
    """Such as "very high in Waco and Paris", with any records; empty unless some region has a level."""
    graded = sorted((area for area in week.fitted if level(area.row)), key=rank, reverse=True)
    if (top := level(graded[0].row) if graded else None) is None:
        return ""
    at_top, broken = [area for area in graded if level(area.row) is top], records(week)
    codes = [area.code for area in broken]
    if top.least < MODERATE:
        which = "region" if len(graded) == len(week.fitted) else "region that has a level"
        said = f"{'no more than low in any' if top.least else 'very low in every'} {which}"
    elif set(codes) == {area.code for area in at_top}:
        return f"{top.words} and above the old record in {named(at_top, most)}"
    elif at_top[0].code in codes[: most - 1] and len(at_top) > 1:
        said = f"{top.words} in {counted(len(at_top), 'region')}"
    else:
        said = f"{top.words} in {named(at_top, most)}"
    return f"{said}, and above the old record in {named(broken, most)}" if broken else said


def basis(weeks: list[Week]) -> str:
    """Where the levels on a page come from."""
    found = [activity for week in weeks for area in week.areas if (activity := area.details.get("activity"))]
    said = []
    for source, since, signal in dict.fromkeys(
        (each["source"], each["since"], each["signal"]) for each in found
    ):
        measure = "emergency visits" if signal == ED else "admissions"
        if source == "history":
            said.append(f"each place’s own {measure} of the last three years, for want of CDC’s thresholds")
        else:
            whose = "CDC’s" if source == "CDC" else "your"
            said.append(f"{whose} thresholds for {measure}, of {w.long_date(pd.Timestamp(since))}")
    later = [check["later_issue"] for week in weeks if (check := week.record.get("labels"))]
    note = ""
    if issue := next(filter(None, later), None):
        note = (
            f" CDC’s own labels differ, as they follow its later thresholds of {pd.Timestamp(issue):%B %Y}."
        )
    return f"Levels go by {w.joined(said)}.{note}" if said else ""
