"""Binomial and Poisson draws for a vector of lanes, by inversion of one uniform number a lane.

Where the mean is small the distribution is summed term by term. Elsewhere a Cornish-Fisher
expansion of the quantile stands in for it. docs/engine.md gives the error.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import float64 as f64
from numpy import int32 as i32

from tsafilter.engine.compiler import compiled, for_views, inlined
from tsafilter.engine.formulas import formula
from tsafilter.engine.simd_math import exp_and_complement, larger, log_one_minus, smaller
from tsafilter.engine.streams import normal, random_bits, uniform
from tsafilter.engine.vectors import WIDTH, Vector, any_of, convert, load, rint, sqrt, store, where, zeros

_SMALL_MEAN = 4
_HUGE_MEAN = 2**16
_MANY_TRIALS = 2.0**30
_TERMS_A_PASS = 4
_RECIPROCALS = (1 / np.arange(1, 16 * _TERMS_A_PASS + 1)).astype(f32)


@inlined
def _sum_terms(n: Vector, p: Vector, u: Vector) -> Vector:
    """How many k have u < P(X > k). `mass` is P(X = k), and `above` is P(X > k)."""
    mass, above = exp_and_complement(n * log_one_minus(p))
    odds = p / (1 - p)
    reach, count = (n + 1) * odds, zeros(i32)
    for first in range(0, len(_RECIPROCALS), _TERMS_A_PASS):
        for k in range(_TERMS_A_PASS):
            count += convert(u < above, i32)
            mass *= reach * _RECIPROCALS[first + k] - odds
            above -= mass
        # Rounding would leave a floor under the tail. The true tail never exceeds this bound.
        above = smaller(above, 64 * mass)
        if not any_of(u < above):
            break
        # Zeroing finished lanes keeps them clear of subnormal numbers, which are slow.
        mass = where(u < above, mass, 0)
    return count


@formula
def _excess(mean: Vector, p: Vector, z: Vector) -> Vector:
    """What to add to the mean, before rounding down, for the quantile that matches the normal's z."""
    sd = sqrt(mean * (1 - p))
    # Far below the mass at zero the polynomial would turn back up.
    z = larger(z, -2 * sd)
    z2, per_sd, pq, tilt = z * z, 1 / sd, p - p * p, 1 - 2 * p
    first = (1 + p) * (1 / 3) + tilt * (1 / 6) * z2
    second = z * ((14 * pq - 2) * (1 / 72) - (1 + 2 * pq) * (1 / 72) * z2)
    third = tilt * (2 + pq) * (z2 * (7 / 1620 + 3 / 1620 * z2) - 16 / 1620)
    return sd * z + first + per_sd * (second + per_sd * third)


@inlined
def draw_binomial(trials: Vector, chance: Vector, bits: Vector) -> Vector:
    rarer = larger(smaller(chance, 1 - chance), 0)
    n, p = convert(trials, f32), convert(rarer, f32)
    mean, count = n * p, zeros(i32)
    # The mean bounds the probability of any success, so rare events seldom need the sum.
    if any_of((mean < _SMALL_MEAN) & (uniform(bits) < 1.001 * mean)):
        count = _sum_terms(where(mean < _SMALL_MEAN, n, 0), p, uniform(bits))
    if any_of(mean >= _SMALL_MEAN):
        excess = _excess(mean, p, normal(bits))
        count = where(mean >= _SMALL_MEAN, convert(larger(mean + excess, 0), i32), count)
        if any_of(mean >= _HUGE_MEAN):
            # float32 cannot hold such a mean to a small fraction of a person.
            precise = convert(trials, f64) * rarer + convert(excess, f64)
            count = where(mean >= _HUGE_MEAN, convert(precise, i32), count)
    count = smaller(count, trials)
    return where(convert(chance - 0.5, f32) > 0, trials - count, count)


@inlined
def draw_poisson(mean: Vector, bits: Vector) -> Vector:
    """From and to float64: the binomial's limit, as the trials grow and their chance falls."""
    rough, count = convert(mean, f32), zeros(f64)
    if any_of(rough < _SMALL_MEAN):
        chance = where(rough < _SMALL_MEAN, rough, 0) * (1 / _MANY_TRIALS)
        count = convert(_sum_terms(zeros(f32) + _MANY_TRIALS, chance, uniform(bits)), f64)
    if any_of(rough >= _SMALL_MEAN):
        quantile = mean + convert(_excess(rough, zeros(f32), normal(bits)), f64)
        count = where(rough >= _SMALL_MEAN, rint(larger(quantile - 0.5, 0)), count)
    return count


@compiled
def fill_binomials(trials: np.ndarray, chance: Any, keys: np.ndarray, counter: int, out: np.ndarray) -> None:
    """`chance` is a row, or a number, which is quicker."""
    for lane in range(0, len(trials), WIDTH):
        store(
            out, lane, draw_binomial(load(trials, lane), load(chance, lane), random_bits(keys, lane, counter))
        )


_fill_as_the_kernel_does = for_views(fill_binomials)


def binomial(trials: Any, chance: Any, keys: np.ndarray, counter: int = 0) -> np.ndarray:
    """One fast draw for each lane of `keys`."""
    lanes = keys.shape[1]
    out, chance = np.empty(lanes, i32), np.full(lanes, chance, f64) if np.ndim(chance) else float(chance)
    _fill_as_the_kernel_does(np.full(lanes, trials, i32), chance, np.ascontiguousarray(keys), counter, out)
    return out
