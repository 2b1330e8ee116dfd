"""Three rules by which a hospital might add beds without a forecast."""

import datetime
from collections.abc import Sequence

from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Course, Policy

CALENDAR, ACTIVITY, NEARLY_FULL = "A fixed calendar", "CDC's activity level", "Beds nearly full"
_WEEKS_AROUND_NEW_YEAR = (7, 3, 0)


def season_of(date: datetime.date) -> int:
    """The year in which its winter begins."""
    return date.year - (date.month < 7)


def calendar(problem: Problem, weeks: Sequence[int] = _WEEKS_AROUND_NEW_YEAR) -> Course:
    """Each stage after the first holds for so many `weeks` on each side of New Year."""
    middle, changes = datetime.date(season_of(problem.simulator.as_of) + 1, 1, 1), {}
    spans = [datetime.timedelta(weeks=each) for each in weeks[: len(problem.config.stages) - 1] if each]
    changes[middle - datetime.timedelta(weeks=27)] = 0
    for stage, span in enumerate(spans, 1):
        changes[middle - span] = stage
        changes.setdefault(middle + span, stage - 1)
    return Course(changes=tuple(sorted(changes.items())))


def by_activity(problem: Problem, levels: Sequence[float] = (2, 3, 4)) -> Policy:
    """Each stage from one of CDC's `levels`, of which 2 is moderate and 4 very high."""
    needed = len(problem.config.stages) - 1
    return Policy((*levels, *[levels[-1]] * needed)[:needed], "activity_level")


def nearly_full(problem: Problem, share: float = 0.85) -> Policy:
    """Each stage once patients fill this share of the beds of the one below."""
    capacity = problem.limit[1]
    percents = (100 * share * (1 + problem.added.beds[:-1, 0] / capacity)).round()
    return Policy(
        tuple(percents.tolist()), "icu_share" if problem.config.constraint == "icu" else "bed_share"
    )


def simple_rules(problem: Problem) -> dict[str, Policy]:
    rules = {CALENDAR: calendar(problem), NEARLY_FULL: nearly_full(problem)}
    has_levels = problem.source and "activity_level" in problem.source.draws
    return rules | ({ACTIVITY: by_activity(problem)} if has_levels else {})
