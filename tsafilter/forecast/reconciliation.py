"""A state's draws, shared out among its regions, so that theirs sum to its own (top-down reconciliation).

This is Jeffrey's rule again: the regions' total gets the state's distribution, which knows its admissions
and patients, and each draw keeps its regions' shares of that total.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.forecast.outlook import PEOPLE, Outlook
from tsafilter.inference import State
from tsafilter.models.ascertainment import scaled

_MATCHED_WEEKS = 2
_LEAST_SHARE = 0.01
"""The step in which percentages of visits are published."""
_SMALL = 0.1
"""The share of a row's mean that is added before taking logs."""
_LEAST_OWN = 0.2
"""The share of a region's variance that stays its own, however unsure the state's fit is."""
_STAND_INS = {"icu_census": "census", "icu_beds_needed": "beds_needed", "deaths": "census"}


def apportioned(total: np.ndarray, parts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Parts that sum to `total`, in whole numbers if it is whole. Where all are zero, usual shares hold."""
    usual = np.nanmean(parts, axis=(1, 2), keepdims=True) + 1e-9
    weights = parts + 1e-3 * usual / usual.sum()
    shares = weights / weights.sum(axis=0)
    if total.dtype.kind != "i":
        return np.asarray(shares * total, total.dtype)
    running = np.floor(shares.cumsum(axis=0)[:-1] * total + rng.random(total.shape))
    return np.asarray(np.diff(running, axis=0, prepend=0, append=total[None]), total.dtype)


def _without_common_spread(parts: np.ndarray, state: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(parts, rows, draws) that differ from each other only by the variance which the state's leave them.

    Each region had its own draws of the common factor. Left in its share, they would count twice.
    """
    small = _SMALL * parts.mean(axis=2, keepdims=True) + 1e-9
    logs = np.log(parts + small)
    total = np.log((weights * (parts + small)).sum(axis=0))
    apart = logs - total - (logs - total).mean(axis=2, keepdims=True)
    common = np.log(state + _SMALL * state.mean(axis=1, keepdims=True) + 1e-9).var(axis=1, keepdims=True)
    own = np.maximum(logs.var(axis=2, keepdims=True) - common, _LEAST_OWN * logs.var(axis=2, keepdims=True))
    kept = np.sqrt(np.minimum(own / (apart.var(axis=2, keepdims=True) + 1e-12), 1))
    return np.asarray(np.maximum(np.exp(logs - (1 - kept) * apart) - small, 0))


def _stacked(parts: Sequence[State], name: str, rows: int) -> np.ndarray:
    return np.array([part[name][-rows:] for part in parts], float)


def _continued(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """`new` in place of the last rows. A region's days before its state's first take that day's factor."""
    earlier, first = old[: -len(new)], old[-len(new)]
    return np.vstack([scaled(earlier, (new[0] + 1e-6) / (first + 1e-6)), new])


def _shared_out(
    state: State, parts: Sequence[State], people: np.ndarray, visits: np.ndarray, rng: np.random.Generator
) -> list[State]:
    """Over the last rows that all have. `visits` is the state's share over its regions', in rows to come."""
    rows = min(len(next(iter(each.values()), [])) for each in (state, *parts))
    found, whole = {}, {name: path[-rows:] for name, path in state.items()}
    for name in PEOPLE:
        like = name if all(name in part for part in parts) else _STAND_INS.get(name, "")
        if name in whole and all(like in part for part in parts):
            found[name] = apportioned(
                whole[name], _without_common_spread(_stacked(parts, like, rows), whole[name], np.ones(1)), rng
            )
    weights = people[:, None, None] / people.sum()
    if all("ed_percent" in each for each in (state, *parts)):
        shares, coming = _stacked(parts, "ed_percent", rows), np.isfinite(visits[-rows:])
        shares[:, coming] = _without_common_spread(shares, whole["ed_percent"], weights)[:, coming]
        factor = (whole["ed_percent"] / visits[-rows:, None] + _LEAST_SHARE) / (
            (weights * shares).sum(axis=0) + _LEAST_SHARE
        )
        found["ed_percent"] = np.minimum(shares * np.nan_to_num(factor, nan=1.0), 100).astype(np.float32)
    if "prevalence" in found:
        weights = found["prevalence"] + 1e-6 * weights
    if "rt" in whole:
        own, weights = _stacked(parts, "rt", rows), weights / weights.sum(axis=0)
        narrowed = _without_common_spread(own, whole["rt"], weights)
        factor = narrowed / own * whole["rt"] / (weights * narrowed).sum(axis=0)
        for name in {"rt", "beta"} & set(whole):
            found[name] = (_stacked(parts, name, rows) * factor).astype(np.float32)
    if "length_of_stay" in whole:
        found["length_of_stay"] = np.array([whole["length_of_stay"]] * len(parts))
    return [
        part | {name: _continued(part.get(name, new[at]), new[at]) for name, new in found.items()}
        for at, part in enumerate(parts)
    ]


def _visits_ratio(state: Outlook, parts: Sequence[Outlook], people: np.ndarray, last: pd.Timestamp) -> float:
    """The state's share of visits weighs its regions by their visits, whose numbers are not published."""
    reported = np.flatnonzero(state.weeks <= last)[-_MATCHED_WEEKS:]
    if not len(reported):
        return np.nan
    whole, *own = (np.nanmean(each.weekly["ed_percent"][reported]) + _LEAST_SHARE for each in (state, *parts))
    return float(whole / np.average(own, weights=people))


def reconciled(
    state: Outlook, parts: Sequence[Outlook], last_visits: pd.Timestamp | None, rng: np.random.Generator
) -> list[Outlook]:
    """Counts sum to the state's, and R(t) averages to its own. Visits follow it after `last_visits`."""
    people = np.array([part.population for part in parts], float)
    days = pd.date_range(end=state.as_of, periods=len(state.past["rt"]))
    last = state.as_of if last_visits is None else last_visits
    ratio = np.nan if last_visits is None else _visits_ratio(state, parts, people, last)

    def shared(draws: Callable[[Outlook], State], dates: pd.DatetimeIndex) -> list[State]:
        visits = np.where(dates > last, ratio, np.nan)
        return _shared_out(draws(state), [draws(part) for part in parts], people, visits, rng)

    groups = zip(
        shared(lambda each: each.past, days),
        shared(lambda each: each.future, pd.date_range(state.as_of, periods=state.horizon + 1)[1:]),
        shared(lambda each: each.weekly, state.weeks),
        shared(
            lambda each: each.season.draws if each.season else {},
            state.season.weeks if state.season else days,
        ),
        strict=True,
    )
    return [
        replace(
            part,
            past=past,
            future=future,
            weekly=weekly,
            season=part.season and part.season.with_draws(season),
            paired=True,
        )
        for part, (past, future, weekly, season) in zip(parts, groups, strict=True)
    ]
