"""Weights, and systematic resampling."""

import numpy as np
from numpy import float32 as f32
from scipy.special import logsumexp

from tsafilter.engine.compiler import compiled, inlined
from tsafilter.engine.simd_math import exp, larger
from tsafilter.engine.vectors import WIDTH, Vector, load, store, where, zeros
from tsafilter.inference.state_space import Cloud, State
from tsafilter.inference.threads import side_by_side

IMPOSSIBLE = -1e6
"""The log-density given to what cannot happen, so that a day no particle explains stays finite."""

_LANE_NUMBERS = np.arange(WIDTH, dtype=np.int32)


@inlined
def _log_weights_at(row: np.ndarray, lane: int) -> Vector:
    return where(load(_LANE_NUMBERS, 0) < len(row) - lane, load(row, lane), -np.inf)


@compiled
def _exponentiate(log_weights: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Fill in weights of which the greatest is one. Return the log of their true sum, and Kish's size."""
    peaks, ends = zeros(f32) - np.inf, np.empty((3, WIDTH), f32)
    for lane in range(0, len(weights), WIDTH):
        peaks = larger(peaks, _log_weights_at(log_weights, lane))
    store(ends, (0, 0), peaks)
    peak, sums, squares = ends[0].max(), zeros(f32), zeros(f32)
    for lane in range(0, len(weights), WIDTH):
        # The floor keeps squares of weights from being subnormal, which is slow.
        weight = exp(larger(_log_weights_at(log_weights, lane) - peak, -40))
        store(weights, lane, weight)
        sums, squares = sums + weight, squares + weight * weight
    store(ends, (1, 0), sums)
    store(ends, (2, 0), squares)
    total = np.float64(ends[1].sum())
    return peak + np.log(total), total * total / ends[2].sum()


@compiled
def total_and_size(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the log of its weights' sum, and their effective sample size."""
    log_totals, sizes = np.empty(len(log_weights)), np.empty(len(log_weights))
    weights = np.empty(log_weights.shape[1], f32)
    for row in range(len(log_weights)):
        log_totals[row], sizes[row] = _exponentiate(log_weights[row], weights)
    return log_totals, sizes


def effective_size(log_weights: np.ndarray) -> np.ndarray:
    return np.asarray(total_and_size(log_weights)[1])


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


@compiled
def _copies(log_weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """How many of `count` evenly spaced marks fall on each lane's weight."""
    weights, copies = np.empty(len(log_weights), f32), np.empty(len(log_weights), np.int32)
    _exponentiate(log_weights, weights)
    total = 0.0
    for weight in weights:
        total += np.float64(weight)
    reached, scale, marks = offset, count / total, 0
    for lane in range(len(weights)):
        reached += weights[lane] * scale
        copies[lane] = min(int(reached), count) - marks
        marks += copies[lane]
    # Rounding may leave the last mark just beyond the end.
    if marks < count:
        copies[np.argmax(weights)] += count - marks
    return copies


def systematic(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices in rising order, each as often as its weight asks, give or take one."""
    copies = _copies((log_weights - log_weights.max()).astype(f32), count, rng.random())
    return np.repeat(np.arange(len(copies), dtype=np.uint32), copies)


@compiled
def _replacements(copies: np.ndarray, start: int) -> np.ndarray:
    """The lanes with no copy, above those whose further copies replace them. No branch is mispredicted."""
    lanes, ends = np.empty((2, len(copies) + 1), np.uint32), np.zeros(len(copies) + 1, np.int32)
    dead = further = 0
    for lane in range(len(copies)):
        lanes[0, dead] = start + lane
        dead += copies[lane] == 0
        further += max(copies[lane] - 1, 0)
        ends[further] += 1
    source = start
    for index in range(dead):
        source += ends[index]
        lanes[1, index] = source
    return lanes[:, :dead]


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
    return [array.reshape(-1, array.shape[-1]) for array in state.values()]


def resample(cloud: Cloud, rng: np.random.Generator, below: float = 0.5, threads: int = 1) -> None:
    """Resample each filter whose effective size is below this share of its particles.

    Survivors stay in their lanes, so only about half of the state is copied.
    """
    particles = cloud.log_weights.shape[1]
    depleted = np.flatnonzero(effective_size(cloud.log_weights) < below * particles).tolist()
    cloud.parents = None
    if not depleted:
        return
    dead, sources = np.hstack(
        [
            _replacements(_copies(cloud.log_weights[index], particles, rng.random()), index * particles)
            for index in depleted
        ]
    )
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
