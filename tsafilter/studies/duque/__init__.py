"""The lock-down triggers of Duque et al. (2020), for Austin."""

import datetime
import math
from typing import Any

import pandas as pd

from tsafilter.paper_models.constants import STAGES
from tsafilter.policy.calibration.from_counts import paper_model
from tsafilter.policy.evaluation.outcomes import follow, outcomes
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.staffing import staffing_limit
from tsafilter.policy.search.thresholds import Policy
from tsafilter.studies.triggers import Study

AS_OF = datetime.date(2020, 4, 30)
_FIRST_LOCKDOWN_DAYS = 38
_SETTINGS = STAGES["duque"] | {
    "current_stage": "lock-down",
    "days": 517,
    "bed_capacity": 3239,
    "risk": 0.01,
    "staffing": {"enabled": True, "stay_days": 14},
    "search": {
        "shape": "stepped",
        "levels": [*range(10, 211, 10), 215],
        "change_dates": [f"2020-{month:02}-01" for month in range(7, 12)],
    },
}
_STEPPED = Policy((80,), later=(215,), change_date=datetime.date(2020, 10, 1))
_LEAKY = Policy((30,), later=(110,), change_date=datetime.date(2020, 8, 1))
_NEVER = Policy((1e9,))
# The policy, the reduction when relaxed, and cocooning; then mean lock-down days, mean deaths, and risk.
_CASES = {
    "stepped": (_STEPPED, 0.4, 0.95, (135, 2929, 0)),
    "leaky_cocooning": (_LEAKY, 0.4, 0.8, (346, 6527, 0.007)),
    "always_relaxed": (_NEVER, 0.4, 0.95, (38, 2957, 1)),
    "always_locked": (Policy((0,)), 0.4, 0.95, (555, 81, 0)),
    "constant_50": (Policy((50,)), 0.4, 0.95, (291, 2526, 0)),
    "constant_80": (Policy((80,)), 0.4, 0.95, (179, 2781, 0)),
    "constant_150": (Policy((150,)), 0.4, 0.95, (123, 2839, 1)),
    "stepped.weak_distancing": (_STEPPED, 0.2, 0.95, (139, 2950, 0.437)),
    "stepped.leaky_cocooning": (_STEPPED, 0.4, 0.8, (249, 6839, 1)),
    "strong_distancing": (_NEVER, 0.8, 0.95, (38, 2426, 0)),
}
_DEATH_PERCENTS = (0.03, 0.0, 0.2, 0.1, 9.01, 6.04, 18.23, 26.86, 4.43, 35.06)  # Table 1


def _with_effects(problem: Problem, relaxed: float, cocooning: float) -> Problem:
    loose, locked = (stage.model_copy(update={"cocooning": cocooning}) for stage in problem.config.stages)
    return problem.changed(stages=(loose.model_copy(update={"reduction": relaxed}), locked))


def _compare(
    study: Study, case: str, problem: Problem, policy: Policy, published: tuple[float, ...]
) -> dict[str, Any]:
    assert problem.source is not None
    test = outcomes(problem, follow(problem, policy, "test"))
    earlier_deaths = problem.source.draws["counts"][-1][:, problem.scenarios("test")].sum(axis=0).mean()
    ours = {
        "lockdown_days": _FIRST_LOCKDOWN_DAYS + test["days"]["lock-down"]["mean"],
        "deaths": earlier_deaths + test["deaths"]["mean"],
        "p_exceed": test["p_exceed"],
    }
    for (measure, own), theirs in zip(ours.items(), published, strict=True):
        study.add(f"{measure}[{case}]", theirs, own)
    return test


def compare(study: Study) -> None:
    model = paper_model("duque", study.contacts())
    source = study.scenario_set("austin", model, pd.DataFrame(), AS_OF, _SETTINGS, fit=False, r_squared=0)
    problem = Problem.pose(source, seed=study.seed)
    study.add("staffing_limit", 215, math.floor(staffing_limit(problem)))
    tests = {
        case: _compare(study, case, _with_effects(problem, relaxed, cocooning), policy, published)
        for case, (policy, relaxed, cocooning, published) in _CASES.items()
    }
    deaths = tests["stepped"]["deaths_by_group"]
    groups = [(age, risk) for age, by_risk in deaths.items() for risk in by_risk]
    for (age, risk), theirs in zip(groups, _DEATH_PERCENTS, strict=True):
        study.add(
            f"percent_of_deaths[{age}.{risk}]",
            theirs,
            100 * deaths[age][risk] / tests["stepped"]["deaths"]["mean"],
        )
    for case in ("stepped", "leaky_cocooning"):
        theirs_policy, relaxed, cocooning, published = _CASES[case]
        own = _with_effects(problem, relaxed, cocooning)
        found = solve(own, grid.policies(own), study.workers, label=f" ({case.replace('_', ' ')})")
        for measure, *values in zip(
            ("first", "later", "last_month_of_first"),
            _parts(theirs_policy),
            _parts(found.policy),
            strict=True,
        ):
            study.add(f"{measure}[our_{case}]", *values)
        _compare(study, f"our_{case}", own, found.policy, published)


def _parts(policy: Policy) -> tuple[float, float, float]:
    month = policy.change_date.month - 1 if policy.change_date else math.nan
    return policy.thresholds[0], (policy.later or policy.thresholds)[0], month
