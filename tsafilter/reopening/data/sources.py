"""From data files or a saved run to what the models are fitted to, with what the analyst should be told."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import counted, listed, span
from tsafilter.inputs import (
    HospitalData,
    Region,
    load_region,
    read_hospital_data,
    summarise_findings,
)
from tsafilter.inputs.surveillance.measures import NoRegionColumn
from tsafilter.inputs.tables.dates import DateLike
from tsafilter.inputs.tables.sources import Source, SourceLike, several
from tsafilter.quality.screening import screen_stock
from tsafilter.reopening.data.deaths import running_total, summed, without_falls
from tsafilter.reopening.data.observations import DAY, FEWEST_COUNTS, FEWEST_DAYS, Draws, Observed
from tsafilter.reopening.data.replay import PATHS, Replay
from tsafilter.reopening.settings import Config
from tsafilter.runs.saved_fit import SavedFit
from tsafilter.store.run import Run

Data = SourceLike | Iterable[SourceLike]
PAPERS_REGION = "harris"
_STOCKS = ["census", "icu_census"]
_USUAL_FEWEST_DAYS, _DAYS_AFTER_CHANGES = 28, 120
_MOST_IN_HOSPITAL = 0.005


@dataclass(frozen=True, eq=False)
class Evidence:
    region: Region
    observed: Observed
    draws: Draws | None
    simulated: bool
    sources: Sequence[Source]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    replay: Replay | None = None


def from_data(data: Data, region: str | Region | None, as_of: DateLike | None, config: Config) -> Evidence:
    named = [] if region is None else [region if isinstance(region, Region) else load_region(region)]
    files, warnings = several(data), []
    try:
        read = read_hospital_data(files, regions=named, as_of=as_of, columns=config.columns)
    except NoRegionColumn:  # Only without a region: one that is named owns such a table.
        named = [load_region(PAPERS_REGION)]
        read = read_hospital_data(files, regions=named, as_of=as_of, columns=config.columns)
        warnings.append(
            "The data name no region, so they are taken to be of Harris County, as in the paper. "
            "For another place, give --region."
        )
    where, codes = listed(source.name for source in read.sources), read.table["region"].unique()
    if len(codes) > 1:
        raise InputError(f"{where}: there are values for {listed(codes)}. Choose one with --region.")
    place = named[0] if named else load_region(codes[0])
    stocks = read.table.set_index("date")[_STOCKS].asfreq("D")
    faulty = stocks.apply(lambda counts: screen_stock(counts.to_numpy()) != 0)
    notes = _findings(read)
    if config.model == "default" and faulty.any(axis=None):
        stocks = stocks.mask(faulty)
    observed = _observed(stocks, _deaths(read, place, notes), place, config, where, notes, warnings)
    if config.model == "default" and len(
        days := observed.dates.intersection(faulty.index[faulty.any(axis=1)])
    ):
        notes.append(f"Sudden dips or spikes are left out on {listed(f'{day:%Y-%m-%d}' for day in days)}.")
    return Evidence(place, observed, None, read.simulated, read.sources, notes, warnings)


def from_run(run: Run, region: str | None, deaths: Data | None, config: Config) -> Evidence:
    if region is None and len(run.regions) != 1:
        raise InputError(f"{run.folder} has {listed(run.regions) or 'no region'}. Choose one with --region.")
    code = run.find_region(region or run.regions[0])
    fit = SavedFit.load(run, code)
    details, tree, place = run.record["regions"][code], run.posterior(code), fit.region
    counts, flags = tree["observed_data"].to_dataset().to_dataframe(), tree["constant_data"].dataset
    counts = counts[counts.columns.intersection([*_STOCKS, "deaths"])]
    counts = counts.mask(np.column_stack([flags[f"{name}_flag"].to_numpy() != 0 for name in counts]))
    read = None
    if deaths is not None:
        read = read_hospital_data(deaths, regions=[place], as_of=run.as_of, columns=config.columns)
        if not read.table["deaths"].count():
            raise InputError(
                f"{listed(source.name for source in read.sources)}: there are no deaths of {code}. "
                "Head their column deaths or cumulative_deaths."
            )
    notes = _findings(read) if read else []
    warnings = [f"The run’s fit of {code}: {details['note']}"] if details["status"] == "warning" else []
    where, totals = f"{run.folder}, region {code}", pd.Series(dtype=float)
    if read:
        totals = _deaths(read, place, notes)
    elif "deaths" in counts:
        reports = counts.assign(period_days=flags["deaths_period"].to_numpy()).reset_index()
        totals = summed(reports, notes).rename(where)
    observed = _observed(counts[_STOCKS], totals, place, config, where, notes, warnings)
    posterior = tree["posterior"].to_dataset().isel(chain=0).sel(date=observed.counts.index)
    paths = {name: posterior[name].to_numpy().astype(float) for name in PATHS if name in posterior}
    factor = np.asarray(posterior.get("infection_factor", 1.0))
    replay = Replay(fit.model(), fit.parameters, paths, observed.counts.index, factor)
    simulated, files = bool(run.record["simulated"]), read.sources if read else ()
    return Evidence(
        place, observed, _draws(replay, observed.start), simulated, files, notes, warnings, replay
    )


def _draws(replay: Replay, start: pd.Timestamp) -> Draws:
    census, prevalence, infections = (replay.paths[name] for name in ("census", "prevalence", "infections"))
    day = replay.dates.get_loc(start)
    ended = infections[:, day + 1 :].sum(axis=1) - (prevalence[:, -1] - prevalence[:, day])
    first = {
        "infected": prevalence[:, day].clip(min=1),
        "patients": census[:, day],
        "recovered": replay.immune_on(start),
        # Person-days of infection over the infections that ended.
        "infectious_days": (prevalence[:, day:-1].sum(axis=1) / ended.clip(min=1)).clip(2, 30),
    }
    return Draws(census, prevalence, first)


def _deaths(read: HospitalData, region: Region, notes: list[str]) -> pd.Series:
    """The running total, named for where it came from."""
    return running_total(read, region.code, notes).rename(listed(source.name for source in read.sources))


def _findings(read: HospitalData) -> list[str]:
    # Running totals are used as they are, so what the reader says of their differences does not apply.
    return summarise_findings(f for f in read.findings if f.kind not in ("differenced", "total-falls"))


def _observed(
    stocks: pd.DataFrame,
    totals: pd.Series,
    region: Region,
    config: Config,
    where: str,
    notes: list[str],
    warnings: list[str],
) -> Observed:
    known = stocks["census"].dropna().index
    if not len(known):
        raise InputError(f"{where}: there is no census of patients, which the model is fitted to. Add one.")
    start, end = _window(known, config, where, notes)
    counts = stocks[:end].assign(deaths=np.nan)
    if len(totals):
        counts["deaths"] = without_falls(totals[:end], start, config.revise_deaths, str(totals.name), notes)
        if not counts["deaths"][:start].count() or not counts["deaths"][start + DAY :].count():
            warnings.append(
                f"Deaths are not used: they are known for {span(totals.index[0], totals.index[-1])}, "
                f"which does not cover the start of the fit, {start:%Y-%m-%d}."
            )
            counts["deaths"] = np.nan
    observed = Observed(counts, config.population or sum(region.population), start)
    if observed.first("census") > _MOST_IN_HOSPITAL * observed.population:
        raise InputError(
            f"{where}: {observed.first('census'):,.0f} patients are too many for a population of "
            f"{observed.population:,}. Check --region, or set population in the config."
        )
    return observed


def _window(
    known: pd.DatetimeIndex, config: Config, where: str, notes: list[str]
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """By default from the first phase of any schedule, to the last count or 120 days after the last phase."""
    (_, actual), *others = config.schedules().items()
    partings = {name: date for name, other in others if (date := other.parts_from(actual))}
    changes = sorted([*(date for date, _ in actual.changes), *partings.values()])
    cover = f"the counts of patients run from {span(known[0], known[-1])}"
    for key, date in (("start", config.start), ("end", config.end)):
        if date and not (known[0] <= pd.Timestamp(date) and (key == "end" or date <= known[-1].date())):
            raise InputError(
                f"{where}: {cover}, but the config's {key} is {date}. Choose a date within them."
            )
    end = known[known <= pd.Timestamp(config.end or known[-1])][-1]
    usual = max(known[0], min([*changes, end - (_USUAL_FEWEST_DAYS - 1) * DAY]))
    start = pd.Timestamp(config.start or usual)
    limit = max([start, *(date for date in changes if date <= end)]) + _DAYS_AFTER_CHANGES * DAY
    if config.end is None and end > limit:
        end = known[known <= limit][-1]
        notes.append(
            f"The fit stops on {end:%Y-%m-%d}, four months after the last phase. Set end to change that."
        )
    days, counts = max(0, (end - start).days + 1), int(((known >= start) & (known <= end)).sum())
    if days < FEWEST_DAYS or counts < FEWEST_COUNTS:
        raise InputError(
            f"{where}: the series is too short. The fit needs {FEWEST_DAYS} days and {FEWEST_COUNTS} counts "
            f"of patients, and {span(start, end)} has {counted(days, 'day')} and "
            f"{counted(counts, 'count')}. Give more data, or widen start and end."
        )
    for name, date in partings.items():
        if date < start:
            raise InputError(
                f"{where}: {name} parts from the actual schedule on {date:%Y-%m-%d}, before the fit "
                f"starts on {start:%Y-%m-%d} ({cover}). Start earlier, or set your own phases."
            )
    return start, end
