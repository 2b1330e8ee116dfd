"""The published TSA model and its filter in plain NumPy: the tests' oracle and the benchmarks' baseline.

It takes the first day's counts and the scale of β from the package, and nothing else.
"""

import numpy as np
from scipy.stats import nbinom

from tsafilter.models.settings import Disease

PAPER = Disease()
CONTACTS = np.array(PAPER.contacts)
YHR = np.column_stack([PAPER.hospitalised_low_risk, PAPER.hospitalised_high_risk])
SIGMA, RHO, GAMMA, ETA, TAU, OMEGA_A = 1 / 2.9, 1 / 2.3, 1 / 4, 1 / 5.9, 0.57, 2 / 3
PI = GAMMA * YHR / (ETA + (GAMMA - ETA) * YHR)
LEAVING = (1 - PI) * GAMMA + PI * ETA
AFTER_ONSET = TAU * (YHR / ETA + (1 - YHR) / GAMMA) + (1 - TAU) * OMEGA_A / GAMMA
OMEGA_P = 0.44 / 0.56 * RHO * AFTER_ONSET / (TAU + (1 - TAU) * OMEGA_A)


def first_state(model, theta, particles, rng):
    """Particles run along the first axis; counts are (particle, compartment, age, risk)."""
    counts = (
        model.initial_state.draw(theta, particles, rng).T.reshape(particles, 5, 2, 8).transpose(0, 3, 1, 2)
    )
    effects = [theta[f"mobility_effect_{k + 1}"] for k in range(model.series.mobility.shape[1])]
    rest = {name: np.zeros(particles) for name in ("noise", "stay_walk", "admissions", "census")}
    return {"counts": counts.astype(np.int64, order="C"), "effects": np.tile(effects, (particles, 1)), **rest}


def one_day(state, model, theta, mobility, rng, xp=np):
    """`xp` is the array library, so that the benchmarks can run the same lines in JAX."""
    noise = 0.97 * state["noise"] + theta["transmission_volatility"] * rng.standard_normal(
        state["noise"].shape
    )
    effects = state["effects"] + theta["mobility_volatility"] * rng.standard_normal(state["effects"].shape)
    stay_walk = state["stay_walk"] + theta["stay_volatility"] * rng.standard_normal(noise.shape)
    beta = model.initial_state.unit_beta * theta["r0"] * xp.exp(effects @ mobility + noise)
    discharge = 1 / (1 + (theta["stay"] - 1) * xp.exp(stay_walk))

    s, e, pa, py, ia, iy, h, r = xp.moveaxis(state["counts"], 1, 0)
    infectious = (iy + OMEGA_A * ia + OMEGA_P * (py + OMEGA_A * pa)).sum(axis=2)
    force = beta[:, None] * ((infectious / state["counts"][0].sum(axis=(0, 2))) @ CONTACTS.T)
    infected = rng.binomial(s, xp.minimum(force, 1)[:, :, None])
    shedding = rng.binomial(e, SIGMA)
    to_py = rng.binomial(shedding, TAU)
    to_ia, to_iy, from_ia = rng.binomial(pa, RHO), rng.binomial(py, RHO), rng.binomial(ia, GAMMA)
    from_iy = rng.binomial(iy, LEAVING)
    admitted = rng.binomial(from_iy, PI * ETA / LEAVING)
    discharged = rng.binomial(h, discharge[:, None, None])
    s, e = s - infected, e + infected - shedding
    pa, py = pa + shedding - to_py - to_ia, py + to_py - to_iy
    ia, iy = ia + to_ia - from_ia, iy + to_iy - from_iy
    h, r = h + admitted - discharged, r + from_ia + from_iy - admitted + discharged
    hospital = {"admissions": admitted.sum(axis=(1, 2)), "census": h.sum(axis=(1, 2))}
    counts = xp.stack([s, e, pa, py, ia, iy, h, r], axis=1)
    return {"counts": counts, "noise": noise, "effects": effects, "stay_walk": stay_walk, **hospital}


def log_density(state, model, theta, day):
    total = np.zeros(len(state["census"]))
    for name in ("admissions", "census"):
        if np.isfinite(seen := model.series.streams[name].counts[day]):
            size = 1 / theta[f"{name}_overdispersion"]
            total += nbinom.logpmf(seen, size, size / (size + np.maximum(state[name], 0.01)))
    return total


def log_likelihood(model, theta, particles, rng):
    """`model` is a HospitalModel with the published settings; `theta` has its parameters."""
    state, total = first_state(model, theta, particles, rng), 0.0
    for day in range(model.days):
        state = one_day(state, model, theta, model.series.mobility[day], rng)
        log_weights = log_density(state, model, theta, day)
        weights = np.exp(log_weights - log_weights.max())
        total += log_weights.max() + np.log(weights.mean())
        marks = (rng.random() + np.arange(particles)) / particles * weights.sum()
        kept = np.searchsorted(np.cumsum(weights)[:-1], marks)
        state = {name: values[kept] for name, values in state.items()}
    return total
