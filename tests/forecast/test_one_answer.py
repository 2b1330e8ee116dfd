"""Evidence on the future, the sharing out of a state, and the scoring of the trend, on known draws."""

import numpy as np
import pandas as pd
import pytest

from tsafilter.engine import generator
from tsafilter.forecast.conditioning import RECENT_DAYS, conditioned
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.reconciliation import apportioned, reconciled
from tsafilter.forecast.trend import declined, trend_scores

AS_OF, DRAWS = pd.Timestamp("2025-01-08"), 4000


def test_the_past_moves_as_jeffreys_rule_says():
    """A random walk of 30 days, of which days 35 and 45 get other means and half their sds."""
    walk = generator("walk").normal(0, 0.1, (45, 40_000)).cumsum(axis=0)
    before = walk[[34, 44]]
    past, future = conditioned(
        {"x": np.exp(walk[:30])}, {"x": np.exp(walk[30:])}, before, before / 2 + [[0.3], [0.1]]
    )
    today, gain = np.log(past["x"][-1]), 30 / 35
    assert today.mean() == pytest.approx(0.3 * gain, abs=0.02)
    assert today.var() == pytest.approx(0.3 * (1 - gain) + gain**2 * 0.35 / 4, rel=0.05)
    assert np.log(future["x"][9]).mean() == pytest.approx(0.2, abs=0.02)
    np.testing.assert_array_equal(past["x"][:-RECENT_DAYS], np.exp(walk[: 30 - RECENT_DAYS]))


@pytest.mark.parametrize("level", [0.02, 3, 500])
def test_whole_shares_sum_to_the_total_and_are_right_on_average(level):
    rng, sizes = generator("shares"), np.array([1, 3, 6.0])[:, None, None]
    total = rng.poisson(20 * level, (5, DRAWS)).astype(np.int32)
    found = apportioned(total, rng.poisson(level * sizes, (3, 5, DRAWS)).astype(float), rng)
    assert found.dtype == total.dtype and found.min() >= 0
    np.testing.assert_array_equal(found.sum(axis=0), total)
    np.testing.assert_allclose(found.sum(axis=(1, 2)) / total.sum(), [0.1, 0.3, 0.6], atol=0.015)


def outlook(seed, size, rt, sd, visits=2.0):
    rng = generator("outlook", seed)

    def rows(count, level):
        return (level * np.exp(rng.normal(0, sd, DRAWS)) * np.ones((count, 1))).astype(np.float32)

    past = {"rt": rows(3, rt), "prevalence": rows(3, 100 * size), "ed_percent": rows(3, visits)}
    weekly = {"admissions": rows(9, size), "ed_percent": rows(9, visits)}
    weekly["ed_percent"][:5] = visits
    return Outlook(AS_OF, size, past, {"rt": rows(2, rt)}, np.zeros(DRAWS), np.nan, np.nan, weekly)


def test_regions_take_their_states_level_and_trend_and_keep_their_differences_and_spread():
    parts = [outlook(seed, 100, 0.8 + 0.02 * seed, 0.1) for seed in range(10)]
    state = outlook(99, 1500, 1.1, 0.07, visits=3.0)
    state.weekly["ed_percent"][5:] *= 2
    found = reconciled(state, parts, AS_OF - pd.Timedelta(days=4), generator("shares"))
    np.testing.assert_allclose(
        sum(each.weekly["admissions"] for each in found), state.weekly["admissions"], 1e-5
    )
    rt, weights = (np.array([each.past[name][-1] for each in found]) for name in ("rt", "prevalence"))
    np.testing.assert_allclose(np.average(rt, axis=0, weights=weights), state.past["rt"][-1], 1e-4)
    assert np.median(rt[-1]) / np.median(rt[0]) == pytest.approx(0.98 / 0.8, rel=0.02)
    assert np.log(rt).std(axis=1).mean() == pytest.approx(0.1, rel=0.07)
    # Reported visits stay. The coming ones double with the state's, from the regions' own level.
    np.testing.assert_array_equal(found[0].weekly["ed_percent"][:5], 2)
    assert np.median(found[0].weekly["ed_percent"][-1]) == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize(
    ("visits", "admissions", "expected"),
    [
        ([9, 2, 2, 1, 2.5, 9], np.nan, 1),
        ([1, 2, 2, 1, 3.5, 1], np.nan, 0),
        ([1, 2, 2, 2, 2.2, 1], [0, 50, 50, 40, 40, 99], 1),
        ([1, 2, 2, 2, 2.2, 1], [0, 50, 50, 40, np.nan, 0], 0),
        ([1, 0, 0, 0, 0, 1], np.nan, np.nan),
    ],
)
def test_a_decline_is_of_the_next_two_weeks_against_the_current_one_and_the_last(
    visits, admissions, expected
):
    weeks = pd.date_range("2024-12-28", periods=6, freq="7D")
    table = pd.DataFrame({"admissions": admissions, "ed_percent": visits}, weeks)
    np.testing.assert_equal(declined(table, AS_OF), expected)


def test_the_scores_of_calls():
    calls = pd.DataFrame({"model": "ours", "probability": [0.9, 0.5, 0.25, 0.3], "declined": [1, 0, 1, 0]})
    found = trend_scores(calls).iloc[0]
    assert (found["brier"], found["unclear"]) == pytest.approx(((0.01 + 0.25 + 0.5625 + 0.09) / 4, 0.5))
