"""Stages that add beds, against the rules written out for one path at a time."""

import datetime

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.policy.toys import Scripted
from tsafilter import InputError
from tsafilter.parallel.workers import Workers
from tsafilter.policy import Policy, evaluate
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search import grid, optimum
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Course

STAGES = [
    {"name": "usual", "cost": 0, "minimum_days": 0},
    {"name": "staff", "cost": 1, "added_beds": 20, "lead_days": 2, "minimum_days": 4},
    {"name": "tents", "cost": 5, "added_share": 0.5, "lead_days": 5, "minimum_days": 7},
]
CONFIG = {"stages": STAGES, "constraint": "beds", "bed_capacity": 100}


class Waves:
    """Each scenario is a wave of its own height and timing, whatever the stage."""

    count, as_of, population = 20, datetime.date(2024, 12, 4), 1_000_000

    def __init__(self, seed, height):
        rng, days = np.random.default_rng(seed), np.arange(-1, 40)[:, None]
        shape = np.exp(-(((days - rng.uniform(8, 30, 40)) / 9) ** 2))
        self.census = np.rint(30 + height * rng.lognormal(0, 0.3, 40) * shape)

    def start(self, scenarios):
        self.advance(state := {"scenario": scenarios}, -1, None)
        return state

    def advance(self, state, day, stages):
        state["census"] = self.census[day + 1, state["scenario"]]
        state["admissions"] = state["census"] / 5


def one_path(census, thresholds):
    """The cost, whether a patient had no bed, whether one could have had, and the unserved patient-days."""
    seen, stages, since, cost, unserved, avoidable = [census[0] / 5] * 7, [0], -99, 0, 0, False
    for day, patients in enumerate(census[1:]):
        called, stage = sum(sum(seen[-7:]) / 7 >= level for level in thresholds), stages[-1]
        if called > stage or (called < stage and day - since >= STAGES[stage]["minimum_days"]):
            stage, since = called, day
        stages.append(stage)
        seen.append(patients / 5)
        beds = 150 if min(stages[-6:]) == 2 else 120 if min(stages[-3:]) >= 1 else 100
        most = 150 if day >= 5 else 120 if day >= 2 else 100
        cost += STAGES[stage]["cost"]
        unserved, avoidable = unserved + max(patients - beds, 0), avoidable or min(patients, most) > beds
    return cost, unserved > 0, avoidable, unserved


def added(course, days=10, **config):
    start = Scripted.as_of
    changes = tuple((start + datetime.timedelta(day + 1), stage) for day, stage in course.items())
    problem = Problem.pose(Scripted(admissions=[0]), CONFIG | {"days": days} | config)
    return follow(problem, Course(changes=changes), "train").daily["added_beds"][:, 0].tolist()


def test_each_stages_beds_open_after_its_own_lead_time_and_close_with_it():
    assert added({0: 2, 7: 1, 9: 0}) == [0, 0, 20, 20, 20, 50, 50, 20, 20, 0]
    assert added({0: 1, 3: 0, 4: 1}, 7) == [0, 0, 20, 0, 0, 0, 20]


def test_days_already_served_count_towards_the_lead_time():
    history = {"2020-12-01": 0, "2020-12-20": 1, "2020-12-29": 2}
    assert added({}, 4, stage_history=history) == [20, 20, 50, 50]
    assert added({}, 4, current_stage="tents", days_in_stage=3) == [20, 20, 50, 50]
    assert added({}, 2, current_stage="tents") == [50, 50]


@settings(max_examples=4, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), height=st.sampled_from([60, 80, 130]))
@example(seed=1, height=130)
def test_the_search_finds_the_cheapest_that_holds_or_that_loses_only_what_none_could_save(seed, height):
    waves = Waves(seed, height)
    problem = Problem.pose(waves, CONFIG | {"days": 40, "risk": 0.1})
    policies = grid.policies(problem, [6, 6.5, 7, 8, 12, 19])
    cost, over, avoidable, _ = np.transpose(
        [
            np.sum([one_path(path, each.thresholds) for path in waves.census.T[:20]], axis=0)
            for each in policies
        ]
    )
    breaches, most = (over, 2) if over.min() <= 2 else (avoidable, avoidable[0] + 2)
    best = min((cost[row], breaches[row], row) for row in np.flatnonzero(breaches <= most))[-1]

    found = optimum.solve(problem, policies, Workers(1))

    assert (found.feasible, found.policy) == (over.min() <= 2, policies[best])


@pytest.mark.parametrize("weight", [0.5, 3, 30])
def test_a_shortfall_costs_so_many_of_the_strictest_stages_bed_days(weight):
    waves = Waves(1, 110)
    problem = Problem.pose(waves, CONFIG | {"days": 40, "risk": 0.99, "unserved_weight": weight})
    policies = grid.policies(problem, [7, 9, 12, 15, 19, 24, 99, 100])
    totals = [
        np.sum([one_path(path, each.thresholds) for path in waves.census.T[:20]], axis=0) for each in policies
    ]
    scores = [
        cost + weight * 5 / 50 * unserved if over < 20 else np.inf for cost, over, _, unserved in totals
    ]
    found = optimum.solve(problem, policies, Workers(1)).policy
    assert scores[policies.index(found)] == pytest.approx(min(scores))


def test_hospitals_that_are_already_over_capacity_still_call_for_beds():
    full = Scripted(before=28, admissions=[28], census=[140])
    problem = Problem.pose(full, CONFIG | {"days": 20, "search": {"ladders": True}})
    found = optimum.solve(problem, grid.policies(problem), Workers(1))
    record = evaluate(full, found.policy, config=CONFIG | {"days": 20}).record
    assert (found.feasible, record["today"]["stage_tomorrow"]) == (False, "tents")
    assert record["test"]["unserved_beds"]["mean"] == 2 * 40 + 3 * 20


def test_added_beds_leave_the_epidemic_as_it_is_unless_a_reduction_is_given(drawn):
    def patients(stages, level):
        problem = Problem.pose(drawn, CONFIG | {"stages": stages, "days": 21})
        return follow(problem, Policy((level, level)), "test").daily["census"][-1].sum()

    both = [stage | {"reduction": 0.4 * number} for number, stage in enumerate(STAGES)]
    assert patients(STAGES, 0) == patients(STAGES, 1e6)
    assert patients(both, 0) < 0.8 * patients(both, 1e6)


def test_beds_that_fall_from_stage_to_stage_are_refused():
    with pytest.raises(InputError, match="tents adds fewer beds"):
        added({}, bed_capacity=10)
