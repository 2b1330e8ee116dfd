"""A policy: the thresholds at which the seven-day average of an indicator calls for each stage."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inputs import parse_date
from tsafilter.policy.settings import Indicator, Shape
from tsafilter.policy.stage_files import stage_on
from tsafilter.store.policy_record import Thresholds


def _checked(levels: Sequence[float] | str, option: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, levels.split(",") if isinstance(levels, str) else levels))
    except (TypeError, ValueError):
        raise InputError(f"{option} is {levels!r}; give numbers between commas, such as 10,20,120.") from None
    if not all(0 <= number < math.inf for number in numbers) or sorted(numbers) != list(numbers):
        raise InputError(f"{option} is {levels!r}; give rising numbers of 0 or more, such as 10,20,120.")
    return numbers


@dataclass(frozen=True)
class Policy:
    """Stage i + 1 is called for from `thresholds[i]` upwards.

    With `later` and `change_date`, the thresholds step to `later` on that date. With `later` alone they
    reach it on the last day along a line, or along a parabola through `middle` if that is given too.

    Examples:
        >>> str(Policy((10, 20, 120), later=(20, 40, 200), change_date="2021-03-01"))
        '10 / 20 / 120, then 20 / 40 / 200 from 2021-03-01'
    """

    thresholds: tuple[float, ...]
    indicator: Indicator = "admissions"
    later: tuple[float, ...] | None = None
    middle: tuple[float, ...] | None = None
    change_date: datetime.date | None = None

    def __post_init__(self) -> None:
        for name in ("thresholds", "later", "middle"):
            if (levels := getattr(self, name)) is not None:
                object.__setattr__(self, name, levels := _checked(levels, f"--{name}"))
                if len(levels) != len(self.thresholds):
                    raise InputError(f"--{name} needs as many numbers as --thresholds has.")
        if self.indicator not in get_args(Indicator):
            raise InputError(f"--indicator must be one of {', '.join(get_args(Indicator))}.")
        if self.later is None and (self.middle or self.change_date):
            raise InputError("--middle and --change-date need --later, the thresholds at the end.")
        if self.change_date is not None:
            if self.middle:
                raise InputError("Give --change-date for a step or --middle for a curve, not both.")
            object.__setattr__(self, "change_date", parse_date(self.change_date, "--change-date").date())

    @property
    def shape(self) -> Shape:
        if self.later is None:
            return "constant"
        return "stepped" if self.change_date else "quadratic" if self.middle else "linear"

    def __str__(self) -> str:
        first, middle, later = (
            " / ".join(f"{level:g}" for level in levels or ())
            for levels in (self.thresholds, self.middle, self.later)
        )
        return {
            "constant": first,
            "stepped": f"{first}, then {later} from {self.change_date}",
            "linear": f"{first}, moving evenly to {later}",
            "quadratic": f"{first}, curving through {middle} to {later}",
        }[self.shape]


@dataclass(frozen=True)
class Course(Policy):
    """Stages imposed by date, with no thresholds. Before the first date the current stage holds."""

    thresholds: tuple[float, ...] = ()
    changes: tuple[tuple[datetime.date, int], ...] = ()

    def __str__(self) -> str:
        return "imposed"

    def candidates(self, dates: pd.DatetimeIndex, current: int) -> "Candidates":
        stages = [(stage_on(dict(self.changes), date) or (date, current))[1] for date in dates.date]
        return Candidates(
            self.indicator, np.zeros((1, 4, 0)), np.zeros(1), len(dates), np.array(stages, np.int8)
        )


def policy_record(policy: Policy) -> Thresholds:
    date = policy.change_date
    changes = (
        {day.isoformat(): stage for day, stage in policy.changes} if isinstance(policy, Course) else None
    )
    return {
        "thresholds": policy.thresholds,
        "indicator": policy.indicator,
        "later": policy.later,
        "middle": policy.middle,
        "change_date": date.isoformat() if date else None,
        "shape": policy.shape,
        "changes": changes,
    }


@dataclass(frozen=True)
class Candidates:
    """Policies on one indicator, as arrays with a row for each.

    terms: the coefficients of 1, u and u², where u is the share of the days gone; then the values that
    replace them from the day `change`. imposed: the stage of each day, in place of all that.
    """

    indicator: Indicator
    terms: np.ndarray
    change: np.ndarray
    days: int
    imposed: np.ndarray | None = None

    @classmethod
    def of(cls, policies: Sequence[Policy], as_of: datetime.date, days: int) -> "Candidates":
        first = np.array([policy.thresholds for policy in policies])
        last = np.array([policy.later or policy.thresholds for policy in policies])
        steps = [policy.change_date for policy in policies]
        rise = (last - first) * [[date is None] for date in steps]
        middle = np.array([policy.middle or (np.nan,) * first.shape[1] for policy in policies])
        bow = np.nan_to_num(4 * (middle - first) - 2 * rise)
        change = np.array([days if date is None else (date - as_of).days - 1 for date in steps])
        return cls(policies[0].indicator, np.stack([first, rise + bow, -bow, last], axis=1), change, days)

    def __len__(self) -> int:
        return len(self.change)

    def __getitem__(self, rows: np.ndarray) -> "Candidates":
        return replace(self, terms=self.terms[rows], change=self.change[rows])

    def on(self, day: int) -> np.ndarray:
        """(policies, thresholds)."""
        gone = day / max(self.days - 1, 1)
        first, slope, curvature, last = self.terms.swapaxes(0, 1)
        return np.where(day >= self.change[:, None], last, first + gone * (slope + gone * curvature))
