"""Traced functions against NumPy's own results, and the interpreter's draws against SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tsafilter.engine import generator, lane_keys
from tsafilter.engine.expansions import EXPANSIONS
from tsafilter.engine.interpreter import OPERATIONS
from tsafilter.engine.routine import FailedCheck, Routine

MATRIX = np.array([[2.0, 0.0, 1.0], [0.5, 3.0, 1.0], [0.0, 1.0, 4.0]])


def run(function, steps=1, lanes=None, **inputs):
    shapes = {name: np.shape(value)[:-1] if np.ndim(value) else None for name, value in inputs.items()}
    routine = Routine(function, shapes)
    keys = lane_keys(generator("tracing"), lanes or next(iter(inputs.values())).shape[-1])
    return routine.run(inputs, routine.shared_values(inputs, steps), keys)


def evaluated(formula, **inputs):
    return run(lambda x, _: {"out": formula(**x)}, **inputs)["out"]


@pytest.mark.parametrize("ufunc", [each for each in (*OPERATIONS, *EXPANSIONS) if isinstance(each, np.ufunc)])
def test_each_function_agrees_with_the_original(ufunc):
    values = np.r_[0, 1, 2, 8, 0.5, np.geomspace(1e-12, 1e5, 41)]
    if ufunc not in (special.gammaln, special.betaln, np.power):
        values = np.r_[values, -values]
    if ufunc is np.remainder:
        values = np.array([-7.25, -2, -0.5, 0.75, 1, 3, 1950.125])
    given = dict(
        zip(
            "ab",
            np.reshape(np.meshgrid(*[values[ufunc is special.betaln :]] * ufunc.nin), (ufunc.nin, -1)),
            strict=False,
        )
    )
    with np.errstate(all="ignore"):
        exact = ufunc(*given.values()).astype(float)
    near_zero = 1e-10 if ufunc in (np.sin, np.cos, np.tanh, special.gammaln, special.betaln) else 1e-300
    np.testing.assert_allclose(
        evaluated(lambda **x: ufunc(*x.values()), **given), exact, rtol=1e-9, atol=near_zero
    )


@pytest.mark.parametrize("ufunc", [np.exp, np.expm1, np.log, np.abs, lambda a: np.minimum(a, 1)])
def test_what_is_not_finite_goes_through_as_in_numpy(ufunc):
    a = np.array([np.nan, np.inf, -np.inf])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(evaluated(lambda a: ufunc(a), a=a), ufunc(a))


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b, c: c * MATRIX @ (a / b),
        lambda a, b, c: MATRIX[0] @ a + a.sum(axis=0) - np.sum(a[1:], axis=0, keepdims=True)[0],
        lambda a, b, c: np.stack([a[2], b, np.ones_like(b)]) * np.roll(a, 1, axis=0),
        lambda a, b, c: np.where((a > 0.5) & ~(b > 0.3) | (c > 9), a**-2, np.clip(b, 0.2, 0.6) ** 3),
        lambda a, b, c: (a > 0.5).sum(axis=0) + np.arctan(c) * (b - 1) ** 2,
    ],
)
def test_strata_logic_and_shared_values(formula):
    rng = generator("strata")
    inputs = {"a": rng.random((3, 301)), "b": rng.random(301), "c": 1.5}
    np.testing.assert_allclose(evaluated(formula, **inputs), formula(**inputs), rtol=1e-12)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from([np.add, np.subtract, np.multiply, np.minimum]), *[st.integers(0, 99)] * 2),
        max_size=25,
    ),
    st.integers(0, 99),
    st.integers(0, 99),
)
def test_any_program_gives_numpys_numbers_over_several_steps(operations, first, second):
    def step(x, _):
        values = [x["a"], x["b"], x["steady"], x["shared"]]
        for ufunc, left, right in operations:
            values.append(np.clip(ufunc(values[left % len(values)], values[right % len(values)]), -9, 9))
        return {"a": values[-first % len(values)], "b": values[-second % len(values)]}

    inputs = dict(
        zip(("a", "b", "steady"), generator("program").normal(size=(3, 290)), strict=True), shared=0.7
    )
    found = run(step, 3, **inputs)
    for _ in range(3):
        inputs |= step(inputs, None)
    assert all((found[name] == inputs[name]).all() for name in "ab")


@pytest.mark.parametrize(
    "formula",
    [
        lambda a: a if a[0] > 0 else -a,
        lambda a: math.exp(a[0]),
        lambda a: a / a.sum(),
        lambda a: a - a.sum(axis=1, keepdims=True),
        lambda a: a[:, ::-1],
        lambda a: a[:, :1],
        lambda a: np.roll(a, 1, axis=1),
        lambda a: a * np.arange(3),
        lambda a: (a > 0) + (a > 1),
        lambda a: a * np.random.default_rng().random(a.shape),
        lambda a: a * np.random.default_rng().random(),
    ],
)
def test_what_would_be_traced_wrongly_is_refused(formula):
    with pytest.raises(TypeError):
        evaluated(formula, a=np.ones((3, 3)))


def test_a_check_names_the_value_and_the_step_and_ignores_lanes_past_the_end():
    def step(x, _):
        x["a"].require(1, 100, lambda wrong: f"got {wrong:g}")
        return {"a": x["a"] * 2}

    assert run(step, 3, a=np.full(300, 25.0))["a"].tolist() == [200] * 300
    with pytest.raises(FailedCheck) as failed:
        run(step, 3, a=np.r_[np.ones(299), 26])
    assert failed.value.args == ("got 104", 2)


def drawn(draw, argument, lanes=400_000):
    return run(lambda x, rng: {"out": draw(rng, x["a"])}, a=np.full(lanes, float(argument)))["out"]


@pytest.mark.parametrize("mean", [0, 0.01, 1, 3.99, 4.01, 9, 150, 3e4, 1e9])
def test_poisson_draws(mean):
    draws = np.sort(drawn(lambda rng, a: rng.poisson(a), mean))
    at = stats.poisson(mean).ppf([0.001, *np.arange(0.05, 1, 0.05), 0.999])
    reached = draws.searchsorted(at, "right") / len(draws)
    assert reached == pytest.approx(stats.poisson(mean).cdf(at), abs=0.003)
    assert draws.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / len(draws)))


@pytest.mark.parametrize("shape", [0.12, 0.355, 1, 2.5, 30, 1e6])
def test_gamma_draws(shape):
    draws = drawn(lambda rng, a: rng.standard_gamma(a), shape, 2_000_000)
    levels = np.r_[0.001, 0.01, np.arange(0.1, 1, 0.1), 0.99, 0.999]
    reached = np.array([np.count_nonzero(draws < at) for at in stats.gamma(shape).ppf(levels)]) / len(draws)
    assert np.abs((reached - levels) / np.sqrt(levels * (1 - levels) / len(draws))).max() < 4


def test_draws_are_independent_within_and_between_steps():
    def step(x, rng):
        draws = rng.standard_normal(x["a"].shape), rng.standard_normal(x["a"].shape), rng.standard_gamma(1.0)
        return {"a": x["a"] + sum(draws) + rng.standard_gamma(1.0) + rng.binomial(4, 0.5) + rng.poisson(1.0)}

    assert run(step, 5, a=np.zeros(100_000))["a"].var() == pytest.approx(30, rel=0.02)
