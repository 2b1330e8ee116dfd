"""He, Ionides and King's measles model and its filter in plain NumPy: an oracle, and a benchmark's baseline.

It takes the data, covariates and parameters from a `Model`, and nothing else.
"""

from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

DAY = 1 / 365.25


def leaving(people, rate, death_rate, rng):
    """Those who move on, and all who leave."""
    gone = rng.binomial(people, 1 - np.exp(-(rate + death_rate) * DAY))
    return rng.binomial(gone, rate / (rate + death_rate)), gone


def one_day(state, p, time, pop, births, rng):
    s, e, i, recovered = state
    day = time % 1 * 365.25
    in_term = 7 <= day <= 100 or 115 <= day <= 199 or 252 <= day <= 300 or 308 <= day <= 356
    season = 1 + p.amplitude * 0.2411 / 0.7589 if in_term else 1 - p.amplitude
    beta = p.R0 * season * (1 - np.exp(-(p.gamma + p.mu) * DAY)) / DAY
    noise = rng.gamma(DAY / p.sigmaSE**2, p.sigmaSE**2, len(s)) / DAY
    entering = births * ((1 - p.cohort) * DAY + p.cohort * (abs(time % 1 - 251 / 365) < DAY / 2))
    infections, from_s = leaving(s, beta * noise * (i + p.iota) ** p.alpha / pop, p.mu, rng)
    onsets, from_e = leaving(e, p.sigma, p.mu, rng)
    recoveries, from_i = leaving(i, p.gamma, p.mu, rng)
    s = s + rng.poisson(entering, len(s)) - from_s
    return s, e + infections - from_e, i + onsets - from_i, recovered + recoveries


class Measles:
    """With the methods of a `StateSpaceModel`, so that other filters can run the same lines."""

    def __init__(self, model):
        self.p, self.cases = SimpleNamespace(**model.values), model.data["cases"].to_numpy()
        self.days, known = len(self.cases), model.covariates
        self.times = model.data.index[0] + DAY * np.arange(-7, 7 * self.days - 7)
        self.pop, self.births = (
            np.interp(self.times, known.index, known[name]) for name in ("pop", "births")
        )

    def start(self, _, particles, rng):
        p = self.p
        shares = np.array([p.S_0, p.E_0, p.I_0, 0]) / (p.S_0 + p.E_0 + p.I_0 + p.R_0)
        return {
            name: np.full(particles, round(share * self.pop[0]))
            for name, share in zip("SEIC", shares, strict=True)
        }

    def move(self, state, _, week, rng):
        people = state["S"], state["E"], state["I"], 0
        for day in range(7 * week, 7 * week + 7):
            people = one_day(people, self.p, self.times[day], self.pop[day], self.births[day], rng)
        state.update(zip("SEIC", people, strict=True))

    def weigh(self, state, _, week):
        seen, mean = self.cases[week], self.p.rho * state["C"]
        sd = np.sqrt(mean * (1 - self.p.rho + self.p.psi**2 * mean)) + 1e-18
        return np.log(
            ndtr((seen + 0.5 - mean) / sd) - (ndtr((seen - 0.5 - mean) / sd) if seen else 0) + 1e-18
        )


def log_likelihood(model, particles, rng):
    measles = Measles(model)
    state, total = measles.start(None, particles, rng), 0.0
    for week in range(measles.days):
        measles.move(state, None, week, rng)
        weights = np.exp(measles.weigh(state, None, week))
        total += np.log(weights.mean())
        marks = (rng.random() + np.arange(particles)) / particles * weights.sum()
        kept = np.searchsorted(np.cumsum(weights)[:-1], marks)
        state = {name: people[kept] for name, people in state.items()}
    return total
