"""Bending trajectories towards an autoregression, against SciPy's quantiles of the mean of the two laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsafilter.forecast.autoregression import WeeksAhead
from tsafilter.forecast.ensemble import quantile_average

AS_OF, DRAWS, UNREPORTED = pd.Timestamp("2025-01-08"), 1000, 4
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def simulated(level, seed):
    """Draws that grow by about 3% a day, from four days before the as-of date."""
    rng = np.random.default_rng(seed)
    rate = level * np.exp(np.arange(1, 29)[:, None] * rng.normal(0.03, 0.012, DRAWS))
    admissions, beds = rng.poisson(rate).astype(np.int32), np.rint(5 * rate).astype(np.int32)
    past = {"admissions": np.vstack([np.full((7, DRAWS), float(level)), admissions[:UNREPORTED]])}
    future = {"admissions": admissions, "census": beds, "beds_needed": beds, "icu_beds_needed": beds // 3}
    return past, {name: days[UNREPORTED:] for name, days in future.items()}


def falling(level, trust=1.0):
    centre = tuple(np.log(7 * level * 0.9 ** np.arange(1, 5) + 2))
    return WeeksAhead(AS_OF - pd.Timedelta(days=UNREPORTED), centre, (0.1, 0.15, 0.2, 0.25), 7.0, trust)


def bent(past, future, autoregression, weight):
    rng = np.random.default_rng(0)
    return quantile_average(
        {"admissions": UNREPORTED}, past, future, AS_OF, {"admissions": autoregression}, weight, rng
    )


def weeks(past, future):
    return np.vstack([past["admissions"][7:], future["admissions"]]).reshape(4, 7, DRAWS).sum(axis=1)


@pytest.mark.parametrize(("level", "weight", "trust"), [(400, 0.75, 1), (30, 1, 0.5), (0.3, 1, 1), (0, 1, 1)])
def test_weekly_quantiles_are_the_weighted_mean_of_the_two_forecasts(level, weight, trust):
    draws, autoregression = simulated(level, 1), falling(max(level, 0.5), trust)
    own = np.quantile(np.log(weeks(*draws) + 2), LEVELS, axis=1)
    theirs = stats.t.ppf(LEVELS[:, None], 5, autoregression.centre, autoregression.scale)
    expected = np.exp(own + weight * trust * (theirs - own)) - 2
    found = np.quantile(weeks(*bent(*draws, autoregression, weight)), LEVELS, axis=1)
    np.testing.assert_allclose(found, expected, rtol=0.015, atol=1)


@pytest.mark.parametrize("seed", range(3))
def test_draws_stay_trajectories(seed):
    past, future = simulated(400, seed)
    new_past, new = bent(past, future, falling(400), 0.75)
    for before, after in zip(weeks(past, future), weeks(new_past, new), strict=True):
        assert stats.spearmanr(before, after).statistic > 0.999
    shift = np.log(new["admissions"] / future["admissions"])
    assert np.quantile(np.abs(np.diff(shift, axis=0)), 0.99) < 0.08
    assert all(new[name].dtype == future[name].dtype for name in future)
    np.testing.assert_array_equal(new_past["admissions"][:7], past["admissions"][:7])


def test_patients_follow_admissions_a_stay_later():
    past, future = simulated(400, 1)
    new = bent(past, future, falling(400), 0.75)[1]
    shift = {name: np.median(np.log(new[name] / future[name]), axis=1) for name in future}
    assert shift["admissions"][-1] < -0.6
    for name in ("census", "beds_needed", "icu_beds_needed"):
        assert shift[name][-1] == pytest.approx(shift["admissions"][-6], abs=0.06)
