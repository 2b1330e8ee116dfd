"""Each part of the model leaves the mark on a run's draws that the manual says it does."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsafilter

WEEKDAYS = np.array([1.3, 1.2, 1.1, 1.0, 1.0, 0.8, 0.6])
SATURDAY = pd.Timestamp("2021-04-17")


def steady(days, **counts):
    return pd.DataFrame({"date": pd.date_range(end=SATURDAY, periods=days), "region": "Q", **counts})


def fixed(**values):
    return {name: {"value": value, "fixed": True} for name, value in values.items()}


def run(data, config, **options):
    """By default with no search, and with each count's scatter as stated."""
    usual = {
        "effort": {"iterations": 0, "replicates": 1, "particles": 1024, "draws": 1000},
        "uncertainty": {"overdispersion": 0},
        "observation": {"outlier_share": 0},
        "screening": {"enabled": False},
    }
    merged = config | {name: table | config.get(name, {}) for name, table in usual.items()}
    return tsafilter.run(data, config=merged, effort="quick", jobs=1, **options)


@cache
def posterior(result, region="Q"):
    return result.posterior(region)


def draws(result, name, group="posterior", region="Q"):
    """(draws, days), or (draws,)."""
    return posterior(result, region)[group][name][0].to_numpy().astype(float)


FEEDBACK = {
    "transmission_persistence": 0.9,
    "baseline_adaptation": 0.05,
    "feedback": 0.02,
    "feedback_days": 5,
    "relaxation": 0.4,
}


@pytest.fixture(scope="module")
def noiseless():
    """The true stay is 8 days, and half of the admissions are reported. Only feedback moves transmission."""
    counts = tsafilter.simulate(regions="Q", days=21).hospital[["date", "region", "admissions", "census"]]
    parameters = fixed(
        transmission_volatility=0, stay_volatility=0, reporting=0.5, census_overdispersion=0.01
    )
    config = {
        "parameters": parameters | {"stay": {"value": 4, "prior": {"kind": "flat"}, "step": 0.1}},
        "uncertainty": {"r0": 0, "stay": 0, "reporting": 0, "feedback": 0},
        "inference": {"smoothing_lag": 21},
        "dynamics": FEEDBACK | {"reporting_volatility": 0, "count_volatility": 0},
        "disease": {"immunity_days": 0, "initial_immune": 0},
        "effort": {"iterations": 20, "starts": 1},
        "projection": {"census_persistence": 0},
    }
    return run(counts.assign(admissions=counts["admissions"] // 2), config)


def test_the_search_finds_the_true_stay_from_half_of_it_and_the_draws_have_what_it_found(noiseless):
    found = noiseless.record["regions"]["Q"]["parameters"]["stay"]
    assert found == pytest.approx(8, rel=0.15)
    np.testing.assert_allclose(draws(noiseless, "length_of_stay"), found, rtol=1e-4)


def test_transmission_answers_to_unusual_prevalence(noiseless):
    log_beta, log_prevalence = np.log(draws(noiseless, "beta").T), np.log1p(draws(noiseless, "prevalence").T)
    kept, adaptation, feedback, memory, relaxation = FEEDBACK.values()
    # What was usual before the first day is not stored, but the first change in β gives it away.
    first = (log_beta[1] - log_beta[0]) / feedback
    usual = log_prevalence[0] + np.where(first > 0, first / relaxation, first)
    baseline, shift, expected = log_beta[0], 0, [log_beta[0]]
    for yesterday in log_prevalence[:-1]:
        felt = (yesterday - usual) * np.where(yesterday > usual, 1, relaxation)
        baseline, shift = baseline + adaptation * shift, kept * shift - feedback * felt
        usual = usual + (yesterday - usual) / memory
        expected.append(baseline + shift)
    assert np.abs(log_beta[-1] - log_beta[0]).mean() > 0.003
    np.testing.assert_allclose(log_beta, expected, atol=2e-4)


def test_without_reinfection_cumulative_incidence_is_the_sum_of_infections(noiseless):
    infected = draws(noiseless, "infections").sum(axis=1) / sum(tsafilter.load_region("Q").population)
    np.testing.assert_allclose(draws(noiseless, "cumulative_incidence"), infected, rtol=0.02)


def test_the_forecast_census_is_the_beds_needed_with_reporting_noise(noiseless):
    census, needed = (draws(noiseless, name, "predictions") for name in ("census", "beds_needed"))
    assert np.mean((census - needed) ** 2 / (needed + 0.01 * needed**2)) == pytest.approx(1, abs=0.05)


def test_shocks_to_transmission_are_normal_but_for_rare_jumps():
    """They are too small for the counts to tell them apart, so the draws keep their law."""
    config = {
        "parameters": fixed(transmission_volatility=1e-4, census_overdispersion=2),
        "uncertainty": {"transmission_volatility": 0},
        "inference": {"smoothing_lag": 21},
        "dynamics": {"transmission_persistence": 1, "baseline_adaptation": 0, "feedback": 0, "jumps": 6},
    }
    shocks = np.abs(np.diff(np.log(draws(run(steady(20, census=500), config, horizon=1), "beta")))) / 1e-4
    assert np.median(shocks) == pytest.approx(stats.norm.ppf(0.75), rel=0.05)
    assert (shocks > 5).mean() == pytest.approx(0.02 * 2 * stats.norm.sf(5 / (1 + 0.7 * 6)), rel=0.5)


def test_after_a_long_steady_epidemic_the_immune_are_those_infected_within_immunitys_span():
    counts = steady(600, census=400, admissions=50)
    config = {"disease": {"immunity_days": 100}, "uncertainty": {"reporting": 0, "stay": 0}}
    result = run(counts, config | {"parameters": fixed(stay=8)}, start=counts["date"].iloc[-21], horizon=1)
    immune = posterior(result)["posterior"]["end_state"].sel(compartment="R").sum(["age", "risk"])
    assert float(immune.mean()) == pytest.approx(100 * draws(result, "infections")[:, :10].mean(), rel=0.15)


REVISIONS = 0.7 * np.exp(np.resize([0, 0.25, -0.25], 13))


@pytest.fixture(scope="module")
def habitual():
    """300 admissions a day, with a weekly rhythm. The last day of each Saturday's file is not final."""
    final = steady(98)
    final["admissions"] = np.rint(300 * WEEKDAYS[final["date"].dt.day_of_week])
    vintages = []
    for days, share in zip(range(14, 99, 7), REVISIONS, strict=True):
        known = final[:days].assign(as_of=final["date"][days - 1])
        known.loc[days - 1, "admissions"] = round(share * known.loc[days - 1, "admissions"])
        vintages.append(known)
    return run(pd.concat(vintages), {"parameters": fixed(admissions_overdispersion=0.005)}, horizon=7)


def test_reports_past_and_future_have_the_weekly_rhythm(habitual):
    learned = posterior(habitual)["constant_data"]["admissions_weekday"].to_numpy()[-7:]
    assert np.polyfit(np.roll(WEEKDAYS, 1), learned, 1)[0] > 0.4
    reported = draws(habitual, "admissions", "posterior_predictive") / draws(habitual, "admissions")
    assert reported.mean(axis=0)[-7:-1] == pytest.approx(learned[:-1], abs=0.015)
    coming = draws(habitual, "admissions", "predictions").mean(axis=0)
    assert coming / coming.mean() == pytest.approx(learned / learned.mean(), abs=0.05)


def test_the_newest_count_is_expected_to_be_as_short_and_as_unsure_as_it_used_to_be(habitual):
    weekday = posterior(habitual)["constant_data"]["admissions_weekday"].to_numpy()[-1]
    expected = 0.7 * weekday * draws(habitual, "admissions")[:, -1]
    ratios = draws(habitual, "admissions", "posterior_predictive")[:, -1] / expected
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    # Twelve revisions have been seen, so their mean is uncertain too.
    unsure = np.log(REVISIONS[:-1]).var() * (1 + 1 / 12)
    assert ratios.var() == pytest.approx(unsure + 0.005 + 1 / expected.mean(), rel=0.2)


def last_weeks_submission(result):
    return tsafilter.export(result, region="Q").query("horizon == -1")["value"].to_numpy()


def test_a_submission_has_the_last_week_as_it_will_be_revised(habitual):
    assert np.median(last_weeks_submission(habitual)) == pytest.approx(300 * WEEKDAYS.sum(), rel=0.005)


def test_a_submission_has_a_weekly_total_as_reported_but_open_to_revision():
    weeks = steady(29)[::7].assign(weekly_admissions=[700, 690, 720, 710, 707])
    low, median, high = np.quantile(last_weeks_submission(run(weeks, {}, horizon=7)), [0.1, 0.5, 0.9])
    assert median == pytest.approx(707, rel=0.03) and 0.7 < low / median < 0.95 and 1.05 < high / median < 1.4


@pytest.fixture(scope="module")
def overlapping():
    counts = tsafilter.simulate(regions="O,Q,austin", days=14).hospital
    return counts, run(counts, {"projection": {"regional_correlation": 1}}, horizon=7)


def test_the_total_counts_nobody_twice_and_its_regions_fare_alike(overlapping):
    coming = {
        code: draws(overlapping[1], "admissions", "weekly", code)[:, -4:].sum(axis=1)
        for code in ("O", "Q", "all")
    }
    assert coming["all"].mean() == pytest.approx(coming["O"].mean() + coming["Q"].mean(), rel=1e-6)
    levels = {code: np.quantile(each, [0.1, 0.5, 0.9]) for code, each in coming.items()}
    np.testing.assert_allclose(levels["all"], levels["O"] + levels["Q"], rtol=0.02)


def test_each_capacity_is_the_last_days_patients_and_free_beds(overlapping):
    counts, result = overlapping
    last, row = counts.query("region == 'Q'").iloc[-1], result.summary.set_index("region").loc["Q"]
    assert row["beds"] == last["census"] + last["beds_available"]
    assert row["icu_beds"] == last["icu_census"] + last["icu_beds_available"]


def test_a_backtest_counts_one_day_over_capacity_as_exceeding_it(small):
    counts = steady(21, census=[100] * 15 + [105, 111, 105, 100, 100, 100], beds_available=10)
    dates = [f"{date:%Y-%m-%d}" for date in counts["date"][[10, 13]]]
    events = tsafilter.backtest(counts, dates=dates, horizon=5, **small).capacity.query("location == 'Q'")
    assert events[["capacity", "exceeded"]].to_numpy().tolist() == [[110, 0], [110, 1]]


def test_an_update_keeps_no_particles_that_looked_ahead_at_revised_counts(small):
    counts = tsafilter.simulate(regions="Q", days=90).hospital
    earlier = tsafilter.run(counts, **small | {"config": small["config"] | {"inference": {"fit_days": 20}}})

    def days_reused(revised_day):
        revised = counts.assign(census=counts["census"] + (counts.index == revised_day))
        return tsafilter.update(earlier, revised, jobs=1).record["regions"]["Q"]["days_reused"]

    most = days_reused(89)
    # The draws of a checkpoint's last day were smoothed by the counts after it.
    assert days_reused(most + 13) < most == days_reused(most + 14)


@pytest.mark.parametrize("name", ["rt", "infections"])
def test_steps_are_no_larger_where_weeks_were_joined(saved, name):
    paths = posterior(saved, "O")["posterior"][name].to_numpy()[0].astype(float)
    steps, joins = np.diff(paths).std(axis=0), np.arange(6, paths.shape[1] - 15, 7)
    assert np.mean(2 * steps[joins] / (steps[joins - 1] + steps[joins + 1])) == pytest.approx(1, abs=0.2)
