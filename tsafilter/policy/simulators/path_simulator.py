"""Paths that are known beforehand, for stages that leave the epidemic as it is."""

import datetime
from dataclasses import dataclass

import numpy as np

from tsafilter.inference.state_space import State
from tsafilter.policy.settings import PolicyConfig
from tsafilter.scenario_sets.scenario_set import RECENT_DAYS, ScenarioSet


@dataclass(frozen=True)
class PathSimulator:
    """paths: (days, scenarios), from the first day of the oldest week that a trigger sees today.

    lags: by series, the days since the last one that was reported. The last day holds beyond the end.
    """

    paths: State
    lags: dict[str, int]
    as_of: datetime.date
    population: int

    @classmethod
    def of(cls, source: ScenarioSet, config: PolicyConfig) -> "PathSimulator":
        model, paths = source.paths_model, dict(source.draws)
        carried = paths.pop("carried", None)
        if carried is not None and config.bed_capacity == model.carried:
            # Each scenario is set against the load that it takes the region to have carried.
            paths["census"] = paths["census"] * (model.carried / np.maximum(carried, 1e-9))
        return cls(paths, model.lags, source.about.as_of, sum(model.region.population))

    @property
    def count(self) -> int:
        return int(self.paths["census"].shape[1] // 2)

    @property
    def past_days(self) -> int:
        return RECENT_DAYS + max(self.lags.values(), default=0)

    def start(self, scenarios: np.ndarray) -> State:
        state = {"scenario": scenarios}
        for name, path in self.paths.items():
            recent = path[: self.past_days][-RECENT_DAYS - self.lags.get(name, 0) :, scenarios]
            state |= {name: recent[-1], f"recent_{name}": recent}
        return state

    def advance(self, state: State, day: int, stages: np.ndarray) -> None:
        for name, path in self.paths.items():
            state[name] = path[min(self.past_days + day, len(path) - 1)].take(state["scenario"])
            state.pop(f"recent_{name}", None)
