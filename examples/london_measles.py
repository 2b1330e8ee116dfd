"""Measles in London, 1950-63, by the model of He, Ionides and King (2010). Time is in years.

Usage: python london_measles.py DIR, where DIR has cases.csv, demography.csv and estimates.csv.
"""

import sys

import numpy as np
import pandas as pd
from scipy.interpolate import make_smoothing_spline

from tsafilter import inference as ti


def infection(x):
    day = x.time % 1 * 365.25
    term = sum(1.0 * (day >= a) * (day <= b) for a, b in [(7, 100), (115, 199), (252, 300), (308, 356)])
    season = 1 + x.amplitude * (term / 0.7589 - 1)  # Terms take up that share of the year.
    beta = x.R0 * season * -np.expm1(-(x.gamma + x.mu) * x.dt) / x.dt
    return beta * x.noise * (x.I + x.iota) ** x.alpha / x.pop


def entry(x):
    """A share of the year's children enter school together."""
    return x.births * (1 - x.cohort + x.cohort / x.dt * (abs(x.time % 1 - 251 / 365) < x.dt / 2))


def reported(mean, x):
    return ti.RoundedNormal(mean, np.sqrt(mean * (1 - x.rho + x.psi**2 * mean)), floor=1e-18)


initial = {c: lambda x, c=c: x.pop * x[f"{c}_0"] / (x.S_0 + x.E_0 + x.I_0 + x.R_0) for c in "SEI"}
transitions = {
    "entries": ti.Transition(None, "S", entry),
    "infections": ti.Transition("S", "E", infection),
    "onsets": ti.Transition("E", "I", "sigma"),
    "recoveries": ti.Transition("I", None, "gamma"),
} | {f"deaths_{c}": ti.Transition(c, None, "mu") for c in "SEI"}
seir = ti.Compartments(initial, transitions, step=1 / 365.25, noise={"noise": "sigmaSE"})


def town(folder, name):
    cases, people, estimates = (
        pd.read_csv(f"{folder}/{table}.csv", index_col="town").loc[name]
        for table in ("cases", "demography", "estimates")
    )
    cases.index = 1950 + (pd.to_datetime(cases["date"]) - pd.Timestamp("1950")).dt.days / 365.25
    months = pd.DataFrame(index=np.arange(1949, 1965, 1 / 12))
    months["pop"] = make_smoothing_spline(people["year"], people["pop"])(months.index)
    months["births"] = make_smoothing_spline(people["year"] + 0.5 + estimates["delay"], people["births"])(
        months.index
    )
    streams = {"cases": ti.Stream(lambda x: x.rho * x.recoveries, reported)}
    parameters = estimates.drop(["loglik", "loglik.sd", "delay"]).to_dict()
    return ti.Model(seir, parameters, streams, cases.rename_axis("year"), covariates=months, progress=True)


if __name__ == "__main__":
    found = town(sys.argv[1], "London").loglik()
    print(f"Log-likelihood: {found.loglik:.1f} (standard error {found.loglik_se:.2f})")
