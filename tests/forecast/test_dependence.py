import numpy as np
import pandas as pd
import pytest

from tsafilter.forecast.dependence import coupled_orders, error_correlation


def walks(rng, draws):
    return 100 * np.exp(0.1 * rng.standard_normal((draws, 4)).cumsum(axis=1))


@pytest.mark.parametrize("wanted", [0.0, 0.5, -0.3])
def test_coupled_draws_have_the_correlation_and_keep_their_own_distributions(wanted):
    # Runs share a seed, so their draws may agree by accident.
    draws = [walks(np.random.default_rng(1), size) for size in (4000, 2000, 4000)]
    correlation = np.array([[1, wanted, 0.2], [wanted, 1, 0], [0.2, 0, 1]])
    orders = coupled_orders(draws, correlation, np.random.default_rng(2))
    assert [set(np.bincount(order)) for order in orders] == [{1}, {2}, {1}]
    logs = np.array([np.log(own[order]) for own, order in zip(draws, orders, strict=True)])
    found = np.mean([np.corrcoef(logs[:, :, date]) for date in range(4)], axis=0)
    assert found == pytest.approx(correlation, abs=0.04)


def test_draws_that_are_all_zero_can_be_coupled():
    draws = [np.zeros((50, 4)), walks(np.random.default_rng(1), 50)]
    orders = coupled_orders(draws, np.array([[1, 0.4], [0.4, 1]]), np.random.default_rng(2))
    assert [sorted(order) for order in orders] == [list(range(50))] * 2


def histories(shared, weeks):
    """Two autoregressions, whose shocks correlate by `shared`."""
    rng, dates = np.random.default_rng(3), pd.date_range("1950-01-07", periods=weeks, freq="7D")
    shocks = rng.multivariate_normal([0, 0], [[1, shared], [shared, 1]], weeks)
    level = pd.DataFrame(shocks).ewm(alpha=0.1, adjust=False).mean().to_numpy()
    values = np.exp(level)
    return [
        pd.DataFrame({"region": "TX", "date": dates, "stream": "ed_percent", "value": v}) for v in values.T
    ]


@pytest.mark.parametrize("shared", [0.0, 0.6])
def test_the_correlation_of_simulated_shocks_is_recovered(shared):
    assert error_correlation(histories(shared, 3000), "TX")[0, 1] == pytest.approx(shared, abs=0.07)


@pytest.mark.parametrize(("weeks", "region"), [(20, "TX"), (200, "elsewhere")])
def test_without_history_the_states_mean_serves(weeks, region):
    assert error_correlation(histories(0.9, weeks), region) == pytest.approx(np.array([[1, 0.3], [0.3, 1]]))
