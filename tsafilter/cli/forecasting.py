"""The commands backtest and export."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tsafilter
from tsafilter.cli import options as o

if TYPE_CHECKING:
    from tsafilter.runs.backtesting.command import Backtest

_MOST_FAILURES_SHOWN = 10


def _show_scores(result: "Backtest", horizon: int) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def figure(value: float, form: str) -> str:
        return "" if value != value else format(value, form)

    if result.summary.empty:
        typer.echo(
            "note: nothing is scored: no forecast's day, or week from Sunday to Saturday, was reported.",
            err=True,
        )
        return
    title = "SIMULATED DATA" if result.simulated else None
    table = Table("Target", "Ahead", "Model", "WIS / flat", "In 50%", "In 95%", title=title, box=None)
    summary = result.summary[~result.summary["model"].isin(result.comparison["model"])]
    ahead, weekly = summary["horizon"], summary["target"].isin(result.weekly["target"])
    shown = (ahead % 7 == 0) | (ahead == min(horizon, ahead[~weekly].max()))
    for row in summary[shown.where(~weekly, summary["model"] != "flat")].itertuples():
        scores = (
            figure(row.relative_wis, ".2f"),
            figure(row.coverage_50, ".0%"),
            figure(row.coverage_95, ".0%"),
        )
        table.add_row(row.target, f"{row.horizon} {'wk' if weekly[row.Index] else 'd'}", row.model, *scores)
    Console().print(table)
    if len(result.comparison):
        table = Table("Target", "Team", "Tasks", "Our WIS / theirs", "On logs", box=None)
        for row in result.comparison.itertuples():
            ratios = figure(row.our_relative_wis, ".2f"), figure(row.our_relative_log_wis, ".2f")
            table.add_row(Text(row.target), Text(row.model), str(row.forecasts), *ratios)
        Console().print(table)


def backtest(
    data: o.Data,
    out: o.Out,
    dates: Annotated[
        str | None, typer.Option(metavar="D1,D2,...", help="The forecast dates (origins).")
    ] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first origin.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last origin.")] = None,
    every: Annotated[int, typer.Option(metavar="DAYS", min=1, help="Days between origins.")] = 7,
    mobility: o.Mobility = None,
    compare_mobility: Annotated[bool, typer.Option(help="Also score the model without --mobility.")] = True,
    compare: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Other teams' hub forecasts; may be repeated.")
    ] = None,
    regions: o.Regions = None,
    pathogen: o.Pathogen = None,
    model: o.Model = None,
    start: o.Start = None,
    as_of: o.AsOf = None,
    horizon: o.Horizon = 21,
    effort: o.EffortOption = o.Effort.standard,
    config: o.Config = None,
    engine: o.EngineOption = o.Engine.native,
    steps_per_day: o.Steps = 1,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Forecast from past dates, and score the forecasts beside two baselines."""
    result = tsafilter.backtest(
        data,
        out=out,
        dates=dates,
        first=first,
        last=last,
        every=every,
        mobility=mobility,
        compare_mobility=compare_mobility,
        compare=compare,
        regions=regions,
        pathogen=pathogen,
        model=model,
        start=start,
        as_of=as_of,
        horizon=horizon,
        effort=effort.value,
        config=config,
        engine=engine.value,
        steps_per_day=steps_per_day,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    _show_scores(result, horizon)
    if compare and result.comparison.empty:
        typer.echo("note: --compare shares no scored task with these origins and targets.", err=True)
    typer.echo(f"Tables and figures: {out}")
    for failure in result.failures[:_MOST_FAILURES_SHOWN]:
        typer.echo(f"failed: {failure}", err=True)
    if result.failures:
        typer.echo(f"Forecasts not made: {len(result.failures)}, all listed in backtest.json.", err=True)
        raise typer.Exit(1)


def export(
    folder: o.RunFolder,
    out: Annotated[
        str,
        typer.Option(metavar="PATH", help="A .csv or .parquet file, or a folder/ for the hub's file name."),
    ],
    region: Annotated[str | None, typer.Option(help="A region of the run; by default every state.")] = None,
    location: Annotated[str | None, typer.Option(help="The hub's code for it; Texas is 48.")] = None,
    reference_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="A Saturday; by default the first after the data.")
    ] = None,
    target: Annotated[
        str, typer.Option(help="One target; by default all of the run's pathogen.", show_default=False)
    ] = "wk inc covid hosp",
    model_id: Annotated[
        str | None, typer.Option(metavar="TEAM-MODEL", help="For the file's name, with --out a folder.")
    ] = None,
    peak_weeks: Annotated[
        str | None,
        typer.Option(metavar="DATE,DATE", help="The first and last Saturday of FluSight's peak week."),
    ] = None,
) -> None:
    """Write weekly admissions and emergency visits as a submission to a forecast hub."""
    from tsafilter.runs.hubs.export import HubWarning, hub_file_name, write_submission

    saved = tsafilter.Run(folder)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HubWarning)
        table = tsafilter.export(
            saved,
            region=region,
            location=location,
            reference_date=reference_date,
            target=target,
            peak_weeks=peak_weeks,
        )
    path = Path(out)
    if path.is_dir() or out.endswith(("/", "\\")) or (model_id and not path.suffix):
        path /= hub_file_name(table, model_id or "tsafilter-filter")
    write_submission(path, table)
    for row in saved.summary.query("status != 'ok'").itertuples():
        if region is None or region.casefold() in (row.region.casefold(), row.name.casefold()):
            typer.echo(f"{row.status}: {row.region}: {row.note}", err=True)
    for warning in caught:
        typer.echo(f"warning: {warning.message}", err=True)
    if saved.record["simulated"]:
        typer.echo("warning: this run is of simulated data; do not submit it.", err=True)
    horizons = (table["target_end_date"] - table["reference_date"]).dropna().dt.days // 7
    weeks = f"horizons {horizons.min()} to {horizons.max()}" if len(horizons) else "the season's peak"
    typer.echo(f"Submission for {table['reference_date'].iloc[0]:%Y-%m-%d}, {weeks}: {path}")
    if horizons.max() < 3:
        needed = (table["reference_date"].iloc[0] - saved.as_of).days + 21
        typer.echo(f"note: to reach the hub's horizon 3, run with --horizon {needed}.", err=True)
