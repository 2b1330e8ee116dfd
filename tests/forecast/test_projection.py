"""The noise of a census lasts, as that of a first-order autoregression does."""

import numpy as np
import pytest

from tsafilter.forecast.projection import _carrying_on
from tsafilter.signals.reports import Reports


@pytest.mark.parametrize("days_since", [0, 3])
def test_reports_start_from_the_last_ones_noise(days_since):
    expected = np.full((10, 20_000), 900.0)
    drawn = np.random.default_rng(1).poisson(expected)
    reports = Reports.plain([900, 960, *[np.nan] * days_since])
    carried = _carrying_on(drawn, expected, reports, expected, 0.8)
    kept = 0.8 ** (days_since + np.arange(1, 11))
    np.testing.assert_allclose(carried.mean(axis=1), 900 + 60 * kept, atol=1)
    np.testing.assert_allclose(carried.std(axis=1), 30 * np.sqrt(1 - kept**2), rtol=0.03)
