"""What must be known before any number is read."""

from tsafilter.charts import wording as w
from tsafilter.findings import counted
from tsafilter.report import streams
from tsafilter.report.area import Week
from tsafilter.report.chances import Statement

_MOST_REASONS = 2


def _newest_weeks(week: Week) -> list[Statement]:
    """Where one stream of the whole lags, while another keeps it from being stale."""
    area, said = week.overall, []
    if not area.weekly or area.failed or area.stale:
        return []
    for stream, name in (("admissions", "admissions"), (streams.ED, "emergency visits")):
        if len(weeks := area.weeks(stream).usable) and weeks.days[-1] < area.last_count:
            last = w.long_date(area.date(weeks.days[-1]))
            rest = f"is for the week ending {last}. Later weeks rest on the other data."
            said.append(Statement("warning", f"The newest usable report of {name}", rest))
    return said


def _labels(week: Week) -> list[Statement]:
    """Where a later issue of thresholds explains NSSP's labels, the note on levels says so instead."""
    check = week.record.get("labels")
    if not check or not check["differing"] or check["later_issue"]:
        return []
    lead = (
        f"CDC’s own levels differ from ours in {check['differing']} of {counted(check['places'], 'place')}."
    )
    return [Statement("warning", lead, "It has probably revised its thresholds: add them to the config.")]


def _warnings(week: Week, brief: bool) -> list[Statement]:
    warned = [
        area for area in week.areas if area.row["status"] == "warning" and not (area.stale or area.is_sum)
    ]
    if week.total is None:
        return [Statement("warning", "Use with care.", area.note) for area in warned]
    said = []
    if doubtful := sorted((area for area in warned if area.doubt), key=lambda area: -area.population):
        lead = f"The trend rests on doubtful data in {w.joined([area.name for area in doubtful], 12)}."
        if brief:
            reasons = ["The full report says why."]
        elif len(doubtful) == 1:
            reasons = [doubtful[0].doubt]
        else:
            reasons = [f"{area.name}: {area.doubt}" for area in doubtful[:_MOST_REASONS]]
            reasons += ["The others’ sections say why."] * (len(doubtful) > _MOST_REASONS)
        said.append(Statement("warning", lead, " ".join(reasons)))
    if rough := [area.name for area in warned if not area.doubt]:
        rest = f"in {w.joined(rough, 5)}: the fit has few effective draws."
        said.append(Statement("warning", "Intervals may be too narrow", rest))
    return said


def alerts(week: Week, brief: bool = False) -> list[Statement]:
    """With `brief`, the reasons for doubts are left to the run's own page."""
    said = []
    if week.simulated:
        said.append(Statement("simulated", "Simulated data.", "Nothing here describes a real epidemic."))
    if failed := [area.label for area in week.areas if area.failed and not area.is_total]:
        if week.fitted:
            lead = f"{counted(len(failed), 'region')} could not be fitted:"
            partial = " The total leaves out every failed region." * week.record["total"]["partial"]
            said.append(Statement("failed", lead, f"{w.joined(failed, 12)}.{partial}"))
        else:
            lead = "No region could be fitted, so there are no estimates."
            said.append(Statement("failed", lead, "The reasons are given below."))
    if stale := [area for area in week.areas if area.stale and not area.failed]:
        ends = [f"{area.label}, last count {w.short_date(area.date(area.last_count))}" for area in stale]
        more = f"; and {len(ends) - 5} more" if len(ends) > 5 else ""
        rest = f"{'; '.join(ends[:5])}{more}. With no usable count for over {stale[0].stale_days} days, "
        said.append(Statement("stale", "Stale data:", f"{rest}today’s estimates are extrapolated."))
    return said + _newest_weeks(week) + _labels(week) + _warnings(week, brief)
