"""A run's smoothed epidemics, passed again through the filter's own compartments.

A run stores each draw's daily infections, but its compartments only for the last day. Stepping the model's
mean with the β that gives those infections brings the compartments back, and lets β be changed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.models.ascertainment import more_infected
from tsafilter.models.disease import HOSPITAL, ICU, INFECTED, RECOVERED, SUSCEPTIBLE
from tsafilter.models.hospital import HospitalModel

_NEEDED = ("beta", "infections", "prevalence", "census", "length_of_stay")
PATHS = (*_NEEDED, "icu_census", "deaths")
"""A run has the last two only if it was fitted to such counts."""
_NOBODY = 1e-9


@dataclass(frozen=True, eq=False)
class Replay:
    """paths: of PATHS, as (draws, days), on `dates`, which begin with the run.

    factor: by draw, what the run multiplied the model's infections by, for the unknown share admitted.
    """

    model: HospitalModel
    parameters: dict[str, float]
    paths: Mapping[str, np.ndarray]
    dates: pd.DatetimeIndex
    factor: np.ndarray | float = 1.0

    def immune_on(self, date: pd.Timestamp) -> np.ndarray:
        """By draw. It counts forwards, so later days, however many, do not enter."""
        counts, _ = list(self._days(np.ones((1, 1, self.dates.get_loc(date) + 1))))[-1]
        people = self.model.population
        return people * more_infected(counts[RECOVERED].sum(axis=0) / people, self.factor)

    def courses(self, multipliers: np.ndarray) -> dict[str, np.ndarray]:
        """Each count's paths as (schedules, draws, days), under those multiples of β; the first must be 1."""
        days = []
        for counts, died in self._days(multipliers):
            critical = counts[ICU : ICU + 1].sum(axis=(0, 1))
            days.append(
                {"census": counts[HOSPITAL].sum(axis=0) + critical, "icu_census": critical, "deaths": died}
            )
        courses = {}
        for name in days[0].keys() & self.paths.keys():
            means = (
                np.stack([day[name] for day in days], axis=-1).reshape(len(multipliers), -1, len(days))
                + _NOBODY
            )
            # The draw's own path also holds the noise in admissions and stays, which the mean lacks.
            courses[name] = self.paths[name] * means / means[0]
        return courses

    def _days(self, multipliers: np.ndarray) -> Iterator[tuple[np.ndarray, Any]]:
        """Each day's last counts, and its deaths, with one schedule's draws after another's."""
        model, draws, schedules = self.model, len(self.paths["beta"]), len(multipliers)
        usual = model.start(self.parameters, 256, generator("replay"))
        counts = np.tile(self._initial_counts(usual["counts"].mean(axis=-1)), schedules)
        icu_share = float(np.median(usual["icu_share"]))
        for day in range(multipliers.shape[-1]):
            today = {name: self.paths[name][:, day] for name in _NEEDED} | {"icu_share": icu_share}
            values, care = model.values(day), model.drift.hospital_values(today)
            trial = model.stepper.advance(counts[..., :draws].copy(), values | care | {"beta": today["beta"]})
            beta = (
                today["beta"] * today["infections"] / self.factor / np.maximum(trial["infections"], _NOBODY)
            )
            varied = {name: np.resize(value, schedules * draws) for name, value in care.items()}
            varied["beta"] = (beta * multipliers[..., day]).ravel()
            yield counts, model.stepper.advance(counts, values | varied).get("deaths")

    def _initial_counts(self, usual: np.ndarray) -> np.ndarray:
        """The model's usual first counts, with as many infected as each draw has."""
        counts = np.repeat(usual[..., None], len(self.paths["beta"]), axis=-1)
        counts[INFECTED] *= self.paths["prevalence"][:, 0] / self.factor / max(usual[INFECTED].sum(), _NOBODY)
        counts[SUSCEPTIBLE] += usual.sum(axis=0)[:, None] - counts.sum(axis=0)
        return counts
