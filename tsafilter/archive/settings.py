"""The config of `weekly`: a run's, with tables for the command's options, the hubs and alert stages."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator

from tsafilter.inputs import parse_date
from tsafilter.inputs.fetch.cdc import SITE
from tsafilter.inputs.toml import ConfigPart, ConfigSource, read_config, validated
from tsafilter.runs.settings import Config, EffortName, EngineName
from tsafilter.schema import Settings


def _split(names: Any) -> Any:
    names = str(names) if isinstance(names, Path) else names
    return [name.strip() for name in names.split(",") if name.strip()] if isinstance(names, str) else names


Names = Annotated[tuple[str, ...], BeforeValidator(_split)]
Paths = Annotated[
    tuple[Path, ...], BeforeValidator(lambda given: [given] if isinstance(given, str | Path) else given)
]


class Weekly(Settings):
    """The command's options. Those on the command line win. Paths are relative to the file."""

    data: Paths = ()
    """Tables or workbooks. With none, CDC's are fetched into `ARCHIVE/cdc`."""
    mobility: Paths = ()
    """Tables by date and region."""
    regions: Names = ()
    """By default `tsas` for CDC's data, and otherwise those in the data."""
    pathogen: Names = ()
    """By default all that ship for CDC's data, and otherwise the one in the data."""
    model: Path | None = None
    """A model of your own."""
    start: datetime.date | None = None
    """The first day to fit."""
    as_of: datetime.date | None = None
    """Nothing later is used. It is for making past weeks; leave it out of a schedule."""
    horizon: Annotated[int, Field(ge=1, le=365)] = 21
    """Days to project."""
    effort: EffortName = "standard"
    """`quick` is for a first look."""
    engine: EngineName = "native"
    """The particle filter."""
    steps_per_day: Annotated[int, Field(ge=1, le=100)] = 1
    """Of the built-in model."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same numbers."""
    jobs: Annotated[int, Field(ge=1)] | None = None
    """Cores to use; by default all."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""
    base_url: str = SITE
    """CDC's site, or a mirror."""
    timeout: Annotated[float, Field(gt=0)] = 120
    """Seconds that it may stay silent."""
    keep_draws: Annotated[int, Field(ge=1)] = 1
    """This many of the newest briefings [stay whole](weekly.md#what-is-kept)."""
    alert_regions: Names = ()
    """The regions that get alert stages; by default all."""
    alert_count: Annotated[int, Field(ge=1)] = 300
    """Scenarios in each half, as `--count` of `alerts`."""
    optimized_benchmarks: bool = False
    """As that option of `alerts`."""

    @field_validator("start", "as_of", mode="before")
    @classmethod
    def _as_run_reads_it(cls, given: Any) -> Any:
        return None if given is None else parse_date(given, "the date").date()

    def anchored(self, folder: Path) -> dict[str, Any]:
        """The keys that were set, with paths that lead to the same files from any folder."""

        def whole(path: str | Path) -> str:
            return str((folder / Path(path).expanduser()).absolute())

        given = self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        for key in given.keys() & {"data", "mobility"}:
            given[key] = [whole(path) for path in given[key]]
        for key in given.keys() & {"regions", "pathogen"}:
            given[key] = [whole(name) if name.lower().endswith(".toml") else name for name in given[key]]
        return given | ({"model": whole(self.model)} if self.model else {})


class Hubs(Settings):
    """Submissions to the forecast hubs. Without this table, a run that covers a state gets them anyway."""

    enabled: bool = True
    """Whether to write any."""
    model_id: str = "tsafilter-filter"
    """TEAM-MODEL, for the files' names."""
    region: str | None = None
    """One region of the run; by default every state."""
    location: str | None = None
    """The hub's code for it."""
    metrocast: bool = False
    """Whether influenza also gets a file for Flu MetroCast."""

    @field_validator("model_id")
    @classmethod
    def _names_team_and_model(cls, given: str) -> str:
        if given.count("-") != 1:
            raise ValueError(f"{given!r} must be TEAM-MODEL, with one hyphen")
        return given


class Tables(Settings):
    """They stand beside [a run's settings](configuration.md), in the same file."""

    weekly: Weekly = Weekly()
    hubs: Hubs | None = None
    alerts: dict[str, Any] | None = None
    """If it is there, even empty, the week has alert stages. It takes [their keys](settings-policy.md)."""


class _WholeFile(Config, Tables):
    """So that an error can say under which table a key belongs."""


@dataclass(frozen=True)
class WeekSettings:
    options: Weekly
    of_runs: ConfigPart
    hubs: Hubs | None
    alerts: ConfigPart | None

    @classmethod
    def of(cls, config: ConfigSource, options: dict[str, Any]) -> Self:
        content, folder, name = read_config(config)
        tables = validated(content, _WholeFile, name)
        return cls(
            validated(tables.weekly.anchored(folder) | options, Weekly, "options"),
            ConfigPart(
                {key: content[key] for key in content if key not in Tables.model_fields}, folder, name
            ),
            tables.hubs,
            None if tables.alerts is None else ConfigPart(tables.alerts, folder, f"{name}, under [alerts]"),
        )
