"""A run's smoothed epidemics, passed again through the filter's own compartments.

A run stores each draw's daily infections, but its compartments only for the last day. Stepping the model's
mean with the β that gives those infections brings the compartments back, and lets β be changed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.models.disease import HOSPITAL, INFECTED, RECOVERED, SUSCEPTIBLE
from tsafilter.models.hospital import HospitalModel

PATHS = ("beta", "infections", "prevalence", "census", "length_of_stay")
_NOBODY = 1e-9


@dataclass(frozen=True, eq=False)
class Replay:
    """paths: each of PATHS as (draws, days), on `dates`, which begin with the run."""

    model: HospitalModel
    parameters: dict[str, float]
    paths: Mapping[str, np.ndarray]
    dates: pd.DatetimeIndex

    def immune_on(self, date: pd.Timestamp) -> np.ndarray:
        """By draw. It counts forwards, so later days, however many, do not enter."""
        *_, immune = (
            counts[RECOVERED].sum(axis=0)
            for counts in self._days(np.ones((1, 1, self.dates.get_loc(date) + 1)))
        )
        return immune

    def courses(self, multipliers: np.ndarray) -> dict[str, np.ndarray]:
        """Quantities as (schedules, draws, days) under those multiples of β; the first schedule's are 1."""
        patients = np.stack([counts[HOSPITAL].sum(axis=0) for counts in self._days(multipliers)], axis=-1)
        patients = patients.reshape(len(multipliers), -1, patients.shape[-1]) + _NOBODY
        # The draw's own census also holds the chance in admissions and stays, which the mean lacks.
        return {"hospitalized": self.paths["census"][:, : patients.shape[-1]] * patients / patients[0]}

    def _days(self, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """The counts at the end of each day, with one schedule's draws after another's as lanes."""
        stepper, draws, schedules = self.model.stepper, len(self.paths["beta"]), len(multipliers)
        counts = np.tile(self._outset(), schedules)
        for day in range(multipliers.shape[-1]):
            today = {name: path[:, day] for name, path in self.paths.items()}
            own = {"beta": today["beta"], "discharge_rate": 1 / today["length_of_stay"]}
            values = self.model.values(day)
            trial = stepper.advance(counts[..., :draws].copy(), values | own)["infections"]
            own["beta"] = own["beta"] * today["infections"] / np.maximum(trial, _NOBODY)
            lanes = {name: np.tile(row, schedules) for name, row in own.items()}
            lanes["beta"] = (own["beta"] * multipliers[..., day]).ravel()
            stepper.advance(counts, values | lanes)
            yield counts

    def _outset(self) -> np.ndarray:
        """The model's usual first state, with as many infected as each draw has."""
        usual = self.model.start(self.parameters, 256, generator("replay"))["counts"].mean(axis=-1)
        counts = np.repeat(usual[..., None], len(self.paths["beta"]), axis=-1)
        counts[INFECTED] *= self.paths["prevalence"][:, 0] / max(usual[INFECTED].sum(), _NOBODY)
        counts[SUSCEPTIBLE] += usual.sum(axis=0)[:, None] - counts.sum(axis=0)
        return counts
