"""The distribution of a reported count: negative binomial, but for a share of outliers.

The variance is mean + overdispersion × mean². An outlier is the whole part of a log-logistic number
with median mean + ½, whose power-law tails let a wild value pull on the fit no harder than a mild one.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy import float32 as f32

from tsafilter.engine.simd import (
    WIDTH,
    Vector,
    clipped,
    compiled,
    exp,
    formula,
    larger,
    load,
    log,
    smaller,
    store,
    where,
)
from tsafilter.inference import Law

LEAST_MEAN = 0.01
"""Keeps a case after a run of zeros unlikely rather than impossible."""
OVERDISPERSION_RANGE = (1e-6, 2.0)
OUTLIER_POWER = 3


@formula
def _log_ratio(top: Vector, bottom: Vector, difference: Vector) -> Vector:
    """log(top / bottom), precise near one too, given top − bottom."""
    ratio = top / bottom
    rounding = (difference / bottom - (ratio - 1)) / ratio
    return log(ratio) + where(ratio > 0.5, rounding, 0)


@formula
def _stirling_remainder(z: Vector) -> Vector:
    return (1 / 12) / (z + (1 / 30) / (z + (53 / 210) / (z + (195 / 371) / z)))


@formula
def _negative_binomial(y: float, mean: Vector, size: Vector) -> Vector:
    """Less the terms in y alone. In Loader's form the rest are about y − mean, so float32 is enough."""
    anchor = larger(y, 1)
    deviance = (y + size) * _log_ratio(y + size, mean + size, y - mean) + y * _log_ratio(
        mean, anchor, mean - anchor
    )
    return deviance + (
        _stirling_remainder(y + size) - _stirling_remainder(size) - 0.5 * log((y + size) / size)
    )


@formula
def _outlier(y: float, mean: Vector) -> Vector:
    """Less the terms in y alone."""
    median = mean + 0.5
    cube = median * median * median
    return log(cube / (cube + y * y * y)) - log(cube + (y + 1) * (y + 1) * (y + 1))


@compiled
def _log_probabilities(y: float, means: np.ndarray, overdispersions: np.ndarray, share: float) -> np.ndarray:
    out = np.empty_like(means)
    usual_terms = math.log1p(-share) + y * math.log(max(y, 1)) - y - math.lgamma(y + 1)
    outlier_terms = math.log(share) + math.log(3 * y * y + 3 * y + 1)
    for lane in range(0, len(out), WIDTH):
        mean = larger(load(means, lane), LEAST_MEAN)
        size = 1 / clipped(load(overdispersions, lane), OVERDISPERSION_RANGE[0], OVERDISPERSION_RANGE[1])
        total = usual_terms + _negative_binomial(y, mean, size)
        if share:
            outlier = outlier_terms + _outlier(y, mean)
            greater, lesser = larger(total, outlier), smaller(total, outlier)
            total = greater + log(1 + exp(lesser - greater))
        store(out, lane, total)
    return out


@dataclass(frozen=True)
class ReportedCount(Law):
    """`mean` has a number for each particle; `overdispersion` may."""

    mean: np.ndarray
    overdispersion: Any
    outlier_share: float = 0.0

    def log_density(self, value: float) -> np.ndarray:
        means, overdispersions = np.ascontiguousarray(self.mean, f32), np.empty(len(self.mean), f32)
        overdispersions[:] = self.overdispersion
        return np.asarray(_log_probabilities(float(value), means, overdispersions, float(self.outlier_share)))

    def mean_and_size(self) -> tuple[np.ndarray, np.ndarray]:
        """Within the bounds that keep every count possible."""
        means = np.maximum(self.mean, LEAST_MEAN, dtype=f32)
        least, most = OVERDISPERSION_RANGE
        sizes = np.divide(
            1, np.minimum(np.maximum(self.overdispersion, least), most), out=np.empty_like(means)
        )
        return means, sizes

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        means, sizes = self.mean_and_size()
        counts = rng.poisson(means * (rng.standard_gamma(sizes) / sizes))
        wild = (rng.random(counts.shape) < self.outlier_share).nonzero()
        counts[wild] = (means[wild] + 0.5) * np.exp(rng.logistic(size=len(wild[0])) / OUTLIER_POWER)
        return counts

    def widened(self, variance: float) -> "ReportedCount":
        return replace(self, overdispersion=self.overdispersion + variance)


@dataclass(frozen=True)
class ScaledCount(Law):
    """A count times `unit`. Its density is that of the count, taken as continuous."""

    count: ReportedCount
    unit: float
    largest: float = np.inf

    def log_density(self, value: float) -> np.ndarray:
        return self.count.log_density(value / self.unit)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.minimum(self.count.sample(rng) * float(self.unit), self.largest)

    def widened(self, variance: float) -> "ScaledCount":
        return replace(self, count=self.count.widened(variance))
