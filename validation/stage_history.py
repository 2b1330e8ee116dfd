"""Austin's real stages, imposed on scenarios, against the ICU census that followed."""

import numpy as np
import pandas as pd

import tsafilter
from tsafilter import policy
from tsafilter.files import write_csv
from tsafilter.policy.evaluation.outcomes import follow
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Course
from validation.pages import EFFORT, WORK, real_data, table, write_page

ORIGINS = pd.date_range("2020-09-01", "2021-12-01", freq="MS")
DAYS, ICU_BEDS = 120, 331
BLUE = 2
"""The city's number for it. Its first stage, green, was never declared."""
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


def _scored(paths, real):
    """paths: (days, scenarios)."""
    bands = np.quantile(paths, LEVELS, axis=1)
    low, lower, _, upper, high = bands
    errors = np.log1p(real) - np.log1p(bands)
    return pd.DataFrame(
        {
            "day": np.arange(1, DAYS + 1),
            "inside": (low <= real) & (real <= high),
            "inside_half": (lower <= real) & (real <= upper),
            "above_all": real > paths.max(axis=1),
            "low": low,
            "high": high,
            "real": real,
            "width": (high + 1) / (low + 1),
            "loss": (errors * (np.array(LEVELS)[:, None] - (errors < 0))).mean(axis=0),
        }
    )


def _origin(origin, stages, real):
    folder, as_of = WORK / "stage_history", f"{origin:%Y-%m-%d}"
    data = real_data("austin/daily.csv")
    run = tsafilter.run(data, regions="austin", as_of=as_of, effort=EFFORT, out=folder / "run", jobs=1)
    scenarios = policy.scenarios(run, "austin", jobs=1)
    later, options = real[origin:].to_numpy()[1 : DAYS + 1], {"days": DAYS, "icu_capacity": ICU_BEDS}
    paths, reds = {}, {}
    for name, learn in (("Real stages, effects learned", True), ("Real stages, the prior alone", False)):
        config = {"effects": {"learn": learn}, "stresses": []}
        result = policy.evaluate(scenarios, stages=stages, config=config, jobs=1, **options)
        paths[name] = result.paths.pivot(index="date", columns="scenario", values="icu_census").to_numpy()
        yellow, red = (result.record["stages"][index]["transmission"]["median"] for index in (1, 3))
        reds[name] = 1 - red / yellow
    paths["No stages: the filter alone"] = follow(Problem.pose(scenarios, **options), Course(), "test").daily[
        "icu_census"
    ]
    print(as_of, flush=True)
    return pd.concat(
        _scored(each, later).assign(origin=as_of, way=name, red=reds.get(name))
        for name, each in paths.items()
    )


def _summary(days):
    return {
        "In the 95% band": f"{days['inside'].mean():.1%}",
        "In the 50% band": f"{days['inside_half'].mean():.0%}",
        "Above every path": f"{days['above_all'].mean():.1%}",
        **{
            f"Upper over lower end, day {day}": f"{days.loc[days['day'] == day, 'width'].median():.1f}"
            for day in (14, 30, 60, 120)
        },
        "Median width, beds": f"{(days['high'] - days['low']).median():.0f}",
        "Quantile loss": f"{days['loss'].mean():.3f}",
    }


def main():
    history = pd.read_csv(real_data("austin/stage_history.csv")).dropna()
    write_csv(stages := WORK / "stage_history" / "stages.csv", history.assign(stage=history["stage"] - BLUE))
    real = pd.read_csv(real_data("austin/daily.csv"), index_col="date", parse_dates=True)["icu_census"]
    days = pd.concat(_origin(origin, stages, real) for origin in ORIGINS)
    ways = dict(list(days.groupby("way", sort=False)))
    learned = next(iter(ways.values()))
    inside = learned.groupby("origin")["inside"].sum()
    write_page(
        "stage_history",
        "Scenarios against what happened in Austin",
        f"On the first of each month from {ORIGINS[0]:%B %Y} to {ORIGINS[-1]:%B %Y}: a {EFFORT} `run` on the "
        "metropolitan area's counts up to that day, `scenarios`, and `evaluate --stages` with the stages "
        f"that the city went on to declare. The real ICU census of the next {DAYS} days is held against the "
        "300 test scenarios. Effects are learned only from stages before the origin, and no vaccination is "
        "scheduled.",
        table(pd.DataFrame([{"Scenarios": name} | _summary(own) for name, own in ways.items()])),
        f"Widths are medians over origins and, in beds, over days; the median real census was "
        f"{learned['real'].median():.0f}. The loss is the mean pinball loss of five quantiles of log(1 + "
        "patients), and lower is better.",
        "This is in-sample. The prior comes from papers that were fitted to Austin up to September "
        "2021, and the filter's drift was chosen on Texas in the same years. The imposed stages were "
        "themselves answers to surges that the scenarios do not know of.",
        f"The worst origin is {inside.idxmin()}, with {inside.min()} days inside the band. Red's learned "
        f"reduction against yellow goes from {learned['red'].iloc[0]:.0%} to {learned['red'].iloc[-1]:.0%}.",
    )
