"""Whether the advice on real posteriors is steady over weeks, starts and seeds, and true to the forecast."""

from itertools import product

import numpy as np
import pandas as pd

import tsafilter
from tsafilter import policy
from tsafilter.parallel.workers import Workers
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Course
from validation.pages import EFFORT, WORK, real_data, table, write_page

REGION = "O"
WEEKS = ("2020-11-01", "2020-11-08", "2020-11-15")
STARTS = ("2020-05-01", "2020-06-15", "2020-08-01")
SEEDS = (1, 2, 3)
CASES = {
    "Usual beds, a year": {},
    "331 beds, a year": {"icu_capacity": 331},
    "200 beds, 120 days": {"icu_capacity": 200, "days": 120},
}
QUANTILES = (0.025, 0.5, 0.975)


def beside_the_forecast(run, scenarios, days=(7, 14, 21)):
    """Quantiles of the beds needed, with no change of stage and in the run's own projection."""
    ours = follow(Problem.pose(scenarios, days=max(days)), Course()).daily
    theirs = run.posterior(scenarios.about.region)["predictions"]
    rows = [
        {"beds": name, "days": day, "quantile": level}
        | {"scenarios": np.quantile(ours[name][day - 1], level)}
        | {"forecast": np.quantile(theirs[needed][0, :, day - 1], level)}
        for (name, needed), day, level in product(
            (("census", "beds_needed"), ("icu_census", "icu_beds_needed")), days, QUANTILES
        )
    ]
    return pd.DataFrame(rows)


def _advice(scenarios, seed, options, previous):
    problem = Problem.pose(scenarios, {"search": {"previous": previous}}, seed, **options)
    found = solve(problem, grid.policies(problem), Workers(1))
    peaks = follow(problem, found.policy, "test").daily["icu_census"].max(axis=0)
    return {
        "thresholds": found.policy.thresholds,
        "top": found.policy.thresholds[-1],
        "feasible": found.feasible,
        "risk": (peaks > problem.limit[1]).mean(),
    }


def _results():
    rows, matches = [], []
    for start, seed in product(STARTS, SEEDS):
        last = {}
        for week in WEEKS:
            data, folder = real_data("texas/tsa_hospital.csv"), WORK / "policy"
            options = {"start": start, "as_of": week, "seed": seed, "effort": EFFORT, "jobs": 1}
            options["config"] = {"projection": {"companion_weight": 0}}
            run = tsafilter.run(data, out=folder, regions=REGION, **options)
            scenarios = policy.scenarios(run, REGION, seed=seed, jobs=1)
            matches.append(beside_the_forecast(run, scenarios))
            for case, given in CASES.items():
                afresh = _advice(scenarios, seed, given, None)
                kept = (
                    _advice(scenarios, seed, given, last[case])
                    if case in last and afresh["feasible"]
                    else afresh
                )
                last[case] = kept["thresholds"]
                rows.append(
                    {"case": case, "start": start, "seed": seed, "week": week, "kept": kept["top"]} | afresh
                )
                print(rows[-1], flush=True)
    return pd.DataFrame(rows), pd.concat(matches)


def _steadiness(own):
    def widest(over, column="top"):
        groups = own.groupby([name for name in ("week", "start", "seed") if name != over])[column]
        ratios = groups.max() / groups.min()
        return f"{ratios.max():.2f} ({(ratios <= 1.5).sum()} of {len(ratios)})"

    feasible = own[own["feasible"]]
    return {
        "Commonest thresholds": " / ".join(f"{level:g}" for level in own["thresholds"].mode()[0]),
        "Red from": f"{own['top'].min():g}–{own['top'].max():g}",
        "Over weeks": widest("week"),
        "With last week's": widest("week", "kept"),
        "Over starts": widest("start"),
        "Over seeds": widest("seed"),
        "Feasible": f"{len(feasible)} of {len(own)}",
        "Their test risk: mean, highest": f"{feasible['risk'].mean():.1%}, {feasible['risk'].max():.1%}"
        if len(feasible)
        else "",
        "The others'": f"{own.loc[~own['feasible'], 'risk'].mean():.1%}" if len(feasible) < len(own) else "",
    }


def main():
    results, matches = _results()
    steadiness = [
        {"ICU and horizon": case} | _steadiness(own) for case, own in results.groupby("case", sort=False)
    ]
    ratios = (matches["scenarios"] / matches["forecast"]).groupby(
        [matches[name] for name in ("beds", "days", "quantile")]
    )
    shown = ratios.agg(lambda each: f"{each.mean():.2f} ± {each.std():.2f}").unstack()
    shown = shown.rename(columns="{:.1%}".format, index={"census": "All", "icu_census": "ICU"})
    write_page(
        "policy",
        "Triggers from real posteriors",
        f"TSA {REGION} as of {', '.join(WEEKS)}, fitted from {', '.join(STARTS)}, with seeds "
        f"{SEEDS[0]} to {SEEDS[-1]} in every command: {len(WEEKS) * len(STARTS) * len(SEEDS)} {EFFORT} runs. "
        "Each has 300 scenarios a half, the default stages and an accepted risk of 5%.",
        "## Steadiness",
        "The largest ratio between the thresholds for red when one thing changes, and in brackets how many "
        "such sets of three stay within a factor of 1.5.",
        table(pd.DataFrame(steadiness)),
        "Where nothing is feasible the threshold rests on the lowest level of the grid, which follows "
        "capacity and the length of stay: that is why it is steady with the usual beds. With beds to spare, "
        "starts and seeds mostly agree, though over a year the risk changes so little with the threshold "
        "that noise can still double it. The weeks differ in earnest: ICU patients rose by nearly half in "
        "the last one, and the threshold for red fell to about a third. Last week's thresholds are no help "
        "once they have become too risky.",
        "## Beside the forecast",
        "Quantiles of the beds needed with no change of stage, over those of the run's own projection, "
        "before the ensemble: mean and sd of that ratio over the runs.",
        table(shown.rename_axis(["Beds", "Days ahead"]).reset_index()),
    )
