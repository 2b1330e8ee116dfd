"""The week's data as read for each virus, before anything is fitted."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic_core import to_jsonable_python

from tsafilter.archive.settings import WeekSettings
from tsafilter.archive.weeks import Week, to_compare_with
from tsafilter.charts.wording import capitalised, joined
from tsafilter.errors import InputError
from tsafilter.inputs.pathogen_files import load_pathogen
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.pathogens import SHIPPED
from tsafilter.runs import news
from tsafilter.runs.request import Request
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import Gathered, gather
from tsafilter.store.run import Run, read_table, table_file
from tsafilter.store.tables import RECORD

_OF_A_RUN = {"horizon", "effort", "engine", "steps_per_day", "seed"}
_OF_ALERTS = {"alert_regions", "alert_count", "optimized_benchmarks"}


@dataclass(frozen=True)
class PlannedRun:
    """folder: within the week's. A lone virus has that folder itself, as with `run`."""

    folder: str
    request: Request
    gathered: Gathered
    options: Options

    @property
    def name(self) -> str:
        return about["name"] if (about := self.options.about_pathogen) else "the disease"

    @property
    def regions(self) -> dict[str, Any]:
        return {region.code: region.model_dump(mode="json") for region in self.gathered.regions}

    def decisive(self) -> list[Any]:
        """Only what the user set, so that an upgrade's new defaults are no news."""
        request = self.request
        given = {key: each for key, each in request.config.items() if key != "schedule"}
        own = request.pathogen.own_settings if request.pathogen and request.pathogen.file else None
        options = request.options.model_dump(exclude={"config"})
        return [news.data_digest(self.gathered), options, given, own, self.regions]

    def earlier_run(self, weeks: list[Week]) -> Run | None:
        """The best that is of this virus and these regions, and can be read."""
        for week in to_compare_with(weeks, self.gathered.as_of):
            if (folder := week.run_folder(self.options.pathogen)) is None:
                continue
            try:
                run = Run(folder)
                regions = {code: each["definition"] for code, each in run.record["regions"].items()}
                _ = run.summary, run.forecast, run.weekly
                if table_file(folder / RECORD).exists():
                    read_table(folder / RECORD)
            except (InputError, KeyError):
                continue
            if _populations(regions) == _populations(self.regions):
                return run
        return None


def _populations(regions: dict[str, Any]) -> dict[str, Any]:
    """A region whose beds have changed is still the same one."""
    return {code: each["population"] for code, each in regions.items()}


@dataclass(frozen=True)
class Plan:
    settings: WeekSettings
    runs: list[PlannedRun]

    @classmethod
    def read(cls, settings: WeekSettings, data: Any, from_cdc: bool) -> Self:
        given = settings.options
        names = given.pathogen or (tuple(SHIPPED) if from_cdc else ())
        asked: dict[str, str | None] = {load_pathogen(name).code: name for name in names} or {"": None}
        regions = list(given.regions or ["tsas"] * from_cdc)
        sources, read = Sources(data, SHIPPED.keys() & asked), []
        for name in asked.values():
            others = given.model_dump(include=_OF_A_RUN)
            request = Request.of(given.start, settings.of_runs, name, given.model, **others)
            read.append(
                (request, gather(sources, list(given.mobility), regions, given.as_of, request.options))
            )
        # One virus's data may end before another's, and the briefing has one date.
        as_of, runs = max(gathered.as_of for _, gathered in read), []
        for code, (request, gathered) in zip(asked, read, strict=True):
            gathered = gathered if gathered.as_of == as_of else gathered.known_on(as_of)
            gathered.findings.extend(request.findings(gathered))
            runs.append(
                PlannedRun(code if len(asked) > 1 else ".", request, gathered, request.options_for(gathered))
            )
        if len({tuple(run.regions) for run in runs}) > 1:
            raise InputError("The data have different regions for different viruses. Name the --regions.")
        return cls(settings, runs)

    @property
    def as_of(self) -> pd.Timestamp:
        return self.runs[0].gathered.as_of

    def digest(self) -> str:
        """Of all that decides the briefing but its date: waiting makes nothing new."""
        settings, alerts = self.settings, self.settings.alerts
        parts: list[Any] = [[run.decisive() for run in self.runs], settings.hubs]
        if alerts is not None:
            parts += [
                alerts,
                settings.options.model_dump(include=_OF_ALERTS),
                _named_files(alerts, alerts.folder),
            ]
        return hashlib.sha256(json.dumps(to_jsonable_python(parts), sort_keys=True).encode()).hexdigest()[:32]

    def stale(self) -> list[str]:
        """By the clock, unless the week is a past one that was asked for. What viruses share is said once."""
        today = pd.Timestamp(self.settings.options.as_of or pd.Timestamp.today().normalize())
        names: dict[str, list[str]] = {}
        for run in self.runs:
            for sentence in news.overdue(run.gathered, today):
                names.setdefault(sentence, []).append(run.name)
        return [
            sentence if len(some) == len(self.runs) else f"{capitalised(joined(some))}: {sentence}"
            for sentence, some in names.items()
        ]


def _named_files(setting: Any, folder: Path) -> list[str]:
    """Digests of the files that a setting names, such as a history of stages, which changes on its own."""
    if isinstance(setting, dict | list):
        inner = setting.values() if isinstance(setting, dict) else setting
        return [digest for each in inner for digest in _named_files(each, folder)]
    named = isinstance(setting, str | Path) and (folder / setting).is_file()
    return [hashlib.sha256((folder / setting).read_bytes()).hexdigest()] if named else []
