"""The filter's rates in the ward and ICU model, such that nothing jumps on the first day."""

from typing import Any

import numpy as np

from tsafilter.models.disease import disease_values
from tsafilter.paper_models.rates import Draws
from tsafilter.paper_models.settings import CarriedModel
from tsafilter.paper_models.variants import Strain

HIGHEST_ICU_SHARE = 0.8
"""Much above this, even sending everyone through the ICU would not give it that share of the beds."""


def _in_turn(steps: int, **rates: Any) -> dict[str, Any]:
    """Rates for exits drawn one after another, which give each exit the rate stated for it."""
    left: Any = 1.0
    raised = {}
    for name, rate in rates.items():
        raised[name] = rate / np.maximum(left, 1e-9)
        left = left - rate / steps
    return raised


def carried_rates(model: CarriedModel, draws: Draws, strain: Strain) -> dict[str, Any]:
    """The mean stay is the draw's `length_of_stay`, and its `icu_share` of bed-days is spent in the ICU.

    With that share of today's patients in the ICU, they also leave at the filter's rate, 1 / stay.
    """
    latent_days = 1 / strain.latent_rate(model.latent_days)
    values = disease_values(model.disease, model.severity * strain.severity, latent_days)
    share, steps = draws["icu_share"], model.steps_per_day
    odds = share / (1 - share)
    critical = odds / (model.icu_to_ward_stay + (1 - model.transferred_share) * odds)
    direct = (1 - model.transferred_share) * critical
    ward_rate = (1 - direct) / ((1 - share) * draws["length_of_stay"])
    transfer = ward_rate * (critical - direct) / (1 - direct)
    icu_rate = ward_rate / model.icu_to_ward_stay
    fatality = np.repeat(model.disease.icu_fatality, 2)[:, None]
    admission = values["symptomatic_rate"] * values["hospitalised_share"]
    return {
        **values,
        "vaccination_rate": model.vaccination_rate,
        "admission_rate": admission,
        **_in_turn(
            steps,
            recovery_rate=values["symptomatic_rate"] - admission,
            ward_admission_rate=admission * (1 - direct),
            icu_admission_rate=admission * direct,
        ),
        **_in_turn(steps, ward_discharge_rate=ward_rate - transfer, transfer_rate=transfer),
        **_in_turn(
            steps,
            icu_discharge_rate=icu_rate * (1 - fatality),
            hospital_death_rate=icu_rate * fatality,
        ),
    }
