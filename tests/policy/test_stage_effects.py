"""The prior on stage effects, and what a history teaches, against exact answers and known worlds."""

import datetime

import numpy as np
import pytest
from scipy import stats

from tsafilter.policy.search.problem import Problem
from tsafilter.policy.simulators.effect_posterior import log_likelihoods
from tsafilter.scenario_sets.scenario_set import by_week

PERSISTENCE, SHOCK = 0.955, 0.05


def weekly_covariance(weeks):
    days = np.arange(7 * weeks)
    daily = SHOCK**2 / (1 - PERSISTENCE**2) * PERSISTENCE ** np.abs(days[:, None] - days)
    return by_week(by_week(daily).T) + 100.0  # Nobody knows the level.


def smoothed(seen, noise, rng, draws):
    """Exact draws of weekly log β from noisy readings, by a model that knows of no stages."""
    prior = weekly_covariance(len(seen))
    gain = prior @ np.linalg.inv(prior + noise**2 * np.eye(len(seen)))
    return rng.multivariate_normal(gain @ seen, (spread := prior - gain @ prior) / 2 + spread.T / 2, draws).T


def test_the_likelihood_is_that_of_the_counts_though_the_fit_smoothed_the_effects_away():
    rng, weeks, noise = np.random.default_rng(1), 300, 0.1
    of_counts = weekly_covariance(weeks) + noise**2 * np.eye(weeks)
    seen = rng.multivariate_normal(np.zeros(weeks), of_counts)
    shifts = np.outer(np.arange(weeks) // 4 % 2, [0, -0.1, -0.3])
    exact = stats.multivariate_normal(cov=of_counts).logpdf(seen - shifts.T)
    ours = log_likelihoods(shifts, smoothed(seen, noise, rng, 4000), PERSISTENCE, 0)
    assert ours[1:] == pytest.approx(exact[1:] - exact[0], rel=0.2)


def reactive_world(effect, weeks, rng):
    """Every four weeks, the strict stage is declared if transmission was high some days before."""
    noise, strict, log_beta = 0.0, np.zeros(7 * weeks), np.zeros(7 * weeks)
    for day in range(7 * weeks):
        if day > 28:
            strict[day] = log_beta[day - 28 : day - 10].mean() > 0.05 if day % 28 == 1 else strict[day - 1]
        noise = PERSISTENCE * noise + SHOCK * rng.standard_normal()
        log_beta[day] = noise + effect * strict[day]
    return strict, log_beta


@pytest.mark.parametrize("effect", [0.0, -0.2])
def test_stages_that_follow_surges_are_not_credited_with_their_end(effect):
    rng, effects, evidence, changes = np.random.default_rng(2), np.linspace(-0.5, 0.3, 81), 0, []
    for _ in range(20):
        strict, log_beta = reactive_world(effect, 100, rng)
        draws = smoothed(by_week(log_beta) + 0.04 * rng.standard_normal(100), 0.04, rng, 600)
        evidence += log_likelihoods(np.outer(by_week(strict), effects), draws, PERSISTENCE, 0)
        begins = np.flatnonzero(np.diff(strict) > 0)
        changes += [log_beta[day : day + 28].mean() - log_beta[day - 28 : day].mean() for day in begins]
    assert effects[evidence.argmax()] == pytest.approx(effect, abs=0.04)
    assert np.mean(changes) < effect - 0.05  # From before to after, the stage seems to do more.


def test_the_prior_is_the_papers_whatever_the_fit_and_each_half_spans_it(drawn):
    factors = Problem.pose(drawn).simulator.factors()
    assert (np.diff(factors, axis=0) < 0).all()
    # Yang's Austin and Houston, and Arslan's Austin: blue, orange and red against yellow.
    papers = np.array([[0.4868, 0.3079, 0.2184], [0.5312, 0.3402, 0.2447], [0.461, 0.267, 0.1695]])
    papers /= [[0.3974], [0.4357], [0.3638]]
    assert np.median(factors[[0, 2, 3]], axis=1) == pytest.approx(papers.mean(axis=0), abs=0.03)
    train, test = np.sort(factors[3].reshape(2, -1))
    assert train[5] < 0.4 and train[-5] > 0.65 and np.abs(train - test)[3:-3].max() < 0.02


def test_a_history_in_which_red_changed_nothing_weakens_red(drawn):
    as_of = drawn.about.as_of
    history = {
        as_of - datetime.timedelta(days): 3 if number % 2 else 1
        for number, days in enumerate(range(90, 0, -14))
    }
    red = [
        np.median(
            Problem.pose(drawn, {"stage_history": history, "effects": {"learn": learn}}).simulator.factors()[
                3
            ]
        )
        for learn in (False, True)
    ]
    assert red[1] > red[0] + 0.1
