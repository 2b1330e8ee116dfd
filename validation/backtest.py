"""Census forecasts for the 22 TSAs, after and, apart, in the period on which the constants were chosen."""

import shutil

import pandas as pd

import tsafilter
from tsafilter.forecast.scores import AUTOREGRESSION, FILTER, MODEL, brier_scores, summarise_scores
from tsafilter.pathogens import Pathogen
from validation.pages import EFFORT, REPORTS, WORK, percent, real_data, table, write_page
from validation.realtime import brier_of_trend

HORIZONS = (7, 14, 21)
FIRST_DAYS = (1, 2, 4)
LATER = pd.Timestamp("2021-07-01")
# Steps of 27 and 13 days visit every weekday.
ORIGINS = [
    *pd.date_range("2020-05-19", "2021-06-09", freq="27D"),
    *pd.date_range(LATER, "2023-04-18", freq="13D"),
]


def score_table(scores, horizons=HORIZONS):
    """The regions together, and the state's coverage, by horizon."""
    scores = scores[scores["horizon"].isin(horizons)]
    regions, state = (
        summarise_scores(part, ["horizon"]).set_index(["model", "horizon"])
        for part in (scores[scores["location"] != "all"], scores[scores["location"] == "all"])
    )
    ours, trend = regions.loc[MODEL], regions.loc["damped_trend"]
    columns = {
        "WIS / persistence": ours["relative_wis"],
        "Damped trend's": trend["relative_wis"],
        "Log WIS / persistence": ours["relative_log_wis"],
        "Damped trend's, log": trend["relative_log_wis"],
        "In 50%": percent(ours["coverage_50"]),
        "In 95%": percent(ours["coverage_95"]),
        "Bias": ours["bias"],
        "State in 95%": percent(state.loc[MODEL, "coverage_95"]),
    }
    return table(pd.DataFrame(columns).rename_axis("Days").reset_index())


def _by_region(scores):
    summary = summarise_scores(scores[scores["horizon"].isin(HORIZONS)], ["location"]).set_index(
        ["model", "location"]
    )
    ours = summary.loc[MODEL]
    columns = {
        "WIS / persistence": ours["relative_wis"],
        "Damped trend's": summary.loc["damped_trend", "relative_wis"],
        "In 50%": percent(ours["coverage_50"]),
        "In 95%": percent(ours["coverage_95"]),
        "Bias": ours["bias"],
    }
    return table(pd.DataFrame(columns).rename_axis("TSA").reset_index())


def _brier(events):
    names = [
        "Capacity",
        "Forecasts",
        "Mean stated chance",
        "Share exceeded",
        "Brier",
        "Brier of always stating that share",
    ]
    return table(
        brier_scores(events[events["location"] != "all"])
        .map(lambda value: f"{value:.4f}" if isinstance(value, float) else value)
        .set_axis(names, axis=1)
    )


def _parts(scores):
    """From the first origin at which the autoregression had a part."""
    scores = scores[(scores["horizon"] >= 7) & (scores["location"] != "all")]
    scores = scores[scores["reference_date"] >= pd.Timestamp(Pathogen.named("covid").since[0])]
    summary = summarise_scores(scores, ["target"]).set_index(["model", "target"])
    names = {FILTER: "The filter's own", AUTOREGRESSION: "The autoregression's", MODEL: "Their average"}
    columns = {name: summary.loc[model, "relative_wis"] for model, name in names.items()}
    return table(
        pd.DataFrame(columns).loc[["census", "admissions"]].rename_axis("WIS / persistence").reset_index()
    )


def _trend(realtime):
    today = realtime[(realtime["region"] != "all") & (realtime["as_of"] >= "2021")].rename(
        columns={"as_of": "day"}
    )
    counts = pd.read_csv(real_data("texas/tsa_hospital.csv"), parse_dates=["date"])
    score = brier_of_trend(
        today.reset_index(), counts.pivot(index="date", columns="region", values="admissions")
    )
    return (
        f"From 2021 on, the {len(today)} values of `p_decline` have a [Brier score](transmission.md) "
        f"of {score}."
    )


def forecasts():
    data = real_data("texas/tsa_hospital.csv")
    return tsafilter.backtest(data, dates=ORIGINS, out=WORK / "backtest", effort=EFFORT, progress=True)


def main():
    result = forecasts()
    (_, earlier), (_, later) = result.scores.groupby(result.scores["reference_date"] >= LATER)
    by_target = dict(iter(later.groupby("target")))
    census = by_target["census"].query("horizon >= 7 and location != 'all'")
    overall = summarise_scores(census, ["target"]).set_index("model").loc[MODEL]
    shutil.copyfile(WORK / "backtest/figures/scores_by_horizon.png", REPORTS / "backtest.png")
    write_page(
        "backtest",
        "Forecasts against what happened",
        f"`tsafilter backtest` on the 22 TSAs, with the default model at {EFFORT} effort and no mobility; "
        f"{len(result.failures)} forecasts failed. "
        "The truth is the reported count, faults and all. The final DSHS release serves at every origin, "
        "so backfill is not in these scores. "
        "[docs/backtest.md](../docs/backtest.md) defines the scores.",
        "## Census, July 2021 to April 2023",
        f"{later['reference_date'][later['target'] == 'census'].nunique()} origins, 13 days apart. Over all "
        f"of days 7 to 21, the WIS is {overall['relative_wis']:.2f} of the persistence baseline's, and "
        f"{overall['relative_log_wis']:.2f} on the log scale. These scores are partly in-sample. Four things "
        "were chosen on these years: how regions are pooled, that the memory of feedback is learned, that a "
        "pandemic is given no seasons, and that the [autoregression](../docs/forecasts.md) has no part "
        "in one.",
        score_table(by_target["census"], (*FIRST_DAYS, *HORIZONS)),
        "### Admissions",
        score_table(by_target["admissions"]),
        "### ICU census",
        score_table(by_target["icu_census"], (*FIRST_DAYS, *HORIZONS)),
        "### The ensemble and its parts, from April 2022, over days 7 to 21",
        _parts(later),
        "### The chance of exceeding capacity within 21 days",
        _brier(result.capacity[result.capacity["reference_date"] >= LATER]),
        "### Today's trend",
        _trend(result.realtime),
        "### Census by region, at 7, 14 and 21 days together",
        _by_region(by_target["census"]),
        "## Census, May 2020 to June 2021",
        f"{sum(origin < LATER for origin in ORIGINS)} origins. The model's constants were chosen on this "
        "period, so these scores flatter it.",
        score_table(earlier[earlier["target"] == "census"]),
        _brier(result.capacity[result.capacity["reference_date"] < LATER]),
        "## Both periods",
        "![Scores by days ahead](backtest.png)",
    )
