"""The state-space model of one region: a stochastic epidemic with time-varying rates, and its reports.

A day has three steps: the parameters move, the people move, and the reports are weighed. The state is a dict
of arrays whose last axis is the particles. docs/model.md has the equations.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy import float32 as f32

from tsafilter.engine import Sampler, Stepper, lane_keys
from tsafilter.engine.next_generation import dominant_mode, infectious_days
from tsafilter.inference import Observer, Parameter, Parameters, Prior, Shocks, State, Variables
from tsafilter.inputs import Region
from tsafilter.models.disease import (
    AGES,
    HOSPITAL,
    ICU,
    INFECTED,
    RECOVERED,
    RISKS,
    SUSCEPTIBLE,
    declare,
    disease_values,
    stratum_sizes,
)
from tsafilter.models.drift import Drift
from tsafilter.models.initial_state import InitialState
from tsafilter.models.lumped import Lumping
from tsafilter.models.observations import REACH_DAYS, Series, at
from tsafilter.models.region_model import RegionModel
from tsafilter.models.settings import MOST_COMPONENTS, ModelSettings, overdispersion
from tsafilter.models.stocks import StockTaker, named
from tsafilter.models.streams import expected_reports, stream_of
from tsafilter.signals.ed_visits import ED_SCALE

_RATES = ("beta", "length_of_stay", "mobility_effect", "reporting")
_KEPT = (*_RATES, "infections", "prevalence", "admissions_overdispersion", "census_overdispersion")
_R0_BESIDE_REGRESSION = 0.01
_LEAST_ADMISSIONS = 0.05
"""A day's admissions below this are taken as this, so that importation can restart an epidemic."""


class HospitalModel(RegionModel):
    def __init__(
        self,
        region: Region,
        series: Series,
        settings: ModelSettings,
        *,
        days: int | None = None,
        steps_per_day: int = 1,
        sampler: Sampler = "fast",
    ) -> None:
        self.series, self.days = series, min(days or len(series), len(series))
        self.population, self.settings = sum(region.population), settings
        self.stepper = Stepper(declare(region, settings.disease), steps_per_day, "mean", sampler)
        self._variants: dict[Any, dict[str, Any]] = {}
        self._infectious_days: dict[Any, Any] = {}
        self._stock_takers: dict[Any, StockTaker] = {}
        self.initial_state = InitialState(
            self.stepper, stratum_sizes(region), self._own_values(0), series, settings
        )
        self.drift = Drift(settings, series, self.population, self.initial_state)
        self.imported = self._imported_prevalence()
        outliers = settings.observation.outlier_share
        streams = {
            name: stream_of(series.signals[name], self.population, outliers)
            for name in series.modelled(settings.disease.intensive_care)
        }
        self.observer = Observer(streams, {name: series.streams[name].observations() for name in streams})
        self._shown = (*_KEPT, *streams)
        self._rates = (*_RATES, "icu_share", *self.drift.noises.values())
        self.shock_count = len(self.drift.walks) + 1

    def admissions_level(self) -> np.ndarray:
        """By day, what the counts of the fitted days suggest; NaN where there are none."""
        level = self.series.admissions_level(self.settings.parameters.stay.value)
        return np.where(np.arange(len(level)) < self.days, level, np.nan)

    def _imported_prevalence(self) -> np.ndarray:
        """By day. It is never more than a small share of what the counts imply, or it would explain them."""
        disease, level = self.settings.disease, pd.Series(self.admissions_level())
        level = level.rolling(2 * REACH_DAYS + 1, center=True, min_periods=1).mean().ffill().bfill()
        severity = self.series.schedules.get("severity", np.ones(1))
        admissions = np.fmax(level.to_numpy(), _LEAST_ADMISSIONS) * severity[0] / severity
        infectious = admissions * self.initial_state.infectious_an_admission / self.population
        return np.minimum(disease.most_imported * infectious, disease.imported_prevalence)

    @cached_property
    def slopes(self) -> np.ndarray:
        """R is nearly linear in the susceptible of each stratum, with these slopes at a β of one."""
        first = self.initial_state.susceptible.astype(float)[:, None]
        roots = self.reproduction_number(
            first + np.eye(len(first), len(first) + 1), np.ones(len(first) + 1), 0
        )
        return np.asarray(roots[:-1] - roots[-1])

    @cached_property
    def lumping(self) -> Lumping:
        return Lumping(self)

    def lumped_variables(self, state: State) -> np.ndarray:
        return self.lumping.of(state)

    def search(self) -> dict[str, Parameter]:
        """The parameters, with those fixed on which these days' data say nothing."""
        components, days = self.series.mobility.shape[1], self.days
        silent = {f"mobility_effect_{k + 1}" for k in range(components, MOST_COMPONENTS)}
        if not components:
            silent.add("mobility_volatility")
        if not self.series.observed("census", days):
            silent |= {"initial_census", "stay_volatility"}
        if not all(self.series.observed(name, days) for name in ("admissions", "census")):
            silent |= {"reporting", "stay"}
        unused: set[str] = set()
        for name, signal in self.series.signals.items():
            if name not in self.observer.streams:
                unused.update(signal.parameters)
            elif not self.series.observed(name, days):
                silent.update(signal.parameters)
        given = dict(self.settings.parameters) | {
            each.overdispersion: overdispersion(each.noise**2 * int(each.period)) for each in self.series.own
        }
        if self.series.regression:
            # The learned constant holds the level of R. What the first months say of it would soon be stale.
            near = Prior(kind="lognormal", median=given["r0"].value, sd=_R0_BESIDE_REGRESSION)
            given["r0"] = given["r0"].model_copy(update={"prior": near})
        return {
            name: parameter.model_copy(update={"fixed": True}) if name in silent else parameter
            for name, parameter in given.items()
            if name not in unused
        }

    def values(self, day: int) -> dict[str, Any]:
        return self._own_values(day) | {"imported_prevalence": float(at(self.imported, day))}

    def _variant(self, day: int) -> tuple[float, float | None]:
        schedules = self.series.schedules
        return (
            float(at(schedules["severity"], day)) if "severity" in schedules else 1.0,
            float(at(schedules["latent_days"], day)) if "latent_days" in schedules else None,
        )

    def _own_values(self, day: int) -> dict[str, Any]:
        vaccinated = (
            float(at(self.series.schedules["vaccinated"], day))
            if "vaccinated" in self.series.schedules
            else 0
        )
        if (variant := self._variant(day)) not in self._variants:
            self._variants[variant] = disease_values(self.settings.disease, *variant)
        protected = self.settings.disease.vaccine_efficacy * vaccinated
        return self._variants[variant] | {"vaccination_rate": protected / self.population}

    def _stocks(self, counts: np.ndarray, day: int) -> np.ndarray:
        """At the end of a day, with the values of the next."""
        if (variant := self._variant(day + 1)) not in self._stock_takers:
            self._stock_takers[variant] = StockTaker(
                self._own_values(day + 1),
                self.slopes * self.initial_state.unit_beta,
                self.initial_state.exposure,
                len(counts),
            )
        return self._stock_takers[variant](counts)

    def start(
        self, parameters: Parameters, particles: int, rng: np.random.Generator, shocks: Shocks | None = None
    ) -> State:
        drift, sds = self.drift, np.empty((self.shock_count, particles), f32)
        sds.T[:] = np.r_[drift.spreads, self.settings.uncertainty.initial_infected]
        drawn = (shocks or Shocks()).draw(sds, np.zeros((2, len(sds)), f32), lane_keys(rng, particles))
        walks = drawn[:-1].copy()
        sizes = dict(parameters) | {"initial_infected": parameters["initial_infected"] * np.exp(drawn[-1])}
        counts = self.initial_state.draw(
            sizes, particles, rng, drift.rates(walks, parameters, 0)["icu_share"]
        )
        stocks = self._stocks(counts, -1)
        now = named(stocks)
        walks += drift.first(parameters, now["exposed"] + now["early"] + now["late"])
        state = {"counts": counts, "stocks": stocks, "walks": walks, "ed_visits": now["onsets"].copy()}
        state |= {name: np.zeros(particles, np.int32) for name in ("infections", "prevalence", "died")}
        state |= {name: np.zeros(particles, f32) for name in (*self._rates, *self.observer.streams)}
        state["never_infected"] = np.full(particles, self.initial_state.never_infected, f32)
        self._set_rates(state, parameters, 0)
        self._expect(state, now["due"], self.drift.hospital_values(state)["icu_rate"] * now["dying"], 0)
        return state | self.observer.start(particles, f32)

    def _set_rates(self, state: State, parameters: Parameters, day: int) -> None:
        for name, rate in self.drift.rates(state["walks"], parameters, day).items():
            state[name][:] = rate

    def _expect(self, state: State, admitted: np.ndarray, dying: np.ndarray, day: int) -> None:
        now = named(state["stocks"])
        state["prevalence"][:] = now["exposed"] + now["early"] + now["late"]
        true = now | {"admitted": admitted * state["reporting"], "dying": dying, "visits": state["ed_visits"]}
        for name, expected in expected_reports(
            self.observer.streams, true, self.drift, state["walks"], day
        ).items():
            state[name][:] = expected

    def move(
        self,
        state: State,
        parameters: Parameters,
        day: int,
        rng: np.random.Generator,
        shocks: Shocks | None = None,
    ) -> None:
        keys = lane_keys(rng, len(state["beta"]))
        self._move_parameters(state, parameters, day, keys, shocks or Shocks())
        self._advance(state, day, keys, 1.0)

    def move_on(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        self.step(state, parameters, day, lane_keys(rng, len(state["beta"])))

    def step(
        self,
        state: State,
        parameters: Parameters,
        day: int,
        keys: np.ndarray,
        multiplier: Any = 1.0,
    ) -> None:
        """A day of a forecast or a scenario. Equal `keys` give common random numbers.

        `multiplier` scales the day's β, but not the state's record of it. It may be (strata, particles).
        """
        if self.settings.dynamics.move_in_forecast:
            self._move_parameters(state, parameters, day, keys, Shocks())
        self._advance(state, day, keys, multiplier)

    def _move_parameters(
        self, state: State, parameters: Parameters, day: int, keys: np.ndarray, shocks: Shocks
    ) -> None:
        drift, walks, left = self.drift, state["walks"], named(state["stocks"])["share_left"]
        drawn = shocks.draw(drift.sds(walks, parameters, day), drift.tails, keys)
        np.add(drift.expected(walks, state["prevalence"].astype(f32), left, day), drawn, out=walks)
        self._set_rates(state, parameters, day)

    def _advance(self, state: State, day: int, keys: np.ndarray, multiplier: Any) -> None:
        values = self.values(day) | self.drift.hospital_values(state) | {"beta": state["beta"] * multiplier}
        before = named(state["stocks"].copy())
        tallies = self.stepper.advance(state["counts"], values, keys)
        state["stocks"][:] = self._stocks(state["counts"], day)
        state["infections"][:], state["died"][:] = tallies["infections"], tallies.get("deaths", 0)
        risk = state["infections"].astype(f32) / np.maximum(before["susceptible"], 1)
        state["never_infected"] *= np.maximum(1 - risk, 0)
        if ED_SCALE in self.series.schedules:
            state["ed_visits"] += (before["onsets"] - state["ed_visits"]) / (
                1 + self.settings.emergency.delay_days
            )
        realised = self.settings.observation.admissions_mean == "realised"
        admitted = tallies["admissions"] if realised else before["due"]
        self._expect(state, admitted, values["icu_rate"] * before["dying"], day)
        self.observer.note(state, Variables(state), day)

    def rescaled(self, end: State, infected: float, patients: float, rng: np.random.Generator) -> State:
        """A copy of the last day's state with so many times as many of each, at the cost of the immune."""
        counts, factors = end["counts"].copy(), np.ones((len(end["counts"]), 1, 1))
        factors[INFECTED], factors[HOSPITAL], factors[ICU : ICU + 1] = infected, patients, patients
        counts[:] = np.floor(counts * factors + rng.random(counts.shape))
        counts[RECOVERED] = np.maximum(counts[RECOVERED] - (counts - end["counts"]).sum(axis=0), 0)
        changed = {"prevalence": counts[INFECTED].sum(axis=(0, 1), dtype=np.int32), "counts": counts}
        return (
            end
            | changed
            | {"stocks": self._stocks(counts, self.days - 1), "ed_visits": end["ed_visits"] * f32(infected)}
        )

    def variables(self, state: State, parameters: Parameters, day: int) -> Variables:
        return Variables(state, parameters)

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        densities = self.observer.log_densities(Variables(state, parameters), day, len(state["beta"]))
        return sum(densities.values(), 0.0)

    def needs(self, state: State, parameters: Parameters | None = None, day: int = 0) -> State:
        now = named(state["stocks"])
        needs = {"beds_needed": now["patients"].astype(np.int32)}
        if self.settings.disease.intensive_care:
            needs["icu_beds_needed"] = now["critical"].astype(np.int32)
        return needs

    def rank(self, state: State) -> np.ndarray:
        return np.asarray(state["beta"] * named(state["stocks"])["share_left"])

    def record(self, state: State) -> State:
        record = {
            name: state[name] for name in (*self._shown, *self.drift.noises.values(), *self.observer.totals)
        }
        if self.series.shared is not None:
            record["shared_movement"] = self.drift.row(state["walks"], "shared")
        return record | {"susceptible": state["counts"][SUSCEPTIBLE]}

    def quantities(self, record: State, parameters: Parameters, day: int) -> State:
        rt = self.reproduction_number(record["susceptible"], record["beta"], day).astype(f32)
        return {"rt": rt} | {
            name: record[name] for name in (*self._shown, "shared_movement") if name in record
        }

    def transmission(self, state: State, day: int) -> State:
        return {"rt": self.reproduction_number(state["counts"][SUSCEPTIBLE], state["beta"], day).astype(f32)}

    def ever_infected(self, end: State, rng: np.random.Generator) -> np.ndarray:
        """Infections before the first day are inferred, and so are unsure."""
        sd = self.settings.uncertainty.earlier_infections * (self.settings.disease.initial_immune is None)
        earlier = self.initial_state.never_infected ** (
            np.exp(sd * rng.standard_normal(len(end["beta"]))) - 1
        )
        return np.asarray(1 - earlier * end["never_infected"])

    def end_state(self, end: State) -> tuple[np.ndarray, dict[str, list[str]]]:
        labels = {
            "compartment": list(self.stepper.model.compartments),
            "age": list(AGES),
            "risk": list(RISKS),
        }
        return end["counts"].reshape(*map(len, labels.values()), -1), labels

    def reproduction_number(self, susceptible: np.ndarray, beta: np.ndarray, day: int) -> np.ndarray:
        """R(t) for each particle, from its susceptibles by stratum."""
        model, values = self.stepper.model, self._own_values(day)
        if (variant := self._variant(day)) not in self._infectious_days:
            self._infectious_days[variant] = infectious_days(self.stepper, model.flows[0], values)
        return dominant_mode(model, susceptible * self._infectious_days[variant] * beta, values)[0]
