"""The weekly regression that learns the dynamics, against dense algebra and simulated panels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from tsafilter.engine import generator
from tsafilter.models.hierarchy import covariates
from tsafilter.models.hierarchy.learning import Assumptions, Autoregression, History, _whiten, learn

ASSUMED = Assumptions(Autoregression(0.97, 0.03), Autoregression(0.9, 0.02), 0.0, (-0.1, 0.2), 1.0, 120, True)
COMMON, OWN = Autoregression(0.95, 0.02), Autoregression(0.85, 0.04)


def simulated(
    seed, weeks=208, places=30, season=0.1, school=-0.25, care=0.12, feedback=-0.3, burden=-0.35, memory=120
):
    """Visits that follow infections by three days. It shares no code with the regression."""
    rng, days = generator("panel", seed), pd.date_range(end="2024-06-29", periods=7 * weeks)
    infected = days - pd.Timedelta(days=3)
    christmas = np.where(infected.month == 12, infected.day - 25, infected.day_of_year + 6)
    growth = season * np.cos(2 * np.pi * christmas / 365.25) + school * ((christmas >= 0) & (christmas < 14))
    for term, rows in ((COMMON, 1), (OWN, places)):
        growth = growth + signal.lfilter(
            [term.sd], [1, -term.persistence], rng.normal(size=(rows, len(days)))
        )
    level, usual, response, logs = np.zeros(places), np.zeros(places), np.zeros(places), []
    for day in growth.T:
        response = 0.987 * response + 0.013 * (feedback * (level - usual) + burden * np.expm1(level))
        usual, level = usual + (level - usual) / memory, level + (day + response) / 7
        logs.append(level)
    daily = 500 * np.exp(np.transpose(logs) + care * covariates.clinics_closed(days))
    return History(
        "ed_percent", days[6::7], np.log(rng.poisson(daily.reshape(places, -1, 7).sum(axis=2)) + 2)
    )


def test_the_kalman_filter_gives_the_likelihood_of_the_changes():
    rng, weeks = generator("whitening"), np.arange(30)
    values, noise = rng.normal(size=30).cumsum(), rng.uniform(0.1, 0.5, 30)
    values[[0, 7, 8, 20]] = np.nan
    lags, known = np.abs(weeks[:, None] - weeks), np.isfinite(values)
    growth = 0.3**2 / (1 - 0.8**2) * 0.8**lags + 0.5**2 / (1 - 0.4**2) * 0.4**lags
    covariance = (growth.cumsum(axis=0).cumsum(axis=1) + np.diag(noise))[known][:, known]
    changes = np.diff(np.eye(known.sum()), axis=0)
    exact = stats.multivariate_normal.logpdf(changes @ values[known], cov=changes @ covariance @ changes.T)
    misses, log_variances = _whiten(values[None, :, None], noise[None], np.array([0.8, 0.3, 0.4, 0.5]))
    found = -((misses**2).sum() + log_variances.sum() + len(changes) * np.log(2 * np.pi)) / 2
    assert found == pytest.approx(exact, abs=0.01)


def test_a_daily_term_has_the_weekly_variance_and_correlation_of_a_simulation():
    growth = signal.lfilter([0.04], [1, -0.85], generator("ar").normal(size=700_000))
    changes = np.diff((growth.cumsum() / 7).reshape(-1, 7).mean(axis=1))
    assert OWN.weekly().variance == pytest.approx(changes.var(), rel=0.03)
    assert OWN.weekly().persistence == pytest.approx(np.corrcoef(changes[1:], changes[:-1])[0, 1], abs=0.01)


def test_the_season_holidays_feedback_and_both_noises_are_recovered_and_told_apart():
    found = [learn([simulated(seed)], ASSUMED) for seed in range(4)]
    effects = pd.DataFrame([each.effects | each.care_seeking for each in found]).mean()
    truth = {
        "cos": 0.1,
        "sin": 0,
        "school_break": -0.25,
        "gatherings": 0,
        "burden": -0.35,
        "ed_percent": 0.12,
    }
    assert effects[list(truth)].to_dict() == pytest.approx(truth, abs=0.05)
    assert effects["feedback"] == pytest.approx(-0.3, abs=0.1)
    for name, term in {"common": COMMON, "own": OWN}.items():
        three_weeks = np.mean([getattr(each, name).over(21) for each in found])
        assert np.sqrt(three_weeks / term.over(21)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("memory", [30, 120])
def test_the_memory_of_feedback_is_recovered(memory):
    history, assumed = (
        simulated(1, places=8, feedback=-1.5, memory=memory),
        replace(ASSUMED, feedback=(-1, 1)),
    )
    assert learn([history], assumed).feedback_days == memory


def test_recent_years_weigh_most():
    early, late = (simulated(1, care=care, season=0, school=0).logs for care in (0.0, 0.3))
    history = replace(simulated(1), logs=np.c_[early[:, :104], late[:, 104:]])
    assert 0.17 < learn([history], ASSUMED).care_seeking["ed_percent"] < 0.26


@pytest.mark.parametrize(("weeks", "yearly"), [(40, True), (208, False)])
def test_without_a_whole_year_or_in_a_pandemic_only_feedback_and_a_constant_count(weeks, yearly):
    found = learn([simulated(1, weeks)], replace(ASSUMED, yearly=yearly))
    assert {name for name, size in (found.effects | found.care_seeking).items() if size} == {
        "constant",
        "feedback",
    }


def test_with_no_counts_the_priors_serve_alone():
    history = simulated(1, 10, 3)
    found = learn([replace(history, logs=np.nan * history.logs)], ASSUMED)
    assert (found.effects["feedback"], found.common.sd) == pytest.approx((-0.1, 0.03), abs=1e-3)


def test_clinics_close_at_thanksgiving_and_from_christmas_eve():
    days = pd.date_range("2024-07-01", "2025-06-30")
    closed = [*pd.date_range("2024-11-28", "2024-12-01"), *pd.date_range("2024-12-24", "2025-01-01")]
    assert list(days[covariates.clinics_closed(days) > 0]) == closed
