"""The least expected cost under a chance constraint, and the same at other risks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsafilter.parallel.workers import Workers
from tsafilter.policy.search.branch_and_bound import (
    Cheapest,
    Goal,
    Safest,
    Subproblem,
    Totals,
    branch_and_bound,
)
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.staffing import well_staffed
from tsafilter.policy.search.thresholds import Policy
from tsafilter.policy.settings import Search

_FEWEST_A_PART, _MOST_A_PART = 300, 6000
_TRIAL_POLICIES = 100
_FAR_CHEAPER = 2


@dataclass(frozen=True)
class Solution:
    """`policy` is the next best if none is feasible. tradeoff: the optimum at each risk that has one."""

    policy: Policy
    feasible: bool
    tradeoff: dict[float, Policy]
    searched: int
    branch_days: int


def _winners(whole: Subproblem, workers: Workers, label: str) -> tuple[list[int | None], int]:
    """The numbers of the goal's winners, which do not depend on how the work is divided."""
    count, branch_days = len(whole.numbers), 0
    parts = max(1, min(workers.cores, count // _FEWEST_A_PART), -(-count // _MOST_A_PART))
    if parts > 1:
        # So that a part of poor policies has something to lose to.
        trial = whole.among(np.arange(0, count, count // _TRIAL_POLICIES))
        rivals, branch_days = branch_and_bound(trial, 1, lambda share: None)
        whole = replace(whole, rivals=rivals)
    # Neighbours in the list have the most days in common, so they stay together.
    tasks = [whole.among(rows) for rows in np.array_split(np.arange(count), parts)]
    results = list(workers.map(branch_and_bound, tasks, label))
    totals = Totals.joined(*(totals for totals, _ in results))
    numbers = [None if row is None else int(totals.number[row]) for row in whole.goal.winners(totals)]
    return numbers, branch_days + sum(work for _, work in results)


def handicaps(search: Search, policies: Sequence[Policy]) -> np.ndarray:
    """Factors on cost, to prefer last week's thresholds or those near them, and a use for every stage."""
    firsts = np.array([policy.thresholds for policy in policies])
    factors = 1 + search.near_equal * (np.diff(firsts, prepend=0) == 0).any(axis=1)
    if search.previous is not None:
        moves = np.abs(firsts - search.previous) / np.maximum(np.maximum(firsts, search.previous), 1e-9)
        # Any change costs half the allowance, and doubling or halving a threshold costs it all.
        factors *= 1 + search.near_equal * np.minimum(0.5 * moves.any(axis=1) + moves.max(axis=1), 1)
    return np.asarray(factors)


def _next_best(problem: Problem, breaches: int, staffed: bool, factors: np.ndarray) -> Goal:
    """When no policy is feasible. `breaches` are those of the first and lowest thresholds.

    Policies within a standard error of them cannot be told apart, so a far cheaper one is no worse advice.
    Where most scenarios overflow anyway, what matters is by how much. Where stages add beds, it is known
    which overflow none could prevent, and the accepted risk applies to the rest.
    """
    if problem.avoidable and staffed:
        most = breaches + problem.allowance(futures=1)[0]
        return Cheapest(((most, most),), factors, problem.unserved_cost)
    if problem.config.search.near_equal and staffed and breaches <= problem.simulator.count / 2:
        most = int(breaches + breaches**0.5)
        return Cheapest(((most, most),), np.r_[factors[0] / _FAR_CHEAPER, factors[1:]])
    return Safest()


def solve(
    problem: Problem,
    policies: Sequence[Policy],
    workers: Workers,
    risks: Sequence[float] = (),
    label: str = "",
) -> Solution:
    candidates, risks = problem.candidates(policies), sorted({problem.config.risk, *risks})
    staffed = np.flatnonzero(well_staffed(problem, candidates))
    # What the first and lowest thresholds find hardest rules most other policies out soonest.
    pilot = Simulation(problem, candidates[np.array([0])], problem.scenarios("train")).finish()
    order = np.argsort(-pilot.booked("peak")[0], kind="stable")

    def best_for(goal: Goal, rows: np.ndarray, order: np.ndarray, words: str) -> tuple[list[int | None], int]:
        return _winners(
            Subproblem(problem, goal, candidates[rows], rows, Totals.joined(), order), workers, words
        )

    goal = Cheapest(
        tuple(map(problem.allowance, risks)),
        handicaps(problem.config.search, policies),
        problem.unserved_cost,
    )
    words = f"Searching {len(policies):,} policies{label}"
    winners, branch_days = (
        best_for(goal, staffed, np.r_[order, problem.replicates], words) if len(staffed) else ([], 0)
    )
    tradeoff = {
        risk: policies[number] for risk, number in zip(risks, winners, strict=False) if number is not None
    }
    branch_days += pilot.branch_days
    if (best := tradeoff.get(problem.config.risk)) is not None:
        return Solution(best, True, tradeoff, len(policies), branch_days)
    if problem.config.adds_beds:
        problem = replace(problem, avoidable=True)
        pilot = Simulation(problem, candidates[np.array([0])], problem.scenarios("train")).finish()
    next_best = _next_best(
        problem, int((pilot.booked("peak") > problem.limit[1]).sum()), 0 in staffed, goal.handicaps
    )
    (safest,), more = best_for(
        next_best, np.arange(len(policies)), order, "None is feasible; finding the next best"
    )
    return Solution(policies[safest or 0], False, tradeoff, len(policies), branch_days + more)
