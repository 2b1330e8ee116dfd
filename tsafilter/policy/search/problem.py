"""A simulator with the stages, capacities and rules under which policies are judged."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tsafilter.errors import InputError
from tsafilter.inputs.toml import ConfigSource
from tsafilter.policy.config_files import policy_config
from tsafilter.policy.search.added_beds import AddedBeds
from tsafilter.policy.search.defaults import part_to_use, settings_for, with_history
from tsafilter.policy.search.thresholds import Candidates, Course, Policy
from tsafilter.policy.settings import Conditions, Indicator, PolicyConfig
from tsafilter.policy.simulators.filter_simulator import FilterSimulator
from tsafilter.policy.simulators.paper_simulator import SetSimulator
from tsafilter.policy.simulators.path_simulator import PathSimulator
from tsafilter.policy.simulators.simulator import Simulator
from tsafilter.scenario_sets.scenario_set import SPLITS, ScenarioSet
from tsafilter.store.folder import PathLike

Source = ScenarioSet | Simulator | PathLike
CENSUS = {"icu": "icu_census", "beds": "census"}
_SERIES = {"icu_share": "icu_census", "bed_share": "census", "incidence": "infections"}
"""The other indicators read the entry of their own name."""


def _simulator(source: ScenarioSet, config: PolicyConfig, seed: int) -> Simulator:
    if source.fixed:
        return PathSimulator.of(source, config)  # type: ignore[return-value]
    return (FilterSimulator if source.on_filter else SetSimulator)(source, config, seed)


@dataclass(frozen=True)
class Problem:
    """`source` is None for a user's own simulator.

    assumed: by setting, how one that nobody stated was chosen.
    wait_days: the current stage is kept at least so long, whatever the policy calls for.
    avoidable: whether only those patients count for whom the strictest stage, called at once, had a bed.
    """

    simulator: Simulator
    config: PolicyConfig
    source: ScenarioSet | None
    seed: int
    assumed: dict[str, str] = field(default_factory=dict)
    wait_days: int = 0
    avoidable: bool = False

    @classmethod
    def pose(cls, given: Source, config: ConfigSource = None, seed: int = 1, **options: Any) -> "Problem":
        if hasattr(given, "advance"):
            return cls._of_simulator(given, policy_config(config, {}, options), seed)
        source = given if isinstance(given, ScenarioSet) else ScenarioSet.load(given)  # type: ignore[arg-type]
        source = part_to_use(source, config, options)
        settings, assumed = settings_for(source, config, options)
        return cls(_simulator(source, settings, seed), settings, source, seed, assumed)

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
        if config.search.futures > 1:
            raise InputError(
                "Your simulator numbers its own scenarios. Remove search.futures, and raise count."
            )
        config = with_history(config, simulator.as_of)
        assumed = {} if config.current_stage else {"current_stage": "the most relaxed"}
        current = config.current_stage or config.names[0]
        return cls(simulator, config.model_copy(update={"current_stage": current}), None, seed, assumed)

    def __post_init__(self) -> None:
        if self.capacities[self.config.constraint] is None:
            beds, flag = ("ICU beds", "icu") if self.config.constraint == "icu" else ("beds", "bed")
            raise InputError(f"The number of {beds} for these patients is not known. Give --{flag}-capacity.")

    def changed(self, **settings: Any) -> "Problem":
        config = self.config.model_copy(update=settings)
        simulator = _simulator(self.source, config, self.seed) if self.source else self.simulator
        return replace(self, simulator=simulator, config=config)

    @property
    def capacities(self) -> dict[str, float | None]:
        return {"icu": self.config.icu_capacity, "beds": self.config.bed_capacity}

    @property
    def limit(self) -> tuple[str, float]:
        """The constrained entry of the state, and its capacity."""
        return CENSUS[self.config.constraint], float(self.capacities[self.config.constraint] or 0)

    @cached_property
    def added(self) -> AddedBeds:
        """To the constrained resource."""
        return AddedBeds.of(self.config, self.limit[1], self.simulator.as_of)

    @property
    def unserved_cost(self) -> float:
        """Of a patient-day without a bed, in the stages' units."""
        stages, added = self.config.stages, float(self.added.beds[-1, 0] - self.added.beds[0, 0])
        return added and self.config.unserved_weight * max(stages[-1].cost - stages[0].cost, 0) / added

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.simulator.as_of, periods=self.config.days + 1)[1:]

    def scenarios(self, split: str) -> np.ndarray:
        return np.arange(self.simulator.count) + SPLITS.index(split) * self.simulator.count

    @property
    def replicates(self) -> np.ndarray:
        """Monte Carlo replicates of the training scenarios' starts. They judge the risk, but not the cost."""
        count = self.simulator.count
        return np.arange(2 * count, (1 + self.config.search.futures) * count)

    def allowance(self, risk: float | None = None, futures: int | None = None) -> tuple[int, int]:
        """The most breaches among the training scenarios, and among these and their replicates.

        They keep to the risk, and put Clopper and Pearson's upper bound within it.
        """
        risk, count = self.config.risk if risk is None else risk, self.simulator.count
        judged = count * (futures or self.config.search.futures)
        breaches = np.arange(int(risk * judged + 1e-9) + 1)
        most = int(
            breaches[stats.binom.sf(breaches, judged, risk) >= self.config.search.confidence].max(initial=0)
        )
        return min(int(risk * count + 1e-9), most), most

    def reading(self, indicator: Indicator) -> tuple[str, float]:
        """The entry of the state behind an indicator, and how much of it makes one unit."""
        series = _SERIES.get(indicator, indicator)
        if self.source and indicator in ("ed_percent", "activity_level") and series not in self.source.draws:
            raise InputError(
                f"These scenarios have no {indicator}. It needs emergency visits for every virus, stages "
                "that only add beds, and for a level CDC's thresholds. Choose another indicator."
            )
        if indicator in ("icu_share", "bed_share"):
            if (capacity := self.capacities["icu" if indicator == "icu_share" else "beds"]) is None:
                raise InputError(
                    f"The indicator {indicator} needs such beds, and --{indicator[:3]}-capacity."
                )
            return series, capacity / 100
        per_case = self.simulator.population / 100_000 / self.config.confirmed_share
        return series, per_case if indicator in ("incidence", "prevalence") else 1.0

    def candidates(self, policies: Sequence[Policy]) -> Candidates:
        names = self.config.names
        if isinstance(course := policies[0], Course):
            return course.candidates(self.dates, names.index(str(self.config.current_stage)))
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
