import operator

import numba
import numpy as np
import pytest
from numpy import float32 as f32
from numpy import int32 as i32
from scipy import stats

from tsafilter.engine import simd_math
from tsafilter.engine.compiler import OPTIONS, inlined
from tsafilter.engine.formulas import formula
from tsafilter.engine.vectors import WIDTH, any_of, convert, load, max_of, store, sum_of, where


def on_rows(function):
    """`function` of two vectors, over whole rows."""
    helper = inlined(function)

    @numba.njit(**OPTIONS)
    def loop(a, b, out):
        for lane in range(0, len(out), WIDTH):
            store(out, lane, helper(load(a, lane), load(b, lane)))

    def apply(a, b=0.0, out=None):
        loop(a, b, out := np.empty_like(a) if out is None else out)
        return out

    return apply


def binary(symbol):
    return on_rows(lambda a, b: symbol(a, b))


@pytest.mark.parametrize(
    ("dtype", "names"),
    [(f32, "add sub mul truediv"), (i32, "sub mul and_ or_ xor lshift rshift"), (np.uint32, "mul rshift")],
)
def test_operators_match_numpy(dtype, names):
    rng = np.random.default_rng(1)
    a, b = rng.integers(-(2**31), 2**31, 100).astype(dtype), rng.integers(1, 32, 100).astype(dtype)
    for symbol in (getattr(operator, name) for name in names.split()):
        assert np.array_equal(binary(symbol)(a, b), symbol(a, b)), symbol


@pytest.mark.parametrize("dtype", [f32, i32, np.uint32])
def test_comparisons_respect_the_sign(dtype):
    a = np.arange(-40, 40).astype(dtype)
    coded = on_rows(lambda a, b: convert(a < b, i32) + 2 * convert(a >= b, i32) + 4 * convert(a > b, i32))
    assert np.array_equal(coded(a, 7, np.empty(80, i32)), (a < 7) + 2 * (a >= 7) + 4 * (a > 7))


def test_a_row_of_any_length_is_neither_read_nor_written_past_its_end():
    flagged = on_rows(lambda a, b: where(a > b, a, 0) + 100 * any_of(a < 0))
    for length in range(3 * WIDTH):
        source, out = np.full(4 * WIDTH, -1, f32), np.full(4 * WIDTH, -7, f32)
        source[1 : length + 1] = np.arange(length)
        flagged(source[1 : length + 1], 2.0, out[1 : length + 1])
        assert out[1 : length + 1].tolist() == [k if k > 2 else 0 for k in range(length)]
        assert out[0] == -7 and (out[length + 1 :] == -7).all()


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (lambda x, _: simd_math.log(x), np.log, np.r_[np.geomspace(1e-37, 1e38, 9999), 1 - 1e-6, 1 + 1e-6]),
        (lambda x, _: simd_math.log_one_minus(x), lambda p: np.log1p(-p), np.geomspace(1e-20, 0.5, 9999)),
        (lambda x, _: simd_math.exp(x), np.exp, np.linspace(-79, 87, 9999)),
        (
            lambda x, _: simd_math.exp_and_complement(x)[1],
            lambda x: -np.expm1(x),
            -np.geomspace(1e-20, 200, 9999),
        ),
    ],
)
def test_elementary_functions_keep_their_relative_precision(ours, exact, points):
    points = points.astype(f32)
    np.testing.assert_allclose(on_rows(ours)(points), exact(points.astype(float)), rtol=1e-5)


def test_the_normal_quantile_matches_scipy_in_both_tails():
    tails = np.geomspace(2**-32, 0.5, 9999)
    quantile = on_rows(lambda tail, rest: simd_math.upper_normal_quantile(tail, rest))
    upper, lower = tails.astype(f32), (1 - tails).astype(f32)
    np.testing.assert_allclose(quantile(upper, lower), stats.norm.isf(tails), rtol=5e-4, atol=1e-6)
    np.testing.assert_allclose(quantile(lower, upper), stats.norm.ppf(tails), rtol=5e-4, atol=1e-6)
    assert np.abs(stats.norm.sf(quantile(upper, lower)) - tails).max() < 1e-4


def test_reductions_match_numpy():
    a = np.random.default_rng(2).normal(size=WIDTH).astype(f32)
    assert on_rows(lambda a, _: a - max_of(a))(a) == pytest.approx(a - a.max())
    assert on_rows(lambda a, _: a / sum_of(a))(a) == pytest.approx(a / a.sum(), rel=1e-4)


def test_a_formula_gives_what_python_does_and_may_not_branch():
    def plain(a, b):
        return 2 / (1 - a) - f32(3) * b * a, 4 - b

    traced, a = formula(plain), np.linspace(2, 9, 50, dtype=f32)
    assert on_rows(lambda a, b: traced(a, b)[0] / traced(a, b)[1])(a, 0.5) == pytest.approx(
        np.divide(*plain(a, 0.5)), rel=1e-5
    )
    branching = formula(lambda a, b: a if b > 0 else 2 * a)
    with pytest.raises(TypeError, match="cannot branch"):
        on_rows(lambda a, b: branching(a, b))(a, 1.0)
