"""The course of infection: an SEIR model by age and risk, with a ward and an ICU (Lachmann et al. 2020).

Each flow is a binomial draw, and one with two targets is then split by another. Equations 1 to 3 of
docs/model.md.
"""

from typing import Any

import numpy as np

from tsafilter.engine import CompartmentModel, Flow, Tally
from tsafilter.inputs import Region
from tsafilter.models.settings import Disease

AGES = ("0-4", "5-17", "18-49", "50-64", "65+")
RISKS = ("low", "high")
COMPARTMENTS = ("S", "E", "PA", "PY", "IA", "IY", "H", "R", "ICU", "D")
"""Without intensive care there are only the first eight, and H is the whole hospital."""
SUSCEPTIBLE, EXPOSED, PREASYMPTOMATIC, PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC = range(6)
HOSPITAL, RECOVERED, ICU, DEAD = range(6, 10)
INFECTED = slice(EXPOSED, HOSPITAL)


def stratum_sizes(region: Region) -> np.ndarray:
    """People in each stratum; strata run age by age, low risk before high."""
    people = np.array(region.population)
    high = np.rint(people * np.array(region.high_risk))
    return np.column_stack([people - high, high]).ravel().astype(np.int32)


def declare(region: Region, disease: Disease) -> CompartmentModel:
    tallies = {"infections": Tally((("S", "E"),)), "admissions": Tally((("IY", "H"),))}
    leaving: tuple[Flow, ...] = (Flow("H", ("R",), "discharge_rate"),)
    if disease.intensive_care:
        tallies["deaths"] = Tally((("ICU", "D"),))
        leaving = (
            Flow("H", ("ICU", "R"), "discharge_rate", shares=("transferred_share",)),
            Flow("ICU", ("D", "R"), "icu_rate", shares=("icu_fatality",)),
        )
    return CompartmentModel(
        compartments=COMPARTMENTS if disease.intensive_care else COMPARTMENTS[:ICU],
        flows=(
            Flow("S", ("E",), "beta", infection=True),
            Flow("S", ("R",), "vaccination_rate"),
            Flow("E", ("PY", "PA"), "latent_rate", shares=("symptomatic_share",)),
            Flow("PA", ("IA",), "presymptomatic_rate"),
            Flow("PY", ("IY",), "presymptomatic_rate"),
            Flow("IA", ("R",), "asymptomatic_rate"),
            Flow("IY", ("H", "R"), "symptomatic_rate", shares=("hospitalised_share",)),
            *leaving,
            Flow("R", ("S",), "waning_rate"),
        ),
        infectiousness={name: f"{name}_infectiousness" for name in ("PA", "PY", "IA", "IY")},
        groups=tuple(age for age in range(len(AGES)) for _ in RISKS),
        group_sizes=np.array(region.population),
        contacts={"all_contacts": np.array(region.contacts or disease.contacts)},
        tallies=tallies,
        outside_prevalence="imported_prevalence",
    )


def disease_values(
    disease: Disease, severity: float = 1.0, latent_days: float | None = None
) -> dict[str, Any]:
    """All the declaration's values but `beta` and the hospital's rates, which differ by particle.

    `admission_rate`, of the symptomatic by stratum, follows from two of them.
    """
    by_age = np.column_stack([disease.hospitalised_low_risk, disease.hospitalised_high_risk])
    hospitalised = np.minimum(severity * by_age.reshape(-1, 1), 1)  # YHR
    # 1 / ((1 − π)γ + πη) with the paper's π, so that exactly YHR of those who leave are admitted.
    symptomatic_days = (
        hospitalised * disease.onset_to_admission_days + (1 - hospitalised) * disease.symptomatic_days
    )
    symptomatic, muted = disease.symptomatic_share, disease.asymptomatic_infectiousness  # τ, ω_A
    after_onset = symptomatic * symptomatic_days + (1 - symptomatic) * muted * disease.asymptomatic_days
    before_onset = (symptomatic + (1 - symptomatic) * muted) * disease.presymptomatic_days
    odds = disease.presymptomatic_transmission / (1 - disease.presymptomatic_transmission)
    presymptomatic = odds * after_onset / before_onset  # ω_P
    return {
        "latent_rate": 1 / (latent_days or disease.latent_days),
        "symptomatic_share": symptomatic,
        "presymptomatic_rate": 1 / disease.presymptomatic_days,
        "asymptomatic_rate": 1 / disease.asymptomatic_days,
        "symptomatic_rate": 1 / symptomatic_days,
        "hospitalised_share": hospitalised,
        "admission_rate": (hospitalised / symptomatic_days).ravel().astype(np.float32),
        "icu_fatality": np.repeat(disease.icu_fatality, len(RISKS)).reshape(-1, 1),
        "waning_rate": 1 / disease.immunity_days if disease.immunity_days else 0.0,
        "vaccination_rate": 0.0,
        "PA_infectiousness": presymptomatic * muted,
        "PY_infectiousness": presymptomatic,
        "IA_infectiousness": muted,
        "IY_infectiousness": 1.0,
        "all_contacts": 1.0,
        "imported_prevalence": disease.imported_prevalence,
    }
