"""`alerts` against the standard run that it follows, and its search against the exhaustive one; on one core.

Run: python -m benchmarks.alerts [--regions A,B,...]

It uses the simulated example, with every option at its default.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import tsafilter
from benchmarks.policy import cheapest, exhaustive, spread_over, timed
from tsafilter import policy
from tsafilter.parallel.workers import Workers
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import handicaps, solve
from tsafilter.policy.search.problem import Problem


def search_against_exhaustive(scenarios, name, config, sample=None):
    """With `sample`, the exhaustive search is timed on so many policies, and the optimum is not checked."""
    problem = Problem.pose(scenarios, config, icu_capacity=700)
    policies = grid.policies(problem)
    chosen = spread_over(policies, sample) if sample else policies
    found, seconds = timed(lambda: solve(problem, policies, Workers(1)))
    table, longer = timed(lambda: exhaustive(problem, chosen))
    ratio = longer / seconds * len(policies) / len(chosen)
    print(
        f"{name}, {len(policies)} policies: {found.policy} in {seconds:.1f} s; exhaustive, {ratio:.1f} times"
    )
    if sample:
        return
    table["cost"] *= handicaps(problem.config.search, policies)
    best = cheapest(table, problem.allowance())
    if best != (found.policy if found.feasible else None):
        sys.exit(f"The search missed {best}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regions")
    regions = parser.parse_args().regions
    with tempfile.TemporaryDirectory() as scratch:
        first = tsafilter.run(regions="O", out=Path(scratch, "first"), jobs=1)
        scenarios = policy.scenarios(first, "O", jobs=1)
        policy.alerts(first, out=first.folder / "alerts", days=7, count=20, jobs=1)
        run, run_seconds = timed(lambda: tsafilter.run(regions=regions, out=Path(scratch, "run"), jobs=1))
        advice, seconds = timed(lambda: policy.alerts(run, out=run.folder / "alerts", jobs=1))
    print(
        f"{len(advice)} regions: run {run_seconds:.1f} s, alerts {seconds / run_seconds:.1f} times that",
        flush=True,
    )
    search_against_exhaustive(scenarios, "Geometric", {})
    search_against_exhaustive(scenarios, "Every rising triple", {"search": {"ladders": False}}, sample=33)


if __name__ == "__main__":
    main()
