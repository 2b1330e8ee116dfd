"""The search against evaluating every policy on every scenario, one path at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.policy.toys import Erratic, one_path
from tsafilter import InputError
from tsafilter.parallel.workers import Workers
from tsafilter.policy import ScenarioSet, optimize
from tsafilter.policy.evaluation.outcomes import follow, holds
from tsafilter.policy.search import grid, optimum
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.staffing import most_admissions, well_staffed

LEVELS = [0, 5, 10, 16, 25, 40]
RISKS = (0, 0.05, 0.2, 0.5)


def toy_config(capacity, stay=5, costs=(1, 10, 100)):
    stages = [{"name": str(index), "cost": cost, "minimum_days": stay} for index, cost in enumerate(costs)]
    return {
        "stages": stages,
        "days": 40,
        "icu_capacity": capacity,
        "bed_capacity": 70,
        "search": {"levels": LEVELS},
    }


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    capacity=st.integers(10, 70),
    stay=st.integers(0, 14),
    costs=st.tuples(*[st.integers(0, 100)] * 3),
)
def test_it_finds_the_exhaustive_optimum_or_else_the_safest(seed, capacity, stay, costs):
    problem = Problem.pose(Erratic(seed), toy_config(capacity, stay, costs))
    policies = grid.policies(problem, LEVELS)
    totals = [
        np.sum(
            [one_path(problem.simulator, problem.config, each.thresholds, one) for one in range(20)], axis=0
        )
        for each in policies
    ]
    expected = {}
    for risk in RISKS:
        rows = [(cost, over, index) for index, (cost, over, _) in enumerate(totals) if over <= 20 * risk]
        expected |= {risk: policies[min(rows)[-1]]} if rows else {}
    safest = min((over, unserved, cost, index) for index, (cost, over, unserved) in enumerate(totals))

    found = optimum.solve(problem, policies, Workers(1), RISKS)

    assert found.tradeoff == expected
    assert (found.feasible, found.policy) == (0.05 in expected, expected.get(0.05, policies[safest[-1]]))


def test_dividing_the_work_changes_nothing():
    problem = Problem.pose(Erratic(1, count=40), toy_config(45))
    policies = grid.policies(problem, list(range(40)))
    alone, together = (optimum.solve(problem, policies, Workers(jobs), RISKS) for jobs in (1, 2))
    assert (alone.policy, alone.tradeoff) == (together.policy, together.tradeoff)
    assert alone.feasible and alone.branch_days < len(policies) * 40 * 40 / 5


def test_a_path_is_the_same_whatever_shares_its_walk(stored):
    problem = Problem.pose(stored, days=50)
    policies = grid.policies(problem, grid.levels(problem))[::40]
    scenarios = problem.scenarios("test")[::-3]
    walk = Simulation(problem, problem.candidates(policies), scenarios).finish()
    for row in (0, 11, len(policies) - 1):
        alone = follow(problem, policies[row]).daily["icu_census"][:, scenarios].max(axis=0)
        assert walk.booked("peak")[row].tolist() == alone.tolist()
    assert len(scenarios) < len(walk.book["peak"]) < len(scenarios) * len(policies)


def test_the_grid_scales_with_capacity(stored):
    small, large = (grid.levels(Problem.pose(stored, icu_capacity=beds)) for beds in (10, 1000))
    assert np.allclose(np.multiply(small, 100), large, rtol=0.25)
    point = ScenarioSet.load(stored).point
    filling = 1000 * point["reporting"] / point["icu_share"] / point["length_of_stay"]
    assert 1.3 < large[-1] / filling[0] < 2.2


@pytest.mark.parametrize("shape", ["stepped", "linear", "quadratic"])
def test_changing_thresholds_can_beat_constant_ones(shape):
    searches = ({"levels": [0, 4, 8, 12, 18, 27, 40], "shape": each} for each in ("constant", shape))
    constant, shaped = (
        optimize(Erratic(2), config=toy_config(45) | {"search": own}, jobs=1).record for own in searches
    )
    assert (shaped["shape"], shaped["feasible"]) == (shape, True)
    assert shaped["train"]["expected_cost"] < constant["train"]["expected_cost"]


def test_an_endless_grid_is_refused():
    problem = Problem.pose(Erratic(1), toy_config(45))
    with pytest.raises(InputError, match=r"larger search\.step"):
        grid.policies(problem, list(range(1000)))


def test_the_staffing_limit_is_duques():
    load = 14 * (limit := most_admissions(3239, 14, 4))
    assert (int(limit), load + 4 * load**0.5) == (215, pytest.approx(3239))


def test_the_staffing_rule_binds_the_point_forecast(yang):
    config = {"staffing": {"enabled": True, "stay_days": 10}, "days": 60}
    problem = Problem.pose(yang, config)
    policies = grid.policies(problem, [10, 40, 80, 200])
    point = Problem(problem.simulator.point_forecast(), problem.config, yang, 1)
    walks = [Simulation(point, point.candidates([each]), np.array([0])) for each in policies]
    peaks = [max(walk.step() or walk.state["admissions"][0] for _ in range(60)) for walk in walks]
    kept = [peak <= most_admissions(1500, 10, 4) for peak in peaks]
    assert well_staffed(problem, problem.candidates(policies)).tolist() == kept
    assert set(kept) == {True, False}


def test_replicates_judge_the_risk_and_the_search_stays_exact(drawn):
    config = {"days": 50, "search": {"levels": [3, 10, 25, 50, 90, 160], "near_equal": 0}, "risk": 0.2}
    problem = Problem.pose(drawn, config)
    policies, further = grid.policies(problem), problem.replicates
    every = Simulation(
        problem, problem.candidates(policies), np.r_[problem.scenarios("train"), further]
    ).finish()
    peaks, costs = every.booked("peak"), every.booked("cost")[:, :100].sum(axis=1)
    # They start as the training scenarios do, and then go their own ways.
    starts = problem.simulator.start(np.r_[:100, further])["census"].reshape(4, 100)
    assert (starts == starts[0]).all() and (peaks[0, :100] != peaks[0, 100:200]).mean() > 0.5
    ruled_out = 0
    for beds in np.quantile(peaks, [0.7, 0.8, 0.9]):
        over, own = peaks > beds, Problem.pose(drawn, config, icu_capacity=beds)
        tables, risks = (over[:, :100].sum(axis=1), over.sum(axis=1)), (0.1, 0.2, 0.3)
        found = optimum.solve(own, policies, Workers(1), risks)
        for risk in risks:
            training, both = (table <= most for table, most in zip(tables, own.allowance(risk), strict=True))
            order = np.lexsort((tables[0], costs))
            best = next((policies[row] for row in order if training[row] and both[row]), None)
            assert found.tradeoff.get(risk) == best
            ruled_out += best != next((policies[row] for row in order if training[row]), None)
        held = holds(own, found.policy, follow(own, found.policy, "train"))
        assert (held["days"] == 50) == (held["capacity"] <= beds) == found.feasible
    assert ruled_out
