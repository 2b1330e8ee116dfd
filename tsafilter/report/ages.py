"""Who is admitted: a state's last four weeks of admissions, by age."""

from dataclasses import dataclass

import numpy as np

from tsafilter.charts import wording as w
from tsafilter.report.area import Hospitals

_WEEKS = 4
_LEAST_KNOWN = 0.8
"""The share of admissions that must have an age. Some files write a missing breakdown as zeros."""
_FEWEST_FOR_WORDS = 20
# Each group's measure, label and words, and its places among a region's five ages. The finer comes first.
_BREAKDOWNS = (
    (
        ("admissions_0_4", "0–4", "children under 5", slice(0, 1)),
        ("admissions_5_17", "5–17", "children of 5 to 17", slice(1, 2)),
        ("admissions_18_49", "18–49", "adults under 50", slice(2, 3)),
        ("admissions_50_64", "50–64", "aged 50 to 64", slice(3, 4)),
        ("admissions_65_plus", "65+", "65 or older", slice(4, 5)),
    ),
    (
        ("admissions_0_17", "0–17", "children", slice(0, 2)),
        ("admissions_18_plus", "18+", "adults", slice(2, 5)),
    ),
)
LABELS = [label for groups in _BREAKDOWNS for _, label, _, _ in groups]


@dataclass(frozen=True)
class AgeGroup:
    """`share` is of the admissions whose age is known, and `rate` a week's in 100,000 people of that age."""

    words: str
    admissions: float
    share: float
    rate: float


def by_age(state: Hospitals | None) -> dict[str, AgeGroup]:
    """By label. Only the weeks in which most admissions have an age count, and the newest must be one."""
    if state is None or (last := state.newest("admissions")) is None:
        return {}
    days = range(last, last - 7 * _WEEKS, -7)
    totals = np.array([state.on("admissions", day) for day in days], float)
    for groups in _BREAKDOWNS:
        weeks = np.array([[state.on(measure, day) for measure, *_ in groups] for day in days], float)
        known = weeks.sum(axis=1) >= _LEAST_KNOWN * totals
        if known[0] and (counts := weeks[known].sum(axis=0)).any():
            return {
                label: AgeGroup(words, count, count / counts.sum(), 1e5 * count / known.sum() / people)
                for (_, label, words, ages), count in zip(groups, counts, strict=True)
                if (people := sum(state.people[ages]))
            }
    return {}


def most_affected(state: Hospitals | None) -> str:
    """Such as "76% have been children under 5". Of children and adults, it is the children who are news."""
    groups = list(by_age(state).values())
    if sum(group.admissions for group in groups) < _FEWEST_FOR_WORDS:
        return ""
    group = groups[0] if len(groups) == 2 else max(groups, key=lambda group: group.share)
    return f"{w.part(group.share)} have been {group.words}"
