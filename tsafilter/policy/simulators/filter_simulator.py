"""A posterior's trajectories, run on by the filter's own model under each stage's factor on β."""

import datetime
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from tsafilter.engine import generator, lane_keys
from tsafilter.engine.binomial import binomial
from tsafilter.inference.state_space import State, select
from tsafilter.models import disease
from tsafilter.models.drift import response_persistence
from tsafilter.models.hospital import HospitalModel
from tsafilter.paper_models.compartments import PROTECTED
from tsafilter.paper_models.variants import Strain, Takeover
from tsafilter.policy.settings import PolicyConfig
from tsafilter.policy.simulators.effect_posterior import stage_effects
from tsafilter.policy.simulators.new_variants import Arrivals
from tsafilter.policy.simulators.simulator import MANY_TRIALS
from tsafilter.policy.simulators.stage_effects import under
from tsafilter.runs.stages.fit import build_model
from tsafilter.scenario_sets.response import beyond, next_response
from tsafilter.scenario_sets.scenario_set import RECENT, ScenarioSet
from tsafilter.signals.reported_count import OUTLIER_POWER, OVERDISPERSION_RANGE

_OWN = "model_"
"""Before the names of the model's rows, which the search copies with the rest."""
_MOST_KEPT = 2_000_000
_YEAR = 364
"""The model's calendar reaches a year ahead; after that, its last week recurs."""


class _Luck(NamedTuple):
    """A day's random numbers, by scenario."""

    keys: np.ndarray
    report_keys: np.ndarray
    normal: np.ndarray
    outlier: np.ndarray
    variants: np.ndarray


class FilterSimulator:
    """With `point`, one typical scenario in which no rate wanders and admissions are as expected.

    The scenarios after both halves' are replicates of the training half's starts.
    """

    def __init__(self, source: ScenarioSet, config: PolicyConfig, seed: int, point: bool = False) -> None:
        self.source, self.config, self.seed, self.point = source, config, seed, point
        self.fit, conditions = source.filter_model, config.conditions
        self.count, self.as_of, self.population = source.count, source.about.as_of, sum(self.fit.people)
        self.draws = source.point if point else source.draws
        dynamics = self.fit.options.config.dynamics
        self._moving = dynamics.move_in_forecast and not point
        self._persistence = response_persistence(dynamics, source.series) if self._moving else 1.0
        blocks = 1 + config.search.futures
        self._starts = (
            np.zeros(1, int)
            if point
            else np.r_[: 2 * self.count, np.arange((blocks - 2) * self.count) % self.count]
        )
        self._arrivals = Arrivals(config.new_variants, 0 if point else config.days, self.count, blocks, seed)
        self._takeovers = [Takeover(variant) for variant in conditions.variants]
        self._lapse = config.names.index(conditions.lapse_stage or config.names[len(config.stages) > 2])
        self._luck: dict[tuple[int, bool], _Luck] = {}

        effects, self.current = (
            stage_effects(source, config, seed),
            config.names.index(str(config.current_stage)),
        )
        effects = np.median(effects, axis=-1, keepdims=True) if point else effects
        # Today's β holds this much of the current stage's effect, which the filter lets fade.
        self._held = beyond(effects[self.current], self.draws["response"][self._starts]).astype(f32)
        if config.holds_transmission:
            effects, self._held = 0 * effects, 0 * self._held
        effects = np.log(under(conditions.model_copy(update={"protected_exposure": 1.0}), np.exp(effects)))
        self._exposure = np.array([[1], [conditions.protected_exposure]], f32)
        alike = np.array_equal(effects[:, 0], effects[:, 1]) and conditions.protected_exposure == 1
        self._groups = slice(1 if alike else 2)
        self.effects = effects.astype(f32)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "model"} | {"_luck": {}}

    def _strain(self, day: int) -> Strain:
        date = self.as_of + datetime.timedelta(day + 1)
        return Strain([(takeover.variant, takeover.share(date)) for takeover in self._takeovers])

    @cached_property
    def model(self) -> HospitalModel:
        options, series = self.fit.options, self.source.series
        if not self._moving:
            dynamics = options.config.dynamics.model_copy(update={"move_in_forecast": False})
            options = options.model_copy(
                update={"config": options.config.model_copy(update={"dynamics": dynamics})}
            )
        model: Any = build_model(self.fit.region, series, self.source.observed.index[-1], options)
        if self._takeovers:
            strains, past = [self._strain(day) for day in range(_YEAR)], np.ones(len(series))
            severity = series.schedules.get("severity", past)
            latent = series.schedules.get("latent_days", past * self.fit.disease.latent_days)
            shortest = 1 / options.steps_per_day
            later = {
                "severity": np.r_[severity, [severity[-1] * each.severity for each in strains]],
                "latent_days": np.r_[
                    latent, [max(1 / each.latent_rate(latent[-1]), shortest) for each in strains]
                ],
            }
            model.series = replace(series, schedules=series.schedules | later)
        return model  # type: ignore[no-any-return]

    def point_forecast(self) -> "FilterSimulator":
        return FilterSimulator(self.source, self.config, self.seed, point=True)

    def factors(self) -> np.ndarray:
        """(stages, scenarios of both halves): a stage's β over the current one's, before people respond."""
        effects = self.effects[:, 0, : 2 * self.count]
        return np.asarray(np.exp(effects - effects[self.current]), float)

    def reproduction_numbers(self) -> np.ndarray:
        """By stage, the median R on entering it today."""
        added = beyond(self.effects[:, 0], self.draws["response"][self._starts]) - self._held[0]
        return np.asarray(np.median(self.draws["rt"][self._starts] * np.exp(added), axis=1))

    def start(self, scenarios: np.ndarray) -> State:
        recent = [f"recent_{name}" for name in RECENT]
        rows = {name: self.draws[name] for name in (*recent, "response")}
        state = select(
            rows | {_OWN + name: self.draws[name] for name in self.fit.state}, self._starts[scenarios]
        )
        state |= {"scenario": scenarios, "admissions": state["recent_admissions"][-1]}
        # By name, so that a stored set outlives a change in the model's list. A new walk starts from zero.
        stored, nothing = (
            dict(zip(self.fit.walks, state[_OWN + "walks"], strict=True)),
            np.zeros(len(scenarios), f32),
        )
        state[_OWN + "walks"] = np.array([stored.get(name, nothing) for name in self.model.drift.walks])
        own = self._own(state)
        own["counts"][disease.DEAD :] = 0
        self._observe(state, own)
        return state

    def _own(self, state: State) -> State:
        return {name: state[_OWN + name] for name in self.fit.state}

    def _drawn(self, day: int, first: int, stop: int) -> _Luck:
        rng, count = generator(self.seed, "policy", day, first), stop - first
        keys, wild = lane_keys(rng, 2 * count), np.exp(rng.logistic(size=count) / OUTLIER_POWER)
        wild *= rng.random(count) < self.fit.options.config.observation.outlier_share
        numbers = (rng.standard_normal(count), wild, self._arrivals.factors(day, slice(first, stop)))
        return _Luck(keys[:, :count], keys[:, count:], *(each.astype(f32) for each in numbers))

    def _luck_on(self, day: int, replicates: bool) -> _Luck:
        """That of the replicates is drawn only when they are run."""
        if (luck := self._luck.get((day, replicates))) is None:
            if replicates:
                parts = self._luck_on(day, False), self._drawn(day, 2 * self.count, len(self._starts))
                luck = _Luck(*map(np.hstack, zip(*parts, strict=True)))
            else:
                luck = self._drawn(day, 0, 2 * self.count)
            if len(luck.normal) * self.config.days < _MOST_KEPT:
                self._luck[day, replicates] = luck
        return luck

    def _multiplier(self, state: State, day: int, stages: np.ndarray, luck: _Luck) -> np.ndarray:
        scenarios, groups = state["scenario"], self._groups
        fading = self._persistence ** (day + 1)
        added = beyond(self.effects[stages, groups, scenarios].T, state["response"])
        factors = np.exp(added - fading * self._held[groups].take(scenarios, axis=1))
        factors *= luck.variants[scenarios] * self._exposure[groups]
        if day < len(self.fit.evidence):
            factors *= np.exp(f32(self.fit.evidence[day]))
        if self._takeovers:
            factors *= self._strain(day).transmissibility
        return np.asarray(factors[0] if len(factors) == 1 else factors[PROTECTED])

    def advance(self, state: State, day: int, stages: np.ndarray) -> None:
        ends = self.config.conditions.compliance_ends
        if ends and self.as_of + datetime.timedelta(day + 1) >= ends:
            stages = np.full_like(stages, self._lapse)
        own, scenarios = self._own(state), state["scenario"]
        luck = self._luck_on(day, bool(scenarios.max() >= 2 * self.count))
        models_day = self.model.days + min(day, _YEAR - 7 + day % 7)
        if self._moving:
            state["response"] = next_response(self.model.drift, state["response"], own, models_day)
        keys, multiplier = luck.keys.take(scenarios, axis=1), self._multiplier(state, day, stages, luck)
        self.model.step(own, self.fit.parameters, models_day, keys, multiplier)
        state |= {_OWN + name: own[name] for name in self.fit.state}
        expected = own["admissions"] * f32(self.fit.first_reported)
        state["admissions"] = expected if self.point else self._report(expected, own, luck, scenarios)
        self._observe(state, own)

    @staticmethod
    def _report(expected: np.ndarray, own: State, luck: _Luck, scenarios: np.ndarray) -> np.ndarray:
        """The filter's law of a count, drawn by inversion so that policies share their random numbers."""
        ninth = own["admissions_overdispersion"].clip(*OVERDISPERSION_RANGE) / 9
        # Wilson and Hilferty's cube stands in for the gamma quantile.
        root = np.maximum(1 - ninth + np.sqrt(ninth) * luck.normal[scenarios], 0)
        wild = luck.outlier[scenarios]
        mean = expected * np.where(wild > 0, wild, root * root * root)
        return binomial(
            MANY_TRIALS, np.minimum(mean / MANY_TRIALS, 1), luck.report_keys.take(scenarios, axis=1)
        )

    def _observe(self, state: State, own: State) -> None:
        needs, counts, scenarios = self.model.needs(own), own["counts"], state["scenario"]
        patients = needs["beds_needed"]
        critical = needs["icu_beds_needed"] if self.fit.icu_share is None else patients * self.fit.icu_share
        past_onset = counts[disease.ASYMPTOMATIC : disease.SYMPTOMATIC + 1].sum(axis=(0, 1), dtype=np.int32)
        people = {"census": patients, "icu_census": critical, "infections": own["infections"]}
        level = self.draws["level_error"][self._starts[scenarios]]
        state |= {
            name: np.rint(count * level) for name, count in (people | {"prevalence": past_onset}).items()
        }
        if len(counts) > disease.DEAD:
            # Where deaths are counted, the fit knows how many there are for each one in the ICU.
            dead, all_over_icu = counts[disease.DEAD], np.exp(self.model.drift.row(own["walks"], "deaths"))
            state["deaths"] = state.get("deaths", 0) + dead * level * all_over_icu
            dead[:] = 0
