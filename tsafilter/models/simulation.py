"""Epidemics with a prescribed R(t), as truth to test against."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter.engine import lane_keys
from tsafilter.engine.simd import normals
from tsafilter.inputs import Region
from tsafilter.models.disease import HOSPITAL, INFECTED, SUSCEPTIBLE
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.observations import Series
from tsafilter.models.settings import ModelSettings
from tsafilter.signals.reported_count import ReportedCount


@dataclass(frozen=True)
class Truth:
    """Finer steps and exact draws than a fit uses, so that recovery does not hinge on sharing its code."""

    stay: float = 8.0
    admissions_overdispersion: float = 0.02
    census_overdispersion: float = 0.001
    steps_per_day: int = 8


def simulate_epidemic(
    region: Region,
    rt: np.ndarray,
    first_admissions: float,
    settings: ModelSettings,
    truth: Truth,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A row a day. β is set each day to give the wanted R(t) with the susceptibles that are left."""
    unknown = np.full(len(rt), np.nan)
    initial_state = Series.plain(unknown, np.r_[first_admissions * truth.stay, unknown[1:]])
    # One exponential stay, where a fit has a ward and an ICU.
    settings = settings.model_copy(
        update={"disease": settings.disease.model_copy(update={"intensive_care": False})}
    )
    model = HospitalModel(region, initial_state, settings, steps_per_day=truth.steps_per_day, sampler="exact")
    departure = np.exp(settings.uncertainty.initial_infected * normals(rng, 1, 1)[0])
    sizes = {
        "initial_infected": departure * settings.parameters.stay.value / truth.stay,
        "initial_census": 1.0,
    }
    counts, rows = model.initial_state.draw(sizes, 1, rng), []
    for day, wanted in enumerate(rt):
        beta = wanted / model.reproduction_number(counts[SUSCEPTIBLE], np.ones(1), day)[0]
        values = model.values(day) | {"beta": beta, "discharge_rate": 1 / truth.stay}
        tallies = model.stepper.advance(counts, values, lane_keys(rng, 1))
        rows.append(
            {
                "true_rt": wanted,
                "true_infections": tallies["infections"][0],
                "true_prevalence": counts[INFECTED].sum(),
                "true_admissions": tallies["admissions"][0],
                "true_census": counts[HOSPITAL].sum(),
            }
        )
    table = pd.DataFrame(rows)
    noise = {"admissions": truth.admissions_overdispersion, "census": truth.census_overdispersion}
    return table.assign(
        **{name: ReportedCount(table[f"true_{name}"].to_numpy(), noise[name]).sample(rng) for name in noise}
    )
