"""The prior of the movement that regions share, as a value for each of the newest weeks.

Shocks move log R, R moves prevalence, and people answer to prevalence by moving log R back. On the log scale
that is a damped oscillator, which is linear once it is known on which days prevalence was above the usual.
"""

from dataclasses import dataclass

import numpy as np

POOLED_WEEKS = 18
_DAYS = 7 * POOLED_WEEKS
_SPREAD_OF_USUAL = 0.2
"""Of the log prevalence that people were used to on the first day."""


def weeks_to_days(days: int) -> np.ndarray:
    """(days, weeks): straight lines between values a week apart, the last of which is on the last day."""
    back = np.minimum(np.arange(days)[::-1] / 7, POOLED_WEEKS)
    return np.maximum(1 - np.abs(back[:, None] - np.arange(POOLED_WEEKS + 1)[::-1]), 0)


@dataclass(frozen=True)
class WeeklyLaw:
    """A normal law, whose covariance is `fixed` plus `shocks` times the square of their size."""

    mean: np.ndarray
    fixed: np.ndarray
    shocks: np.ndarray

    def covariance(self, share: float = 1.0) -> np.ndarray:
        return self.fixed + share**2 * self.shocks


@dataclass(frozen=True)
class Waves:
    """Without `feedback` this is an AR(1), about a value that is `centre`, give or take `level`.

    unusual: the log of prevalence over the usual one, `days` before the end. Feedback acts from then on.
    """

    volatility: float
    persistence: float
    centre: float = 0.0
    level: float = 0.0
    feedback: float = 0.0
    relaxation: float = 1.0
    memory_days: float = 1.0
    generation_days: float = 1.0
    unusual: float = 0.0
    days: int = _DAYS

    def law(self, course: np.ndarray | None = None) -> WeeklyLaw:
        """Linear about a `course` of weekly values, which says when people were wary and when relaxed."""
        # Each quantity is a row of loadings: on one, on two unknowns, on the first value, and on each shock.
        basis = np.eye(4 + _DAYS)
        movement = basis[3] * self.volatility / np.sqrt(1 - self.persistence**2)
        level, unusual = (
            self.centre * basis[0] + self.level * basis[1],
            self.unusual * basis[0] + _SPREAD_OF_USUAL * basis[2],
        )
        then, rows = self.unusual, [movement + level]
        known = np.zeros(_DAYS) if course is None else weeks_to_days(_DAYS) @ course
        kept = max(1 - 1 / self.memory_days, 0.0)
        for day, log_r in enumerate(known):
            movement = self.persistence * movement + self.volatility * basis[4 + day]
            if day >= _DAYS - self.days:
                movement -= self.feedback * (1 if then >= 0 else self.relaxation) * unusual
                unusual = kept * unusual + (movement + level) / self.generation_days
                then = kept * then + log_r / self.generation_days
            rows.append(movement + level)
        weeks = np.array(rows[::7])
        fixed, shocks = weeks[:, 1:3], weeks[:, 3:]
        return WeeklyLaw(weeks[:, 0], fixed @ fixed.T, shocks @ shocks.T)
