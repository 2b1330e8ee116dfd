"""Every constant, parameter and prior of the hospital model."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tsafilter.inference import Parameter, Prior
from tsafilter.schema import Settings, overlay

Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[float, Field(ge=0)]
Days = Annotated[float, Field(gt=0)]
ByAge = Field(min_length=5, max_length=5)
MOST_COMPONENTS = 3


class Disease(Settings):
    """Tables A1 to A3 of Lachmann et al., and what a long history needs besides."""

    latent_days: Days = 2.9
    """Mean days in E. No stage may be shorter than one step."""
    presymptomatic_days: Days = 2.3
    """Mean days in PA and PY."""
    symptomatic_days: Days = 4.0
    """Mean days in IY, for those who recover at home."""
    asymptomatic_days: Days = 4.0
    """Mean days in IA."""
    onset_to_admission_days: Days = 5.9
    """Mean days in IY, for those who are admitted."""
    symptomatic_share: Annotated[float, Field(gt=0, le=1)] = 0.57
    """τ, the share of infections that bring symptoms."""
    presymptomatic_transmission: Annotated[float, Field(ge=0, lt=1)] = 0.44
    """The share of transmission before symptoms."""
    asymptomatic_infectiousness: Size = 2 / 3
    """ω_A, relative to the symptomatic."""
    hospitalised_low_risk: Annotated[tuple[Share, ...], ByAge] = (
        0.0004021,
        0.0003091,
        0.01903,
        0.04114,
        0.04879,
    )
    """The share of the symptomatic at low risk who are admitted, for five ages."""
    hospitalised_high_risk: Annotated[tuple[Share, ...], ByAge] = (0.004021, 0.003091, 0.1903, 0.4114, 0.4879)
    """The same at high risk."""
    contacts: Annotated[tuple[Annotated[tuple[Size, ...], ByAge], ...], ByAge] = (
        (1.88, 2.02, 4.01, 0.79, 0.28),
        (0.55, 7.06, 5.02, 0.70, 0.22),
        (0.37, 2.19, 8.72, 1.45, 0.21),
        (0.33, 1.62, 5.79, 2.79, 0.50),
        (0.19, 0.88, 2.36, 1.19, 1.22),
    )
    """5 × 5 daily contacts; the row is the person infected. A region's own matrix comes first."""
    immunity_days: Size = 270.0
    """Mean days of immunity; 0 is for ever."""
    imported_prevalence: Share = 2e-5
    """An infectious share added to every age's."""
    most_imported: Share = 0.03
    """But it is at most this part of the share that the counts imply, so as not to explain them away."""
    vaccine_efficacy: Share = 0.7
    """The share of the vaccinated susceptible who become immune."""
    initial_immune: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The share immune on the first day; inferred if left out."""
    intensive_care: bool = True
    """Whether the model has an ICU and deaths. Otherwise H is the whole hospital."""
    icu_share: Annotated[float, Field(gt=0, lt=0.9)] = 0.28
    """The ICU's usual share of the patients, where no count tells."""
    icu_stay: Annotated[float, Field(ge=1)] = 1.25
    """Mean days in the ICU, over those of a whole stay in hospital."""
    icu_fatality: Annotated[tuple[Share, ...], ByAge] = (0.058592, 0.058592, 0.058592, 0.156207, 0.308526)
    """The share of ICU patients who die, for five ages."""

    @model_validator(mode="after")
    def _can_fill_a_hospital(self) -> Self:
        if not any(self.hospitalised_low_risk + self.hospitalised_high_risk):
            raise ValueError("some hospitalised share must be above zero")
        if not any(map(any, self.contacts)):
            raise ValueError("some contacts must be above zero")
        return self

    @property
    def generation_days(self) -> float:
        """The mean generation interval. Near R = 1, log R over this is the daily growth."""
        after_onset = (1 - self.presymptomatic_transmission) * self.symptomatic_days
        return self.latent_days + self.presymptomatic_days + after_onset

    def weekly_growth(self, rt: Any, steps_per_day: int = 1) -> Any:
        """The share by which infections grow in a week at a steady `rt`, by the Euler-Lotka equation."""
        rates = np.linspace(
            -1 / max(self.symptomatic_days, self.presymptomatic_days, self.latent_days), 2, 2001
        )[1:]
        early = self.presymptomatic_transmission
        later = early + (1 - early) / (1 + rates * self.symptomatic_days)
        needed = (1 + rates * self.latent_days) * (1 + rates * self.presymptomatic_days) / later
        return (1 + np.interp(rt, needed, rates) / steps_per_day) ** (7 * steps_per_day) - 1

    @property
    def shortest_stage(self) -> float:
        stages = (self.latent_days, self.presymptomatic_days, self.symptomatic_days, self.asymptomatic_days)
        return min(*stages, self.onset_to_admission_days)


class Dynamics(Settings):
    """How the time-varying parameters move. A persistence of 1 is a random walk. A volatility is the sd of
    a day's shock on the log scale."""

    transmission_persistence: Share = 0.955
    """Of the noise in log β, where the dynamics are not [learned](model.md#learned-dynamics)."""
    baseline_adaptation: Share = 0.007
    """The share of a region's own noise in log β that becomes lasting each day."""
    feedback: Size = 0.006
    """The response of β to unusual prevalence, or its prior mean if it is learned. 0 turns off burden too."""
    relaxation: Share = 0.3
    """The response to prevalence below the usual, as a share of that to prevalence above it."""
    feedback_prevalence: Share = 0.0
    """The share infected below which feedback fades, since nobody notices an epidemic so small."""
    feedback_days: Days = 120.0
    """The memory of what prevalence is usual. Where it is learned, it may be a half or a quarter of this."""
    depletion_days: Size = 0.0
    """The fall of R(t) through immunity fades over this many days, and none is inferred from before the first
    day; 0 is never. It suits a virus whose history nobody knows."""
    jumps: Size = 6.0
    """One shock in fifty, to β and to the census, has 1 + 0.7 × this times the usual sd."""
    stay_persistence: Share = 0.99
    """Of the length of stay."""
    reporting_persistence: Share = 0.998
    """Of reported over true admissions."""
    reporting_volatility: Size = 0.03
    """Of reported over true admissions."""
    count_persistence: Share = 0.92
    """Of the census's own factor."""
    count_volatility: Size = 0.015
    """Of the census's own factor."""
    icu_persistence: Share = 1.0
    """Of the log odds of the ICU's share, and of reported deaths over those in the ICU."""
    icu_volatility: Size = 0.035
    """Of the same two."""
    mobility_components: Annotated[int, Field(ge=0, le=MOST_COMPONENTS)] = 2
    """How many components of mobility move β, from 0 to 3."""
    mobility_persistence: Share = 0.99
    """Of their coefficients."""
    move_in_forecast: bool = True
    """Whether the time-varying parameters keep moving in the projection."""
    shared_persistence: Annotated[float, Field(ge=0.5, le=0.995)] | None = None
    """Retired: it centres the prior of the common factor's learned persistence."""
    own_persistence: Share | None = None
    """Retired: it centres the prior of the learned persistence of a region's own noise."""
    own_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """Retired: it centres the prior of that noise's learned size, as a share of the common factor's."""
    resting_rt: Annotated[float, Field(ge=0.5, le=2)] | None = None
    """Retired: it centres the prior of the learned constant in R(t)."""
    pooled_feedback: Size | None = None
    """Retired: it multiplies the prior mean of the learned feedback."""
    shared_waves: bool | None = None
    """Retired: all viruses now have the same learned dynamics."""


RETIRED = (
    "shared_persistence",
    "own_persistence",
    "own_share",
    "resting_rt",
    "pooled_feedback",
    "shared_waves",
)
"""The keys of `Dynamics` whose values are now learned."""


class Emergency(Settings):
    """How the share of emergency-department visits follows the epidemic."""

    delay_days: Size = 1.0
    """Mean days from the onset of symptoms to a visit."""
    admissions_per_point: Annotated[float, Field(gt=0)] = 3.3
    """Weekly admissions per 100,000 people at 1% of visits, where no counts tell."""
    persistence: Share = 0.99
    """Of visits over admissions."""
    volatility: Size = 0.03
    """The sd of a day's shock to that ratio, on the log scale."""
    jumps: Size = 20.0
    """The size of its rare shocks, as when departments join or leave; 0 is Gaussian."""


class Uncertainty(Settings):
    """The sd, on the log scale, of each particle's own departure from a fitted parameter."""

    initial_infected: Size = 0.3
    """From the number infected on the first day."""
    r0: Size = 0.15
    """From R on the first day."""
    stay: Size = 0.2
    """From the length of stay."""
    reporting: Size = 0.3
    """From reported over true admissions."""
    ed_scale: Size = 0.3
    """From the first weeks' ratio of emergency visits to admissions."""
    icu_share: Size = 0.3
    """From the odds of the ICU's usual share."""
    deaths: Size = 1.0
    """From one reported death for each in the ICU."""
    feedback: Size = 1.2
    """From `feedback`, as a share of it. The data then say how much there is."""
    mobility_effect: Size = 0.025
    """From each mobility coefficient."""
    transmission_volatility: Size = 0.4
    """From σ_Z."""
    overdispersion: Size = 0.9
    """From each stream's overdispersion."""
    memory_days: Days = 120.0
    """The last two are renewed over this many days, so they can change over the years."""
    lasting_share: Size = 0.4
    """R and the length of stay also have a lasting departure, of this share of their sd above."""
    lasting_days: Days = 365.0
    """The stay's, and that from `feedback`, are renewed over this many days."""
    season: Size = 0.5
    """From earlier years' burden, as the one that the coming months can bear. It widens long projections."""
    hospitalised_share: Size = 0.3
    """From the hospitalised shares, all together. It widens infections, prevalence and incidence."""
    earlier_infections: Size = 0.3
    """From the infections inferred before the first day."""


class Observation(Settings):
    """How reports scatter around the model's counts."""

    outlier_share: Annotated[float, Field(ge=0, lt=0.5)] = 0.01
    """The weight of the heavy tails."""
    admissions_mean: Literal["expected", "realised"] = "expected"
    """`realised` is the day's drawn admissions, which counts their Poisson noise twice."""
    weekday_effects: bool = True
    """Whether to allow for the day of the week."""
    revisions: bool = True
    """Whether to allow for later revision of the newest reports."""


def _lognormal(median: float, sd: float, **more: Any) -> Parameter:
    return Parameter(value=median, prior=Prior(kind="lognormal", median=median, sd=sd), **more)


def overdispersion(median: float, sd: float = 1.0) -> Parameter:
    return _lognormal(median, sd, step=0.06, scatter=0.5)


_MOBILITY_EFFECT = Parameter(
    value=0,
    scale="identity",
    prior=Prior(kind="normal", mean=0, sd=0.06),
    step=0.04,
    scatter=0.03,
    initial=True,
)


class Fitted(Settings):
    """What IF2 estimates. A new `value` does not move the prior. A parameter on which the data are silent is
    held at its `value`."""

    initial_infected: Parameter = _lognormal(1.0, 1.0, step=0.25, initial=True)
    """A multiple of what the first days suggest."""
    initial_census: Parameter = _lognormal(1.0, 1.0, step=0.15, scatter=0.1, initial=True)
    """A multiple of what the first days suggest."""
    r0: Parameter = _lognormal(1.0, 0.15, step=0.01, scatter=0.1)
    """R on the first day, and its level."""
    transmission_volatility: Parameter = _lognormal(0.043, 0.25, scatter=0.2)
    """σ_Z, of the noise in log β."""
    mobility_effect_1: Parameter = _MOBILITY_EFFECT
    """The first mobility component's coefficient on the first day."""
    mobility_effect_2: Parameter = _MOBILITY_EFFECT
    """The second's."""
    mobility_effect_3: Parameter = _MOBILITY_EFFECT
    """The third's."""
    mobility_volatility: Parameter = _lognormal(0.002, 0.4)
    """Of those coefficients."""
    stay: Parameter = _lognormal(8.0, 0.15, step=0.01, scatter=0.1)
    """Mean days in hospital."""
    stay_volatility: Parameter = _lognormal(0.03, 0.3)
    """Of the length of stay."""
    reporting: Parameter = _lognormal(1.0, 0.3, scatter=0.1)
    """Reported over true admissions."""
    census_overdispersion: Parameter = overdispersion(0.0005)
    """1 / the negative binomial's size, for the census."""
    admissions_overdispersion: Parameter = overdispersion(0.03)
    """The same for a day's admissions. A total of n days has 1/n of it."""
    icu_census_overdispersion: Parameter = overdispersion(0.001)
    """The same for the ICU census."""
    deaths_overdispersion: Parameter = overdispersion(0.2)
    """The same for a day's deaths."""
    ed_overdispersion: Parameter = overdispersion(0.02, 0.7)
    """The same for a day's emergency visits."""
    ed_sparseness: Parameter = overdispersion(0.7, 0.7)
    """Visits that are not reported, for each one that is. It sets the noise of small shares."""


_GAMMA = {"prior": {"kind": "gamma", "shape": 1.1, "rate": 1.1}, "step": 0.04}
_EXPONENTIAL = {"prior": {"kind": "gamma", "shape": 1.0, "rate": 1.0}}
_FLAT = {"prior": {"kind": "flat"}}
_STANDARD_NORMAL = {"prior": {"kind": "normal", "mean": 0.0, "sd": 1.0}}

PUBLISHED: dict[str, Any] = {
    "disease": {"immunity_days": 0.0, "imported_prevalence": 0.0, "intensive_care": False},
    "dynamics": {
        "transmission_persistence": 0.97,
        "jumps": 0.0,
        "baseline_adaptation": 0.0,
        "feedback": 0.0,
        "stay_persistence": 1.0,
        "reporting_volatility": 0.0,
        "count_volatility": 0.0,
        "mobility_persistence": 1.0,
        "move_in_forecast": False,
    },
    "uncertainty": {name: 0.0 for name in Uncertainty.model_fields if not name.endswith("_days")},
    "observation": {
        "outlier_share": 0.0,
        "admissions_mean": "realised",
        "weekday_effects": False,
        "revisions": False,
    },
    "parameters": {
        "initial_infected": _FLAT,
        "initial_census": _FLAT,
        "r0": _FLAT | {"value": 1.1},
        "transmission_volatility": _FLAT | {"value": 0.08, "step": 0.04},
        **{f"mobility_effect_{k + 1}": _STANDARD_NORMAL for k in range(MOST_COMPONENTS)},
        "mobility_volatility": _GAMMA | {"value": 0.005},
        "stay_volatility": _GAMMA,
        "reporting": {"fixed": True},
        "census_overdispersion": _EXPONENTIAL | {"value": 0.01},
        "admissions_overdispersion": _EXPONENTIAL | {"value": 0.05},
    },
}


class ModelSettings(Settings):
    """Given values lie on top of those of the chosen `model`."""

    model: Literal["default", "published"] = "default"
    """[`published`](model.md#the-published-model) changes the defaults of the other keys."""
    disease: Disease = Disease()
    dynamics: Dynamics = Dynamics()
    emergency: Emergency = Emergency()
    uncertainty: Uncertainty = Uncertainty()
    observation: Observation = Observation()
    parameters: Fitted = Fitted()

    @classmethod
    def _published(cls) -> dict[str, Any]:
        return PUBLISHED

    @model_validator(mode="before")
    @classmethod
    def _on_top_of_the_model(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        base = {"parameters": Fitted().model_dump(exclude_none=True)}
        return overlay(overlay(base, cls._published()) if given.get("model") == "published" else base, given)
