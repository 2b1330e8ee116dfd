"""The time-varying parameters: transmission, length of stay, reporting and the sizes of the noises.

Each is an AR(1) departure from a fitted parameter, on the log or logit scale, and a row of the state's
`walks`. The functions take rows of any shape, so the particles and the Gaussian approximation move by the
same lines. Equations 5 to 10 of docs/model.md.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy import float32 as f32

from tsafilter.inference import Parameters
from tsafilter.models.disease import EXPOSED
from tsafilter.models.hierarchy import covariates
from tsafilter.models.initial_state import InitialState, first_census
from tsafilter.models.observations import Series, at
from tsafilter.models.settings import Dynamics, ModelSettings
from tsafilter.signals.ed_visits import ED_SCALE

JUMP_CHANCE = 0.02
JUMP_WIDTH = 0.7
"""A rare shock's sd is 1 + this × `jumps` times the usual one."""
_WIDEST_LOG_RATIO = 8.0
_LEAST_REMEMBERED = 0.03
_MOST_IN_ICU = 0.9
_ED_PERSISTENCE_ALONE = 0.9
"""With nothing to compare visits with, a lasting change of their scale is one of the epidemic."""


@dataclass(frozen=True)
class Walk:
    """An AR(1). `spread` is its sd on the first day; `sd`, of a day's shock, may name a parameter."""

    persistence: float
    spread: float = 0.0
    sd: float | str = 0.0
    jumps: float = 0.0

    @classmethod
    def renewed(cls, spread: float, days: float) -> "Walk":
        """One that keeps its spread, and forgets its value over so many days."""
        kept = math.exp(-1 / days)
        return cls(kept, spread, spread * math.sqrt(1 - kept**2))


def _walks(settings: ModelSettings, series: Series) -> dict[str, Walk]:
    dynamics, spread, emergency = settings.dynamics, settings.uncertainty, settings.emergency
    counted = series.observed("admissions") or series.observed("census")
    count = Walk(dynamics.count_persistence, 0.0, dynamics.count_volatility, dynamics.jumps)
    # Pooling takes from a region's ordinary shocks and not from its jumps, so it can still go its own way.
    own_jumps = dynamics.jumps and ((1 + JUMP_WIDTH * dynamics.jumps) / series.own_share - 1) / JUMP_WIDTH
    learned = series.regression
    kept = learned.own_persistence if learned else dynamics.transmission_persistence
    volatility = series.own_share * settings.parameters.transmission_volatility.value
    first_sd = volatility / math.sqrt(1 - kept**2) if learned else spread.r0
    walks = {
        "transmission": Walk(kept, first_sd, "transmission_volatility", own_jumps),
        "stay": Walk(dynamics.stay_persistence, spread.stay, "stay_volatility"),
        "lasting_stay": Walk.renewed(spread.lasting_share * spread.stay, spread.lasting_days),
        "feedback": Walk.renewed(
            spread.feedback * bool(dynamics.feedback) * series.own_share**2 * (not learned),
            spread.lasting_days,
        ),
        "count": count,
        "volatility_noise": Walk.renewed(spread.transmission_volatility, spread.memory_days),
    }
    for k in range(series.mobility.shape[1]):
        walks[f"mobility_effect_{k + 1}"] = Walk(
            dynamics.mobility_persistence, spread.mobility_effect, "mobility_volatility"
        )
    # Without counts, how fully admissions are reported is part of a level that no fit can learn.
    if counted or ED_SCALE not in series.schedules:
        walks["reporting"] = Walk(
            dynamics.reporting_persistence, spread.reporting, dynamics.reporting_volatility
        )
    if settings.disease.intensive_care:
        walks["icu_share"] = Walk(dynamics.icu_persistence, spread.icu_share, dynamics.icu_volatility)
    for stream in series.modelled(settings.disease.intensive_care):
        walks[f"{stream}_noise"] = Walk.renewed(spread.overdispersion, spread.memory_days)
    if "icu_census_noise" in walks:
        walks["icu_count"] = count
    if "deaths_noise" in walks:
        walks["deaths"] = Walk(dynamics.icu_persistence, spread.deaths, dynamics.icu_volatility)
    if ED_SCALE in series.schedules:
        walks["ed"] = (
            Walk(emergency.persistence, spread.ed_scale, emergency.volatility, emergency.jumps)
            if counted
            else Walk(_ED_PERSISTENCE_ALONE, 0.0, emergency.volatility)
        )
    for own in series.own:
        if own.scale in series.schedules:
            walks[own.factors[0]] = Walk(emergency.persistence, spread.ed_scale, own.drift, emergency.jumps)
    if (shared := series.shared) is not None:
        walks["shared"] = Walk(0.0, shared.first_sd)
    moving = {name: walk for name, walk in walks.items() if walk.spread or walk.sd}
    lasting = 0.0 if settings.parameters.r0.fixed or learned else spread.lasting_share * spread.r0
    response = {"response": Walk(learned.persistence)} if learned else {}
    response |= {"season": Walk(1.0)} if learned and learned.season_sd else {}
    return moving | {"baseline": Walk(1.0, lasting), "usual": Walk(1.0)} | response


def ratio(log_ratio: Any) -> Any:
    return np.exp(np.minimum(np.maximum(log_ratio, -_WIDEST_LOG_RATIO), _WIDEST_LOG_RATIO))


def response_persistence(dynamics: Dynamics, series: Series) -> float:
    """Of people's response, and of other lasting changes of log β."""
    return series.regression.persistence if series.regression else dynamics.transmission_persistence


def unusual_at_first(series: Series, memory_days: float) -> float | None:
    """The log of the first day's level over the one that people remember, if counts tell both.

    With it, the first day of a fit matters less.
    """
    if series.regression:
        return series.regression.first_unusual
    if not (len(census := series.earlier_census) and (first := first_census(series))):
        return None
    # These counts have not been screened, and a false zero would be far off on the log scale.
    logs = pd.Series(np.log1p(np.maximum(census, _LEAST_REMEMBERED * first)))
    return float(np.log1p(first) - logs.ewm(alpha=min(1 / memory_days, 1), adjust=False).mean().iloc[-1])


class Drift:
    def __init__(
        self, settings: ModelSettings, series: Series, population: int, initial_state: InitialState
    ) -> None:
        self.dynamics, self.series, self._unit_beta = settings.dynamics, series, initial_state.unit_beta
        self.walks = _walks(settings, series)
        self.index = {name: row for row, name in enumerate(self.walks)}
        learned, self._infected_an_admission = series.regression, initial_state.infected_an_admission
        stray = learned.stray * initial_state.infected_an_admission if learned else 0.0
        self._unnoticed = 1 + settings.dynamics.feedback_prevalence * population + stray
        self._mobility = [name for name in self.walks if name.startswith("mobility")]
        unusual = unusual_at_first(series, self.dynamics.feedback_days)
        self._remembered = (
            None if unusual is None else math.log(initial_state.infected + self._unnoticed) - unusual
        )
        self.feedback_days = (learned and learned.feedback_days) or self.dynamics.feedback_days
        self._responding = "response" if learned else "transmission"
        self.persistence = response_persistence(self.dynamics, series)
        self._icu_stay = settings.disease.icu_stay
        share = (series.icu_share or settings.disease.icu_share) * settings.disease.intensive_care
        self._icu_odds = share / (1 - share)
        self.noises = {
            name: series.signals[name].overdispersion
            for name in series.modelled(settings.disease.intensive_care)
        }
        self.infectious_an_admission = initial_state.infected_an_admission * float(
            1 - initial_state.mix[EXPOSED].sum()
        )
        walks = self.walks.values()
        self._kept = np.array([walk.persistence for walk in walks], f32)
        self._sds = np.array([0 if isinstance(walk.sd, str) else walk.sd for walk in walks], f32)
        self.spreads = np.array([walk.spread for walk in walks], f32)
        self.tails = np.array(
            [(JUMP_CHANCE * bool(walk.jumps), (1 + JUMP_WIDTH * walk.jumps) ** 2) for walk in walks], f32
        ).T.copy()

    def row(self, walks: np.ndarray, name: str) -> Any:
        """Zero for a walk that this model does without."""
        return walks[self.index[name]] if name in self.index else 0.0

    def _noticed(self, prevalence: Any) -> Any:
        return np.log(prevalence + self._unnoticed)

    def first(self, parameters: Parameters, prevalence: np.ndarray) -> np.ndarray:
        """The walks' means on the first day."""
        walks = np.zeros((len(self.walks), *prevalence.shape), prevalence.dtype)
        for name in self._mobility:
            walks[self.index[name]] = parameters[name]
        if "shared" in self.index and (shared := self.series.shared):
            walks[self.index["shared"]] = shared.first
        walks[self.index["usual"]] = (
            self._noticed(prevalence) if self._remembered is None else self._remembered
        )
        if learned := self.series.regression:
            walks[self.index["response"]] = learned.first_response
        return walks

    def unusual(self, walks: np.ndarray, prevalence: Any) -> Any:
        """People take care when infection is commoner than they are used to, and relax when it is rarer."""
        return self._noticed(prevalence) - walks[self.index["usual"]]

    def caution(self, walks: np.ndarray, prevalence: Any, day: Any) -> Any:
        """What that takes off the day's log β."""
        felt = covariates.feedback(self.unusual(walks, prevalence), self.dynamics.relaxation)
        if (learned := self.series.regression) is None:
            return self.dynamics.feedback * (1 + self.row(walks, "feedback")) * felt
        # In reported admissions, the level does not hang on the guessed share of infections that is admitted.
        admissions = prevalence * np.exp(self.row(walks, "reporting")) / self._infected_an_admission
        bearable = at(learned.usual, day) * np.exp(self.row(walks, "season"), dtype=walks.dtype)
        burden = covariates.burden((admissions + learned.stray) / bearable)
        return at(learned.feedback, day) * felt + at(learned.burden, day) * burden

    def expected(self, walks: np.ndarray, prevalence: Any, share_left: Any, day: Any) -> np.ndarray:
        """The day's walks before their shocks. `share_left` is the part of R that immunity has left."""
        dynamics, index, unusual = self.dynamics, self.index, self.unusual(walks, prevalence)
        following = walks * self._kept.reshape(-1, *[1] * (walks.ndim - 1))
        following[index["usual"]] += unusual / self.feedback_days
        immunity, baseline = np.log(np.maximum(share_left, 0.05)), following[index["baseline"]]
        if dynamics.depletion_days:
            baseline -= (baseline + immunity) / dynamics.depletion_days
        if dynamics.baseline_adaptation:
            baseline += dynamics.baseline_adaptation * walks[index["transmission"]]
        if "shared" in index and (shared := self.series.shared):
            following[index["shared"]] = at(shared.kept, day) * walks[index["shared"]] + at(shared.push, day)
        if self.series.regression and np.max(day) < len(self.series):
            baseline[:] = -immunity
        following[index[self._responding]] -= self.caution(walks, prevalence, day)
        return following

    def sds(self, walks: np.ndarray, parameters: Parameters, day: Any) -> np.ndarray:
        """Of the day's ordinary shocks."""
        sds = np.empty_like(walks)
        sds.T[:] = self._sds
        for row, walk in enumerate(self.walks.values()):
            if isinstance(walk.sd, str):
                sds[row] = parameters[walk.sd]
        sds[self.index["transmission"]] *= np.exp(self.row(walks, "volatility_noise")) * self.series.own_share
        if "shared" in self.index and (shared := self.series.shared):
            sds[self.index["shared"]] = at(shared.sd, day)
        if "season" in self.index and (learned := self.series.regression):
            # On the fitted days the common factor stands for it, so a draw gets its own only after them.
            sds[self.index["season"]] = learned.season_sd * (day == len(self.series))
        return sds

    def rates(self, walks: np.ndarray, parameters: Parameters, day: Any) -> dict[str, Any]:
        """The day's β, stays, shares and overdispersions."""
        rows = dict(zip(self.walks, walks, strict=True))
        mobility = at(self.series.mobility, day).astype(walks.dtype)
        effect = sum(mobility[..., k] * rows[name] for k, name in enumerate(self._mobility))
        moved = rows["transmission"] + rows["baseline"] + (rows.get("shared", 0.0) + effect)
        if learned := self.series.regression:
            moved = moved + rows["response"] + at(learned.calendar, day)
        # The daily chance of discharge moves on the logit scale, so no stay is shorter than a day.
        beyond_a_day = np.maximum(parameters["stay"] - 1, 0) * ratio(
            rows["stay"] + rows.get("lasting_stay", 0.0)
        )
        odds = self._icu_odds * np.exp(rows.get("icu_share", 0.0))
        return {
            "beta": self._unit_beta * parameters["r0"] * ratio(moved),
            "mobility_effect": effect,
            "length_of_stay": 1 + beyond_a_day,
            "icu_share": np.minimum(odds / (1 + odds), _MOST_IN_ICU),
            "reporting": parameters["reporting"] * np.exp(rows.get("reporting", 0.0)),
        } | {
            noise: parameters.get(noise, 1.0) * np.exp(rows.get(f"{stream}_noise", 0.0))
            for stream, noise in self.noises.items()
        }

    def hospital_values(self, rates: Any) -> dict[str, Any]:
        """So that the whole stay is `length_of_stay`, and `icu_share` of it is spent in the ICU."""
        stay, share = rates["length_of_stay"], rates["icu_share"]
        return {
            "discharge_rate": np.minimum(1 / (stay * (1 - share)), 1),
            "transferred_share": share / self._icu_stay,
            "icu_rate": 1 / (self._icu_stay * stay),
        }
