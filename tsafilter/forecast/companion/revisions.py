"""What first reports will come to, by a chain ladder on each place's recent revisions."""

import numpy as np

from tsafilter.forecast.companion.panel import REVISED_WEEKS, Signal

_HALF_LIFE_WEEKS = 6
_USUAL_REVISION = 0.3
"""A larger one is an accident rather than a habit."""
_TELLING_COUNT = 10


def shifted(values: np.ndarray, weeks: int) -> np.ndarray:
    """Each week gets the value of so many weeks before it."""
    moved, kept = np.full(values.shape, np.nan), max(values.shape[-1] - abs(weeks), 0)
    moved[..., max(weeks, 0) :][..., :kept] = values[..., max(-weeks, 0) :][..., :kept]
    return moved


def _recent_sum(values: np.ndarray) -> np.ndarray:
    sums = values.copy()
    for week in range(1, sums.shape[-1]):
        sums[..., week] += 0.5 ** (1 / _HALF_LIFE_WEEKS) * sums[..., week - 1]
    return sums


def revisions_to_come(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """As judged in each week: the log revision of a report of each age, and how unsteady the newest's is.

    A place's own revisions are shrunk towards those of all places, and those towards none.
    """
    steps = np.array(
        [shifted(signal.early[age + 1] - signal.early[age], age + 1) for age in range(REVISED_WEEKS)]
    )
    counts = np.exp([shifted(signal.early[age + 1], age + 1) for age in range(REVISED_WEEKS)])
    weights = np.where(np.isfinite(steps), counts / (counts + _TELLING_COUNT), 0.0)
    steps = np.nan_to_num(steps)
    seen, total = _recent_sum(weights), _recent_sum(weights * steps.clip(-_USUAL_REVISION, _USUAL_REVISION))
    usual = total.sum(axis=1, keepdims=True) / (seen.sum(axis=1, keepdims=True) + 2)
    expected = (total + usual) / (seen + 1)
    unsteadiness = (_recent_sum(weights * np.abs(steps).clip(0, 1)) / (seen + 1)).sum(axis=0)
    return expected[::-1].cumsum(axis=0)[::-1], unsteadiness
