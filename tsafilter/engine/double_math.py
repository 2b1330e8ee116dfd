"""The exponential and logarithm of float64 vectors, for formulas whose ranges nobody knows beforehand.

Each splits off a power of two, and sums a Taylor series for the rest. Zero, infinity and NaN give what they
give in NumPy. `simd_math` has the quicker float32 forms, which make no such promise.
"""

import math

import numpy as np
from numpy import float64 as f64
from numpy import int64 as i64

from tsafilter.engine.formulas import formula
from tsafilter.engine.simd_math import clipped, polynomial_at
from tsafilter.engine.vectors import Vector, convert, reinterpret, where

_EXPM1 = tuple(1 / math.factorial(k) for k in range(12, 0, -1))
_ATANH = tuple(2 / k for k in range(19, 0, -2))
_LN2 = math.log(2)
_ROOT_HALF_BITS = int(f64(0.5**0.5).view(i64))
_ROUNDER = 1.5 * 2.0**52
"""Adding this rounds a number, and leaves the whole number in the lowest bits."""
_LEAST, _MOST = -708.0, 709.0


@formula
def exp_and_expm1(x: Vector) -> tuple[Vector, Vector]:
    held = clipped(x, _LEAST, _MOST)
    rounded = held * (1 / _LN2) + _ROUNDER
    rest = held - (rounded - _ROUNDER) * _LN2
    power = reinterpret((reinterpret(rounded, i64) + 1023) << 52, f64)
    excess = where(x <= _MOST, power * rest * polynomial_at(_EXPM1, rest), x + np.inf)
    return where(x < _LEAST, 0.0, power + excess), (power - 1) + excess


@formula
def log(x: Vector) -> Vector:
    bits = reinterpret(x, i64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    rest = reinterpret(bits - (exponent << 52), f64)
    ratio = (rest - 1) / (rest + 1)
    finite = convert(exponent, f64) * _LN2 + ratio * polynomial_at(_ATANH, ratio * ratio)
    return where(x < 0, np.nan, where(x <= 0, -np.inf, where(x < np.inf, finite, x)))
