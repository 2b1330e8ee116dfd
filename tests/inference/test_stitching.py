"""Joined weeks against the exact joint law of a Gaussian process, and against whole ancestral paths."""

from dataclasses import dataclass

import numpy as np
import pytest

from tsafilter.inference import Filtered, smooth
from tsafilter.inference.smoothing import BLOCK_DAYS, Resumption
from tsafilter.inference.stitching import Block, stitched

DAYS, HIDDEN, KEPT, STEP, BLUR = 70, 12, 0.97, 0.25, 4.0
JOINS = np.arange(BLOCK_DAYS, 43, BLOCK_DAYS) - 1


@dataclass
class SlowProcesses:
    """Independent autoregressions, of which the first is seen: too many to match closely."""

    observed: np.ndarray
    days: int = DAYS

    def start(self, parameters, lanes, rng):
        return {"x": rng.normal(0, STEP / np.sqrt(1 - KEPT**2), (HIDDEN, lanes))}

    def move(self, state, parameters, day, rng):
        state["x"] = KEPT * state["x"] + STEP * rng.standard_normal(state["x"].shape)

    def weigh(self, state, parameters, day):
        return -0.5 * ((self.observed[day] - state["x"][0]) / BLUR) ** 2


MODEL = SlowProcesses(np.random.default_rng(3).normal(0, BLUR, DAYS))
PRIOR = STEP**2 / (1 - KEPT**2) * KEPT ** np.abs(np.subtract.outer(np.arange(DAYS), np.arange(DAYS)))
POSTERIOR = PRIOR - PRIOR @ np.linalg.solve(PRIOR + BLUR**2 * np.eye(DAYS), PRIOR)
STEPS = np.sqrt(np.diag(np.diff(np.diff(POSTERIOR, axis=0), axis=1)))


def described(record, day):
    return record | {
        "count": np.rint(100 * record["x"][0]).astype(np.int32),
        "unknown": record["x"][0] * np.nan,
    }


def drawn(model=MODEL, **how):
    return smooth(model, {}, particles=3000, filters=1, draws=1000, lag=21, describe=described, **how)


@pytest.fixture(scope="module")
def seamless():
    return drawn(seamless=True)


def test_steps_and_sums_have_their_exact_spread(seamless):
    paths = seamless.paths["x"][:, 0]
    assert np.diff(paths, axis=0).std(axis=1) == pytest.approx(STEPS, rel=0.12)
    assert np.mean((np.diff(paths, axis=0).std(axis=1) / STEPS)[JOINS]) == pytest.approx(1, abs=0.05)
    assert paths.sum(axis=0).std() == pytest.approx(np.sqrt(POSTERIOR.sum()), rel=0.08)
    assert seamless.paths["x"][:, 1:].sum(axis=0).std() == pytest.approx(np.sqrt(PRIOR.sum()), rel=0.05)


def test_each_day_keeps_its_values_and_their_type(seamless):
    whole = drawn()
    assert np.mean((np.diff(whole.paths["x"][:, 0], axis=0).std(axis=1) / STEPS)[JOINS]) > 1.5
    for name, path in seamless.paths.items():
        assert path.dtype == whole.paths[name].dtype
        assert np.array_equal(np.sort(path), np.sort(whole.paths[name]), equal_nan=True)
    assert np.array_equal(seamless.paths["x"][-1], seamless.end["x"])
    assert np.abs(seamless.paths["count"] - 100 * seamless.paths["x"][:, 0]).mean() < 1
    assert np.abs(whole.paths["count"] - 100 * whole.paths["x"][:, 0]).max() <= 0.5


def test_paths_that_are_carried_on_have_no_seam():
    clouds, day = [], 4 * BLOCK_DAYS
    earlier = drawn(
        SlowProcesses(MODEL.observed, 56),
        seamless=True,
        collectors=[lambda cloud: clouds.append(cloud.copy())],
    )
    settled = {name: path[:day] for name, path in earlier.paths.items()}
    filtered = Filtered(earlier.filtered.daily_log_likelihood[:day], earlier.filtered.ess[:day])
    resume = Resumption(clouds[day - 1], settled, earlier.effective_draws[:day], filtered)
    paths = drawn(seamless=True, resume=resume).paths["x"]
    assert np.diff(paths[:, 0], axis=0).std(axis=1) == pytest.approx(STEPS, rel=0.15)
    assert np.array_equal(np.sort(paths[:day]), np.sort(settled["x"]))


@pytest.mark.parametrize("ancestors", [1, 2, 50])
@pytest.mark.parametrize("seamless", [False, True])
def test_a_collapsed_week_is_joined_with_its_values_intact(ancestors, seamless):
    rng = np.random.default_rng(ancestors)
    paths = {"x": rng.poisson(0.5, (BLOCK_DAYS, 3, ancestors))[..., np.arange(50) % ancestors]}
    later = Block({"x": rng.poisson(0.5, (2, 3, 50))}, {"x": rng.poisson(0.5, (3, 50))}, {})
    joined = stitched([Block(paths, {}, {"x": paths["x"][-1]}), later], None, seamless)["x"]
    assert np.array_equal(np.sort(joined[:BLOCK_DAYS]), np.sort(paths["x"]))
    assert np.array_equal(joined[BLOCK_DAYS:], later.paths["x"])
