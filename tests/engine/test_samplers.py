import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tsafilter.engine import generator, lane_keys
from tsafilter.engine.binomial import binomial
from tsafilter.engine.streams import normals, random_bits
from tsafilter.engine.vectors import WIDTH, store
from validation.sampler import errors


@pytest.mark.parametrize("trials", [1, 2, 7, 8, 9, 17, 40, 1000, 16_777_217, 300_000_000])
def test_cdf_and_mean_match_scipy(trials):
    means = np.array([1e-3, 0.3, 2, 3.99, 4.01, 6, 30, 8000, 65_000, 66_000])
    chances = np.r_[means[means < trials] / trials, 0.25, 0.5, 0.5001, 0.9, 1 - 0.5 / trials]
    for chance in chances:
        cdf_error, mean_error = errors(trials, chance, points=2**17)
        assert cdf_error < 1e-3, chance
        # The grid of uniform numbers cannot resolve a smaller mean to a thousandth.
        assert mean_error < 1e-3 or trials * chance < 0.1, chance


def test_rare_events_keep_their_rate():
    draws = binomial(300_000_000, 1e-11, lane_keys(generator("rare"), 4_000_000))
    assert stats.poisson(12_000).ppf(1e-4) < draws.sum() < stats.poisson(12_000).isf(1e-4)


@pytest.mark.parametrize(
    ("trials", "chance", "only"),
    [(0, 0.3, 0), (0, 1, 0), (9, 0, 0), (9, 1, 9), (300_000_001, 1, 300_000_001), (300_000_001, 0, 0)],
)
def test_edges_are_certain(trials, chance, only):
    assert set(binomial(trials, chance, lane_keys(generator("edges"), 2000))) == {only}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 300_000_000), st.floats(0, 1))
def test_draws_stay_in_range_and_near_the_mean(trials, chance):
    draws = binomial(trials, chance, lane_keys(generator(trials, repr(chance)), 1000))
    assert draws.min() >= 0 and draws.max() <= trials
    assert abs(draws.mean() - trials * chance) <= 6 * np.sqrt(trials * chance * (1 - chance) / 1000) + 0.005


def test_a_lane_does_not_depend_on_its_neighbours():
    rng = generator("neighbours")
    trials, chance, keys = (
        rng.integers(0, 10 ** rng.integers(1, 9, 700)),
        rng.random(700),
        lane_keys(rng, 700),
    )
    order = rng.permutation(700)
    shuffled = binomial(trials[order], chance[order], keys[:, order])
    assert np.array_equal(binomial(trials, chance, keys)[order], shuffled)


def test_no_correlation_between_lanes_counters_or_streams():
    lanes = 200_000
    keys = [lane_keys(generator(1, region, day), lanes) for region in "OQ" for day in (0, 1)]
    rows = [binomial(1000, 0.3, each, counter) for each in keys for counter in (0, 1, 2, 256)]
    rows = np.array(rows + [np.roll(rows[0], shift) for shift in (1, 2, 8, 256)], float)
    for values in (rows, (rows - 300) ** 2):
        correlations = np.corrcoef(values)[np.triu_indices(len(rows), 1)]
        assert np.abs(correlations).max() < 4.5 / np.sqrt(lanes)


def test_successive_draws_of_a_lane_fill_the_square_evenly():
    cells = (stats.norm.cdf(normals(generator("pairs"), 2, 1_000_000)) * 32).astype(int).clip(0, 31)
    assert stats.chisquare(np.bincount(32 * cells[0] + cells[1])).pvalue > 1e-3


@pytest.mark.parametrize("step", [1, 2, 128, -1])
def test_each_bit_changes_with_the_counter_half_of_the_time(step):
    @numba.njit
    def fill(keys, counter, out):
        for lane in range(0, len(out), WIDTH):
            store(out, lane, random_bits(keys, lane, counter))
        return out

    keys = lane_keys(generator("avalanche"), lanes := 200_000)
    changed = fill(keys, 0, np.empty(lanes, np.int32)) ^ fill(keys, step, np.empty(lanes, np.int32))
    shares = np.array([(changed >> bit & 1).mean() for bit in range(31)])
    assert np.abs(shares - 0.5).max() < 4.5 * 0.5 / np.sqrt(lanes)


def test_normals_are_normal_into_the_tails():
    draws = normals(generator("normal"), 4, 1_000_000).ravel()
    assert stats.kstest(draws, "norm").pvalue > 1e-3
    assert stats.binomtest(int((np.abs(draws) > 4).sum()), len(draws), 2 * stats.norm.sf(4)).pvalue > 1e-3
