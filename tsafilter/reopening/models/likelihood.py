"""How far counts may lie from the default model's curves: the likelihood behind its intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import minimize

_OFFSET = 2.0
_STAY_DAYS = 8.0
# Logs of the reporting error and of the excess over Poisson noise: prior medians, prior sds, and limits.
_TYPICAL, _PRIOR_SDS = np.log([0.03, 1.0]), np.array([1.0, 0.5])
_LIMITS = [(np.log(0.005), np.log(1.0)), (np.log(0.7), np.log(10.0))]


def stabilised(counts: np.ndarray) -> np.ndarray:
    """A logarithm that takes zero."""
    return np.log(np.maximum(counts, 0) + _OFFSET)


def laplace(errors: np.ndarray, slopes: np.ndarray, mode: np.ndarray) -> float:
    """Laplace's log marginal likelihood, less its constant, for white errors and a standard normal prior."""
    curvature = slopes.T @ slopes + np.eye(len(mode))
    return float(-0.5 * (errors @ errors + mode @ mode + np.linalg.slogdet(curvature)[1]))


@dataclass(frozen=True, eq=False)
class Reports:
    """Counts of a quantity on some days. With `since`, each is the rise from that earlier day.

    The error of a log count has two parts. Reporting error is independent from day to day. Demographic
    noise has Poisson variance, and in a count of patients it lasts for as long as they stay.
    """

    quantity: str
    days: np.ndarray
    counts: np.ndarray
    since: np.ndarray | None = None
    known_error: float | None = None

    def expected(self, course: dict[str, np.ndarray]) -> np.ndarray:
        curve = course[self.quantity]
        return curve[:, self.days] - (0 if self.since is None else curve[:, self.since])

    def demographic_covariance(self, expected: np.ndarray) -> np.ndarray:
        if self.known_error:
            return np.zeros((len(self.days),) * 2)
        sd, lag = np.exp(-0.5 * stabilised(expected)), np.abs(self.days[:, None] - self.days)
        return np.outer(sd, sd) * (np.exp(-lag / _STAY_DAYS) if self.since is None else lag == 0)


class Misfit:
    """The covariance of the streams' log counts about the given expected counts."""

    def __init__(self, streams: Sequence[Reports], expected: Sequence[np.ndarray]) -> None:
        self._streams = streams
        self._demographic = [
            stream.demographic_covariance(each) for stream, each in zip(streams, expected, strict=True)
        ]
        self.typical = np.tile(_TYPICAL, len(streams))

    def covariance(self, log_sizes: np.ndarray) -> np.ndarray:
        parts = zip(self._streams, self._demographic, np.exp(log_sizes).reshape(-1, 2), strict=True)
        return block_diag(
            *(
                (stream.known_error or reporting) ** 2 * np.eye(len(noise)) + excess**2 * noise
                for stream, noise, (reporting, excess) in parts
            )
        )

    def whitener(self, log_sizes: np.ndarray) -> np.ndarray:
        factor = np.linalg.cholesky(self.covariance(log_sizes))
        return solve_triangular(factor, np.eye(len(factor)), lower=True)

    def estimate(self, residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The likeliest sizes of error if residuals = slopes @ z + error, with z standard normal.

        Integrating z out keeps a flexible curve from passing for small errors.
        """
        explained, prior_sds = slopes @ slopes.T, np.tile(_PRIOR_SDS, len(self._streams))

        def negative_log_posterior(log_sizes: np.ndarray) -> float:
            factor = np.linalg.cholesky(self.covariance(log_sizes) + explained)
            white = solve_triangular(factor, residuals, lower=True, check_finite=False)
            prior = (log_sizes - self.typical) / prior_sds
            return float(0.5 * (white @ white + prior @ prior) + np.log(np.diag(factor)).sum())

        limits, options = _LIMITS * len(self._streams), {"ftol": 1e-5, "eps": 1e-5}
        return minimize(
            negative_log_posterior, self.typical, method="L-BFGS-B", bounds=limits, options=options
        ).x
