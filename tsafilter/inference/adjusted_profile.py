"""A confidence interval from a noisy profile: the Monte Carlo adjusted profile.

A local quadratic regression smooths the points. Its noise makes the maximum uncertain, by a variance that is
added to the statistical one, so the interval takes in more than Wilks's 1.92 units below the maximum. That is
the method of Ionides, Bretó, Park, Smith and King (2017, J. R. Soc. Interface 14, 20170126). They smooth over
three quarters of the points. Here that is the most, and cross-validation near the top chooses how many, so
that a sparse or skewed profile is not bent out of shape.

    >>> values = np.linspace(-3, 3, 13)
    >>> np.round(adjusted_profile(values, -(values**2) / 2, np.zeros(13)).interval, 1)
    array([-2.,  2.])
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

_WIDEST_SPAN = 0.75
_NEAR_THE_TOP, _FAR_DOWN = 6.0, 20.0
"""In units of log-likelihood: the points that judge a span, and those that would only distort the curve."""
_TOLERANCE = 2.0
"""Cross-validation on so few points is noisy, so a wider span may have this many times the error."""
_GRID = 1000


@dataclass(frozen=True)
class AdjustedProfile:
    """`inside` is for each point. An end of the `interval` is infinite if the profile does not reach it."""

    inside: np.ndarray
    interval: tuple[float, float]


def _weights(values: np.ndarray, at: np.ndarray, neighbours: int) -> np.ndarray:
    """(at, values): tricubic, and zero beyond so many neighbours."""
    distances = np.abs(values - at[:, None])
    ranked = np.sort(distances, axis=1)
    reach = ranked[:, neighbours] if neighbours < len(values) else 2 * ranked[:, -1]
    return np.maximum(1 - (distances / (1.001 * reach[:, None])) ** 3, 0) ** 3


def _regression(values: np.ndarray, at: np.ndarray, neighbours: int) -> np.ndarray:
    """(at, 3, values): what turns the points' heights into the height, slope and half the curvature there."""
    roots = np.sqrt(_weights(values, at, neighbours))
    powers = (values - at[:, None])[..., None] ** np.arange(3)
    return np.asarray(np.linalg.pinv(roots[..., None] * powers) * roots[:, None])


def _best_span(values: np.ndarray, heights: np.ndarray) -> int:
    tried = np.argsort(-heights)[: max(3, np.count_nonzero(heights > heights.max() - _NEAR_THE_TOP))]

    def left_out_error(neighbours: int) -> float:
        guesses = [
            _regression(np.delete(values, point), values[[point]], neighbours)[0, 0]
            @ np.delete(heights, point)
            for point in tried
        ]
        return float(np.square(guesses - heights[tried]).sum())

    misses = {span: left_out_error(span) for span in range(3, max(3, int(_WIDEST_SPAN * len(values))) + 1)}
    return max(span for span, miss in misses.items() if miss <= _TOLERANCE * min(misses.values()))


def _spread_of_maximum(
    values: np.ndarray, heights: np.ndarray, errors: np.ndarray, top: float, span: int
) -> float:
    """The Monte Carlo variance of the maximum's place, over the statistical variance."""
    (weights,), (regression,) = (
        _weights(values, np.array([top]), span),
        _regression(values, np.array([top]), span),
    )
    unexplained = np.eye(len(values)) - (values - top)[:, None] ** np.arange(3) @ regression
    # The points scatter by the filters' error, and by that of the searches, which only the residuals show.
    freedom = weights @ np.square(unexplained).sum(axis=1)
    scatter = weights @ np.square(unexplained @ heights) / freedom if freedom > 0.1 else 0.0
    variance = max(scatter, np.average(np.square(errors), weights=weights))
    curvature = -2 * regression[2] @ heights
    return float(variance * np.square(regression[1]).sum() / curvature) if curvature > 0 else 0.0


def adjusted_profile(
    values: np.ndarray, heights: np.ndarray, errors: np.ndarray, level: float = 0.95
) -> AdjustedProfile:
    """From log-likelihoods and their standard errors, at rising values on the search scale."""
    drop, grid = chdtri(1, 1 - level) / 2, np.union1d(np.linspace(values[0], values[-1], _GRID), values)
    depths = heights.max() - heights
    # Smoothing only adds to what is near the best as it stands. A quadratic's root is a straight line.
    inside = np.interp(grid, values, np.sqrt(depths)) <= np.sqrt(drop)
    if (used := depths < _FAR_DOWN).sum() > 3:
        points = values[used], -depths[used]
        span, spanned = _best_span(*points), (points[0][0] <= grid) & (grid <= points[0][-1])
        smoothed = _regression(points[0], grid, span)[:, 0] @ points[1]
        top = np.where(spanned, smoothed, -np.inf).argmax()
        widening = _spread_of_maximum(*points, np.nan_to_num(errors[used]), grid[top], span)
        inside |= (smoothed >= smoothed[top] - drop * (1 + widening)) & (np.interp(grid, values, used) > 0)
    low, high = -np.inf if inside[0] else grid[inside][0], np.inf if inside[-1] else grid[inside][-1]
    return AdjustedProfile((low <= values) & (values <= high), (float(low), float(high)))
