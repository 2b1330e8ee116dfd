"""What a policy says to do now, what waiting costs, and how its risks compare with the weekly report's."""

from dataclasses import replace

import numpy as np

from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Course, Policy
from tsafilter.policy.settings import Conditions
from tsafilter.scenario_sets.scenario_set import FilterModel, FixedPaths
from tsafilter.store.policy_record import AgainstForecast, NextStage, Today, Waiting

SOON_DAYS = 14
WAITS = (0, 7, 14)
_WAITING_HORIZON = 84
"""A delay's harm has played out by then; later differences would be noise."""
_FORECAST_CAPACITIES = {"icu": "icu_beds", "beds": "beds"}


def _begun(problem: Problem, policy: Policy) -> Simulation:
    return Simulation(problem, problem.candidates([policy]), problem.scenarios("test"))


def _p_called(problem: Problem, policy: Policy, stage: int, days: int) -> float:
    """The chance that the indicator calls for this stage or a stricter one within so many days."""
    simulation, called = _begun(problem, policy), np.False_
    while simulation.day < days:
        simulation.step()
        if simulation.deciding:
            called = called | (simulation.called()[0] >= stage)
    return float(np.mean(called))


def _reach(problem: Problem, days: int) -> int:
    """A user's simulator need not reach beyond the horizon."""
    return days if problem.source else min(days, problem.config.days - 1)


def _next_stage(problem: Problem, policy: Policy, number: int) -> NextStage | None:
    """Its chance is within its lead time, and at least by the next decision."""
    if number == len(stages := problem.config.stages):
        return None
    lead = stages[number].lead_days if problem.config.adds_beds else SOON_DAYS
    days = _reach(problem, max(lead, problem.config.decision_days))
    return {
        "name": stages[number].name,
        "threshold": policy.thresholds[number - 1],
        "within_days": days,
        "p_called": _p_called(problem, policy, number, days),
    }


def _waiting(problem: Problem, policy: Policy, wait: int) -> Waiting:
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


def _peaks(problem: Problem, policy: Policy, days: int, limit: tuple[str, float] | None = None) -> np.ndarray:
    scenarios = np.arange(2 * problem.simulator.count)
    simulation = Simulation(problem, problem.candidates([policy]), scenarios, limit)
    while simulation.day < days:
        simulation.step()
    return simulation.book["peak"]


def _difference(problem: Problem, fit: FilterModel | FixedPaths) -> str:
    """Why scenarios with no change of stage might part from the forecast."""
    if isinstance(fit, FixedPaths):
        return "they are only some of its draws, set against the load of earlier winters"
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


def against_forecast(problem: Problem, policy: Policy) -> AgainstForecast | None:
    """The risks over the run's horizon, if the run gave one for the constrained beds."""
    if not (problem.source and (problem.source.on_filter or problem.source.fixed)):
        return None
    fit, constrained = problem.source.run_model, problem.config.constraint
    if (theirs := fit.forecast.get(f"p_exceed_{constrained}")) is None:
        return None
    days, draws = (
        (fit.horizon, fit.run_draws)
        if isinstance(fit, FixedPaths)
        else (fit.options.horizon, fit.options.counts.draws)
    )
    capacity = fit.forecast[_FORECAST_CAPACITIES[constrained]]
    long_enough = problem if problem.config.days >= days else problem.changed(days=days)
    unchanged = _peaks(long_enough, Course(), days, problem.limit)
    return {
        "days": days,
        "report_capacity": capacity,
        "p_report": theirs,
        "report_draws": draws,
        "p_unchanged_at_report_capacity": float(np.mean(unchanged > capacity)),
        "p_unchanged": float(np.mean(unchanged > problem.limit[1])),
        "difference": _difference(problem, fit),
        "p_policy": float(np.mean(_peaks(long_enough, policy, days) > problem.limit[1])),
    }


def today(problem: Problem, policy: Policy) -> Today | None:
    """On the test scenarios. An imposed course calls for nothing."""
    if isinstance(policy, Course):
        return None
    simulation, names, soon = _begun(problem, policy), problem.config.names, _reach(problem, SOON_DAYS)
    indicator, patients = (
        float(np.median(each)) for each in (simulation.statistic, simulation.state[problem.limit[0]])
    )
    called, to_serve = (
        int((indicator >= np.array(policy.thresholds)).sum()),
        int(simulation.book["locked"][0]),
    )
    simulation.step()
    tomorrow = int(np.bincount(simulation.book["stage"]).argmax())
    return {
        "indicator": indicator,
        "stage_now": str(problem.config.current_stage),
        "stage_called_for": names[called],
        "stage_tomorrow": names[tomorrow],
        "days_to_serve": to_serve,
        "stricter_within_days": soon,
        "p_stricter": _p_called(problem, policy, called + 1, soon),
        "waiting": [_waiting(problem, policy, wait) for wait in WAITS],
        "patients": patients,
        "next_stage": _next_stage(problem, policy, tomorrow + 1),
    }
