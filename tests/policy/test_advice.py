"""The margin, the preferences, weekly decisions and today's call, on models with known answers."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.policy.test_search import LEVELS, toy_config
from tests.policy.toys import Erratic, one_path
from tsafilter.parallel.workers import Workers
from tsafilter.policy import Policy, evaluate
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search import grid, optimum
from tsafilter.policy.search.problem import Problem

TWO = [{"name": "open", "cost": 0, "minimum_days": 0}, {"name": "shut", "cost": 1, "minimum_days": 0}]


class Ramp:
    """While open, scenario k of a half gains k admissions a day. Patients are admissions."""

    count, as_of, population = 10, datetime.date(2021, 1, 1), 1000

    def __init__(self, recent=(0,) * 7):
        self.recent = np.array(recent, float)

    def start(self, scenarios):
        recent = np.repeat(self.recent[:, None], len(scenarios), axis=1)
        return {
            "slope": scenarios % 10,
            "recent_admissions": recent,
            "admissions": recent[-1],
            "census": recent[-1],
        }

    def advance(self, state, day, stages):
        state["admissions"] = state["census"] = state["admissions"] + state["slope"] * (stages == 0)


def ramp_config(**more):
    return {"stages": TWO, "constraint": "beds", "bed_capacity": 100, "safety_share": 9, "days": 30} | more


@given(count=st.integers(30, 3000), risk=st.sampled_from([0.05, 0.1, 0.3]))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_the_margin_is_the_most_breaches_whose_upper_bound_is_within_the_risk(count, risk):
    problem = Problem.pose(Erratic(1), toy_config(45) | {"risk": risk, "search": {"confidence": 0.9}})
    problem.simulator.count = count
    _, allowed = problem.allowance()
    upper = [
        stats.binomtest(k, count, alternative="less").proportion_ci(0.9).high for k in (allowed, allowed + 1)
    ]
    assert (upper[0] <= risk or allowed == 0) and upper[1] > risk


@pytest.mark.parametrize("seed", range(4))
def test_last_weeks_policy_stays_just_while_it_is_feasible_and_nearly_the_cheapest(seed):
    def solved(**search):
        problem = Problem.pose(
            Erratic(seed), toy_config(50) | {"risk": 0.2, "search": {"levels": LEVELS[1:]} | search}
        )
        return problem, optimum.solve(problem, grid.policies(problem), Workers(1)).policy

    problem, cheapest = solved()
    totals = {
        each: np.sum(
            [one_path(problem.simulator, problem.config, each.thresholds, one) for one in range(20)], axis=0
        )
        for each in grid.policies(problem)
    }
    for last, (cost, over, _) in totals.items():
        kept = solved(previous=last.thresholds, near_equal=0.4)[1] == last
        if over > 4 or cost > 1.4 * totals[cheapest][0]:
            assert not kept
        elif cost < 1.2 * totals[cheapest][0]:
            assert kept


def test_a_policy_that_uses_every_stage_wins_when_it_costs_little_more():
    stages = [
        {"name": str(number), "cost": cost, "minimum_days": 0} for number, cost in enumerate((10, 10, 11))
    ]

    def lowest(near_equal):
        search = {"levels": [0, 5, 1000], "near_equal": near_equal}
        problem = Problem.pose(Ramp(), ramp_config(stages=stages, bed_capacity=1000, search=search))
        return optimum.solve(problem, grid.policies(problem), Workers(1)).policy.thresholds[0]

    assert (lowest(0), lowest(0.1)) == (0, 5)


@pytest.mark.parametrize(("beds", "chosen"), [(118, 90), (20, 10)])
def test_when_none_is_feasible_a_far_cheaper_policy_that_is_as_safe_is_advised(beds, chosen):
    class OneIsLost(Ramp):
        def advance(self, state, day, stages):
            super().advance(state, day, stages)
            state["census"] = state["census"] + 1000 * (state["slope"] == 0)

    config = ramp_config(bed_capacity=beds, risk=0, search={"levels": [10, 90, 220], "near_equal": 0.25})
    problem = Problem.pose(OneIsLost(), config)
    found = optimum.solve(problem, grid.policies(problem), Workers(1))
    assert (found.feasible, found.policy.thresholds) == (False, (chosen,))


@pytest.mark.parametrize("stages", [2, 4, 5, 12])
def test_a_geometric_grid_uses_every_stage_and_more_beds_rule_none_out(drawn, stages):
    config = {"stages": [{"name": str(number), "cost": number} for number in range(stages)]}
    usual, more = (
        {each.thresholds for each in grid.policies(Problem.pose(drawn, config, icu_capacity=beds))}
        for beds in (None, 2000)
    )
    assert usual < more and (np.diff(list(more), prepend=0) > 0).all()


def test_a_geometric_grid_stops_below_the_level_that_fills_the_beds_but_your_own_does_not(drawn):
    geometric, own = (Problem.pose(drawn, {"search": search}) for search in ({}, {"step": 1}))
    assert max(grid.levels(geometric)) < grid.filling_level(geometric) < max(grid.levels(own)) / 1.4


def test_weekly_decisions_use_the_last_week_that_was_reported():
    # Three days have passed since the last reported week, and 70 came on each of them.
    problem = Problem.pose(Ramp((0,) * 7 + (70,) * 3), ramp_config(decision_days=7))
    stages = follow(problem, Policy((30,)), "test").daily["stage"]
    assert stages[:, 0].tolist() == [0] * 7 + [1] * 23


def test_todays_call_the_cost_of_waiting_and_what_holds():
    record = evaluate(Ramp((7,) * 7), [40], config=ramp_config(risk=0, bed_capacity=70)).record
    # On day 14 the average is 7 + 11k, so scenarios 3 to 9 call for the stricter stage by then.
    assert [record["today"][name] for name in ("indicator", "stage_called_for", "p_stricter")] == [
        7,
        "open",
        0.7,
    ]
    # Only scenario 8 passes 70, on its eighth day; but waiting two weeks brings 7 + 14k patients.
    assert [each["p_exceed"] for each in record["today"]["waiting"]] == [0.1, 0.1, 0.5]
    assert record["holds"] == {"days": 7, "capacity": 71}


def test_a_stage_that_has_days_to_serve_is_kept_whatever_is_called_for():
    stages = [TWO[0], TWO[1] | {"minimum_days": 14}]
    config = ramp_config(stages=stages, stage_history={"2020-12-01": 0, "2020-12-28": 1, "2021-03-01": 0})
    today = evaluate(Ramp(), [40], config=config).record["today"]
    said = [today[name] for name in ("stage_now", "stage_called_for", "stage_tomorrow", "days_to_serve")]
    assert said == ["shut", "open", "shut", 9]
