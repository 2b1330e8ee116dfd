"""A Gaussian approximation to the posterior of a whole trajectory, and of constants that hold on all days.

A model is restated as terms that should each be near zero: a shock, the noise of a flow, the miss of a
report. A day's terms involve only its own variables, those of the day before, and the constants. So each
Gauss-Newton step is one sweep back through the days and one forward, which is the iterated extended Kalman
smoother in information form (Bell 1994). Heavy tails are met by giving each term the variance that suits
what all the other terms say of it, and variables that set the size of a noise by Fisher scoring.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

_NUDGE = 1e-5
_LONGEST_STEP = 1.0
_SETTLED = 0.25
"""In posterior sds: the longest step that ends the search."""
_DAMPING = 0.7
_LARGE_BLOCK = 30_000_000
_INFORMATION = 1.5
"""On a log sd, for each degree of freedom. It would be 2 if residuals were independent."""


@dataclass(frozen=True)
class Term:
    """Something that is normal about zero, but with chance `rare` has the variance `wide`.

    Each part broadcasts to (trials, days). An infinite variance says that the day has no such term.

    Examples:
        >>> before, after = np.zeros((2, 1, 30))
        >>> shock_that_may_jump = Term(after - 0.9 * before, variance=0.01, rare=0.02, wide=1.0)
    """

    deviation: Any
    variance: Any
    rare: float = 0.0
    wide: Any = 0.0


class Lumped(Protocol):
    """A model in a few continuous variables. Arrays are (variables or constants, trials, days).

    Row 0 of a trajectory is the eve of the first day.
    """

    @property
    def sizes_of_noise(self) -> np.ndarray:
        """Whether each variable, and then each constant, is one that sets variances."""

    def first_terms(self, eve: np.ndarray, constants: np.ndarray) -> Sequence[Term]: ...

    def terms(self, before: np.ndarray, after: np.ndarray, constants: np.ndarray) -> Sequence[Term]: ...


ConstantsPrior = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""At a point, the gradient of the constants' log prior, and its precision matrix."""


@dataclass(frozen=True)
class Approximation:
    """A day's *setting* is its variables, then the constants, each less its mode, and then a one.

    mode: (1 + days, variables). variances: the same shape. constants, covariance: their posterior.
    future: by row, the matrix F for which log p(later data | setting s) is -s'Fs / 2, and 0 at the mode.
    evidence: the same for log p(all data | constants), over the constants less their mode, and a one.
    pulls: (rows, terms, setting), each term's expected deviation given the setting of the day before.
    spreads: (rows, terms, terms), their covariance. allowed: (rows, terms), the variance that each was given.
    """

    mode: np.ndarray
    variances: np.ndarray
    constants: np.ndarray
    covariance: np.ndarray
    future: np.ndarray
    evidence: np.ndarray
    pulls: np.ndarray
    spreads: np.ndarray
    allowed: np.ndarray


@dataclass(frozen=True)
class _Linear:
    """The terms near a trajectory, by (row, term).

    slopes: the deviation as a linear function of the day's variables and the setting of the day before.
    widening: the same for half the log of the variance, in the `noisy` columns alone.
    """

    slopes: np.ndarray
    widening: np.ndarray
    noisy: np.ndarray
    variance: np.ndarray
    rare: np.ndarray
    wide: np.ndarray


def _trials(values: np.ndarray, first: int, count: int) -> np.ndarray:
    """From (variables, days). Each variable is nudged in a trial of its own, from the `first` on."""
    trials, own = np.repeat(values[:, None], count, axis=1), np.arange(len(values))
    trials[own, 1 + first + own] += _NUDGE
    return trials


def _linearised(model: Lumped, path: np.ndarray, constants: np.ndarray) -> _Linear:
    """By finite differences, for all days at once. The first trial is the trajectory itself."""
    rows, size = path.shape
    trials = 2 * size + len(constants) + 1
    noisy = np.flatnonzero(np.r_[model.sizes_of_noise[:size], model.sizes_of_noise])
    fixed = _trials(constants[:, None], 2 * size, trials)
    parts = {
        (0, 1): model.first_terms(_trials(path[:1].T, 0, trials), fixed),
        (1, rows): model.terms(_trials(path[:-1].T, size, trials), _trials(path[1:].T, 0, trials), fixed),
    }
    count = max(map(len, parts.values()))
    slopes, widening = np.zeros((count, rows, trials)), np.zeros((count, rows, len(noisy)))
    variance, (rare, wide) = np.full((count, rows), np.inf), np.zeros((2, count, rows))
    for (first, stop), terms in parts.items():
        for index, term in enumerate(terms):
            at, own = (index, slice(first, stop)), np.array(term.variance, copy=None, ndmin=2)
            deviations = np.array(term.deviation, copy=None, ndmin=2)
            slopes[index, first:stop, -1], variance[at] = deviations[0], own[0]
            if len(deviations) > 1:
                slopes[index, first:stop, :-1] = ((deviations[1:] - deviations[0]) * (1 / _NUDGE)).T
            if len(own) > 1:
                widening[at] = (own[1 + noisy] / np.where(np.isinf(own[0]), np.nan, own[0]) - 1).T
            if term.rare:
                rare[at], wide[at] = term.rare, np.atleast_2d(term.wide)[0]
    widening = np.nan_to_num(widening, copy=False) / (2 * _NUDGE)
    return _Linear(slopes.swapaxes(0, 1), widening.swapaxes(0, 1), noisy, variance.T, rare.T, wide.T)


@dataclass(frozen=True)
class _Sweep:
    """By row, the day's variables are `roots` × (a standard normal - `explained` × the setting before).

    later: the rows of `future` that are for the variables.
    """

    roots: np.ndarray
    explained: np.ndarray
    later: np.ndarray


def _backward(whitened: np.ndarray, size: int) -> _Sweep:
    """The loop has only what a day needs of the next, since its calls cost more than its arithmetic."""
    rows, width = len(whitened), whitened.shape[2] - size
    blocks = whitened[..., : 2 * size].swapaxes(1, 2).copy() @ whitened
    roots, explained = np.empty((rows, size, size)), np.empty((rows, size, width))
    future = np.zeros((rows + 1, size, width))
    for row in range(rows - 1, -1, -1):
        block, later, found = blocks[row], future[row + 1], explained[row]
        block[:size, 2 * size :] += later[:, size:]
        factor, failed = dpotrf((block[:size, :size] + later[:, :size]).T, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the approximation broke down")
        roots[row] = root = dtrtri(factor, overwrite_c=True)[0]
        np.matmul(root.T, block[:size, size:], out=found)
        np.subtract(block[size:, size:], found[:, :size].T @ found, out=future[row])
    return _Sweep(roots, explained, future[1:])


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows.swapaxes(-1, -2) @ rows)


def _future(whitened: np.ndarray, sweep: _Sweep, size: int) -> np.ndarray:
    by_row = _squares(whitened[1:, :, 2 * size :]) - _squares(sweep.explained[1:, :, size:])
    rows, _, width = sweep.later.shape
    future = np.zeros((rows, width, width))
    future[:-1, size:, size:] = by_row[::-1].cumsum(axis=0)[::-1]
    future[:, :, :size] = sweep.later.swapaxes(1, 2)
    future[:, :size] = sweep.later
    return future


def _forward(
    gains: np.ndarray, noises: np.ndarray, step: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the setting before each row, and after the last."""
    rows, size, width = gains.shape
    # The setting's last entry is one, so its column of the covariance is free to carry the mean.
    moments = np.zeros((rows + 1, width, width))
    moments[:, size:-1, size:-1], moments[:, size:, -1] = covariance, np.r_[step, 1]
    for gain, noise, before, after in zip(gains, noises, moments, moments[1:], strict=False):
        carried = np.dot(gain, before, out=after[:size])
        np.add(carried[:, :-1] @ gain[:, :-1].T, noise, out=after[:size, :size])
        after[size:-1, :size] = carried[:, size:-1].T
    means = moments[..., -1].copy()
    moments[..., -1] = 0
    return means, moments


def _judged(
    linear: _Linear, allowed: np.ndarray, deviation: np.ndarray, leverage: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each term by what the others say of it: the variance to give it, and the score and information
    that it holds on the log of its sd."""
    absent = np.isinf(linear.variance)
    usual, given = np.where(absent, 1, linear.variance), np.where(absent, 1, allowed)
    freedom = np.clip(1 - leverage, 1e-6, 1)
    said, unsure = deviation / freedom, given * (1 - freedom) / freedom
    # The wide component stretches to meet a wild value, which then pulls no harder than a mild one.
    narrow, wide = unsure + usual, unsure + np.maximum(np.maximum(linear.wide, usual), deviation**2 / 4)
    odds = np.sqrt(narrow / wide) * np.exp(np.minimum(said**2 * (1 / narrow - 1 / wide) / 2, 50))
    ordinary = 1 / (1 + linear.rare / (1 - linear.rare) * odds)
    variance = np.maximum(1 / (ordinary / narrow + (1 - ordinary) / wide) - unsure, usual)
    weight = ordinary * usual / narrow * ~absent
    return variance / usual, weight * (np.minimum(said**2 / narrow, 25) - 1), _INFORMATION * weight


def _whitened(linear: _Linear, allowed: np.ndarray, score: np.ndarray, information: np.ndarray) -> np.ndarray:
    """The terms over their sds, and then those of Fisher scoring."""
    (rows, count, columns), scored = linear.slopes.shape, linear.widening.any(axis=(0, 2))
    whitened = np.zeros((rows, count + scored.sum(), columns))
    np.multiply(linear.slopes, allowed[..., None] ** -0.5, out=whitened[:, :count])
    whitened[:, count:, linear.noisy] = (linear.widening * np.sqrt(information)[..., None])[:, scored]
    whitened[:, count:, -1] = np.broadcast_to(-score / np.sqrt(information + 1e-12), (rows, count))[:, scored]
    return whitened


def _recentred(matrices: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Quadratic forms in (x, 1) as forms in (x - step, 1) that are zero at the step."""
    moved = matrices.copy()
    moved[..., -1] = moved[..., -1, :] = (matrices @ steps[..., None])[..., 0]
    moved[..., -1, -1] = 0
    return moved


def approximate(
    model: Lumped, path: np.ndarray, constants: np.ndarray, prior: ConstantsPrior, most_steps: int = 10
) -> Approximation:
    """From a first guess at the trajectory, (1 + days, variables), which need not obey the model.

    Raises:
        numpy.linalg.LinAlgError: If the search breaks down.
    """
    # Once glibc has freed one large block, it keeps smaller ones. Fresh pages cost a fifth of the time.
    np.empty(_LARGE_BLOCK, np.uint8)
    size = path.shape[1]
    inflation: Any = 1.0
    score = information = np.zeros((1, 1))
    for steps in range(1, most_steps + 1):
        linear = _linearised(model, path, constants)
        allowed = linear.variance * inflation
        whitened = _whitened(linear, allowed, score, information)
        sweep = _backward(whitened, size)
        gains, noises = -sweep.roots @ sweep.explained, sweep.roots @ sweep.roots.swapaxes(1, 2).copy()
        told, explained = (
            part.reshape(-1, len(constants) + 1)
            for part in (whitened[..., 2 * size :], sweep.explained[..., size:])
        )
        evidence = _squares(told) - _squares(explained)

        gradient, precision = prior(constants)
        covariance = np.linalg.inv(evidence[:-1, :-1] + precision)
        means, covariances = _forward(gains, noises, covariance @ (gradient - evidence[:-1, -1]), covariance)
        own = linear.slopes[..., :size]
        pulls, scattered = own @ gains + linear.slopes[..., size:], own @ noises
        deviation = (pulls @ means[:-1, :, None])[..., 0]
        variances = np.diagonal(covariances[1:], axis1=1, axis2=2)[:, :-1]
        if not (np.isfinite(means).all() and (variances > 0).all()):
            raise np.linalg.LinAlgError("the approximation broke down")
        if steps == most_steps or (steps > 2 and (means[1:, :-1] ** 2 < _SETTLED**2 * variances).all()):
            break
        unsure = np.vecdot(scattered, own) + np.vecdot(pulls @ covariances[:-1], pulls)
        wanted, score, information = _judged(linear, allowed, deviation, unsure / allowed)
        inflation = inflation ** (1 - _DAMPING) * wanted**_DAMPING
        moves = np.clip(means[1:, :-1], -_LONGEST_STEP, _LONGEST_STEP)
        # The scores are of the variances before this step.
        moved = np.c_[
            moves[:, :size], np.r_[np.zeros((1, moves.shape[1])), moves[:-1]][:, :size], moves[:, size:]
        ]
        score = score - information * (linear.widening @ moved[:, linear.noisy, None])[..., 0]
        path, constants = path + moves[:, :size], constants + moves[0, size:]

    pulls[..., -1] = deviation
    return Approximation(
        path + means[1:, :size],
        variances[:, :size],
        constants + means[0, size:-1],
        covariance,
        _recentred(_future(whitened, sweep, size), means[1:]),
        _recentred(evidence, means[0, size:]),
        pulls,
        scattered @ own.swapaxes(1, 2),
        allowed,
    )
