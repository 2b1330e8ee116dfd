"""The beds that stages add, and when they are open.

A stage includes the measures of those below it. So a leap to the top opens each lower stage's beds after
that stage's own lead time, and a step down keeps those of the stages that remain.
"""

import datetime
from dataclasses import dataclass

import numpy as np

from tsafilter.errors import InputError
from tsafilter.policy.settings import PolicyConfig


def _days_in_force(config: PolicyConfig, as_of: datetime.date) -> np.ndarray:
    """By stage, for how long it or a stricter one has been. The first stage that is known goes back."""
    current, numbers = config.names.index(str(config.current_stage)), np.arange(len(config.stages))
    changes = list(config.history.items())
    if len(changes) < 2:
        days = np.where(numbers <= current, np.inf, 0)
        days[current] = np.inf if config.days_in_stage is None or not current else config.days_in_stage
        return days
    days = np.where(numbers <= changes[0][1], np.inf, 0)
    for date, stage in changes[1:]:
        days = np.where(numbers > stage, 0, np.where(days > 0, days, (as_of - date).days + 1))
    return days


@dataclass(frozen=True)
class AddedBeds:
    """Each by stage, as a column. in_force: the days that it had been, at the end of the as-of date."""

    beds: np.ndarray
    lead_days: np.ndarray
    in_force: np.ndarray

    @classmethod
    def of(cls, config: PolicyConfig, capacity: float, as_of: datetime.date) -> "AddedBeds":
        beds = np.array([stage.added_beds + stage.added_share * capacity for stage in config.stages])
        if len(falling := np.flatnonzero(np.diff(beds) < 0)):
            raise InputError(
                f"The stage {config.names[falling[0] + 1]} adds fewer beds than the one before it. Give "
                "each stage all the beds that it has beyond the capacity, those of lower stages included."
            )
        beds = np.rint(beds[0] + config.conditions.adherence * (beds - beds[0]))
        leads = np.array([stage.lead_days for stage in config.stages]) + config.conditions.delay_days
        return cls(beds[:, None], leads[:, None], _days_in_force(config, as_of)[:, None])

    def after(self, in_force: np.ndarray, stages: np.ndarray) -> np.ndarray:
        """(stages, branches), after one more day in each branch's stage."""
        return np.where(np.arange(len(self.beds))[:, None] <= stages, in_force + 1, 0)

    def open(self, in_force: np.ndarray) -> np.ndarray:
        return np.asarray((self.beds * (in_force > self.lead_days)).max(axis=0))

    def most(self, day: int) -> float:
        """Those open on this day, if the strictest stage is called at once."""
        return float(self.open(self.in_force + day + 1)[0])
