"""A proposal for MCMC that stands in for the whole posterior, and is fitted to noisy values of it."""

from dataclasses import dataclass

import numpy as np

_DEGREES = 20
"""Of freedom. A chain sticks wherever the posterior's tail is heavier than the proposal's."""
_DOUBTS = (1.0, 0.3, 0.1)
"""In its own sds, how far the log density's slopes, curvatures and twists may be off."""
_OUTLYING = 2.5
_MOST_CHANGE = 2.5
"""In one fit, of any variance as a factor, and of the centre in sds along any axis."""


@dataclass(frozen=True)
class Proposal:
    """A multivariate t law. `root` times its transpose is the scale matrix. Points are columns."""

    centre: np.ndarray
    root: np.ndarray

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        steps = rng.standard_normal((len(self.centre), count)) / np.sqrt(
            rng.chisquare(_DEGREES, count) / _DEGREES
        )
        return np.asarray(self.centre[:, None] + self.root @ steps)

    def _whitened(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self.root, points - self.centre[:, None])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        distances = np.square(self._whitened(points)).sum(axis=0)
        return np.asarray(-(_DEGREES + len(self.centre)) / 2 * np.log1p(distances / _DEGREES))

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
