"""Weights, and systematic resampling.

Evenly spaced marks, with one random offset, are laid over the running sum of the weights. A particle gets a
copy for each mark that falls on its weight, so it is never more than one copy from its due. Survivors stay
where they are, and only the others are overwritten.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32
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


@compiled
def _count_copies(weights: np.ndarray, count: int, offset: float, copies: np.ndarray) -> None:
    total, reached, passed = 0.0, 0.0, 0
    for particle in range(len(weights)):
        total += weights[particle]
    for particle in range(len(weights)):
        reached += weights[particle]
        marks = min(int(count * (reached / total) + offset), count)
        copies[particle], passed = marks - passed, marks


def systematic(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices in rising order, each as often as its weight asks, give or take one."""
    (weights,), copies = _weights(log_weights[None] - log_weights.max())[0], np.empty(len(log_weights), u32)
    _count_copies(weights, count, rng.random(), copies)
    return np.repeat(np.arange(len(copies), dtype=u32), copies)


@compiled
def _pair(weights: np.ndarray, depleted: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> int:
    """List the particles with no copy, and the one that each becomes; return how many. `out` starts as zeros.

    No branch depends on the weights, since the processor could not foresee it.
    """
    dead, sources, copies, particles = out[0], out[1], out[2], weights.shape[1]
    deaths = spares = 0
    for index in range(len(depleted)):
        _count_copies(weights[depleted[index]], particles, offsets[index], copies)
        for particle in range(particles):
            dead[deaths] = sources[spares] = depleted[index] * particles + particle
            deaths += copies[particle] == 0
            spares += max(int(copies[particle]) - 1, 0)
    for spare in range(1, spares):
        sources[spare] = max(sources[spare], sources[spare - 1])
    return deaths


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
    arrays = (array.view(u32) if array.itemsize == 4 else array for array in state.values())
    return [array.reshape(-1, array.shape[-1]) for array in arrays]


def resample(cloud: Cloud, rng: np.random.Generator, below: float = 0.5, threads: int = 1) -> None:
    """Resample each filter whose effective size is below this share of its particles."""
    particles = cloud.log_weights.shape[1]
    weights, found = _weights(cloud.log_weights)
    (depleted,) = (found[2] < below * particles).nonzero()
    cloud.parents = None
    if not len(depleted):
        return
    pairs = np.zeros((3, len(depleted) * particles + 1), u32)
    deaths = _pair(weights, depleted, rng.random(len(depleted)), pairs)
    dead, sources = pairs[0, :deaths], pairs[1, :deaths]
    cloud.log_weights[depleted] = -np.log(particles)
    cloud.parents = np.arange(cloud.log_weights.size, dtype=u32)
    arrays = [cloud.parents[None], *_own_rows(cloud.state)]
    total = sum(map(len, arrays))

    def replace_share(thread: int) -> None:
        first, stop = total * thread // threads, total * (thread + 1) // threads
        for rows in arrays:
            if first < len(rows) and stop > 0:
                _replace(rows[max(first, 0) : stop], dead, sources)
            first, stop = first - len(rows), stop - len(rows)

    side_by_side(replace_share, threads, threads)
