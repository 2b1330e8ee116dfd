"""What each model fits, and between which bounds."""

from collections.abc import Mapping

import numpy as np

Ranges = Mapping[str, tuple[float, float]]

MEANINGS = {
    "initial_r": "R of the whole population on the first day",
    "contact_ratio": "Contacts of a high-contact person, over those of a low-contact one",
    "infected_per_patient": "People infected on the first day, for each patient",
    "initial_census": "Patients on the first day, over the reported number",
    "initial_critical": "Share of the first day’s patients who are critical",
    "infectious_days": "Days infected (T_inc)",
    "hospitalised_share": "Share of the infected who are admitted (1 − r_a)",
    "admission_delay_days": "Further days until admission",
    "ward_days": "Days on the ward (T_hosp)",
    "critical_days": "Days in critical care (T_crit)",
    "critical_share": "Share of ward stays that turn critical (r_c)",
    "fatal_share": "Share of critical stays that end in death (r_f)",
    "low_r": "R(0), low contact",
    "low_shape": "Shape of the rise (k), low contact",
    "low_days": "Days until R has doubled (L), low contact",
    "high_r": "R(0), high contact",
    "high_shape": "Shape of the rise (k), high contact",
    "high_days": "Days until R has doubled (L), high contact",
}

DEFAULT: Ranges = {
    "initial_r": (0.3, 4.0),
    "contact_ratio": (1.0, 4.0),
    "infected_per_patient": (20.0, 120.0),
    "initial_census": (0.5, 2.0),
    "initial_critical": (0.1, 0.7),
    "infectious_days": (5.0, 14.0),
    "hospitalised_share": (0.002, 0.15),
    "admission_delay_days": (2.0, 10.0),
    "ward_days": (3.0, 12.0),
    "critical_days": (4.0, 20.0),
    "critical_share": (0.08, 0.7),
    "fatal_share": (0.03, 0.95),
}
PRIOR_OF_NO_EFFECT = 0.15
"""The prior's weight on the lowest contact ratio. Without it, no interval could ever include zero."""
FATAL_SHARE_WITHOUT_DEATHS = (0.1, 0.4)
"""Half to twice the paper's fitted 0.2."""

# The authors' bounds. Theirs on r_a reach 1, where nobody is admitted; ours stop at 0.9999.
PUBLISHED: Ranges = {
    "low_r": (0.1, 0.5),
    "low_shape": (0.1, 10.0),
    "low_days": (0.1, 10.0),
    "high_r": (0.4, 20.0),
    "high_shape": (0.01, 100.0),
    "high_days": (0.1, 100.0),
    "hospitalised_share": (0.0001, 0.05),
    "ward_days": (0.5, 10.0),
    "critical_days": (2.0, 20.0),
    "critical_share": (0.45, 1.0),
    "fatal_share": (0.2, 1.0),
}


class Box:
    """Maps the unit cube onto the ranges, on a log scale. A range of no width fixes its parameter."""

    def __init__(self, ranges: Ranges) -> None:
        self.fixed = {name: low for name, (low, high) in ranges.items() if low == high}
        self.names = [name for name in ranges if name not in self.fixed]
        self._low, high = np.log([ranges[name] for name in self.names]).reshape(-1, 2).T
        self._width = high - self._low
        self._at_lowest = PRIOR_OF_NO_EFFECT * np.array([name == "contact_ratio" for name in self.names])

    def values(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """From (fits, free parameters) to an array for every parameter."""
        free = dict(zip(self.names, np.exp(self._low + self._width * places).T, strict=True))
        return free | {name: np.full(len(places), value) for name, value in self.fixed.items()}

    def quantiles(self, levels: np.ndarray) -> dict[str, np.ndarray]:
        """Like `values`, from levels of the default model's prior."""
        return self.values(np.maximum(levels - self._at_lowest, 0) / (1 - self._at_lowest))

    def prior(self, count: int = 400) -> dict[str, np.ndarray]:
        """Each parameter's evenly spaced quantiles."""
        return self.quantiles((np.arange(count)[:, None] + 0.5) / count)

    def places(self, values: Mapping[str, float]) -> np.ndarray:
        return np.clip((np.log([values[name] for name in self.names]) - self._low) / self._width, 0, 1)
