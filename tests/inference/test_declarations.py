"""What published models need of a declaration, compiled and in NumPy, against exact answers."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from tests.documents import ROOT
from tests.inference import numpy_measles
from tsafilter import inference as ti
from tsafilter.engine import generator
from tsafilter.inference.resampling import log_mean_exp

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MEASLES = runpy.run_path(str(ROOT / "examples/london_measles.py"))


@pytest.fixture(params=["compiled", "numpy"])
def simulated(request):
    """The state at a time. An `if` on the time keeps the engine from tracing the model."""

    def last_state(initial, transitions, step, time, draws=20_000, parameters=None, covariates=None, **more):
        idle = ti.Diffusion(0, 0 if request.param == "compiled" else lambda x: 1 if x.time < 0 else 0)
        more["walks"] = more.get("walks", {}) | {"idle": idle}
        process = ti.Compartments(initial, transitions, step, **more)
        model = ti.Model(process, parameters, start=0, covariates=covariates)
        if request.param == "compiled":
            result = model.simulate(draws, times=[time])
        else:
            with pytest.warns(
                RuntimeWarning, match=r"step runs in NumPy.*test_declarations.py, line \d+: .*np.where"
            ):
                result = model.simulate(draws, times=[time])
        return {name: values.values[0, :, 0] for name, values in result["prior"].data_vars.items()}

    return last_state


def test_gamma_noise_is_the_same_process_at_any_step(simulated):
    """The survivors' share is exp(−rate × Γ(t)), whose moments are the gamma's Laplace transform."""
    exits = {"exits": ti.Transition("A", None, lambda x: 0.5 * x.w)}
    for step in (2, 0.1):
        share = simulated({"A": 10**6}, exits, step, 2, noise={"w": 0.8})["A"] / 10**6
        exact = [(1 + power * 0.5 * 0.64) ** (-2 / 0.64) for power in (1, 2)]
        assert [share.mean(), (share**2).mean()] == pytest.approx(exact, abs=0.005)
    steady = simulated({"A": 10**6}, exits, 0.1, 2, 100, noise={"w": 0})["A"] / 10**6
    assert steady == pytest.approx(np.exp(-1), abs=0.003)


def test_a_diffusion_from_a_random_start(simulated):
    walks = {"x": ti.Diffusion(ti.Normal(-3, 2), lambda x: 1 - 0.5 * x.x, "sd")}
    x = simulated({}, {}, 0.02, 2, parameters={"sd": 1.5}, walks=walks)["x"]
    assert x.mean() == pytest.approx(2 - 5 * np.exp(-1), abs=0.05)
    assert x.var() == pytest.approx(4 * np.exp(-2) + 2.25 * (1 - np.exp(-2)), rel=0.04)


def test_a_random_initial_state_is_thinned(simulated):
    initial = {"I": ti.Poisson(6), "S": lambda x: 100 - x.I}
    state = simulated(initial, {"exits": ti.Transition("I", None, np.log(2))}, 0.5, 1)
    assert (state["S"] + state["I"] + state["exits"] == 100).all()
    assert np.bincount(state["I"])[:8] / 20_000 == pytest.approx(stats.poisson(3).pmf(range(8)), abs=0.01)


def test_ageing_competes_with_other_transitions(simulated):
    older = {"young": "grown", "grown": "old"}
    transitions = {
        "ageing": ti.Transition("S", "S", [1.0, 0.5, 9], older),
        "deaths": ti.Transition("S", None, 0.3),
    }
    state = simulated({"S": [9000, 1000, 0]}, transitions, 0.01, 2, 200, strata=["young", "grown", "old"])
    system = np.array([[-1.3, 0, 0], [1, -0.8, 0], [0, 0.5, -0.3]])
    assert state["S"].mean(axis=0) == pytest.approx(linalg.expm(2 * system) @ [9000, 1000, 0], rel=0.015)
    assert (state["S"].sum(axis=1) + state["deaths"].sum(axis=1) == 10_000).all() and not state["ageing"][
        :, 2
    ].any()


def test_each_step_has_its_own_time_covariates_and_length(simulated):
    ramp = pd.DataFrame({"ramp": [0, 10]}, [0, 1])
    walks = {"sum": ti.Diffusion(0, lambda x: (x.ramp + 100 * x.time) / x.dt)}
    assert simulated({}, {}, 0.3, 1, 2, covariates=ramp, walks=walks)["sum"] == pytest.approx(110 * 1.5)


@pytest.mark.parametrize(
    "law",
    [
        lambda mean, x: ti.Poisson(mean),
        lambda mean, x: ti.NegativeBinomial(mean, x.size),
        lambda mean, x: ti.NegativeBinomial(mean, 1e14 * x.size),
        lambda mean, x: ti.Binomial(mean, x.size / 10),
        lambda mean, x: ti.Normal(mean, x.size),
        lambda mean, x: ti.LogNormal(mean, x.size),
        lambda mean, x: ti.RoundedNormal(mean, x.size * np.sqrt(mean), 1e-18),
    ],
)
def test_compiled_likelihoods_are_those_of_numpy(law):
    process = ti.Compartments(
        {"I": ti.Poisson(np.geomspace(0.1, 300, 200))}, {"exits": ti.Transition("I", None, 0.3)}, 1
    )
    reports = ti.Observations(
        np.array([0, np.nan, 7, 30]),
        np.array([1, 1, 2, 1]),
        np.array([1, 1, 0.9, 1]),
        np.array([0, 0, 0, 0.1]),
    )
    model = ti.Model(process, {"size": 3}, {"y": ti.Stream("exits", law, "sum")}).state_space(
        [1, 2, 3, 4], {"y": reports}
    )
    rng = generator("likelihoods")
    for parameters in ({"size": 3.0}, {"size": np.linspace(0.5, 9, 200)}):
        state = model.start(parameters, 200, rng)
        for row in range(4):
            model.move(state, parameters, row, rng)
            exact = sum(model.log_densities(state, parameters, row).values())
            np.testing.assert_allclose(model.weigh(state, parameters, row), exact, rtol=1e-7, atol=1e-7)


def test_a_distribution_that_cannot_be_traced_still_weighs():
    class Geometric(ti.Poisson):
        def log_density(self, value):
            return stats.geom.logpmf(value + 1, 1 / (1 + self.mean))

    process = ti.Compartments({"I": 3}, {"exits": ti.Transition("I", None, 0)}, 1)
    model = ti.Model(
        process, {}, {"y": ti.Stream("I", lambda mean, x: Geometric(mean))}, pd.DataFrame({"y": [0, 2]})
    )
    with pytest.warns(RuntimeWarning, match="likelihood runs in NumPy"):
        assert float(model.loglik(10, 1).loglik) == pytest.approx(np.log(0.25**2 * 0.75**2))


def test_the_compiled_filter_of_measles_agrees_with_one_in_plain_numpy():
    parameters = {
        "R0": 30,
        "amplitude": 0.3,
        "alpha": 0.97,
        "iota": 0.5,
        "cohort": 0.5,
        "sigmaSE": 0.08,
        "mu": 0.2,
    }
    parameters |= {
        "sigma": 45,
        "gamma": 70,
        "rho": 0.5,
        "psi": 0.2,
        "S_0": 0.04,
        "E_0": 1e-4,
        "I_0": 1e-4,
        "R_0": 0.96,
    }
    streams = {"cases": ti.Stream(lambda x: x.rho * x.recoveries, MEASLES["reported"])}
    people = pd.DataFrame({"pop": [3e5, 3.1e5], "births": [5000, 7000]}, [1950, 1951])
    weeks = 1950.5 + np.arange(20) * 7 / 365.25
    cases = ti.Model(MEASLES["seir"], parameters, streams, covariates=people).simulate(1, times=weeks)
    data = pd.DataFrame({"cases": cases["prior_predictive"]["cases"].values.ravel()}, weeks)
    model = ti.Model(MEASLES["seir"], parameters, streams, data, covariates=people)
    ours, rng = model.loglik(5000, 10), generator("oracle")
    slow, error = log_mean_exp(np.array([numpy_measles.log_likelihood(model, 2000, rng) for _ in range(8)]))
    assert error < 0.06 and float(ours.loglik) == pytest.approx(
        slow, abs=3.5 * np.hypot(error, float(ours.loglik_se))
    )


def test_londons_published_likelihood(real_data):
    london = MEASLES["town"](real_data / "reference/measles_towns", "London")
    assert float(london.loglik(3000, 2).loglik) == pytest.approx(-3804.9, abs=4)
    assert len((ROOT / "examples/london_measles.py").read_text().splitlines()) <= 60


def test_a_subclass_keeps_its_own_start_and_advance():
    class Restocked(ti.Compartments):
        def start(self, known, lanes):
            return super().start(known, lanes) | {"I": np.full(lanes, 7, np.int32)}

        def advance(self, state, known, first, last, rng):
            super().advance(state, known, first, last, rng)
            state["I"] += 1

    process = Restocked({"I": 3}, {"exits": ti.Transition("I", None, 0)}, 1)
    assert ti.Model(process).simulate(1, times=[1, 2])["prior"]["I"].values.ravel().tolist() == [8, 9]
