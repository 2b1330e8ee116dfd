"""Scenario sets from a run's smoothed draws."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.forecast.icu import last_share
from tsafilter.forecast.outlook import with_level
from tsafilter.inference import Smoothed
from tsafilter.inference.state_space import State, lanes_of, select
from tsafilter.models import disease
from tsafilter.paper_models.settings import Weights
from tsafilter.parallel.workers import Progress, Workers
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.runs.settings import Config
from tsafilter.scenario_sets.evidence import matched
from tsafilter.scenario_sets.response import past_response
from tsafilter.scenario_sets.scenario_set import (
    FORECAST,
    FREE_BEDS,
    INPUTS,
    RECENT_DAYS,
    SERIES,
    SPLITS,
    About,
    FilterModel,
    ScenarioSet,
    by_week,
    check_count,
    check_target,
    side_by_side,
    with_reports,
)
from tsafilter.scenario_sets.season_paths import is_seasonal, season_set
from tsafilter.signals.admissions import ADMISSIONS
from tsafilter.store.folder import PathLike
from tsafilter.store.netcdf import Groups
from tsafilter.store.overview import RunSource, runs_of
from tsafilter.store.posterior import stored_groups, stored_weekly
from tsafilter.store.record import Details
from tsafilter.store.run import Run

WINDOW_DAYS = 21
"""A level of transmission counts as achieved if it lasted this long."""
HIGHEST_ICU_SHARE = 0.8
_LONGEST_LAG = 14
_LABELS = ("date", "flag_meanings", "component", "earlier_day", "shared_day", "regression_day")


@dataclass(frozen=True)
class Posterior:
    """All that a set needs of a run, so that any worker can draw it. details: its part of run.json."""

    fit: SavedFit
    inputs: Groups
    details: Details
    summary: dict[str, Any]
    simulated: bool
    published: dict[str, Any] | None
    """What `matched` needs of the run's forecast, if that is more than the filter's own."""

    @classmethod
    def load(cls, run: Run, region: str) -> "Posterior":
        fit = SavedFit.load(run, region)
        code, details = fit.region.code, run.record["regions"][fit.region.code]
        if details.get("levels") == "assumed":
            raise InputError(
                f"{code} was fitted to emergency visits alone, which give no count of admissions or "
                "patients. Run it again with its admissions, or its state's."
            )
        groups, summary = stored_groups(run, code), run.summary.set_index("region").loc[code].to_dict()
        inputs = {
            group: {name: array for name, array in groups[group].items() if name not in _LABELS}
            for group in INPUTS
        }
        published = None
        if details.get("companion_weights") or details.get("reconciled_with"):
            beds = groups["predictions"]["beds_needed"][0, :, 0]
            published = {"weeks": stored_weekly(run, code)["admissions"], "beds": beds}
        return cls(fit, inputs, details, summary, run.record["simulated"], published)

    def accepted(self) -> pd.DataFrame:
        """The counts that the fit believed. A total of admissions is shared out over its days."""
        observed, constants = (self.inputs[name] for name in INPUTS)
        table = pd.DataFrame(
            {name: np.where(constants[f"{name}_flag"], np.nan, observed[name]) for name in SERIES},
            pd.date_range(end=self.fit.as_of, periods=len(self.fit.series), name="date"),
        )
        periods = self.fit.series.streams["admissions"].period
        return table.assign(admissions=ADMISSIONS.by_day(table["admissions"].to_numpy(), periods))

    def capacities(self) -> tuple[dict[str, float], dict[str, str]]:
        """By setting, the beds for these patients, and where each figure comes from."""
        beds, origins, usual = {}, {}, self.details.get("usual_capacities", {})
        for setting, name in (("icu_capacity", "icu_beds"), ("bed_capacity", "beds")):
            choices = {
                "": getattr(self.fit.region, name),
                FREE_BEDS: usual.get(name),
                "the last day's patients plus free beds": self.summary[name],
            }
            if known := [(origin, count) for origin, count in choices.items() if count and count > 0]:
                origins[setting], beds[setting] = known[0][0], float(known[0][1])
        return beds, origins

    def rhythm(self) -> tuple[int, int, float]:
        """The days between reports, those since the last, and the share of its final count that it has."""
        seen = self.fit.series.seen
        name = "admissions" if "admissions" in seen else next(iter(seen))
        known = np.flatnonzero(np.isfinite(seen[name].counts))
        between = 7 if self.details.get("weekly") or seen[name].period[known[-1]] >= 7 else 1
        lag = len(self.fit.series) - 1 - int(known[-1])
        newest = seen[name].revision[known[known > known[-1] - RECENT_DAYS]]
        return (
            between,
            lag if lag <= _LONGEST_LAG else 0,
            float(newest.mean()) if name == "admissions" else 1.0,
        )


def draw_half(fit: SavedFit, count: int, seed: int, split: str, threads: int, progress: Progress) -> Smoothed:
    """Each half has filters of its own, so the halves share no ancestor."""
    return fit.redraw(count, (seed, fit.region.code, "scenarios", split), threads, progress)


def _transmission(paths: State, dates: pd.DatetimeIndex) -> tuple[State, str]:
    """Each draw's β over the lowest, the highest and the latest span of days; and the first two in words."""
    length, logs = max(1, min(WINDOW_DAYS, len(dates) // 2)), np.log(paths["beta"])
    level = np.convolve(np.median(logs, axis=1), np.ones(length), "valid")
    starts = {"strictest": int(level.argmin()), "loosest": int(level.argmax()), "recent": len(level) - 1}
    low, high, _ = (f"{dates[day]:%Y-%m-%d} to {dates[day + length - 1]:%Y-%m-%d}" for day in starts.values())
    betas = {f"{name}_beta": np.exp(logs[day : day + length].mean(axis=0)) for name, day in starts.items()}
    return betas, f"the lowest fitted transmission ({low}) and the highest ({high})"


def _recent(paths: State, end: State, observed: pd.DataFrame, icu_share: np.ndarray, lag: int) -> State:
    """What the triggers have seen. Admissions go on for `lag` days that are still to be reported."""
    past_onset = end["counts"][disease.ASYMPTOMATIC : disease.SYMPTOMATIC + 1].sum(axis=(0, 1))
    own = {
        "icu_census": paths["census"] * icu_share,
        "infections": paths["infections"],
        "prevalence": paths["prevalence"] * past_onset / np.maximum(paths["prevalence"][-1], 1),
    }
    days = np.arange(-RECENT_DAYS - lag, 0).clip(-len(observed))
    admissions, week = paths["admissions"][days].astype(float), days[:RECENT_DAYS]
    reported, fitted = observed["admissions"].to_numpy()[week], np.median(paths["admissions"][week], axis=1)
    admissions[:RECENT_DAYS] = np.where(np.isnan(reported), fitted, reported)[:, None]
    recent = with_reports(
        {f"recent_{name}": path[days[lag:]] for name, path in own.items()}, observed[["icu_census"]]
    )
    return recent | {"recent_admissions": admissions}


def _fixed_icu_share(config: Config, observed: pd.DataFrame, paths: State) -> tuple[float | None, bool]:
    """As in the forecast: None where the model's own ICU serves. And whether counts or the user tell it."""
    census = observed["census"] if observed["census"].notna().any() else np.median(paths["census"], axis=1)
    seen = last_share(observed["icu_census"].to_numpy(), np.asarray(census))
    own, stated = (
        config.disease.intensive_care and config.projection.icu_share_moves,
        config.projection.icu_share,
    )
    if seen is not None:
        return None if own else seen, True
    return stated or (None if own else config.disease.icu_share), stated is not None


def _notes(posterior: Posterior, icu_known: bool) -> tuple[str, ...]:
    series, details = posterior.fit.series, posterior.details
    by_visits = not (series.observed("admissions") or series.observed("census"))
    notes = {
        f"The fit has a warning. {details['note']}": details["status"] == "warning",
        "Without recent ICU counts, the ICU's share is assumed; --icu-share sets it.": not icu_known,
        "The region's admissions are estimated as a share of its state's, so the thresholds are as uncertain "
        "as that share.": by_visits,
        "The fit had no admissions, so the thresholds rest on an assumed length of stay, and on every "
        "admission being reported.": not (series.observed("admissions") or by_visits),
    }
    return tuple(note for note, applies in notes.items() if applies)


def drawn_set(
    posterior: Posterior,
    halves: list[Smoothed],
    seed: int,
    icu_share: float | None = None,
    season: ScenarioSet | None = None,
) -> ScenarioSet:
    fit, observed = posterior.fit, posterior.accepted()
    config, rng = fit.options.config, generator(seed, fit.region.code, "scenarios")
    paths, end = side_by_side([half.paths for half in halves]), side_by_side([half.end for half in halves])
    fixed, icu_known = _fixed_icu_share(config, observed, paths) if icu_share is None else (icu_share, True)
    shares = end["icu_share"] if fixed is None else np.full(lanes_of(end), fixed)
    errors = (posterior.details.get("level_sd") or 0.0) * rng.standard_normal(lanes_of(end))
    drift, evidence, rt = fit.model().drift, np.zeros(0), paths["rt"][-1]
    counted = paths
    if posterior.published:
        end, evidence, factors = matched(
            fit, end, np.exp(errors), **posterior.published, seed=(seed, "evidence")
        )
        rt = rt * np.float32(posterior.summary["rt"] / np.median(rt))
        if not fit.series.observed("admissions"):
            counted = with_level(paths, np.array(factors["infected"]))
    responses = past_response(drift, fit.parameters, paths["prevalence"])
    betas, fitted_range = _transmission(paths, observed.index)
    decision_days, lag, first_reported = posterior.rhythm()
    misfit = sum(
        np.nansum((weight * (paths[name] - observed[[name]].to_numpy())) ** 2, axis=0)
        for name, weight in {"census": 1.0, "admissions": Weights().admissions}.items()
    )
    draws = {
        **betas,
        "response": responses[-1],
        **_recent(counted, end, observed, shares, lag),
        "rt": rt,
        "count_shift": drift.row(end["walks"], "count") + 0 * errors,
        "overdispersion": end["admissions_overdispersion"],
        "level_error": np.exp(errors).astype(np.float32),
        "weekly_transmission": by_week(np.log(paths["rt" if fit.series.regression else "beta"]) - responses),
        "misfit": np.asarray(misfit),
        **end,
    }
    ranks = [draws[name].argsort().argsort() for name in ("rt", "prevalence", "census", "level_error")]
    typical = np.abs(np.array(ranks) - lanes_of(end) / 2).sum(axis=0).argmin(keepdims=True)
    beds, origins = posterior.capacities()
    if season:
        origins |= season.paths_model.capacity_origins
        beds |= {name: season.about.defaults[name] for name in season.paths_model.capacity_origins}
    about = About(
        region=fit.region.code,
        name=fit.region.name,
        as_of=fit.as_of.date(),
        simulated=posterior.simulated,
        seed=seed,
        model=FilterModel(
            region=fit.region,
            options=fit.options,
            parameters=fit.parameters,
            state=tuple(end),
            walks=tuple(drift.walks),
            icu_share=fixed,
            first_reported=first_reported,
            capacity_origins=origins,
            evidence=tuple(evidence.round(5).tolist()),
            forecast={name: value for name in FORECAST if np.isfinite(value := posterior.summary[name])},
        ),
        stay_days=float(np.median((paths["length_of_stay"] / paths["reporting"])[-WINDOW_DAYS:])),
        fitted_range=fitted_range,
        defaults=beds | {"decision_days": decision_days},
        notes=_notes(posterior, icu_known or "icu_capacity" not in beds),
    )
    observed["response"] = np.median(responses, axis=1)
    return ScenarioSet(about, draws, select(draws, typical), observed, posterior.inputs, season)


def scenarios(
    run: RunSource,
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
        run: A `Run` or its folder; or, for several viruses, what `run_pathogens` returns or its folder.
        region: One of its regions.
        out: A netCDF file to save the set in.
        count: The scenarios in each half, training and test. Fixed paths are at most half the run's draws.
        icu_share: The share of patients in intensive care, in place of the model's ICU.

    Examples:
        >>> scenarios("week", "O", out="O.nc")
    """
    check_count(count)
    check_target(out)
    if icu_share is not None and not 0 < icu_share <= HIGHEST_ICU_SHARE:
        raise InputError(f"--icu-share is {icu_share:g}; give a share above 0, up to {HIGHEST_ICU_SHARE}.")
    _, runs = runs_of(run)
    season = season_set(runs, region, count, seed, icu_share) if is_seasonal(runs) else None
    if season and runs[1:]:
        made = season
    else:
        posterior = Posterior.load(runs[0], region)
        work = partial(draw_half, posterior.fit, count, seed)
        halves = list(Workers(jobs, shown=progress).map(work, SPLITS, "Drawing trajectories"))
        made = drawn_set(posterior, halves, seed, icu_share, season)
    if out is not None:
        made.save(out)
    return made
