"""What the regression is told of each place and week. All of it was known in that week."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter.forecast.autoregression.panel import REVISED_WEEKS, SIGNALS, Panel, WeeklyLogs, shifted
from tsafilter.forecast.autoregression.revisions import revisions_to_come
from tsafilter.models.hierarchy.covariates import days_from_christmas

OF_ONE_VIRUS = ("level", "season", "constant")
"""Ingredients in which another virus may differ."""
_LAGS = 9
_CLEAR_COUNT = 30
"""At this weekly count, growth is half noise."""
_STEEPEST = 1.2
_USUAL_WEEKS, _LEAST_USUAL_WEEKS, _WAVE_WEEKS = 104, 26, 8
_PEAK_OVER_MEAN = 4
_WEEKLY_SCATTER = 0.15


@dataclass(frozen=True)
class Design:
    """Arrays by place and week; `growth` and `spread` have their features last.

    level: the log count that growth is measured from. weight: how much a week should count in training.
    """

    level: np.ndarray
    growth: np.ndarray
    ingredients: list[str]
    spread: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True)
class _Course:
    """One signal as it was seen in each week. `lags` has the week itself first."""

    lags: np.ndarray
    growth: np.ndarray
    common: np.ndarray
    clarity: np.ndarray
    surprise: np.ndarray
    revision: np.ndarray
    unsteadiness: np.ndarray
    over_peak: np.ndarray
    over_usual: np.ndarray
    last_days: np.ndarray


def _common(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mean over places, in which the larger count for more, shrunk as far as all of it is noise."""
    counts = np.where(np.isfinite(values), np.nan_to_num(counts), 0.0)
    weights, total = np.sqrt(counts), counts.sum(axis=-2, keepdims=True)
    mean = (weights * np.nan_to_num(values)).sum(axis=-2, keepdims=True) / weights.sum(axis=-2, keepdims=True)
    return np.broadcast_to(mean * total / (total + _CLEAR_COUNT), values.shape)


def _clarity(lags: np.ndarray) -> np.ndarray:
    return np.asarray(1 / (1 + _CLEAR_COUNT * np.exp(-lags)))


def _as_seen(signal: WeeklyLogs, revisions: np.ndarray) -> np.ndarray:
    ages = [np.where(np.isfinite(early), early, signal.now) for early in signal.early[:REVISED_WEEKS]]
    lags = np.array([shifted(ages[age] if age < len(ages) else signal.now, age) for age in range(_LAGS)])
    lags[:REVISED_WEEKS] += revisions
    return lags


def _likely_changes(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Each week's change, going by other places and by the place's other signal."""
    changes, theirs = (-np.diff(lags, axis=0).clip(-1, 1) for lags in (own, other))
    common, their_common = _common(changes, np.exp(own[1:])), _common(theirs, np.exp(other[1:]))
    apart = 0.7 * _clarity(other[1:]) * (theirs - their_common)
    return np.asarray(np.where(np.isfinite(common), common, their_common) + np.nan_to_num(apart))


def _mended(own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With gaps filled, and a wild newest report reined in; and how wild that was."""
    lags, changes = own.copy(), _likely_changes(own, other)
    for age in range(1, _LAGS):
        lags[age] = np.where(np.isfinite(lags[age]), lags[age], lags[age - 1] - changes[age - 1])
    expected = np.median(lags[1:4] + np.nan_to_num(changes[:3]).cumsum(axis=0), axis=0)
    limit = 3 * np.sqrt(_WEEKLY_SCATTER**2 + 2 * np.exp(-expected))
    surprise = np.nan_to_num((lags[0] - expected) / limit)
    lags[0] -= np.nan_to_num(limit) * (surprise - surprise.clip(-1, 1))
    return lags, np.minimum(np.abs(surprise), 2)


def _usual(values: np.ndarray) -> np.ndarray:
    """The mean of the two years before the present wave."""
    weeks = pd.DataFrame(shifted(values, _WAVE_WEEKS).T)
    return np.asarray(weeks.rolling(_USUAL_WEEKS, min_periods=_LEAST_USUAL_WEEKS).mean().to_numpy().T)


def _courses(panel: Panel) -> dict[str, _Course]:
    revisions = {name: revisions_to_come(signal) for name, signal in panel.signals.items()}
    seen = {name: _as_seen(signal, revisions[name][0]) for name, signal in panel.signals.items()}
    courses = {}
    for name, signal in panel.signals.items():
        others = [seen[other] for other in SIGNALS if other != name and other in seen]
        lags, surprise = _mended(seen[name], others[0] if others else np.nan * seen[name])
        growth = np.clip(
            [lags[0] - lags[1], lags[1] - lags[2], (lags[2] - lags[4]) / 2], -_STEEPEST, _STEEPEST
        )
        recent = np.fmin(lags[0], (lags[0] + lags[1]) / 2)
        courses[name] = _Course(
            lags,
            growth,
            _common(growth, np.exp(recent)),
            _clarity(recent),
            surprise,
            revisions[name][0][0],
            revisions[name][1],
            lags[0] - np.log(_PEAK_OVER_MEAN * _usual(np.exp(signal.now))),
            lags[0] - _usual(signal.now),
            signal.last_days.clip(-0.5, 0.5),
        )
    return courses


def _gap(own: _Course, other: _Course) -> np.ndarray:
    """How far the two signals are now from their recent ratio."""
    ratios = own.lags - other.lags
    return np.asarray(np.clip(ratios[0] - np.nanmean(ratios[1:], axis=0), -1, 1))


def _weeks_missing(course: _Course) -> int:
    return int(np.isfinite(course.lags[0]).any(axis=0)[::-1].argmax())


def _as_late_as_today(other: _Course, own: _Course) -> _Course:
    """A signal that is published later than the one to forecast must be as late in training."""
    if (weeks := _weeks_missing(other) - _weeks_missing(own)) <= 0:
        return other
    return _Course(*(shifted(values, weeks) for values in vars(other).values()))


def _from_other_signal(own: _Course, other: _Course | None) -> list[np.ndarray]:
    if other is None:
        return [np.zeros(own.clarity.shape)] * 13
    gap, noise = _gap(own, other), 1 - own.clarity
    local = [*other.growth, gap, gap * noise, gap * np.minimum(3 * own.unsteadiness, 1), other.last_days]
    local += list(other.growth * noise)
    return [*(other.clarity * each for each in local), *other.common]


def _design(name: str, courses: dict[str, _Course], day: np.ndarray) -> Design:
    own, order = courses[name], SIGNALS.index(name)
    earlier, later = (
        _as_late_as_today(courses[SIGNALS[at]], own)
        if 0 <= at < len(SIGNALS) and SIGNALS[at] in courses
        else None
        for at in (order - 1, order + 1)
    )
    both = [own, *filter(None, (earlier, later))]
    led = np.isfinite(earlier.growth[0]) if earlier else np.zeros(own.clarity.shape, bool)
    trend = np.nanmean([growth for each in both for growth in each.growth[:2]], axis=0)
    height = np.exp(np.minimum(np.nanmean([each.over_peak for each in both], axis=0), 0.7))
    excess = np.nanmean([each.over_usual for each in both], axis=0).clip(-3, 3)
    noise, turn = 1 - own.clarity, 2 * np.pi * day / 365
    # The sizes of the features set how hard the ridge shrinks each.
    groups = {
        "own": [*own.growth, *own.growth * noise, *own.growth * ~led, own.last_days],
        "revisions": [own.revision, own.growth[0] * np.minimum(3 * own.unsteadiness, 1)],
        "common trend": [*own.common, *own.common * noise, *own.common * ~led],
        "other signals": [*_from_other_signal(own, earlier), *_from_other_signal(own, later)],
        "level": [
            *(height / 2, height * trend, np.isfinite(height) / 2),
            *(excess / 5, (excess - _common(excess, np.exp(own.lags[0]))) / 5),
        ],
        "season": [0.15 * wave(turns * turn) for turns in (1, 2) for wave in (np.sin, np.cos)],
        "holidays": [np.maximum(1 - np.abs(day - centre) / 7, 0) for centre in range(-35, 36, 7)],
        "constant": [np.ones(len(day))],
    }
    roughness = np.nan_to_num(np.nanmean(np.abs(np.diff(own.lags, 2, axis=0)), axis=0), nan=0.3)
    winter = np.exp(-(((day - 10) / 45) ** 2))
    spread = [-np.log(own.clarity), np.log(roughness + 0.05), np.abs(trend), own.surprise, ~led, winter]

    def stacked(columns: list[np.ndarray]) -> np.ndarray:
        table = np.array([np.broadcast_to(column, noise.shape) for column in columns], np.float32)
        table[np.isnan(table)] = 0
        return np.moveaxis(table, 0, -1)

    return Design(
        own.lags[0],
        stacked([column for columns in groups.values() for column in columns]),
        [group for group, columns in groups.items() for _ in columns],
        stacked([*spread, own.unsteadiness]),
        own.clarity * (np.nan_to_num(height, nan=0.3) + 0.1) ** 0.3,
    )


def designs(panel: Panel) -> dict[str, Design]:
    """By signal."""
    with np.errstate(invalid="ignore", divide="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A mean of weeks that are all missing is missing.
        courses, day = _courses(panel), days_from_christmas(panel.week_ends)
        return {name: _design(name, courses, day) for name in courses}
