"""Regions learn from each other, and each one's counts count once."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsafilter
from tsafilter.engine import generator
from tsafilter.models.pooling import POOLED_WEEKS, Evidence, pool, prior_covariance
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.report import write_report
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.runs.settings import load_config

WEEKS = POOLED_WEEKS + 1


def noisy_views(course, regions, seed):
    noise = generator("views", seed).normal(0, 0.1, (regions, WEEKS))
    return {str(at): Evidence(100 * np.eye(WEEKS), 100 * (course + own)) for at, own in enumerate(noise)}


def test_a_regions_prior_is_the_posterior_given_the_others():
    views = noisy_views(0.3 * np.sin(np.arange(WEEKS) / 2), 5, 1)
    found = pool(views, 0.04, 0.95)["0"]
    prior = prior_covariance(found.volatility, 0.95)
    gain = prior @ np.linalg.inv(prior + 0.01 / 4 * np.eye(WEEKS))
    others = np.mean([view.pull / 100 for code, view in views.items() if code != "0"], axis=0)
    np.testing.assert_allclose(found.mean, gain @ others, atol=1e-9)
    np.testing.assert_allclose(found.covariance, prior - gain @ prior, atol=1e-9)


@pytest.mark.parametrize("share", [0.3, 1, 2])
def test_the_size_of_the_shared_movement_is_learned(share):
    courses = generator("course").multivariate_normal(
        np.zeros(WEEKS), prior_covariance(share * 0.04, 0.95), 12
    )
    found = [pool(noisy_views(course, 20, at), 0.04, 0.95)["0"].share for at, course in enumerate(courses)]
    assert np.median(found) == pytest.approx(share, rel=0.2)


@pytest.mark.parametrize("days", [10, 126, 400])
def test_the_daily_movement_has_the_weeks_means_and_variances_and_the_usual_ones_long_before(days):
    pooled = pool(noisy_views(0.3 * np.sin(np.arange(WEEKS) / 2), 5, 1), 0.04, 0.95)["0"]
    shared = pooled.by_day(days)
    moments = [(shared.first, shared.first_sd**2)]
    for kept, push, sd in zip(shared.kept[:days], shared.push, shared.sd, strict=False):
        moments.append((kept * moments[-1][0] + push, kept**2 * moments[-1][1] + sd**2))
    weekly = np.array(moments[::-7][:WEEKS])
    np.testing.assert_allclose(weekly[:, 0], pooled.mean[::-1][: len(weekly)], atol=1e-4)
    np.testing.assert_allclose(weekly[:, 1], np.diag(pooled.covariance)[::-1][: len(weekly)], rtol=0.01)
    if days == 400:
        assert moments[100] == pytest.approx((0, pooled.volatility**2 / (1 - 0.95**2)), abs=1e-3)


TOGETHER = np.interp(np.arange(84), [0, 25, 50, 65], [0.85, 1.35, 1.35, 0.7])
APART = np.interp(np.arange(84), [0, 25, 50, 60], [0.85, 1.1, 1.1, 1.6])


@pytest.fixture(scope="module")
def counts():
    """All turn down together, but for El Paso. San Angelo has too few patients to show it by itself."""
    tables = [
        simulate_epidemic(
            tsafilter.load_region(code),
            APART if code == "I" else TOGETHER,
            first,
            load_config(None),
            Truth(steps_per_day=1),
            generator(code),
        ).assign(date=pd.date_range("2021-01-01", periods=84), region=code)
        for code, first in {"E": 60, "I": 12, "K": 0.3, "O": 20, "P": 30, "Q": 50}.items()
    ]
    return pd.concat(tables)[["date", "region", "admissions", "census"]]


@pytest.fixture(scope="module")
def pooled(counts):
    return tsafilter.run(counts, regions="I,K,O,Q", effort="quick", jobs=1)


def test_a_small_region_learns_the_common_course_and_one_that_goes_its_own_way_is_seen(counts, pooled):
    alone = tsafilter.run(
        counts, regions="K", effort="quick", jobs=1, config={"inference": {"pooled": False}}
    )
    errors = [
        np.abs(each.estimates.query("quantity == 'rt' and region == 'K'")["median"] - TOGETHER).mean()
        for each in (pooled, alone)
    ]
    assert errors[0] < 0.7 * errors[1]
    chances = pooled.summary.set_index("region")["p_decline"]
    assert chances["I"] < 0.3 and chances["K"] > 0.7


def test_a_regions_numbers_do_not_depend_on_which_others_are_run(counts, pooled):
    one = tsafilter.run(counts, regions="K", effort="quick", jobs=1).summary
    pd.testing.assert_series_equal(one.iloc[0], pooled.summary.iloc[1], check_names=False)


def test_a_saved_fit_keeps_what_it_learned_from_the_others(pooled):
    again = np.median(SavedFit.load(pooled, "K").redraw(200, ("again",)).paths["rt"], axis=1)
    stored = pooled.estimates.query("quantity == 'rt' and region == 'K'")["median"]
    assert np.abs(again - stored).mean() < 0.03


def test_the_total_is_as_unsure_of_infections_as_its_regions_and_its_future_is_correlated(pooled):
    summary = pooled.summary.set_index("region")
    spans = np.log(summary["cumulative_incidence_hi"] / summary["cumulative_incidence_lo"])
    assert 2 * 1.96 * 0.3 * 0.9 < spans["all"] < spans["Q"] * 1.05
    variances = {
        code: float(pooled.posterior(code)["predictions"]["beds_needed"][0, :, -1].var())
        for code in summary.index
    }
    assert variances.pop("all") > 1.05 * sum(variances.values())


def test_a_stored_run_of_format_3_opens_with_its_icu_and_its_shared_movement(tmp_path):
    saved = tsafilter.Run(
        shutil.copytree(Path(__file__).parents[1] / "stored/run_format_3", tmp_path / "run")
    )
    series = SavedFit.load(saved, "K").series
    assert saved.record["format_version"] == 3 and series.observed("icu_census") and series.shared is not None
    again = tsafilter.loglik(saved, "K", particles=500, replicates=2, jobs=1)["loglik"][0]
    assert again == pytest.approx(saved.summary["loglik"][0], abs=1.5)
    write_report(saved)
