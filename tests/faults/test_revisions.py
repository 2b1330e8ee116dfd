"""The one estimator of revisions, as the fit and the regression each use it."""

import numpy as np
import pandas as pd
import pytest

from tests.faults.judging import START, judged
from tsafilter.forecast.autoregression import panel_of
from tsafilter.forecast.autoregression.revisions import revisions_to_come
from tsafilter.inputs import load_region, read_hospital_data
from tsafilter.quality.revisions import chain_ladder

COLORADO = [load_region("CO")]
WEEKS = START + pd.to_timedelta(7 * np.arange(40) + 6, "D")
FINAL = 3000 * np.exp(np.sin(np.arange(40) / 5))
SHARES = [0.6, 0.8, 0.9, 0.98]


def released(shares, restated=1.0, since=40):
    """Weekly releases, which from that of `since` weeks on are all `restated` times as high."""
    rows = []
    for end in range(15, 41):
        values = FINAL[:end] * np.r_[shares, np.ones(end)][:end][::-1] * restated ** (end >= since)
        rows.append(
            pd.DataFrame({"as_of": WEEKS[end - 1], "date": WEEKS[:end], "admissions": values.round()})
        )
    return read_hospital_data(pd.concat(rows), regions=COLORADO)


def of_fit(data):
    found = judged(every=7, region="CO", vintages=data.vintages, admissions=data.table["admissions"])
    return found.reports["admissions"].revision[::-7][:4], found.findings


def of_regression(data):
    signal = panel_of(COLORADO, data.table, data.vintages, WEEKS[-1]).signals["admissions"]
    return np.exp(-revisions_to_come(signal)[0][:, 0, -1]), signal


@pytest.mark.parametrize("user", [of_fit, of_regression])
def test_revisions_accumulate_from_the_oldest_age_to_the_newest(user):
    assert user(released(SHARES))[0] == pytest.approx(SHARES, abs=0.005)


@pytest.mark.parametrize("since", [40, 38, 30])
@pytest.mark.parametrize("restated", [1.4, 0.7])
def test_restated_history_is_no_revision(restated, since):
    data = released(SHARES, restated, since)
    (by_fit, findings), (by_regression, signal) = of_fit(data), of_regression(data)
    assert by_fit == pytest.approx(SHARES, abs=0.005) and by_regression == pytest.approx(SHARES, abs=0.005)
    assert np.exp(signal.early[0, 0, 14:]) == pytest.approx(restated * SHARES[0] * FINAL[14:], rel=0.01)
    assert [f"{restated - 1:+.0%}" in each.message for each in findings] == [True] * (since == 40)


def test_the_ladder_gives_the_mean_and_variance_of_simulated_revisions():
    means, sds = np.array([0.2, 0.08, 0.03]), np.array([0.06, 0.04, 0.02])
    steps = np.random.default_rng(0).normal(means, sds, (400, 12, 3))
    mean, variance = chain_ladder(steps, np.full(steps.shape, 1000), np.ones(12, int))
    assert mean.mean(axis=0) == pytest.approx([0.31, 0.11, 0.03], abs=0.003)
    assert variance.mean(axis=0) == pytest.approx([0.0056, 0.002, 0.0004], rel=0.15)
    # Places that share a habit learn it better together.
    alone = np.array(
        [chain_ladder(own[None], 1000 + own[None], np.ones(12, int))[0][0] for own in steps[:100]]
    )
    assert np.abs(mean[:, 0] - 0.31).mean() < 0.8 * np.abs(alone[:, 0] - 0.31).mean()
