import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tsafilter.engine import generator
from tsafilter.inputs.surveillance.mobility_components import mobility_components
from tsafilter.signals.reported_count import ReportedCount


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.integers(0, 20_000), st.floats(0.3, 3), st.floats(-6, 0.3), st.sampled_from([0, 0.01]))
def test_the_law_of_a_count_matches_scipy(count, ratio, log_overdispersion, share):
    mean, size = np.float32(ratio * (count + 0.1)), 10**-log_overdispersion
    expected = stats.nbinom.logpmf(count, size, size / (size + float(mean)))
    if share:
        wild = np.diff(stats.fisk.cdf([count, count + 1], 3, scale=float(mean) + 0.5))[0]
        expected = np.logaddexp(expected + np.log1p(-share), np.log(share * wild))
    found = ReportedCount(np.array([mean]), 1 / size, share).log_density(count)[0]
    assert found == pytest.approx(expected, abs=2e-3 + 1e-6 * abs(count - float(mean)))  # float32


def test_sampled_reports_follow_that_law():
    draws = ReportedCount(np.full(200_000, 6.0), 0.1, 0.2).sample(generator("reports"))
    chances = np.exp([ReportedCount(np.array([6.0]), 0.1, 0.2).log_density(k)[0] for k in range(40)]).astype(
        float
    )
    expected = len(draws) * np.r_[chances, 1 - chances.sum()]
    assert stats.chisquare(np.bincount(np.minimum(draws, 40)), expected).pvalue > 1e-3


def mobility(days):
    rng = np.random.default_rng(2)
    walk = rng.normal(size=days).cumsum()
    columns = {"a": walk, "b": 50 - 3 * walk + rng.normal(size=days), "c": walk + rng.normal(size=days)}
    return pd.DataFrame({"date": pd.date_range("2020-04-01", periods=days), **columns})


def test_the_first_component_is_the_common_movement_and_needs_no_later_day():
    table = mobility(200)
    dates = pd.DatetimeIndex(table["date"])
    components, _ = mobility_components(table, dates, 2, 100, "O")
    assert np.corrcoef(components[:, 0], table["a"].rolling(7, min_periods=1).mean())[0, 1] > 0.99
    assert abs(np.corrcoef(components[:100].T)[0, 1]) < 1e-6
    assert mobility_components(table[:130], dates[:130], 2, 100, "O")[0] == pytest.approx(components[:130])


def test_mobility_that_stops_fades_out_with_a_note():
    components, findings = mobility_components(
        mobility(100), pd.date_range("2020-04-01", periods=400), 1, 100, "O"
    )
    assert abs(components[99, 0]) > 0.1 and abs(components[-1, 0]) < 1e-3
    assert np.abs(np.diff(components[106:, 0])).max() < 0.1
    assert "stops on 2020-07-09" in findings[0].message
