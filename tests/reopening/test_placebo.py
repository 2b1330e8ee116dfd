"""What the counts are said to have taught, where the truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tsafilter.reopening import placebo, reopen, tables
from tsafilter.reopening.data.sources import from_data
from tsafilter.reopening.models.likelihood import laplace
from tsafilter.reopening.page.sentences import outcome
from tsafilter.reopening.settings import load_config
from validation.reopening_truth import DATES, SHARES, reported

LITTLE_DRIFT = {"drift": 0.02}


def judged(truth, config):
    counts, settings = reported(truth, np.random.default_rng(1)), load_config(config)
    table = placebo.placebo_table(from_data(counts, None, None, settings).observed, settings)
    return placebo.verdict(table), table


def test_the_marginal_likelihood_is_exact_for_a_linear_model():
    rng = np.random.default_rng(1)
    slopes, counts = 3 * rng.standard_normal((9, 4)), 2 * rng.standard_normal(9)
    mode = np.linalg.solve(slopes.T @ slopes + np.eye(4), slopes.T @ counts)
    exact = multivariate_normal(cov=slopes @ slopes.T + np.eye(9)).logpdf(counts)
    assert laplace(slopes @ mode - counts, slopes, mode) - 4.5 * np.log(2 * np.pi) == pytest.approx(exact)


def test_a_clear_effect_on_the_real_dates_is_supported_and_measured(truth):
    verdict, table = judged(truth, LITTLE_DRIFT)
    before, _, after = 1 + (truth.contact_ratio**2 - 1) * np.array(SHARES["actual"])
    prior, real = table.iloc[0], table.iloc[1]
    assert verdict == "supported"
    assert real["rise_lo95"] < after / before - 1 < real["rise_hi95"]
    assert (prior["rise_lo95"], real["rise_lo95"] > 0.2) == (0, True)


def test_a_rise_on_another_date_is_found_there_and_not_credited(truth):
    later = replace(truth, contact_ratio=1.0, log_drift=0.5 * (DATES >= "2020-06-08"))
    verdict, table = judged(later, {"drift": 0.05})
    assert verdict != "supported"
    assert table["shift_days"][table["bayes_factor"].idxmax()] in (14, 21)


def test_a_fall_of_transmission_speaks_against_an_effect_unless_drift_could_hide_one(truth):
    falling = replace(truth, contact_ratio=1.0, r=1.3, log_drift=-0.4 * (DATES >= "2020-05-18"))
    assert [judged(falling, {"drift": drift})[0] for drift in (0.02, 0.4)] == ["contradicted", "assumed"]


@pytest.mark.parametrize(
    ("config", "lead"),
    [
        (LITTLE_DRIFT, "About"),
        ({"drift": 0.4}, "Only the assumption"),
        (LITTLE_DRIFT | {"bounds": {"contact_ratio": [2.5, 2.5]}}, "Only the assumption"),
    ],
)
def test_the_headline_says_when_it_is_only_the_assumption(counts, quick, config, lead):
    assert outcome(reopen(data=counts, config=quick | config), "no_reopening")[0].startswith(lead)


def test_placebos_lie_weeks_from_the_real_date_and_where_counts_would_show_them():
    rng = np.random.default_rng(1)
    for days in rng.integers(21, 400, 50):
        change = rng.integers(days)
        moved = change + np.array(placebo.shifts(1.0 * (np.arange(days + 1) > change)))
        assert ((abs(moved - change) >= 14) & (moved >= 0) & (moved < days - 14)).all()
        assert len(set(moved)) == len(moved) >= 4 * (days > 80)


def test_narrowing_is_none_for_the_prior_and_half_for_half_its_range():
    rng, bounds = (
        np.random.default_rng(1),
        {"ward_days": (1, 16), "initial_r": (1, 16), "contact_ratio": (1, 4)},
    )
    refits = {"ward_days": 16 ** rng.random(9999), "initial_r": 2 * 4 ** rng.random(9999)}
    refits["contact_ratio"] = 4 ** (rng.random(9999) * (rng.random(9999) > 0.15))
    found = tables.parameters(refits, refits, bounds, has_prior=True)["narrowing"]
    np.testing.assert_allclose(found, [0, 0.5, 0], atol=0.015)
