"""New evidence on the coming weeks, carried to the rest of each trajectory (Jeffrey's rule).

If the coming weeks y get a new distribution, and each draw keeps its past x given its future, then to first
order x moves by Cov(x, y) / Var(y) times the change in y (Matheron's rule). No count is used twice.
"""

import numpy as np

from tsafilter.inference import State
from tsafilter.models.ascertainment import scaled

RECENT_DAYS = 14
"""The coming weeks say next to nothing more of the days before these, which an update may then reuse."""
_FURTHEST = 3.0
"""In sds of the draws. A regression tells nothing of what lies further out."""
_RIDGE = 0.01


def regression_weights(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (summaries, draws): matrices A and B, such that centred draws x move by x A B."""
    sds = before.std(axis=1, keepdims=True) + 1e-9
    old = (before - before.mean(axis=1, keepdims=True)) / sds
    change = np.clip((after - before) / sds, -_FURTHEST, _FURTHEST)
    return old.T, np.linalg.solve(old @ old.T + _RIDGE * old.shape[1] * np.eye(len(old)), change)


def _factor(days: np.ndarray, weights: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    logs = np.log(days + (0.5 if days.dtype.kind == "i" else 1e-6))
    return np.asarray(np.exp((logs - logs.mean(axis=1, keepdims=True)) @ weights[0] @ weights[1]))


def conditioned(past: State, future: State, before: np.ndarray, after: np.ndarray) -> tuple[State, State]:
    """Positive (days, draws), once the draws' summaries have moved from `before` to `after`."""
    weights, moved = regression_weights(before, after), {}
    for name, path in past.items():
        recent = path[-RECENT_DAYS:]
        taper = np.minimum(np.arange(1, RECENT_DAYS + 1) / 7, 1)[-len(recent) :, None]
        moved[name] = np.vstack([path[:-RECENT_DAYS], scaled(recent, _factor(recent, weights) ** taper)])
    return moved, {name: scaled(path, _factor(path, weights)) for name, path in future.items()}
