"""How near is R(t) as first estimated to the truth, or to what hindsight makes of it?"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal

from tsafilter import load_region
from tsafilter.engine import generator
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.parallel.workers import Workers
from tsafilter.pathogens import Pathogen
from tsafilter.runs.request import Request
from tsafilter.runs.settings import load_config
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare
from validation.pages import WORK, percent, real_data, table, write_page

DAYS_BACK = (0, 7, 14)
BRIEF = {"effort": {"particles": 256}}
GROUP = list("BGIKOQ")
STATES = "TX,NM,NY,OH,WA,GA"
SEASONS = {"covid": "2024-11-27", "flu": "2024-11-27", "rsv": "2024-12-11"}
MODELS = {"COVID-19 in 2020-22, daily": None, **{Pathogen.named(code).name: code for code in SEASONS}}
STEADY = {"rise": (0.035, 8), "slow rise": (0.018, 15), "fall": (-0.028, 300)}
"""The daily growth of an R(t) of 1.3, 1.15 and 0.8 in COVID-19 of 2020, and the first day's admissions."""


def draws_of_rt(gathered, request):
    """By region, a row a day and a column a draw."""
    options, found = request.options_for(gathered), {}
    learned = from_peers(gathered, options)
    for region in gathered.regions:
        prepared = prepare(replace(gathered.of(region), **learned[region.code]), gathered.as_of, options)
        outlook = look_ahead(prepared, fit_region(prepared, options), options).outlook
        found[region.code] = pd.DataFrame(outlook.past["rt"], prepared.dates)
    return found


def _on(gathered, pathogen, config, origin, *_):
    start = None if pathogen else max(origin - pd.Timedelta(weeks=20), pd.Timestamp("2020-04-11"))
    request = Request.of(start, config, pathogen, None, effort="quick")
    return draws_of_rt(gathered.known_on(origin), request)


def _rows(draws, truth):
    """`truth` is by date."""
    return [
        {"back": back, "day": day, "truth": truth[day], "p_decline": (draws.loc[day] < 1).mean()}
        | dict(zip(("lo", "rt", "hi"), draws.loc[day].quantile([0.025, 0.5, 0.975]), strict=True))
        for back in DAYS_BACK
        if (day := draws.index[-1] - pd.Timedelta(days=back)) in truth.index
    ]


def against_hindsight(gathered, pathogen, origins, config=BRIEF):
    """Hindsight is the fit two origins later."""
    fits = list(Workers(shown=True).map(partial(_on, gathered, pathogen, config), list(origins), "Fitting"))
    return pd.DataFrame(
        row | {"region": code, "p_hindsight": (later[code].loc[row["day"]] < 1).mean()}
        for early, later in zip(fits, fits[2:], strict=False)
        for code in early
        for row in _rows(early[code], later[code].median(axis=1))
    )


def _simulated(case, *_):
    pathogen, course, days, seed = case
    config = load_config(None, Pathogen.named(pathogen).settings if pathogen else None)
    growth, first = STEADY.get(course, STEADY["rise"])
    rt = np.full(days, np.exp(growth * config.disease.generation_days))
    if course == "turn":
        rt[-21:] = np.linspace(rt[0], 1 / rt[0], 21)
    counts = simulate_epidemic(load_region("Q"), rt, first, config, Truth(), generator(course, days, seed))
    dates = pd.date_range(end="2025-03-01" if pathogen else "2021-03-06", periods=days)
    counts = counts[["admissions", "census"]].set_axis(dates)
    if pathogen:
        counts = counts[["admissions"]].resample("W-SAT").sum().assign(period_days=7)
    request = Request.of(None, None, pathogen, None, effort="quick")
    data = counts.reset_index(names="date").assign(region="Q")
    draws = draws_of_rt(gather(data, None, "Q", None, request.options), request)["Q"]
    return [row | {"course": course} for row in _rows(draws, pd.Series(rt, dates))]


def _world(case, *_):
    """Regions whose log R(t) is a steady growth, or else a drift of which the share `common` is shared."""
    common, seed = case
    rng, config, dates = (
        generator("pooled", str(common), seed),
        load_config(None),
        pd.date_range(end="2021-03-06", periods=84),
    )
    drifts = signal.lfilter([0.03], [1, -0.97], rng.standard_normal((1 + len(GROUP), 200)))[:, -len(dates) :]
    if common is None:
        growth, first = list(STEADY.values())[seed % len(STEADY)]
        courses = np.full_like(drifts[1:], growth * config.disease.generation_days)
    else:
        courses, first = np.sqrt(common) * drifts[0] + np.sqrt(1 - common) * drifts[1:], 60
    truths, tables = dict(zip(GROUP, np.exp(courses), strict=True)), []
    for code, rt in truths.items():
        region = load_region(code)
        counts = simulate_epidemic(region, rt, first * sum(region.population) / 7e6, config, Truth(), rng)
        tables.append(counts[["admissions", "census"]].assign(date=dates, region=code))
    rows = []
    for pooled in (True, False):
        request = Request.of(None, BRIEF | {"inference": {"pooled": pooled}}, None, None, effort="quick")
        fits = draws_of_rt(gather(pd.concat(tables), None, GROUP, None, request.options), request)
        rows += [
            row | {"pooled": pooled}
            for code, rt in truths.items()
            for row in _rows(fits[code], pd.Series(rt, dates))
        ]
    return rows


def simulated_groups():
    rows = []
    for name, common in {"Apart": 0.0, "Half shared": 0.5, "All shared": 1.0, "Steady": None}.items():
        worlds = Workers(shown=True).map(_world, [(common, seed) for seed in range(6)], name)
        for pooled, part in pd.DataFrame(row for world in worlds for row in world).groupby("pooled"):
            rows.append({"Regions": name, "Fitted": "together" if pooled else "alone"} | _errors(part, True))
    return pd.DataFrame(rows)


def _errors(rows, covered):
    by_lag, found = (rows["rt"] - rows["truth"]).abs().groupby(rows["back"]).mean(), {}
    for back, error in by_lag.items():
        found[f"{back} days back" if back else "Today"] = f"{error:.3f}"
    today = rows[rows["back"] == 0]
    inside = today["truth"].between(today["lo"], today["hi"]).mean()
    return found | ({"Today's 95% interval covers": f"{inside:.0%}"} if covered else {})


def simulated():
    rows = []
    for name, pathogen in MODELS.items():
        cases = [
            (pathogen, course, days, seed)
            for course in (*STEADY, "turn")
            for days in (56, 84)
            for seed in (1, 2)
        ]
        found = pd.DataFrame(row for case in Workers(shown=True).map(_simulated, cases, name) for row in case)
        for kind, part in found.groupby(found["course"].where(found["course"] == "turn", "steady")):
            rows.append({"Virus": name, "Course": kind} | _errors(part, True))
    return pd.DataFrame(rows)


def brier_of_trend(today, admissions):
    """Against whether admissions of days +11 to +24 were below those of days -3 to +10."""
    means = admissions.rolling(14, min_periods=7).mean()
    fell = (means.shift(-24) < means.shift(-10)).stack()
    misses = (
        today["p_decline"] - fell[list(zip(today["day"], today["region"], strict=True))].to_numpy()
    ) ** 2
    years = ", ".join(
        f"{score:.3f} in {year}" for year, score in misses.groupby(today["day"].dt.year).mean().items()
    )
    return f"{misses.mean():.3f} ({years})"


def _calibration(today):
    bins = today.groupby(pd.cut(today["p_decline"], np.linspace(0, 1, 6), include_lowest=True), observed=True)
    columns = {
        "Calls": bins.size(),
        "Mean stated probability": percent(bins["p_decline"].mean()),
        "In hindsight": percent(bins["p_hindsight"].mean()),
    }
    return pd.DataFrame(columns)


def _el_paso(path):
    days = pd.date_range("2020-09-20", "2020-10-20", freq="5D")
    gathered = gather(path, None, "I", None, Request.of(None, None, None, None).options)
    rows = [
        {"El Paso's `p_decline`": name}
        | {f"{day:%d %b}": (_on(gathered, None, config, day)["I"].iloc[-1] < 1).mean() for day in days}
        for name, config in {"Pooled": None, "Alone": {"inference": {"pooled": False}}}.items()
    ]
    return pd.DataFrame(rows)


def main():
    path = real_data("texas/tsa_hospital.csv")
    gathered = gather(path, None, None, None, Request.of(None, None, None, None).options)
    origins = pd.date_range("2021-01-18", "2023-05-09", freq="23D")
    real = {"COVID-19 in 22 TSAs, 2021-23": against_hindsight(gathered, None, origins)}
    for code, first in SEASONS.items():
        data = real_data(f"weekly/{code}_admissions_vintages.csv.gz")
        weekly = gather(data, None, STATES, None, Request.of(None, None, code, None).options)
        name = f"{Pathogen.named(code).name} in six states, winter 2024-25"
        real[name] = against_hindsight(weekly, code, pd.date_range(first, periods=8, freq="21D"))
    WORK.mkdir(parents=True, exist_ok=True)
    pd.concat(real).to_csv(WORK / "realtime.csv")
    today = next(iter(real.values())).query("back == 0")
    write_page(
        "realtime",
        "R(t) in real time",
        "Infections reach hospital one to two weeks later, so the newest days of R(t) are partly a "
        "forecast. Cells are mean absolute errors of the posterior median.",
        "On real data, a fit that knows only what was then published is compared with the fit of six or "
        "seven weeks later. Fits are hierarchical, with two filters of 256 particles; the states have "
        "admissions alone.",
        table(pd.DataFrame({"Data": name} | _errors(rows, False) for name, rows in real.items())),
        "The TSAs' probabilities of decline, beside those of the later fit. The model's form was tuned on "
        "other dates of these years, so this is in-sample.",
        table(_calibration(today)),
        "Pooling must not hide a region that takes off alone, as El Paso did in 2020:",
        table(_el_paso(path)),
        "Simulated epidemics of 8 or 12 weeks in one region, at quick effort. In a turn, a rise becomes a "
        "fall over the last three weeks. Today's viruses have weekly admissions alone.",
        table(simulated()),
        f"Simulated groups of {len(GROUP)} TSAs, six of each kind, whose R(t) drifts or is steady. "
        "Behaviour does not respond to prevalence in them, though the model expects it to.",
        table(simulated_groups()),
    )
