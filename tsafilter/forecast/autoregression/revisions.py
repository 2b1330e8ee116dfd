"""What first reports will come to, as that would have been judged in each week."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsafilter.forecast.autoregression.panel import WeeklyLogs, by_release
from tsafilter.quality.revisions import RELEASES_REMEMBERED, chain_ladder


def _remembered(by_age: np.ndarray) -> np.ndarray:
    """(place, week, release, age)."""
    padded = np.pad(
        by_release(by_age), ((0, 0), (RELEASES_REMEMBERED - 1, 0), (0, 0)), constant_values=np.nan
    )
    return sliding_window_view(padded, RELEASES_REMEMBERED, axis=1).swapaxes(2, 3)


def revisions_to_come(signal: WeeklyLogs) -> tuple[np.ndarray, np.ndarray]:
    """By age, place and week, the log revision to come; and by place and week, the sd of the newest's."""
    steps, counts = _remembered(np.diff(signal.early, axis=0)), _remembered(np.exp(signal.early[1:]))
    means, variances = np.zeros((2, *signal.now.shape, steps.shape[-1]))
    revised = (np.abs(steps) > 0).any(axis=(0, 2, 3))  # Most weeks come before the first vintage.
    means[:, revised], variances[:, revised] = chain_ladder(
        steps[:, revised], counts[:, revised], np.ones(RELEASES_REMEMBERED, int)
    )
    return np.moveaxis(means, -1, 0), np.sqrt(variances[..., 0])
