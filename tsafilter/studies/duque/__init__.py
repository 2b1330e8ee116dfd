"""The lock-down triggers of Duque et al. (2020), for Austin."""

import datetime
import math
from collections.abc import Sequence

import pandas as pd

from tsafilter.paper_models.constants import STAGES
from tsafilter.policy.evaluation.outcomes import follow, outcomes
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import Solution, solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.staffing import staffing_limit
from tsafilter.policy.search.thresholds import Policy
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.store.policy_record import Outcomes
from tsafilter.studies.duque.figures import policies_figure
from tsafilter.studies.findings import Findings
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
_FIGURE_1 = {
    "always_locked": "(a) Lock-down for ever",
    "always_relaxed": "(b) Relaxed for ever",
    "stepped": "(c) 80, then 215; cocooning 95%",
    "leaky_cocooning": "(d) 30, then 110; cocooning 80%",
}
_PARTS = ("first", "later", "last_month_of_first")
SAFETY_PERCENTS = (20, 40, 60, 80, 100)
"""The paper describes a grid for the safety threshold without giving it, and fixes 60% in its results."""
_DEATH_PERCENTS = (0.03, 0.0, 0.2, 0.1, 9.01, 6.04, 18.23, 26.86, 4.43, 35.06)  # Table 1


def _with_effects(problem: Problem, relaxed: float, cocooning: float) -> Problem:
    loose, locked = (stage.model_copy(update={"cocooning": cocooning}) for stage in problem.config.stages)
    return problem.changed(stages=(loose.model_copy(update={"reduction": relaxed}), locked))


def _compare(
    study: Study, case: str, problem: Problem, policy: Policy, published: Sequence[float | None]
) -> Outcomes:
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
    cases = {
        case: (_with_effects(problem, *effects), policy) for case, (policy, *effects, _) in _CASES.items()
    }
    study.figures["policies"] = policies_figure({title: cases[case] for case, title in _FIGURE_1.items()})
    usual, leaky = cases["stepped"][0], cases["leaky_cocooning"][0]
    constant = usual.changed(search=usual.config.search.model_copy(update={"shape": "constant"}))
    optimum = _search(study, "our_stepped", usual, _STEPPED, _CASES["stepped"][-1])
    _search(study, "our_leaky_cocooning", leaky, _LEAKY, _CASES["leaky_cocooning"][-1])
    _search(study, "our_constant", constant, None, _CASES["constant_80"][-1])
    _search_safety(study, usual, optimum)


def _search(
    study: Study,
    case: str,
    problem: Problem,
    theirs: Policy | None,
    published: Sequence[float | None],
    found: Solution | None = None,
) -> Solution:
    """`found` spares a search that was made before."""
    found = found or solve(
        problem, grid.policies(problem), study.workers, label=f" ({case[4:].replace('_', ' ')})"
    )
    parts = zip(_PARTS, _parts(theirs) if theirs else [None] * 3, _parts(found.policy), strict=True)
    for measure, stated, own in parts:
        study.add(f"{measure}[{case}]", stated, own)
    _compare(study, case, problem, found.policy, published)
    return found


def _search_safety(study: Study, problem: Problem, known: Solution) -> None:
    """The fourth variable of the paper's search. Each share's optimum is exact, so their best is too."""
    usual, days = round(100 * problem.config.safety_share), {}
    for percent in SAFETY_PERCENTS:
        own, case = problem.changed(safety_share=percent / 100), f"our_safety_{percent}"
        found = _search(study, case, own, None, [None] * 3, known if percent == usual else None)
        train = outcomes(own, follow(own, found.policy, "train"))["days"]["lock-down"]["mean"]
        days[percent] = _FIRST_LOCKDOWN_DAYS + train if found.feasible else math.nan
        study.add(f"train_lockdown_days[{case}]", None, days[percent])
    # Of equals, the lowest share is the safest.
    best = min(
        (percent for percent in days if not math.isnan(days[percent])), key=days.__getitem__, default=math.nan
    )
    study.add("safety_percent[our_search]", usual, best)


def judge(found: Findings, count: int) -> None:
    found.choice("The staffing rule's limit", ["staffing_limit"])
    for case, label in {"stepped": "Cocooning 95%", "leaky_cocooning": "Cocooning 80%"}.items():
        found.choice(
            f"{label}: the optimum (first, later, month)", [f"{part}[our_{case}]" for part in _PARTS]
        )
        found.amount(f"{label}: lock-down days under the published one", f"lockdown_days[{case}]")
        found.amount(f"{label}: its deaths", f"deaths[{case}]")
        found.probability(f"{label}: its risk", f"p_exceed[{case}]", count)
    found.amount("Lock-down days under the best constant threshold", "lockdown_days[our_constant]")
    found.amount("Deaths if relaxed for ever", "deaths[always_relaxed]")
    found.amount("Deaths if locked down for ever", "deaths[always_locked]")
    found.probability("The risk with relaxed distancing of 20%", "p_exceed[stepped.weak_distancing]", count)


def _parts(policy: Policy) -> tuple[float, float, float]:
    month = policy.change_date.month - 1 if policy.change_date else math.nan
    return policy.thresholds[0], (policy.later or policy.thresholds)[0], month
