"""Scenario sets from a run's smoothed draws."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.forecast.outlook import with_level
from tsafilter.inference import Smoothed
from tsafilter.inference.state_space import State
from tsafilter.models import disease
from tsafilter.paper_models.compartments import COMPARTMENTS, ICU, IH, stocks
from tsafilter.paper_models.handover import HIGHEST_ICU_SHARE
from tsafilter.paper_models.settings import STRATA, CarriedModel, Weights
from tsafilter.parallel.workers import Progress, Workers
from tsafilter.policy.scenario_sets.scenario_set import (
    RECENT_DAYS,
    SERIES,
    SPLITS,
    About,
    ScenarioSet,
    check_count,
    check_target,
    side_by_side,
    with_reports,
)
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.store.folder import PathLike
from tsafilter.store.run import Run

WINDOW_DAYS = 21
"""A level of transmission counts as achieved if it lasted this long."""
_USUAL_ICU_SHARE = 0.33
_NARROW_RANGE = 1.2


def draw_half(fit: SavedFit, count: int, seed: int, split: str, threads: int, progress: Progress) -> Smoothed:
    """Each half has filters of its own, so the halves share no ancestor."""
    return fit.redraw(count, (seed, fit.region.code, "scenarios", split), threads, progress)


def _accepted(tree: xr.DataTree) -> pd.DataFrame:
    """The daily counts that the fit believed."""
    observed, constants = tree["observed_data"].to_dataset(), tree["constant_data"].to_dataset()
    table = pd.DataFrame(
        {name: observed[name].where(constants[f"{name}_flag"] == 0).to_series() for name in SERIES}
    )
    return table.assign(admissions=table["admissions"].where(constants["admissions_period"].to_numpy() == 1))


def carried_counts(counts: np.ndarray, icu_share: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same people; the given share of the patients, picked at random, is in the ICU."""
    carried = np.zeros((len(COMPARTMENTS), *counts.shape[1:]), np.int32)
    for name, people in zip(disease.COMPARTMENTS, counts, strict=True):
        carried[IH if name == "H" else COMPARTMENTS.index(name)] = people
    for lane, patients in enumerate(carried[IH].T):
        critical = int(patients.sum() * icu_share[lane] + rng.random())
        carried[ICU, :, lane] = rng.multivariate_hypergeometric(patients, critical)
    carried[IH] -= carried[ICU]
    return carried


def _with_level(counts: np.ndarray, level: np.ndarray) -> np.ndarray:
    """So many times the infected and the patients of each draw, at the cost of its susceptible."""
    scaled, ill = counts.copy(), slice(disease.EXPOSED, disease.HOSPITAL + 1)
    scaled[ill] = np.rint(counts[ill] * level)
    scaled[disease.SUSCEPTIBLE] = np.maximum(
        counts[disease.SUSCEPTIBLE] - (scaled[ill] - counts[ill]).sum(axis=0), 0
    )
    return scaled


def _windows(beta: np.ndarray) -> dict[str, slice]:
    """The spans of days with the lowest and the highest transmission, and the latest one."""
    length = max(1, min(WINDOW_DAYS, len(beta) // 2))
    level = np.convolve(np.log(np.median(beta, axis=1)), np.ones(length), "valid")
    starts = {"strictest": int(level.argmin()), "loosest": int(level.argmax()), "recent": len(level) - 1}
    return {name: slice(start, start + length) for name, start in starts.items()}


def _recent(paths: State, observed: pd.DataFrame, counts: np.ndarray, icu_share: np.ndarray) -> State:
    past_onset = stocks(counts)["prevalence"] / np.maximum(paths["prevalence"][-1], 1)
    own = {
        "admissions": paths["admissions"],
        "icu_census": paths["census"] * icu_share,
        "infections": paths["infections"],
        "prevalence": paths["prevalence"] * past_onset,
    }
    days = np.arange(-RECENT_DAYS, 0).clip(-len(observed))
    return with_reports({f"recent_{name}": values[days] for name, values in own.items()}, observed)


def _draws(
    paths: State, end: State, observed: pd.DataFrame, share: float | None, rng: np.random.Generator
) -> State:
    own = np.where(end["icu_share"] > 0, end["icu_share"], _USUAL_ICU_SHARE)
    icu_share = np.minimum(own if share is None else np.full(len(own), share), HIGHEST_ICU_SHARE)
    counts = end["counts"][: disease.ICU].copy()
    counts[[disease.HOSPITAL, disease.RECOVERED][: len(end["counts"]) - disease.ICU]] += end["counts"][
        disease.ICU :
    ]
    counts = carried_counts(counts, icu_share, rng)
    levels = {
        name: np.exp(np.log(paths["beta"][days]).mean(axis=0))
        for name, days in _windows(paths["beta"]).items()
    }
    strictest, loosest = np.sort([levels["strictest"], levels["loosest"]], axis=0)
    misfit = sum(
        np.nansum((weight * (paths[name] - observed[[name]].to_numpy())) ** 2, axis=0)
        for name, weight in {"census": 1.0, "admissions": Weights().admissions}.items()
    )
    numbers = {
        **{name: end[name] for name in ("beta", "length_of_stay", "reporting")},
        "count_shift": np.log((end["census"] + 1e-6) / (end["stocks"][-3] + 1e-6)),
        "overdispersion": end["admissions_overdispersion"],
        "icu_share": icu_share,
        "recent_beta": levels["recent"],
        "strictest_beta": strictest,
        "loosest_beta": loosest,
        "misfit": misfit,
        **_recent(paths, observed, counts, icu_share),
    }
    return {"counts": counts} | {name: np.asarray(values, float) for name, values in numbers.items()}


def _carried_model(fit: SavedFit) -> CarriedModel:
    config, values = fit.options.config, fit.model().values(len(fit.series))
    last = {name: float(schedule[-1]) for name, schedule in fit.series.schedules.items()}
    return CarriedModel(
        people=tuple(disease.stratum_sizes(fit.region).tolist()),
        contacts=fit.region.contacts or config.disease.contacts,
        disease=config.disease.model_copy(update={"imported_prevalence": values["imported_prevalence"]}),
        steps_per_day=fit.options.steps_per_day,
        severity=last.get("severity", 1.0),
        latent_days=1 / values["latent_rate"],
        vaccination_rate=values["vaccination_rate"],
        transmission_persistence=config.dynamics.transmission_persistence,
        count_persistence=config.dynamics.count_persistence,
        outlier_share=config.observation.outlier_share,
    )


def _range_words(paths: State, dates: pd.DatetimeIndex) -> str:
    def span(name: str) -> str:
        days = dates[_windows(paths["beta"])[name]]
        return f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"

    return f"the lowest fitted transmission ({span('strictest')}) and the highest ({span('loosest')})"


def _notes(fit: SavedFit, point: State, icu_known: bool) -> tuple[str, ...]:
    ratio = float(point["loosest_beta"][0] / point["strictest_beta"][0])
    notes = {
        f"Without recent ICU counts, {_USUAL_ICU_SHARE:.0%} of patients are assumed to be in the ICU; "
        "--icu-share sets another share.": not icu_known,
        "The region's admissions are estimated as a share of its state's, so the thresholds are as uncertain "
        "as that share.": (
            by_visits := not (fit.series.observed("admissions") or fit.series.observed("census"))
        ),
        "The fit had no admissions, so the thresholds rest on an assumed length of stay, and on every "
        "admission being reported.": not (fit.series.observed("admissions") or by_visits),
        f"Fitted transmission varies by only {ratio - 1:.0%}, so the default stages hardly differ. Fit a "
        "longer history, or give each stage a reduction.": ratio < _NARROW_RANGE,
    }
    return tuple(note for note, applies in notes.items() if applies)


def scenarios(
    run: Run | PathLike,
    region: str,
    *,
    out: PathLike | None = None,
    count: int = 300,
    icu_share: float | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> ScenarioSet:
    """Draw a scenario set from a run's fit of one region.

    Args:
        run: A `Run`, or its folder.
        region: One of its regions.
        out: A netCDF file to save the set in.
        count: The scenarios in each half, training and test.
        icu_share: The share of patients in intensive care, in place of the estimate.

    Examples:
        >>> scenarios("week", "O", out="O.nc")
    """
    check_count(count)
    check_target(out)
    if icu_share is not None and not 0 < icu_share <= HIGHEST_ICU_SHARE:
        raise InputError(f"--icu-share is {icu_share:g}; give a share above 0, up to {HIGHEST_ICU_SHARE}.")
    saved = run if isinstance(run, Run) else Run(run)
    fit = SavedFit.load(saved, region)
    code, work = fit.region.code, partial(draw_half, fit, count, seed)
    details = saved.record["regions"][code]
    if details.get("levels") == "assumed":
        raise InputError(
            f"{code} was fitted to emergency visits alone, which give no count of admissions or patients. "
            "Run it again with its admissions, or its state's."
        )
    halves = list(Workers(jobs, shown=progress).map(work, SPLITS, "Drawing trajectories"))
    paths, end = side_by_side([half.paths for half in halves]), side_by_side([half.end for half in halves])
    if sd := details.get("level_sd"):
        level = np.exp(sd * generator(seed, code, "level").standard_normal(len(end["beta"])))
        paths, end = with_level(paths, level), end | {"counts": _with_level(end["counts"], level)}
    observed = _accepted(saved.posterior(code))
    rng = generator(seed, code, "icu")
    draws = _draws(paths, end, observed, icu_share, rng)
    point = {name: np.median(values, axis=-1, keepdims=True) for name, values in draws.items()}
    point["counts"] = draws["counts"].mean(axis=-1).reshape(-1, STRATA, 1)
    row = saved.summary.set_index("region").loc[code]
    capacities = {"icu_capacity": float(row["icu_beds"]), "bed_capacity": float(row["beds"])}
    about = About(
        region=code,
        name=fit.region.name,
        as_of=fit.as_of.date(),
        simulated=saved.record["simulated"],
        seed=seed,
        model=_carried_model(fit),
        stay_days=float(np.median(draws["length_of_stay"] / draws["reporting"])),
        fitted_range=_range_words(paths, observed.index),
        defaults={name: beds for name, beds in capacities.items() if beds > 0},
        notes=_notes(fit, point, icu_share is not None or observed["icu_census"].notna().any()),
    )
    made = ScenarioSet(about, draws, point, observed)
    if out is not None:
        made.save(out)
    return made
