"""The skeleton, Gaussian approximation and guided filter that follow from a declaration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from tsafilter import inference as ti
from tsafilter.inference.coordinates import Coordinates
from tsafilter.inference.guidance import guidance
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inference.skeleton import Skeleton

TIMES = np.array([0.5, 1, 2.5, 3, 4, 4.25, 6, 7, 8, 8.5])
REPORTS = np.array([0.9, 0.2, 2.8, np.nan, 2.1, 3.0, 6.5, 5.2, 7.0, 6.1])
SEEN = np.isfinite(REPORTS)
COVARIANCE = 4 + np.minimum.outer(TIMES, TIMES)[SEEN][:, SEEN] + 0.01 * np.eye(SEEN.sum())


def brownian(drift=0.5):
    """Seen so precisely that a bootstrap filter loses most of its particles on each row."""
    process = ti.Compartments({}, {}, 0.3, walks={"x": ti.Diffusion(ti.Normal(0, 2), "drift", 1)})
    streams = {"y": ti.Stream("x", lambda mean, x: ti.Normal(mean, 0.1))}
    return ti.Model(process, {"drift": drift}, streams, pd.DataFrame({"y": REPORTS}, TIMES), start=0)


def epidemic(seeds=2000, noise=0.02, rate=lambda x: x.beta * x.w * x.I / 1e6):
    transitions = {
        "infections": ti.Transition("S", "E", rate),
        "onsets": ti.Transition("E", "I", 1 / 3),
        "recoveries": ti.Transition("I", "R", 0.19),
        "admissions": ti.Transition("I", "R", 0.01),
    }
    initial, walks = (
        {"S": 1e6, "E": ti.Poisson(seeds), "I": seeds, "R": 0},
        {"beta": ti.RandomWalk(0.25, "sd")},
    )
    process = ti.Compartments(initial, transitions, 0.5, walks=walks, noise={"w": noise})
    return ti.Model(process, {"sd": 0.08}, {"y": ti.Stream("admissions")}, start=0)


def with_own_data(model, days=40, every=1):
    counts = (
        model.simulate(1, times=range(1, days + 1))["prior_predictive"]["y"].to_series().droplevel([0, 1])
    )
    data = counts.rolling(every).sum().where(counts.index % every == 0).to_frame()
    streams = {"y": replace(model.streams["y"], over="sum")}
    return ti.Model(model.process, model.parameters, streams, data, start=0)


def test_the_skeleton_solves_the_differential_equation():
    transitions = {
        "in": ti.Transition("S", "I", lambda x: x.w * x.I / 1000),
        "out": ti.Transition("I", None, 0.4),
    }
    process = ti.Compartments({"S": 990, "I": ti.Poisson(10)}, transitions, 0.005, noise={"w": 0.3})
    found = ti.Model(process, start=0, derived={"all": lambda x: x.S + x.I}).skeleton([4, 8])
    exact = integrate.odeint(
        lambda y, _: [-y[0] * y[1] / 1000, (y[0] / 1000 - 0.4) * y[1]], [990, 10], [0, 4, 8]
    )
    assert found["I"].values == pytest.approx(exact[1:, 1], rel=0.01)
    assert found["in"].values == pytest.approx(-np.diff(exact[:, 0]), rel=0.01)
    assert found["all"].values == pytest.approx(exact[1:].sum(axis=1), rel=0.01)


def test_the_models_own_trajectories_are_standard_normal_in_its_terms():
    """Across several steps a row, each kind of draw, and a weekly total."""
    model = with_own_data(epidemic(seeds=20_000), days=7, every=7)
    bound, rng = model.state_space(), np.random.default_rng(1)
    state = bound.start(model.values, 2000, rng)
    states = [{name: array.copy() for name, array in state.items()}]
    for row in range(7):
        bound.move(state, model.values, row, rng)
        states.append({name: array.copy() for name, array in state.items()})
    typical = {name: np.array([each[name].mean() for each in states]) for name in state}
    coordinates = Coordinates(bound, model.values, typical)
    assert coordinates.names == ["beta", "S", "E", "I", "admissions", "_y_total"]
    skeleton = Skeleton(bound, coordinates, SearchSpace(model.parameters), typical)
    paths, none = np.stack([coordinates.of(each) for each in states], axis=-1), np.empty((0, 2001, 1))
    paths = np.concatenate([skeleton.path.T[:, None], paths], axis=1)
    first = skeleton.first_terms(paths[..., :1], none)
    assert first[2].deviation[1:].std() == pytest.approx(1, abs=0.05)
    terms = skeleton.terms(paths[..., :-1], paths[..., 1:], none)
    for name in ("beta", "E", "I", "admissions"):
        surprises = terms[coordinates.names.index(name)].deviation[1:]
        assert surprises.std() == pytest.approx(1, abs=0.12) and abs(surprises.mean()) < 0.15, name


def test_a_linear_model_has_its_exact_posterior_likelihood_and_trajectories():
    drift = ti.Parameter(value=0, scale="identity", prior=ti.Prior.normal(0, 1))
    model, times = brownian(drift), TIMES[SEEN]
    found = guidance(model.state_space(), SearchSpace(model.parameters), (1,)).approximation
    precision = times @ np.linalg.solve(COVARIANCE, times) + 1
    mean = times @ np.linalg.solve(COVARIANCE, REPORTS[SEEN]) / precision
    assert (found.constants[0], found.covariance[0, 0]) == pytest.approx((mean, 1 / precision), rel=0.02)
    draws = model.pmmh(200, particles=100)["posterior"]["drift"].values
    assert (draws.mean(), draws.std()) == pytest.approx((mean, precision**-0.5), abs=0.06)

    guided = brownian().loglik(1000, 8, guided=True)
    exact = stats.multivariate_normal(0.5 * times, COVARIANCE).logpdf(REPORTS[SEEN])
    assert guided.filter == "guided" and float(guided.loglik) == pytest.approx(exact, abs=0.06)
    forecast = brownian().forecast([10], 2000, particles=500, filters=8)
    gain = np.linalg.solve(COVARIANCE, across := 4 + np.minimum(times, 3))
    unseen = forecast["posterior"]["x"].sel(time=3).values
    assert unseen.mean() == pytest.approx(1.5 + gain @ (REPORTS[SEEN] - 0.5 * times), abs=0.06)
    assert unseen.var() == pytest.approx(7 - gain @ across, rel=0.12)
    assert forecast.attrs["filter"] == "guided" and list(forecast["predictions_states"].data_vars) == ["x"]


@pytest.mark.parametrize("every", [1, 7])
def test_an_epidemic_is_guided_to_the_bootstrap_filters_likelihood_with_less_noise(every):
    model = with_own_data(epidemic(), every=every)
    chosen = guidance(model.state_space(), SearchSpace(model.parameters), (1,))
    led, plain = (
        ti.particle_filter(each, model.values, particles=1000, filters=24)
        for each in (chosen.model, model.state_space())
    )
    assert chosen.filter == "guided" and led.replicates.std() < 0.7 * plain.replicates.std()
    assert led.log_likelihood == pytest.approx(
        plain.log_likelihood, abs=3 * np.hypot(led.standard_error, plain.standard_error)
    )


def test_the_size_of_a_walk_is_learned_from_its_variance():
    free = ti.Parameter(value=0.02, prior=ti.Prior.lognormal(0.02, 2))
    model = with_own_data(epidemic(seeds=20_000), days=80).at(sd=free)
    found = guidance(model.state_space(), SearchSpace(model.parameters), (1,)).approximation
    sd = np.sqrt(found.covariance[0, 0])
    assert sd < 0.5 and found.constants[0] == pytest.approx(np.log(0.08), abs=2.5 * sd)


class NoMoments(ti.Poisson):
    moments = ti.Law.moments


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"process": epidemic(seeds=2).process}, "bootstrap: I may fade out"),
        ({"process": epidemic(rate=lambda x: 1e-3 if x.time > 0 else 0).process}, "np.where would compile"),
        ({"streams": {"y": ti.Stream("admissions", lambda mean, x: NoMoments(mean))}}, "no method `moments`"),
        ({"streams": {"y": ti.Stream("admissions", lambda mean, x: ti.Normal(0, 1))}}, "too little"),
    ],
)
def test_the_bootstrap_filter_stays_where_a_guide_would_not_serve(change, reason):
    parts = {name: getattr(epidemic(), name) for name in ("process", "parameters", "streams")} | change
    model = ti.Model(**parts, data=pd.DataFrame({"y": [0, 0, 1, 0]}, [3, 6, 9, 12]))
    found = model.loglik(100, 2, guided=True)
    assert reason in found.filter and found.identical(model.loglik(100, 2).assign_attrs(filter=found.filter))
