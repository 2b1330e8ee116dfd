"""The hospital model without ages or risks, in logs, as the terms of a Gaussian approximation.

Each `Term` is a residual and its variance: a parameter's shock, a stock against its expected flow, or a
report against its mean. Their sum of squares is what the iterated extended Kalman smoother minimises. It only
has to be close, since the particle filter corrects whatever it gets wrong.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsafilter.inference import Parameters, State, Term
from tsafilter.models import disease
from tsafilter.models.observations import at
from tsafilter.models.stocks import STOCKS, named
from tsafilter.models.streams import expected_reports

if TYPE_CHECKING:
    from tsafilter.models.hospital import HospitalModel

_EXACT = 1e-6
"""The variance of what the model gives no noise."""
_LUMPING_ERROR = 0.003**2
"""A day's, on the log scale."""
_OUTLIER_VARIANCE = 0.6
_ONE_PATIENT = 0.1
"""Added to the variance of a ward's flows, which come whole however slow they are."""
_FEW = 0.05
"""Of a day's admissions, or of a signal's unit."""
_GUESS_DAYS = 15


class Lumping:
    """The variables that stand for a state: its walks, its log stocks, and two of the susceptible.

    `share_left` is the part of R that immunity has left, and `frailty` how much likelier than at first
    an infection is to be admitted, as the young become immune first.
    """

    def __init__(self, model: "HospitalModel") -> None:
        self.model, series = model, model.series
        wards = any(
            series.observed(name) and signal.follows in ("patients", "critical", "dying")
            for name, signal in series.signals.items()
        )
        self.stocks = ["exposed", "early", "late", "due", *("patients", "critical") * wards]
        self.others = [*["visits"] * ("ed_percent" in model.observer.streams), *model.observer.totals]
        self.counts = [*self.stocks, *self.others]
        self.names = [*model.drift.walks, *self.counts, "share_left", "frailty"]
        totals = {f"_{name}_total": _FEW * signal.unit for name, signal in series.signals.items()}
        self.offsets = {"due": _FEW, "visits": _FEW} | totals
        """Added before the log is taken; for counts of people it is one."""
        self.small = np.array([self.offsets.get(name, 1) for name in self.counts], np.float32)
        self._rows = [STOCKS.index(name) for name in self.stocks]
        initial_state, severe = model.initial_state, model.values(0)["hospitalised_share"].ravel()
        self._first_frailty = float(
            np.average(severe / severe.max(), weights=initial_state.exposure * initial_state.susceptible)
        )

    def of(self, state: State) -> np.ndarray:
        now, walks = named(state["stocks"]), state["walks"]
        out = np.empty((len(self.names), walks.shape[1]), np.float32)
        out[: len(walks)], logs = walks, out[len(walks) :]
        logs[: len(self._rows)] = state["stocks"][self._rows]
        for row, name in enumerate(self.others, len(self._rows)):
            logs[row] = state["ed_visits" if name == "visits" else name]
        logs[:-2] += self.small[:, None]
        logs[-2] = now["share_left"] + 1e-6
        logs[-1] = (now["severe_exposure"] + 1e-9) / (self._first_frailty * now["exposure"] + 1e-9)
        np.log(logs, out=logs)
        return out


class LumpedHospital:
    """The model's days from `first_day` on. `parameters` turns the constants into the model's parameters.

    start: a cloud's lumped variables on the eve of `first_day`, if that is not the first of all.
    noisy: which constants set the size of a noise.
    """

    def __init__(
        self,
        model: "HospitalModel",
        parameters: Callable[[np.ndarray], Parameters],
        noisy: Sequence[bool],
        first_day: int = 0,
        start: np.ndarray | None = None,
    ) -> None:
        self.model, self.lumping, self.parameters, self._start = model, model.lumping, parameters, start
        self.days = np.arange(first_day, model.days)
        self.sizes_of_noise = np.array(
            [*(name.endswith("_noise") for name in self.lumping.names), *noisy], bool
        )
        mix, values = model.initial_state.mix, model.values(0)
        late = mix[[disease.ASYMPTOMATIC, disease.SYMPTOMATIC]].sum()
        due = mix[disease.SYMPTOMATIC] @ values["admission_rate"]
        exposed = mix[disease.EXPOSED].sum()
        self._flow = exposed * values["latent_rate"]
        self._mix = {"exposed": exposed, "early": 1 - exposed - late, "late": late, "due": due}
        self._due_rate = due / (
            mix[disease.SYMPTOMATIC] @ (values["admission_rate"] / values["symptomatic_rate"].ravel())
        )
        self._fatality = mix[disease.HOSPITAL] @ values["icu_fatality"].ravel()
        weights = model.slopes * model.initial_state.unit_beta
        self._depletion, self._all_left = (
            weights @ mix[disease.EXPOSED] / exposed,
            weights @ model.initial_state.sizes,
        )
        schedules = model.series.schedules
        self._severity = schedules.get("severity", np.ones(1)) / schedules.get("severity", np.ones(1))[0]
        latent_days = schedules.get("latent_days", np.array([model.settings.disease.latent_days]))
        self._latent_rate = np.minimum(1 / at(latent_days, self.days), 1)
        vaccinated = at(schedules.get("vaccinated", np.zeros(1)), self.days)
        self._vaccination = model.settings.disease.vaccine_efficacy * vaccinated / model.population

    def _split(self, variables: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        """The walks, and the rest on their natural scale."""
        count = len(self.model.drift.walks)
        rest = np.exp(variables[count:])
        rest[:-2] -= self.lumping.small[:, None, None]
        return variables[:count], dict(zip(self.lumping.names[count:], rest, strict=True))

    def _count(
        self, name: str, value: Any, expected: Any, variance: Any, error: float = _LUMPING_ERROR
    ) -> Term:
        small = self.lumping.offsets.get(name, 1)
        size = np.maximum(expected + small, small / 2)
        deviation = np.log(np.maximum(value + small, 1e-9) / size)
        return Term(deviation, np.maximum(np.atleast_2d(variance)[:1], 0) / size[:1] ** 2 + error)

    def first_terms(self, eve: np.ndarray, constants: np.ndarray) -> list[Term]:
        if self._start is not None:
            means, variances = self._start.mean(axis=1), 2 * self._start.var(axis=1) + _EXACT
            return [Term(row - mean, each) for row, mean, each in zip(eve, means, variances, strict=True)]
        model, parameters, (walks, x) = self.model, self.parameters(constants), self._split(eve)
        infected = x["exposed"] + x["early"] + x["late"]
        shocks = walks - model.drift.first(parameters, np.maximum(infected, 0))
        terms = [Term(shock, sd**2 + _EXACT) for shock, sd in zip(shocks, model.drift.spreads, strict=True)]
        wanted = model.initial_state.infected * parameters["initial_infected"] + 0 * infected
        terms.append(
            self._count("", infected, wanted, wanted, model.settings.uncertainty.initial_infected**2 + _EXACT)
        )
        patients = model.initial_state.census * parameters["initial_census"] + 0 * infected
        due = self._mix["due"] * infected
        expected = {name: self._mix[name] * infected for name in ("early", "late")} | {"patients": patients}
        expected |= {"critical": x.get("patients", 0) * model.drift.rates(walks, parameters, 0)["icu_share"]}
        for name in self.lumping.counts[1:]:
            mean = expected.get(name, due if name in ("due", "visits") else 0 * due)
            terms.append(
                self._count(name, x[name], mean, mean * (1 if name in expected else self._due_rate / 3))
            )
        return [*terms, Term(eve[-2], _EXACT), Term(eve[-1], _EXACT)]

    def terms(self, before: np.ndarray, after: np.ndarray, constants: np.ndarray) -> list[Term]:
        drift, parameters = self.model.drift, self.parameters(constants)
        (earlier, x), (walks, now) = self._split(before), self._split(after)
        prevalence = np.maximum(x["exposed"] + x["early"] + x["late"], 0)
        shocks = walks - drift.expected(earlier, prevalence, x["share_left"], self.days)
        variances = drift.sds(earlier, parameters, self.days) ** 2 + _EXACT
        terms = [
            Term(shock, variance, float(rare), widening * variance)
            for shock, variance, rare, widening in zip(shocks, variances, *drift.tails, strict=True)
        ]
        rates = drift.rates(walks, parameters, self.days)
        rates["beta"] = rates["beta"] * parameters.get("movement", 1.0)
        hospital = drift.hospital_values(rates)
        true = now | {"admitted": x["due"] * rates["reporting"]}
        true["dying"] = self._fatality * hospital["icu_rate"] * x.get("critical", 0.0)
        reports = self._reports(true, x, walks, rates | dict(parameters))
        return [*terms, *self._flows(x, now, rates["beta"], hospital), *reports]

    def _flows(
        self, x: dict[str, Any], now: dict[str, Any], beta: Any, hospital: dict[str, Any]
    ) -> list[Term]:
        model, mix, days = self.model, self._mix, self.days
        early_rate, late_rate, latent_rate = (
            self._flow / mix["early"],
            self._flow / mix["late"],
            self._latent_rate,
        )
        shedding, falling_ill, recovering = (
            latent_rate * x["exposed"],
            early_rate * x["early"],
            late_rate * x["late"],
        )
        early = model.settings.disease.presymptomatic_transmission
        imported = at(model.imported, days) * model.population / model.initial_state.infectious_an_admission
        sources = early * falling_ill + (1 - early) * recovering + imported * self._flow / mix["due"]
        infections = beta / model.initial_state.unit_beta * x["share_left"] * sources
        onsets = falling_ill * x["frailty"] * (mix["due"] / self._flow) * at(self._severity, days)
        due = (
            (x["due"] + self._due_rate * (onsets - x["due"]))
            * at(self._severity, days + 1)
            / at(self._severity, days)
        )
        # The noise of a flow between two of the infected stages leaves their sum alone.
        now = now | {"exposed": now["exposed"] + now["early"] + now["late"]}
        courses = {
            "exposed": (
                x["exposed"] + x["early"] + x["late"] + infections - recovering,
                infections + recovering,
            ),
            "early": (
                x["early"] + shedding - falling_ill,
                shedding * (1 - latent_rate) + falling_ill * (1 - early_rate),
            ),
            "late": (
                x["late"] + falling_ill - recovering,
                falling_ill * (1 - early_rate) + recovering * (1 - late_rate),
            ),
            "due": (due, self._due_rate**2 * (onsets + x["due"]) / 3),
        }
        if "patients" in x:
            leaving = (x["patients"] - x["critical"]) * hospital["discharge_rate"]
            moved, released = leaving * hospital["transferred_share"], x["critical"] * hospital["icu_rate"]
            gone = leaving - moved + released + _ONE_PATIENT
            courses["patients"] = x["patients"] + x["due"] - gone, x["due"] + gone + _ONE_PATIENT
            courses["critical"] = x["critical"] + moved - released, moved + released + _ONE_PATIENT
        if "visits" in x:
            delay = 1 + model.settings.emergency.delay_days
            courses["visits"] = (
                x["visits"] + (onsets - x["visits"]) / delay,
                onsets * early_rate / (3 * delay**2),
            )
        waning = model.values(0)["waning_rate"] * np.maximum(self._all_left / x["share_left"] - 1, 0)
        change = np.log1p(waning) - self._depletion * infections / x["share_left"] - self._vaccination
        return [
            *(self._count(name, now[name], *course) for name, course in courses.items()),
            Term(np.log(now["share_left"] / x["share_left"]) - change, _EXACT + (0.1 * change[:1]) ** 2),
            Term(np.log(now["frailty"] / x["frailty"]), _EXACT),
        ]

    def _reports(self, true: dict[str, Any], x: dict[str, Any], walks: np.ndarray, rates: Any) -> list[Term]:
        model, days, terms = self.model, self.days, []
        seen = [name for name in model.observer.streams if model.series.observed(name)]
        for name, mean in expected_reports(seen, true, model.drift, walks, days).items():
            reports, signal = model.observer.observations[name], model.series.signals[name]
            if (total := f"_{name}_total") in true:
                terms.append(self._count(total, true[total], x[total] * reports.continuing[days] + mean, 0))
                mean = true[total]
            values, periods = reports.values[days], reports.periods[days]
            mean = mean * reports.factors[days] / (periods if signal.over == "mean" else 1)
            variance, unit = signal.variance(mean[:1], rates, periods, model.population)
            variance = np.where(np.isnan(values), np.inf, variance + reports.variances[days] * mean[:1] ** 2)
            wide = _OUTLIER_VARIANCE * (mean[:1] + unit / 2) ** 2
            terms.append(
                Term(mean - np.nan_to_num(values), variance, model.settings.observation.outlier_share, wide)
            )
        return terms

    def guess(self, constants: np.ndarray) -> np.ndarray:
        """A steady epidemic on each day, at the level of the counts about it."""
        model, days = self.model, np.r_[self.days[0] - 1, self.days].clip(0)

        def smoothed(daily: np.ndarray, lead: int = 0) -> np.ndarray:
            level = (
                pd.Series(daily).rolling(_GUESS_DAYS, center=True, min_periods=1).mean().interpolate().bfill()
            )
            return np.asarray(at(level.to_numpy(), days + lead))

        parameters, level = self.parameters(constants[:, None, None]), model.admissions_level()
        due, soon = (np.fmax(smoothed(level, lead), _FEW) for lead in (1, _GUESS_DAYS // 3))
        infected = soon / (self._mix["due"] * at(self._severity, days))
        walks = model.drift.first(parameters, infected[None])
        rates = model.drift.rates(walks, parameters, days)
        census = smoothed(model.series.daily("census")[: model.days])
        patients = np.where(np.isnan(census), due * rates["length_of_stay"], census)
        x = {name: share * infected for name, share in self._mix.items()} | {"due": due, "visits": due}
        x |= {"admitted": due, "patients": patients, "critical": patients * rates["icu_share"]}
        x["dying"] = self._fatality * x["critical"] / rates["length_of_stay"]
        for name, mean in expected_reports(model.observer.streams, x, model.drift, walks, days).items():
            starts = np.where(model.observer.observations[name].continuing[days], 0, np.arange(len(days)))
            x[f"_{name}_total"] = mean * (np.arange(len(days)) - np.maximum.accumulate(starts) + 1)
        counts = [np.log(x[name] + self.lumping.offsets.get(name, 1)).ravel() for name in self.lumping.counts]
        path = np.column_stack([*walks[:, 0], *counts, np.zeros((len(days), 2))])
        if self._start is not None:
            kept = np.r_[: len(walks), -2, -1]
            path[:, kept] = self._start.mean(axis=1)[kept]
        return path
