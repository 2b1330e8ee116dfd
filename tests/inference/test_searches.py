"""Boxes of starts, panels, adjusted profiles and forecasts from a posterior, against exact answers."""

import pickle

import cloudpickle
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

from tests.inference.test_model import AT, BEST_DRIFT, COVARIANCE, PRECISION, Y, drifting
from tsafilter import inference as ti
from tsafilter.engine import generator
from tsafilter.inference.adjusted_profile import adjusted_profile
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inference.searching import box_starts

TIMES = np.arange(1.0, 9)
BROWNIAN = np.minimum.outer(TIMES, TIMES) * 0.09 + 0.25 * np.eye(8)


def line(reports, drift, level=0.0, rule=lambda x: x.drift):
    process = ti.Compartments({}, {}, 1, walks={"x": ti.Diffusion(0, rule, 0.3)})
    streams = {"y": ti.Stream(lambda x: x.x + x.level, lambda mean, x: ti.Normal(mean, 0.5))}
    return ti.Model(process, {"drift": drift, "level": level}, streams, pd.DataFrame({"y": reports}, TIMES))


def real(value, **more):
    return ti.Parameter(value=value, scale="identity", step=0.05, **more)


def test_a_box_finds_the_peak_that_a_fit_from_one_place_misses():
    def two_peaks(x):
        return np.exp(-((x.drift - 3) ** 2)) + 0.5 * np.exp(-((x.drift + 3) ** 2))

    model, counts = line(TIMES, real(-3), rule=two_peaks), {"iterations": 12, "particles": 200}
    assert model.fit(**counts).values["drift"] == pytest.approx(-3, abs=0.3)
    found = model.search({"drift": (-4, 4)}, starts=6, jobs=1, **counts)
    assert found.values["drift"] == pytest.approx(3, abs=0.4)
    assert found.traces["loglik"][found.traces.best_start] == found.traces["loglik"].max()
    # As a worker would receive it.
    sent = pickle.loads(cloudpickle.dumps(model)).search({"drift": (-4, 4)}, starts=6, jobs=1, **counts)
    xr.testing.assert_identical(found.traces, sent.traces)


def test_starts_fill_the_box_evenly_on_the_search_scale():
    space = SearchSpace({"rate": ti.Parameter(value=1), "other": real(7)})
    starts = space.natural(box_starts(space, {"rate": (1e-2, 1e2)}, 4, generator("box")))
    assert sorted(np.floor(np.log10(starts["rate"]))) == [-2, -1, 0, 1] and (starts["other"] == 7).all()
    for box, fault in (({"rat": (1, 2)}, "not among the free"), ({"rate": (0, 1)}, "inside its range")):
        with pytest.raises(ti.ModelError, match=fault):
            box_starts(space, box, 4, generator("box"))


def test_a_panel_has_the_exact_likelihood_maximum_and_profile():
    rng, levels = generator("panel"), {"a": -1.0, "b": 0.5, "c": 2.0}
    reports = {
        unit: rng.multivariate_normal(level + slope * TIMES, BROWNIAN)
        for (unit, level), slope in zip(levels.items(), (0.4, 0.5, 0.6), strict=True)
    }

    def exact(drift, *own):
        errors = [seen - level - drift * TIMES for seen, level in zip(reports.values(), own, strict=True)]
        return stats.multivariate_normal(cov=BROWNIAN).logpdf(errors).sum()

    units = {
        unit: line(seen, 0, ti.Parameter(value=0, scale="identity", step=0.2, initial=True))
        for unit, seen in reports.items()
    }
    at_truth = ti.Panel({unit: units[unit].at(level=level) for unit, level in levels.items()}, {"drift": 0.5})
    assert float(at_truth.loglik(20_000, 4).loglik) == pytest.approx(exact(0.5, *levels.values()), abs=0.25)
    prior = ti.Prior.normal(0, 0.1)
    best = optimize.minimize(lambda x: -exact(*x) - prior.log_density(x[0]), np.zeros(4)).x
    drift = ti.Parameter(value=0, scale="identity", step=0.01, prior=prior)
    fitted = ti.Panel(units, {"drift": drift}).fit(box={"level": (-1, 1)}, iterations=40, particles=500)
    assert fitted.values["drift"].tolist() == pytest.approx([best[0]] * 3, abs=0.04)
    assert fitted.values["level"].tolist() == pytest.approx(best[1:], abs=0.25)
    assert fitted.shared["drift"].value == fitted.units["b"].values["drift"] and "level[b]" in fitted.traces
    profile = fitted.profile("drift", [0.4, 0.6], iterations=20, particles=500)
    heights = [-optimize.minimize(lambda x, at=at: -exact(at, *x), np.zeros(3)).fun for at in (0.4, 0.6)]
    assert profile["loglik"].values == pytest.approx(heights, abs=0.6)


@pytest.mark.parametrize("points", [9, 15])
@pytest.mark.parametrize(
    "curve",
    [
        lambda x: -(x**2) / 2,
        lambda x: 3 * (x - np.exp(x) + 1),
        lambda x: -(x**4),
        lambda x: -5 * np.exp(-2 * x),
        lambda x: np.where(x < 0, -20, -0.4) * x**2,
        lambda x: np.where(x < -1.7, -1e6, -(x**2)),
    ],
)
def test_without_noise_the_interval_is_wilkss_whatever_the_shape(curve, points):
    values, fine = np.linspace(-2.9, 3.1, points), np.linspace(-2.9, 3.1, 6001)
    found = adjusted_profile(values, curve(values), np.zeros(points))
    exact = fine[curve(fine) > curve(fine).max() - 1.9207][[0, -1]]
    assert found.inside.tolist() == (curve(values) > curve(fine).max() - 1.9207).tolist()
    assert np.clip(found.interval, -2.9, 3.1) == pytest.approx(exact, abs=2 / points)
    assert np.isinf(found.interval[1]) == (exact[1] == 3.1)


def test_a_noisy_profile_gives_a_wider_interval_that_still_covers():
    rng, values = generator("profiles"), np.linspace(-4, 4, 9)
    ends = np.array(
        [adjusted_profile(values, rng.normal(-(values**2) / 2), np.ones(9)).interval for _ in range(40)]
    )
    assert np.diff(stats.norm.cdf(ends)).mean() == pytest.approx(0.95, abs=0.03)
    # The same points, if they are known to be noisier.
    narrow, wide = (adjusted_profile(values, -(values**2) / 2, np.full(9, sd)).interval[1] for sd in (0, 2))
    assert narrow == pytest.approx(1.96, abs=0.01) and 2.2 < wide < 3.5


def test_a_forecast_from_the_posterior_carries_the_parameters_uncertainty():
    drifts = BEST_DRIFT + stats.norm.ppf((np.arange(3000) + 0.5) / 3000) / np.sqrt(PRECISION)
    chains = xr.DataTree.from_dict(
        {"posterior": xr.Dataset({"drift": (("chain", "draw"), drifts.reshape(2, -1))})}
    )
    result = drifting(0.0).forecast([12], 1500, particles=200, posterior=chains)
    gain = np.linalg.solve(COVARIANCE, AT)
    variance, lever = 12 - gain @ AT, 12 - gain @ AT
    levels = result["predictions_states"]["level"].values.ravel()
    assert levels.mean() == pytest.approx(gain @ Y + lever * BEST_DRIFT, abs=0.25)
    assert levels.var() == pytest.approx(variance + lever**2 / PRECISION, rel=0.1)
    assert np.polyfit(result["posterior"]["drift"].values.ravel(), levels, 1)[0] == pytest.approx(
        lever, rel=0.1
    )
    with pytest.raises(ti.ModelError, match="result of `pmmh`"):
        drifting().smooth(posterior=drifting().simulate(2))
