"""Proposals for MCMC that stand in for the whole posterior, and are fitted to noisy values of it.

A multivariate t distribution serves a posterior that is nearly normal. Many have a thin, curved ridge
instead, as when only a product of parameters is known. For those, each parameter is drawn about a smooth
function of the ones before it. The two kinds are mixed, in the shares that they earn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

_DEGREES = 20
"""Of freedom. A chain sticks wherever the posterior's tail is heavier than the proposal's."""
_DOUBTS = (1.0, 0.3, 0.1)
"""In its own sds, how far the log density's slopes, curvatures and twists may be off."""
_OUTLYING = 2.5
_MOST_CHANGE = 2.5
"""In one fit, of any variance as a factor, and of the centre in sds along any axis."""
_CURVED_DEGREES, _CURVED_WIDENING = 5, 1.1
_KNOTS = (-1.0, 0.0, 1.0)
"""In sds of the earlier parameter: where the function of it may bend."""
_STIFFNESS = 0.02
_POINTS_A_DIMENSION = 8


@dataclass(frozen=True)
class Proposal:
    """A multivariate t distribution. `root` times its transpose is the scale matrix. Points are columns."""

    centre: np.ndarray
    root: np.ndarray
    degrees: float = _DEGREES

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        steps = rng.standard_normal((len(self.centre), count)) / np.sqrt(
            rng.chisquare(self.degrees, count) / self.degrees
        )
        return np.asarray(self.centre[:, None] + self.root @ steps)

    def _whitened(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self.root, points - self.centre[:, None])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        distances, size, degrees = (
            np.square(self._whitened(points)).sum(axis=0),
            len(self.centre),
            self.degrees,
        )
        constant = (
            math.lgamma((degrees + size) / 2)
            - math.lgamma(degrees / 2)
            - size / 2 * math.log(math.pi * degrees)
        )
        constant -= np.linalg.slogdet(self.root)[1]
        return np.asarray(constant - (degrees + size) / 2 * np.log1p(distances / degrees))

    def fitted_to(self, points: np.ndarray, log_posterior: np.ndarray) -> "Proposal":
        """By a robust regression on a quadratic, shrunk towards this one's own.

        That uses every point, where importance weights as noisy as a filter's would leave a handful.
        """
        steps, size = self._whitened(points), len(self.centre)
        rows, columns = np.triu_indices(size)
        design = np.vstack([np.ones(len(log_posterior)), steps, steps[rows] * steps[columns]])
        doubts = np.r_[1e3, np.full(size, _DOUBTS[0]), np.where(rows == columns, *_DOUBTS[1:])]
        distances = np.square(steps).sum(axis=0)
        excess = log_posterior + distances / 2
        residuals = excess = excess - np.median(excess)
        # Far out the posterior is least like a quadratic, and matters least.
        nearness = np.minimum(1, (2 * size / distances) ** 2)
        for _ in range(5):
            noise = 1.5 * np.median(np.abs(residuals)) + 0.1
            weighted = design * nearness / (noise**2 + (residuals / _OUTLYING) ** 2)
            found = np.linalg.solve(weighted @ design.T + np.diag(doubts**-2), weighted @ excess)
            residuals = excess - found @ design
        curvature = np.zeros((size, size))
        curvature[rows, columns] = found[1 + size :]
        precisions, axes = np.linalg.eigh(np.eye(size) - curvature - curvature.T)
        precisions = precisions.clip(1 / _MOST_CHANGE, _MOST_CHANGE)
        shift = (found[1 : 1 + size] @ axes / precisions).clip(-_MOST_CHANGE, _MOST_CHANGE)
        return Proposal(self.centre + self.root @ axes @ shift, self.root @ axes / np.sqrt(precisions))


def _features(earlier: np.ndarray) -> np.ndarray:
    """A constant, and for each row a line and hinges. They bend smoothly, and go on straight far out."""
    hinges = [np.logaddexp(0, 2 * (earlier - knot)) / 2 for knot in _KNOTS]
    return np.vstack([np.ones(earlier.shape[1]), earlier, *hinges])


def _tempered(log_weights: np.ndarray, least: float) -> np.ndarray:
    """The weights, to the greatest power up to one that leaves this effective number of points."""
    for power in np.geomspace(1, 1e-7, 80):
        if 1 / np.square(weights := softmax(power * log_weights)).sum() >= least:
            break
    return np.asarray(weights)


@dataclass(frozen=True)
class Curved:
    """In the `order` given, each standardised parameter is a regression on those before it, plus `noise`."""

    order: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    coefficients: Sequence[np.ndarray]
    noise: Proposal

    @classmethod
    def fitted_to(cls, points: np.ndarray, log_weights: np.ndarray) -> "Curved":
        """By importance sampling. The widest parameter comes first, since a ridge runs along it."""
        weights = _tempered(log_weights, min(_POINTS_A_DIMENSION * (len(points) + 1), len(log_weights) / 2))
        centre = (points @ weights)[:, None]
        scale = np.sqrt(np.square(points - centre) @ weights)[:, None]
        order, count = np.argsort(-scale[:, 0]), 1 / np.square(weights).sum()
        standard, coefficients, sds = ((points - centre) / scale)[order], [], []
        for row, values in enumerate(standard):
            features = _features(standard[:row])
            penalty = np.diag(np.where(np.arange(len(features)) > row, _STIFFNESS, 1e-6) / count)
            coefficients.append(
                np.linalg.solve(features * weights @ features.T + penalty, features @ (weights * values))
            )
            variance = np.square(values - coefficients[-1] @ features) @ weights
            sds.append(np.sqrt(variance / max(1 - len(features) / count, 0.25) + 1e-12))
        noise = Proposal(np.zeros(len(points)), np.diag(sds) * _CURVED_WIDENING, _CURVED_DEGREES)
        return cls(order, centre, scale, coefficients, noise)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        standard = self.noise.sample(count, rng)
        for row, coefficients in enumerate(self.coefficients):
            standard[row] += coefficients @ _features(standard[:row])
        return np.asarray(self.centre + self.scale * standard[np.argsort(self.order)])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        standard = ((points - self.centre) / self.scale)[self.order]
        means = [
            coefficients @ _features(standard[:row]) for row, coefficients in enumerate(self.coefficients)
        ]
        return np.asarray(self.noise.log_density(standard - means) - np.log(self.scale).sum())


@dataclass(frozen=True)
class Mixture:
    parts: Sequence[Proposal | Curved]
    shares: np.ndarray

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        counts = rng.multinomial(count, self.shares)
        return rng.permutation(
            np.hstack([part.sample(own, rng) for part, own in zip(self.parts, counts, strict=True)]), axis=1
        )

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(
            logsumexp([part.log_density(points) for part in self.parts], 0, self.shares[:, None])
        )

    def earned_shares(self, points: np.ndarray, log_posterior: np.ndarray) -> np.ndarray:
        """Each part's share of the importance weights of points drawn from this mixture: a step of EM."""
        parts = np.array([part.log_density(points) for part in self.parts]) + np.log(self.shares[:, None])
        weights = _tempered(log_posterior - logsumexp(parts, axis=0), math.sqrt(len(log_posterior)))
        return np.asarray(softmax(parts, axis=0) @ weights)
