"""For each number of weeks ahead, a ridge regression of log growth, and another of the size of its errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tsafilter.forecast.autoregression.features import OF_ONE_VIRUS, Design, designs
from tsafilter.forecast.autoregression.panel import STRAY_COUNT, Panel, shifted
from tsafilter.signals import SIGNALS

LEAST_WEEKS, _TRUSTED_WEEKS = 26, 52
_MOST_WEEKS_AHEAD, _MOST_WEEKS_STALE = 6, 2
_HALF_LIFE_WEEKS, _TRAINING_WEEKS = 104, 208
_OTHER_VIRUS, _OTHER_SIGNAL, _OTHER_KIND = 0.15, 0.15, 0.3
"""What a week counts for in training, beside one of the very signal that is forecast."""
_PENALTY, _PENALTY_OF_ONE_ROW = 1.5e-3, 1.0
_FREEDOM, _MEAN_SIZE_OF_T = 5, 0.949
_OUT_OF_SAMPLE = 1.08
"""Errors in a new season over those in training, where a few winters stand for all."""
_ROWS_FOR_SPREAD = 1500
_BEYOND_RECORD = 1.5
"""At so many times the highest level that it has seen, the regression is not trusted at all."""


@dataclass(frozen=True)
class WeeksAhead:
    """A Student's t for log(`worth` × mean a day + `STRAY_COUNT`), in each week after `last_day`.

    trust: from zero to one, as the history that it was learned from grows, and less beyond its records.
    """

    last_day: pd.Timestamp
    centre: tuple[float, ...]
    scale: tuple[float, ...]
    worth: float
    trust: float

    def first(self, weeks: int) -> "WeeksAhead":
        return replace(self, centre=self.centre[:weeks], scale=self.scale[:weeks])

    def logs(self, levels: np.ndarray) -> np.ndarray:
        """(weeks, levels), at levels of probability that are the same for all weeks, or each week's own."""
        return np.asarray(np.c_[list(self.centre)] + np.c_[list(self.scale)] * stdtrit(_FREEDOM, levels))

    def daily_means(self, levels: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(np.exp(self.logs(levels)) - STRAY_COUNT, 0) / self.worth)


@dataclass(frozen=True)
class _Rows:
    """Every week that has an outcome. `outcomes` has a column for each number of weeks ahead."""

    growth: np.ndarray
    spread: np.ndarray
    outcomes: np.ndarray
    weight: np.ndarray
    age: np.ndarray
    signal: np.ndarray
    other_virus: np.ndarray
    other_kind: np.ndarray


def _rows(
    panel: Panel, name: str, design: Design, ahead: int, today: pd.Timestamp, virus: bool, kind: bool
) -> _Rows:
    # The newest weeks are outcomes as they are expected to be revised.
    truth = panel.signals[name].now.copy()
    truth[:, -1] = design.level[:, -1]
    outcomes = np.stack([shifted(truth, -step) - design.level for step in range(1, ahead + 1)], axis=-1)
    age = np.broadcast_to((today - panel.week_ends).days.to_numpy() // 7, truth.shape)
    kept = np.isfinite(outcomes[..., 0]) & (age < _TRAINING_WEEKS)
    growth, count = design.growth[kept], int(kept.sum())
    apart = growth[:, np.isin(design.ingredients, OF_ONE_VIRUS)] * virus
    weight = design.weight[kept] * 0.5 ** (age[kept] / _HALF_LIFE_WEEKS)
    return _Rows(
        np.c_[growth, apart],
        design.spread[kept],
        outcomes[kept].clip(-3, 3).astype(np.float32),
        weight * (_OTHER_VIRUS if virus else _OTHER_KIND if kind else 1),
        age[kept],
        *(np.full(count, label) for label in (name, virus, kind)),
    )


def _ridge(features: np.ndarray, outcome: np.ndarray, weight: np.ndarray, penalty: float) -> np.ndarray:
    from sklearn.linear_model import ridge_regression

    shares = (weight / weight.sum()).astype(features.dtype)
    return np.asarray(
        ridge_regression(
            features, outcome, penalty, sample_weight=shares, solver="cholesky", check_input=False
        )
    )


def _effective_rows(weight: np.ndarray) -> float:
    return float(weight.sum() ** 2 / (weight**2).sum())


def _median_growth(features: np.ndarray, outcome: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The second pass is a step towards Huber's loss, so that faults in the data pull little."""
    penalty = _PENALTY + _PENALTY_OF_ONE_ROW / _effective_rows(weight)
    sizes = np.abs(outcome - features @ _ridge(features, outcome, weight, penalty))
    typical = np.median(sizes[weight > 0]) + 1e-6
    return _ridge(features, outcome, weight / np.maximum(sizes / typical, 1), penalty)


def _error_sizes(features: np.ndarray, sizes: np.ndarray, weight: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Of new rows, by a gamma regression that is never trusted beyond the sizes that it has seen."""
    from sklearn.linear_model import GammaRegressor

    sizes = np.clip(sizes.astype(float), 1e-3, 10 * sizes.mean() + 1e-3)
    if not np.ptp(sizes):
        return np.full(len(new), sizes[0])
    penalty = 1e-3 + _PENALTY_OF_ONE_ROW / _effective_rows(weight)
    fitted = GammaRegressor(alpha=penalty, solver="newton-cholesky", tol=1e-3)
    fitted.fit(features.astype(float), sizes, sample_weight=weight)
    return np.asarray(np.clip(fitted.predict(new), *np.quantile(fitted.predict(features), [0.005, 0.995])))


def _distributions(
    rows: _Rows, name: str, growth: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(weeks ahead, new rows): the centres and scales of their growth."""
    same = rows.signal == name
    weights, centres, scales = rows.weight * np.where(same, 1, _OTHER_SIGNAL), [], []
    for outcome in rows.outcomes.T:
        known = np.isfinite(outcome)
        weight, outcome = weights * known, np.nan_to_num(outcome)
        effects = _median_growth(rows.growth, outcome, weight)
        centres.append(growth @ effects[: growth.shape[1]])
        alike = known & ~rows.other_virus
        if (alike & same).sum() >= _ROWS_FOR_SPREAD:
            alike &= same
        errors = np.abs(outcome - rows.growth @ effects)[alike]
        sizes = _error_sizes(rows.spread[alike], errors, weight[alike], spread)
        # What was fitted to few rows flatters itself.
        scales.append(sizes * (_OUT_OF_SAMPLE + 20 / _effective_rows(weight)) / _MEAN_SIZE_OF_T)
    return np.array(centres), np.array(scales)


def _within_experience(panel: Panel, name: str, others: Sequence[Panel], ahead: int) -> np.ndarray:
    """By place, from 1 down to 0 as its newest weeks pass any whose outcome is known, here or elsewhere."""

    def rates(each: Panel) -> np.ndarray:
        people = [sum(region.population) if SIGNALS[name].counts_people else 1 for region in each.regions]
        signal = each.signals[name]
        return np.asarray(np.nan_to_num(np.exp(signal.now)) / (signal.worth * people)[:, None])

    record = max(
        rates(each)[:, :-ahead].max(initial=1e-12) for each in (panel, *others) if name in each.signals
    )
    over = rates(panel)[:, -1 - _MOST_WEEKS_STALE :].max(axis=1) / record
    return np.asarray(np.clip((_BEYOND_RECORD - over) / (_BEYOND_RECORD - 1), 0, 1))


def forecast_panel(
    panel: Panel,
    until: pd.Timestamp,
    of_other_kinds: Sequence[Panel] = (),
    of_other_viruses: Sequence[Panel] = (),
) -> dict[str, dict[str, WeeksAhead]]:
    """By region and signal, the weeks up to `until`, learned from all panels. Little history gives none."""
    if not panel.signals:
        return {}
    today, own = panel.week_ends[-1], designs(panel)
    stale = {name: np.isfinite(design.level)[:, ::-1].argmax(axis=1) for name, design in own.items()}
    places = np.arange(len(panel.regions))
    fresh = {
        name: np.isfinite(own[name].level[places, -1 - weeks]) & (weeks <= _MOST_WEEKS_STALE)
        for name, weeks in stale.items()
    }
    needed = -((today - until).days // 7)
    ahead = min(needed + max((stale[name] * fresh[name]).max() for name in own), _MOST_WEEKS_AHEAD)
    parts = [_rows(panel, name, design, ahead, today, False, False) for name, design in own.items()] + [
        _rows(other, name, design, ahead, today, virus, not virus)
        for virus, others in ((False, of_other_kinds), (True, of_other_viruses))
        for other in others
        if other.signals
        for name, design in designs(other).items()
    ]
    rows = _Rows(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
    weeks = len(np.unique(rows.age[np.isfinite(rows.outcomes[:, -1]) & ~rows.other_virus]))
    if (trust := min((weeks - LEAST_WEEKS) / (_TRUSTED_WEEKS - LEAST_WEEKS), 1.0)) <= 0:
        return {}
    forecasts: dict[str, dict[str, WeeksAhead]] = {}
    for name, design in own.items():
        if not fresh[name].any():
            continue
        newest = places, -1 - stale[name]
        centres, scales = _distributions(rows, name, design.growth[newest], design.spread[newest])
        known = _within_experience(panel, name, of_other_kinds, ahead)
        for place in np.flatnonzero(fresh[name] & (known > 0)).tolist():
            steps = needed + stale[name][place]
            forecasts.setdefault(panel.regions[place].code, {})[name] = WeeksAhead(
                panel.week_ends[-1 - stale[name][place]],
                tuple((design.level[newest][place] + centres[:steps, place]).round(4).tolist()),
                tuple(scales[:steps, place].round(4).tolist()),
                float(panel.signals[name].worth[place]),
                trust * round(float(known[place]), 3),
            )
    return forecasts
