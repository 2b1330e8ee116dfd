"""The few weighted sums of a state's counts that everything but the stepper works with."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from tsafilter.engine.simd import WIDTH, compiled_for_views, load, store, weighted_people
from tsafilter.models import disease

STOCKS = (
    *("susceptible", "share_left", "exposure", "severe_exposure", "exposed", "early", "late"),
    *("due", "onsets", "patients", "critical", "dying"),
)
"""share_left: the part of R that immunity has left. exposure: the susceptible, by their risk of infection.
early, late: the infectious before and after onset. due: tomorrow's expected admissions. onsets: those of
illnesses that will be admitted. dying: the ICU patients who will die."""


@compiled_for_views
def _sum(counts: np.ndarray, pairs: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    for lane in range(0, out.shape[1], WIDTH):
        for index in range(len(pairs)):
            row = pairs[index, 0], lane
            store(out, row, load(out, row) + weighted_people(counts, pairs[index, 1], weights[index], lane))


class StockTaker:
    """For one set of the disease's values. `slopes` and `exposure` weigh the susceptible of each stratum."""

    def __init__(self, values: dict[str, Any], slopes: Any, exposure: Any, compartments: int) -> None:
        ones, severe = np.ones(len(slopes)), values["hospitalised_share"].ravel()
        sums = {
            "susceptible": {disease.SUSCEPTIBLE: ones},
            "share_left": {disease.SUSCEPTIBLE: slopes},
            "exposure": {disease.SUSCEPTIBLE: exposure},
            "severe_exposure": {disease.SUSCEPTIBLE: exposure * severe / severe.max()},
            "exposed": {disease.EXPOSED: ones},
            "early": {disease.PREASYMPTOMATIC: ones, disease.PRESYMPTOMATIC: ones},
            "late": {disease.ASYMPTOMATIC: ones, disease.SYMPTOMATIC: ones},
            "due": {disease.SYMPTOMATIC: values["admission_rate"]},
            "onsets": {disease.PRESYMPTOMATIC: values["presymptomatic_rate"] * severe},
            "patients": {disease.HOSPITAL: ones, disease.ICU: ones},
            "critical": {disease.ICU: ones},
            "dying": {disease.ICU: values["icu_fatality"].ravel()},
        }
        parts = {
            (row, compartment): weights
            for row, name in enumerate(STOCKS)
            for compartment, weights in sums[name].items()
            if compartment < compartments
        }
        self._pairs, self._weights = np.array(list(parts)), np.array(list(parts.values()), f32)

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        """(stocks, particles)."""
        out = np.zeros((len(STOCKS), counts.shape[-1]), f32)
        _sum(counts, self._pairs, self._weights, out)
        return out


def named(stocks: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(STOCKS, stocks, strict=True))
