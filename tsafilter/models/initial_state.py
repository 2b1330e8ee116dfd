"""The state on the eve of the first day.

The first reports say how many are infected and in hospital, but not of which ages or at which stage. That is
taken from a steady epidemic: the dominant eigenvector of the next-generation matrix.
"""

from itertools import product
from typing import Any

import numpy as np

from tsafilter.engine import Stepper, Values, lane_keys
from tsafilter.engine.next_generation import reproduction_number, steady_mix
from tsafilter.engine.simd import binomial
from tsafilter.inference import Parameters
from tsafilter.models.disease import (
    COMPARTMENTS,
    EXPOSED,
    HOSPITAL,
    ICU,
    INFECTED,
    RECOVERED,
    SUSCEPTIBLE,
    SYMPTOMATIC,
)
from tsafilter.models.observations import Series
from tsafilter.models.settings import ModelSettings

FIRST_DAYS = 14
_MOST_IMMUNE = 0.8


def _first_level(daily: np.ndarray, values: int) -> float | None:
    known = daily[:FIRST_DAYS][np.isfinite(daily[:FIRST_DAYS])][:values]
    return float(known.mean()) if len(known) else None


def first_census(series: Series) -> float | None:
    return _first_level(series.daily("census"), 3)


class InitialState:
    """Spreads the fitted numbers of infected and of patients over compartments, as in a steady epidemic.

    infected, census: what the first days' data suggest; the fitted parameters multiply these.
    infected_an_admission: the people behind one admission a day. infectious_an_admission: the same, weighted.
    exposure: by stratum, in proportion to a susceptible person's risk of infection.
    unit_beta: the β at which R = 1 among those susceptible on the first day.
    """

    def __init__(
        self, stepper: Stepper, sizes: np.ndarray, values: Values, series: Series, settings: ModelSettings
    ) -> None:
        self.sizes = sizes
        everyone = np.zeros((len(stepper.model.compartments), len(sizes), 1))
        everyone[SUSCEPTIBLE, :, 0] = sizes
        unit = {**values, "beta": 1.0}
        self.mix = steady_mix(stepper, everyone, unit)[..., 0]
        admitted = self.mix[SYMPTOMATIC] * (values["symptomatic_rate"] * values["hospitalised_share"])[:, 0]
        self.mix[HOSPITAL] = self.mix[ICU : ICU + 1] = admitted / admitted.sum()
        self.exposure = self.mix[EXPOSED] / np.maximum(sizes, 1)

        stay = settings.parameters.stay.value
        census = first_census(series)
        admissions = _first_level(series.admissions_like(), 7)
        self.census = max((admissions or 0) * stay if census is None else census, 0.5)
        self.infected = max(admissions or 0, 0.5 / stay) if census is None else self.census / stay
        self.infected_an_admission = float(1 / admitted.sum())
        self.infected /= admitted.sum()
        weights = {
            COMPARTMENTS.index(name): values[key] for name, key in stepper.model.infectiousness.items()
        }
        self.infectious_an_admission = (
            sum((self.mix[at, :, None] * weight).sum() for at, weight in weights.items()) / admitted.sum()
        )

        infections_an_admission = self.mix[INFECTED.start].sum() * values["latent_rate"] / admitted.sum()
        earlier = series.earlier_census[::-1] / stay * infections_an_admission / sizes.sum()
        immune = settings.disease.initial_immune
        if immune is None and settings.dynamics.depletion_days:
            immune = 0.0
        elif immune is None:
            still_immune = np.exp(-values["waning_rate"] * np.arange(len(earlier)))
            immune = min(float(earlier @ still_immune), _MOST_IMMUNE)
        self.never_infected = min(1 - immune, float(np.exp(-earlier.sum())))
        self._immune = np.rint(immune * sizes).astype(np.int32)
        self.susceptible = sizes - self._immune
        everyone[SUSCEPTIBLE, :, 0] = self.susceptible
        self.unit_beta = 1 / float(reproduction_number(stepper, everyone, unit)[0])

    def draw(
        self, parameters: Parameters, particles: int, rng: np.random.Generator, icu_share: Any = 0.0
    ) -> np.ndarray:
        """Binomial draws from the susceptible: the paper's Poisson draws, but never more than there are."""
        counts = np.zeros((*self.mix.shape, particles), np.int32)
        counts[SUSCEPTIBLE], counts[RECOVERED] = self.susceptible[:, None], self._immune[:, None]
        infected, patients = (
            self.infected * parameters["initial_infected"],
            self.census * parameters["initial_census"],
        )
        totals: dict[int, Any] = dict.fromkeys(range(INFECTED.start, INFECTED.stop), infected)
        totals |= {HOSPITAL: patients * (1 - icu_share)} | (
            {ICU: patients * icu_share} if len(counts) > ICU else {}
        )
        keys = lane_keys(rng, particles)
        for counter, (compartment, stratum) in enumerate(product(totals, range(counts.shape[1]))):
            left, wanted = counts[SUSCEPTIBLE, stratum], totals[compartment] * self.mix[compartment, stratum]
            counts[compartment, stratum] = binomial(
                left, np.minimum(wanted / np.maximum(left, 1), 0.5), keys, counter
            )
            left -= counts[compartment, stratum]
        return counts
