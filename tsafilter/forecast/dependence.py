"""Viruses are fitted one by one, but their forecasts err together. A Gaussian copula joins their draws.

correlation = error_correlation([run.history for run in runs], "all")
orders = coupled_orders(draws, correlation, rng)
total = sum(own[order] for own, order in zip(draws, orders))
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

_STREAMS = ("ed_percent", "admissions")
"""Admissions reach back to the pandemic, when the other viruses hardly circulated."""
_WEEKS_AHEAD = 3
_FEWEST_WEEKS = 40
_PRIOR, _PRIOR_WEEKS = 0.3, 120
"""The mean over states and pairs of viruses to September 2024, and a weight that suits its spread."""
_SMALL = 0.02
"""The share of a series' mean that is added before taking logs."""


def _normal_scores(values: np.ndarray) -> np.ndarray:
    return np.asarray(ndtri((values.argsort(kind="stable").argsort() + 0.5) / len(values)))


def _errors(weeks: pd.Series) -> pd.Series:
    """Normal scores of the residuals of the coming growth, given recent growth and the level.

    It has no seasonal terms: fitted to two or three winters, they would explain their surprises away.
    """
    if weeks.count() < _FEWEST_WEEKS or not weeks.any():
        return weeks[:0]
    logs = np.log(weeks + _SMALL * weeks.mean()).asfreq("7D")
    known = [logs, logs.diff(), logs.diff().shift(), np.ones(len(logs))]
    rows = np.column_stack([logs.shift(-_WEEKS_AHEAD) - logs, *known])
    whole = np.isfinite(rows).all(axis=1)
    growth, predictors = rows[whole, 0], rows[whole, 1:]
    residuals = growth - predictors @ np.linalg.lstsq(predictors, growth)[0]
    return pd.Series(_normal_scores(residuals), logs.index[whole])


def error_correlation(histories: Sequence[pd.DataFrame], region: str) -> np.ndarray:
    """Between the viruses' errors three weeks ahead, from each one's `Run.history` of a region.

    A pair is measured on emergency visits, or else on admissions, and shrunk towards the states' mean.
    """

    def errors(history: pd.DataFrame, stream: str) -> pd.Series:
        rows = history[(history["region"] == region) & (history["stream"] == stream)]
        return _errors(rows.set_index("date")["value"].sort_index())

    scores = [{stream: errors(history, stream) for stream in _STREAMS} for history in histories]
    correlation = np.eye(len(scores))
    for one, other in combinations(range(len(scores)), 2):
        pairs = (scores[one][stream].align(scores[other][stream], join="inner") for stream in _STREAMS)
        ours, theirs = max(pairs, key=lambda pair: len(pair[0]) >= _FEWEST_WEEKS)
        weeks = len(ours) if len(ours) >= _FEWEST_WEEKS else 0
        measured = ours.corr(theirs) if weeks else 0.0
        shrunk = (weeks * measured + _PRIOR_WEEKS * _PRIOR) / (weeks + _PRIOR_WEEKS)
        correlation[one, other] = correlation[other, one] = shrunk
    return correlation


def heights(draws: np.ndarray) -> tuple[np.ndarray, float]:
    """Of (draws, dates): each path's height as a normal score, and the share of variance that it tells."""
    logs = np.log(draws + 0.01 * draws.mean() + 1e-9)
    logs = (logs - logs.mean(axis=0)) / (logs.std(axis=0) + 1e-9)
    scores = _normal_scores(logs.sum(axis=1))
    return scores, float(np.mean((scores @ logs / len(scores)) ** 2))


def coupled_orders(
    draws: Sequence[np.ndarray], correlation: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """For each virus's (draws, dates), the rows to take so that those of equal number belong together.

    All get as many rows as the one with most. Each virus keeps its own distribution, and its paths whole.
    """
    scores, told = zip(*(heights(np.asarray(own, float)) for own in draws), strict=True)
    # A score tells only part of each date, so scores must agree more than the dates are to.
    wanted = (correlation / np.sqrt(np.outer(told, told) + 1e-9)).clip(-1, 1)
    np.fill_diagonal(wanted, 1)
    variances, axes = np.linalg.eigh(wanted)
    most = max(map(len, draws))
    normal = (axes * np.sqrt(variances.clip(0))) @ rng.standard_normal((len(draws), most))
    return [
        own.argsort()[ranks * len(own) // most]
        for own, ranks in zip(scores, normal.argsort().argsort(), strict=True)
    ]
