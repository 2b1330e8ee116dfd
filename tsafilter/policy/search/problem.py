"""A simulator with the stages, capacities and rules under which policies are judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.policy.config_files import policy_config
from tsafilter.policy.scenario_sets.paper_simulator import SetSimulator
from tsafilter.policy.scenario_sets.scenario_set import SPLITS, ScenarioSet
from tsafilter.policy.scenario_sets.simulator import Simulator
from tsafilter.policy.scenario_sets.stage_effects import nearest_stage
from tsafilter.policy.search.thresholds import Candidates, Policy
from tsafilter.policy.settings import Conditions, ConfigSource, Indicator, PolicyConfig
from tsafilter.store.folder import PathLike

Source = ScenarioSet | Simulator | PathLike
CENSUS = {"icu": "icu_census", "beds": "census"}
_SERIES = {
    "admissions": "admissions",
    "icu_share": "icu_census",
    "incidence": "infections",
    "prevalence": "prevalence",
}


@dataclass(frozen=True)
class Problem:
    """`source` is None for a user's own simulator."""

    simulator: Simulator
    config: PolicyConfig
    source: ScenarioSet | None
    seed: int

    @classmethod
    def pose(cls, given: Source, config: ConfigSource = None, seed: int = 1, **options: Any) -> "Problem":
        if hasattr(given, "advance"):
            return cls._of_simulator(given, policy_config(config, {}, options), seed)
        source = given if isinstance(given, ScenarioSet) else ScenarioSet.load(given)  # type: ignore[arg-type]
        settings = policy_config(config, source.about.defaults, options)
        kind = source.about.model.kind
        if kind == "posterior" and any(stage.closes_schools for stage in settings.stages):
            raise InputError(
                "A set from a posterior has no separate school contacts. Remove closes_schools, and count "
                "the closure in that stage's reduction."
            )
        later = [
            variant for each in (settings.conditions, *(settings.stresses or ())) for variant in each.variants
        ]
        if kind != "arslan" and any(variant.efficacy for variant in later):
            raise InputError("This set's model has no vaccine layers. Remove the variant's efficacy.")
        if kind in ("posterior", "duque") and any(variant.stays for variant in later):
            raise InputError("This set's model has no α to scale stays. Remove the variant's stays.")
        if kind == "duque":
            settings = settings.model_copy(update={"icu_capacity": None})
            if settings.constraint == "icu":
                raise InputError('Duque\'s model has no ICU. Set constraint = "beds".')
        current = settings.current_stage or nearest_stage(source, settings)
        settings = settings.model_copy(update={"current_stage": current})
        return cls(SetSimulator(source, settings, seed), settings, source, seed)

    @classmethod
    def _of_simulator(cls, simulator: Any, config: PolicyConfig, seed: int) -> "Problem":
        if missing := [
            name for name in ("count", "as_of", "population", "start") if not hasattr(simulator, name)
        ]:
            raise InputError(f"The simulator has no {missing[0]}; see tsafilter.policy.Simulator.")
        if config.conditions != Conditions() or config.stresses or config.stages[0].reduction is not None:
            raise InputError(
                "Your simulator decides transmission. Remove reductions, conditions and stresses."
            )
        current = config.current_stage or config.names[0]
        return cls(simulator, config.model_copy(update={"current_stage": current}), None, seed)

    def __post_init__(self) -> None:
        if self.capacities[self.config.constraint] is None:
            beds, flag = ("ICU beds", "icu") if self.config.constraint == "icu" else ("beds", "bed")
            raise InputError(f"The number of {beds} for these patients is not known. Give --{flag}-capacity.")

    def changed(self, **settings: Any) -> "Problem":
        config = self.config.model_copy(update=settings)
        simulator = SetSimulator(self.source, config, self.seed) if self.source else self.simulator
        return Problem(simulator, config, self.source, self.seed)

    @property
    def capacities(self) -> dict[str, float | None]:
        return {"icu": self.config.icu_capacity, "beds": self.config.bed_capacity}

    @property
    def limit(self) -> tuple[str, float]:
        """The constrained entry of the state, and its capacity."""
        return CENSUS[self.config.constraint], float(self.capacities[self.config.constraint] or 0)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.simulator.as_of, periods=self.config.days + 1)[1:]

    def scenarios(self, split: str) -> np.ndarray:
        return np.arange(self.simulator.count) + SPLITS.index(split) * self.simulator.count

    def breaches_allowed(self, risk: float | None = None) -> int:
        return int((self.config.risk if risk is None else risk) * self.simulator.count + 1e-9)

    def reading(self, indicator: Indicator) -> tuple[str, float]:
        """The entry of the state behind an indicator, and how much of it makes one unit."""
        if indicator == "icu_share":
            if self.config.icu_capacity is None:
                raise InputError("The indicator icu_share needs a model with an ICU, and --icu-capacity.")
            return _SERIES[indicator], self.config.icu_capacity / 100
        per_case = self.simulator.population / 100_000 / self.config.confirmed_share
        return _SERIES[indicator], 1.0 if indicator == "admissions" else per_case

    def candidates(self, policies: Sequence[Policy]) -> Candidates:
        names = self.config.names
        if (given := len(policies[0].thresholds)) != len(names) - 1:
            raise InputError(
                f"--thresholds has {given} numbers, but the stages {', '.join(names)} need {len(names) - 1}. "
                "For other stages, list them as [[stages]] in --config."
            )
        first, last = self.dates[0].date(), self.dates[-1].date()
        if any(date and not first < date <= last for date in {policy.change_date for policy in policies}):
            raise InputError(
                f"A stepped threshold must change after {first} and by {last}. Choose another --change-date "
                "or search.change_dates, or raise --days."
            )
        return Candidates.of(policies, self.simulator.as_of, self.config.days)
