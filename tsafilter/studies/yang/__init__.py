"""The staged alerts of Yang et al. (2021), for Austin and Houston."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsafilter.paper_models.constants import STAGES
from tsafilter.paper_models.history import History
from tsafilter.paper_models.least_squares import Weights, fit, r_squared
from tsafilter.paper_models.schedule_files import read_columns
from tsafilter.parallel.workers import Workers
from tsafilter.policy.evaluation.care_site import plan_care_site
from tsafilter.policy.evaluation.comparisons import HARVARD, under
from tsafilter.policy.evaluation.outcomes import Paths, follow, outcomes
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Policy
from tsafilter.policy.settings import Conditions, Indicator
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.scenario_sets.scenario_set import ScenarioSet
from tsafilter.studies.findings import TOLERANCE, WITHIN, Findings
from tsafilter.studies.triggers import Study
from tsafilter.studies.yang import figures
from tsafilter.studies.yang import published as paper

AS_OF, DAYS = datetime.date(2020, 10, 7), 358
_INDICATORS: dict[str, Indicator] = {"france": "icu_share", "harvard": "prevalence"}
CONFIRMED_PERCENTS = (10, 25, 50)


def city_settings(city: str) -> dict[str, Any]:
    *stages, red = STAGES["yang"]["stages"]
    shared = {"stages": [*stages, red | {"safety_rule": False}], "current_stage": "orange", "days": DAYS}
    return shared | paper.SETTINGS[city]


def _city_set(study: Study, city: str) -> ScenarioSet:
    """With the published parameters."""
    names = ["census", "icu_census", *["admissions"] * (city == "austin")]
    observed = read_columns(study.file(paper.FILES[city]), names)
    model = paper_model("yang", paper.MODELS[city] | study.contacts())
    return study.scenario_set(city, model, observed, AS_OF, city_settings(city), fit=False)


def _refit(study: Study, city: str, source: ScenarioSet) -> None:
    """From a start that knows nothing of the published values."""
    published = paper_model("yang", paper.MODELS[city] | study.contacts())
    blocks = [
        block.model_dump() | {"reduction": 0.7 if index else 0.2}
        for index, block in enumerate(published.blocks)
    ]
    start = paper_model(
        "yang", published.model_dump() | {"blocks": blocks, "stays": {"alpha_ward": 0, "alpha_icu": 0}}
    )
    history = History(start, AS_OF)
    ours = fit(history, history.aligned(source.observed), Weights())
    refitted = History(ours, AS_OF).mean_table()["census"]
    study.add(f"r2_census[{city}.published_parameters]", None, source.about.r_squared["census"])
    study.add(f"r2_census[{city}.refit]", None, r_squared(source.observed["census"], refitted))
    for number, (theirs, own) in enumerate(zip(published.blocks, ours.blocks, strict=True), start=1):
        study.add(f"reduction_{number}[{city}.refit]", theirs.reduction, own.reduction)
    for name in ("alpha_ward", "alpha_icu"):
        study.add(f"{name}[{city}.refit]", getattr(published.stays, name), getattr(ours.stays, name))


def _compare(
    study: Study, case: str, problem: Problem, policy: Policy, published: Sequence[float | None]
) -> Paths:
    test = outcomes(problem, paths := follow(problem, policy, "test"))
    peak, unserved = test["peak_icu_census"], test["unserved_icu"]
    ours = (
        test["days"]["red"]["median"],
        test["p_exceed_icu"],
        peak["median"],
        peak["p95"],
        unserved["median"],
        unserved["p99"],
    )
    for measure, theirs, own in zip(paper.MEASURES, published, ours, strict=False):
        if theirs is not None or len(published) == len(ours):
            study.add(f"{measure}[{case}]", theirs, own)
    return paths


def _with_reductions(problem: Problem, reductions: Sequence[tuple[float, float]], **more: Any) -> Problem:
    stages = tuple(
        stage.model_copy(update={"reduction": reduction, "cocooning": cocooning, **more})
        for stage, (reduction, cocooning) in zip(problem.config.stages, reductions, strict=True)
    )
    return problem.changed(stages=stages)


def _published_policies(study: Study, city: str, problem: Problem) -> dict[str, Paths]:
    paths = {}
    for name, (thresholds, published) in paper.POLICIES[city].items():
        if thresholds is not None:
            policy = Policy(thresholds, _INDICATORS.get(name, "admissions"))
            paths[name] = _compare(study, f"{city}.{name}", problem, policy, published)
            if city == "houston" and name in ("two_stage", "france", "harvard"):
                borrowed = _with_reductions(problem, paper.AUSTIN_STAGES)
                _compare(study, f"{city}.{name}.austin_stages", borrowed, policy, published)
    return paths


def _harvard_on_new_cases(study: Study, city: str, problem: Problem) -> None:
    """As Table 8 words it, and as Harvard meant it. The authors ran it on those who are infectious."""
    policy, unpublished = Policy(HARVARD, "incidence"), [None] * len(paper.MEASURES)
    for percent in CONFIRMED_PERCENTS:
        own = problem.changed(confirmed_share=percent / 100)
        _compare(study, f"{city}.harvard.new_cases_{percent}", own, policy, unpublished)


def best_policy(problem: Problem, workers: Workers, two_stage: bool, label: str) -> Policy:
    """On the paper's grid. If the problem's is coarser, its optimum moves while a neighbour is better."""
    coarse = grid.levels(problem)
    fine = grid.policies(
        problem, np.arange(paper.GRID_STEP, coarse[-1] + 1, paper.GRID_STEP).tolist(), two_stage
    )
    policies, reach = fine if two_stage else grid.policies(problem), 2 * paper.GRID_STEP
    best, earlier = solve(problem, policies, workers, label=label).policy, None
    while len(policies) < len(fine) and best != earlier:
        policies = [
            each for each in fine if np.abs(np.subtract(each.thresholds, best.thresholds)).max() <= reach
        ]
        best, earlier = solve(problem, policies, workers, label=label).policy, best
    return best


def _our_optima(study: Study, city: str, problem: Problem) -> dict[str, Paths]:
    paths = {}
    for name in ("optimal", "two_stage", "hospital"):
        own = problem.changed(constraint="beds") if name == "hospital" else problem
        found = best_policy(own, study.workers, name == "two_stage", f" ({city}, {name.replace('_', ' ')})")
        case, (thresholds, published) = f"{city}.our_{name}", paper.POLICIES[city][name]
        for index, stage in enumerate(problem.config.names[1:]):
            study.add(
                f"{stage}_from[{case}]",
                thresholds[index] if thresholds else None,
                found.thresholds[index],
            )
        paths[name] = _compare(study, case, own, found, published)
        if name == "optimal" and thresholds:
            for whose, policy in {f"{city}.optimal": Policy(thresholds), case: found}.items():
                train = outcomes(own, follow(own, policy, "train"))
                study.add(f"train_cost[{whose}]", None, train["expected_cost"])
                study.add(f"train_p_exceed[{whose}]", None, train["p_exceed"])
    return paths


def _care_sites(study: Study, problem: Problem) -> None:
    site = problem.config.care_site.model_copy(update={"trigger_step": 10, "size_step": 100})
    shown = {}
    for name, (reduction, published) in paper.CARE_SITES.items():
        constant = [(reduction, paper.CARE_SITE_COCOONING)] * 4
        own = _with_reductions(problem, constant, closes_schools=False).changed(care_site=site)
        paths = follow(own, Policy((0, 0, 0)))
        plan = plan_care_site(own, paths)
        ours = [np.nan, 0, 0, 0, 0]
        if plan and plan["needed"]:
            test = plan["test"]
            ours = [
                plan["trigger"],
                plan["size"],
                test["p_launched"],
                test["days_used"]["p95"],
                test["peak_demand"]["p95"],
            ]
        measures = ("trigger", "size", "p_launched", "days_used_p95", "peak_demand_p95")
        for measure, theirs, found in zip(measures, published, ours, strict=True):
            study.add(f"{measure}[austin.care_site.{name}]", theirs, found)
        unmet, known = outcomes(own, paths.half("test"))["unserved_beds"], paper.UNMET_DEMAND.get(name, {})
        for level in ("median", "p05", "p95"):
            study.add(f"unmet_{level}[austin.care_site.{name}]", known.get(level), unmet[level])
        if known:
            shown[name] = paths.half("test"), plan.get("size", 0) if plan else 0
    study.figures["care_site"] = figures.care_site_figure(problem, shown)


def compare(study: Study) -> None:
    for name in paper.FILES.values():
        study.file(name)
    points = figures.papers_points(study.data / paper.FIGURE_POINTS)
    for city in paper.FILES:
        source = _city_set(study, city)
        problem = Problem.pose(source, seed=study.seed)
        _refit(study, city, source)
        paths = _published_policies(study, city, problem)
        paths = _our_optima(study, city, problem) | paths
        _harvard_on_new_cases(study, city, problem)
        policy = Policy(paper.POLICIES[city]["optimal"][0] or ())
        study.figures[f"{city}_policy"] = figures.policy_figure(city, problem, policy, paths["optimal"])
        study.figures[f"{city}_benchmarks"] = figures.benchmarks_figure(
            city, problem, paths, points.get(city, [])
        )
        for name, (conditions, published) in paper.STRESSES.items():
            _compare(
                study, f"{city}.{name}", under(problem, Conditions(**conditions)), policy, published[city]
            )
        if city == "austin":
            _care_sites(study, problem)


def judge(found: Findings, count: int) -> None:
    for city in paper.FILES:
        name, stages = city.title(), ("yellow", "orange", "red")
        found.choice(
            f"{name}: the optimal thresholds", [f"{stage}_from[{city}.our_optimal]" for stage in stages]
        )
        cost, least = (found.ours(f"train_cost[{city}.{whose}]") for whose in ("optimal", "our_optimal"))
        near = abs(cost / least - 1) <= TOLERANCE
        found.add(
            f"{name}: cost of the published ones over our optimum's", "1", f"{cost / least:.2f}", WITHIN, near
        )
        found.amount(f"{name}: median peak ICU under the published ones", f"peak_icu_median[{city}.optimal]")
        found.probability(f"{name}: their risk", f"p_exceed_icu[{city}.optimal]", count)
        found.probability(f"{name}: the risk of Percent ICU", f"p_exceed_icu[{city}.france]", count)
        peaks = {
            figures.LABELS[policy]: found.ours(f"peak_icu_p95[{city}.{policy if known else f'our_{policy}'}]")
            for policy, (known, _) in paper.POLICIES[city].items()
        }
        safest, theirs = min(peaks, key=peaks.__getitem__), figures.LABELS["harvard"]
        found.add(f"{name}: the policy with the lowest peaks", theirs, safest, "the same", safest == theirs)
        found.amount(
            f"{name}: median peak ICU under yellow for ever", f"peak_icu_median[{city}.yellow_for_ever]"
        )
    found.amount("Austin, low adherence: beds of the care site", "size[austin.care_site.low]")
    found.amount(
        "Austin, low adherence: median unmet patient-days without it", "unmet_median[austin.care_site.low]"
    )
    found.amount("Austin, low adherence: their 95th percentile", "unmet_p95[austin.care_site.low]")
