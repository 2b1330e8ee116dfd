"""Fingerprints of the numbers that the code gives, from a few tiny runs with fixed seeds.

A section of reports/ is stamped with them. A renaming leaves them alone, and a change of the model does not.
Particle filters amplify rounding, so another processor or NumPy may give other fingerprints.
"""

import datetime
import hashlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import tsafilter
from tsafilter import policy
from tsafilter.engine import generator
from tsafilter.engine.binomial import binomial
from tsafilter.parallel.workers import Workers
from tsafilter.reopening import reopen
from tsafilter.scenario_sets.calibration import paper_model
from tsafilter.studies.triggers import Study
from tsafilter.studies.yang import city_settings

_DATA = Path(__file__).parents[1] / "data"
_SEARCH = {"starts": 1, "iterations": 2, "search_particles": 64, "replicates": 1, "replicate_particles": 64}
_TINY = {"effort": "quick", "jobs": 1, "config": {"effort": _SEARCH | {"particles": 256}}}


def _example(regions):
    counts = pd.read_csv(_DATA / "example_hospital.csv", parse_dates=["date"])
    return counts[counts["region"].isin(list(regions)) & (counts["date"] <= "2020-06-29")]


def _of_run(run):
    rt = run.estimates.query("quantity == 'rt'").sort_values(["region", "date"])
    return np.r_[rt[["lo95", "median", "hi95"]].to_numpy().ravel(), np.sort(run.forecast["value"])]


def _of_search(best):
    return [*best.policy.thresholds, *best.record["test"]["peak_icu_census"].values()]


@cache
def _one_region():
    counts = _example("O")
    spike = counts["date"] == "2020-06-24"  # So that screening has a part
    return tsafilter.run(counts.assign(admissions=counts["admissions"] * (1 + 19 * spike)), **_TINY)


def _pandemic():
    return _of_run(_one_region())


def _pooled():
    mobility = _DATA / "example_mobility.csv"
    return _of_run(tsafilter.run(_example("KOQ"), mobility=mobility, regions="K,O", **_TINY))


def _seasonal():
    """Three winters of influenza: two states with admissions, and a TSA with emergency visits alone."""
    weeks, rng = pd.date_range(end="2025-01-11", periods=130, freq="7D"), generator("seasonal probe")
    level = np.exp(2 * np.cos(2 * np.pi * (weeks.dayofyear.to_numpy() - 20) / 365))
    counts = pd.concat(
        pd.DataFrame({"date": weeks, "region": code, "period_days": 7}).assign(
            admissions=rng.poisson(mean * level) if mean else np.nan,
            ed_percent=(level * rng.lognormal(0, 0.05, len(weeks))).round(2),
        )
        for code, mean in {"TX": 400, "NM": 30, "Q": 0}.items()
    )
    run = tsafilter.run(counts, pathogen="flu", regions="TX,Q", start=weeks[-10], **_TINY)
    return np.r_[_of_run(run), np.sort(run.weekly["value"])]


def _triggers():
    drawn = policy.scenarios(_one_region(), "O", count=20, jobs=1)
    return _of_search(policy.optimize(drawn, icu_capacity=200, days=40, jobs=1))


def _papers():
    study, as_of = Study(Path(), 4, 1, Workers(1)), datetime.date(2020, 6, 10)
    model, settings = paper_model("yang", {}), city_settings("austin")
    drawn = study.scenario_set("austin", model, pd.DataFrame(), as_of, settings, fit=False, r_squared=0.5)
    config = {"search": {"levels": [5, 10, 20, 40, 80]}}
    return _of_search(policy.optimize(drawn, days=40, config=config, jobs=1))


def _reopening():
    result = reopen(data=_example("Q"), config={"draws": 10, "held_out_weeks": 0}, jobs=1)
    return result.effects[["lo95", "median", "hi95"]].to_numpy()


def _binomial():
    keys = generator("binomial probe").integers(2**32, size=(2, 500), dtype=np.uint32)
    return [binomial(trials, chance, keys) for trials in (8, 100, 10**6) for chance in (0.01, 0.3, 0.9)]


PROBES = {
    "pandemic": _pandemic,
    "pooled": _pooled,
    "seasonal": _seasonal,
    "triggers": _triggers,
    "papers": _papers,
    "reopening": _reopening,
    "binomial": _binomial,
}


@cache
def fingerprint(probe: str) -> str:
    """Of four significant digits, so that summing in another order changes nothing."""
    rounded = " ".join(f"{value:z.4g}" for value in np.ravel(PROBES[probe]()))
    return hashlib.sha256(rounded.encode()).hexdigest()[:8]
