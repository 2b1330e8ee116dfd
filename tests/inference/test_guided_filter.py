"""The Gaussian approximation and the steered filter, against exact answers."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
from scipy import stats

from tsafilter.engine import generator, lane_keys
from tsafilter.inference import Parameter, Prior, Shocks, Term, particle_filter
from tsafilter.inference.gaussian import approximate
from tsafilter.inference.guided_filter import GuidedFilter
from tsafilter.inference.parameters import SearchSpace

KEPT = np.array([[0.8, 0.3], [-0.5, 0.9]])
SDS = np.array([1.0, 0.5])
MEAN = SearchSpace({"mean": Parameter(value=0, scale="identity", prior=Prior.normal(0, 2))})


@dataclass
class Pair:
    """Two linked AR(1)s. The first may jump. A report is their sum plus a constant, with noise."""

    reports: np.ndarray
    noise: float = 0.3
    rare: float = 0.0
    shock_count = 2
    sizes_of_noise = np.zeros(3, bool)

    @property
    def days(self):
        return len(self.reports)

    def first_terms(self, eve, constants):
        return [Term(row, sd**2) for row, sd in zip(eve, SDS, strict=True)]

    def terms(self, before, after, constants):
        shocks = after - np.tensordot(KEPT, before, 1)
        miss = after.sum(axis=0) + constants[0] - np.nan_to_num(self.reports)
        seen = Term(miss, np.where(np.isnan(self.reports), np.inf, self.noise**2))
        return [
            Term(shocks[0], SDS[0] ** 2, self.rare, 100 * SDS[0] ** 2),
            Term(shocks[1], SDS[1] ** 2),
            seen,
        ]

    def _drawn(self, lanes, rng, shocks, rare):
        sds, tails = np.float32(np.tile(SDS[:, None], lanes)), np.float32([[rare, 0], [100] * 2])
        return (shocks or Shocks()).draw(sds, tails, lane_keys(rng, lanes))

    def start(self, parameters, lanes, rng, shocks=None):
        return {"x": self._drawn(lanes, rng, shocks, 0)}

    def move(self, state, parameters, day, rng, shocks=None):
        state["x"][:] = KEPT @ state["x"] + self._drawn(state["x"].shape[1], rng, shocks, self.rare)

    def weigh(self, state, parameters, day):
        miss = state["x"].sum(axis=0) + parameters["mean"] - self.reports[day]
        return np.nan_to_num(stats.norm.logpdf(miss, scale=self.noise))

    def lumped_variables(self, state):
        return state["x"]

    def approximation(self):
        return approximate(self, np.zeros((self.days + 1, 2)), np.zeros(1), MEAN.prior_curvature)

    def joint(self):
        """The covariance of all the variables, and the matrix that gives the known reports from them."""
        rows = range(self.days + 1)
        powers = [[np.linalg.matrix_power(KEPT, max(i - j, 0)) * SDS * (j <= i) for j in rows] for i in rows]
        return np.block(powers) @ np.block(powers).T, np.kron(np.eye(len(rows)), [1, 1])[1:][self.known]

    @property
    def known(self):
        return np.isfinite(self.reports)


@pytest.fixture(params=range(3))
def pair(request):
    rng = generator("pair", request.param)
    return Pair(np.where(rng.random(25) < 0.2, np.nan, rng.normal(1, 2, 25)))


def test_for_a_linear_model_the_approximation_is_the_exact_posterior(pair):
    (covariance, seen), found = pair.joint(), pair.approximation()
    of_reports = seen @ covariance @ seen.T + 4 + pair.noise**2 * np.eye(len(seen))
    across = np.vstack([covariance @ seen.T, np.full(len(seen), 4)])
    gain = across @ np.linalg.inv(of_reports)
    np.testing.assert_allclose(
        np.r_[found.mode.ravel(), found.constants], gain @ pair.reports[pair.known], atol=1e-5
    )
    variances = np.r_[np.diag(covariance), 4] - (gain * across).sum(axis=1)
    np.testing.assert_allclose(np.r_[found.variances.ravel(), found.covariance[0]], variances, rtol=1e-4)


@pytest.mark.parametrize("mean", [-1.0, 2.0])
def test_for_a_linear_model_each_steered_filter_has_the_exact_likelihood_at_any_parameter(pair, mean):
    covariance, seen = pair.joint()
    law = stats.multivariate_normal(cov=seen @ covariance @ seen.T + pair.noise**2 * np.eye(len(seen)))
    filtered = particle_filter(
        GuidedFilter(pair, pair.approximation(), MEAN, look_ahead=1), {"mean": mean}, particles=16, filters=3
    )
    assert filtered.replicates == pytest.approx(law.logpdf(pair.reports[pair.known] - mean), abs=0.01)
    assert filtered.ess.min() > 15.9


def test_steered_jumps_keep_the_likelihood_and_find_the_day():
    pair = Pair(np.r_[0.0, 0.5, 0, 9, 7, 3], noise=1.0, rare=0.05)
    found = pair.approximation()
    assert found.allowed[1:, 0].argmax() == 3 and found.allowed[4, 0] > 10
    # The exact likelihood sums over which of the first variable's shocks jumped.
    covariance, seen = pair.joint()
    loadings, jumped = seen @ np.linalg.cholesky(covariance), np.array(list(product([0, 1], repeat=6)))
    of_reports = loadings * (1 + 99 * np.kron(np.pad(jumped, ((0, 0), (1, 0))), [1, 0]))[
        :, None
    ] @ loadings.T + np.eye(6)
    densities = np.exp(-np.linalg.inv(of_reports) @ pair.reports @ pair.reports / 2)
    densities /= np.sqrt(np.linalg.det(2 * np.pi * of_reports))
    exact = np.log(densities @ np.where(jumped, 0.05, 0.95).prod(axis=1))
    steered = particle_filter(GuidedFilter(pair, found, MEAN), {"mean": 0.0}, particles=1024, filters=8)
    assert steered.log_likelihood == pytest.approx(exact, abs=0.03)


class UnknownNoise(Pair):
    sizes_of_noise = np.array([False, False, True])

    def terms(self, before, after, constants):
        *shocks, seen = super().terms(before, after, 0 * constants)
        return [*shocks, Term(seen.deviation, np.exp(2 * constants[0]))]


def test_the_size_of_a_noise_is_the_mode_of_its_exact_posterior():
    pair = UnknownNoise(np.zeros(80))
    covariance, seen = pair.joint()
    signal = seen @ covariance @ seen.T
    pair.reports = generator("noise").multivariate_normal(pair.reports, signal + 9 * np.eye(80))
    grid = np.linspace(0.5, 1.5, 101)
    exact = [
        stats.multivariate_normal(cov=signal + np.exp(2 * at) * np.eye(80)).logpdf(pair.reports)
        for at in grid
    ]
    assert pair.approximation().constants[0] == pytest.approx(grid[np.argmax(exact - grid**2 / 8)], abs=0.03)
