"""The commands run, update and simulate."""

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

    def chance(value: float) -> str:
        return "" if value != value else f"{value:.0%}"

    of_regions = [item for region in result.record["regions"].values() for item in region["findings"]]
    told = result.record["findings"] + [item for item in of_regions if "mobility" in item["kind"]]
    findings = (Finding(item["kind"], item["message"], item["region"]) for item in told)
    for line in summarise_findings(findings):
        typer.echo(f"note: {line}", err=True)
    title = f"{'SIMULATED DATA, as' if result.record['simulated'] else 'As'} of {result.as_of:%Y-%m-%d}"
    title += f": {result.record['pathogen']['name']}" if result.record["pathogen"] else ""
    chances = {"Declining": "p_decline", "Beds full": "p_exceed_beds", "ICU full": "p_exceed_icu"}
    chances = {label: name for label, name in chances.items() if result.summary[name].notna().any()}
    table = Table("", "Region", "R(t) (95%)", *chances, title=title, box=None)
    for row in result.summary.itertuples():
        rt = "failed" if row.status == "failed" else f"{row.rt:.2f} ({row.rt_lo:.2f}-{row.rt_hi:.2f})"
        table.add_row(
            Text(row.region), Text(row.name), rt, *(chance(getattr(row, name)) for name in chances.values())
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
