"""`reopen`: fit, refit, run every schedule, and save."""

import os
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.files import write_csv, write_text
from tsafilter.inputs import Region
from tsafilter.inputs.tables.dates import DateLike
from tsafilter.inputs.toml import ConfigSource
from tsafilter.parallel.workers import available_jobs
from tsafilter.reopening import held_out, placebo, smoothed_beta, tables
from tsafilter.reopening.data import sources
from tsafilter.reopening.data.observations import COUNTED_AS, DAY, Observed
from tsafilter.reopening.data.sources import Data, Evidence
from tsafilter.reopening.models.equations import Values
from tsafilter.reopening.models.fitting import Fit, fit_model, refit
from tsafilter.reopening.page.render import page
from tsafilter.reopening.result import FORMAT_VERSION, TABLES, Reopening
from tsafilter.reopening.schedule import ACTUAL, TEXAS_PHASES, Schedule
from tsafilter.reopening.settings import Config, load_config
from tsafilter.report import link_from_report
from tsafilter.store.folder import PathLike, staged, write_json
from tsafilter.store.run import Run
from tsafilter.version import __version__

RECORD, PAGE = "reopening.json", "reopening.html"
FILES = (PAGE, *(f"{name}.csv" for name in TABLES))
_USUAL_HORIZON, _LONGEST_HORIZON = 28, 365
_POOR_FIT = 0.1


def reopen(
    run: Run | PathLike | None = None,
    *,
    region: str | Region | None = None,
    data: Data | None = None,
    deaths: Data | None = None,
    as_of: DateLike | None = None,
    out: PathLike | None = None,
    config: ConfigSource = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> Reopening:
    """Patients and deaths under other reopening schedules: a model-based what-if, with 95% intervals.

    Args:
        run: A `Run`, or its folder. Give either this or `data`.
        region: A region of the run, or the one whose `data` these are.
        data: Files or tables with a census, and perhaps deaths.
        deaths: Files or tables of deaths, to go with a run.
        as_of: With `data`, use nothing later.
        out: A folder for reopening.html, reopening.json and the tables.
        config: A TOML file, or a dict of the same shape.
        seed: The same seed gives the same numbers.
        jobs: Cores to use; by default all.
        progress: Whether to show a progress bar.

    Returns:
        Tables of medians and 95% intervals. `effects` has a row for each counterfactual and measure.

    Examples:
        >>> from tsafilter.reopening import reopen
        >>> result = reopen(data="counts.csv", region="O", config={"draws": 10, "held_out_weeks": 0})
        >>> sorted(set(result.effects["scenario"]))
        ['no_reopening', 'phase_1_only']
    """
    settings = load_config(config)
    available_jobs(jobs)
    if "neural" in settings.compare and not held_out.has_neural():
        raise InputError(held_out.NEURAL_CURE)
    if (run is None) == (data is None):
        raise InputError("Give either a run's folder or --data. Deaths go with a run's folder as --deaths.")
    if data is not None:
        if deaths is not None:
            raise InputError("--deaths goes with a run's folder. Name the file of deaths under --data.")
        evidence = sources.from_data(data, region, as_of, settings)
    else:
        if as_of is not None or settings.population:
            raise InputError("A run has its own as-of date and population. To fit fewer days, set end.")
        saved = run if isinstance(run, Run) else Run(os.fspath(run or ""))
        code = region.code if isinstance(region, Region) else region
        evidence = sources.from_run(saved, code, deaths, settings)
    with nullcontext() if out is None else staged(out, RECORD, FILES) as folder:
        result = analyse(evidence, settings, seed, jobs, progress)
        if folder:
            save(result, folder)
    if out is not None:
        link_from_report(Path(out))
    return result


def save(result: Reopening, folder: Path) -> None:
    for name in TABLES:
        write_csv(folder / f"{name}.csv", getattr(result, name))
    write_text(folder / PAGE, page(result))
    write_json(folder / RECORD, result.record)


def analyse(evidence: Evidence, config: Config, seed: int, jobs: int | None, progress: bool) -> Reopening:
    observed, schedules = evidence.observed, config.schedules()
    dates = _dates(observed, schedules, config.horizon)
    shares = {name: schedule.shares(dates) for name, schedule in schedules.items()}
    fit = fit_model(config.model, observed, shares[ACTUAL], config, seed, evidence.draws)
    refits = refit(fit, config.fits, seed, jobs, progress)
    courses = {name: fit.courses(refits, each, observed.population) for name, each in shares.items()}
    origins = held_out.last_origins(observed, config.held_out_weeks)
    models = [config.model, *config.compare]
    counts = observed.smoothed if config.model == "published" else observed.window
    record = _record(evidence, config, seed, dates)
    record["fatality"] = _fatality(fit, refits)
    record["warnings"] += _warnings(counts["census"], shares, courses[ACTUAL], config)
    placebos, last = placebo.placebo_table(observed, config), len(observed.dates) - 1
    record["verdict"] = placebo.verdict(placebos)
    filtered = {}
    if evidence.replay:
        rng = generator(seed, "smoothed beta")
        filtered = smoothed_beta.what_ifs(evidence.replay, schedules, observed, config.drift, rng)
    return Reopening(
        counterfactuals=tables.counterfactuals(courses, dates, last),
        effects=tables.effects(courses, last),
        rt=tables.rt(courses, dates, last),
        parameters=tables.parameters(fit.best, refits, fit.ranges, has_prior=config.model == "default"),
        placebo=placebos,
        filter_counterfactuals=tables.counterfactuals(filtered, observed.dates, last),
        filter_effects=tables.effects(filtered, last, [tables.FITTED]),
        held_out=held_out.held_out_errors(observed, origins, models, config, seed, jobs, progress),
        observed=pd.DataFrame({q: counts[name] for q, name in COUNTED_AS.items()}).reset_index(names="date"),
        record=record,
    )


def _dates(observed: Observed, schedules: dict[str, Schedule], horizon: int | None) -> pd.DatetimeIndex:
    """By default, until four weeks after the counts or the last phase, whichever is later."""
    end = observed.dates[-1]
    if horizon is None:
        last = max([end, *(date for schedule in schedules.values() for date, _ in schedule.changes)])
        horizon = min((last - end).days + _USUAL_HORIZON, _LONGEST_HORIZON)
    return pd.date_range(observed.start, end + horizon * DAY)


def _record(evidence: Evidence, config: Config, seed: int, dates: pd.DatetimeIndex) -> dict[str, Any]:
    def day(date: pd.Timestamp | None) -> str | None:
        return None if date is None else f"{date:%Y-%m-%d}"

    schedules = config.schedules()
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "region": evidence.region.code,
        "name": evidence.region.name,
        "population": evidence.observed.population,
        "simulated": evidence.simulated,
        "source": "data" if evidence.draws is None else "posterior",
        "inputs": [asdict(source) for source in evidence.sources],
        "start": day(dates[0]),
        "end": day(evidence.observed.dates[-1]),
        "horizon_end": day(dates[-1]),
        "seed": seed,
        "fits": config.fits,
        "settings": config.model_dump(mode="json", exclude_none=True),
        "schedules": {
            name: {
                "before": schedule.before,
                "phases": {day(date): share for date, share in schedule.changes},
                "parts_on": day(schedule.parts_from(schedules[ACTUAL])),
            }
            for name, schedule in schedules.items()
        },
        "notes": list(evidence.notes),
        "warnings": list(evidence.warnings),
    }


def _fatality(fit: Fit, refits: Values) -> dict[str, Any]:
    dying = np.quantile(tables.admissions_that_die(refits), list(tables.LEVELS.values())).tolist()
    return {
        "fitted": fit.observed.has("deaths"),
        "fatal_share_bounds": list(fit.ranges["fatal_share"]),
        "share_of_admissions": dict(zip(tables.LEVELS, dying, strict=True)),
    }


def _warnings(census: pd.Series, shares: dict[str, np.ndarray], actual: Values, config: Config) -> list[str]:
    warnings, days = [], len(census)
    if np.ptp(shares[ACTUAL][1 : days + 1]) == 0 and len(shares) > 1:
        warnings.append(
            "The schedule does not change within the days fitted, so the counts say next to nothing about "
            "what a change does. The effects rest on the parameters’ bounds."
        )
    for name, own in shares.items():
        if name != ACTUAL and np.array_equal(own, shares[ACTUAL]):
            warnings.append(f"{name} does not differ from the actual schedule before the horizon.")
    if config.phases == TEXAS_PHASES and census.index[0].year != TEXAS_PHASES[0].date.year:
        warnings.append("The schedule is Texas’s of May 2020. Give this period’s own phases in the config.")
    curve = pd.Series(np.median(actual["hospitalized"][:, :days], axis=0), census.index)
    weekly = (curve - census).rolling(7, min_periods=1).mean()
    # What Poisson noise explains is no misfit.
    excess = ((weekly.abs() - np.sqrt(curve.clip(lower=1))) / curve.clip(lower=1)).clip(lower=0).mean()
    if excess > _POOR_FIT:
        warnings.append(
            f"The model follows the census poorly: it is off by {excess:.0%} on average, beyond noise. "
            "Do not rely on these what-ifs; try fewer days, or wider bounds."
        )
    return warnings
