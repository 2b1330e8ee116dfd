"""`weekly`: fetch, read, and if anything is new fit, advise, export and publish."""

import datetime
import math
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic_core import to_jsonable_python

from tsafilter.archive.plan import Plan, PlannedRun
from tsafilter.archive.products import Products
from tsafilter.archive.publishing import Archive
from tsafilter.archive.settings import Weekly, WeekSettings
from tsafilter.archive.weeks import Call, Virus, Week, WeekRecord, weeks_in
from tsafilter.charts.wording import capitalised
from tsafilter.errors import InputError
from tsafilter.inputs.fetch import cdc
from tsafilter.inputs.fetch.socrata import Socrata
from tsafilter.inputs.toml import ConfigSource, validated
from tsafilter.parallel.resuming import fingerprint
from tsafilter.parallel.workers import Workers
from tsafilter.policy.config_files import policy_config
from tsafilter.report import write_overview
from tsafilter.runs.run_and_update import execute, require_history
from tsafilter.runs.stages.read import is_example
from tsafilter.store.folder import PathLike
from tsafilter.store.run import TOTAL, Run
from tsafilter.version import __version__

_DOWNLOADS = "cdc"
_OF_ONE_CALL = {"as_of", "jobs", "scheduler"}


@dataclass(frozen=True)
class Outcome:
    """Whether a `new` briefing was published, and in which `folder`. If none was, that is the last one's."""

    new: bool
    folder: Path
    runs: list[Run] = field(default_factory=list)
    stale: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def weekly(
    archive: PathLike,
    data: Any = None,
    *,
    config: ConfigSource = None,
    force: bool = False,
    progress: bool = False,
    **options: Any,
) -> Outcome:
    """Do the week: fetch, fit or update, alert stages, hub files, and the archive's index page.

    Args:
        archive: The folder that keeps every week.
        data: As for `run`. With none here or in the config, CDC's are fetched into `archive`/cdc.
        config: A TOML file, or a dict of the same shape. With none, the last briefing's config and options
            hold.
        force: Make the briefing even if the data are no newer or longer than the last one's.
        progress: Whether to show progress and notes.
        **options: Any key of the config's `[weekly]`, such as `regions`.

    Returns:
        `new`, whether a briefing was published; its `folder`, or else the last one's; the new `runs`; and
        lists of sentences: `stale`, `warnings` and `failures`.

    Raises:
        InputError: For bad input, or a failed download. The index and all briefings are then as they were.

    Examples:
        >>> tsafilter.weekly("briefings", "counts.csv", pathogen="covid", regions="O", effort="quick").new
        True
    """
    store = Archive(Path(archive))
    given = {name: value for name, value in options.items() if value is not None and value != []}
    given = validated(given, Weekly, "options").anchored(Path())
    with store.in_use():
        call = _call(config, given, weeks_in(store.folder), progress)
        settings = WeekSettings.of(call.config, call.options | given)
        if settings.alerts is not None:
            policy_config(settings.alerts, {}, {})  # Its faults must not wait for the fits.
        completed = store.complete(settings.options.keep_draws)
        data = list(settings.options.data) if is_example(data) else data
        doubts = _fetch(store, settings.options, progress) if (from_cdc := is_example(data)) else []
        plan = Plan.read(settings, store.folder / _DOWNLOADS if from_cdc else data, from_cdc)
        weeks = weeks_in(store.folder)
        if force or not (same := _same_as(plan, weeks)):
            return _make(store, plan, weeks, call, doubts, force, progress)
        if completed and same is _last_made(weeks):
            return _published(same)
        return Outcome(False, same.folder, stale=plan.stale(), warnings=doubts)


def _last_made(weeks: list[Week]) -> Week:
    return max(weeks, key=lambda week: week.record.made)


def _call(config: ConfigSource, given: dict[str, Any], weeks: list[Week], shown: bool) -> Call:
    """A config says everything. Without one, the last call is repeated, as `update` keeps its settings."""
    lasting = {name: value for name, value in given.items() if name not in _OF_ONE_CALL}
    if config is not None:
        kept = to_jsonable_python(config) if isinstance(config, dict) else str(Path(config).absolute())
        return Call(config=kept, options=lasting)
    last = _last_made(weeks).record.call if weeks else Call()
    held = {"config": last.config} if isinstance(last.config, str) else {}
    held |= {name: value for name, value in last.options.items() if name not in given}
    if held and shown:
        words = (
            f"--{name.replace('_', '-')} {','.join(value) if isinstance(value, list) else value}"
            for name, value in held.items()
        )
        print(f"note: as last time, {' '.join(words)}", file=sys.stderr)
    return Call(config=last.config, options=last.options | lasting)


def _fetch(store: Archive, options: Weekly, progress: bool) -> list[str]:
    """Returns its warnings."""
    doubts: list[str] = []
    site = Socrata(options.base_url, options.timeout)
    for each in cdc.download(store.folder / _DOWNLOADS, site, progress, doubts.append):
        if each.new:
            store.log(f"Fetched {each.dataset}: {each.rows:,} rows, to the week ending {each.newest_week}.")
        if each.absent:
            doubts.append(f"{each.dataset} has no column {', '.join(each.absent)}.")
    return doubts


def _same_as(plan: Plan, weeks: list[Week]) -> Week | None:
    """The briefing that already says it all. Data that end too early are a mistake, unless asked for."""
    past = [week for week in weeks if week.as_of <= plan.as_of]
    if past and past[-1].record.digest == plan.digest():
        return past[-1]
    if len(past) < len(weeks) and plan.settings.options.as_of is None:
        if weeks[-1].record.digest == plan.digest():
            return weeks[-1]
        raise InputError(
            f"The data end on {plan.as_of:%Y-%m-%d}, before the briefing in {weeks[-1].folder}. "
            f"Give newer data, or --as-of {plan.as_of:%Y-%m-%d} to make that past week."
        )
    return None


def _make(
    store: Archive, plan: Plan, weeks: list[Week], call: Call, doubts: list[str], force: bool, progress: bool
) -> Outcome:
    options, date, digest = plan.settings.options, f"{plan.as_of:%Y-%m-%d}", plan.digest()
    earlier = [run.earlier_run(weeks) for run in plan.runs]
    for run, before in zip(plan.runs, earlier, strict=True):
        if before and not force:
            require_history(before, run.gathered)
    folder = store.workplace(date, fingerprint(digest, date, [each and each.record for each in earlier]))
    store.log(f"Making {date}.")
    workers, runs = Workers(options.jobs, options.scheduler, progress), []
    for run, before in zip(plan.runs, earlier, strict=True):
        out = folder / run.folder
        done = (out / "run.json").exists() and not Run(out).failed
        runs.append(Run(out) if done else execute(run.gathered, run.options, out, before, workers))
    failures = [line for pair in zip(plan.runs, runs, strict=True) for line in _failed_regions(*pair)]
    if not any(run.regions for run in runs):
        shutil.rmtree(folder.parent)
        failures.append("No region could be fitted, so nothing was published.")
        store.log(*(f"FAILED: {line}" for line in failures))
        return Outcome(False, weeks[-1].folder if weeks else store.folder, [], plan.stale(), doubts, failures)
    if len(runs) > 1:
        write_overview(runs, folder)
    products = Products(folder, warnings=doubts, failures=failures)
    products.add_hub_files(runs, plan.settings.hubs)
    if plan.settings.alerts is not None:
        products.add_alerts(plan, weeks, progress)
    record = WeekRecord(
        package_version=__version__,
        as_of=plan.as_of.date(),
        made=datetime.datetime.now().astimezone(),
        digest=digest,
        call=call,
        simulated=any(run.record["simulated"] for run in runs),
        viruses=[_virus(*pair) for pair in zip(plan.runs, runs, strict=True)],
        hub_files=products.hub_files,
        alerts_page=products.alerts_page,
        stages=products.stages,
        stale=plan.stale(),
        warnings=products.warnings,
        failures=products.failures,
    )
    record.save(folder)
    for kind, lines in (
        ("STALE DATA", record.stale),
        ("warning", record.warnings),
        ("FAILED", record.failures),
    ):
        store.log(*(f"{kind}: {line}" for line in lines))
    store.publish(folder, options.keep_draws)
    return _published(Week(store.folder / date, record))


def _published(week: Week) -> Outcome:
    record = week.record
    runs = [Run(week.folder / virus.folder) for virus in record.viruses]
    return Outcome(True, week.folder, runs, record.stale, record.warnings, record.failures)


def _failed_regions(planned: PlannedRun, run: Run) -> list[str]:
    """Those with the same reason are named together."""
    rows = run.summary[run.summary["region"].isin(run.failed)]
    return [
        f"{capitalised(planned.name)} in {', '.join(alike['name'])}. {note}"
        for note, alike in rows.groupby("note", sort=False)
    ]


def _virus(planned: PlannedRun, run: Run) -> Virus:
    codes, rows = list(run.record["regions"]), run.summary.set_index("region")
    row = rows.loc[TOTAL if len(codes) > 1 else codes[0]]
    doubtful = rows[
        (rows["status"] == "warning") & (rows.index.isin(codes) | ("state" in run.record["total"]))
    ]
    return Virus(
        code=planned.options.pathogen,
        name=planned.name,
        folder=planned.folder,
        place=row["name"],
        p_decline=None if math.isnan(row["p_decline"]) else row["p_decline"],
        level=None if pd.isna(row.get("level")) else row["level"] or None,
        doubtful=list(doubtful["name"]),
    )
