"""The config of `tsafilter reopen`."""

import datetime
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from tsafilter.findings import listed
from tsafilter.inputs.tables.text import quoted
from tsafilter.inputs.toml import ConfigSource, read_config, validated
from tsafilter.reopening import ranges
from tsafilter.reopening.schedule import (
    ACTUAL,
    TEXAS_BEFORE,
    TEXAS_PHASES,
    Counterfactual,
    Opening,
    Phase,
    Phases,
    Schedule,
    Share,
)
from tsafilter.schema import Settings

Rival = Literal["default", "published", "sir_hcd", "neural"]
_SHARES = ("initial_critical", "hospitalised_share", "critical_share", "fatal_share")
_SHORTEST_DAYS = 0.1


class Config(Settings):
    format_version: Literal[1] = 1
    """The version of this file's format."""
    model: Literal["default", "published"] = "default"
    """See [the methods](reopening-methods.md)."""
    start: datetime.date | None = None
    """The first day fitted; no counterfactual may part before it. By default the first phase of any schedule,
    or earlier if that leaves under 28 days."""
    end: datetime.date | None = None
    """The last day fitted. By default the last census, or 120 days after the last phase if that is sooner."""
    horizon: Annotated[int, Field(ge=0, le=365)] | None = None
    """Days to run on after `end`; by default until 28 days after `end` or the last phase."""
    population: Annotated[int, Field(ge=1000, le=2_000_000_000)] | None = None
    """With `--data` only; by default the region's."""
    draws: Annotated[int, Field(ge=10, le=10_000)] | None = None
    """Refits behind the intervals; by default 200, or 100 for the published model."""
    starts: Annotated[int, Field(ge=1, le=1000)] = 12
    """For the published model, the starts of L-BFGS-B."""
    drift: Annotated[float, Field(ge=0, le=0.5)] = 0.12
    """For the default model, the weekly standard deviation of log R, apart from the schedule."""
    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Such as `{ fatal_share = [0.2, 0.2] }`; equal ends fix a parameter. parameters.csv has the defaults."""
    compare: tuple[Rival, ...] = ()
    """More models to score. `neural` needs an extra: `pip install ".[neural]"` in a clone."""
    held_out_weeks: Annotated[int, Field(ge=0, le=52)] = 3
    """The last weeks on which forecasts are scored."""
    revise_deaths: bool = False
    """Whether to lower earlier totals of deaths to a later, smaller one."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your column names and what they hold; see [inputs](inputs.md)."""
    industries: dict[str, Share] = Field(default_factory=dict)
    """Each industry's share of employment."""
    unemployment: Share = 0.0
    """Taken off the sum of employment share × open fraction."""
    before: Opening = TEXAS_BEFORE
    """The actual schedule, before its first phase."""
    phases: Phases = TEXAS_PHASES
    """The actual schedule's phases."""
    default_counterfactuals: bool = True
    """`false` drops `no_reopening` and `phase_1_only`."""
    counterfactuals: dict[str, Counterfactual] = Field(default_factory=dict)
    """More schedules, by name."""

    @model_validator(mode="after")
    def _has_sound_schedules(self) -> Self:
        if (employed := sum(self.industries.values())) > 1 + 1e-9:
            raise ValueError(f"the shares under [industries] add up to {employed:g}; keep their sum within 1")
        if {ACTUAL, ""} & {name.strip() for name in self.counterfactuals}:
            raise ValueError(f'a counterfactual cannot be named "{ACTUAL}" or ""; choose another name')
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"end, {self.end}, is not after start, {self.start}; correct one of them")
        self.schedules()
        return self

    @model_validator(mode="after")
    def _has_sound_bounds(self) -> Self:
        known = ranges.DEFAULT if self.model == "default" else ranges.PUBLISHED
        for name, (low, high) in self.bounds.items():
            if name not in known:
                raise ValueError(
                    f"bounds.{name} is not of the {self.model} model, which has {listed(known, most=20)}"
                )
            if not 0 < low <= high or (name in _SHARES and high > 1):
                most = " and at most 1" * (name in _SHARES)
                raise ValueError(f"bounds.{name} must be [lowest, highest], both above 0{most}")
            if name == "contact_ratio" and low < 1:
                raise ValueError("bounds.contact_ratio must be at least 1, which means no effect")
            if name.endswith("_days") and low < _SHORTEST_DAYS:
                raise ValueError(f"bounds.{name} must be at least {_SHORTEST_DAYS} days")
        return self

    @property
    def fits(self) -> int:
        return self.draws or (200 if self.model == "default" else 100)

    def schedules(self) -> dict[str, Schedule]:
        """The actual schedule, then each counterfactual's."""
        others = {}
        if self.default_counterfactuals:
            names = ("no_reopening", "phase_1_only")[: len(self.phases)]
            others = {name: Counterfactual(keep=kept) for kept, name in enumerate(names)}
        schedules = {ACTUAL: self._schedule(self.phases)}
        for name, other in (others | self.counterfactuals).items():
            try:
                schedules[name] = self._schedule(other.whole(self.phases))
            except ValueError as error:
                raise ValueError(f"counterfactuals.{name}: {error}") from None
        return schedules

    def _schedule(self, phases: tuple[Phase, ...]) -> Schedule:
        changes = tuple((pd.Timestamp(phase.date), self._share(phase)) for phase in phases)
        return Schedule(self._share(self.before), changes)

    def _share(self, opening: Opening) -> float:
        if unknown := [name for name in opening.open or () if name not in self.industries]:
            raise ValueError(
                f"open names {quoted(unknown[0])}, which is not under [industries]; "
                "add its share of employment there"
            )
        return opening.share(self.industries, self.unemployment)


def load_config(source: ConfigSource) -> Config:
    """From a TOML file, or a dict of the same shape."""
    content, _, name = read_config(source)
    return validated(content, Config, name)
