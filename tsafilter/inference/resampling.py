"""Weights, and systematic resampling."""

import numpy as np
from numpy import float32 as f32
from scipy.special import logsumexp

from tsafilter.engine.compiler import compiled
from tsafilter.engine.formulas import formula
from tsafilter.engine.simd_math import exp, larger
from tsafilter.engine.vectors import WIDTH, Vector, load, max_of, store, sum_of, where, zeros
from tsafilter.inference.state_space import Cloud, State
from tsafilter.inference.threads import side_by_side

IMPOSSIBLE = -1e6
"""The log-density given to what cannot happen, so that a day no particle explains stays finite."""

_LANE_NUMBERS = np.arange(WIDTH, dtype=np.int32)


@formula
def _padded(log_weights: Vector, numbers: Vector, left: int) -> Vector:
    return where(numbers < left, log_weights, -np.inf)


@compiled
def _exponentiate(log_weights: np.ndarray, weights: np.ndarray, found: np.ndarray) -> None:
    """Fill in weights of which each row's greatest is one; and by row the peak, the sum, and Kish's size."""
    numbers, particles = load(_LANE_NUMBERS, 0), weights.shape[1]
    for row in range(len(weights)):
        peaks, sums, squares = zeros(f32) - np.inf, zeros(f32), zeros(f32)
        for lane in range(0, particles, WIDTH):
            peaks = larger(peaks, _padded(load(log_weights, (row, lane)), numbers, particles - lane))
        peak = max_of(peaks)
        for lane in range(0, particles, WIDTH):
            # The floor keeps squares of weights from being subnormal, which is slow.
            weight = exp(
                larger(_padded(load(log_weights, (row, lane)), numbers, particles - lane) - peak, -40)
            )
            store(weights, (row, lane), weight)
            sums, squares = sums + weight, squares + weight * weight
        total = np.float64(sum_of(sums))
        found[0, row], found[1, row], found[2, row] = peak, total, total * total / sum_of(squares)


def _weights(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weights, found = np.empty(log_weights.shape, f32), np.empty((3, len(log_weights)))
    _exponentiate(np.ascontiguousarray(log_weights, f32), weights, found)
    return weights, found


def total_and_size(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the log of its weights' sum, and their effective sample size."""
    found = _weights(log_weights)[1]
    return found[0] + np.log(found[1]), found[2]


def effective_size(log_weights: np.ndarray) -> np.ndarray:
    return np.asarray(_weights(log_weights)[1][2])


def reweigh(cloud: Cloud, log_densities: np.ndarray | float) -> None:
    """Multiply the weights by the day's densities, and note each filter's likelihood for the day."""
    densities = np.fmax(log_densities, IMPOSSIBLE).reshape(
        len(cloud.log_weights) if np.ndim(log_densities) else 1, -1
    )
    # Taking out the best first keeps float32 precise even when every density is minute.
    best = densities.max(axis=1)
    log_weights = cloud.log_weights + (densities - best[:, None]).astype(f32, copy=False)
    log_totals = total_and_size(log_weights)[0]
    cloud.log_weights, cloud.log_likelihood = log_weights - log_totals.astype(f32)[:, None], best + log_totals


def log_mean_exp(log_values: np.ndarray) -> tuple[float, float]:
    """The log of the mean likelihood of replicated filters, with its jackknife standard error."""
    count = len(log_values)
    estimate = float(logsumexp(log_values) - np.log(count))
    if count < 2:
        return estimate, np.nan
    before = np.logaddexp.accumulate(np.r_[-np.inf, log_values[:-1]])
    after = np.logaddexp.accumulate(np.r_[-np.inf, log_values[:0:-1]])[::-1]
    return estimate, float(np.sqrt(count - 1) * np.logaddexp(before, after).std())


def _copies(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """For each row, how many of `count` evenly spaced marks fall on each lane's weight."""
    reached = weights.cumsum(axis=1, dtype=float)
    reached /= reached[:, -1:].copy()
    marks = np.minimum((count * reached + rng.random((len(weights), 1))).astype(np.int32), count)
    marks[:, 1:] -= marks[:, :-1].copy()
    return np.asarray(marks)


def systematic(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices in rising order, each as often as its weight asks, give or take one."""
    (copies,) = _copies(_weights(log_weights[None] - log_weights.max())[0], count, rng)
    return np.repeat(np.arange(len(copies), dtype=np.uint32), copies)


@compiled
def _replace(rows: np.ndarray, dead: np.ndarray, sources: np.ndarray) -> None:
    for row in range(len(rows)):
        for index in range(len(dead)):
            rows[row, dead[index]] = rows[row, sources[index]]


def _own_rows(state: State) -> list[np.ndarray]:
    """Each array as rows that can be rewritten in place: contiguous, and shared with no other name."""
    seen = set()
    for name, array in state.items():
        flags = array.flags
        if id(array) in seen or not (flags.owndata and flags.writeable and flags.c_contiguous):
            state[name] = array.copy()
        seen.add(id(array))
    # As one type, so that one compiled loop serves most of them.
    arrays = (array.view(np.uint32) if array.itemsize == 4 else array for array in state.values())
    return [array.reshape(-1, array.shape[-1]) for array in arrays]


def resample(cloud: Cloud, rng: np.random.Generator, below: float = 0.5, threads: int = 1) -> None:
    """Resample each filter whose effective size is below this share of its particles.

    Survivors stay in their lanes, so only about half of the state is copied.
    """
    particles = cloud.log_weights.shape[1]
    weights, found = _weights(cloud.log_weights)
    (depleted,) = (found[2] < below * particles).nonzero()
    cloud.parents = None
    if not len(depleted):
        return
    copies = _copies(weights[depleted], particles, rng).ravel()
    lanes = (particles * depleted[:, None] + np.arange(particles)).astype(np.uint32).ravel()
    dead, sources = lanes.compress(copies == 0), lanes.repeat(np.maximum(copies - 1, 0))
    cloud.log_weights[depleted] = -np.log(particles)
    cloud.parents = np.arange(cloud.log_weights.size, dtype=np.uint32)
    arrays = [cloud.parents[None], *_own_rows(cloud.state)]
    total = sum(map(len, arrays))

    def replace_share(thread: int) -> None:
        first, stop = total * thread // threads, total * (thread + 1) // threads
        for rows in arrays:
            if first < len(rows) and stop > 0:
                _replace(rows[max(first, 0) : stop], dead, sources)
            first, stop = first - len(rows), stop - len(rows)

    side_by_side(replace_share, threads, threads)
