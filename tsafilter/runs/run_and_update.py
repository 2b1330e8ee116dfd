"""The weekly run, and next week's update of it. Both go through the stages in `stages/`.

read      the files, once, into the reports of every region
pool      what regions learn from history and from each other
screen    a region's reports        }
fit       its model                 }  one task for each region
forecast  from its draws            }
save      the tables, the posteriors and the report
"""

import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import write_csv
from tsafilter.findings import counted
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.season import Season
from tsafilter.inference import Estimate, Filtered, Smoothed
from tsafilter.inputs import Finding, Region, validated
from tsafilter.models.observations import CommonFactor, Regression, Series
from tsafilter.models.user_model import ModelFile
from tsafilter.parallel.resuming import Resumable, fingerprint
from tsafilter.parallel.workers import Workers
from tsafilter.pathogens import SHIPPED
from tsafilter.runs import news, retired, vintages
from tsafilter.runs.family import Family, families, in_order, regions_to_fit
from tsafilter.runs.region_task import EarlierFiles, RegionResult, RegionTask, fit_one
from tsafilter.runs.request import Request, try_model
from tsafilter.runs.settings import (
    ConfigSource,
    EffortName,
    EngineName,
    Options,
)
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import Gathered, RegionNames, gather
from tsafilter.runs.stages.save import save_results
from tsafilter.runs.stages.screen import RegionData
from tsafilter.schema import overlay
from tsafilter.signals.own import Declared
from tsafilter.signals.reports import Reports
from tsafilter.store.folder import PathLike, kept_parts, staged, write_json
from tsafilter.store.posterior import RegionPosterior
from tsafilter.store.run import Run, damaged
from tsafilter.store.tables import CONTENTS, keep_previous
from tsafilter.version import __version__

_RESULT_CLASSES = (
    *(RegionResult, Outlook, Season, Finding, RegionPosterior, Estimate, Smoothed, Filtered),
    *(Series, Reports, CommonFactor, Regression, Declared),
)


def run(
    data: Any = None,
    *,
    out: PathLike | None = None,
    mobility: Any = None,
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
) -> Run:
    """Fit each region, project it, and save the tables, posteriors and report in `out`.

    Args:
        data: Paths or DataFrames, one or a list, or a folder of `fetch`. With none, the simulated example.
        out: The run's folder. With none, the results live in a temporary folder as long as the `Run` does.
        mobility: Paths or DataFrames, by date and region.
        regions: Codes, names, region files or `Region`s; or "tsas", "phrs", "hsas" or "states".
        pathogen: "covid", "flu", "rsv" or a TOML file; by default the data's. `run_pathogens` takes several.
        model: A Python file with a model of your own.
        start: The first day to fit. By default the pathogen's settings decide.
        as_of: Nothing dated or published later is used.
        horizon: Days to project.
        effort: "quick", "standard" or "paper".
        config: A TOML file, or a dict of the same shape.
        engine: "native" or "pypfilt".
        steps_per_day: Of the built-in model.
        seed: The same seed gives the same numbers.
        jobs: Cores to use; by default all.
        scheduler: The address of a Dask scheduler, to run on its workers.
        progress: Whether to show a progress bar.

    Returns:
        The saved run. A region that could not be fitted is listed in its `failed`.

    Raises:
        InputError: For bad input, with the place and the cure.

    Examples:
        >>> week1 = tsafilter.run("counts.csv", as_of="2020-05-15", effort="quick", out="week1")
        >>> list(week1.summary["region"])
        ['K', 'O', 'all']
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
    gathered = gather(data, mobility, regions, as_of, request.options)
    gathered.findings.extend(request.findings(gathered))
    return execute(gathered, request.options_for(gathered), out, None, Workers(jobs, scheduler, progress))


def update(
    previous: Run | PathLike,
    data: Any,
    *,
    out: PathLike | None = None,
    mobility: Any = None,
    as_of: Any = None,
    model: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Run:
    """The run of `previous`, with its regions and settings, on newer data that cover the same history.

    Only the days that new or revised counts affect are filtered again. `previous` is never altered.

    Args:
        previous: A `Run`, or its folder.
        data: As for `run`: the whole history, not only the new days.
        out: The new run's folder.
        mobility: Give it again if the earlier run had it.
        as_of: Nothing dated or published later is used.
        model: Give it again if the earlier run had one.
        jobs: Cores to use; by default all.
        scheduler: The address of a Dask scheduler, to run on its workers.
        progress: Whether to show a progress bar.

    Examples:
        >>> tsafilter.update("week1", "counts.csv").as_of
        Timestamp('2020-05-22 00:00:00')
    """
    earlier = previous if isinstance(previous, Run) else Run(previous)
    if out is not None and Path(out).resolve().is_relative_to(earlier.folder.resolve()):
        raise InputError(f"--out {out} would alter the earlier run. Name a folder outside {earlier.folder}.")
    options, regions = stored_options(earlier), stored_regions(earlier)
    outdated = earlier.record["format_version"] < 4
    options = retired.renewed(options) if outdated else options
    if (options.model is None) != (model is None):
        used = options.model.name if options.model else "the built-in model"
        raise InputError(
            f"{earlier.folder} was fitted with {used}. {'Give' if options.model else 'Leave out'} --model."
        )
    options = options.model_copy(update={"model": None if model is None else ModelFile.read(model)})
    mobility_used = [source["name"] for source in earlier.record["inputs"] if source["role"] == "mobility"]
    if mobility_used and mobility is None:
        raise InputError(
            f"{earlier.folder} was fitted with mobility ({mobility_used[0]}). Give --mobility, "
            "even if it is no newer."
        )
    gathered = gather(data, mobility, regions, as_of, options)
    if gathered.as_of < earlier.as_of:
        raise InputError(
            f"The new as-of date, {gathered.as_of:%Y-%m-%d}, is before that of {earlier.folder}, "
            f"{earlier.as_of:%Y-%m-%d}. Give newer data, or use `tsafilter run`."
        )
    require_history(earlier, gathered)
    if news.is_nothing_new(gathered, earlier):
        said = f"Nothing is new: the data are those of the earlier run, as of {earlier.as_of:%Y-%m-%d}."
        gathered.findings.append(Finding("nothing-new", said))
    if outdated:
        said = (
            "The earlier run is of an older release. Its defaults gave way to today's, which may move R(t)."
        )
        gathered.findings.append(Finding("retired-setting", said))
    options = options.model_copy(update={"pathogen": options.pathogen or gathered.hospital.pathogen})
    return execute(gathered, options, out, earlier, Workers(jobs, scheduler, progress))


def require_history(earlier: Run, gathered: Gathered) -> None:
    began = min((earlier.record["regions"][code]["first_day"] for code in earlier.regions), default=None)
    begins = gathered.hospital.table["date"].min()
    if began is not None and begins > pd.Timestamp(began) + pd.Timedelta(days=7):
        raise InputError(
            f"The new data begin on {begins:%Y-%m-%d}, but {earlier.folder} began on {began}. "
            "Give the whole history: an older file and a newer one can be named together."
        )


def stored_options(saved: Run) -> Options:
    """A setting that the run's release lacked takes the value that suits its model."""
    try:
        settings = saved.record["settings"]
        yearly = settings.get("pathogen") in SHIPPED and settings["config"]["dynamics"].get("depletion_days")
        usual = SHIPPED[settings["pathogen"]].settings if yearly else {}
        dynamics = usual.get("dynamics", {}) | {"relaxation": 1.0}
        settings = overlay(
            {"config": {"dynamics": dynamics, "projection": usual.get("projection", {})}}, settings
        )
        return validated(settings, Options, str(saved.folder / "run.json"))
    except KeyError as error:
        raise damaged(saved.folder / "run.json", error) from None


def stored_regions(saved: Run) -> list[Region]:
    return [
        validated(details["definition"], Region, "run.json") for details in saved.record["regions"].values()
    ]


def _each_region(
    gathered: Gathered,
    regions: list[RegionData],
    related: list[Family],
    options: Options,
    scratch: Path,
    earlier: Run | None,
    workers: Workers,
) -> Iterator[RegionResult]:
    """Screened, fitted and forecast. Results that an interrupted run left in `scratch` are reused."""
    same_code = earlier and earlier.record["package_version"] == __version__
    same_settings = earlier and earlier.record["settings"] == options.model_dump(mode="json")
    reusable = earlier if same_code and same_settings else None
    members, given = (
        {code for each in related for code in each.codes},
        (gathered.as_of, options, gathered.simulated),
    )
    tasks, fingerprints = [], []
    for data in regions:
        previous = EarlierFiles.within(reusable.folder, data.region.code) if reusable else None
        tasks.append(RegionTask(data, *given, previous, data.region.code in members))
        fingerprints.append(
            fingerprint(*vars(data).values(), *given, tasks[-1].related, reusable and reusable.record)
        )
    kept = Resumable(kept_parts(scratch), _RESULT_CLASSES, lambda result: result.outlook is not None)
    return kept.results(fit_one, tasks, fingerprints, workers, f"Fitting {counted(len(tasks), 'region')}")


def execute(
    gathered: Gathered,
    options: Options,
    out: PathLike | None,
    earlier: Run | None,
    workers: Workers,
) -> Run:
    """From the data as read to the saved run, which is compared with the `earlier` one."""
    from tsafilter.report import write_report

    if out is None:
        with ExitStack() as cleanup:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tsafilter-"))
            result = execute(gathered, options, folder, earlier, workers)
            weakref.finalize(result, cleanup.pop_all().close)
        return result
    if earlier is not None:
        seen = vintages.earlier_counts(earlier)
        gathered = vintages.with_vintages(gathered, seen)
    try_model(gathered, options)
    with staged(out, "run.json", CONTENTS) as scratch:
        related = families(gathered, options)
        regions = regions_to_fit(gathered, related)
        pooled = from_peers(gathered, options, regions)
        data = [replace(gathered.of(region), **pooled[region.code]) for region in regions]
        results = _each_region(gathered, data, related, options, scratch, earlier, workers)
        reconciled = in_order(
            zip((each.code for each in regions), results, strict=True), related, gathered.to_fit, options.seed
        )
        record = save_results(reconciled, gathered, options, scratch)
        record["data_digest"] = news.data_digest(gathered)
        if earlier is not None:
            record["previous_as_of"] = earlier.record["as_of"]
            keep_previous(earlier, scratch)
            write_csv(scratch / vintages.FILE, seen)
        write_json(scratch / "run.json", record)
        write_report(Run(scratch))
    return Run(out)
