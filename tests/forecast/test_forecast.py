import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsafilter.forecast.baselines import damped_trend, flat
from tsafilter.forecast.capacity import chance_of_exceeding, latest_capacity
from tsafilter.forecast.hub import submission
from tsafilter.forecast.icu import last_share
from tsafilter.forecast.outlook import HUB_QUANTILES, QUANTITIES, Outlook, quantile_table
from tsafilter.forecast.scores import brier_scores, score_forecasts, summarise_scores, weighted_interval_score
from tsafilter.forecast.weekly import by_week

TODAY = pd.Timestamp("2021-01-05")


def test_wis_of_the_worked_example():
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    assert weighted_interval_score(120, np.array([70, 90, 100, 110, 130]), levels) == pytest.approx(10.6)


def test_a_calibrated_forecast_covers_as_stated_and_beats_a_shifted_one():
    truth = np.random.default_rng(1).normal(100, 10, 3000)
    forecasts = pd.concat(
        quantile_table(
            np.tile(stats.norm.ppf(HUB_QUANTILES, mean, 10), (3000, 1)), TODAY, "census", "O"
        ).assign(model=model)
        for model, mean in (("good", 100), ("flat", 120))
    )
    dates = pd.date_range(TODAY, periods=3001)[1:]
    observed = pd.DataFrame(
        {"target": "census", "target_end_date": dates, "location": "O", "observed": truth}
    )
    summary = summarise_scores(score_forecasts(forecasts, observed), ["target"]).set_index("model")
    assert summary.loc["good", ["coverage_50", "coverage_95", "bias"]].tolist() == pytest.approx(
        [0.5, 0.95, 0], abs=0.03
    )
    assert summary.loc["good", "relative_wis"] == pytest.approx(
        summary.loc["good", "wis"] / summary.loc["flat", "wis"]
    )
    assert summary.loc["good", "relative_wis"] < 0.5 and summary.loc["flat", "bias"] > 0.7


def test_brier():
    events = pd.DataFrame({"resource": "icu", "probability": [0.1, 0.8, 0.0, 0.5], "exceeded": [0, 1, 0, 0]})
    assert brier_scores(events).loc[0, ["brier", "brier_of_overall_rate"]].tolist() == pytest.approx(
        [0.075, 0.1875]
    )


def test_the_flat_baseline_uses_the_symmetrised_changes_of_56_days():
    counts = np.r_[np.random.default_rng(1).integers(0, 9000, 100), 1000 + 2 * np.arange(63)].astype(float)
    quantiles = flat(counts, 7)
    assert quantiles[6, [0, 11, 22]] == pytest.approx(counts[-1] + np.array([-14, 0, 14]))
    assert flat(counts[:5], 7) is None


def test_the_damped_trend_follows_growth_across_a_gap():
    counts = 100 * np.exp(0.03 * np.arange(60) + np.random.default_rng(1).normal(0, 0.01, 60))
    assert damped_trend(np.r_[counts, np.nan, np.nan], 5)[4, 11] == pytest.approx(
        100 * np.exp(0.03 * 66), rel=0.1
    )


def test_capacity_is_patients_plus_free_beds_and_blank_when_old():
    patients, free = np.arange(20.0), np.r_[np.full(17, 50.0), [np.nan] * 3]
    assert latest_capacity(patients, free) == 66
    assert np.isnan(latest_capacity(patients, np.r_[free[:10], [np.nan] * 10]))
    assert chance_of_exceeding(np.array([[1, 9, 5, 1], [9, 1, 5, 1]]), 5) == 0.5
    assert np.isnan(chance_of_exceeding(np.ones((2, 2)), np.nan))


def test_the_icus_share_is_the_last_days_while_that_is_recent():
    icu, census = np.array([9.0, 30, np.nan]), np.array([90.0, 120, 100])
    assert last_share(icu, census) == pytest.approx(0.25)
    assert last_share(np.r_[icu, [np.nan] * 28], np.r_[census, np.ones(28)]) is None


def outlook(seed):
    draws = np.random.default_rng(seed).normal(1000, 100, (1, 4000))
    future = {"beds_needed": draws, "census": draws}
    return Outlook(TODAY, 10**6, dict.fromkeys(QUANTITIES, draws), future, draws[0], 1100, np.nan)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_the_total_carries_the_regions_correlation(correlation):
    one, other = (
        (own := outlook(seed)).reordered(own.order(correlation, 1, code)) for seed, code in enumerate("OQ")
    )
    total = one + other
    assert total.future["census"].std() == pytest.approx(100 * np.sqrt(2 + 2 * correlation), rel=0.04)
    assert one.summary() == pytest.approx(outlook(0).summary(), nan_ok=True)
    assert total.beds == 2200 and np.isnan(total.summary()["p_exceed_icu"])


def test_hub_weeks_run_from_sunday_to_saturday():
    days = pd.date_range("2020-12-25", "2021-01-26")
    weeks = by_week(pd.DataFrame(np.outer(days.day, np.ones(300)), days), "admissions")
    table = submission(weeks, "admissions", pd.Timestamp("2021-01-09"), "48", "wk inc covid hosp", 200)
    medians = table[table["output_type_id"] == "0.5"].set_index("horizon")["value"]
    assert medians.to_dict() == {-1: 27 + 28 + 29 + 30 + 31 + 1 + 2, 0: 42, 1: 91, 2: 140}
    assert table.groupby(["horizon", "output_type"]).size()[0].to_dict() == {"quantile": 23, "sample": 200}


@pytest.mark.parametrize(
    ("every", "age", "known"), [(1, 6, True), (1, 7, False), (7, 13, True), (7, 14, False)]
)
def test_capacity_is_known_until_a_report_is_a_week_late(every, age, known):
    patients = np.full(60, np.nan)
    patients[59 - age :: -every] = 40
    assert (latest_capacity(patients, np.full(60, 10)) == 50) == known


@pytest.mark.parametrize("seed", range(8))
def test_weeks_are_those_that_pandas_finds(seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range(f"2024-12-{20 + seed}", periods=rng.integers(1, 80), name="date")
    values = np.where(rng.random((len(days), 2)) < 0.03, np.nan, rng.random((len(days), 2)))
    daily = pd.DataFrame(values, days).drop(days[15:16])
    expected = daily.resample("W-SAT").sum(min_count=7)
    pd.testing.assert_frame_equal(by_week(daily, "admissions"), expected, check_freq=False)
