"""Everything that `optimize` and `evaluate` report on a policy."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from tsafilter.parallel.workers import Progress, Workers
from tsafilter.policy.evaluation import comparisons
from tsafilter.policy.evaluation.assumptions import assumptions, cautions
from tsafilter.policy.evaluation.care_site import plan_care_site
from tsafilter.policy.evaluation.outcomes import (
    Paths,
    follow,
    holds,
    outcomes,
    representative,
    spread,
    summary_row,
)
from tsafilter.policy.evaluation.replay import replay
from tsafilter.policy.evaluation.today import against_forecast, today
from tsafilter.policy.search.optimum import Solution
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.staffing import staffing_limit, well_staffed
from tsafilter.policy.search.thresholds import Policy, policy_record
from tsafilter.policy.simulators.filter_simulator import FilterSimulator
from tsafilter.policy.simulators.paper_simulator import SetSimulator
from tsafilter.store.policy_record import PolicyRecord, StageRecord
from tsafilter.version import __version__

FORMAT_VERSION = 2
"""Where stages add beds, which the risks then count. Otherwise the file is still of format 1."""
TABLES = ("paths", "tradeoff", "benchmarks", "stress", "replay")
OWN_POLICY, AS_ASSUMED = "This policy", "As assumed"


@dataclass(frozen=True, eq=False)
class Assessment:
    """What `optimize` and `evaluate` return. Each table is saved under its name as CSV.

    Attributes:
        policy: The thresholds that were found, or given.
        record: The content of policy.json.
        paths: A row for each scenario and day.
        tradeoff: From `optimize`, a row for each accepted risk that has an optimum.
        benchmarks: A row for this policy, and for each that it is compared with.
        stress: A row for this policy under each set of conditions.
        replay: Where stages only add beds, a row for each earlier winter and each of the `benchmarks`.
    """

    policy: Policy
    record: PolicyRecord
    paths: pd.DataFrame
    tradeoff: pd.DataFrame
    benchmarks: pd.DataFrame
    stress: pd.DataFrame
    replay: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Detail:
    """What the page needs besides. clouds: by policy, the scenarios' peaks and strictest days."""

    problem: Problem
    paths: Paths
    clouds: dict[str, tuple[np.ndarray, np.ndarray]]


def _followed(task: tuple[Problem, Policy, str], threads: int, progress: Progress) -> Paths:
    return follow(*task)


def _stages(problem: Problem) -> list[StageRecord]:
    stages = [cast(StageRecord, stage.model_dump()) for stage in problem.config.stages]
    for stage, added in zip(stages, problem.added.beds[:, 0].tolist(), strict=True):
        stage["capacity"] = problem.limit[1] + added
        if problem.source and problem.source.fixed:
            stage["transmission"] = spread(np.ones(1))
            stage["reproduction_number"] = problem.source.paths_model.forecast.get("rt", np.nan)
    if isinstance(simulator := problem.simulator, FilterSimulator):
        for stage, factors in zip(stages, simulator.factors(), strict=True):
            stage["transmission"] = spread(factors)
    if isinstance(simulator, SetSimulator | FilterSimulator):
        for stage, number in zip(stages, simulator.reproduction_numbers().tolist(), strict=True):
            stage["reproduction_number"] = number
    return stages


def record_of(
    problem: Problem, policy: Policy, both: Paths, split: str, solution: Solution | None
) -> PolicyRecord:
    config, source, shown = problem.config, problem.source, both.half(split)
    staffed = bool(well_staffed(problem, problem.candidates([policy]))[0])
    held = holds(problem, policy, both.half("train"))
    misfit = source.draws["misfit"][shown.scenarios] if source and not source.fixed else None
    return {
        "format_version": FORMAT_VERSION if config.adds_beds else 1,
        "package_version": __version__,
        "region": source.about.region if source else None,
        "as_of": f"{problem.simulator.as_of:%Y-%m-%d}",
        "simulated": bool(source and source.about.simulated),
        "seed": problem.seed,
        **policy_record(policy),
        "feasible": staffed and held["days"] == config.days,
        "policies_searched": solution.searched if solution else 0,
        "staffing": {"limit": staffing_limit(problem), "met": staffed} if config.staffing.enabled else None,
        "stages": _stages(problem),
        "train": outcomes(problem, both.half("train")),
        "test": outcomes(problem, both.half("test")),
        "split": split,
        "representative_scenario": int(shown.scenarios[representative(shown, misfit)]),
        "care_site": plan_care_site(problem, both),
        "assumptions": assumptions(problem),
        "warnings": cautions(problem, policy.indicator if policy.thresholds else None),
        "settings": config.model_dump(mode="json"),
        "assumed": problem.assumed,
        "breaches_allowed": problem.allowance()[0],
        "holds": held,
        "today": today(problem, policy),
        "forecast": against_forecast(problem, policy),
    }


def assess(
    problem: Problem, policy: Policy, split: str, workers: Workers, solution: Solution | None, searched: bool
) -> tuple[Assessment, Detail]:
    """`searched`: whether to add the benchmarks that need a search of their own."""
    both = follow(problem, policy)
    record, shown = record_of(problem, policy, both, split, solution), both.half(split)
    rivals = {OWN_POLICY: policy}
    if searched:
        for name, found in comparisons.searched_benchmarks(problem, workers, solution is None).items():
            rivals[name if found.feasible else f"{name} (none feasible: the safest)"] = found.policy
    rivals |= comparisons.fixed_benchmarks(problem)
    tradeoff = solution.tradeoff if solution else {}
    stresses = comparisons.stressed(problem)
    others = list({each: None for each in (*rivals.values(), *tradeoff.values()) if each != policy})
    tasks = [(problem, each, split) for each in others] + [(own, policy, split) for own in stresses.values()]
    # Starting processes would take longer than these runs do.
    runs = list(Workers(1, shown=workers.shown).map(_followed, tasks, "Comparing and stressing"))
    paths = {policy: shown, **dict(zip(others, runs, strict=False))}

    def row(run: Paths) -> dict[str, Any]:
        return summary_row(problem, outcomes(problem, run))

    def policy_rows(column: str, policies: dict[Any, Policy]) -> pd.DataFrame:
        rows = [
            {column: label, "indicator": each.indicator, "thresholds": str(each), **row(paths[each])}
            for label, each in policies.items()
        ]
        return pd.DataFrame(rows, columns=[column, "indicator", "thresholds", *row(shown)])

    stressed = {AS_ASSUMED: shown, **dict(zip(stresses, runs[len(others) :], strict=True))}
    strictest = len(problem.config.stages) - 1
    clouds = {
        name: (
            paths[each].daily[problem.limit[0]].max(axis=0),
            (paths[each].daily["stage"] == strictest).sum(axis=0),
        )
        for name, each in rivals.items()
        # A policy that never relaxes would squeeze the others into the figure's foot.
        if name == OWN_POLICY or any(each.thresholds)
    }
    assessment = Assessment(
        policy,
        record,
        paths=shown.table(problem.dates),
        tradeoff=policy_rows("risk", tradeoff),
        benchmarks=policy_rows("policy", rivals),
        stress=pd.DataFrame([{"stress": name, **row(run)} for name, run in stressed.items()]),
        replay=replay(problem, rivals),
    )
    return assessment, Detail(problem, shown, clouds)
