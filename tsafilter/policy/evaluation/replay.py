"""A rule on the winters that really happened. Added beds do not change them, so nothing is simulated."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.evaluation.rivals import season_of
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Course, Policy
from tsafilter.policy.settings import PolicyConfig
from tsafilter.policy.simulators.path_simulator import PathSimulator
from tsafilter.scenario_sets.carried_load import covered_winters, winter, winter_name
from tsafilter.scenario_sets.scenario_set import RECENT_DAYS


def on_real_days(
    config: PolicyConfig, days: pd.DataFrame, lags: dict[str, int], as_of: pd.Timestamp
) -> Problem:
    """From the lowest stage on `as_of` to the last of the `days`, which has a column for each series."""
    first = as_of - pd.Timedelta(days=RECENT_DAYS + max(lags.values(), default=0) - 1)
    paths = {
        str(name): np.repeat(each.loc[first:].to_numpy()[:, None], 2, axis=1) for name, each in days.items()
    }
    afresh = {"current_stage": config.names[0], "stage_history": None, "days_in_stage": None}
    config = config.model_copy(update=afresh | {"days": (days.index[-1] - as_of).days})
    return Problem(PathSimulator(paths, lags, as_of.date(), 0), config, None, 0)  # type: ignore[arg-type]


def tally(problem: Problem, policy: Policy) -> dict[str, Any]:
    paths, stages = follow(problem, policy, "train"), problem.config.stages
    days = np.bincount(paths.daily["stage"][:, 0], minlength=len(stages))
    beyond = np.maximum(paths.to_place(problem, "beds")[:, 0] - problem.limit[1], 0)
    return {
        "peak": float(paths.daily["census"].max()),
        "cost": float(days @ [stage.cost for stage in stages]),
        "days_over": int((beyond > 0).sum()),
        "unserved": float(beyond.sum()),
        **{f"weeks_{stage.name}": spent / 7 for stage, spent in zip(stages, days.tolist(), strict=True)},
    }


def _in_year(policy: Policy, years: int) -> Policy:
    """With its dates so many years on."""
    shift = pd.DateOffset(years=years)
    if isinstance(policy, Course):
        return replace(
            policy, changes=tuple(((date + shift).date(), stage) for date, stage in policy.changes)
        )
    return policy


def replay(problem: Problem, policies: dict[str, Policy]) -> pd.DataFrame:
    """A row for each earlier winter and each constant rule whose indicator was published in it."""
    if not (problem.source and problem.source.fixed and problem.config.constraint == "beds"):
        return pd.DataFrame()
    history, as_of = problem.source.observed.rename(columns={"patients": "census"}), problem.simulator.as_of
    rows = []
    for year in covered_winters(history["census"].notna()):
        start = pd.offsets.Week(weekday=as_of.weekday()).rollforward(winter(year)[0])
        days = history.reindex(pd.date_range(start - pd.Timedelta(weeks=4), winter(year)[-1]))
        real = on_real_days(problem.config, days.ffill().bfill(), problem.source.paths_model.lags, start)
        for name, policy in policies.items():
            series = problem.reading(policy.indicator)[0] if policy.thresholds else "census"
            if (
                policy.later is None
                and series in history
                and year in covered_winters(history[series].notna())
            ):
                rule = _in_year(policy, year - season_of(as_of))
                rows.append({"winter": winter_name(year), "policy": name} | tally(real, rule))
    return pd.DataFrame(rows).round(1)
