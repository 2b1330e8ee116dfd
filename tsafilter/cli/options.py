"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Effort(StrEnum):
    quick = "quick"
    standard = "standard"
    paper = "paper"


class Engine(StrEnum):
    native = "native"
    pypfilt = "pypfilt"


def _date(text: str) -> object:
    return Option(metavar="DATE", help=text, show_default=False)


Data = Annotated[list[Path], Argument(help="Tables, workbooks, or a folder of fetch.", show_default=False)]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="The --out folder of a run.", show_default=False)]
Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.", show_default=False)]
OutFile = Annotated[Path, Option(metavar="FILE", help="The file to write.", show_default=False)]
Mobility = Annotated[list[Path] | None, Option(metavar="FILE", help="By date and region; may be repeated.")]
Regions = Annotated[str | None, Option(help="Such as tsas, phrs, hsas, states, or O,CO,hsa-408,mine.toml.")]
Pathogen = Annotated[
    str | None, Option(help="covid, flu, rsv or a .toml file; by default the one in the data.")
]
Model = Annotated[Path | None, Option(metavar="FILE.py", help="A model of your own.")]
OneRegion = Annotated[str, Option(help="A region of the run.", show_default=False)]
Start = Annotated[
    str | None, _date("The first day to fit; by default 26 weeks back, or all of COVID-19's first years.")
]
AsOf = Annotated[str | None, _date("Use nothing later; by default the last day in the data.")]
Horizon = Annotated[int, Option(min=1, max=365, help="Days to project.")]
EffortOption = Annotated[Effort, Option(help="quick: a first look. paper: the published particle counts.")]
Config = Annotated[Path | None, Option(metavar="FILE", help="Settings, in TOML.")]
EngineOption = Annotated[Engine, Option(help="The particle filter to use.")]
Steps = Annotated[int, Option(min=1, max=100, help="Steps of the epidemic model a day.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same numbers.")]
Jobs = Annotated[int | None, Option(min=1, help="Cores to use; by default all.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
