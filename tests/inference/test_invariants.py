import os
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tests.inference.known_models import Autoregression
from tsafilter.engine import generator
from tsafilter.inference import Prior, particle_filter, smooth
from tsafilter.inference.filtering import native_engine
from tsafilter.inference.resampling import log_mean_exp, resample, systematic
from tsafilter.inference.smoothing import BLOCK_DAYS
from tsafilter.inference.state_space import Cloud
from tsafilter.inference.threads import LANES_A_PART, side_by_side

TRUE = {"persistence": 0.8, "drift": 1.0, "blur": 1.0}


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.floats(-60, 5), min_size=1, max_size=50), st.integers(1, 400))
def test_systematic_resampling_gives_each_lane_its_share(log_weights, count):
    chosen, weights = systematic(np.array(log_weights), count, generator(count)), np.exp(log_weights)
    copies = np.bincount(chosen, minlength=len(weights))
    assert np.abs(copies - count * weights / weights.sum()).max() < 1.001


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.integers(1, 90), st.lists(st.sampled_from([0.0, 3.0, 40.0]), min_size=1, max_size=4), st.integers(1, 3)
)
def test_resampling_in_place_copies_whole_particles_within_their_filter(particles, spreads, threads):
    rng, filters = generator(particles, *spreads), len(spreads)
    log_weights = np.c_[spreads] * rng.normal(size=(filters, particles))
    log_weights = special.log_softmax(log_weights, axis=1).astype(np.float32)
    weights, lanes = np.exp(log_weights), np.arange(filters * particles)
    row = rng.random(len(lanes))
    # One array under two names, a view and a constant: a model may hold any of them.
    state = {"lane": lanes.copy(), "grid": rng.random((2, 3, len(lanes))), "row": row, "same": row}
    state |= {"view": row[::-1], "constant": np.broadcast_to(5.0, len(lanes))}
    before = {name: array.copy() for name, array in state.items()}
    resample(cloud := Cloud(0, state, log_weights, None, np.zeros(filters)), rng, threads=threads)

    parents = lanes if cloud.parents is None else cloud.parents
    assert all(np.array_equal(cloud.state[name], array[..., parents]) for name, array in before.items())
    assert np.array_equal(parents // particles, lanes // particles)
    copies = np.bincount(parents, minlength=len(lanes)).reshape(filters, particles)
    assert np.abs(copies * np.exp(cloud.log_weights) - weights).max() < 1.001 / particles
    assert (1 / np.exp(2 * cloud.log_weights).sum(axis=1) > 0.499 * particles).all()


def test_a_filter_in_parts_is_right_and_the_same_on_any_number_of_threads():
    model, found = Autoregression.simulated(15, **TRUE), []
    for threads in (1, 2, 5):
        engine = partial(native_engine, threads=threads)
        found += [particle_filter(model, TRUE, particles=3 * LANES_A_PART + 7, engine=engine).log_likelihood]
    assert len(set(found)) == 1
    assert found[0] == pytest.approx(model.kalman(**TRUE).llf_obs.sum(), abs=0.08)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux keeps threads to cores")
def test_the_caller_gets_all_its_cores_back_even_after_an_error():
    before = os.sched_getaffinity(0)
    assert side_by_side(lambda index: index**2, 5, 2) == [0, 1, 4, 9, 16]
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda index: index / 0, 5, 2)
    assert os.sched_getaffinity(0) == before


def test_log_mean_exp_and_its_jackknife():
    values = np.array([-1000.0, -1001.5, -999.2, -1000.4])
    left_out = [np.log(np.exp(np.delete(values, k) + 1000).mean()) for k in range(4)]
    expected = np.log(np.exp(values + 1000).mean()) - 1000, np.sqrt(3) * np.std(left_out)
    assert log_mean_exp(values) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (Prior(kind="normal", mean=1, sd=2), stats.norm(1, 2)),
        (Prior(kind="lognormal", median=3, sd=0.4), stats.lognorm(0.4, scale=3)),
        (Prior(kind="gamma", shape=1.1, rate=4), stats.gamma(1.1, scale=0.25)),
    ],
)
def test_priors_match_scipy(prior, law):
    x = np.array([0.01, 0.7, 9.0])
    assert prior.log_density(x) == pytest.approx(law.logpdf(x))


@pytest.mark.parametrize("density", [-np.inf, np.nan, -1e30])
def test_a_day_that_no_particle_explains_stays_finite(density):
    class Baffled(Autoregression):
        def weigh(self, state, parameters, day):
            return np.full(len(state["x"]), density) if day == 5 else super().weigh(state, parameters, day)

    model = Baffled.simulated(12, **TRUE)
    smoothed = smooth(model, TRUE, particles=200, filters=2, draws=50, lag=7)
    assert np.isfinite(smoothed.paths["x"]).all()
    daily = smoothed.filtered.daily_log_likelihood
    assert np.isfinite(daily).all() and (daily[5] < -1e5).all() and (daily[6:] > -10).all()


def test_the_seed_decides_the_numbers():
    model = Autoregression.simulated(20, **TRUE)
    first, again, other = (
        particle_filter(model, TRUE, particles=100, filters=3, seed=(seed,)).replicates for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert len({*first, *other}) == 6


class Labelled:
    """Particles that keep their first lane's number, and are weighed by luck."""

    days = 14

    def start(self, parameters, lanes, rng):
        return {"label": np.arange(lanes), "luck": np.zeros(lanes)}

    def move(self, state, parameters, day, rng):
        state["luck"] = rng.standard_normal(len(state["luck"]))

    def weigh(self, state, parameters, day):
        return state["luck"]


def test_a_settled_week_draws_each_ancestor_as_often_as_its_descendants_weigh():
    shares = {}

    def note_shares(cloud):
        shares[cloud.day] = np.bincount(cloud.state["label"], np.exp(cloud.log_weights[0]), 2000)

    options = {"particles": 2000, "filters": 1, "draws": 500, "lag": 3, "collectors": [note_shares]}
    drawn = np.bincount(smooth(Labelled(), {}, **options).paths["label"][0], minlength=2000)
    assert np.abs(drawn - 500 * shares[BLOCK_DAYS + 3]).max() < 1.001
