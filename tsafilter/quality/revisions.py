"""What reports will come to once they are revised: a chain ladder, for the fit and the regression alike.

Both functions take `steps`: the log change that a release made to a report, by the age that the report had
in the release before. That age is the last axis. A step that is not on record is NaN.
"""

import numpy as np

RELEASES_REMEMBERED = 12
DOUBT = 0.1
"""The sd of a correction that is stated, or seen only once, as a share of its size on the log scale."""
_HALF_LIFE_RELEASES = 6
_USUAL_SCATTER = 0.15
"""A revision further than this from the median one is an accident rather than a habit."""
_TELLING_COUNT = 10
_SMALL_STEP = 0.02
"""The prior sd of a place's habit about the others', and of one step about that habit."""


def _median(values: np.ndarray) -> np.ndarray:
    """Over the last axis, and zero where all are NaN. NumPy's is slow, and warns."""
    ordered, known = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate([(known - 1) // 2, known // 2], axis=-1), axis=-1)
    return np.nan_to_num(middle.mean(axis=-1))


def restatements(steps: np.ndarray, settled_age: int) -> np.ndarray:
    """By release, the step that it gave to most of the old reports. That says nothing of lateness."""
    return _median(steps[..., settled_age:])


def chain_ladder(
    steps: np.ndarray, counts: np.ndarray, gaps: np.ndarray, witnesses: int = 3
) -> tuple[np.ndarray, np.ndarray]:
    """By age, the mean and variance of the log revision that is still to come.

    steps, counts: (places, ..., releases, ages), newest release last, with the people that each report has.
    gaps: by how much each release aged the reports. witnesses: the releases that make a large step a habit.
    A place's steps are shrunk towards the other places', and those towards none, as far as they scatter.
    """
    releases, ages = steps.shape[-2:]
    known = np.isfinite(steps)
    weights = np.where(known, counts / (counts + _TELLING_COUNT), 0.0)
    weights *= 0.5 ** (np.arange(releases)[::-1, None] / _HALF_LIFE_RELEASES)
    mean, variance = np.zeros((2, *steps.shape[:-2], ages + 1))
    for age in np.flatnonzero(known.reshape(-1, ages).any(axis=0))[::-1]:
        weight, then = weights[..., age], np.minimum(age + gaps, ages)
        seen, number = weight.sum(axis=-1), np.maximum(known[..., age].sum(axis=-1), 1)
        share = weight / np.maximum(seen, 1e-9)[..., None]
        later, later_variance = ((share * each[..., then]).sum(axis=-1) for each in (mean, variance))
        found = steps[..., age] + mean[..., then] - later[..., None]
        absent = np.where(np.arange(witnesses) >= number[..., None], 0.0, np.nan)
        middle = _median(np.concatenate([found, absent], axis=-1))[..., None]
        found = np.nan_to_num(found)
        usual = found.clip(middle - _USUAL_SCATTER, middle + _USUAL_SCATTER)
        own = (share * usual).sum(axis=-1)
        others = ((seen * own).sum(axis=0) - seen * own) / (seen.sum(axis=0) - seen + 2)
        scatter = (share * (usual - own[..., None]) ** 2).sum(axis=-1) + _SMALL_STEP**2 / number
        # The prior has heavy tails: a place that is far from the others keeps its distance.
        apart = _SMALL_STEP**2 + (own - others) ** 2 / 3
        habit = others + (own - others) * seen * apart / (seen * apart + scatter)
        squares = (share * np.minimum((found - habit[..., None]) ** 2, 0.5)).sum(axis=-1)
        mean[..., age] = habit + later
        variance[..., age] = (squares + (DOUBT * habit) ** 2 / number) * (1 + 1 / number) + later_variance
    return mean[..., :ages], variance[..., :ages]
