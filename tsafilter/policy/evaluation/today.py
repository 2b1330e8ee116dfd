"""What a policy says to do now, what waiting costs, and how its risks compare with the weekly report's."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Course, Policy
from tsafilter.policy.settings import Conditions
from tsafilter.scenario_sets.scenario_set import FilterModel

SOON_DAYS = 14
WAITS = (0, 7, 14)
_WAITING_HORIZON = 84
"""A delay's harm has played out by then; later differences would be noise."""
_FORECAST_CAPACITIES = {"icu": "icu_beds", "beds": "beds"}


def _begun(problem: Problem, policy: Policy) -> Simulation:
    return Simulation(problem, problem.candidates([policy]), problem.scenarios("test"))


def _call(problem: Problem, policy: Policy) -> dict[str, Any]:
    simulation, names = _begun(problem, policy), problem.config.names
    indicator, thresholds = float(np.median(simulation.statistic)), simulation.candidates.on(0)[0]
    called, to_serve = int((indicator >= thresholds).sum()), max(int(simulation.book["locked"][0]), 0)
    simulation.step()
    tomorrow, stricter = int(np.bincount(simulation.book["stage"]).argmax()), False
    # A user's simulator need not reach beyond the horizon.
    soon = SOON_DAYS if problem.source else min(SOON_DAYS, problem.config.days - 1)
    while simulation.day <= soon:
        if simulation.deciding:
            stricter = stricter | (simulation.called()[0] > called)
        simulation.step()
    return {
        "indicator": indicator,
        "stage_now": problem.config.current_stage,
        "stage_called_for": names[called],
        "stage_tomorrow": names[tomorrow],
        "days_to_serve": to_serve,
        "stricter_within_days": soon,
        "p_stricter": float(np.mean(stricter)),
    }


def _waiting(problem: Problem, policy: Policy, wait: int) -> dict[str, Any]:
    simulation, strictest = _begun(replace(problem, wait_days=wait), policy), 0.0
    while simulation.day < min(_WAITING_HORIZON, problem.config.days):
        simulation.step()
        strictest += float(np.mean(simulation.book["stage"] == len(problem.config.stages) - 1))
    deaths = simulation.state.get("deaths")
    return {
        "wait_days": wait,
        "within_days": simulation.day,
        "p_exceed": float(np.mean(simulation.book["peak"] > problem.limit[1])),
        "strictest_days": strictest,
        "expected_cost": float(simulation.book["cost"].mean()),
        "deaths": None if deaths is None else float(np.atleast_2d(deaths).sum(axis=0).mean()),
    }


def _peaks(problem: Problem, policy: Policy, days: int) -> np.ndarray:
    simulation = Simulation(problem, problem.candidates([policy]), np.arange(2 * problem.simulator.count))
    while simulation.day < days:
        simulation.step()
    return simulation.book["peak"]


def _difference(problem: Problem, fit: FilterModel) -> str:
    """Why scenarios with no change of stage might part from the forecast."""
    config = problem.config
    reasons = {
        "the forecast is blended with a statistical model of past weeks, and they are the epidemic model "
        "alone": fit.blended,
        "the config changes the conditions": config.conditions != Conditions(),
        f"they keep {config.current_stage} in force, while the forecast, which knows of no stages, lets "
        "transmission return to its usual level": len(config.history) > 1,
        "they put a fixed share of patients in the ICU": fit.icu_share and config.constraint == "icu",
    }
    usual = "they are fresh draws of the fit, and few draws tell such a chance only roughly"
    return " and ".join(reason for reason, applies in reasons.items() if applies) or usual


def against_forecast(problem: Problem, policy: Policy) -> dict[str, Any] | None:
    """The risks over the run's horizon, if the run gave one for the constrained beds."""
    if not (problem.source and problem.source.on_filter):
        return None
    fit, constrained = problem.source.filter_model, problem.config.constraint
    if (theirs := fit.forecast.get(f"p_exceed_{constrained}")) is None:
        return None
    days, capacity = fit.options.horizon, fit.forecast[_FORECAST_CAPACITIES[constrained]]
    long_enough = problem if problem.config.days >= days else problem.changed(days=days)
    unchanged = _peaks(long_enough, Course(), days)
    return {
        "days": days,
        "report_capacity": capacity,
        "p_report": theirs,
        "report_draws": fit.options.counts.draws,
        "p_unchanged_at_report_capacity": float(np.mean(unchanged > capacity)),
        "p_unchanged": float(np.mean(unchanged > problem.limit[1])),
        "difference": _difference(problem, fit),
        "p_policy": float(np.mean(_peaks(long_enough, policy, days) > problem.limit[1])),
    }


def today(problem: Problem, policy: Policy) -> dict[str, Any] | None:
    """On the test scenarios. An imposed course calls for nothing."""
    if isinstance(policy, Course):
        return None
    return _call(problem, policy) | {"waiting": [_waiting(problem, policy, wait) for wait in WAITS]}
