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
from tsafilter.policy.search.defaults import needs_model
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem
from tsafilter.report import stages_page, write_overview, write_report
from tsafilter.runs.run_and_update import stored_regions
from tsafilter.scenario_sets.from_posterior import Posterior, draw_half, drawn_set
from tsafilter.scenario_sets.scenario_set import SPLITS, ScenarioSet, check_count
from tsafilter.scenario_sets.season_paths import is_seasonal, season_set
from tsafilter.schema import overlay
from tsafilter.store import alerts as stored
from tsafilter.store.folder import PathLike, kept_parts, staged, write_json
from tsafilter.store.overview import RunSource, runs_of
from tsafilter.store.policy_record import Advice, AlertsRecord, NoAdvice
from tsafilter.store.run import Run

COLUMNS = (
    *("region", "thresholds", "indicator", "stage_now", "stage_called_for", "p_stricter", "p_exceed"),
    *("feasible", "capacity", "guarded", "days", "days_held", "capacity_needed", "stage_tomorrow"),
    *("p_exceed_wait_0", "p_exceed_wait_7", "p_exceed_wait_14", "p_exceed_forecast", "p_exceed_unchanged"),
    *("assumed", "status", "note", "indicator_name", "action", "patients", "stage_capacity"),
    *("next_stage", "next_threshold", "p_next_stage"),
)
_FOLLOWED = "the one that the last advice left in force"


@dataclass(frozen=True)
class AlertTask:
    """It has a `posterior` only if the `season`'s fixed paths will not do. settings: they name no file."""

    season: ScenarioSet | None
    posterior: Posterior | None
    settings: dict[str, Any]
    last_week: Advice | None
    optimized_benchmarks: bool
    count: int
    seed: int


def _from_last_week(problem: Problem, last: Advice | None) -> tuple[dict[str, Any], dict[str, str]]:
    """Its thresholds; and where no history is given, the stages that it took to be in force."""
    config, unstated = problem.config, "current_stage" in problem.assumed
    if not last or not last["today"] or [stage["name"] for stage in last["stages"]] != config.names:
        return {}, {}
    same = last["indicator"] == config.search.indicator and config.search.previous is None
    settings: dict[str, Any] = {"search": {"previous": last["thresholds"]}} if same else {}
    # A lock-down's red is not that of a surge plan.
    added = any(stage.get("added_beds") or stage.get("added_share") for stage in last["stages"])
    if config.history or added != config.adds_beds:
        return settings, {}
    then, said = datetime.date.fromisoformat(last["as_of"]), last["today"]
    in_force = said["stage_tomorrow"] if unstated else str(config.current_stage)
    history = (last["settings"]["stage_history"] or {}) | {
        str(then): config.names.index(said["stage_now"]),
        str(then + datetime.timedelta(1)): config.names.index(in_force),
    }
    # Nobody has said that these stages came about, so they teach nothing of their effects.
    settings |= {"stage_history": history, "effects": {"learn": False}}
    return settings, {"current_stage": _FOLLOWED} if unstated else {}


def _advice(task: AlertTask, threads: int, progress: Progress) -> Advice:
    source, alone = task.season, Workers(1)
    if task.posterior:
        halves = [
            draw_half(
                task.posterior.fit, task.count, task.seed, split, threads, lambda share: progress(share / 8)
            )
            for split in SPLITS
        ]
        source = drawn_set(task.posterior, halves, task.seed, season=task.season)
    assert source is not None
    problem = Problem.pose(source, task.settings, task.seed)
    inherited, assumed = _from_last_week(problem, task.last_week)
    if inherited:
        problem = Problem.pose(source, overlay(task.settings, inherited), task.seed)
        problem.assumed.update(assumed)
    solution = solve(problem, grid.policies(problem), alone)
    progress(0.5)
    record = record_of(problem, solution.policy, follow(problem, solution.policy), "test", solution)
    advice: Advice = {
        **record,
        "policy": str(solution.policy),
        "colours": stage_colours(problem),
        "infeasibility": infeasibility(record),
        "statements": {topic: said for topic, said in statements(record).items() if topic != "Care site"},
    }
    if task.optimized_benchmarks:
        advice["benchmarks"] = {
            name: {"thresholds": str(each.policy), "feasible": each.feasible}
            | summary_row(problem, outcomes(problem, follow(problem, each.policy, "test")))
            for name, each in searched_benchmarks(problem, alone, False).items()
        }
    return advice


def _advise(task: AlertTask, threads: int, progress: Progress) -> Advice | NoAdvice:
    try:
        return _advice(task, threads, progress)
    except (InputError, FitError) as error:
        return {"error": str(error)}
    except Exception as error:  # Whatever stops one region must not stop the others.
        return {"error": f"Unexpected {type(error).__name__} ({error})."}


def _sources(
    runs: Sequence[Run], code: str, settings: dict[str, Any], count: int, seed: int
) -> tuple[ScenarioSet | None, Posterior | None]:
    season = season_set(runs, code, count, seed) if is_seasonal(runs) else None
    if season and (runs[1:] or not needs_model(season, settings, {})):
        return season, None
    return season, Posterior.load(runs[0], code)


def _row(code: str, advice: Advice | NoAdvice) -> dict[str, Any]:
    if not stored.is_advice(advice):
        return {"region": code, "status": "failed", "note": advice.get("error")}
    settings, forecast, said = advice["settings"], advice["forecast"], advice["today"]
    assert said is not None
    stage = next(each for each in advice["stages"] if each["name"] == said["stage_tomorrow"])
    following = said["next_stage"]
    return {
        **said,
        "indicator_name": advice["indicator"],
        "action": stage["action"],
        "stage_capacity": stage["capacity"],
        "next_stage": following and following["name"],
        "next_threshold": following and following["threshold"],
        "p_next_stage": following and following["p_called"],
        "region": code,
        "thresholds": advice["policy"],
        "p_exceed": advice["test"]["p_exceed"],
        "feasible": advice["feasible"],
        "capacity": settings["icu_capacity" if settings["constraint"] == "icu" else "bed_capacity"],
        "guarded": settings["constraint"],
        "days": settings["days"],
        "days_held": advice["holds"]["days"],
        "capacity_needed": advice["holds"]["capacity"],
        **{f"p_exceed_wait_{each['wait_days']}": each["p_exceed"] for each in said["waiting"]},
        "p_exceed_forecast": forecast and forecast["p_report"],
        "p_exceed_unchanged": forecast and forecast["p_unchanged"],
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


def _show_in_report(home: Path, runs: Sequence[Run], record: AlertsRecord) -> None:
    try:
        write_json(home / stored.FILE, record)
        if home == runs[0].folder:
            write_report(runs[0])
        else:
            write_overview(runs, home)
    except OSError as error:
        print(f"warning: the report in {home} was not updated: {error.strerror}.", file=sys.stderr)


def alerts(
    run: RunSource,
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
        run: As for `scenarios`. Several viruses share one pool of beds.
        out: A folder for alerts.csv, alerts.json and alerts.html.
        regions: Some of the run's regions; by default all.
        previous: Last week's `out`. Its thresholds are kept while they are nearly the best.

    Returns:
        The rows of alerts.csv. A region that could not be advised has the `status` "failed".

    Examples:
        >>> alerts("week", out="week/alerts", previous="last-week/alerts")
    """
    check_count(count)
    (home, runs), workers = runs_of(run), Workers(jobs, scheduler, progress)
    options = {"icu_capacity": icu_capacity, "bed_capacity": bed_capacity, "days": days, "risk": risk}
    options |= {"current_stage": current_stage, "stage_history": stage_history}  # type: ignore[dict-item]
    last_week = stored.read_previous(Path(previous), runs) if previous else {}
    results: dict[str, Advice | NoAdvice] = {}
    tasks, chosen, digest = {}, _chosen(runs[0], regions), stored.digest(runs)
    for region in chosen:
        own = policy_config(config, {}, options, region)
        if unknown := set(own.regions) - set(runs[0].record["regions"]):
            raise InputError(
                f"The config has [regions.{min(unknown)}], but the run has no region of that code. "
                f"It has {', '.join(runs[0].record['regions'])}."
            )
        settings, last = own.model_dump(exclude_unset=True, exclude={"regions"}), last_week.get(region.code)
        try:
            sources = _sources(runs, region.code, settings, count, seed)
        except InputError as error:
            results[region.code] = {"error": str(error)}
        else:
            tasks[region.code] = AlertTask(*sources, settings, last, optimized_benchmarks, count, seed)
    marks = [
        fingerprint(digest, code, task.settings, task.last_week, optimized_benchmarks, count, seed)
        for code, task in tasks.items()
    ]
    with staged(out, stored.FILE, ["alerts.csv", "alerts.html"]) as folder:
        kept = Resumable(kept_parts(folder), (), stored.is_advice)
        label = f"Advising {len(tasks)} region{'s' * (len(tasks) > 1)}"
        results |= zip(
            tasks, list(kept.results(_advise, list(tasks.values()), marks, workers, label)), strict=True
        )
        if not any(map(stored.is_advice, results.values())):
            raise InputError(str(next(iter(results.values())).get("error")))
        record = stored.record(runs, {region.code: results[region.code] for region in chosen})
        table = pd.DataFrame([_row(*each) for each in record["regions"].items()], columns=list(COLUMNS))
        write_json(folder / stored.FILE, record)
        write_csv(folder / "alerts.csv", table)
        write_text(folder / "alerts.html", stages_page(runs, stored.read(folder / stored.FILE)))
    _show_in_report(home, runs, record)
    return table
