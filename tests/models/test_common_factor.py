"""What regions make of their common factor together."""

from dataclasses import replace

import numpy as np
import pytest

from tsafilter.engine import generator
from tsafilter.models.drift import unusual_at_first
from tsafilter.models.hierarchy.common_factor import POOLED_WEEKS, Evidence, pool
from tsafilter.models.hierarchy.learning import Autoregression
from tsafilter.models.observations import Series

WEEKS = POOLED_WEEKS + 1
FACTOR, ERROR = Autoregression(0.95, 0.04), 0.02
PRIOR = 0.04**2 / (1 - 0.95**2) * 0.95 ** (7 * np.abs(np.arange(WEEKS)[:, None] - np.arange(WEEKS)))
WAVE = 0.3 * np.sin(np.arange(WEEKS) / 3)


def views(courses, seed=1, sd=0.1):
    """Each row of `courses` is a region's own."""
    seen = courses + generator("views", seed).normal(0, sd, np.shape(courses))
    return {str(at): Evidence(np.eye(WEEKS) / sd**2, row / sd**2) for at, row in enumerate(seen)}


def drifts(count, share=1.0, seed=1):
    return generator("drifts", seed).multivariate_normal(np.zeros(WEEKS), share**2 * PRIOR, count)


def test_a_regions_prior_is_the_posterior_given_the_others_and_their_common_faults(monkeypatch):
    monkeypatch.setattr("tsafilter.models.hierarchy.common_factor._LOADINGS", np.ones(6))
    seen = views([WAVE] * 5)
    found = pool(seen, FACTOR, ERROR)["0"]
    prior, faults = found.share**2 * PRIOR, 2 * np.eye(WEEKS) - np.eye(WEEKS, k=1) - np.eye(WEEKS, k=-1)
    gain = prior @ np.linalg.inv(prior + 0.01 / 4 * np.eye(WEEKS) + ERROR**2 * faults)
    others = np.mean([view.pull / 100 for code, view in seen.items() if code != "0"], axis=0)
    np.testing.assert_allclose(found.mean, gain @ others, atol=1e-9)
    np.testing.assert_allclose(found.covariance, prior - gain @ prior, atol=1e-9)


@pytest.mark.parametrize("share", [1.5, 2.5])
def test_the_size_of_the_shocks_is_learned(share):
    found = [
        pool(views([each] * 10, at), FACTOR, ERROR)["0"].share for at, each in enumerate(drifts(12, share))
    ]
    assert np.median(found) == pytest.approx(share, rel=0.3)


def test_a_stray_is_told_next_to_nothing_and_does_not_mislead_the_rest():
    seen = views([-WAVE] + [WAVE] * 9)
    found = pool(seen, FACTOR, ERROR)
    assert np.abs(found["0"].mean).max() < 0.05
    assert seen.pop("0") and np.abs(found["1"].mean - pool(seen, FACTOR, ERROR)["1"].mean).max() < 0.01
    assert found["1"].mean @ WAVE / (WAVE @ WAVE) > 0.9


def test_regions_that_share_nothing_keep_their_prior():
    found = pool(views(drifts(20), sd=0.03), FACTOR, ERROR).values()
    assert np.mean([np.trace(each.covariance) / each.share**2 for each in found]) > 0.9 * np.trace(PRIOR)


@pytest.mark.parametrize("days", [10, 126, 400])
def test_the_daily_factor_has_the_weeks_means_and_variances_and_the_usual_ones_long_before(days):
    pooled = pool(views([WAVE] * 5), FACTOR, ERROR)["0"]
    shared = pooled.by_day(days)
    moments = [(shared.first, shared.first_sd**2)]
    for kept, push, sd in zip(shared.kept[:days], shared.push, shared.sd, strict=False):
        moments.append((kept * moments[-1][0] + push, kept**2 * moments[-1][1] + sd**2))
    weekly = np.array(moments[::-7][:WEEKS])
    np.testing.assert_allclose(weekly[:, 0], pooled.mean[::-1][: len(weekly)], atol=1e-4)
    np.testing.assert_allclose(weekly[:, 1], np.diag(pooled.covariance)[::-1][: len(weekly)], rtol=0.01)
    if days == 400:
        assert moments[100] == pytest.approx((0, PRIOR[0, 0]), abs=1e-3)


def test_people_remember_the_census_before_a_fit_unless_it_has_long_stopped():
    def unusual(earlier, census=200.0):
        series = Series.plain(np.full(20, 25.0), np.full(20, census))
        return unusual_at_first(replace(series, earlier_census=np.array(earlier, float)), 120)

    assert unusual([99] * 300) == pytest.approx(np.log(2.01))
    assert unusual([99] * 300 + [200] * 120) == pytest.approx(np.log(2.01) / np.e, rel=0.01)
    assert unusual([99] * 300 + [0]) == pytest.approx(np.log(2.01), abs=0.03)
    assert unusual([]) is None and unusual([99] * 300, np.nan) is None
