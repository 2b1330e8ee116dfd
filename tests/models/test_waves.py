"""The prior of the shared movement, and what regions make of it together."""

from dataclasses import replace

import numpy as np
import pytest

from tsafilter.engine import generator
from tsafilter.models.drift import unusual_at_first
from tsafilter.models.observations import Series
from tsafilter.models.pooling import Evidence, pool
from tsafilter.models.waves import POOLED_WEEKS, Waves

WEEKS = POOLED_WEEKS + 1
DRIFT = Waves(0.04, 0.95)
WAVES = Waves(0.04, 0.98, -0.05, 0.03, 0.02, relaxation=0.3, memory_days=120, generation_days=7, unusual=0.4)
STEADY = replace(WAVES, centre=0.0, level=0.2, feedback=0.006)
WAVE = 0.3 * np.sin(np.arange(WEEKS) / 3)


def views(courses, seed=1, sd=0.1):
    """Each row of `courses` is a region's own."""
    seen = courses + generator("views", seed).normal(0, sd, np.shape(courses))
    return {str(at): Evidence(np.eye(WEEKS) / sd**2, row / sd**2) for at, row in enumerate(seen)}


def drifts(count, share=1.0, seed=1):
    return generator("drifts", seed).multivariate_normal(
        np.zeros(WEEKS), DRIFT.law().covariance(share), count
    )


def test_without_feedback_the_prior_is_an_ar1():
    lags = 7 * np.abs(np.arange(WEEKS)[:, None] - np.arange(WEEKS))
    np.testing.assert_allclose(DRIFT.law().covariance(2), 0.08**2 / (1 - 0.95**2) * 0.95**lags)


@pytest.mark.parametrize(("course", "days", "strength"), [(0.1, 126, 1), (0.1, 40, 1), (-0.1, 126, 0.3)])
def test_the_prior_is_that_of_simulated_waves(course, days, strength):
    rng, count, unusual = generator("waves"), 20_000, 0.4 * np.sign(course)
    law = replace(WAVES, days=days, unusual=unusual).law(np.full(WEEKS, course))
    movement, level = rng.normal(0, 0.04 / np.sqrt(1 - 0.98**2), count), rng.normal(-0.05, 0.03, count)
    prevalence, usual, weeks = np.zeros(count), rng.normal(-unusual, 0.2, count), [movement + level]
    for day in range(1, 127):
        movement = 0.98 * movement + rng.normal(0, 0.04, count)
        if day > 126 - days:
            movement -= 0.02 * strength * (prevalence - usual)
            usual, prevalence = usual + (prevalence - usual) / 120, prevalence + (movement + level) / 7
        weeks += [movement + level] * (day % 7 == 0)
    np.testing.assert_allclose(law.mean, np.mean(weeks, axis=1), atol=0.006)
    np.testing.assert_allclose(law.covariance(), np.cov(weeks), atol=0.002)


def test_a_regions_prior_is_the_posterior_given_the_others_and_their_common_faults():
    seen = views([WAVE] * 5)
    found = pool(seen, DRIFT)["0"]
    prior, faults = (
        DRIFT.law().covariance(found.share),
        2 * np.eye(WEEKS) - np.eye(WEEKS, k=1) - np.eye(WEEKS, k=-1),
    )
    gain = prior @ np.linalg.inv(prior + 0.01 / 4 * np.eye(WEEKS) + 0.1**2 * faults)
    others = np.mean([view.pull / 100 for code, view in seen.items() if code != "0"], axis=0)
    assert found.followed == 1
    np.testing.assert_allclose(found.mean, gain @ others, atol=1e-9)
    np.testing.assert_allclose(found.covariance, prior - gain @ prior, atol=1e-9)


@pytest.mark.parametrize("share", [1.5, 2.5])
def test_the_size_of_the_shared_movement_is_learned(share):
    found = [pool(views([course] * 10, at), DRIFT)["0"].share for at, course in enumerate(drifts(12, share))]
    assert np.median(found) == pytest.approx(share, rel=0.3)


def test_regions_that_share_nothing_are_fitted_alone_and_so_is_a_stray():
    assert len(pool(views(drifts(20), sd=0.03), DRIFT)) <= 5
    seen = views([-WAVE] + [WAVE] * 9)
    found = pool(seen, DRIFT)
    assert seen.pop("0") and set(found) == set(seen)
    np.testing.assert_array_equal(found["1"].mean, pool(seen, DRIFT)["1"].mean)


def test_a_wave_shows_a_response_and_a_steady_pace_shows_none():
    law = WAVES.law()
    courses = generator("courses").multivariate_normal(law.mean, law.covariance(), 10)
    steady, *waves = (
        pool(views([each] * 20), WAVES, STEADY)["0"] for each in (np.full(WEEKS, 0.2), *courses)
    )
    assert np.median([each.responsive for each in waves]) > 0.8 and steady.responsive < 0.1
    # Either way, it is soon forgotten.
    assert waves[0].by_day(30, True).responsive[-1] == steady.by_day(30, True).responsive[-1]


@pytest.mark.parametrize("days", [10, 126, 400])
def test_the_daily_movement_has_the_weeks_means_and_variances_and_the_usual_ones_long_before(days):
    pooled = pool(views([WAVE] * 5), DRIFT)["0"]
    shared = pooled.by_day(days, False)
    moments = [(shared.first, shared.first_sd**2)]
    for kept, push, sd in zip(shared.kept[:days], shared.push, shared.sd, strict=False):
        moments.append((kept * moments[-1][0] + push, kept**2 * moments[-1][1] + sd**2))
    weekly = np.array(moments[::-7][:WEEKS])
    np.testing.assert_allclose(weekly[:, 0], pooled.mean[::-1][: len(weekly)], atol=1e-4)
    np.testing.assert_allclose(weekly[:, 1], np.diag(pooled.covariance)[::-1][: len(weekly)], rtol=0.01)
    if days == 400:
        assert moments[100] == pytest.approx((0, 0.04**2 / (1 - 0.95**2)), abs=1e-3)


def test_people_remember_the_census_before_a_fit_unless_it_has_long_stopped():
    def unusual(earlier, census=200.0):
        series = Series.plain(np.full(20, 25.0), np.full(20, census))
        return unusual_at_first([replace(series, earlier_census=np.array(earlier, float))], 120)

    assert unusual([99] * 300) == pytest.approx(np.log(2.01))
    assert unusual([99] * 300 + [200] * 120) == pytest.approx(np.log(2.01) / np.e, rel=0.01)
    assert unusual([99] * 300 + [0]) == pytest.approx(np.log(2.01), abs=0.03)
    assert unusual([]) is None and unusual([99] * 300, np.nan) is None
