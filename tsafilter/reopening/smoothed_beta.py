"""The same what-ifs on the particle filter's smoothed β, with no prior on what a reopening does.

Each draw's log β is regressed on the high-contact share. Drift alone would give some slope too, so one slope
that it might have given is taken off.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tsafilter.reopening.data.observations import COUNTED_AS, WEEK, Observed
from tsafilter.reopening.data.replay import Replay
from tsafilter.reopening.models.equations import Values
from tsafilter.reopening.schedule import ACTUAL, Schedule

REACH_DAYS = 28
"""The regression takes the days this near to a phase. Further off, β says more of drift than of it."""
SETTLING_DAYS = 14
"""Counts show a change of β only after this long, so a later phase teaches nothing."""


def slope_weights(schedule: Schedule, dates: pd.DatetimeIndex) -> np.ndarray | None:
    """What each day's log β adds to the least-squares slope; None if no phase has a week on either side."""
    shares, near = schedule.shares(dates)[1:], np.zeros(len(dates), bool)
    for day in np.flatnonzero(np.diff(shares)) + 1:
        if WEEK <= day <= len(dates) - SETTLING_DAYS:
            near[max(0, day - REACH_DAYS) : day + REACH_DAYS] = True
    if not near.any():
        return None
    centred = near * (shares - shares[near].mean())
    return centred / (centred @ centred)


def slopes(log_beta: np.ndarray, weights: np.ndarray, drift: float, rng: np.random.Generator) -> np.ndarray:
    """By draw, the rise of log β for each unit of the share. `drift` is a random walk's weekly sd."""
    null_sd = drift / np.sqrt(WEEK) * np.linalg.norm(np.cumsum(weights))
    # Evenly spaced quantiles, so that a few hundred draws give steady tails.
    return log_beta @ weights - null_sd * ndtri((rng.permutation(len(log_beta)) + 0.5) / len(log_beta))


def what_ifs(
    replay: Replay,
    schedules: Mapping[str, Schedule],
    observed: Observed,
    drift: float,
    rng: np.random.Generator,
) -> dict[str, Values]:
    """Each schedule's counts and `beta` on the days fitted, as (draws, days). Empty if β cannot tell."""
    dates, beta = replay.dates, replay.paths["beta"]
    if (weights := slope_weights(schedules[ACTUAL], dates)) is None:
        return {}
    shares = np.array([schedule.shares(dates)[1:] for schedule in schedules.values()])
    multipliers = np.exp(slopes(np.log(beta), weights, drift, rng)[:, None] * (shares - shares[0])[:, None])
    counts, shown = replay.courses(multipliers), dates >= observed.start
    courses = {quantity: counts[name][..., shown] for quantity, name in COUNTED_AS.items() if name in counts}
    courses["beta"] = (beta * multipliers)[..., shown]
    if (daily := courses.get("deaths")) is not None:
        courses["deaths"] = observed.dead_at_start + daily.cumsum(axis=-1) - daily[..., :1]
    return {
        name: {quantity: course[index] for quantity, course in courses.items()}
        for index, name in enumerate(schedules)
    }
