import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.engine.test_stepper import SIR
from tests.inference.known_models import Autoregression, Gompertz, Ou2
from tsafilter.engine import CompartmentModel, Stepper, Tally, lane_keys
from tsafilter.inference import Parameter, Prior, iterated_filtering, particle_filter, smooth
from tsafilter.inference.filtering import native_engine
from tsafilter.inference.guiding import Guided
from tsafilter.inference.pmmh import sample_parameters
from tsafilter.inference.profile import profile_point
from tsafilter.inference.pypfilt_engine import pypfilt_engine

TRUE = {"persistence": 0.8, "drift": 1.0, "blur": 1.0}
MODEL = Autoregression.simulated(100, **TRUE)
ENGINES = pytest.mark.parametrize("engine", [native_engine, pypfilt_engine])


def assert_meets(filtered, known, its_error=0.0, most_error=0.2):
    assert filtered.standard_error < most_error
    assert abs(filtered.log_likelihood - known) < 3 * np.hypot(filtered.standard_error, its_error)


def test_ou2(real_data):
    model = Ou2(pd.read_csv(real_data / "reference/ou2.csv")[["y1", "y2"]].to_numpy())
    assert_meets(particle_filter(model, {}, particles=30_000, filters=16), -476.577)


@pytest.mark.parametrize(("first", "known"), [(1.0, 34.339), (1.5, 30.484)])
def test_gompertz(real_data, first, known):
    model = Gompertz(pd.read_csv(real_data / f"reference/gompertz_X0_{first}.csv")["Y"].to_numpy())
    assert_meets(particle_filter(model, {"first": first}, particles=4000, filters=16), known, most_error=0.1)


class Measles(Autoregression):
    """On the compiled engine. Its "day" is a week."""

    declared = vars(SIR) | {
        "group_sizes": np.array([38_000]),
        "tallies": {"recoveries": Tally((("I", "R"),))},
    }
    stepper = Stepper(CompartmentModel(**declared), 7, "exponential")

    def start(self, parameters, lanes, rng):
        susceptible = round(0.6125641 * 38_000)
        counts = np.array([susceptible, 1, 38_000 - susceptible], np.int32)
        return {"counts": np.tile(counts.reshape(3, 1, 1), lanes)}

    def move(self, state, parameters, day, rng):
        keys = lane_keys(rng, state["counts"].shape[-1])
        state |= self.stepper.advance(state["counts"], {"beta": 3.629251, "gamma": 2, "one": 1}, keys)

    def weigh(self, state, parameters, day):
        return stats.nbinom.logpmf(self.observed[day], 10, 10 / (10 + 0.0556942 * state["recoveries"]))


def test_consett_measles(real_data):
    cases = pd.read_csv(real_data / "reference/consett_measles_1948.csv").query("week <= 42")["cases"]
    assert_meets(particle_filter(Measles(cases.to_numpy()), {}, particles=10_000, filters=12), -104.3, 0.15)


@ENGINES
def test_each_days_likelihood_matches_kalman_with_gaps(engine):
    gappy = Autoregression(np.where(np.arange(100) % 9 == 4, np.nan, MODEL.observed))
    filtered, exact = (
        particle_filter(gappy, TRUE, particles=2000, filters=12, engine=engine),
        gappy.kalman(**TRUE),
    )
    assert_meets(filtered, exact.llf)
    assert filtered.daily_log_likelihood.mean(axis=1) == pytest.approx(exact.llf_obs, abs=0.08)
    assert filtered.ess.min() > 1 and filtered.ess.max() < 2001


def exact_maximum(**held):
    free = [name for name in TRUE if name not in held]
    found = optimize.minimize(
        lambda x: -MODEL.kalman(**held, **dict(zip(free, x, strict=True))).llf,
        [TRUE[name] for name in free],
        method="Nelder-Mead",
    )
    return -found.fun


SEARCH = {
    "persistence": Parameter(value=0.3, scale="logit", step=0.05),
    "drift": Parameter(value=3.0, step=0.05),
    "blur": Parameter(value=2.5, step=0.05),
}
COUNTS = {"starts": 3, "iterations": 30, "particles": 500, "replicates": 4, "replicate_particles": 1000}


def test_if2_climbs_to_the_exact_maximum():
    best, estimate = exact_maximum(), iterated_filtering(MODEL, SEARCH, **COUNTS)
    assert MODEL.kalman(**{name: each.value for name, each in SEARCH.items()}).llf < best - 30
    assert MODEL.kalman(**estimate.parameters).llf > best - 1
    assert estimate.log_likelihoods[estimate.best] == estimate.log_likelihoods.max()


def test_a_prior_moves_the_estimate_but_is_left_out_of_the_likelihood():
    firm = Parameter(value=1.0, prior=Prior(kind="lognormal", median=2.0, sd=0.03))
    estimate = iterated_filtering(MODEL, SEARCH | {"blur": firm}, **COUNTS)
    assert 1.8 < estimate.parameters["blur"] < 2.05
    assert estimate.log_likelihoods[estimate.best] == pytest.approx(
        MODEL.kalman(**estimate.parameters).llf, abs=0.4
    )


@pytest.mark.parametrize("persistence", [0.4, 0.95])
def test_profile_matches_the_exact_one(persistence):
    point = profile_point(MODEL, SEARCH, "persistence", persistence, seed=(1,), **COUNTS)
    assert point["loglik"] == pytest.approx(exact_maximum(persistence=persistence), abs=1)


def test_pmmh_matches_the_exact_posterior():
    short, prior = Autoregression(MODEL.observed[:25]), Prior(kind="gamma", shape=2, rate=3)
    search = {name: Parameter(value=value, fixed=True) for name, value in TRUE.items()}
    search["drift"] = Parameter(value=1.0, prior=prior)
    chains = sample_parameters(short, search, chains=16, warmup=100, draws=400, particles=150)
    grid = np.linspace(0.01, 3, 200)
    density = np.exp([short.kalman(**TRUE | {"drift": x}).llf for x in grid]) * stats.gamma.pdf(
        grid, 2, scale=1 / 3
    )
    mean = np.average(grid, weights=density)
    assert chains.draws["drift"].mean() == pytest.approx(mean, abs=0.03)
    assert chains.draws["drift"].var() == pytest.approx(
        np.average((grid - mean) ** 2, weights=density), rel=0.2
    )


@pytest.mark.parametrize(
    ("how", "engine"),
    [
        ({"lag": 21, "filters": 2, "particles": 10_000}, native_engine),
        ({"lag": 21, "filters": 2, "particles": 10_000}, pypfilt_engine),
        ({"lag": None, "filters": 100, "particles": 1000}, native_engine),
        ({"lag": None, "filters": 1500, "particles": 200}, native_engine),
    ],
)
def test_smoother_matches_kalman(how, engine):
    smoothed, exact = smooth(MODEL, TRUE, draws=1000, engine=engine, **how), MODEL.kalman(**TRUE)
    paths, sd = smoothed.paths["x"], np.sqrt(exact.smoothed_state_cov[0, 0])
    misses = (paths.mean(axis=1) - exact.smoothed_state[0]) / sd
    assert np.abs(misses).max() < 0.25
    assert np.mean(paths.std(axis=1) / sd) == pytest.approx(1, abs=0.03)
    # The effective draws must not promise more precision than there is.
    assert np.mean(misses**2 * smoothed.effective_draws) < 2.5
    # Paths hang together from day to day, across the joins of blocks too.
    centred = paths - paths.mean(axis=1, keepdims=True)
    assert (centred[1:] * centred[:-1]).mean(axis=1) == pytest.approx(
        exact.smoothed_state_autocov[0, 0, :-1], abs=0.1
    )
    assert np.array_equal(paths[-1], smoothed.end["x"])


def test_a_lag_keeps_trajectories_distinct_over_1100_days():
    long = Autoregression.simulated(1100, **TRUE)
    lagged, whole = (smooth(long, TRUE, particles=2000, filters=2, draws=500, lag=lag) for lag in (21, None))
    assert whole.effective_draws[0] < 10
    assert lagged.effective_draws.min() > 10 and np.median(lagged.effective_draws) > 100
    assert len(np.unique(lagged.paths["x"][0])) > 100


@ENGINES
@pytest.mark.parametrize("bias", [0, 1.5])
def test_a_guide_changes_no_answer_however_rough_it_is(engine, bias):
    def guide(state, day):
        return -0.5 * (MODEL.observed[day + 1] - 0.8 * state["x"] + bias) ** 2 / 2

    exact = MODEL.kalman(**TRUE)
    smoothed = smooth(
        Guided(MODEL, guide),
        TRUE,
        particles=3000,
        filters=10,
        draws=1000,
        lag=21,
        engine=engine,
        record=lambda state: {"x": state["x"]},
    )
    assert_meets(smoothed.filtered, exact.llf)
    assert smoothed.filtered.daily_log_likelihood.mean(axis=1) == pytest.approx(exact.llf_obs, abs=0.1)
    assert smoothed.paths["x"].mean(axis=1) == pytest.approx(exact.smoothed_state[0], abs=0.15)
