"""A set on one of the papers' models, or a posterior that was handed over to them, as a simulator."""

import datetime

import numpy as np

from tsafilter.engine import generator, lane_keys
from tsafilter.engine.binomial import binomial
from tsafilter.inference.state_space import State, select
from tsafilter.paper_models.compartments import D, stocks
from tsafilter.paper_models.epidemic import Epidemic
from tsafilter.paper_models.settings import STRATA, CarriedModel
from tsafilter.policy.settings import PolicyConfig
from tsafilter.policy.simulators.simulator import MANY_TRIALS
from tsafilter.policy.simulators.stage_effects import latest_beta, stage_betas, under
from tsafilter.scenario_sets.scenario_set import ScenarioSet
from tsafilter.signals.reported_count import OUTLIER_POWER, OVERDISPERSION_RANGE


class SetSimulator:
    """With `point`, the one deterministic scenario."""

    def __init__(self, source: ScenarioSet, config: PolicyConfig, seed: int, point: bool = False) -> None:
        self.source, self.config, self.seed, self.point = source, config, seed, point
        self.model, conditions = source.paper_model, config.conditions
        self.count, self.as_of, self.population = source.count, source.about.as_of, sum(self.model.people)
        self.draws = source.point if point else source.draws
        self._numbers = {name: values for name, values in self.draws.items() if values.ndim == 1}
        self.epidemic = Epidemic(self.model, conditions.variants)
        self._schools = np.array([float(not stage.closes_schools) for stage in config.stages])
        self._lapse = config.names.index(conditions.lapse_stage or config.names[len(config.stages) > 2])

        shape = (len(config.stages), 2, self.draws["counts"].shape[-1])
        betas, latest = stage_betas(self.model, self.draws, config), latest_beta(self.model, self.draws)
        if config.holds_transmission:
            betas, self._schools = np.array([latest] * len(betas)), np.ones(len(betas))
        self.betas = np.broadcast_to(under(conditions, betas), shape)
        if isinstance(self.model, CarriedModel):
            self._departure = np.log(latest / betas[config.names.index(str(config.current_stage))])

    def point_forecast(self) -> "SetSimulator":
        return SetSimulator(self.source, self.config, self.seed, point=True)

    def reproduction_numbers(self) -> np.ndarray:
        """By stage, the point forecast's R once settled there, with today's immunity; a week's mean."""
        point = self.point_forecast()
        counts, betas = np.repeat(point.draws["counts"], len(self.betas), axis=-1), point.betas[..., 0].T
        week = [self.as_of + datetime.timedelta(day + 1) for day in range(7)]
        draws = {name: values[0] for name, values in point._numbers.items()}
        days = (self.epidemic.values(date, draws, betas, self._schools) for date in week)
        return np.asarray(np.mean([self.epidemic.reproduction_number(counts, day) for day in days], axis=0))

    def start(self, scenarios: np.ndarray) -> State:
        state = select({name: values for name, values in self.draws.items() if values.ndim > 1}, scenarios)
        state |= {name: state[f"recent_{name}"][-1] for name in ("admissions", "infections")}
        state["counts"][D] = 0
        state |= stocks(state["counts"]) | {"scenario": scenarios}
        self._observe(state, -1)
        return state

    def beta(self, day: int, stages: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        """A draw starts at its own transmission, and settles on its stage's at the filter's pace."""
        beta = self.betas[stages, :, scenarios].T
        if isinstance(self.model, CarriedModel):
            return np.asarray(
                beta * np.exp(self._departure[:, scenarios] * self.model.transmission_persistence**day)
            )
        return np.asarray(beta)

    def advance(self, state: State, day: int, stages: np.ndarray) -> None:
        date, scenarios = self.as_of + datetime.timedelta(day + 1), state["scenario"]
        if (ends := self.config.conditions.compliance_ends) and date >= ends:
            stages = np.full_like(stages, self._lapse)
        draws, rng = select(self._numbers, scenarios), generator(self.seed, "policy", day)
        values = self.epidemic.values(date, draws, self.beta(day, stages, scenarios), self._schools[stages])
        keys = None if self.point else lane_keys(rng, 2 * self.count)[:, scenarios]
        reported = None
        if isinstance(self.model, CarriedModel):
            expected = self.epidemic.expected_admissions(state["counts"], values) * draws["reporting"]
            reported = expected if self.point else self._report(self.model, expected, scenarios, rng)
        self.epidemic.advance(state, values, keys)
        if reported is not None:
            state["admissions"] = reported
        self._observe(state, day)

    def _report(
        self, model: CarriedModel, mean: np.ndarray, scenarios: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The filter's law of a reported count: negative binomial, with rare outliers."""
        size = 1 / np.clip(self.draws["overdispersion"], *OVERDISPERSION_RANGE)
        wild = np.exp(rng.logistic(size=len(size)) / OUTLIER_POWER)
        factor = np.where(rng.random(len(size)) < model.outlier_share, wild, rng.standard_gamma(size) / size)
        chance = np.minimum(mean * factor[scenarios] / MANY_TRIALS, 1)
        return binomial(MANY_TRIALS, chance, lane_keys(rng, len(size))[:, scenarios])

    def _observe(self, state: State, day: int) -> None:
        state["deaths"] = state["counts"][D].reshape(-1, STRATA, len(state["scenario"])).sum(axis=0)
        if isinstance(self.model, CarriedModel):
            # The filter's passing error in the count of patients fades here as it does there.
            shift = self.draws["count_shift"][state["scenario"]] * self.model.count_persistence ** (day + 1)
            for name in ("census", "icu_census"):
                state[name] = np.rint(state[name] * np.exp(shift))
