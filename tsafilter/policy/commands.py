"""`optimize` and `evaluate`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from tsafilter.errors import InputError
from tsafilter.files import write_csv, write_text
from tsafilter.inputs.toml import ConfigSource
from tsafilter.parallel.workers import Workers
from tsafilter.policy.evaluation.assessment import TABLES, Assessment, Detail, assess
from tsafilter.policy.page.render import page
from tsafilter.policy.search import grid
from tsafilter.policy.search.defaults import with_history
from tsafilter.policy.search.optimum import solve
from tsafilter.policy.search.problem import Problem, Source
from tsafilter.policy.search.thresholds import Course, Policy
from tsafilter.policy.stage_files import read_stages, stage_on
from tsafilter.report import link_from_report
from tsafilter.scenario_sets.scenario_set import SPLITS
from tsafilter.store.folder import PathLike, staged, write_json


def _saved(out: PathLike | None, work: Callable[[], tuple[Assessment, Detail]]) -> Assessment:
    if out is None:
        return work()[0]
    with staged(out, "policy.json", ["policy.html", *(f"{name}.csv" for name in TABLES)]) as folder:
        assessment, detail = work()
        write_json(folder / "policy.json", assessment.record)
        for name in TABLES:
            if len(table := getattr(assessment, name)):
                write_csv(folder / f"{name}.csv", table)
        write_text(folder / "policy.html", page(assessment, detail))
    link_from_report(Path(out))
    return assessment


def _imposed(problem: Problem, path: Path) -> tuple[Problem, Course]:
    """The course's past is the history, unless one was given or the stated current stage contradicts it."""
    source, config, as_of = problem.source, problem.config, problem.simulator.as_of
    if not (changes := read_stages(path, config.names, source.place if source else None)):
        raise InputError(
            f"{path.name} has no stage for this region. Add its rows, or drop the region column."
        )
    latest, unstated = stage_on(changes, as_of), "current_stage" in problem.assumed
    if latest and not config.history and (unstated or config.current_stage == config.names[latest[1]]):
        known = with_history(
            config.model_copy(update={"stage_history": changes, "current_stage": None}), as_of
        )
        assumed = {name: how for name, how in problem.assumed.items() if name != "current_stage"}
        problem = replace(problem, assumed=assumed).changed(**dict(known))
    return problem, Course(changes=tuple(changes.items()))


def optimize(
    scenarios: Source,
    *,
    out: PathLike | None = None,
    icu_capacity: float | None = None,
    bed_capacity: float | None = None,
    days: int | None = None,
    risk: float | None = None,
    current_stage: str | None = None,
    optimized_benchmarks: bool = False,
    config: ConfigSource = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    stage_history: PathLike | None = None,
) -> Assessment:
    """The cheapest thresholds that keep to the risk on the training scenarios, assessed on the test ones.

    Args:
        scenarios: A `ScenarioSet`, its file, or a `Simulator`.
        out: A folder for policy.html, policy.json and the tables.
        icu_capacity: ICU beds for these patients. This and the next four override `config`.
        bed_capacity: All beds for these patients.
        days: The horizon.
        risk: The accepted chance of exceeding capacity.
        current_stage: The name of the stage in force.
        optimized_benchmarks: Whether to compare with the best for two stages and for all beds.
        config: A TOML file, or a dict of the same shape.
        scheduler: The address of a Dask scheduler. Neither it nor `jobs` changes the result.
        stage_history: A table of `date, stage`: the stages so far, from which their effects are learned.

    Returns:
        The optimum's assessment; if no policy is feasible, the safest's, with `record["feasible"]` False.

    Examples:
        >>> best = optimize("O.nc", icu_capacity=500, days=120)
        >>> best.policy.thresholds, best.record["test"]["p_exceed"]
    """
    workers = Workers(jobs, scheduler, progress)
    stated = {"icu_capacity": icu_capacity, "bed_capacity": bed_capacity, "stage_history": stage_history}
    problem = Problem.pose(
        scenarios, config, seed, days=days, risk=risk, current_stage=current_stage, **stated
    )

    def work() -> tuple[Assessment, Detail]:
        solution = solve(problem, grid.policies(problem), workers, problem.config.search.tradeoff)
        return assess(problem, solution.policy, "test", workers, solution, optimized_benchmarks)

    return _saved(out, work)


def evaluate(
    scenarios: Source,
    policy: Policy | Sequence[float] | None = None,
    *,
    out: PathLike | None = None,
    split: str = "test",
    icu_capacity: float | None = None,
    bed_capacity: float | None = None,
    days: int | None = None,
    risk: float | None = None,
    current_stage: str | None = None,
    optimized_benchmarks: bool = False,
    config: ConfigSource = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    stage_history: PathLike | None = None,
    stages: PathLike | None = None,
) -> Assessment:
    """A policy's outcomes on both halves; its paths, benchmarks and stress tests on `split`.

    The other arguments are those of `optimize`.

    Args:
        policy: A `Policy`, or constant thresholds on admissions: one for each stage but the most relaxed.
        stages: In place of a policy, a table of `date, stage` to impose. Its past rows serve as the history.
        split: `"train"` or `"test"`.

    Examples:
        >>> evaluate("O.nc", [30, 60, 150], icu_capacity=500).stress
    """
    if split not in SPLITS:
        raise InputError(f"--split is {split!r}; give train or test.")
    if (policy is None) == (stages is None):
        raise InputError("Give either --thresholds, or --stages with a table of date and stage.")
    workers = Workers(jobs, scheduler, progress)
    stated = {"icu_capacity": icu_capacity, "bed_capacity": bed_capacity, "stage_history": stage_history}
    if isinstance(policy, Policy) and policy.indicator in ("incidence", "prevalence"):
        stated["search"] = {"indicator": policy.indicator}  # type: ignore[assignment]
    problem = Problem.pose(
        scenarios, config, seed, days=days, risk=risk, current_stage=current_stage, **stated
    )
    chosen: Policy
    if stages is None:
        chosen = policy if isinstance(policy, Policy) else Policy(policy)  # type: ignore[arg-type]
    else:
        problem, chosen = _imposed(problem, Path(stages))
    return _saved(out, lambda: assess(problem, chosen, split, workers, None, optimized_benchmarks))
