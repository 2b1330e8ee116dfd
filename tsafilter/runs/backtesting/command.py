"""Forecasts from past dates, made as a weekly user would have made them, and scored."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import write_csv
from tsafilter.findings import listed, span
from tsafilter.forecast import comparison
from tsafilter.forecast.baselines import BASELINES
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.scores import AUTOREGRESSION, FILTER, MODEL, brier_scores, summarise_scores
from tsafilter.forecast.season import Season
from tsafilter.forecast.trend import trend_scores
from tsafilter.forecast.weekly import is_of_visits
from tsafilter.inputs import Region, parse_date
from tsafilter.inputs.hub_forecasts import read_hub_forecasts
from tsafilter.inputs.places import fips_of
from tsafilter.parallel.resuming import Resumable, fingerprint
from tsafilter.parallel.workers import Progress, Workers
from tsafilter.pathogens import USUAL_PATHOGEN
from tsafilter.runs.backtesting.origins import Course, from_peers_on, reconcile, roll, summed
from tsafilter.runs.backtesting.scores import Judgement, judge
from tsafilter.runs.family import families, regions_to_fit
from tsafilter.runs.region_task import RegionResult
from tsafilter.runs.request import Request, try_model
from tsafilter.runs.settings import ConfigSource, EffortName, EngineName, Options
from tsafilter.runs.stages.read import Gathered, RegionNames, gather
from tsafilter.runs.stages.save import summary_row
from tsafilter.runs.total import Total, disjoint, state_made_by
from tsafilter.store.folder import PathLike, kept_parts, staged, write_json
from tsafilter.store.run import FORMAT_VERSION, TOTAL
from tsafilter.store.tables import COLUMNS, joined
from tsafilter.version import __version__

WITHOUT_MOBILITY = f"{MODEL}_without_mobility"
_STRETCH = 26
_TABLES = (
    "forecast",
    "scores",
    "summary",
    "by_region",
    "capacity",
    "brier",
    "weekly",
    "realtime",
    "comparison",
    "trend",
    "trend_scores",
    "flusight",
)


@dataclass(frozen=True)
class Backtest:
    """The tables that docs/backtest.md describes. `failures` lists the forecasts that could not be made."""

    forecast: pd.DataFrame
    scores: pd.DataFrame
    summary: pd.DataFrame
    by_region: pd.DataFrame
    capacity: pd.DataFrame
    brier: pd.DataFrame
    failures: list[str]
    simulated: bool
    weekly: pd.DataFrame
    realtime: pd.DataFrame
    comparison: pd.DataFrame
    trend: pd.DataFrame = field(default_factory=pd.DataFrame)
    trend_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    flusight: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class _Task:
    """One region, at some or all of the origins."""

    gathered: Gathered
    origins: dict[pd.Timestamp, dict[str, Any]]
    request: Request
    compare_mobility: bool
    ensembled: bool = False

    @property
    def region(self) -> Region:
        return self.gathered.regions[0]

    @property
    def pathogen(self) -> str:
        return self.request.options.pathogen or self.gathered.hospital.pathogen or USUAL_PATHOGEN

    @property
    def fingerprint(self) -> str:
        data = vars(self.gathered.of(self.region)).values()
        return fingerprint(
            *data,
            self.origins,
            *vars(self.request).values(),
            self.compare_mobility,
            self.ensembled,
        )


def _forecast(task: _Task, threads: int, progress: Progress) -> Course:
    inputs = [task.gathered]
    if task.compare_mobility and task.gathered.mobility is not None:
        inputs.append(replace(task.gathered, mobility=None))
    ours, *without = (
        roll(
            given,
            task.origins,
            task.request,
            task.ensembled and given is task.gathered,
            threads,
            lambda share: progress(share / len(inputs)),
        )
        for given in inputs
    )
    for course in without:
        ours.others[WITHOUT_MOBILITY] = {
            day: each.outlook for day, each in course.results.items() if each.outlook
        }
    return ours


def _tasks(whole: _Task, regions: list[Region], workers: Workers) -> list[_Task]:
    """In stretches of origins, each of which begins with a fresh fit."""
    gathered, origins = whole.gathered, list(whole.origins)
    learned = list(
        workers.map(partial(from_peers_on, gathered, whole.request, regions), origins, "Pooling the regions")
    )
    ensembled = any(fields["autoregressions"] for by_code in learned for fields in by_code.values())
    return [
        replace(
            whole,
            gathered=replace(gathered, hospital=gathered.hospital_of(region)).alone(region),
            origins={
                origins[at]: learned[at][region.code] for at in range(len(origins))[first : first + _STRETCH]
            },
            ensembled=ensembled,
        )
        for region in regions
        for first in range(0, len(origins), _STRETCH)
    ]


def _courses(whole: _Task, options: Options, workers: Workers, folder: Path | None) -> dict[str, Course]:
    """By location: the chosen regions, and their total."""
    gathered, related, count = whole.gathered, families(whole.gathered, options), len(whole.origins)
    tasks = _tasks(whole, regions_to_fit(gathered, related), workers)
    kept = Resumable(folder, (Course, Outlook, Season, RegionResult), lambda course: bool(course.made))
    label = f"Forecasting from {count} date{'s' * (count > 1)}"
    stretches = kept.results(_forecast, tasks, [task.fingerprint for task in tasks], workers, label)
    made: dict[str, Course] = {}
    for task, stretch in zip(tasks, stretches, strict=True):
        made.setdefault(task.region.code, stretch).extend(stretch)
    for family in related:
        reconcile(family, made, options.seed)
    courses = {
        TOTAL if region is gathered.whole else region.code: made[region.code] for region in gathered.to_fit
    }
    if TOTAL not in courses and len(disjoint(gathered.regions)) > 1:
        courses[TOTAL] = summed(gathered, courses, options)
    return courses


def _realtime(gathered: Gathered, courses: dict[str, Course], options: Options) -> pd.DataFrame:
    names = {region.code: region.name for region in gathered.regions}
    names[TOTAL] = gathered.whole.name if gathered.whole else Total(gathered.regions, options).whole_name
    rows = [
        summary_row(code, names[code], result, gathered, options) | {"as_of": origin}
        for code, course in courses.items()
        for origin, result in course.results.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS["summary"]).sort_values(
        "as_of", kind="stable", ignore_index=True
    )


def _evaluate(whole: _Task, others: pd.DataFrame | None, workers: Workers, folder: Path | None) -> Backtest:
    gathered, options = whole.gathered, whole.request.options_for(whole.gathered)
    courses = _courses(whole, options, workers, folder)
    judgements = list(
        workers.map(partial(judge, options.horizon, whole.pathogen), list(courses.items()), "Scoring")
    )
    failures = [
        f"{code} as of {origin:%Y-%m-%d}: {result.notes[0]}"
        for code, course in courses.items()
        for origin, result in course.results.items()
        if result.outlook is None
    ]
    if not any(judgements):
        raise InputError(f"No forecast could be made. {failures[0]} Choose later origins.")
    forecast, weekly, scores, capacity, calls, further = (
        _joined([getattr(each, name) for each in judgements if each])
        for name in Judgement.__dataclass_fields__
    )
    theirs, table = (
        ([], pd.DataFrame(columns=comparison.COLUMNS))
        if others is None
        else comparison.compare(weekly, others, scores)
    )
    scores = _joined([scores, *theirs])
    return Backtest(
        forecast,
        scores,
        summarise_scores(scores[scores["location"] != TOTAL], ["target", "horizon"]),
        summarise_scores(scores, ["location", "target", "horizon"]),
        capacity,
        brier_scores(capacity[capacity["location"] != TOTAL]),
        failures,
        gathered.simulated,
        weekly,
        _realtime(gathered, courses, options),
        table,
        calls,
        trend_scores(calls[calls["location"] != TOTAL]),
        further,
    )


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return joined(tables, tables[0].columns)


def _other_teams(files: PathLike | Sequence[PathLike] | None, gathered: Gathered) -> pd.DataFrame | None:
    if not files:
        return None
    codes = {
        name: region.code for region in gathered.regions for name in (region.code, fips_of(region)) if name
    }
    if (state := state_made_by(gathered.regions)) is not None:
        codes |= {state.code: TOTAL, str(fips_of(state)): TOTAL}
    paths = [files] if isinstance(files, str | os.PathLike) else files
    others = pd.concat([read_hub_forecasts(path, codes) for path in paths])
    if others.empty:
        raise InputError(f"--compare has no quantile forecast for {listed(codes)}. Check its locations.")
    # A team of one of our own names must not be summed with it.
    ours = others["model"].isin([MODEL, WITHOUT_MOBILITY, FILTER, AUTOREGRESSION, *BASELINES])
    return others.assign(model=others["model"].mask(ours, others["model"] + " (compared)"))


def _origin_dates(dates: str | Sequence[Any] | None, first: Any, last: Any, every: int) -> list[pd.Timestamp]:
    if (dates is None) == (first is None or last is None) or (dates is not None and (first or last)):
        raise InputError(
            "Give the origins either as --dates D1,D2,... or as --from DATE --to DATE [--every DAYS]."
        )
    if dates is not None:
        listed = [day for day in dates.split(",") if day.strip()] if isinstance(dates, str) else dates
        origins = sorted({parse_date(day, "--dates") for day in listed})
    elif every < 1:
        raise InputError(f"--every is {every}; give 1 or more days.")
    else:
        origins = list(pd.date_range(parse_date(first, "--from"), parse_date(last, "--to"), freq=f"{every}D"))
    if not origins:
        raise InputError("There are no origins: give at least one date, and --from no later than --to.")
    return origins


def _check_origins(origins: list[pd.Timestamp], gathered: Gathered) -> None:
    first, last = gathered.hospital.table["date"].min(), gathered.as_of
    if outside := [origin for origin in origins if not first <= origin <= last]:
        raise InputError(
            f"The origin {outside[0]:%Y-%m-%d} is outside the data, {span(first, last)}. "
            "Choose dates within them."
        )


def backtest(
    data: Any,
    *,
    out: PathLike | None = None,
    dates: str | Sequence[Any] | None = None,
    first: Any = None,
    last: Any = None,
    every: int = 7,
    mobility: Any = None,
    compare_mobility: bool = True,
    compare: PathLike | Sequence[PathLike] | None = None,
    regions: RegionNames = None,
    pathogen: PathLike | None = None,
    model: PathLike | None = None,
    start: Any = None,
    as_of: Any = None,
    horizon: int = 21,
    effort: EffortName = "standard",
    config: ConfigSource = None,
    engine: EngineName = "native",
    steps_per_day: int = 1,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Forecast from past dates (origins), as `run` would have, and score the forecasts.

    The arguments that are not listed are those of `run`.

    Args:
        dates: The origins, as a list or as text with commas. Or else:
        first: The first origin.
        last: The last origin.
        every: Days between origins.
        compare_mobility: With `mobility`, whether to score the model without it too.
        compare: Files of other teams' forecasts, to score on the same tasks.

    Returns:
        The tables of docs/backtest.md as attributes, and `failures`. `scores` has a row for each model,
        origin, region, target and horizon.

    Examples:
        >>> scored = tsafilter.backtest("counts.csv", dates="2020-05-15", regions="O", effort="quick")
        >>> sorted(set(scored.scores["model"]))
        ['damped_trend', 'flat', 'tsafilter']
    """
    request = Request.of(
        start,
        config,
        pathogen,
        model,
        horizon=horizon,
        effort=effort,
        engine=engine,
        steps_per_day=steps_per_day,
        seed=seed,
    )
    origins, workers = _origin_dates(dates, first, last, every), Workers(jobs, scheduler, progress)
    gathered = gather(data, mobility, regions, as_of, request.options)
    _check_origins(origins, gathered)
    whole, others = (
        _Task(gathered, {origin: {} for origin in origins}, request, compare_mobility),
        _other_teams(compare, gathered),
    )
    last_known = gathered.known_on(origins[-1])
    try_model(last_known, options := request.options_for(last_known))
    if out is None:
        return _evaluate(whole, others, workers, None)
    with staged(out, "backtest.json", [*(f"{name}.csv" for name in _TABLES), "figures"]) as folder:
        result = _evaluate(whole, others, workers, kept_parts(folder))
        _save(result, gathered, origins, options, folder)
    return result


def _save(
    result: Backtest, gathered: Gathered, origins: list[pd.Timestamp], options: Options, folder: Path
) -> None:
    from tsafilter.forecast.score_plots import save_plots

    for name in _TABLES:
        table = getattr(result, name)
        # A share of visits, or a chance, needs more places than a count.
        places = 8 if name == "flusight" or any(map(is_of_visits, set(table.get("target", ())))) else 4
        write_csv(folder / f"{name}.csv", table.round(dict.fromkeys(table.select_dtypes("float"), places)))
    forecasts = _joined([result.forecast, result.weekly])
    if (result.scores["target"].isin(result.weekly["target"])).all() and len(result.scores):
        forecasts = result.weekly
    save_plots(
        forecasts, result.scores, result.capacity, result.trend, gathered.simulated, folder / "figures"
    )
    record = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "simulated": gathered.simulated,
        "origins": [f"{origin:%Y-%m-%d}" for origin in origins],
        "settings": options.model_dump(mode="json"),
        "inputs": gathered.sources,
        "failures": result.failures,
    }
    write_json(folder / "backtest.json", record)
