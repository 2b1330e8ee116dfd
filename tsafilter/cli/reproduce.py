"""`tsafilter reproduce`: published results beside ours."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

import tsafilter
from tsafilter.cli import options as o
from tsafilter.cli.policy import Count

reproduce = typer.Typer(no_args_is_help=True, help="Repeat a published analysis, and compare.")


@reproduce.command()
def tsa(
    data: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Holds tsa_hospital.csv or the final DSHS workbook.")
    ],
    out: o.Out,
    effort: o.EffortOption = o.Effort.standard,
    config: o.Config = None,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
) -> None:
    """Tables 1 and 2 of Lachmann et al. (2020), for 22 July 2020."""
    from tsafilter.studies.lachmann import agreement, reproduce_tsa

    table = reproduce_tsa(
        data, out=out, effort=effort.value, config=config, seed=seed, jobs=jobs, progress=True
    )
    inside, width = agreement(table)
    typer.echo(f"The published R(t) is inside our 95% interval in {inside} of 22 regions.")
    typer.echo(f"Our intervals' median width is {width:.2f}. Comparison: {out / 'comparison.csv'}")
    typer.echo(f"Figures: {out / 'figures'} and {out / 'comparison.png'}")
    if tsafilter.Run(out).failed:
        raise typer.Exit(1)


def _say_findings(out: Path) -> None:
    import pandas as pd

    for row in pd.read_csv(out / "findings.csv", dtype={"published": str, "ours": str}).itertuples():
        verdict = "Reproduced" if row.reproduced else "NOT reproduced"
        typer.echo(f"{verdict}: {row.finding} (published {row.published}; ours {row.ours})")
    typer.echo(f"Comparison: {out / 'comparison.csv'}. Figures: {out / 'figures'}")


def _add_study_of_triggers(name: str, paper: str, words: str) -> None:
    @reproduce.command(name, help=words)
    def command(
        data: Annotated[
            Path, typer.Option(metavar="FOLDER", help="Holds the papers' data; see docs/policy-papers.md.")
        ],
        out: o.Out,
        count: Count = 300,
        seed: o.Seed = 1,
        jobs: o.Jobs = None,
    ) -> None:
        from tsafilter.parallel.workers import Workers
        from tsafilter.studies import triggers

        study = import_module(f"tsafilter.studies.{paper}")
        table = triggers.reproduce(study, data, out, count, seed, Workers(jobs, shown=True))
        typer.echo(table.to_string(index=False, na_rep="", float_format="{:.6g}".format))
        _say_findings(out)


_add_study_of_triggers("alerts", "yang", "Yang et al.'s staged alerts for Austin and Houston.")
_add_study_of_triggers("lockdown", "duque", "Duque et al.'s lock-down triggers for Austin.")
_add_study_of_triggers("variants", "arslan", "Arslan et al.'s projections for Austin under variants.")


@reproduce.command()
def reopening(
    data: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Holds Harris County's hospital.csv and deaths_nyt.csv.")
    ],
    out: o.Out,
    seed: o.Seed = 1,
    jobs: o.Jobs = None,
) -> None:
    """The forecasts and counterfactuals of Huang et al. (2020), for Harris County."""
    from tsafilter.reopening.held_out import NEURAL_CURE, has_neural
    from tsafilter.studies.huang import reproduce_reopening

    table = reproduce_reopening(data, out=out, seed=seed, jobs=jobs, progress=True)
    typer.echo(table.to_string(index=False, na_rep="", float_format="{:,.2f}".format))
    if not has_neural():
        typer.echo(NEURAL_CURE)
    _say_findings(out)
    typer.echo(f"Other weeks: {out / 'origins.csv'}")
