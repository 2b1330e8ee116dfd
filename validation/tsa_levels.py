"""Each TSA's admissions from its emergency visits and the state's total, against what DSHS counted."""

import numpy as np
import pandas as pd

import tsafilter
from tsafilter.inputs import TSA_CODES, load_region
from validation.pages import EFFORT, WORK, real_data, table, write_page

FIRST, LAST = pd.Timestamp("2022-09-25"), pd.Timestamp("2023-05-06")


def true_weeks() -> pd.DataFrame:
    counts = pd.read_csv(real_data() / "texas/tsa_hospital.csv", parse_dates=["date"])
    daily = counts.pivot(index="date", columns="region", values="admissions").loc[FIRST:LAST, list(TSA_CODES)]
    return daily.resample("W-SAT").sum(min_count=7)


def state_and_visits(truth: pd.DataFrame) -> list:
    """The state's weekly total and NSSP, and no TSA's count."""
    state = pd.DataFrame(
        {"date": truth.index, "region": "TX", "admissions": truth.sum(axis=1), "period_days": 7}
    )
    return [state, real_data("weekly/published/nssp_to_2025-08-30.parquet")]


def estimated(truth: pd.DataFrame, effort: str, jobs: int | None = None) -> pd.DataFrame:
    """A row for each TSA and week."""
    data = state_and_visits(truth)
    options = {"start": FIRST, "as_of": LAST, "effort": effort, "jobs": jobs, "progress": True}
    run = tsafilter.run(data, pathogen="covid", regions="tsas", out=WORK / "tsa_levels", **options)
    people = pd.Series({code: sum(load_region(code).population) for code in TSA_CODES})
    tables = []
    for code in TSA_CODES:
        tree, columns = run.posterior(code), {"truth": truth[code]}
        for group, name in (("posterior_predictive", "counts"), ("posterior", "expected")):
            weeks = tree[group]["admissions"][0].to_pandas().T.resample("W-SAT").sum()
            for level, end in ((0.025, "low"), (0.25, "q1"), (0.5, "median"), (0.75, "q3"), (0.975, "high")):
                columns[f"{name}_{end}"] = weeks.quantile(level, axis=1)
        columns["by_population"] = truth.sum(axis=1) * people[code] / people.sum()
        tables.append(pd.DataFrame(columns).assign(region=code))
    return pd.concat(tables).dropna()


def figures(rows: pd.DataFrame) -> pd.Series:
    def log_error(name: str) -> float:
        return float(np.sqrt(np.mean(np.log((rows[name] + 1) / (rows["truth"] + 1)) ** 2)))

    def covered(low: str, high: str) -> str:
        return f"{rows['truth'].between(rows[low], rows[high]).mean():.0%}"

    return pd.Series(
        {
            "Weeks": len(rows),
            "In 95%": covered("counts_low", "counts_high"),
            "In 50%": covered("counts_q1", "counts_q3"),
            "In the mean's 95%": covered("expected_low", "expected_high"),
            "Log error": log_error("expected_median"),
            "By population, log": log_error("by_population"),
            "Error": float((rows["expected_median"] - rows["truth"]).abs().mean()),
            "By population": float((rows["by_population"] - rows["truth"]).abs().mean()),
        }
    )


def main():
    truth = true_weeks()
    rows = estimated(truth, EFFORT)
    large = rows["region"].map(lambda code: sum(load_region(code).population) > 1_200_000)
    parts = {"All 22": rows, "Over 1.2 million people": rows[large], "The rest": rows[~large]}
    sums = rows["expected_median"].groupby(level=0).sum() / truth.sum(axis=1)
    write_page(
        "tsa_levels",
        "A TSA's admissions, from its emergency visits",
        f"NSSP's visits and DSHS's admissions by TSA overlap for {len(truth)} weeks to {LAST:%Y-%m-%d}. The "
        f"fit, at {EFFORT} effort, gets COVID-19's share of visits and the state's weekly admissions, and "
        "is scored on each TSA's weekly count. The baseline apportions the state's total by population.",
        table(pd.DataFrame([{"TSAs": name, **figures(part)} for name, part in parts.items()])),
        "The first two intervals are predictive, as in `weekly.csv`; the mean's is that of "
        "`estimates.csv`. The log error is the root mean square of log((median + 1) / (count + 1)); the "
        "error is the mean absolute one, in admissions a week. The TSAs' medians sum to "
        f"{sums.min():.2f}-{sums.max():.2f} of the state's count.",
        "This is in-sample: the form of the apportionment and its width were each revised once after a "
        "look at these weeks. Influenza and RSV have no counts by TSA, and borrow COVID-19's shares "
        "unchecked.",
    )
