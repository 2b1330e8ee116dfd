"""The draws' coming weeks, given the quantile average of the filter's forecast and the autoregression's.

Each draw keeps its rank in each week, and its log moves part of the way to the autoregression's quantile of
that rank. So the draws' quantiles are a weighted mean of the two forecasts', and they are still trajectories.
`conditioning` then moves the rest of each draw with its future.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from tsafilter.forecast.autoregression import WeeksAhead
from tsafilter.forecast.autoregression.panel import STRAY_COUNT
from tsafilter.inference import State
from tsafilter.signals import SIGNALS

_ROUNDS = 5
_LARGEST_SHIFT = 3.0
_RAREST = 0.001
_STAY_DAYS = 6
_IN_BEDS = ("beds_needed", "icu_beds_needed", *(name for name, each in SIGNALS.items() if each.over == "day"))


def _moved(days: np.ndarray, shift: np.ndarray, stray: float) -> np.ndarray:
    """With `stray` added, so that a day without a case can get one."""
    return np.asarray(np.maximum((days + stray) * np.exp(shift) - stray, 0))


def _daily_shift(days: np.ndarray, autoregression: WeeksAhead, weight: float) -> np.ndarray:
    """The log factor by day and draw: zero on the last reported day, and straight between midweeks."""
    weeks, draws = min(len(autoregression.centre), len(days) // 7), days.shape[1]

    def logs(values: np.ndarray) -> np.ndarray:
        means = values[: 7 * weeks].reshape(weeks, 7, draws).mean(axis=1)
        return np.asarray(np.log(autoregression.worth * means + STRAY_COUNT))

    own = logs(days)
    # Small counts tie; the whole trajectory then decides.
    ranks = np.lexsort((np.broadcast_to(own.sum(axis=0), own.shape), own)).argsort(axis=1)
    levels = np.clip((ranks + 0.5) / draws, _RAREST, 1 - _RAREST)
    # The autoregression has an effect for each week about Christmas, and so repeats a few winters' zigzags.
    # Only its level and slope are taken; the bends are the filter's.
    apart = np.array(autoregression.centre[:weeks]) - np.median(own, axis=1)
    line = np.vander(np.arange(weeks), 2)
    zigzag = apart - line @ np.linalg.lstsq(line, apart)[0]
    wanted = own + weight * (autoregression.first(weeks).logs(levels) - zigzag[:, None] - own)
    knots, numbers = np.r_[0, 4 + 7 * np.arange(weeks)], np.arange(1, len(days) + 1)
    lines = np.transpose([np.interp(numbers, knots, height) for height in np.eye(weeks + 1)[1:]])
    heights = wanted - own
    for _ in range(_ROUNDS):
        reached = logs(_moved(days, lines @ heights, STRAY_COUNT / autoregression.worth))
        heights = np.clip(heights + wanted - reached, -_LARGEST_SHIFT, _LARGEST_SHIFT)
    return np.asarray(lines @ heights)


def _as_reported(name: str, values: np.ndarray, like: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if like.dtype.kind != "i":
        return np.minimum(values, SIGNALS[name].largest if name in SIGNALS else np.inf).astype(like.dtype)
    values = np.minimum(values, np.iinfo(like.dtype).max // 100)
    if name not in _IN_BEDS:
        # Rounding the running total keeps the sums of small counts.
        totals = np.floor(values.cumsum(axis=0) + rng.random(values.shape[1]))
        return np.asarray(np.diff(totals, axis=0, prepend=0), like.dtype)
    return np.asarray(np.rint(values), like.dtype)


def _of_every_stream(shifts: dict[str, np.ndarray], names: Iterable[str]) -> dict[str, np.ndarray]:
    """A stream that has no shift follows the nearest that has one; patients and deaths, a stay later."""
    admissions = next(shifts[name] for name in ("admissions", "ed_percent", "census") if name in shifts)
    census = pd.DataFrame(admissions).ewm(com=_STAY_DAYS - 1, adjust=False).mean().to_numpy()
    census = shifts.get("census", census)
    return {name: census if name in (*_IN_BEDS, "deaths") else admissions for name in names} | shifts


def quantile_average(
    unreported: Mapping[str, int],
    past: State,
    future: State,
    as_of: pd.Timestamp,
    autoregressions: Mapping[str, WeeksAhead],
    weight: float,
    rng: np.random.Generator,
) -> tuple[State, State]:
    """`past` and `future`, (days, draws), bent. Of a stream's past, only the last `unreported` days move."""
    if not autoregressions or not weight:
        return past, future
    horizon, shifts = len(next(iter(future.values()))), {}
    before = {
        name: (as_of - autoregression.last_day).days for name, autoregression in autoregressions.items()
    }
    longest = max(before.values())
    for name, autoregression in autoregressions.items():
        days = np.vstack([past[name][len(past[name]) - before[name] :], future[name]])
        shift = _daily_shift(days, autoregression, weight * autoregression.trust)
        shifts[name] = np.pad(shift, ((longest - before[name], 0), (0, 0)))
    shifts = _of_every_stream(shifts, future)
    strays = {name: STRAY_COUNT / autoregression.worth for name, autoregression in autoregressions.items()}
    strays["beds_needed"] = strays.get("census", 0.0)
    bent_past, bent = dict(past), {}
    for name, days in future.items():
        shift, stray = shifts[name], strays.get(name, 0.0)
        bent[name] = _as_reported(name, _moved(days, shift[-horizon:], stray), days, rng)
        if name in past and (count := min(unreported[name], longest)):
            moved = _moved(past[name][-count:], shift[longest - count : longest], stray)
            bent_past[name] = np.vstack([past[name][:-count], moved])
    if "icu_beds_needed" in bent:
        bent["icu_beds_needed"] = np.minimum(bent["icu_beds_needed"], bent["beds_needed"])
    return bent_past, bent


def fortnights(
    past: State, future: State, as_of: pd.Timestamp, autoregressions: Mapping[str, WeeksAhead]
) -> np.ndarray:
    """(2, draws): the log levels of the two fortnights after the last reports, averaged over the streams.

    A level and a slope are all that the coming weeks can tell of the past.
    """
    logs = []
    for name, autoregression in autoregressions.items():
        days = np.vstack(
            [past[name][len(past[name]) - (as_of - autoregression.last_day).days :], future[name]]
        )
        means = np.array([days[:14].mean(axis=0), days[14:28].mean(axis=0)], float)
        logs.append(np.log(autoregression.worth * means + STRAY_COUNT))
    return np.asarray(np.mean(logs, axis=0))
