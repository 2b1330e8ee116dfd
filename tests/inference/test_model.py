"""The modeller's interface, against exact answers."""

import re
import runpy
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from tests.documents import ROOT
from tsafilter import inference as ti
from tsafilter.inference.labelled import import_arviz

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TIMES = np.array([0.4, 0.5, 2.0, 2.3, 3.0, 5.5, 6.0, 7.2])
SEEN = pd.DataFrame({"y": [0.3, 0.1, 1.9, np.nan, 1.2, 2.5, 3.4, 2.0]}, pd.Index(TIMES, name="hour"))


class Drifting:
    def start(self, parameters, lanes, rng):
        return {"level": np.zeros(lanes)}

    def move(self, state, parameters, row, rng):
        time = parameters["elapsed"]
        state["level"] += parameters["drift"] * time + np.sqrt(time) * rng.normal(size=len(state["level"]))


class Weighing(Drifting):
    def weigh(self, state, parameters, row):
        value = SEEN["y"].iloc[row]
        return 0.0 if np.isnan(value) else stats.norm.logpdf(value, state["level"], 0.7)


def drifting(drift=0.3, data=SEEN, **more):
    streams = {"y": ti.Stream("level", lambda mean, x: ti.Normal(mean, 0.7), **more)}
    return ti.Model(Drifting(), {"drift": drift}, streams, data, start=0)


KNOWN = SEEN["y"].dropna()
AT, Y = KNOWN.index.to_numpy(), KNOWN.to_numpy()
COVARIANCE = np.minimum.outer(AT, AT) + 0.49 * np.eye(len(AT))
PRECISION = AT @ np.linalg.solve(COVARIANCE, AT)
BEST_DRIFT = AT @ np.linalg.solve(COVARIANCE, Y) / PRECISION


def exact_loglik(drift):
    return stats.multivariate_normal(drift * AT, COVARIANCE).logpdf(Y)


def test_the_likelihood_with_uneven_times_and_a_gap():
    assert float(drifting().loglik().loglik) == pytest.approx(exact_loglik(0.3), abs=0.04)
    own = ti.Model(Weighing(), {"drift": 0.3}, data=SEEN, start=0)
    assert float(own.loglik().loglik) == pytest.approx(exact_loglik(0.3), abs=0.04)


def test_a_simulation_at_later_times_keeps_the_datas_start():
    model = ti.Model(Drifting(), {"drift": 10}, drifting().streams, SEEN)
    assert float(model.simulate(times=[20, 21])["prior"]["level"][0, :, 0].mean()) == pytest.approx(
        197, abs=1.5
    )


def test_dates_are_times_in_days():
    dated = SEEN.set_axis(pd.Timestamp("2024-03-01") + pd.to_timedelta(TIMES, unit="D"))
    model = ti.Model(Drifting(), {"drift": 0.3}, drifting().streams, dated, start="2024-03-01")
    assert float(model.loglik().loglik) == pytest.approx(float(drifting().loglik().loglik), abs=1e-3)
    assert model.forecast(["2024-03-20"], 50, particles=200)["predictions"]["y"].shape == (1, 50, 1)


@pytest.mark.parametrize("over", ["sum", "mean"])
def test_a_value_may_cover_the_rows_since_the_last(over):
    data = SEEN.assign(y=[np.nan, 0.5, np.nan, np.nan, 2.9, 2.0, np.nan, 4.1])
    rows = np.array([[1, 1, 0, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0, 0], np.eye(8)[5], [0] * 6 + [1, 1]])
    rows = rows / rows.sum(axis=1, keepdims=True) if over == "mean" else rows
    exact = stats.multivariate_normal(
        rows @ TIMES * 0.3, rows @ np.minimum.outer(TIMES, TIMES) @ rows.T + 0.49 * np.eye(4)
    )
    ours = drifting(data=data, over=over).loglik(20_000).loglik
    assert float(ours) == pytest.approx(exact.logpdf(data["y"].dropna()), abs=0.05)


def test_trajectories_and_forecasts_follow_the_gaussian_law():
    result, times = drifting().forecast([8, 12], 4000, filters=10), np.r_[TIMES, 8, 12]
    gain = np.linalg.solve(COVARIANCE, np.minimum.outer(AT, times)).T
    mean = 0.3 * times + gain @ (Y - 0.3 * AT)
    variance = times - (gain * np.minimum.outer(times, AT)).sum(axis=1)
    levels = np.hstack([result[group]["level"][0] for group in ("posterior", "predictions_states")])
    assert levels.mean(axis=0) == pytest.approx(mean, abs=0.1)
    assert levels.var(axis=0) == pytest.approx(variance, rel=0.12)
    assert result["predictions"]["y"][0].var("draw").values == pytest.approx(variance[-2:] + 0.49, rel=0.1)


def test_loo_matches_the_exact_leave_one_out_density():
    arviz, result = import_arviz(), ti.to_arviz(drifting().smooth(4000, filters=20))
    inverse = np.linalg.inv(COVARIANCE)
    errors, variances = inverse @ (Y - 0.3 * AT) / np.diag(inverse), 1 / np.diag(inverse)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter")
        loo = arviz.loo(result)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert elpd == pytest.approx(stats.norm.logpdf(errors, 0, np.sqrt(variances)).sum(), abs=0.5)


def test_the_estimate_the_profile_and_the_posterior():
    free = drifting(ti.Parameter(value=-1, scale="identity", step=0.1))
    fitted = free.fit(starts=2, iterations=40, particles=500)
    assert fitted.values["drift"] == pytest.approx(BEST_DRIFT, abs=0.12) and free.values["drift"] == -1
    points = BEST_DRIFT + np.array([-2.4, -1.5, 0, 1.5, 2.4]) / np.sqrt(PRECISION)
    profile = free.profile("drift", points, particles=1000)
    assert profile["loglik"].values == pytest.approx([exact_loglik(point) for point in points], abs=0.15)
    assert profile["in_95_interval"].values.tolist() == [False, True, True, True, False]
    bounded = drifting(ti.Parameter(value=0.5, prior=ti.Prior.uniform(0.2, 2), scatter=1.0))
    chains, sd = bounded.pmmh(300, chains=16, particles=100), PRECISION**-0.5
    exact = stats.truncnorm((0.2 - BEST_DRIFT) / sd, (2 - BEST_DRIFT) / sd, BEST_DRIFT, sd)
    draws = chains["posterior"]["drift"].values
    assert (draws.mean(), draws.std()) == pytest.approx((exact.mean(), exact.std()), abs=0.035)
    for result, titles in (
        (fitted.traces, ["drift", "objective"]),
        (profile, ["loglik"]),
        (chains, ["drift"]),
    ):
        assert [panel.get_title("left") for panel in ti.plot(result).axes] == titles


def test_compartments_follow_the_master_equation():
    """Competing exits, a sink, arrivals and strata, against the matrix exponential."""
    process = ti.Compartments(
        {"A": [4000, 1000], "B": 0, "C": 0},
        {
            "ab": ti.Transition("A", "B", [0.5, 2.0]),
            "ac": ti.Transition("A", "C", "rate"),
            "deaths": ti.Transition("A", None, 0.2),
            "bc": ti.Transition("B", "C", lambda x: 0.4),
            "births": ti.Transition(None, "A", 300),
        },
        step=0.002,
        strata=["young", "old"],
    )
    result = ti.Model(process, {"rate": 0.3}, start=0).simulate(300, times=[0.25, 2])
    paths = result["prior"].dataset.mean(["chain", "draw"])
    for stratum, first, rate in (("young", 4000, 0.5), ("old", 1000, 2.0)):
        system = np.array([[-rate - 0.5, 0, 0, 300], [rate, -0.4, 0, 0], [0.3, 0.4, 0, 0], [0, 0, 0, 0]])
        last = paths.sel(stratum=stratum, time=2)
        assert [last[name] for name in "ABC"] == pytest.approx(
            (linalg.expm(2 * system) @ [first, 0, 0, 1])[:3], rel=0.02
        )
        assert last["births"] == pytest.approx(300 * 1.75, rel=0.01)
    assert len(ti.plot(result, ["A"]).axes[0].lines) == 2


def test_walks_and_covariates():
    process = ti.Compartments(
        {"A": 100_000},
        {"exits": ti.Transition("A", None, "hazard")},
        step=0.02,
        walks={"free": ti.RandomWalk(2, 0.3), "held": ti.RandomWalk(2, 0.3, pull=1)},
    )
    ramp = pd.DataFrame({"hazard": [0, 0.4]}, [0, 4])
    last = ti.Model(process, start=0, covariates=ramp).simulate(3000, times=[4])["prior"].dataset
    assert float(last["A"].mean()) == pytest.approx(100_000 * np.exp(-0.8), rel=0.01)
    for name, variance in (("free", 0.09 * 4), ("held", 0.09 / 2)):
        logs = np.log(last[name].values)
        assert (logs.mean(), logs.var()) == pytest.approx((np.log(2), variance), rel=0.08)


def sir(rate=0.5, initial=10, expected="recoveries", law=lambda mean, x: ti.Poisson(mean + 1), **data):
    process = ti.Compartments({"I": initial, "R": 0}, {"recoveries": ti.Transition("I", "R", rate)}, 0.5)
    table = pd.DataFrame({"cases": [3, 2, 1]} | data, data.pop("time", None))
    return ti.Model(process, {"gamma": 0.5}, {"cases": ti.Stream(expected, law)}, table)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sir(rate=lambda x: x.gama), "uses 'gama'.*Did you mean 'gamma'"),
        (lambda: sir(rate=lambda x: 5 - x.I), "At time -1: The rate of 'recoveries' is -5"),
        (lambda: sir(rate=lambda x: None), "lack a `return`"),
        (lambda: sir(rate=lambda x: np.ones(3)), r"rate of 'recoveries'.* has shape \(3,\)"),
        (lambda: sir(initial=-1), "initial number in 'I' is -1"),
        (lambda: sir(law=lambda mean, x: mean), "must give a Law"),
        (lambda: sir(law=ti.Poisson), "law must be a function"),
        (lambda: sir(law=lambda mean, x: ti.Binomial(mean, 1.5)), "chance of Binomial is 1.5"),
        (lambda: sir(cases=["a", "b", "c"]), "column 'cases' must hold numbers"),
        (lambda: sir(cases=[3, -0.5, 4]), "-0.5, which is no count"),
        (lambda: drifting(ti.Parameter(value=1)).at(drift=-1), "drift cannot be -1"),
        (lambda: ti.Model(Drifting(), data=SEEN, start="2024-01-01"), "start cannot be '2024-01-01'"),
        (
            lambda: ti.Model(Drifting(), data=SEEN.set_axis(pd.date_range("2024", periods=8)), start=0),
            "start cannot be",
        ),
        (lambda: sir(time=[1, 3, 2]), "2 follows 3"),
        (lambda: sir(time=["2020-01-01", "2020-01-02", "2020-01-03"]), "parse_dates"),
        (lambda: sir().at(beta=1), "'beta' is not among the parameters"),
        (lambda: sir().fit(), "nothing to estimate"),
        (lambda: ti.Compartments({"I": 1}, {"out": ti.Transition("I", "X", 1)}, 1), "names 'X'"),
        (
            lambda: ti.Compartments({"I": 1}, {"on": ti.Transition("I", "I", 1, {"a": "b"})}, 1),
            "stratum '[ab]'",
        ),
        (lambda: ti.Model(sir().process, {"I": 1}), "'I' has two meanings"),
        (lambda: ti.Model(Drifting(), {"drift": 1}, data=SEEN), "Nothing ties"),
    ],
)
def test_a_fault_is_named(make, message):
    with pytest.raises(ti.ModelError, match=message):
        make().loglik(50, 2)


def test_data_that_cannot_be_are_not_scored_in_silence():
    with pytest.warns(UserWarning, match="No particle could have given the data at time 1"):
        sir(law=lambda mean, x: ti.Binomial(mean, 0.5), cases=[1, 50, 0]).loglik(50, 2)


def test_the_measles_tutorial(real_data, tmp_path, monkeypatch, capsys):
    script = ROOT / "examples/measles.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, real_data / "reference/consett_measles_1948.csv"])
    made = runpy.run_path(str(script))
    assert float(re.search(r"-?\d+\.\d+", capsys.readouterr().out)[0]) == pytest.approx(-104.3, abs=0.3)
    assert made["fitted"].loglik().loglik > -105 and (tmp_path / "measles.png").stat().st_size
    assert len(script.read_text().splitlines()) <= 35
