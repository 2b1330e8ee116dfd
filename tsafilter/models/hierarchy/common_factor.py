"""The hierarchical model: what regions learn from each other about the common factor in their transmission.

Each region's counts give a Gaussian likelihood for its weekly values. These are multiplied, so the cost is
linear in regions; and a region's own is divided out before it is filtered, so that its counts count once.
That is the cavity distribution of expectation propagation, in one pass.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import softmax

from tsafilter.models.hierarchy.learning import Autoregression
from tsafilter.models.observations import CommonFactor

POOLED_WEEKS = 18
_SHARES = np.geomspace(0.5, 3, 15)
"""The sizes that these weeks' shocks may have, over the usual one. Its log has a standard normal prior."""
_LOADINGS = np.linspace(0, 1, 6)
_GUESSED_REGIONS = np.array([0.2] * 5 + [3.0])
"""A Dirichlet prior on the loadings' frequencies: as if three of four regions had followed wholly."""
_EM_STEPS = 20
_LEAST_CORRELATION = 0.2


def weeks_to_days(days: int) -> np.ndarray:
    """(days, weeks): straight lines between values a week apart, the last of which is on the last day."""
    back = np.minimum(np.arange(days)[::-1] / 7, POOLED_WEEKS)
    return np.maximum(1 - np.abs(back[:, None] - np.arange(POOLED_WEEKS + 1)[::-1]), 0)


def weekly_covariance(factor: Autoregression) -> np.ndarray:
    days = 7 * np.arange(POOLED_WEEKS + 1)
    return np.asarray(factor.variance * factor.persistence ** np.abs(days[:, None] - days))


@dataclass(frozen=True)
class Evidence:
    """A log-likelihood, up to a constant: pull · x - x · precision · x / 2."""

    precision: np.ndarray
    pull: np.ndarray

    def log_marginal(self, mean: np.ndarray, covariance: np.ndarray) -> float:
        """Under a normal prior."""
        widened, slope = np.eye(len(mean)) + self.precision @ covariance, self.pull - self.precision @ mean
        gain = slope @ covariance @ np.linalg.solve(widened, slope) - np.linalg.slogdet(widened)[1]
        return float(mean @ (self.pull + slope) + gain) / 2

    def posterior(self, covariance: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its mean and covariance, if the likelihood is of x plus an error with the covariance `noise`."""
        gain = covariance @ np.linalg.inv(np.eye(len(covariance)) + self.precision @ (covariance + noise))
        return gain @ self.pull, covariance - gain @ self.precision @ covariance


@dataclass(frozen=True)
class Pooled:
    """What the other regions say of each week's value, and how the `factor` moves where they are silent.

    share: the size of its shocks in these weeks, over the usual one. loading: its posterior mean.
    """

    mean: np.ndarray
    covariance: np.ndarray
    factor: Autoregression
    share: float = 1.0
    loading: float = 0.0

    @classmethod
    def alone(cls, factor: Autoregression) -> "Pooled":
        return cls(np.zeros(POOLED_WEEKS + 1), weekly_covariance(factor), factor)

    def by_day(self, days: int) -> CommonFactor:
        """The daily AR(1) with these weeks' means, variances and correlations from one week to the next."""
        kept, sds = self.factor.persistence, np.sqrt(np.diag(self.covariance))
        weekly = np.maximum(np.diag(self.covariance, 1) / (sds[1:] * sds[:-1]), _LEAST_CORRELATION)
        lines, before = weeks_to_days(days + 1), np.maximum(np.arange(days + 1)[::-1] - 7 * POOLED_WEEKS, 0)
        known = kept**before
        mean = known * (lines @ self.mean)
        sd = np.sqrt(known**2 * (lines @ sds) ** 2 + (1 - known**2) * self.factor.variance)
        week = POOLED_WEEKS - 1 - np.arange(days)[::-1] // 7
        # Before the first week, it is the usual AR(1) that leads there.
        correlation = np.where(week >= 0, weekly[week.clip(0)] ** (1 / 7), kept * sd[1:] / sd[:-1]).clip(
            max=1
        )
        carried = correlation * sd[1:] / sd[:-1]
        # What these weeks have shown fades over as many again. A calm season promises nothing even now.
        ahead = self.factor.sd * np.linspace(max(self.share, 1), 1, 7 * POOLED_WEEKS)
        return CommonFactor(
            float(mean[0]),
            float(sd[0]),
            np.r_[carried, np.full_like(ahead, kept)].astype(np.float32),
            np.r_[mean[1:] - carried * mean[:-1], 0 * ahead].astype(np.float32),
            np.r_[sd[1:] * np.sqrt(1 - correlation**2), ahead].astype(np.float32),
            self.loading,
        )


def _common_faults(sd: float) -> np.ndarray:
    """A week that all regions undercount looks like a fall of β and then a rise."""
    changes = np.diff(np.eye(POOLED_WEEKS + 2), axis=0)
    return np.asarray(sd**2 * changes @ changes.T)


def _loadings(fits: np.ndarray) -> np.ndarray:
    """Each region's posterior over `_LOADINGS`, from its log-likelihoods. Their prior is estimated by EM."""
    prior = _GUESSED_REGIONS
    for _ in range(_EM_STEPS):
        chances = softmax(fits + np.log(prior), axis=1)
        prior = _GUESSED_REGIONS + chances.sum(axis=0)
    return np.asarray(chances)


def _pooled(
    evidence: Sequence[Evidence], weights: np.ndarray, factor: Autoregression, faults: np.ndarray
) -> tuple[list[Pooled], np.ndarray]:
    """With each region's evidence counted by its weight. Also returns their mean squared loadings."""
    counted = [
        Evidence(weight * own.precision, weight * own.pull)
        for weight, own in zip(weights, evidence, strict=True)
    ]
    total = Evidence(*(np.sum(parts, axis=0) for parts in zip(*map(astuple, counted), strict=True)))
    usual = weekly_covariance(factor)
    fits = [total.log_marginal(0 * total.pull, each**2 * usual + faults) for each in _SHARES]
    share = float(_SHARES[np.argmax(fits - np.log(_SHARES) ** 2 / 2)])
    prior = share**2 * usual
    told = [
        Evidence(total.precision - own.precision, total.pull - own.pull).posterior(prior, faults)
        for own in counted
    ]
    by_loading = [
        [own.log_marginal(each * mean, prior + each**2 * (covariance - prior) + faults) for each in _LOADINGS]
        for own, (mean, covariance) in zip(evidence, told, strict=True)
    ]
    chances, pooled = _loadings(np.array(by_loading)), []
    for (mean, covariance), loading, square in zip(
        told, chances @ _LOADINGS, chances @ _LOADINGS**2, strict=True
    ):
        spread = prior + square * (covariance - prior) + (square - loading**2) * np.outer(mean, mean)
        pooled.append(Pooled(loading * mean, spread, factor, share, float(loading)))
    return pooled, chances @ _LOADINGS**2


def pool(evidence: Mapping[str, Evidence], factor: Autoregression, error: float) -> dict[str, Pooled]:
    """For each region, the posterior from all the others, averaged over how closely it may follow them.

    With a loading λ, a region has λ times the others' factor, and makes up the variance with one of its own.
    In a second pass it tells them only λ² as much, so that a stray does not mislead the rest.
    `factor` is the prior, and `error` the sd of a week's error of reporting that all share, both in log β.
    """
    weights, faults = np.ones(len(evidence)), _common_faults(error)
    for _ in range(2):
        pooled, weights = _pooled(list(evidence.values()), weights, factor, faults)
    return dict(zip(evidence, pooled, strict=True))
