"""When to open an alternate care site, and how large. It adds beds and leaves the epidemic as it is."""

from typing import cast

import numpy as np

from tsafilter.policy.evaluation.outcomes import Paths, chance, spread
from tsafilter.policy.search.grid import round_numbers
from tsafilter.policy.search.problem import Problem
from tsafilter.store.policy_record import CareSitePlan, SiteOutcomes

_SIZE_STEPS, _TRIGGER_STEPS = 15, 30


def _round_step(rough: float) -> float:
    return round_numbers(rough, rough, (1, 2, 5))[0]


def _demand(problem: Problem, paths: Paths, trigger: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By scenario, whether it opens; and by day too, the patients beyond the hospitals, and if it is open."""
    site, above = problem.config.care_site, paths.daily["weekly_admissions"] > trigger
    launched = np.asarray(above.any(axis=0))
    since = np.arange(len(above))[:, None] - above.argmax(axis=0) - site.delay_days
    overflow = np.maximum(paths.to_place(problem, "beds") - (problem.config.bed_capacity or 0), 0)
    return launched, overflow, launched & (since >= 0) & (since < site.open_days)


def _outcomes(problem: Problem, paths: Paths, trigger: float, size: float) -> SiteOutcomes:
    launched, overflow, is_open = _demand(problem, paths, trigger)
    unserved = np.maximum(overflow - size * is_open, 0).sum(axis=0)
    found = {
        "p_launched": float(launched.mean()),
        **chance(unserved > 0, "p_exceed"),
        "days_used": spread((is_open & (overflow > 0)).sum(axis=0)),
        "peak_demand": spread(overflow.max(axis=0)),
        "unserved": spread(unserved),
        "unserved_without": spread(overflow.sum(axis=0)),
    }
    return cast(SiteOutcomes, found)


def plan_care_site(problem: Problem, paths: Paths) -> CareSitePlan | None:
    """The fewest expected beds opened that keep to the risk on the training half; then the latest trigger.

    Where none does, the size covers the demand at that risk, and the trigger gives the fewest breaches.
    None if beds or admissions are not known.
    """
    beds, site, train = problem.config.bed_capacity, problem.config.care_site, paths.half("train")
    if beds is None or not {"census", "weekly_admissions"} <= set(paths.daily):
        return None
    allowed, _ = problem.allowance(futures=1)
    if (train.to_place(problem, "beds").max(axis=0) > beds).sum() <= allowed:
        return {"needed": False}
    busiest = max(float(np.quantile(train.daily["weekly_admissions"].max(axis=0), 0.99)), 1.0)
    filling = beds * train.daily["admissions"].sum() / train.daily["census"].sum()
    trigger_step = site.trigger_step or _round_step(max(min(busiest, filling), 1) / _TRIGGER_STEPS)
    size_step = site.size_step or max(1, _round_step(beds / _SIZE_STEPS))
    choices = []
    for trigger in np.arange(0, busiest + trigger_step, trigger_step).round(9).tolist():
        launched, overflow, is_open = _demand(problem, train, trigger)
        # No size helps on a day when the site is shut.
        demand, missed = overflow.max(axis=0), (overflow * ~is_open).any(axis=0)
        needs = np.where(missed, np.inf, demand) if missed.sum() <= allowed else demand
        size = float(size_step * np.ceil(np.sort(needs)[-1 - allowed] / size_step))
        breaches = max(allowed, int((missed | (demand > size)).sum()))
        choices.append((breaches, size * launched.mean(), -trigger, size))
    breaches, _, trigger, size = min(choices)
    return {
        "needed": True,
        "feasible": breaches == allowed,
        "trigger": abs(trigger),
        "size": size,
        "train": _outcomes(problem, train, abs(trigger), size),
        "test": _outcomes(problem, paths.half("test"), abs(trigger), size),
    }
