"""The commands for staged alerts: scenarios, calibrate, optimize, evaluate and alerts."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from tsafilter import policy
from tsafilter.cli import options as o
from tsafilter.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from tsafilter.policy import Assessment, ScenarioSet


class Model(StrEnum):
    yang = "yang"
    duque = "duque"
    arslan = "arslan"


class Split(StrEnum):
    train = "train"
    test = "test"


def _optional(metavar: str, text: str, **bounds: Any) -> Any:
    return Option(metavar=metavar, help=text, show_default=False, **bounds)


SetFile = Annotated[Path, Argument(metavar="FILE.nc", help="A scenario set.", show_default=False)]
Count = Annotated[int, Option(min=1, help="Scenarios in each half, training and test.")]
IcuCapacity = Annotated[
    int | None, _optional("N", "ICU beds for these patients; by default the set's.", min=1)
]
BedCapacity = Annotated[
    int | None, _optional("N", "All beds for these patients; by default the set's.", min=1)
]
Days = Annotated[
    int | None, _optional("N", "Days to plan for; by default 365, or to the season's end.", min=1)
]
Risk = Annotated[
    float | None,
    _optional("SHARE", "The accepted probability of exceeding capacity; 0.05, or 0.5 in surge plans."),
]
CurrentStage = Annotated[str | None, _optional("NAME", "The stage in force; by default assumed.")]
StageHistory = Annotated[
    Path | None, _optional("FILE", "The stages so far: date, stage (0 is the most relaxed), perhaps region.")
]
Searched = Annotated[
    bool, Option("--optimized-benchmarks", help="Also compare with the best for two stages and for all beds.")
]


def _show_set(made: "ScenarioSet", out: Path) -> None:
    about = made.about
    for note in about.notes:
        typer.echo(f"warning: {note}", err=True)
    if about.r_squared:
        typer.echo(
            f"R² of the fit: {', '.join(f'{name} {score:.3f}' for name, score in about.r_squared.items())}."
        )
    if made.season:
        typer.echo(f"For stages that only add beds, {made.season.count} of the run's own draws in each half.")
    elif about.model.kind not in ("duque", "filter", "paths"):
        typer.echo(f"Unless configured, stage effects are assumed to span {about.fitted_range}.")
    place = f"{about.name}{' (SIMULATED DATA)' * about.simulated} as of {about.as_of}"
    typer.echo(f"{made.count} training and {made.count} test scenarios for {place}: {out}")


def _show(result: "Assessment", out: Path) -> None:
    from tsafilter.policy.page.sentences import infeasibility, statements

    for warning in result.record["warnings"]:
        typer.echo(f"warning: {warning}", err=True)
    lines = ["SIMULATED DATA" * result.record["simulated"], infeasibility(result.record)]
    lines += [f"{topic}: {' '.join(said)}" for topic, said in statements(result.record).items()]
    typer.echo(
        "\n".join(filter(None, [*lines, result.record["assumptions"][0], f"Page: {out / 'policy.html'}"]))
    )


def _show_alerts(advice: "pd.DataFrame", folder: Path, out: Path) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from tsafilter.charts.wording import level
    from tsafilter.store.overview import runs_of

    run, failed = runs_of(folder)[1][0], advice["status"] == "failed"
    title = f"{'SIMULATED DATA, as' if run.record['simulated'] else 'As'} of {run.as_of:%Y-%m-%d}"
    table = Table("", "Today", "Thresholds", "Now", "Advised", "Next", "Risk", title=title, box=None)
    for row in advice[~failed].itertuples():
        risk = f"{row.p_exceed:.0%}" + ("" if row.feasible else " (not feasible)")
        today = f"{row.indicator:.2f}%" if row.indicator_name == "ed_percent" else level(row.indicator)
        following = f"{row.p_next_stage:.0%}" if isinstance(row.next_stage, str) else ""
        cells = (row.region, today, row.thresholds, row.stage_now, row.stage_tomorrow, following, risk)
        table.add_row(*map(Text, cells))
    for row in advice[failed].itertuples():
        typer.echo(f"failed: {row.region}: {row.note}", err=True)
    for setting, what in {"current_stage": "stage in force", "capacity": "capacity"}.items():
        if count := int(advice.loc[~failed, "assumed"].str.contains(setting).sum()):
            typer.echo(f"warning: the {what} is assumed in {count} of {len(advice)} regions.", err=True)
    Console().print(table)
    for stage, action in dict(
        zip(advice["stage_tomorrow"][~failed], advice["action"][~failed], strict=True)
    ).items():
        if action:
            typer.echo(f"{stage}: {action}")
    if advice.loc[~failed, "assumed"].str.contains("stages").any():
        typer.echo("warning: the stages are an example; give your own in --config.", err=True)
    typer.echo(f"The page says what is assumed.\nPage: {out / 'alerts.html'}")
    if failed.any():
        raise typer.Exit(1)


def scenarios(
    folder: o.RunFolder,
    region: o.OneRegion,
    out: o.OutFile,
    count: Count = 300,
    icu_share: Annotated[float | None, _optional("SHARE", "Of patients; by default as estimated.")] = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
) -> None:
    """Draw a scenario set from a run's posterior, for optimize and evaluate."""
    made = policy.scenarios(
        folder, region, out=out, count=count, icu_share=icu_share, seed=seed, jobs=jobs, progress=True
    )
    _show_set(made, out)


def calibrate(
    data: o.Data,
    region: Annotated[str, Option(help="A code, a name or a region file.", show_default=False)],
    out: o.OutFile,
    model: Annotated[Model, Option(help="Whose model to fit.")] = Model.yang,
    as_of: o.AsOf = None,
    count: Count = 300,
    config: o.Config = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
) -> None:
    """Make a scenario set the papers' way: least squares by time block, from the first case."""
    options: dict[str, Any] = {"as_of": as_of, "count": count, "config": config, "seed": seed, "jobs": jobs}
    _show_set(policy.calibrate(data, region, out=out, model=model.value, progress=True, **options), out)


def optimize(
    scenarios: SetFile,
    out: o.Out,
    icu_capacity: IcuCapacity = None,
    bed_capacity: BedCapacity = None,
    days: Days = None,
    risk: Risk = None,
    current_stage: CurrentStage = None,
    stage_history: StageHistory = None,
    optimized_benchmarks: Searched = False,
    config: o.Config = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the cheapest alert thresholds under which the beds hold."""
    _show(policy.optimize(**locals(), progress=True), out)


def evaluate(
    scenarios: SetFile,
    out: o.Out,
    thresholds: Annotated[
        str | None, _optional("A,B,...", "Rising: one for each stage but the most relaxed.")
    ] = None,
    stages: Annotated[
        Path | None, _optional("FILE", "In place of thresholds, a course to impose: date, stage.")
    ] = None,
    split: Annotated[
        Split, Option(help="The half for the paths, the comparisons and the page.")
    ] = Split.test,
    indicator: Annotated[
        str | None, _optional("NAME", "admissions (a day), ed_percent, bed_share and others.")
    ] = None,
    later: Annotated[str | None, _optional("A,B,...", "The thresholds at the end, if they change.")] = None,
    change_date: Annotated[str | None, _optional("DATE", "Step to --later on this date.")] = None,
    middle: Annotated[str | None, _optional("A,B,...", "Curve to --later through these.")] = None,
    icu_capacity: IcuCapacity = None,
    bed_capacity: BedCapacity = None,
    days: Days = None,
    risk: Risk = None,
    current_stage: CurrentStage = None,
    stage_history: StageHistory = None,
    optimized_benchmarks: Searched = False,
    config: o.Config = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Judge given alert thresholds or a course of stages, beside other policies and under stress."""
    options: dict[str, Any] = dict(locals(), split=split.value)
    parts = {
        name: options.pop(name) for name in ("thresholds", "indicator", "later", "middle", "change_date")
    }
    given = {name: part for name, part in parts.items() if part is not None}
    if given and thresholds is None:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} needs --thresholds.")
    chosen = policy.Policy(**given) if given else None
    _show(policy.evaluate(**options, policy=chosen, progress=True), out)


def alerts(
    run: o.RunFolder,
    out: o.Out,
    regions: Annotated[str | None, _optional("A,B,...", "Some of the run's regions; by default all.")] = None,
    previous: Annotated[Path | None, _optional("DIR", "Last week's --out, to keep its thresholds.")] = None,
    icu_capacity: IcuCapacity = None,
    bed_capacity: BedCapacity = None,
    days: Days = None,
    risk: Risk = None,
    current_stage: CurrentStage = None,
    stage_history: StageHistory = None,
    optimized_benchmarks: Searched = False,
    config: o.Config = None,
    count: Count = 300,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Find each region's alert thresholds and today's stage, and add them to the run's report."""
    _show_alerts(policy.alerts(**locals(), progress=True), run, out)
