"""`alerts`: thresholds and today's stage for every region of a run."""

import datetime
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.errors import FitError, InputError
from tsafilter.files import write_csv, write_text
from tsafilter.inputs import Region
from tsafilter.inputs.places.names import GROUPS
from tsafilter.inputs.toml import ConfigSource
from tsafilter.parallel.resuming import Resumable, fingerprint
from tsafilter.parallel.workers import Progress, Workers
from tsafilter.policy.config_files import policy_config
from tsafilter.policy.evaluation.assessment import record_of
from tsafilter.policy.evaluation.comparisons import searched_benchmarks
from tsafilter.policy.evaluation.outcomes import follow, outcomes, summary_row
from tsafilter.policy.page.charts import stage_colours
from tsafilter.policy.page.sentences import infeasibility, statements
from tsafilter.policy.search import grid
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.settings import PolicyConfig
from tsafilter.report import stages_page, write_report
from tsafilter.runs.run_and_update import stored_regions
from tsafilter.scenario_sets.from_posterior import Posterior, draw_half, drawn_set
from tsafilter.scenario_sets.scenario_set import SPLITS, check_count
from tsafilter.schema import overlay
from tsafilter.store import alerts as stored
from tsafilter.store.folder import PathLike, kept_parts, staged, write_json
from tsafilter.store.run import Run

COLUMNS = (
    *("region", "thresholds", "indicator", "stage_now", "stage_called_for", "p_stricter", "p_exceed"),
    *("feasible", "capacity", "guarded", "days", "days_held", "capacity_needed", "stage_tomorrow"),
    *("p_exceed_wait_0", "p_exceed_wait_7", "p_exceed_wait_14", "p_exceed_forecast", "p_exceed_unchanged"),
    *("assumed", "status", "note"),
)
_FOLLOWED = "the one that the last advice left in force"


@dataclass(frozen=True)
class AlertTask:
    """settings: a config that names no file. assumed: as in `Problem`."""

    posterior: Posterior
    settings: dict[str, Any]
    assumed: dict[str, str]
    optimized_benchmarks: bool
    count: int
    seed: int


def _advice(task: AlertTask, threads: int, progress: Progress) -> dict[str, Any]:
    fit, alone = task.posterior.fit, Workers(1)
    halves = [
        draw_half(fit, task.count, task.seed, split, threads, lambda share: progress(share / 8))
        for split in SPLITS
    ]
    problem = Problem.pose(drawn_set(task.posterior, halves, task.seed), task.settings, task.seed)
    problem.assumed.update(task.assumed)
    solution = solve(problem, grid.policies(problem), alone)
    progress(0.5)
    record = record_of(problem, solution.policy, follow(problem, solution.policy), "test", solution)
    if task.optimized_benchmarks:
        found = searched_benchmarks(problem, alone, False)
        record["benchmarks"] = {
            name: {"thresholds": str(each.policy), "feasible": each.feasible}
            | summary_row(problem, outcomes(problem, follow(problem, each.policy, "test")))
            for name, each in found.items()
        }
    return record | {
        "policy": str(solution.policy),
        "colours": stage_colours(problem),
        "infeasibility": infeasibility(record),
        "statements": statements(record | {"care_site": None}),
    }


def _advise(task: AlertTask, threads: int, progress: Progress) -> dict[str, Any]:
    try:
        return _advice(task, threads, progress)
    except (InputError, FitError) as error:
        return {"error": str(error)}
    except Exception as error:  # Whatever stops one region must not stop the others.
        return {"error": f"Unexpected {type(error).__name__} ({error})."}


def _from_last_week(
    config: PolicyConfig, last: dict[str, Any] | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """Its thresholds; and where no history is given, the stages that it took to be in force."""
    if not last or "error" in last or [stage["name"] for stage in last["stages"]] != config.names:
        return {}, {}
    same = last["indicator"] == config.search.indicator and config.search.previous is None
    settings: dict[str, Any] = {"search": {"previous": last["thresholds"]}} if same else {}
    if config.history:
        return settings, {}
    then, said = datetime.date.fromisoformat(last["as_of"]), last["today"]
    history = (last["settings"]["stage_history"] or {}) | {
        str(then): config.names.index(said["stage_now"]),
        str(then + datetime.timedelta(1)): config.names.index(config.current_stage or said["stage_tomorrow"]),
    }
    # Nobody has said that these stages came about, so they teach nothing of their effects.
    settings |= {"stage_history": history, "effects": {"learn": False}}
    return settings, {} if config.current_stage else {"current_stage": _FOLLOWED}


def _row(code: str, advice: dict[str, Any]) -> dict[str, Any]:
    if "error" in advice:
        return {"region": code, "status": "failed", "note": advice["error"]}
    settings, forecast = advice["settings"], advice["forecast"] or {}
    return {
        **advice["today"],
        "region": code,
        "thresholds": advice["policy"],
        "p_exceed": advice["test"]["p_exceed"],
        "feasible": advice["feasible"],
        "capacity": settings["icu_capacity" if settings["constraint"] == "icu" else "bed_capacity"],
        "guarded": settings["constraint"],
        "days": settings["days"],
        "days_held": advice["holds"]["days"],
        "capacity_needed": advice["holds"]["capacity"],
        **{f"p_exceed_wait_{each['wait_days']}": each["p_exceed"] for each in advice["today"]["waiting"]},
        "p_exceed_forecast": forecast.get("p_report"),
        "p_exceed_unchanged": forecast.get("p_unchanged"),
        "assumed": " ".join(advice["assumed"]),
        "status": "warning" if advice["warnings"] or not advice["feasible"] else "ok",
        "note": " ".join(filter(None, [advice["infeasibility"], *advice["warnings"]])),
    }


def _chosen(run: Run, regions: str | Sequence[str] | None) -> list[Region]:
    names = regions.split(",") if isinstance(regions, str) else regions or ()
    by_code = {region.code: region for region in stored_regions(run)}
    codes: list[str] = []
    for name in names:
        members = [each.code for each in GROUPS.get(name.strip().casefold(), tuple)() if each.code in by_code]
        codes += members or [run.find_region(name)]
    return [by_code[code] for code in dict.fromkeys(codes or by_code)]


def _show_in_report(run: Run, record: dict[str, Any]) -> None:
    try:
        write_json(run.folder / stored.FILE, record)
        write_report(run)
    except OSError as error:
        print(f"warning: the report in {run.folder} was not updated: {error.strerror}.", file=sys.stderr)


def alerts(
    run: Run | PathLike,
    *,
    out: PathLike,
    regions: str | Sequence[str] | None = None,
    previous: PathLike | None = None,
    icu_capacity: float | None = None,
    bed_capacity: float | None = None,
    days: int | None = None,
    risk: float | None = None,
    current_stage: str | None = None,
    stage_history: PathLike | None = None,
    optimized_benchmarks: bool = False,
    config: ConfigSource = None,
    count: int = 300,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """`scenarios` and `optimize` for each region of a run, whose report then shows the stages.

    The other arguments are those of `scenarios` and `optimize`. An interrupted call resumes where it stopped.

    Args:
        run: A `Run`, or its folder.
        out: A folder for alerts.csv, alerts.json and alerts.html.
        regions: Some of the run's regions; by default all.
        previous: Last week's `out`. Its thresholds are kept while they are nearly the best.

    Returns:
        The rows of alerts.csv. A region that could not be advised has the `status` "failed".

    Examples:
        >>> alerts("week", out="week/alerts", previous="last-week/alerts")
    """
    check_count(count)
    saved, workers = run if isinstance(run, Run) else Run(run), Workers(jobs, scheduler, progress)
    options = {"icu_capacity": icu_capacity, "bed_capacity": bed_capacity, "days": days, "risk": risk}
    options |= {"current_stage": current_stage, "stage_history": stage_history}  # type: ignore[dict-item]
    last_week = stored.read_previous(Path(previous), saved) if previous else {}
    results: dict[str, dict[str, Any]] = {}
    tasks, chosen, digest = {}, _chosen(saved, regions), stored.digest(saved)
    for region in chosen:
        own = policy_config(config, {}, options, region)
        if unknown := set(own.regions) - set(saved.record["regions"]):
            raise InputError(
                f"The config has [regions.{min(unknown)}], but the run has no region of that code. "
                f"It has {', '.join(saved.record['regions'])}."
            )
        inherited, assumed = _from_last_week(own, last_week.get(region.code))
        settings = overlay(own.model_dump(exclude_unset=True, exclude={"regions"}), inherited)
        try:
            posterior = Posterior.load(saved, region.code)
        except InputError as error:
            results[region.code] = {"error": str(error)}
        else:
            tasks[region.code] = AlertTask(posterior, settings, assumed, optimized_benchmarks, count, seed)
    marks = [
        fingerprint(digest, code, task.settings, task.assumed, optimized_benchmarks, count, seed)
        for code, task in tasks.items()
    ]
    with staged(out, stored.FILE, ["alerts.csv", "alerts.html"]) as folder:
        kept = Resumable(kept_parts(folder), (), lambda advice: "error" not in advice)
        label = f"Advising {len(tasks)} region{'s' * (len(tasks) > 1)}"
        results |= zip(
            tasks, list(kept.results(_advise, list(tasks.values()), marks, workers, label)), strict=True
        )
        if all("error" in each for each in results.values()):
            raise InputError(next(iter(results.values()))["error"])
        record = stored.record(saved, {region.code: results[region.code] for region in chosen})
        table = pd.DataFrame([_row(*each) for each in record["regions"].items()], columns=list(COLUMNS))
        write_json(folder / stored.FILE, record)
        write_csv(folder / "alerts.csv", table)
        write_text(folder / "alerts.html", stages_page(saved, stored.read(folder / stored.FILE)))
    _show_in_report(saved, record)
    return table
