"""PMMH from an approximation of the posterior, which may cost time when it is wrong, but not truth."""

import numpy as np
import pytest
from scipy import stats

from tests.inference.known_models import Autoregression
from tsafilter.inference import Normal, Parameter, Prior
from tsafilter.inference.pmmh import sample_parameters
from tsafilter.inference.proposals import Proposal

MODEL = Autoregression.simulated(15, persistence=0.8, drift=1.0, blur=1.0)
SEARCH = {
    "persistence": Parameter(value=0.8, fixed=True),
    "drift": Parameter(value=1.2, prior=Prior.lognormal(1, 0.5)),
    "blur": Parameter(value=0.7, prior=Prior.gamma(8, 8)),
}


@pytest.fixture(scope="module")
def exact():
    """The mean and covariance of the logs of drift and blur, on a grid."""
    days = np.arange(MODEL.days)
    carried = np.tril(0.8 ** (days[:, None] - days))
    spectrum, axes = np.linalg.eigh(carried @ carried.T)
    logs = np.reshape(np.meshgrid(*[np.linspace(-3, 2, 100)] * 2), (2, -1))
    drift, blur = np.exp(logs)
    sds = np.sqrt(np.outer(drift**2, spectrum) + blur[:, None] ** 2)
    density = stats.norm.pdf(MODEL.observed @ axes, 0, sds).prod(axis=1)
    density *= stats.norm.pdf(logs[0], 0, 0.5) * stats.gamma.pdf(blur, 8, scale=1 / 8) * blur
    return np.average(logs, axis=1, weights=density), np.cov(logs, aweights=density, ddof=0)


@pytest.mark.parametrize(("sd", "warmup", "least_accepted"), [(0.15, 100, 0.5), (0.7, 0, 0.1)])
def test_a_wrong_approximation_still_gives_the_exact_posterior(exact, sd, warmup, least_accepted):
    counts = {"chains": 8, "warmup": warmup, "draws": 1000, "particles": 100}
    chains = sample_parameters(MODEL, SEARCH, covariance=sd**2 * np.eye(2), **counts)
    logs = np.log([chains.draws[name].ravel() for name in ("drift", "blur")])
    assert logs.mean(axis=1) == pytest.approx(exact[0], abs=0.035)
    assert logs.var(axis=1) == pytest.approx(np.diag(exact[1]), rel=0.15)
    assert chains.accepted.shape == (8, 1000) and chains.accepted.mean() > least_accepted
    stayed = ~chains.accepted[:, 1:]
    assert (np.diff(chains.log_likelihood)[stayed] == 0).all()


def test_a_proposal_finds_a_normal_law_from_noisy_and_impossible_values():
    rng, size = np.random.default_rng(1), 6
    truth = stats.multivariate_normal(np.linspace(-1, 1, size), 0.8 * np.eye(size) + 0.2)
    proposal = Proposal(np.zeros(size), np.eye(size))
    points = proposal.sample(2000, rng)
    values = np.where(rng.random(2000) < 0.05, -1e6, truth.logpdf(points.T) + rng.standard_normal(2000))
    fitted = proposal.fitted_to(points, values - 1000)
    assert fitted.centre == pytest.approx(truth.mean, abs=0.2)
    assert fitted.root @ fitted.root.T == pytest.approx(truth.cov, abs=0.15)
    own = stats.multivariate_t(fitted.centre, fitted.root @ fitted.root.T, df=20).logpdf(points.T)
    assert fitted.log_density(points) == pytest.approx(own)


class Product:
    """A likelihood without noise that knows only the product of two parameters, to 2%."""

    days = 1

    def start(self, parameters, lanes, rng):
        return {"unused": np.zeros(lanes)}

    def move(self, state, parameters, day, rng):
        pass

    def weigh(self, state, parameters, day):
        return stats.norm.logpdf(np.log(parameters["share"] * parameters["rate"]), 0, 0.02)


def test_chains_cross_a_thin_curved_ridge():
    """With a prior on the rate that is flat in its log, the share keeps its own prior."""
    search = {"share": Parameter(value=0.5, prior=Prior.beta(2, 2)), "rate": Parameter(value=2)}
    chains = sample_parameters(Product(), search, chains=4, warmup=300, draws=2000, particles=1)
    share, levels = chains.draws["share"], [0.02, 0.25, 0.5, 0.75, 0.98]
    assert stats.beta(2, 2).cdf(np.quantile(share, levels)) == pytest.approx(levels, abs=0.025)
    assert np.log(share * chains.draws["rate"]).std() == pytest.approx(0.02, rel=0.06)
    assert np.corrcoef(share[:, 3:].ravel(), share[:, :-3].ravel())[0, 1] < 0.3


def test_proposals_where_the_model_has_no_meaning_are_rejected_with_a_warning():
    class Halved(Product):
        def weigh(self, state, parameters, day):
            return 0 * Normal(0, parameters["sd"]).log_density(0)

    search = {"sd": Parameter(value=2, scale="identity", prior=Prior.normal(0, 1))}
    with pytest.warns(UserWarning, match="rejected. The sd of Normal is -"):
        chains = sample_parameters(Halved(), search, chains=4, warmup=100, draws=500, particles=1)
    assert chains.draws["sd"].min() > 0 and chains.draws["sd"].mean() == pytest.approx(0.8, abs=0.07)
