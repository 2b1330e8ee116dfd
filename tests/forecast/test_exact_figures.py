"""Summaries, totals and scores of draws whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsafilter.forecast.baselines import damped_trend
from tsafilter.forecast.outlook import HUB_QUANTILES, QUANTITIES, Outlook, quantile_table
from tsafilter.forecast.scores import score_forecasts, summarise_scores

TODAY = pd.Timestamp("2021-01-05")


def outlook(draws, **past):
    paths = {name: np.atleast_2d(past.get(name, draws)).astype(float) for name in QUANTITIES}
    return Outlook(TODAY, 5000, paths, {"beds_needed": np.atleast_2d(draws)}, np.array(draws), 900, np.nan)


def test_intervals_and_units_of_evenly_spread_draws():
    even = outlook(np.arange(1001.0), rt=np.arange(1001) / 400)
    summary, row = even.summary(), even.estimates("O").set_index("quantity").loc["census"]
    assert row[["lo95", "lo50", "median", "hi50", "hi95"]].tolist() == [25, 250, 500, 750, 975]
    for name, unit in {"rt": 1 / 400, "prevalence_per_1000": 1 / 5, "cumulative_incidence": 1 / 5000}.items():
        found = [summary[name + end] for end in ("_lo", "", "_hi")]
        assert found == pytest.approx([25 * unit, 500 * unit, 975 * unit])
    assert (summary["p_decline"], summary["p_exceed_beds"]) == pytest.approx((400 / 1001, 100 / 1001))


def test_the_totals_rates_are_those_of_the_average_infected_person_and_patient():
    city = outlook([7], rt=1.0, beta=0.1, prevalence=900, census=10, length_of_stay=4)
    town = outlook([3], rt=2.0, beta=0.3, prevalence=100, census=30, length_of_stay=12)
    total = {name: path.item() for name, path in (city + town).past.items()}
    assert [total[name] for name in ("rt", "beta", "length_of_stay")] == pytest.approx([1.1, 0.12, 10])


def scored(observed, **forecasts):
    """Each model says one number a day with certainty, so that its WIS is its absolute error."""
    tables = [
        quantile_table(np.outer(said, np.ones(23)), TODAY, "census", "O").assign(model=model)
        for model, said in forecasts.items()
    ]
    dates = pd.date_range(TODAY, periods=len(observed) + 1)[1:]
    truth = pd.DataFrame(
        {"target": "census", "target_end_date": dates, "location": "O", "observed": observed}
    )
    return score_forecasts(pd.concat(tables), truth)


def test_scores_of_sure_forecasts():
    scores = scored([9, 99, 0], ours=[19, 24, 0])
    assert scores["wis"].tolist() == pytest.approx([10, 75, 0])
    assert scores["log_wis"].tolist() == pytest.approx([np.log(2), np.log(4), 0])
    assert (scores["bias"].tolist(), scores["coverage_50"].tolist()) == ([1, -1, 0], [0, 0, 1])


def test_a_relative_score_leaves_out_what_the_baseline_did_not_forecast():
    summary = summarise_scores(scored([10, 10, 10], ours=[11, 12, 90], flat=[14, 18]), ["target"])
    assert summary.set_index("model").loc["ours", "relative_wis"] == pytest.approx(3 / 12)


def test_the_damped_trend_is_as_wide_as_the_noise_about_a_level():
    logs = 6 + np.random.default_rng(1).normal(0, 0.1, 56)
    tomorrow = np.log1p(damped_trend(np.expm1(logs), 1)[0])
    assert np.polyfit(stats.norm.ppf(HUB_QUANTILES), tomorrow, 1)[0] == pytest.approx(logs.std(), rel=0.1)


def test_pairing_the_icus_shares_widens_their_sum_and_keeps_each_regions_own():
    def region(code, correlation):
        rng = np.random.default_rng(ord(code))
        patients = rng.integers(900, 1100, (1, 2000))
        future = {"beds_needed": patients, "icu_beds_needed": np.rint(patients * rng.normal(0.3, 0.05, 2000))}
        outlook = Outlook(pd.Timestamp("2021-01-01"), 1, {}, future, np.ones(2000), 1, 1)
        paired = outlook.with_icu_paired(correlation, 1, code).future
        return paired["icu_beds_needed"][0] / paired["beds_needed"][0]

    for correlation in (0.1, 0.8):
        one, other = region("A", correlation), region("B", correlation)
        assert np.corrcoef(one, other)[0, 1] == pytest.approx(correlation, abs=0.05)
        assert (one.mean(), one.std()) == pytest.approx((0.3, 0.05), abs=0.003)
