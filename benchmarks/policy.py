"""The search against exhaustive evaluation, on the engine and in NumPy; on one core.

Run: python -m benchmarks.policy [--sample N [--timing-only]]

Yang's Austin with the published parameters: four stages, 300 scenarios, 365 days, and every rising triple
of 10, 20, … 200. It needs no data. With --sample, the engine too is timed on N policies; all are still run
to the end to check the optimum, but share branches.
--timing-only leaves out that check, NumPy and the trade-off.
"""

import argparse
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tests.policy.numpy_model import NumpyYang
from tsafilter.parallel.workers import Workers
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.studies import yang
from tsafilter.studies.triggers import Study
from tsafilter.studies.yang import published

SCENARIOS, DAYS = 300, 365
POLICIES_A_BATCH = 11
"""3,300 scenarios fill 13 of the engine's blocks, and make the daily overhead small."""
NUMPY_POLICIES = 4


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def exhaustive(problem, policies, shared=False):
    """Each policy's expected cost and breaches, with every scenario run to the end."""
    scenarios, count = np.r_[problem.scenarios("train"), problem.replicates], problem.simulator.count
    parts, size = [], max(POLICIES_A_BATCH * (18 if shared else 1) * count // len(scenarios), 1)
    for first in range(0, len(policies), size):
        batch = policies[first : first + size]
        walk = Simulation(problem, problem.candidates(batch), scenarios, shared=shared).finish()
        over = walk.booked("peak") > problem.limit[1]
        sums = {"breaches": over[:, :count].sum(axis=1), "all_breaches": over.sum(axis=1)}
        parts.append(pd.DataFrame({"cost": walk.booked("cost")[:, :count].mean(axis=1)} | sums, batch))
        print(f"\r{first + len(batch)} of {len(policies)} policies", end="", file=sys.stderr)
    print(file=sys.stderr)
    return pd.concat(parts)


def cheapest(table, allowance):
    ranked = table.sort_values(["cost", "breaches"], kind="stable")
    return next(iter(ranked.index[(ranked[["breaches", "all_breaches"]] <= allowance).all(axis=1)]), None)


def spread_over(policies, count):
    return [policies[index] for index in np.linspace(0, len(policies) - 1, count + 2).astype(int)[1:-1]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int)
    parser.add_argument("--timing-only", action="store_true")
    sample, timing_only = vars(parser.parse_args()).values()
    study, settings = Study(Path(), SCENARIOS, 1, Workers(1)), yang.city_settings("austin") | {"days": DAYS}
    source = study.scenario_set(
        "austin", paper_model("yang", {}), pd.DataFrame(), yang.AS_OF, settings, fit=False
    )
    problem = Problem.pose(source)
    policies = grid.policies(problem, grid.levels(problem))

    found, search_seconds = timed(lambda: solve(problem, policies, Workers(1)))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    print(f"Search of {len(policies)} policies: {found.policy} in {search_seconds:.1f} s, {gigabytes:.2f} GB")
    print(f"  simulated {found.branch_days / (len(policies) * SCENARIOS * DAYS):.1%} of the branch-days")
    if timing_only:
        chosen = spread_over(policies, sample) if sample else policies
        seconds = timed(lambda: exhaustive(problem, chosen))[1] * len(policies) / len(chosen)
        print(f"Exhaustive, timed on {len(chosen)} policies: {seconds / search_seconds:.1f} times the search")
        return
    risks = problem.config.search.tradeoff
    wider, wider_seconds = timed(lambda: solve(problem, policies, Workers(1), risks))
    print(f"With the trade-off at {len(risks)} more risks: {wider_seconds:.1f} s", flush=True)

    stages = [(*pair, index == 3) for index, pair in enumerate(published.AUSTIN_STAGES)]
    plain = replace(problem, simulator=NumpyYang(source, stages, np.random.default_rng(1)))
    for name, own, chosen in (
        ("NumPy", plain, spread_over(policies, NUMPY_POLICIES)),
        ("the engine", problem, spread_over(policies, sample) if sample else policies),
    ):
        table, seconds = timed(lambda: exhaustive(own, chosen))  # noqa: B023
        seconds *= len(policies) / len(chosen)
        print(
            f"Exhaustive on {name}, timed on {len(chosen)} policies: {seconds:.0f} s; "
            f"{seconds / search_seconds:.1f} times the search, {seconds / wider_seconds:.1f} with trade-off",
            flush=True,
        )
    if sample:
        alone, table = table, exhaustive(problem, policies, shared=True)
        if not table.loc[alone.index].equals(alone):
            sys.exit("Sharing branches changed a result.")
    for risk in sorted({problem.config.risk, *risks}):
        best = cheapest(table, problem.allowance(risk))
        print(f"Risk {risk:.0%}: exhaustive {best}, search {wider.tradeoff.get(risk)}")
        if best != wider.tradeoff.get(risk) or (risk == problem.config.risk and best != found.policy):
            sys.exit("The search missed the optimum.")


if __name__ == "__main__":
    main()
