"""The dynamics of transmission, estimated from the weekly history of all places (empirical Bayes).

A place's log count grows each week by a regression on `covariates`, plus two AR(1) terms: one that all places
share and one of its own. It is seen with noise, and with an effect of holidays on who seeks care. That is a
linear Gaussian state-space model, so a Kalman filter whitens the counts and the covariates alike, and the
coefficients follow by generalised least squares under a normal prior. The memory of feedback is the likeliest
of a few. Persistences and variances are those of highest posterior density, given the coefficients. The two
steps alternate.

Places are treated as if independent (a composite likelihood), and then weighed as only a few are. Their
differences from each other are free of the common term, which tells the two AR(1) terms apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.signal import lfilter

from tsafilter.engine.simd import compiled
from tsafilter.models.hierarchy import covariates
from tsafilter.models.hierarchy.covariates import CALENDAR, LEVEL, LEVEL_PERSISTENCE

_YEAR = 52
_USUAL_WEEKS, _WAVE_WEEKS = 104, 8
"""The usual level is the mean of two years, which end before the present wave began."""
_HALF_LIFE_WEEKS = 104
_INDEPENDENT_PLACES = 6
"""Places rise and fall together, so any number of them says only as much of a coefficient as so many.

That takes a history of `_USUAL_WEEKS`. A shorter one has a wave or two, which all share, and counts for less.
"""
_SPREADS = {
    "constant": 0.1,
    **dict.fromkeys(covariates.SEASON, 0.1),
    **dict.fromkeys(covariates.HOLIDAYS, 0.2),
}
"""The prior sds of the calendar's effects on weekly growth."""
_BURDEN, _CARE_SEEKING = (-0.2, 0.1), (0.0, 0.1)
"""Prior means and sds. The first spans what the states gave for three viruses up to summer 2024."""
_NOISE = (1.0, 0.05, 0.03)
"""Prior medians: a count's variance over Poisson's, and the sds of its own and common errors besides."""
_SPREAD_OF_SIZES = 0.5
"""The prior sd of the logs of all sds, and of the inverse hyperbolic tangents of the persistences."""
_FREEDOM = 5
"""Of the Student's t that keeps faulty weeks from deciding anything."""
_ROUNDS = 2
_MEMORIES = np.array([1 / 4, 1 / 2, 1])
"""What the memory of feedback may be, over the assumed one. Its log has a standard normal prior."""


@dataclass(frozen=True)
class Autoregression:
    """An AR(1): the share of its value that it keeps at each step, and the sd of a step's shock."""

    persistence: float
    sd: float

    @property
    def variance(self) -> float:
        return self.sd**2 / (1 - self.persistence**2)

    def weekly(self) -> "Autoregression":
        """Of daily growth, the AR(1) with the variance and lag-1 correlation of its weekly changes."""
        days = np.convolve(np.ones(7), np.ones(7)) / 49
        pairs = np.convolve(days, days)
        lags = np.arange(len(pairs)) - len(pairs) // 2
        variance, covariance = (pairs @ self.persistence ** np.abs(lags + week) for week in (0, 7))
        kept = float(covariance / variance)
        return Autoregression(kept, float(np.sqrt(self.variance * variance * (1 - kept**2))))

    def over(self, steps: int) -> float:
        """The variance that so many further shocks add to its running total."""
        return float(self.sd**2 * ((self.persistence ** np.arange(steps)).cumsum() ** 2).sum())


@dataclass(frozen=True)
class Assumptions:
    """What holds until the history says otherwise. All effects are on weekly growth.

    common, own: daily. constant: its prior mean.
    feedback: the prior mean and sd of its effect; with no sd, the level has no effect.
    yearly: whether the virus returns each year. A pandemic's earlier waves are no guide to its next.
    """

    common: Autoregression
    own: Autoregression
    constant: float
    feedback: tuple[float, float]
    relaxation: float
    feedback_days: float
    yearly: bool


@dataclass(frozen=True)
class History:
    """One signal's log counts by place and week, which are NaN where unknown."""

    signal: str
    week_ends: pd.DatetimeIndex
    logs: np.ndarray

    def filled(self) -> np.ndarray:
        return np.asarray(pd.DataFrame(self.logs.T).interpolate().bfill().fillna(0).to_numpy().T)

    def usual(self) -> np.ndarray:
        """Each week's usual count. The first year stands in for those before it; with less, NaN."""
        means = pd.DataFrame(np.exp(self.logs.T)).rolling(_USUAL_WEEKS, min_periods=_YEAR).mean()
        return np.asarray(means.shift(_WAVE_WEEKS).fillna(means).ffill().bfill().to_numpy().T)

    def levels(self, relaxation: float, memory_days: float) -> tuple[np.ndarray, np.ndarray]:
        """At each week's end: the log count over its recent average, and the `LEVEL` covariates."""
        logs = self.filled()
        kept = max(1 - 1 / memory_days, 0) ** 7
        unusual = logs - logs[:, :1] - lfilter([1 - kept], [1, -kept], logs - logs[:, :1])
        terms = (
            covariates.feedback(unusual, relaxation),
            covariates.burden(np.exp(logs) / self.usual()),
        )
        return unusual, lfilter(
            [1 - LEVEL_PERSISTENCE**7], [1, -(LEVEL_PERSISTENCE**7)], np.nan_to_num(terms)
        )


@dataclass(frozen=True)
class Dynamics:
    """effects: on weekly growth, by covariate. care_seeking: on the log of each signal.

    common, own: daily. common_error: the sd of a week's error of reporting that all places share.
    feedback_days: over how many people remember what is usual.
    """

    effects: dict[str, float]
    care_seeking: dict[str, float]
    common: Autoregression
    own: Autoregression
    common_error: float
    feedback_days: float

    @property
    def correlation(self) -> float:
        """Between two places' errors, three weeks on."""
        common, own = self.common.over(21), self.own.over(21)
        return common / (common + own)


@compiled
def _whiten(columns: np.ndarray, noise: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Kalman filter of a level that grows by two AR(1) `terms`, each a persistence and an sd.

    Returns the standardised innovations of all `columns` (places, weeks, columns), and the logs of their
    variances. Weeks whose first column is NaN get zeros, as does the first other one, which sets the level.
    """
    innovations, log_variances = np.zeros_like(columns), np.zeros_like(noise)
    kept_1, sd_1, kept_2, sd_2 = terms
    for place in range(len(columns)):
        mean, begun = np.zeros((3, columns.shape[2])), False
        # The covariances of the level (0) and the two terms.
        p00, p01, p02, p12 = 1e4, 0.0, 0.0, 0.0
        p11, p22 = sd_1**2 / (1 - kept_1**2), sd_2**2 / (1 - kept_2**2)
        for week in range(columns.shape[1]):
            p01, p02, p12 = kept_1 * p01, kept_2 * p02, kept_1 * kept_2 * p12
            p11, p22 = kept_1**2 * p11 + sd_1**2, kept_2**2 * p22 + sd_2**2
            p00, p01, p02 = p00 + 2 * (p01 + p02 + p12) + p11 + p22, p01 + p11 + p12, p02 + p12 + p22
            seen = not np.isnan(columns[place, week, 0])
            weight = 1 / (p00 + noise[place, week]) if seen else 0.0
            for column in range(columns.shape[2]):
                mean[1, column] *= kept_1
                mean[2, column] *= kept_2
                mean[0, column] += mean[1, column] + mean[2, column]
                miss = columns[place, week, column] - mean[0, column] if seen else 0.0
                innovations[place, week, column] = begun * miss * np.sqrt(weight)
                mean[0, column] += p00 * weight * miss
                mean[1, column] += p01 * weight * miss
                mean[2, column] += p02 * weight * miss
            if seen and begun:
                log_variances[place, week] = -np.log(weight)
            p11, p12, p22 = p11 - p01 * p01 * weight, p12 - p01 * p02 * weight, p22 - p02 * p02 * weight
            left = 1 - p00 * weight
            p00, p01, p02, begun = p00 * left, p01 * left, p02 * left, begun or seen
    return innovations, log_variances


def _terms(sizes: np.ndarray) -> tuple[Autoregression, Autoregression]:
    common, own = (
        Autoregression(float(np.tanh(kept)), float(np.exp(sd))) for kept, sd in sizes[:4].reshape(2, 2)
    )
    return common, own


class _Regression:
    """One history's part of the likelihood. `sizes` are its variances and persistences, on an open scale.

    Its columns are the log counts, the calendar, each signal's care-seeking, and `LEVEL` for each memory.
    """

    def __init__(self, history: History, signals: Sequence[str], weeks: int, assumed: Assumptions) -> None:
        logs, (grown, closed) = history.logs, covariates.by_week(history.week_ends, history.signal)
        levels = np.concatenate(
            [history.levels(assumed.relaxation, days)[1] for days in assumed.feedback_days * _MEMORIES]
        )
        own = [closed * (signal == history.signal) for signal in signals]
        columns = [logs, *grown, *own, *(levels.cumsum(axis=-1) - levels)]
        self.columns = np.stack(np.broadcast_arrays(*columns), axis=-1)
        around = pd.DataFrame(history.filled().T).rolling(3, center=True, min_periods=1).mean()
        self.poisson = np.ascontiguousarray(np.exp(-around.to_numpy().T))
        self.places = max(int(np.isfinite(logs).any(axis=1).sum()), 1)
        recency = 0.5 ** (np.arange(logs.shape[1])[::-1] / _HALF_LIFE_WEEKS)
        independent = np.clip(_INDEPENDENT_PLACES * min(weeks / _USUAL_WEEKS, 1), 1, self.places)
        self.weights = recency * (independent / self.places)
        terms = [(np.arctanh(each.persistence), np.log(each.sd)) for each in (assumed.common, assumed.own)]
        self.sizes = self.prior = np.r_[np.ravel(terms), np.log(_NOISE)]

    def _whitened(
        self, columns: np.ndarray, sizes: np.ndarray, shared: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        common, own = (each.weekly() for each in _terms(sizes))
        noise = np.exp(sizes[4]) * self.poisson + np.exp(2 * sizes[5]) + shared * np.exp(2 * sizes[6])
        terms = np.array([common.persistence, shared * common.sd, own.persistence, own.sd])
        return _whiten(columns, noise, terms)  # type: ignore[no-any-return]

    def _departures(self, residuals: np.ndarray) -> np.ndarray:
        """From the mean of all places, which is summed from weekly changes since places come and go."""
        changes = np.diff(residuals, axis=1, prepend=np.nan)
        weights = np.isfinite(changes) / (self.poisson + _NOISE[1])
        mean = np.nansum(weights * changes.clip(-1, 1), axis=0) / np.maximum(weights.sum(axis=0), 1e-9)
        return np.asarray((residuals - mean.cumsum()) * np.sqrt(self.places / (self.places - 1)))

    def fit_sizes(self, effects: np.ndarray) -> None:
        residuals = self.columns @ np.r_[1, -effects]
        parts = {True: residuals} | ({False: self._departures(residuals)} if self.places > 1 else {})

        def cost(sizes: np.ndarray) -> float:
            total = (((sizes - self.prior) / _SPREAD_OF_SIZES) ** 2).sum()
            for shared, part in parts.items():
                misses, log_variances = self._whitened(part[..., None], sizes, shared)
                each = log_variances + (_FREEDOM + 1) * np.log1p(misses[..., 0] ** 2 / (_FREEDOM - 2))
                total += each.sum(axis=0) @ self.weights
            return float(total / 2)

        bounds = [(0.5, 3), (-8, 0), (0.5, 3), (-8, 0), (-4, 4), (-6, 0), (-6, 0)]
        self.sizes = minimize(cost, self.sizes, method="L-BFGS-B", bounds=bounds, tol=1e-5).x

    def squares(self, effects: np.ndarray | None) -> np.ndarray:
        """The cross products of the whitened columns. Weeks that `effects` miss badly weigh less."""
        whitened = self._whitened(self.columns, self.sizes, True)[0]
        misses = 0 * self.poisson if effects is None else whitened @ np.r_[1, -effects]
        weights = self.weights * _FREEDOM / (_FREEDOM - 1 + misses**2)
        rows = whitened.reshape(-1, whitened.shape[-1])
        return np.asarray(rows.T @ (rows * weights.reshape(-1, 1)))


def _priors(weeks: int, signals: int, assumed: Assumptions) -> list[np.ndarray]:
    """For each memory, the coefficients' means and sds. The calendar and burden need a year of history."""
    seasonal, none = assumed.yearly and weeks >= _YEAR, (0.0, 0.0)
    rows = [
        (assumed.constant, _SPREADS["constant"]),
        *((0.0, _SPREADS[name] * seasonal) for name in CALENDAR[1:]),
    ]
    rows += [_CARE_SEEKING if seasonal else none] * signals
    level = [assumed.feedback, _BURDEN if seasonal and assumed.feedback[1] else none]
    return [np.vstack([rows, np.kron(chosen[:, None], level)]).T for chosen in np.eye(len(_MEMORIES))]


def _posterior(squares: np.ndarray, means: np.ndarray, sds: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients' posterior mean, and twice the log marginal likelihood, up to a constant."""
    residual = np.r_[1, -means]
    precision, pull = np.eye(len(sds)) + sds[:, None] * squares[1:, 1:] * sds, sds * (squares[1:] @ residual)
    shift = np.linalg.solve(precision, pull)
    fit = pull @ shift - residual @ squares @ residual - np.linalg.slogdet(precision)[1]
    return means + sds * shift, float(fit)


def learn(histories: Sequence[History], assumed: Assumptions) -> Dynamics:
    """The AR(1) terms are those of the first history. All of them share the coefficients."""
    signals = sorted({history.signal for history in histories})
    weeks = max(int(np.isfinite(each.logs).any(axis=0).sum()) for each in histories)
    regressions = [_Regression(history, signals, weeks, assumed) for history in histories]
    priors = _priors(weeks, len(signals), assumed)

    def likeliest(before: np.ndarray | None) -> tuple[int, np.ndarray]:
        # A place's signals tell of one epidemic, so their likelihoods are averaged.
        squares = np.mean([each.squares(before) for each in regressions], axis=0)
        found, fits = zip(*(_posterior(squares, *prior) for prior in priors), strict=True)
        best = int(np.argmax(fits - np.log(_MEMORIES) ** 2))
        return best, found[best]

    memory, effects = likeliest(None)
    for _ in range(_ROUNDS):
        for regression in regressions:
            regression.fit_sizes(effects)
        memory, effects = likeliest(effects)
    calendar, care_seeking, levels = np.split(effects.round(5), np.cumsum([len(CALENDAR), len(signals)]))
    level = levels.reshape(len(_MEMORIES), len(LEVEL))[memory]
    return Dynamics(
        dict(zip((*CALENDAR, *LEVEL), np.r_[calendar, level].tolist(), strict=True)),
        dict(zip(signals, care_seeking.tolist(), strict=True)),
        *_terms(sizes := regressions[0].sizes.round(3)),
        float(np.exp(sizes[6])),
        float(assumed.feedback_days * _MEMORIES[memory]),
    )
