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

_NUDGE = 1e-5
_LONGEST_STEP = 1.0
_SETTLED = 0.25
"""In posterior sds: the longest step that ends the search."""
_DAMPING = 0.7
_INFORMATION = 1.5
"""On a log sd, for each degree of freedom. It would be 2 if residuals were independent."""


@dataclass(frozen=True)
class Term:
    """Something that is normal about zero, but with chance `rare` has the variance `wide`.

    Each part broadcasts to (trials, days). An infinite variance says that the day has no such term.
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
    widening: the same for half the log of the variance.
    """

    slopes: np.ndarray
    widening: np.ndarray
    variance: np.ndarray
    rare: np.ndarray
    wide: np.ndarray


def _linearised(model: Lumped, path: np.ndarray, constants: np.ndarray) -> _Linear:
    """By finite differences, for all days at once. The first trial is the trajectory itself."""
    rows, size = path.shape
    columns = 2 * size + len(constants)
    nudges = _NUDGE * np.eye(columns, columns + 1, 1)[:, :, None]
    after, before = path.T[:, None] + nudges[:size], path.T[:, None, :-1] + nudges[size : 2 * size]
    fixed = constants[:, None, None] + nudges[2 * size :]
    parts = {
        (0, 1): model.first_terms(after[..., :1], fixed),
        (1, rows): model.terms(before, after[..., 1:], fixed),
    }
    count = max(map(len, parts.values()))
    deviations, variances = np.zeros((count, columns + 1, rows)), np.full((count, columns + 1, rows), np.inf)
    rare, wide = np.zeros((2, count, rows))
    for (first, stop), terms in parts.items():
        for index, term in enumerate(terms):
            deviations[index, :, first:stop], variances[index, :, first:stop] = term.deviation, term.variance
            rare[index, first:stop], wide[index, first:stop] = term.rare, np.atleast_2d(term.wide)[0]
    slopes, widening = np.zeros((2, rows, count, columns + 1))
    slopes[..., :-1] = (deviations[:, 1:] - deviations[:, :1]).transpose(2, 0, 1) / _NUDGE
    slopes[..., -1] = deviations[:, 0].T
    noisy = np.flatnonzero(np.r_[model.sizes_of_noise[:size], model.sizes_of_noise])
    with np.errstate(invalid="ignore"):
        ratios = np.nan_to_num(variances[:, 1 + noisy] / variances[:, :1] - 1)
    widening[..., noisy] = ratios.transpose(2, 0, 1) / (2 * _NUDGE)
    return _Linear(slopes, widening, variances[:, 0].T, rare.T, wide.T)


def _backward(blocks: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each day's variables as gain × setting + noise, that noise's covariance, `future` and `evidence`."""
    rows, width = len(blocks), blocks.shape[1] - size
    own = np.r_[:size, 2 * size : size + width]
    cells = (own[:, None] * (size + width) + own).ravel()
    gains, noises = np.empty((rows, size, width)), np.empty((rows, size, size))
    future = np.zeros((rows + 1, width, width))
    for row in range(rows - 1, -1, -1):
        block = blocks[row]
        block.ravel()[cells] += future[row + 1].ravel()
        noises[row] = np.linalg.inv(block[:size, :size])
        gains[row] = -noises[row] @ block[:size, size:]
        rest = block[size:, size:] + block[size:, :size] @ gains[row]
        future[row] = (rest + rest.T) / 2
    return gains, noises, future[1:], future[0, size:, size:]


def _forward(
    gains: np.ndarray, noises: np.ndarray, step: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the setting before each row, and after the last."""
    rows, size, width = gains.shape
    means, covariances = np.zeros((rows + 1, width)), np.zeros((rows + 1, width, width))
    means[:, size:], covariances[:, size:-1, size:-1] = np.r_[step, 1], covariance
    for row, gain in enumerate(gains):
        means[row + 1, :size] = gain @ means[row]
        carried, following = gain @ covariances[row], covariances[row + 1]
        following[:size, :size] = carried @ gain.T + noises[row]
        following[:size, size:], following[size:, :size] = carried[:, size:], carried[:, size:].T
    return means, covariances


def _judged(
    linear: _Linear, allowed: np.ndarray, deviation: np.ndarray, leverage: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each term by what the others say of it: the variance to give it, and the score and information
    that it holds on the log of its sd."""
    absent = np.isinf(linear.variance)
    usual, given = np.where(absent, 1, linear.variance), np.where(absent, 1, allowed)
    freedom = np.clip(1 - leverage, 1e-6, 1)
    said, unsure = deviation / freedom, given * (1 - freedom) / freedom
    # The wide law stretches to meet a wild value, which then pulls no harder than a mild one.
    narrow, wide = unsure + usual, unsure + np.maximum(np.maximum(linear.wide, usual), deviation**2 / 4)
    odds = np.sqrt(narrow / wide) * np.exp(np.minimum(said**2 * (1 / narrow - 1 / wide) / 2, 50))
    ordinary = 1 / (1 + linear.rare / (1 - linear.rare) * odds)
    variance = np.maximum(1 / (ordinary / narrow + (1 - ordinary) / wide) - unsure, usual)
    weight = ordinary * usual / narrow * ~absent
    return variance / usual, weight * (np.minimum(said**2 / narrow, 25) - 1), _INFORMATION * weight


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
    size = path.shape[1]
    inflation: Any = 1.0
    score = information = np.zeros((1, 1))
    for steps in range(1, most_steps + 1):
        linear = _linearised(model, path, constants)
        allowed = linear.variance * inflation
        whitened = linear.slopes / np.sqrt(allowed)[..., None]
        scoring = linear.widening * np.sqrt(information)[..., None]
        scoring[..., -1] = -score / np.sqrt(information + 1e-12)
        stacked = np.concatenate([whitened, scoring[:, linear.widening.any(axis=(0, 2))]], axis=1)
        gains, noises, future, evidence = _backward(stacked.swapaxes(1, 2) @ stacked, size)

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
        unsure = (scattered * own).sum(axis=-1) + ((pulls @ covariances[:-1]) * pulls).sum(axis=-1)
        wanted, score, information = _judged(linear, allowed, deviation, unsure / allowed)
        inflation = inflation ** (1 - _DAMPING) * wanted**_DAMPING
        moves = np.clip(means[1:, :-1], -_LONGEST_STEP, _LONGEST_STEP)
        # The scores are of the variances before this step.
        moved = np.c_[
            moves[:, :size], np.r_[np.zeros((1, moves.shape[1])), moves[:-1]][:, :size], moves[:, size:]
        ]
        score = score - information * (linear.widening[..., :-1] @ moved[..., None])[..., 0]
        path, constants = path + moves[:, :size], constants + moves[0, size:]

    pulls[..., -1] = deviation
    return Approximation(
        path + means[1:, :size],
        variances[:, :size],
        constants + means[0, size:-1],
        covariance,
        _recentred(future, means[1:]),
        _recentred(evidence, means[0, size:]),
        pulls,
        scattered @ own.swapaxes(1, 2),
        allowed,
    )
