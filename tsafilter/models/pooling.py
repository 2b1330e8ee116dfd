"""What regions learn from each other about the movement of transmission that they share.

Each region's counts give a Gaussian likelihood for its weekly values. These are multiplied, so the cost is
linear in regions; and a region's own is divided out before it is filtered, so that its counts count once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.special import expit

from tsafilter.models.observations import SharedMovement
from tsafilter.models.waves import POOLED_WEEKS, Waves, WeeklyLaw, weeks_to_days

_SHARES = np.geomspace(0.5, 3, 15)
"""However calm the weeks that counts have shown, those still unseen may not be."""
_SPREAD_OF_SHARE = 1.0
_LEAST_CORRELATION = 0.2
_PARTS = np.linspace(0, 1, 11)
_LEAST_PART = 0.55
"""A region that follows less of the others' movement is better fitted alone."""
_TRUST = 4.0
"""The log prior odds that a region follows as much as the others do, against a part that differs by one."""
_FAITH_IN_WAVES = 1.5
"""The same that people answer to an epidemic, against one that keeps its pace."""
_STEADY_SHARE = 0.1
_COMMON_FAULTS = 2.5
"""The sd of a week's error of reporting that all regions share, in daily shocks of log β."""
Normal = tuple[np.ndarray, np.ndarray]
"""A mean and a covariance."""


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

    def posterior(self, mean: np.ndarray, covariance: np.ndarray, noise: np.ndarray) -> Normal:
        """Under a normal prior, if the likelihood is of x plus an error with the covariance `noise`."""
        gain = covariance @ np.linalg.inv(np.eye(len(mean)) + self.precision @ (covariance + noise))
        return mean + gain @ (
            self.pull - self.precision @ mean
        ), covariance - gain @ self.precision @ covariance


@dataclass(frozen=True)
class Pooled:
    """What the other regions say of each week's value, and how the movement goes where they are silent.

    share: the size of its shocks in these weeks, over their usual `volatility`.
    followed: the part of the others' movement that the region follows. The rest of this movement is its own.
    responsive: the chance that the epidemic comes in waves, rather than at a steady pace.
    """

    mean: np.ndarray
    covariance: np.ndarray
    volatility: float
    persistence: float
    share: float
    followed: float
    responsive: float

    def by_day(self, days: int, whole: bool) -> SharedMovement:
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
        # What these weeks have shown fades over as many again. A calm season promises nothing even now.
        ahead = self.volatility * np.linspace(max(self.share, 1), 1, 7 * POOLED_WEEKS)
        responsive = np.linspace(self.responsive, expit(_FAITH_IN_WAVES) * whole, len(ahead))
        return SharedMovement(
            float(mean[0]),
            float(sd[0]),
            np.r_[carried, np.full_like(ahead, kept)].astype(np.float32),
            np.r_[mean[1:] - carried * mean[:-1], 0 * ahead].astype(np.float32),
            np.r_[sd[1:] * np.sqrt(1 - correlation**2), ahead].astype(np.float32),
            self.followed,
            whole,
            np.r_[np.full(days, self.responsive), responsive].astype(np.float32),
        )


def _common_faults(volatility: float) -> np.ndarray:
    """A week that all regions undercount, as over a holiday, looks like a fall of β and then a rise."""
    changes = np.diff(np.eye(POOLED_WEEKS + 2), axis=0)
    return np.asarray((_COMMON_FAULTS * volatility) ** 2 * changes @ changes.T)


@dataclass(frozen=True)
class _Account:
    """A prior with the likeliest size of its shocks, `share`. fit: its log marginal likelihood."""

    law: WeeklyLaw
    share: float
    fit: float

    @classmethod
    def of(cls, total: Evidence, waves: Waves, faults: np.ndarray) -> "_Account":
        plain = replace(waves, feedback=0.0).law()
        law = waves.law(total.posterior(plain.mean, plain.covariance(), faults)[0])
        fits = np.array([total.log_marginal(law.mean, law.covariance(share) + faults) for share in _SHARES])
        fits -= (np.log(_SHARES) / _SPREAD_OF_SHARE) ** 2 / 2
        return cls(law, float(_SHARES[fits.argmax()]), fits.max())


def _accounts(
    total: Evidence, waves: Waves, steady: Waves | None, faults: np.ndarray
) -> list[tuple[float, _Account]]:
    """Each with its posterior chance, the waves' first."""
    first = _Account.of(total, waves, faults)
    if steady is None:
        return [(1.0, first)]
    # An R that has hardly moved also speaks for the steady account, which still allows that it will.
    second, still = _Account.of(total, steady, faults), replace(steady, feedback=0.0).law()
    unmoved = total.log_marginal(still.mean, still.covariance(_STEADY_SHARE) + faults)
    chance = float(expit(first.fit + _FAITH_IN_WAVES - np.logaddexp(second.fit, unmoved)))
    return [(chance, first), (1 - chance, second)]


def _mixed(parts: Sequence[tuple[float, Normal]]) -> Normal:
    """With the mixture's mean and covariance."""
    mean = np.sum([chance * own for chance, (own, _) in parts], axis=0)
    spreads = [
        chance * (covariance + np.outer(own - mean, own - mean)) for chance, (own, covariance) in parts
    ]
    return mean, np.sum(spreads, axis=0)


def _parts_followed(fits: Sequence[Sequence[float]]) -> np.ndarray:
    """From each region's log-likelihood of each of `_PARTS`. One with few counts follows as the others do."""
    usual = _PARTS[np.argmax(np.sum(fits, axis=0) + _TRUST * _PARTS)]
    return np.asarray(_PARTS[np.argmax(fits - _TRUST * np.abs(_PARTS - usual), axis=1)])


def pool(evidence: Mapping[str, Evidence], waves: Waves, steady: Waves | None = None) -> dict[str, Pooled]:
    """For each region that moves with the others. `steady` is for an epidemic that keeps its pace."""
    total = Evidence(*(np.sum(parts, axis=0) for parts in zip(*map(astuple, evidence.values()), strict=True)))
    faults = _common_faults(waves.volatility)
    accounts = _accounts(total, waves, steady, faults)
    share, responsive = (
        sum(chance * each.share for chance, each in accounts),
        accounts[0][0] if steady else 0.0,
    )
    centre, alone = _mixed(
        [(chance, (each.law.mean, each.law.covariance(max(each.share, 1)))) for chance, each in accounts]
    )

    def choices(own: Evidence) -> list[Normal]:
        others = Evidence(total.precision - own.precision, total.pull - own.pull)
        mean, covariance = _mixed(
            [
                (chance, others.posterior(each.law.mean, each.law.covariance(each.share), faults))
                for chance, each in accounts
            ]
        )
        return [
            (centre + part * (mean - centre), part**2 * covariance + (1 - part**2) * alone) for part in _PARTS
        ]

    offered = {code: choices(own) for code, own in evidence.items()}
    parts = _parts_followed(
        [[own.log_marginal(*each) for each in offered[code]] for code, own in evidence.items()]
    )
    followers = {
        code: own for (code, own), part in zip(evidence.items(), parts, strict=True) if part >= _LEAST_PART
    }
    if len(evidence) > len(followers) > len(evidence) / 2:
        return pool(followers, waves, steady)  # The strays must not mislead the rest.
    return {
        code: Pooled(
            *offered[code][int(np.searchsorted(_PARTS, part))],
            waves.volatility,
            waves.persistence,
            share,
            float(part),
            responsive,
        )
        for code, part in zip(evidence, parts, strict=True)
        if code in followers
    }
