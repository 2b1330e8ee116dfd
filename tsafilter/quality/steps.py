"""Changes too abrupt for an epidemic: a step that lasts, a stretch that comes back, an end that falls away.

The log of a stream is taken as a smooth course, whose growth rate wanders, plus noise. How fast it wanders
and how noisy it is are both unknown, and are averaged over. A shape is found when adding it makes the
reports far likelier. Each test sees only a few weeks, so that what it finds does not change with later data.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import expit

from tsafilter.quality.screening import (
    COLLAPSE,
    DIP,
    FAST_DAILY_CHANGE,
    FLOW,
    LEAST_NEW_LEVEL,
    SPIKE,
    STOCK,
    Counts,
)

_SCATTERS = np.geomspace(0.008, 0.6, 8)
# The sd of a day's change in the growth rate, and in the level itself; and the prior chance of each pair.
_COURSES = np.array([(0.003, 0.005, 0.4), (0.01, 0.01, 0.35), (0.03, 0.02, 0.1), (0.008, 0.05, 0.15)])
_SHAPE_SD = 0.6
_BLOCK = 14
_LONGEST_STRETCH = 10
_LEAST_BEFORE = 5
_LEAST_CHANGE = np.log(1.2)
_LEAST_COUNT = 5
_LATE_DAYS = 10
_LONG_WEEKEND = 5
_RECENT_DAYS = 14
_STEP_EVIDENCE, _FALL_EVIDENCE, _SHORTFALL_EVIDENCE = 8.0, 4.5, {FLOW: 3.2, STOCK: 6.0}
"""Log Bayes factors. A step is looked for on every day, and the others only near the end."""


@dataclass(frozen=True)
class Step:
    """From `day` on, reports are `factor` times what they would have been."""

    day: int
    factor: float


def _weigh(counts: Counts, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `shapes`, the log Bayes factor for adding it to the log counts, and its likely size."""
    logs = np.log((counts.values + 0.5) / counts.exposure)
    time, turnover = (counts.days - counts.days[0]).astype(float), counts.kind.turnover
    early, late = np.minimum.outer(time, time), np.maximum.outer(time, time)
    nearby = np.convolve(np.pad(counts.rates, 1, "edge"), np.ones(3) / 3, "valid") * counts.exposure
    chance = 1 / np.sqrt(nearby + 0.5)
    # The same patients are counted on many days, so a census's Poisson noise lasts.
    poisson = np.outer(chance, chance) * (1 - turnover) ** (late - early)
    known = 25 + 0.1**2 * early * late + poisson + np.diag(counts.variance)
    bends = early**2 * (3 * late - early) / 6
    courses = known + _COURSES[:, 0, None, None] ** 2 * bends + _COURSES[:, 1, None, None] ** 2 * early
    # Scatter only shifts the eigenvalues. Arrays are by course, then scatter.
    spectrum, axes = np.linalg.eigh(courses)
    weights = 1 / (spectrum[:, None] + _SCATTERS[:, None] ** 2)
    residuals, turned = ((logs - logs.mean()) @ axes)[:, None], (shapes @ axes).swapaxes(1, 2)
    plain = np.log(_COURSES[:, 2:]) + (np.log(weights) - weights * residuals**2).sum(axis=-1) / 2
    precision = weights @ turned**2 + _SHAPE_SD**-2
    sizes = (weights * residuals) @ turned / precision
    shaped = plain[..., None] + (sizes**2 * precision - np.log(precision * _SHAPE_SD**2)) / 2
    peak = shaped.max(axis=(0, 1))
    chances = np.exp(shaped - peak)
    total = chances.sum(axis=(0, 1))
    evidence = peak + np.log(total) - np.logaddexp.reduce(plain, axis=None)
    return evidence, (chances * sizes).sum(axis=(0, 1)) / total


def _stretches(length: int, bounds: list[tuple[int, int]]) -> np.ndarray:
    starts, stops = np.array(bounds).T[:, :, None]
    return np.asarray((starts <= np.arange(length)) & (np.arange(length) < stops), float)


def _ramps(length: int, starts: range) -> np.ndarray:
    """Shortfalls that deepen towards the newest report."""
    first = np.array(starts)[:, None]
    return np.asarray((np.maximum(np.arange(length) - first + 1, 0) / (length - first)) ** 1.5)


def _late_starts(counts: Counts) -> range:
    """Where an incomplete end may begin."""
    first = int(np.searchsorted(counts.days, counts.days[-1] - _LATE_DAYS, "right"))
    return range(max(first, _LEAST_BEFORE), len(counts))


def _leaps(counts: Counts) -> np.ndarray:
    """Whether each report is further from the one before than an epidemic goes in the days between them.

    Weekly reports show a true peak or fall as a corner, so there a shape needs a leap at its edges.
    """
    changes = np.diff(np.log((counts.values + 0.5) / counts.exposure), prepend=np.nan)
    return np.asarray(np.abs(changes) >= FAST_DAILY_CHANGE * (counts.gaps - 1))


def _may_step(counts: Counts) -> bool:
    """A cheap look that spares most stretches the full test."""
    logs = np.log((counts.values + 0.5) / counts.exposure)
    sums, noise = np.convolve(logs, np.ones(3) / 3, "valid"), np.median(np.abs(np.diff(logs, 2))) / 1.65
    jumps = sums[3:] - sums[:-3]
    return bool(np.abs(jumps - np.median(jumps)).max() > max(0.7 * _LEAST_CHANGE, 2 * noise))


# Each origin of a backtest meets nearly all the windows of the one before.
@lru_cache(maxsize=8192)
def _clearest(window: Counts, at_end: bool) -> tuple[int, int, float] | None:
    """The start, stop and log size of the best supported stretch or step, if it is beyond doubt."""
    length = len(window)
    if length <= _LEAST_BEFORE + 1 or not (leaps := _leaps(window)).any() or not _may_step(window):
        return None
    longest = max(1, _LONGEST_STRETCH // int(np.median(window.gaps)))
    bounds = [(start, length) for start in range(1, length)]
    bounds += [(a, a + n) for a, n in product(range(1, length), range(1, longest + 1)) if a + n < length]
    rivals = _ramps(length, _late_starts(window) if at_end else range(0))
    evidence, sizes = _weigh(window, np.vstack([_stretches(length, bounds), rivals]))
    # There are many more stretches than steps to choose from.
    evidence[length - 1 : len(bounds)] -= np.log(longest)
    best = int(evidence.argmax())
    if best >= len(bounds) or evidence[best] < _STEP_EVIDENCE or abs(sizes[best]) < _LEAST_CHANGE:
        return None
    start, stop = bounds[best]
    if not leaps[start] or (stop < length and not leaps[stop]):
        return None
    # The flat days before a sudden surge also lie below a smooth course, but nothing falls into them.
    logs = np.log((window.values + 0.5) / window.exposure)
    if stop < length and (np.median(logs[start:stop][:5]) - np.median(logs[:start][-5:])) / sizes[best] < 0.4:
        return None
    # Near zero, a ratio means nothing.
    sides = window.values[:start][-7:], window.values[stop if stop < length else start :][:7]
    return (start, stop, float(sizes[best])) if min(map(np.median, sides)) >= _LEAST_COUNT else None


def find_steps(counts: Counts) -> tuple[list[Step], np.ndarray]:
    """The steps that last, and a flag on each report of a stretch that comes back."""
    steps: dict[int, Step] = {}
    flags, block = np.zeros(len(counts), np.int8), 0
    while block < len(counts):
        chosen = np.arange(max(0, block - _BLOCK), min(block + 2 * _BLOCK, len(counts)))
        at_end, chosen = chosen[-1] == len(counts) - 1, chosen[flags[chosen] == 0]
        window = counts[chosen]
        start, stop, size = _clearest(window, at_end) or (0, 0, 0.0)
        if not stop or chosen[start] >= block + _BLOCK:
            block += _BLOCK
        elif stop < len(window) and (size < 0 or stop - start < LEAST_NEW_LEVEL or window.kind is not FLOW):
            flags[chosen[start:stop]] = SPIKE if size > 0 else DIP if stop - start == 1 else COLLAPSE
        elif stop == len(window) and _lasts(window, start) and (day := int(window.days[start])) not in steps:
            steps[day] = step_at(window, day)
            counts = _rescaled(counts, steps[day])
        else:
            block += _BLOCK
    return [steps[day] for day in sorted(steps)], flags


def _lasts(window: Counts, start: int) -> bool:
    """Admissions come in late, so their newest week cannot show a new level."""
    waited = window.kind is not FLOW or window.days[-1] - window.days[start] >= 7
    return bool(waited and min(start, len(window) - start) >= LEAST_NEW_LEVEL)


def _rescaled(counts: Counts, step: Step) -> Counts:
    return replace(counts, exposure=counts.exposure / np.where(counts.days < step.day, step.factor, 1))


def step_at(counts: Counts, day: int) -> Step:
    """The step that is known to have come on this day. Without reports on both sides, its factor is one."""
    start = int(np.searchsorted(counts.days, day))
    if not 0 < start < len(counts):
        return Step(day, 1.0)
    window = counts[max(0, start - _BLOCK) : start + _BLOCK]
    # A shape of this height leaves the size all but free of its prior.
    _, sizes = _weigh(window, 10.0 * (window.days >= day)[None])
    return Step(day, float(np.exp(10 * sizes[0])))


def shortfall(counts: Counts) -> tuple[float, np.ndarray]:
    """The chance that the newest reports are incomplete, and the log of the share that each has if so."""
    window, nothing = counts[-2 * _BLOCK :], (0.0, np.zeros(0))
    if len(window) <= _LEAST_BEFORE:
        return nothing
    length, starts = len(window), _late_starts(window)
    if not _leaps(window)[starts.start :].any():
        return nothing
    shapes = np.vstack([_ramps(length, starts), _stretches(length, [(start, length) for start in starts])])
    evidence, sizes = _weigh(window, shapes)
    evidence[sizes > -_LEAST_CHANGE] = -np.inf
    # Late reports usually leave a shortfall that deepens over several days, and little else does.
    evidence[: max(0, len(starts) - 2)] += 1
    best = int(evidence.argmax())
    late = window[-int((shapes[best] > 0).sum()) :]
    first = length - len(late)
    # One low day is common, and the likelihood takes it for an outlier. A long, even shortfall is a step.
    one_day = window.gaps[first:].sum() == 1
    step = best >= len(starts) and window.kind is FLOW and late.days[-1] - late.days[0] >= _LONG_WEEKEND
    # Between weekly reports a steep rise can end in a true peak, so only a steep fall counts.
    before = window.rates[first - 1] * np.exp(-FAST_DAILY_CHANGE * (window.gaps[first:] - 1).sum())
    if one_day or step or late.rates[late.days > late.days[-1] - 7].min() >= before:
        return nothing
    return float(expit(evidence[best] - _SHORTFALL_EVIDENCE[window.kind])), sizes[best] * shapes[best, first:]


def possible_fall(counts: Counts) -> Step | None:
    """A recent step down that is too likely to pass over in silence, though too unsure to fit through."""
    window = counts[-3 * _BLOCK :]
    length = len(window)
    ages = window.days[-1] - window.days
    recent = _leaps(window) & (ages >= _LONG_WEEKEND) & (ages < _RECENT_DAYS)
    if not (starts := [at for at in range(_LEAST_BEFORE, length) if recent[at]]):
        return None
    evidence, sizes = _weigh(window, _stretches(length, [(start, length) for start in starts]))
    best = int(evidence.argmax())
    likely = evidence[best] > _FALL_EVIDENCE and sizes[best] <= -_LEAST_CHANGE
    return step_at(window, int(window.days[starts[best]])) if likely else None
