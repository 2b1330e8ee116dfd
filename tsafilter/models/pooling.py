"""The movement of log β that regions share, as a value for each of the newest weeks.

Each region's counts give a Gaussian likelihood for these values. They are multiplied, so the cost is linear
in regions; and a region's own is divided out again before it is filtered, so that its counts count once.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from tsafilter.models.observations import SharedMovement

POOLED_WEEKS = 18
FIRST_OWN_SHARE = 0.6
"""Of the volatility, while a region's likelihood is worked out. The shared movement then has all of it."""
_SHARES = np.geomspace(0.05, 3, 40)
_SPREAD_OF_SHARE = 1.0
_LEAST_OWN_SHARE = 0.5
_LEAST_CORRELATION = 0.2
_TRUST = 1.0
"""The log of the prior odds that a region follows the others wholly, against not at all."""


def weeks_to_days(days: int) -> np.ndarray:
    """(days, weeks): straight lines between values a week apart, the last of which is on the last day."""
    back = np.minimum(np.arange(days)[::-1] / 7, POOLED_WEEKS)
    return np.maximum(1 - np.abs(back[:, None] - np.arange(POOLED_WEEKS + 1)[::-1]), 0)


def prior_covariance(volatility: float, persistence: float) -> np.ndarray:
    weeks = np.arange(POOLED_WEEKS + 1)
    return np.asarray(
        volatility**2 / (1 - persistence**2) * persistence ** (7 * np.abs(weeks[:, None] - weeks))
    )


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


@dataclass(frozen=True)
class Pooled:
    """What the other regions say of each week's value, and how the movement goes where they are silent."""

    mean: np.ndarray
    covariance: np.ndarray
    volatility: float
    persistence: float
    share: float
    """Of the usual volatility, which `volatility` is."""
    followed: float
    """The part of the others' movement that the region follows. The rest of this movement is its own."""

    @property
    def own_share(self) -> float:
        """What is left of it to each region."""
        return float(np.sqrt(max(1 - self.share**2, _LEAST_OWN_SHARE**2)))

    def by_day(self, days: int) -> SharedMovement:
        """The daily AR(1) with these weeks' means, variances and correlations from one week to the next."""
        kept = self.persistence
        usual_sd, sds = self.volatility / np.sqrt(1 - kept**2), np.sqrt(np.diag(self.covariance))
        weekly = np.maximum(np.diag(self.covariance, 1) / (sds[1:] * sds[:-1]), _LEAST_CORRELATION)
        lines, before = weeks_to_days(days + 1), np.maximum(np.arange(days + 1)[::-1] - 7 * POOLED_WEEKS, 0)
        known = kept**before
        mean = known * (lines @ self.mean)
        sd = np.sqrt(known**2 * (lines @ sds) ** 2 + (1 - known**2) * usual_sd**2)
        week = POOLED_WEEKS - 1 - np.arange(days)[::-1] // 7
        # Before the first week, it is the usual AR(1) that leads there.
        correlation = np.where(week >= 0, weekly[week.clip(0)] ** (1 / 7), kept * sd[1:] / sd[:-1]).clip(
            max=1
        )
        carried = correlation * sd[1:] / sd[:-1]
        return SharedMovement(
            float(mean[0]),
            float(sd[0]),
            np.r_[carried, kept].astype(np.float32),
            np.r_[mean[1:] - carried * mean[:-1], 0].astype(np.float32),
            np.r_[sd[1:] * np.sqrt(1 - correlation**2), self.volatility].astype(np.float32),
            min(self.share, 1),
            self.followed,
        )


def _part_followed(own: Evidence, mean: np.ndarray, covariance: np.ndarray, usual: np.ndarray) -> float:
    """A region that has gone its own way takes only a part of the others' movement."""

    def log_posterior(part: float) -> float:
        fit = own.log_marginal(part * mean, part**2 * covariance + (1 - part**2) * usual)
        return fit + _TRUST * part

    return float(max(np.linspace(0, 1, 11), key=log_posterior))


def pool(evidence: Mapping[str, Evidence], volatility: float, kept: float) -> dict[str, Pooled]:
    """For each region. The share of the usual `volatility` that is common is the likeliest one."""
    total = Evidence(*(np.sum(parts, axis=0) for parts in zip(*map(astuple, evidence.values()), strict=True)))
    whole = prior_covariance(volatility, kept)

    def log_posterior(share: float) -> float:
        return (
            total.log_marginal(0 * total.pull, share**2 * whole) - (np.log(share) / _SPREAD_OF_SHARE) ** 2 / 2
        )

    share, pooled = float(max(_SHARES, key=log_posterior)), {}
    prior = np.linalg.inv(share**2 * whole)
    for code, own in evidence.items():
        covariance = np.linalg.inv(prior + total.precision - own.precision)
        mean = covariance @ (total.pull - own.pull)
        part = _part_followed(own, mean, covariance, share**2 * whole)
        covariance = part**2 * covariance + (1 - part**2) * share**2 * whole
        pooled[code] = Pooled(part * mean, covariance, share * volatility, kept, share, part)
    return pooled
