"""Simulation-based calibration (Talts et al. 2018): is the truth's rank among a whole fit's draws uniform?"""

import numpy as np
import pandas as pd
from scipy import stats

from tsafilter import load_region
from tsafilter.engine import generator
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.observations import Series
from tsafilter.parallel.workers import Workers
from tsafilter.runs.settings import Options, load_config
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import RegionData, prepare
from validation.pages import table, write_page

DAYS, AHEAD, WORLDS = 70, 14, 160
STREAMS = ("admissions", "census", "icu_census")
PLAIN = {
    "screening": {"enabled": False},
    "observation": {"weekday_effects": False},
    "reporting": {"holidays": False},
}
"""The simulated reports have no faults or weekday effects to find."""


def world(seed, region):
    """From the priors: parameters, hospitalised shares, the epidemic and its reports."""
    rng, usual = generator("calibration", seed), load_config(PLAIN).disease
    severity = np.exp(load_config(None).uncertainty.hospitalised_share * rng.standard_normal())
    shares = {
        name: np.minimum(severity * np.array(getattr(usual, name)), 1).tolist()
        for name in ("hospitalised_low_risk", "hospitalised_high_risk")
    }
    config, census = load_config(PLAIN | {"disease": shares}), np.full(DAYS, sum(region.population) * 1e-4)
    first = Series.plain(census / 8, census)
    series = Series(
        first.streams | {"icu_census": Series.plain(0.28 * census, census).streams["admissions"]},
        first.mobility,
    )
    model = HospitalModel(region, series, config)
    parameters = {
        name: each.value
        * (1 if each.fixed or name.startswith("initial") else np.exp(each.prior.sd * rng.standard_normal()))
        for name, each in model.search().items()
    }
    state, rows = model.start(parameters, 1, rng), []
    for day in range(DAYS + AHEAD):
        model.move(state, parameters, day, rng)
        true = model.quantities(model.record(state), parameters, day) | model.needs(state)
        reports = model.reports(state, parameters, day, rng)
        rows.append(
            {f"true_{name}": row[0] for name, row in true.items()}
            | {name: reports[name][0] for name in STREAMS}
        )
    return pd.DataFrame(rows)


def ranks(seed, *_, effort="standard"):
    region = load_region("OK"[seed % 2])
    truth, options = world(seed, region), Options(effort=effort, seed=seed, config=load_config(PLAIN))
    dates = pd.date_range("2021-01-01", periods=DAYS)
    counts = truth[list(STREAMS)][:DAYS].assign(date=dates, region=region.code)
    data = RegionData(region, gather(counts, None, region.code, None, options).hospital.table)
    prepared = prepare(data, dates[-1], options)
    outlook, today = look_ahead(prepared, fit_region(prepared, options), options).outlook, DAYS - 1
    past, future = outlook.past, outlook.future
    pairs = {
        "R(t) today": (past["rt"][-1], truth["true_rt"][today]),
        "R(t) 14 days back": (past["rt"][-15], truth["true_rt"][today - 14]),
        "R(t) 42 days back": (past["rt"][-43], truth["true_rt"][today - 42]),
        "Prevalence today": (past["prevalence"][-1], truth["true_prevalence"][today]),
        "Infections of all days": (past["infections"].sum(axis=0), truth["true_infections"][:DAYS].sum()),
        "Length of stay today": (past["length_of_stay"][-1], truth["true_length_of_stay"][today]),
        "Census in 14 days": (future["census"][AHEAD - 1], truth["census"].iloc[-1]),
        "ICU beds needed in 14 days": (
            future["icu_beds_needed"][AHEAD - 1],
            truth["true_icu_beds_needed"].iloc[-1],
        ),
    }
    tie = generator("ties", seed).random()
    return {
        name: (draws < true).mean() + tie * (draws == true).mean() for name, (draws, true) in pairs.items()
    }


def main():
    found = pd.DataFrame(Workers(shown=True).map(ranks, range(WORLDS), "Fitting"))
    rows = [
        {
            "Quantity": name,
            "In the 50% interval": f"{rank.between(0.25, 0.75).mean():.0%}",
            "In the 95% interval": f"{rank.between(0.025, 0.975).mean():.0%}",
            "p of uniformity": stats.kstest(rank, "uniform").pvalue,
        }
        for name, rank in found.items()
    ]
    write_page(
        "calibration",
        "Simulation-based calibration",
        f"{WORLDS} epidemics of {DAYS} days are drawn from the model's own priors, in regions of Austin's "
        "and San Angelo's size. Each gets a standard fit to admissions, census and ICU census. If the "
        "computation is right, the truth's rank among the posterior draws is uniform (Kolmogorov-Smirnov "
        "test).",
        table(pd.DataFrame(rows)),
        "The fit is not exactly Bayesian: the particles' parameters are centred on IF2's estimate, and the "
        "initial state on the counts.",
    )
