"""Elementary functions of float32 vectors, as polynomials."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from tsafilter.engine.formulas import formula
from tsafilter.engine.vectors import Vector, convert, reinterpret, sqrt, where


def _polynomial(function: Callable[[Any], Any], low: float, high: float, degree: int) -> tuple[f32, ...]:
    """Near-minimax coefficients, highest power first. `polynomial_at` needs an odd degree."""
    fit = np.polynomial.Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(f32(c) for c in fit.convert(kind=np.polynomial.Polynomial).coef[::-1])


def _normal_stretch(root: np.ndarray) -> np.ndarray:
    """Φ⁻¹(1 − u) / (1 − 2u), which is smooth in the eighth root of 4u(1 − u)."""
    spread = (root + 0.5) ** 8
    distance = np.sqrt(1 - spread)
    return np.array([-NormalDist().inv_cdf(tail) for tail in spread / (2 + 2 * distance)]) / distance


_LOG1P = _polynomial(lambda x: np.log1p(x) / x, 0.5**0.5 - 1, 2**0.5 - 1, 7)
_LOG1M = _polynomial(lambda x: np.log1p(-x) / x, 0.0, 0.5, 7)
_EXPM1 = _polynomial(lambda x: np.expm1(x) / x, -0.35, 0.35, 5)
_STRETCH = _polynomial(_normal_stretch, 2 ** (-30 / 8) - 0.5, 0.5, 9)
_LN2 = f32(np.log(2))
_ROOT_HALF_BITS = f32(0.5**0.5).view(i32)


def polynomial_at(coefficients: tuple[Any, ...], x: Vector) -> Vector:
    """Horner's rule on pairs of terms, which halves the chain of steps that wait for one another."""
    total = coefficients[0] * x + coefficients[1]
    for index in range(2, len(coefficients), 2):
        total = total * (x * x) + (coefficients[index] * x + coefficients[index + 1])
    return total


@formula
def smaller(a: Vector, b: Vector) -> Vector:
    return where(a < b, a, b)


@formula
def larger(a: Vector, b: Vector) -> Vector:
    return where(a > b, a, b)


@formula
def clipped(x: Vector, least: float, most: float) -> Vector:
    return smaller(larger(x, least), most)


@formula
def log(x: Vector) -> Vector:
    """For positive x that is not subnormal."""
    bits = reinterpret(x, i32)
    exponent = (bits - _ROOT_HALF_BITS) >> 23
    rest = reinterpret(bits - (exponent << 23), f32) - 1
    return convert(exponent, f32) * _LN2 + rest * polynomial_at(_LOG1P, rest)


@formula
def log_one_minus(p: Vector) -> Vector:
    """For 0 ≤ p ≤ ½, to full relative precision however small p is."""
    return p * polynomial_at(_LOG1M, p)


@formula
def exp_and_complement(x: Vector) -> tuple[Vector, Vector]:
    """eˣ and 1 − eˣ for x < 88, each to full relative precision."""
    x = larger(x, -80)
    biased = convert(x * (1 / _LN2) + 127.5, i32)
    rest = x - convert(biased - 127, f32) * _LN2
    power = reinterpret(biased << 23, f32)
    excess = power * rest * polynomial_at(_EXPM1, rest)
    return power + excess, (1 - power) - excess


@formula
def exp(x: Vector) -> Vector:
    return exp_and_complement(x)[0]


@formula
def upper_normal_quantile(tail: Vector, complement: Vector) -> Vector:
    """The z with P(Z > z) = tail. Giving 1 − tail separately keeps both tails precise."""
    # Square roots have a unit of the processor to themselves, which a logarithm's polynomial has not.
    root = sqrt(sqrt(sqrt(4 * tail * complement)))
    return (complement - tail) * polynomial_at(_STRETCH, root - 0.5)
