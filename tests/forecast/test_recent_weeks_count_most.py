"""When an epidemic's habits change, the regression follows the new ones."""

import numpy as np
import pandas as pd

from tsafilter.forecast.autoregression import forecast_panel, panel_of
from tsafilter.inputs.places.shipped import states

WEEKS = pd.date_range(end="2024-03-30", periods=312, freq="7D")
"""Four years to train on, and two before them, so that no feature tells the eras apart by being blank."""
REGIONS = sorted(states()[:40], key=lambda state: state.code)


def forecast_persistence(early, late):
    """The share of its last week's growth that a place is forecast to keep, after two equal eras."""
    shocks = np.random.default_rng(1).normal(0, 0.05, (len(WEEKS), len(REGIONS)))
    growth = shocks.copy()
    for week in range(1, len(WEEKS)):
        growth[week] += (early if week < len(WEEKS) - 104 else late) * growth[week - 1]
    counts = np.rint(1e5 * np.exp(growth.cumsum(axis=0)))
    table = pd.DataFrame(
        {
            "region": np.repeat([region.code for region in REGIONS], len(WEEKS)),
            "date": np.tile(WEEKS, len(REGIONS)),
            "admissions": counts.T.ravel(),
        }
    ).assign(period_days=7, census=np.nan, ed_percent=np.nan)
    found = forecast_panel(panel_of(REGIONS, table, None, WEEKS[-1]), WEEKS[-1] + pd.Timedelta(weeks=1))
    expected = np.array([found[region.code]["admissions"].centre[0] for region in REGIONS])
    lags = np.c_[np.ones(len(REGIONS)), growth[-4:].T]
    return np.linalg.lstsq(lags, expected - np.log(counts[-1]))[0][-1]


def test_the_later_of_two_eras_prevails():
    # Weighed alike, the eras would cancel.
    assert forecast_persistence(early=0.7, late=-0.7) < -0.05 < 0.05 < forecast_persistence(-0.7, 0.7)
