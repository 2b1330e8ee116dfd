"""The config file, and the options of one run."""

import datetime
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.forecast.levels import Thresholds
from tsafilter.inputs.toml import read_config, validated
from tsafilter.models.settings import PUBLISHED, ModelSettings, Share
from tsafilter.models.user_model import ModelFile
from tsafilter.pathogens import SHIPPED
from tsafilter.quality.flags import Screening
from tsafilter.quality.reporting import Reporting
from tsafilter.schema import Settings, overlay
from tsafilter.signals import SIGNALS, Signal
from tsafilter.signals.own import OwnSignal
from tsafilter.store.record import AboutPathogen

EffortName = Literal["quick", "standard", "paper"]
EngineName = Literal["native", "pypfilt"]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Month = Annotated[int, Field(ge=1, le=12)]
_MOST_PARTICLES_AT_ONCE = 300_000


class Effort(Settings):
    """How much to compute. Whatever is left out follows the [counts](methods.md) of `--effort`."""

    starts: Count = 4
    """Searches by IF2, each from its own start."""
    iterations: Annotated[int, Field(ge=0, le=100_000)] = 12
    """Passes over the data in each search."""
    search_particles: Count = 512
    """Particles in each search."""
    cooling: Annotated[float, Field(gt=0, le=1)] = 0.25
    """IF2's last perturbation, as a share of the first."""
    replicates: Count = 3
    """Filters that rank each search's end."""
    replicate_particles: Count = 1024
    """Particles in each of those."""
    filters: Count = 4
    """The smoother's filters."""
    particles: Count = 8192
    """Particles in each of those."""
    draws: Annotated[int, Field(ge=20, le=100_000)] = 500
    """Smoothed paths that are kept."""

    @property
    def for_search(self) -> dict[str, Any]:
        """As `iterated_filtering` names them."""
        same = {"starts", "iterations", "cooling", "replicates", "replicate_particles"}
        return self.model_dump(include=same) | {"particles": self.search_particles}


EFFORTS: dict[str, Effort] = {
    "quick": Effort(
        starts=2,
        iterations=6,
        search_particles=256,
        replicates=2,
        replicate_particles=512,
        filters=2,
        particles=2048,
        draws=200,
    ),
    "standard": Effort(),
    "paper": Effort(
        starts=50,
        iterations=300,
        search_particles=3500,
        cooling=0.05,
        replicates=10,
        replicate_particles=3500,
        filters=10_000,
        particles=2500,
    ),
}


GUIDED_EFFORTS: dict[str, Effort] = {
    "quick": Effort(
        starts=1,
        iterations=0,
        search_particles=256,
        replicates=2,
        replicate_particles=256,
        filters=2,
        particles=1024,
        draws=200,
    ),
    "standard": Effort(
        starts=1, iterations=2, search_particles=256, replicates=2, replicate_particles=256, particles=2048
    ),
    "paper": EFFORTS["paper"],
}
"""A guided filter wastes few particles, and its search starts near the end."""


class Inference(Settings):
    """How the model is fitted."""

    recent_weeks: Annotated[int, Field(ge=0)] = 0
    """Without `--start`, only this many of the newest weeks are fitted; zero means all."""
    fit_days: Annotated[int, Field(ge=0)] = 150
    """IF2 sees this many of the first days; zero means all."""
    smoothing_lag: Annotated[int, Field(ge=0)] | None = None
    """By default 7 days for a guided filter, and 21 for another. Zero means whole paths, as published."""
    guided: bool = True
    """Whether the filter is [guided](methods.md#the-filter) by the later counts."""
    pooled: bool = True
    """Whether the regions in the data [learn from each other](model.md#what-regions-share)."""
    sampler: Literal["fast", "exact"] = "fast"
    """How the engine draws binomials; see [the engine](engine.md)."""


class Projection(Settings):
    """What is added to the model's forecast."""

    icu_share: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The ICU's share of the census, where there is no recent ICU count."""
    icu_share_moves: bool = True
    """Whether the ICU's forecast is the model's; otherwise it is the last day's share of the census."""
    regional_correlation: Share | None = None
    """Between regions' draws in the total. By default it follows from the movement that they share."""
    census_persistence: Annotated[float, Field(ge=0, lt=1)] = 0.85
    """The share of the noise in a day's count of patients that is still in the next day's."""
    seasons: tuple[tuple[Month, Month], ...] = ()
    """The first and last month of each [season](forecasts.md#the-season), such as `[[10, 5]]`."""
    companion_weight: Share = 0.75
    """Of the [statistical autoregression](forecasts.md) in the forecast. Zero gives the filter's own."""


class Config(ModelSettings):
    format_version: Literal[1] = 1
    """The version of this file's format."""
    inference: Inference = Inference()
    effort: dict[str, Any] = Field(default_factory=dict)
    """Overrides any of the counts of `--effort`."""
    screening: Screening = Screening()
    reporting: Reporting = Reporting()
    projection: Projection = Projection()
    schedule: Path | None = None
    """A [table of values by date](configuration.md#schedules), relative to this file."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your column names and what they hold; see [inputs](inputs.md)."""
    signals: tuple[OwnSignal, ...] = ()
    thresholds: tuple[Thresholds, ...] = ()

    @property
    def all_signals(self) -> dict[str, Signal]:
        return SIGNALS | {each.name: each.signal for each in self.signals}

    @model_validator(mode="after")
    def _names_its_signals(self) -> Self:
        if len(known := self.all_signals) < len(SIGNALS) + len(self.signals):
            raise ValueError("two [[signals]] have the same name")
        spans, late = (*self.screening.keep, *self.screening.drop), self.reporting.completeness
        named = [each.stream for each in spans] + [each.stream for each in self.reporting.breaks]
        for name in (*named, *(late if isinstance(late, dict) else ())):
            if name is not None and name not in known:
                raise ValueError(
                    f"the stream {name!r} under [screening] or [reporting] is not one of {listed(known)}"
                )
        return self

    @field_validator("effort")
    @classmethod
    def _is_part_of_an_effort(cls, given: dict[str, Any]) -> dict[str, Any]:
        return validated(given, Effort, "in this table").model_dump(exclude_unset=True)

    @classmethod
    def _published(cls) -> dict[str, Any]:
        return PUBLISHED | {
            "inference": {"fit_days": 0, "smoothing_lag": 0, "guided": False, "pooled": False},
            "screening": {"enabled": False},
            "reporting": {"holidays": False},
            "projection": {
                "icu_share_moves": False,
                "regional_correlation": 0.0,
                "census_persistence": 0.0,
                "companion_weight": 0.0,
            },
        }


ConfigSource = Config | dict[str, Any] | str | os.PathLike[str] | None


def given_config(source: ConfigSource) -> dict[str, Any]:
    """What the user set, once it is known to be valid. A schedule's path is relative to the file."""
    if isinstance(source, Config):
        return source.model_dump()
    given, folder, name = read_config(source)
    schedule = validated(given, Config, name).schedule
    return given if schedule is None else given | {"schedule": folder / schedule}


def load_config(source: ConfigSource, base: dict[str, Any] | None = None) -> Config:
    """From a TOML file, or a dict of the same shape, on top of `base`."""
    return validated(overlay(base or {}, given_config(source)), Config, "config")


class Options(Settings):
    """Everything but the data that decides a run's numbers."""

    start: datetime.date | None = None
    horizon: Annotated[int, Field(ge=1, le=365)] = 21
    effort: EffortName = "standard"
    engine: EngineName = "native"
    steps_per_day: Annotated[int, Field(ge=1, le=100)] = 1
    seed: Annotated[int, Field(ge=0)] = 1
    config: Config = Config()
    pathogen: str | None = None
    """Its code. None for a disease that only a config describes."""
    own_pathogen: tuple[str, str] | None = None
    """Its name and its file's, if that is the user's."""
    model: ModelFile | None = None

    @property
    def counts(self) -> Effort:
        counts = (GUIDED_EFFORTS if self.guided and self.lag else EFFORTS)[self.effort]
        if self.lag is None and self.effort != "paper":
            # Whole paths share ancestors within a filter, so they need many filters more than large ones.
            counts = counts.model_copy(
                update={"filters": 16 * counts.filters, "particles": counts.particles // 4}
            )
        return counts.model_copy(update=self.config.effort)

    @property
    def virus_in_data(self) -> str | None:
        """The reader knows only the shipped ones by name."""
        return self.pathogen if self.pathogen in SHIPPED else None

    @property
    def about_pathogen(self) -> AboutPathogen | None:
        if self.pathogen is None:
            return None
        if self.own_pathogen is None:
            return {"code": self.pathogen, "name": SHIPPED[self.pathogen].name}
        return {"code": self.pathogen, "name": self.own_pathogen[0], "file": self.own_pathogen[1]}

    @property
    def guided(self) -> bool:
        return self.model is None and self.config.inference.guided

    @property
    def ensembled(self) -> bool:
        return self.model is None and self.config.projection.companion_weight > 0

    @property
    def lag(self) -> int | None:
        if (stated := self.config.inference.smoothing_lag) == 0 or self.effort == "paper":
            return None
        return stated or (7 if self.guided else 21)


def checked_options(**given: Any) -> Options:
    options = validated(given, Options, "options")
    shortest = options.config.disease.shortest_stage
    if shortest * options.steps_per_day < 1:
        raise InputError(
            f"A stage of {shortest:g} days is shorter than one step. "
            f"Set --steps-per-day to {int(1 / shortest) + 1} or more."
        )
    counts = options.counts
    if options.lag is not None and counts.filters * counts.particles > _MOST_PARTICLES_AT_ONCE:
        raise InputError(
            f"[effort] asks for {counts.filters * counts.particles:,} particles at once; the most is "
            f"{_MOST_PARTICLES_AT_ONCE:,}. Lower filters or particles, "
            "or set smoothing_lag = 0 to run filters in turn."
        )
    return options
