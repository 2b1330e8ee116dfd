"""One policy's daily paths, and what they come to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import stats

from tsafilter.inference.state_space import State, select
from tsafilter.models.disease import AGES, RISKS
from tsafilter.policy.search.problem import CENSUS, Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Policy
from tsafilter.scenario_sets.scenario_set import SERIES, SPLITS
from tsafilter.store.policy_record import Holds, Outcomes, Spread

_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95, "p99": 0.99}
_CAPACITY_PERCENTS = (60, 70, 80, 90, 100, 110)


@dataclass(frozen=True)
class Paths:
    """daily: (days, scenarios). Its `statistic` is the indicator's seven-day average at the day's end.

    `weekly_admissions` is that of admissions. `added_beds` are those that the stages have opened.
    deaths: over the whole horizon, (groups, scenarios).
    """

    scenarios: np.ndarray
    daily: State
    deaths: np.ndarray | None

    def half(self, split: str) -> "Paths":
        own = np.array_split(np.arange(len(self.scenarios)), 2)[SPLITS.index(split)]
        deaths = None if self.deaths is None else self.deaths[:, own]
        return Paths(self.scenarios[own], select(self.daily, own), deaths)

    def table(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.scenarios, dates], names=["scenario", "date"])
        names = ["stage", *SERIES, "added_beds", *{"ed_percent"} & set(self.daily)]
        columns = {name: self.daily[name].T.ravel() for name in names if name in self.daily}
        return pd.DataFrame(columns, index).reindex(columns=names).reset_index()

    def to_place(self, problem: Problem, resource: str) -> np.ndarray:
        """(days, scenarios): the patients who need one of the capacity's own beds."""
        patients = self.daily[CENSUS[resource]]
        return patients - self.daily["added_beds"] if resource == problem.config.constraint else patients


def follow(problem: Problem, policy: Policy, split: str | None = None) -> Paths:
    """One half's scenarios, or both halves'."""
    scenarios = np.concatenate([problem.scenarios(each) for each in ([split] if split else SPLITS)])
    simulation, days = Simulation(problem, problem.candidates([policy]), scenarios), []
    has_icu = not (problem.source and problem.source.about.model.kind == "duque")
    names = [
        name
        for name in (*SERIES, "ed_percent")
        if name in simulation.state and (has_icu or name != "icu_census")
    ]
    before = np.atleast_2d(simulation.state.get("recent_admissions", simulation.state.get("admissions", 0)))
    before = np.broadcast_to(before[-7:], (7, len(scenarios)))
    while simulation.day < problem.config.days:
        simulation.step()
        days.append({name: simulation.state[name].copy() for name in names})
        days[-1] |= {"stage": simulation.book["stage"], "statistic": simulation.statistic}
        days[-1]["added_beds"] = simulation.book["added"]
    daily = {name: np.array([day[name] for day in days]) for name in days[0]}
    if "admissions" in daily:
        running = np.cumsum(np.vstack([before, daily["admissions"]]), axis=0)
        daily["weekly_admissions"] = (running[7:] - running[:-7]) / 7
    deaths = np.atleast_2d(simulation.state["deaths"]) if "deaths" in simulation.state else None
    if problem.source and problem.source.fixed:  # They are unknown, but keep their keys in policy.json.
        deaths = np.full((len(AGES) * len(RISKS), len(scenarios)), np.nan)
    return Paths(scenarios, daily, deaths)


def spread(values: np.ndarray) -> Spread:
    quantiles = np.quantile(values, list(_QUANTILES.values())).tolist()
    return cast(Spread, {"mean": float(values.mean()), **dict(zip(_QUANTILES, quantiles, strict=True))})


def chance(events: np.ndarray, name: str) -> dict[str, float]:
    """With Clopper and Pearson's 95% interval."""
    interval = stats.binomtest(int(events.sum()), len(events)).proportion_ci()
    return {name: float(events.mean()), f"{name}_lo": float(interval.low), f"{name}_hi": float(interval.high)}


def _expected_cost(costs: np.ndarray) -> dict[str, float]:
    """With Student's 95% interval."""
    mean, count = float(costs.mean()), len(costs)
    margin = (
        float(stats.t.ppf(0.975, count - 1) * costs.std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan
    )
    return {
        "expected_cost": mean,
        "expected_cost_lo": float(np.maximum(mean - margin, 0)),
        "expected_cost_hi": mean + margin,
    }


def outcomes(problem: Problem, paths: Paths) -> Outcomes:
    stages, limit = problem.config.stages, problem.limit[1]
    days = np.array([(paths.daily["stage"] == index).sum(axis=0) for index in range(len(stages))])
    peaks = paths.to_place(problem, problem.config.constraint).max(axis=0)
    record: dict[str, Any] = {
        "scenarios": len(paths.scenarios),
        **_expected_cost(np.array([stage.cost for stage in stages]) @ days),
        **chance(peaks > limit, "p_exceed"),
        "p_exceed_percent_of_capacity": {
            str(percent): float((100 * peaks > percent * limit).mean()) for percent in _CAPACITY_PERCENTS
        },
        "days": {stage.name: spread(spent) for stage, spent in zip(stages, days, strict=True)},
    }
    for beds, capacity in problem.capacities.items():
        if (patients := paths.daily.get(CENSUS[beds])) is not None:
            record[f"peak_{CENSUS[beds]}"] = spread(patients.max(axis=0))
            if capacity is not None:
                patients = paths.to_place(problem, beds)
                record |= chance(patients.max(axis=0) > capacity, f"p_exceed_{beds}")
                record[f"unserved_{beds}"] = spread(np.maximum(patients - capacity, 0).sum(axis=0))
    if paths.deaths is not None:
        record["deaths"] = spread(paths.deaths.sum(axis=0))
        if len(paths.deaths) == len(AGES) * len(RISKS):
            means = paths.deaths.mean(axis=1).reshape(len(AGES), -1).tolist()
            record["deaths_by_group"] = {
                age: dict(zip(RISKS, row, strict=True)) for age, row in zip(AGES, means, strict=True)
            }
    return cast(Outcomes, record)


def holds(problem: Problem, policy: Policy, training: Paths) -> Holds:
    """At the accepted risk: the days for which the capacity suffices, and the capacity for all days.

    The stages add as many beds to either.
    """
    watched, limit = problem.limit
    patients = [training.to_place(problem, problem.config.constraint)]
    if len(replicates := problem.replicates):
        simulation, days = Simulation(problem, problem.candidates([policy]), replicates), []
        while simulation.day < problem.config.days:
            simulation.step()
            days.append(simulation.state[watched] - simulation.book["added"])
        patients.append(np.hstack([patients[0], days]))
    needed = np.max(
        [
            np.sort(np.maximum.accumulate(each, axis=0), axis=1)[:, -1 - allowed]
            for each, allowed in zip(patients, problem.allowance(), strict=False)
        ],
        axis=0,
    )
    return {"days": int((needed <= limit).sum()), "capacity": int(np.ceil(needed[-1]))}


def summary_row(problem: Problem, record: Mapping[str, Any]) -> dict[str, Any]:
    """The main outcomes, flat. `peak` and `unserved` are of the constrained beds."""
    strictest = record["days"][problem.config.names[-1]]
    peak, unserved = record[f"peak_{problem.limit[0]}"], record[f"unserved_{problem.config.constraint}"]
    return {
        **{
            name + end: record[name + end]
            for name in ("expected_cost", "p_exceed")
            for end in ("", "_lo", "_hi")
        },
        **{f"strictest_days_{name}": strictest[name] for name in ("mean", "median", "p05", "p95")},
        **{f"peak_{name}": peak[name] for name in ("median", "p95")},
        **{f"unserved_{name}": unserved[name] for name in ("mean", "median", "p95")},
        "deaths_mean": record.get("deaths", {}).get("mean", np.nan),
    }


def representative(paths: Paths, misfit: np.ndarray | None) -> int:
    """Yang's Eq. 7: the scenario most typical in total, peak, median and timing, and near the past counts.

    The two terms weigh the same, and the misfit is divided by its mean to bring it to the other's scale.
    """
    series = {name: paths.daily[name] for name in SERIES if name in paths.daily}
    if {"census", "icu_census"} <= set(series):
        series["census"] = series["census"] - series["icu_census"]
    measures = np.array(
        [how(each, axis=0) for each in series.values() for how in (np.sum, np.max, np.median, np.argmax)],
        float,
    )  # type: ignore[operator]
    centred = measures - measures.mean(axis=1, keepdims=True)
    score = (centred**2 / np.maximum(measures.var(axis=1, keepdims=True), 1e-12)).mean(axis=0)
    if misfit is not None and misfit.mean() > 0:
        score = score + misfit / misfit.mean()
    return int(score.argmin())
