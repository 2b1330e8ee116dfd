"""`tsafilter data`: what was understood from the input files."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tsafilter.cli import options

if TYPE_CHECKING:
    import pandas as pd

_FINEST_STEPS = 100
"""Reading must not fail over a stage that is shorter than a fit's step."""


def data(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="DATA...", help="The files to read, or a folder that fetch filled."),
    ],
    regions: options.Regions = None,
    as_of: options.AsOf = None,
    config: options.Config = None,
    pathogen: Annotated[
        str | None, typer.Option(help="covid, flu, rsv or a .toml file. By default the one in the data.")
    ] = None,
    as_mobility: Annotated[
        bool, typer.Option("--as-mobility", help="Read DATA as mobility, not as hospital counts.")
    ] = False,
    vintages: Annotated[
        bool, typer.Option("--vintages", help="Show every vintage of the counts, not only the newest.")
    ] = False,
) -> None:
    """Print the table as understood, as CSV. What was found goes to standard error."""
    from tsafilter import files, inputs
    from tsafilter.errors import InputError
    from tsafilter.inputs.places import named_regions
    from tsafilter.pathogens import USUAL_PATHOGEN
    from tsafilter.signals.own import OwnSignal

    columns, signals = None, list[OwnSignal]()
    if config or (pathogen or "").lower().endswith(".toml"):
        from tsafilter.runs.request import Request

        given = Request.of(None, config, pathogen, None, steps_per_day=_FINEST_STEPS).options
        columns, pathogen, signals = given.config.columns, given.virus_in_data, [*given.config.signals]
    read = (
        inputs.read_mobility
        if as_mobility
        else partial(inputs.read_hospital_data, pathogen=pathogen, signals=signals)
    )
    understood = read(sources, regions=named_regions(regions), as_of=as_of, columns=columns)
    table = getattr(understood, "vintages", None) if vintages else understood.table
    if table is None:
        raise InputError("--vintages needs hospital counts with an as_of column.")
    if not as_mobility and table["ed_percent"].isna().all():
        table = table.drop(columns=["ed_percent", "ed_period_days"])
    # Without its name, the printed table would read back as COVID-19.
    if (named := getattr(understood, "pathogen", None)) not in (None, USUAL_PATHOGEN):
        table = table.assign(pathogen=named)
    sys.stdout.buffer.write(files.csv_text(table).encode())
    sys.stdout.flush()
    lines = [f"{source.name}: {source.format}" for source in understood.sources]
    if getattr(understood, "simulated", False):
        lines.append("These counts are simulated.")
    lines += _overview(understood.table)
    if findings := inputs.summarise_findings(understood.findings):
        lines += ["", "Findings:", *(f"- {finding}" for finding in findings)]
    print("\n".join(lines), file=sys.stderr)


def _overview(table: "pd.DataFrame") -> list[str]:
    from tsafilter.findings import counted, listed, span

    codes = table["region"].unique()
    lines = [f"{counted(len(codes), 'region')}: {listed(codes, most=26)}"]
    keys = ["date", "region", "period_days", "ed_period_days"]
    values = table.drop(columns=keys, errors="ignore").dropna(axis=1, how="all")
    width = max(map(len, values.columns))
    for name, column in values.items():
        dates = table["date"][column.notna()]
        extent = f"{counted(len(dates), 'value')}, from {column.min():.6g} to {column.max():.6g}"
        lines.append(f"  {name:<{width}}  {span(dates.min(), dates.max())}  {extent}")
    return lines
