"""The policies that one is compared with, and the conditions under which it is stressed."""

import datetime

import numpy as np

from tsafilter.paper_models.settings import Variant
from tsafilter.parallel.workers import Workers
from tsafilter.policy.evaluation.rivals import simple_rules
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import Solution, solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Policy
from tsafilter.policy.settings import Conditions, Indicator, Search, Stress

FRANCE, HARVARD = (0.0, 30.0, 60.0), (1.0, 10.0, 25.0)


def fitted_to(problem: Problem, thresholds: tuple[float, ...], indicator: Indicator) -> Policy:
    """A rule for four stages, on the strictest ones that the problem has."""
    needed = len(problem.config.stages) - 1
    return Policy(((0.0,) * needed + thresholds)[-needed:], indicator)


def fixed_benchmarks(problem: Problem) -> dict[str, Policy]:
    """Those for which the simulator has the indicator."""
    state = problem.simulator.start(np.array([0]))
    if not problem.config.lowers_transmission:
        return simple_rules(problem)
    policies = {}
    if problem.config.icu_capacity and "icu_census" in state:
        policies["ICU share (France)"] = fitted_to(problem, FRANCE, "icu_share")
    if "infections" in state:
        policies["Incidence (Harvard)"] = fitted_to(problem, HARVARD, "incidence")
    if "prevalence" in state:
        policies["Prevalence (Harvard, as Yang ran it)"] = fitted_to(problem, HARVARD, "prevalence")
    if "admissions" in state:
        policies["Strictest stage throughout"] = fitted_to(problem, (), "admissions")
    return policies


def searched_benchmarks(problem: Problem, workers: Workers, with_optimum: bool) -> dict[str, Solution]:
    """The optimum, the best with two stages, and the best for all beds instead of the ICU."""
    config = problem.config
    wanted = {
        "Optimized": (problem, False, with_optimum),
        "Optimized, two stages": (problem, True, len(config.stages) > 3),
    }
    if config.constraint == "icu" and config.bed_capacity:
        # A grid that was chosen for the ICU says nothing about all beds.
        search = Search(**config.search.model_dump(exclude={"levels", "step", "highest"}))
        wanted["Optimized for all beds"] = (problem.changed(constraint="beds", search=search), False, True)
    return {
        name: solve(own, grid.policies(own, two_stage=two_stage), workers, label=f" ({name.lower()})")
        for name, (own, two_stage, included) in wanted.items()
        if included
    }


def _usual_stresses(problem: Problem) -> tuple[Stress, ...]:
    soon = problem.simulator.as_of + datetime.timedelta(min(60, (problem.config.days + 1) // 2))
    weaker = Stress(name="Stages have 75% of their effect", adherence=0.75)
    late = [Stress(name="Added beds open a week late", delay_days=7)] * problem.config.adds_beds
    if not problem.config.lowers_transmission:
        return weaker, *late
    return (
        weaker,
        *late,
        Stress(name="Protected people are 25% more exposed", protected_exposure=1.25),
        Stress(name=f"Compliance ends on {soon}", compliance_ends=soon),
        Stress(
            name=f"A variant 50% more transmissible leads by {soon}",
            variants=(Variant(transmissibility=1.5, midpoint=soon),),
        ),
    )


def under(problem: Problem, changes: Conditions) -> Problem:
    """What `changes` sets replaces the problem's conditions; its variants follow theirs."""
    base = problem.config.conditions
    update = {name: getattr(changes, name) for name in changes.model_fields_set - {"name"}}
    update["variants"] = base.variants + changes.variants
    return problem.changed(conditions=base.model_copy(update=update))


def stressed(problem: Problem) -> dict[str, Problem]:
    if problem.source is None:
        return {}
    stresses = problem.config.stresses
    return {
        each.name: under(problem, each)
        for each in (_usual_stresses(problem) if stresses is None else stresses)
    }
