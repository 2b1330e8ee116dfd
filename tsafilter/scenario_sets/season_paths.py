"""Scenarios for stages that only add beds: a run's own draws to the season's end, its viruses together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.charts.wording import joined
from tsafilter.engine import generator
from tsafilter.forecast.dependence import coupled_orders, error_correlation
from tsafilter.forecast.levels import rank, thresholds_in_force
from tsafilter.inference import State
from tsafilter.inputs import Region
from tsafilter.inputs.places import state_of
from tsafilter.runs.run_and_update import stored_options, stored_regions
from tsafilter.scenario_sets.carried_load import (
    by_day,
    covered_winters,
    past_patients,
    winter_name,
    winter_peaks,
)
from tsafilter.scenario_sets.scenario_set import (
    FORECAST,
    FREE_BEDS,
    RECENT_DAYS,
    About,
    FixedPaths,
    ScenarioSet,
)
from tsafilter.scenario_sets.virus_draws import DAY, WEEK, VirusDraws, read_virus
from tsafilter.signals import WEEKLY
from tsafilter.store.run import Run

_LONGEST_LAG = 13
_USUAL_LAG = 4
"""A week is first published on the Wednesday after it."""
_HISTORY_DAYS = 4 * 366


def _newest_week(viruses: Sequence[VirusDraws], signal: str) -> pd.Timestamp:
    """The last that is published; or, if that is long past, the last that would usually be."""
    as_of = viruses[0].as_of
    fresh = [
        week for each in viruses if (week := each.newest(signal)) and (as_of - week).days <= _LONGEST_LAG
    ]
    return max(fresh, default=pd.offsets.Week(weekday=5).rollback(as_of - _USUAL_LAG * DAY))


def _activity(viruses: Sequence[VirusDraws], visits: Sequence[np.ndarray] | None) -> State:
    """The highest of the viruses' activity levels, if all have them."""
    if visits is None or not all(each.bounds for each in viruses):
        return {}
    levels = np.array([rank(own, each.bounds or ()) for each, own in zip(viruses, visits, strict=True)])
    return {"activity_level": np.where(levels.min(axis=0) < 0, np.nan, levels.max(axis=0))}


def _totals(viruses: Sequence[VirusDraws], signals: dict[str, list[np.ndarray]]) -> State:
    totals = {name: np.sum(parts, axis=0) for name, parts in signals.items()}
    return totals | _activity(viruses, signals.get("ed_percent"))


def joint_paths(
    viruses: Sequence[VirusDraws], region: Region, correlation: np.ndarray, count: int, seed: int
) -> ScenarioSet:
    """No draw is used twice, so there are at most half the run's draws in each half."""
    as_of, rng = viruses[0].as_of, generator(seed, region.code, "paths")
    signals = [name for name in WEEKLY if all(name in each.weeks for each in viruses)]
    newest = {name: _newest_week(viruses, name) for name in signals}
    lags = {name: (as_of - week).days for name, week in newest.items()}
    days = pd.date_range(
        as_of - (RECENT_DAYS + max(lags.values()) - 1) * DAY, min(each.last_day for each in viruses)
    )
    patients = [each.patients.reindex(days).bfill().to_numpy() for each in viruses]
    size = 2 * min(count, min(own.shape[1] for own in patients) // 2)
    orders = [
        order[:size] for order in coupled_orders([own[days > as_of].T for own in patients], correlation, rng)
    ]

    def summed(parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(sum(part[:, order] for part, order in zip(parts, orders, strict=True)))

    def first_reports(virus: VirusDraws, order: np.ndarray, name: str) -> np.ndarray:
        weeks = pd.date_range(newest[name], days[-1] + WEEK, freq="7D")
        reports = pd.DataFrame(virus.first_reports(name, weeks, rng)[:, order], weeks)
        return np.asarray(by_day(reports, name).reindex(days).bfill())

    reports = {
        name: [first_reports(*each, name) for each in zip(viruses, orders, strict=True)] for name in signals
    }
    paths = {"census": summed(patients)} | _totals(viruses, reports)
    if all(each.icu_share is not None for each in viruses):
        paths["icu_census"] = summed(
            [own * each.icu_share for own, each in zip(patients, viruses, strict=True)]
        )

    past = pd.date_range(end=as_of, periods=_HISTORY_DAYS, name="date")
    earlier = pd.DataFrame(summed([past_patients(each, past) for each in viruses]), past)
    published = {
        name: [by_day(each.history[[name]], name).reindex(past).to_numpy(float)[:, 0] for each in viruses]
        for name in signals
    }
    observed = pd.DataFrame(_totals(viruses, published) | {"patients": np.median(earlier, axis=1)}, past)
    capacities, origins = {}, {}
    if years := covered_winters(observed["patients"].notna()):
        paths["carried"] = np.median(winter_peaks(earlier, years), axis=0)
        if (carried := float(np.rint(np.median(paths["carried"])))) >= 1:
            capacities["bed_capacity"] = carried
            names = joined([winter_name(year) for year in years])
            origins["bed_capacity"] = "the load that the region has carried, estimated as " + (
                f"the median of its peaks in the winters {names}" if years[1:] else f"its peak in {names}"
            )

    unpublished = {
        name: tuple(each.name for each in viruses if each.newest(name) != newest[name]) for name in signals
    }
    counted = [name for name in signals if all(each.newest(name) for each in viruses)]
    indicator = min(counted or signals, key=lambda name: len(unpublished[name]))
    model = FixedPaths(
        region=region,
        viruses=tuple(each.name for each in viruses),
        lags=lags | ({"activity_level": lags["ed_percent"]} if "activity_level" in paths else {}),
        unpublished=unpublished,
        carried=capacities.get("bed_capacity"),
        capacity_origins=origins,
    )
    ahead = days > as_of
    defaults = {"days": int(ahead.sum()), "decision_days": 7, "search": {"indicator": indicator}}
    about = About(
        region=region.code,
        name=region.name,
        as_of=as_of.date(),
        simulated=False,
        seed=seed,
        model=model,
        stay_days=float(np.mean([each.stay_days for each in viruses])),
        fitted_range="",
        defaults=defaults | capacities,
    )
    paths = {
        name: np.asarray(path, np.float32 if "census" in name else float) for name, path in paths.items()
    }
    return ScenarioSet(about, paths, {}, observed.loc[observed.first_valid_index() or as_of :])


def _known_capacities(
    runs: Sequence[Run], viruses: Sequence[VirusDraws], region: Region, carried: bool
) -> dict[str, tuple[float, str]]:
    """By setting, with its origin: the region file's, or else the viruses' patients plus the free beds."""
    found = {}
    for setting, name in (("icu_capacity", "icu_beds"), ("bed_capacity", "beds")):
        usual = [run.record["regions"][region.code].get("usual_capacities", {}).get(name) for run in runs]
        in_use = [
            float(np.median(each.patients.loc[each.as_of - 4 * WEEK + DAY : each.as_of]))
            * (1 if name == "beds" else 0 if each.icu_share is None else float(np.median(each.icu_share)))
            for each in viruses
        ]
        free = [beds - own for beds, own in zip(usual, in_use, strict=True) if beds]
        if stated := getattr(region, name):
            found[setting] = float(stated), ""
        elif free and not (carried and name == "beds"):
            found[setting] = float(round(np.mean(free) + sum(in_use))), FREE_BEDS
    return found


def is_seasonal(runs: Sequence[Run]) -> bool:
    """Whether they are of today's viruses, which return every year."""
    options = stored_options(runs[0])
    yearly = bool(options.config.dynamics.depletion_days) and runs[0].record["format_version"] > 1
    return len(runs) > 1 or (yearly and options.model is None)


def season_set(
    runs: Sequence[Run], name: str, count: int, seed: int, icu_share: float | None = None
) -> ScenarioSet:
    code = runs[0].find_region(name)
    region = next(each for each in stored_regions(runs[0]) if each.code == code)
    viruses, notes = [], []
    for run in runs:
        virus, state = read_virus(run, code), state_of(region) or region
        issue = run.pathogen and thresholds_in_force(state.code, run.pathogen["code"], run.as_of.date())
        shares = virus.icu_share if icu_share is None else np.full(virus.patients.shape[1], icu_share)
        viruses.append(replace(virus, bounds=issue.bounds if issue else None, icu_share=shares))
        if (details := run.record["regions"][code])["status"] == "warning":
            notes.append(f"The fit of {virus.name} has a warning. {details['note']}")
    correlation = error_correlation([run.history for run in runs], code) if runs[1:] else np.eye(1)
    made = joint_paths(viruses, region, correlation, count, seed)
    known = _known_capacities(runs, viruses, region, "bed_capacity" in made.about.defaults)
    paths: dict[str, object] = {
        "capacity_origins": made.paths_model.capacity_origins | {key: how for key, (_, how) in known.items()},
        "apportioned": any(run.record["regions"][code].get("levels") == "tied" for run in runs),
    }
    if len(runs) == 1:
        row, options = runs[0].summary.set_index("region").loc[code], stored_options(runs[0])
        forecast = {key: float(row[key]) for key in (*FORECAST, "rt") if np.isfinite(row[key])}
        paths |= {"forecast": forecast, "horizon": options.horizon, "run_draws": options.counts.draws}
    about = {
        "simulated": any(run.record["simulated"] for run in runs),
        "model": made.paths_model.model_copy(update=paths),
        "defaults": made.about.defaults | {key: beds for key, (beds, _) in known.items()},
        "notes": tuple(notes),
    }
    return replace(made, about=made.about.model_copy(update=about))
