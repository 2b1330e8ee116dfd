"""The commands weekly, run, update and simulate."""

from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tsafilter
from tsafilter.cli import options as o

if TYPE_CHECKING:
    from tsafilter.store.run import Run


def _show(result: "Run") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from tsafilter.inputs import Finding, summarise_findings

    def percent(value: float) -> str:
        return "" if value != value else f"{value:.0%}"

    of_regions = [item for region in result.record["regions"].values() for item in region["findings"]]
    told = result.record["findings"] + [item for item in of_regions if "mobility" in item["kind"]]
    findings = (Finding(item["kind"], item["message"], item["region"]) for item in told)
    for line in summarise_findings(findings):
        typer.echo(f"note: {line}", err=True)
    title = f"{'SIMULATED DATA, as' if result.record['simulated'] else 'As'} of {result.as_of:%Y-%m-%d}"
    title += f": {result.record['pathogen']['name']}" if result.record["pathogen"] else ""
    columns = {"Declining": "p_decline", "Beds full": "p_exceed_beds", "ICU full": "p_exceed_icu"}
    columns = {label: name for label, name in columns.items() if result.summary[name].notna().any()}
    table = Table("", "Region", "R(t) (95%)", *columns, title=title, box=None)
    for row in result.summary.itertuples():
        rt = "failed" if row.status == "failed" else f"{row.rt:.2f} ({row.rt_lo:.2f}-{row.rt_hi:.2f})"
        table.add_row(
            Text(row.region), Text(row.name), rt, *(percent(getattr(row, name)) for name in columns.values())
        )
        if row.status != "ok":
            typer.echo(f"{row.status}: {row.region}: {row.note}", err=True)
    Console().print(table)


def _finish(results: "list[Run]", out: Path) -> None:
    """Print each run's headline table; exit with 1 if a region failed."""
    for result in results:
        _show(result)
    typer.echo(f"Report: {out / 'report.html'}")
    if any(result.failed for result in results):
        raise typer.Exit(1)


def _setting(text: str, metavar: str | None = None) -> Any:
    """An option that the config may give instead."""
    return typer.Option(help=text, metavar=metavar, show_default=False)


def weekly(
    archive: Annotated[Path, typer.Argument(help="The folder that keeps every week.", show_default=False)],
    data: Annotated[
        list[Path] | None,
        typer.Argument(help="Tables or workbooks. With none, CDC's data are fetched into ARCHIVE/cdc."),
    ] = None,
    config: Annotated[
        Path | None, _setting("Settings and any of these options, in TOML; by default last week's.", "FILE")
    ] = None,
    mobility: o.Mobility = None,
    regions: Annotated[str | None, _setting("Such as O,CO,mine.toml; by default tsas, or DATA's.")] = None,
    pathogen: Annotated[str | None, _setting("By default covid,flu,rsv, or DATA's.")] = None,
    model: o.Model = None,
    start: o.Start = None,
    as_of: o.AsOf = None,
    horizon: Annotated[int | None, _setting("Days to project; by default 21.")] = None,
    effort: Annotated[o.Effort | None, _setting("By default standard.")] = None,
    engine: Annotated[o.Engine | None, _setting("The particle filter; by default native.")] = None,
    steps_per_day: Annotated[int | None, _setting("Steps of the model a day; by default 1.")] = None,
    seed: Annotated[int | None, _setting("The same seed gives the same numbers; by default 1.")] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    base_url: Annotated[str | None, _setting("A mirror of CDC's site.", "URL")] = None,
    timeout: Annotated[float | None, _setting("How long it may stay silent.", "SECONDS")] = None,
    keep_draws: Annotated[int | None, _setting("The newest briefings to keep whole; by default 1.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Make the briefing even if the data are not new.")
    ] = False,
) -> None:
    """Do the week unattended: fetch, fit, alert stages, hub files, and the archive's index page.

    The exit status is 1 if a part failed, 2 if the week did, and 3 if nothing is new.
    """
    given = {name: each.value if isinstance(each, Enum) else each for name, each in locals().items()}
    outcome = tsafilter.weekly(**given, progress=True)
    for result in outcome.runs:
        _show(result)
    for kind, lines in (("failed", outcome.failures), ("warning", outcome.warnings)):
        for line in lines:
            typer.echo(f"{kind}: {line}", err=True)
    for line in outcome.stale:
        typer.secho(f"warning: STALE DATA. {line}", err=True, fg="red", bold=True)
    if outcome.new:
        typer.echo(f"Report: {outcome.folder / 'report.html'}\nArchive: {archive / 'index.html'}")
    elif not outcome.failures:
        typer.echo(f"Nothing is new since {outcome.folder}, so nothing was changed.")
    raise typer.Exit(1 if outcome.failures else 0 if outcome.new else 3)


def run(
    out: o.Out,
    data: Annotated[
        list[Path] | None,
        typer.Argument(help="Tables, workbooks, or a folder of fetch. With none, a simulated example."),
    ] = None,
    mobility: o.Mobility = None,
    regions: o.Regions = None,
    pathogen: Annotated[
        str | None, typer.Option(help="covid, flu, rsv, a .toml file, or a list; by default the data's.")
    ] = None,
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
    """Estimate R(t), project hospital demand and write the report."""
    options: dict[str, Any] = dict(  # noqa: C408
        out=out,
        model=model,
        mobility=mobility,
        regions=regions,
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
    if pathogen and "," in pathogen:
        _finish(list(tsafilter.run_pathogens(data, pathogen, **options).values()), out)
    else:
        _finish([tsafilter.run(data, pathogen=pathogen, **options)], out)


def update(
    previous: o.RunFolder,
    data: o.Data,
    out: o.Out,
    mobility: o.Mobility = None,
    as_of: o.AsOf = None,
    model: o.Model = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Carry an earlier run forward on newer data, with the same regions and settings."""
    from tsafilter.runs.pathogens import update_pathogens
    from tsafilter.store.overview import recorded_runs

    options: dict[str, Any] = {"out": out, "mobility": mobility, "as_of": as_of, "model": model}
    options |= {"jobs": jobs, "scheduler": scheduler, "progress": True}
    if several := recorded_runs(previous):
        _finish(list(update_pathogens(several, data, **options).values()), out)
    else:
        _finish([tsafilter.update(previous, data, **options)], out)


def simulate(
    out: o.OutFile,
    mobility_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write mobility here.")
    ] = None,
    regions: o.Regions = None,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "2020-04-11",
    days: Annotated[int, typer.Option(help="Days to simulate.")] = 102,
    config: o.Config = None,
    seed: o.Seed = 1,
) -> None:
    """Write synthetic hospital counts, with the true R(t) beside them."""
    from tsafilter.files import write_csv

    simulation = tsafilter.simulate(regions=regions, start=start, days=days, config=config, seed=seed)
    for path, table in ((out, simulation.hospital), (mobility_out, simulation.mobility)):
        if path is not None:
            write_csv(path, table)
            typer.echo(f"Simulated data: {path}")
