"""NumPy's and SciPy's other functions, in terms of the few that the interpreter has.

Each is called on traced numbers, and on plain ones where an argument is a constant.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

_STIRLING_FROM = 8
_STIRLING_SERIES = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(13))]


def _scaled_tail(t: Any) -> Any:
    """erfc(z) exp(z²) / t, which is smooth in t = 3 / (3 + z). Here t is stretched to run from −1 to 1."""
    t = (t + 1) / 2
    return special.erfcx(3 / t - 3) / t


_TAIL_SERIES = np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(_scaled_tail, 18))


def _horner(coefficients: Sequence[float], x: Any) -> Any:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent.is_integer():
        if exponent < 0:
            return 1 / _power(base, -exponent)
        half = _power(base, exponent // 2) if exponent > 1 else 1.0
        return half * half * (base if exponent % 2 else 1.0)
    return np.where(exponent == 0, 1.0, np.exp(exponent * np.log(base)))


def _log1p(x: Any) -> Any:
    # The ratio undoes the rounding of 1 + x.
    rounded = 1 + x
    return np.where(rounded == 1, x, np.log(rounded) * np.where(x < 1, x / (rounded - 1), 1.0))


def _sin(x: Any) -> Any:
    rest = x - 2 * math.pi * np.rint(x / (2 * math.pi))
    return rest * _horner(_SINE_SERIES, rest * rest)


def _stirling_remainder(z: Any) -> Any:
    return _horner(_STIRLING_SERIES, 1 / (z * z)) / z


def _gammaln(x: Any) -> Any:
    """For x ≥ 0. A small x is first raised by Γ(x + 1) = x Γ(x)."""
    small = x < _STIRLING_FROM
    z = np.where(small, x + _STIRLING_FROM, x)
    raised_by = np.where(small, math.prod(x + k for k in range(_STIRLING_FROM)), 1.0)
    stirling = (z - 0.5) * np.log(z) - z + math.log(2 * math.pi) / 2 + _stirling_remainder(z)
    return np.where(x < 0, np.nan, stirling - np.log(raised_by))


def _betaln(a: Any, b: Any) -> Any:
    less, more = np.minimum(a, b), np.maximum(a, b)
    # The difference of two huge log-gammas would be lost in their rounding.
    apart = less * (1 - np.log(more)) - (a + b - 0.5) * np.log1p(less / more)
    apart += _stirling_remainder(more) - _stirling_remainder(a + b)
    near = special.gammaln(more) - special.gammaln(a + b)
    return special.gammaln(less) + np.where(more < _STIRLING_FROM, near, apart)


def _erfc(x: Any) -> Any:
    t = 3 / (3 + abs(x))
    tail = t * np.exp(-(x * x)) * _horner(_TAIL_SERIES[::-1].tolist(), 2 * t - 1)
    return np.where(x < 0, 2 - tail, tail)


EXPANSIONS: dict[Any, Callable[..., Any]] = {
    np.negative: lambda x: x * -1.0,
    np.absolute: lambda x: np.maximum(x, -x),
    np.square: lambda x: x * x,
    np.reciprocal: lambda x: 1 / x,
    np.power: _power,
    np.greater: lambda a, b: np.less(b, a),
    np.greater_equal: lambda a, b: np.less_equal(b, a),
    np.equal: lambda a, b: (a <= b) * (b <= a),
    np.not_equal: lambda a, b: np.where(a == b, 0.0, 1.0),
    np.logical_and: lambda a, b: np.where(a, np.where(b, 1.0, 0.0), 0.0),
    np.logical_or: lambda a, b: np.where(a, 1.0, np.where(b, 1.0, 0.0)),
    np.logical_not: lambda x: np.where(x, 0.0, 1.0),
    np.floor: lambda x: np.rint(x) - (np.rint(x) > x),
    np.ceil: lambda x: np.rint(x) + (np.rint(x) < x),
    np.remainder: lambda a, b: a - b * np.floor(a / b),
    np.log1p: _log1p,
    np.log10: lambda x: np.log(x) / math.log(10),
    np.logaddexp: lambda a, b: np.maximum(a, b) + np.log1p(np.exp(np.where(a == b, 0.0, -abs(a - b)))),
    np.sin: _sin,
    np.cos: lambda x: np.sin(x + math.pi / 2),
    np.tanh: lambda x: 1 - 2 / (np.exp(2 * x) + 1),
    special.expit: lambda x: 1 / (1 + np.exp(-x)),
    special.logit: lambda p: np.log(p / (1 - p)),
    special.xlogy: lambda x, y: np.where(x == 0, 0.0, x * np.log(y)),
    special.xlog1py: lambda x, y: np.where(x == 0, 0.0, x * np.log1p(y)),
    special.gammaln: _gammaln,
    special.betaln: _betaln,
    special.erfc: _erfc,
    special.ndtr: lambda x: special.erfc(x * -(0.5**0.5)) / 2,
}
