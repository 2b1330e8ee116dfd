"""Which days a count covers, where the file does not say.

A count covers one day, or the days since the report before it. The schedule of reports says which to
expect, and the count's size beside the others can overrule that. Zeros on days without a report are
found first, and count as gaps.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

LONGEST_PERIOD = 31

# Costs are in units of log-likelihood.
_LEAVING_SCHEDULE = 3.5  # to read counts otherwise than the schedule suggests
_RESUMING_SCHEDULE = 1.5  # to go back
_CATCHING_UP = 3.0  # for a total to cover other days than are scheduled
_ZEROS_IN_A_ROW = 9.0
_ZEROS_EACH_WEEK = 12.0
_SCATTER = 0.02  # a count's variance beyond Poisson, over its squared mean
_OUTLIERS = 0.02


class _Report(NamedTuple):
    value: float
    stated: int
    gap: int
    scheduled: int
    coming: int
    """The gap of the schedule that starts here, whose first total may reach back over earlier reports."""
    expected: bool
    """Whether the schedule suggests a total."""
    as_before: bool
    """Whether it suggested the same at the last gap."""
    settled: bool
    """Within a schedule the way of reporting does not change, however the counts leap."""
    drift: float

    def readings(self, were_totals: bool | None) -> Iterator[tuple[bool | None, int, float]]:
        """Each way to read the count: whether counts are totals afterwards, the period, and the cost."""
        if self.coming and not self.stated:
            yield True, self.coming, self._cost_of(True, were_totals) if self.gap > 1 else _CATCHING_UP
        if self.stated or self.gap == 1:
            yield were_totals, self.stated or 1, 0.0
            return
        for totals, period, cost in (
            (False, 1, 0),
            (True, self.gap, _CATCHING_UP),
            (True, self.scheduled, 0),
        ):
            if period <= LONGEST_PERIOD and not (self.settled and totals == (were_totals is False)):
                yield totals, period, cost + self._cost_of(totals, were_totals)

    def _cost_of(self, totals: bool, were_totals: bool | None) -> float:
        if self.settled:
            return 0.0
        if totals == self.expected:
            return _RESUMING_SCHEDULE * (were_totals != totals and self.as_before)
        return 0.1 + _LEAVING_SCHEDULE * (were_totals != totals or (self.expected and not self.as_before))


class _Path(NamedTuple):
    """One reading of the counts so far, with the daily rate's gamma posterior given it."""

    cost: float
    rate: float
    variance: float
    """Over the squared rate."""
    totals: bool | None
    """Whether the last count after a gap covered it."""
    period: int
    before: _Path | None


def covered_days(days: np.ndarray, counts: np.ndarray, stated: np.ndarray, padded: np.ndarray) -> np.ndarray:
    """The likeliest period of each count of one place, by Viterbi's algorithm.

    `days` rise. A count is NaN if it was reported but is of no use. `stated` is 0 where the period is not
    known. `padded`: zeros were taken out before it.
    """
    if (np.diff(days) == 1).all():
        return np.maximum(stated, 1)
    paths: list[_Path | None] = [None]
    for report in _reports(days, counts, stated, padded):
        best: dict[tuple[bool | None, int], _Path] = {}
        for path in paths:
            for totals, period, cost in report.readings(path.totals if path else None):
                step = _extended(path, report.value, report.drift, period, totals, cost)
                if (totals, period) not in best or step.cost < best[totals, period].cost:
                    best[totals, period] = step
        paths = list(best.values())
    periods = []
    last: _Path | None = min(best.values(), key=lambda path: path.cost)
    while last:
        periods.append(last.period)
        last = last.before
    return np.array(periods[::-1])


def _reports(
    days: np.ndarray, counts: np.ndarray, stated: np.ndarray, padded: np.ndarray
) -> Iterator[_Report]:
    gaps = np.diff(days, prepend=days[0])
    scheduled = _scheduled(days, gaps)
    gaps[0] = scheduled[0]
    sparse = _is_sparse(gaps)
    settled = sparse & np.append(False, sparse[:-1])
    settled[2:] &= sparse[:-2] | (np.abs(np.diff(scheduled[1:])) < 3)
    settled[0] = sparse.all() and gaps.min() >= 5  # nothing to compare with, so size cannot speak
    # After the last report, only a week is likely enough to be tried.
    coming = np.append(np.where(sparse[1:], scheduled[1:], 0), 7 * (gaps[-1] > 1))
    coming[settled | (coming < 5) | (np.arange(len(days)) == 0)] = 0
    # A total that reaches back will be left out, which a leap in a short or small series must not cause.
    coming[(coming > gaps) & ((np.arange(len(days)) < 14) | (counts < 15))] = 0
    expected = sparse | padded
    before = pd.Series(expected, dtype=float).where((gaps > 1) & (stated == 0)).shift().ffill().to_numpy()
    drift = _drift(gaps) * _volatility(days, gaps, counts)
    columns = (counts, stated, gaps, scheduled, coming, expected, expected == before, settled, drift)
    return map(_Report._make, zip(*(column.tolist() for column in columns), strict=True))


def _drift(gaps: np.ndarray) -> np.ndarray:
    """The variance of the log rate over each gap: a random walk, and growth of some 4% a day."""
    return 0.003 * gaps + (0.04 * gaps) ** 2


def _volatility(days: np.ndarray, gaps: np.ndarray, counts: np.ndarray) -> float:
    """How much more than `_drift` this series moves from a report to the like one a week or more later."""
    later = np.minimum(np.searchsorted(days, days + 7), len(days) - 1)
    alike = (gaps[later] == gaps) & (days[later] >= days + 7) & (counts + counts[later] > 0)
    if alike.sum() < 4:
        return 1.0
    logs = np.log(counts + 0.5)
    moves = (logs[later] - logs) ** 2 - 1 / (counts + 1) - 1 / (counts[later] + 1)
    return float(np.clip((moves[alike] / _drift((days[later] - days)[alike])).mean(), 0.1, 4))


def _extended(
    path: _Path | None, count: float, drift: float, period: int, totals: bool | None, cost: float
) -> _Path:
    if math.isnan(count):
        spent, rate, variance = path[:3] if path else (0.0, math.nan, 0.0)
        return _Path(cost + spent, rate, variance + drift, totals, period, path)
    if path is None or math.isnan(path.rate):
        cost += path.cost if path else 0
        return _Path(cost, (count + 0.5) / period, 1 / (count + 0.5) + _SCATTER, totals, period, path)
    variance = min(path.variance + drift, 2.0)
    mean = path.rate * period
    usual, wild = (_negative_binomial(count, mean, size) for size in (1 / (variance + _SCATTER), 0.5))
    cost += path.cost - float(np.logaddexp(usual, wild + math.log(_OUTLIERS)))
    weight = 1 / (1 + _SCATTER * mean)
    shape = 1 / variance + weight * count
    rate = shape / (1 / (variance * path.rate) + weight * period)
    return _Path(cost, max(rate, 0.05 / period), max(1 / shape, _SCATTER / 4), totals, period, path)


def _negative_binomial(count: float, mean: float, size: float) -> float:
    """The log probability, less the factorial of the count."""
    odds = mean / size
    return (
        math.lgamma(count + size)
        - math.lgamma(size)
        + count * math.log(odds)
        - (count + size) * math.log1p(odds)
    )


def _scheduled(days: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Each gap, or where a report was skipped, the shorter one that is usual before that weekday."""
    scheduled = np.append(gaps[1], gaps[1:])
    for weekday in range(7):
        rows = np.flatnonzero(days % 7 == weekday)
        for number, row in enumerate(rows):
            near = [gaps[other] for other in rows[max(number - 3, 0) : number + 4] if other not in (0, row)]
            repeats = (gaps[max(row - 1, 0) : row + 2] == gaps[row]).sum() > 1 and gaps[row] <= LONGEST_PERIOD
            if near and gaps[row] != 1 and not repeats:
                usual, votes = Counter(near).most_common(1)[0]
                skipped = usual > 1 and gaps[row] - usual > (max(2, usual // 7) if usual >= 7 else 0)
                if row == 0 or (skipped and (votes >= 3 or usual == 7) and 2 * votes >= len(near)):
                    scheduled[row] = usual
    # After a break of over a month, the schedule is taken to go on as before it.
    return pd.Series(scheduled).where(scheduled <= LONGEST_PERIOD).ffill().bfill().fillna(1).to_numpy(int)


def _is_sparse(gaps: np.ndarray) -> np.ndarray:
    """The rows of each stretch that has no two days running, if it is long enough to be a schedule."""
    sparse = np.zeros(len(gaps), dtype=bool)
    for rows in np.split(np.arange(len(gaps)), np.flatnonzero(np.diff(gaps > 1)) + 1):
        own = gaps[rows[rows > 0]]
        weekly = len(own) and np.median(own) >= 5 and (len(own) > 1 or gaps.tolist() == [7, 7])
        sparse[rows] = gaps[rows[0]] > 1 and (len(own) >= 4 or weekly)
    return sparse


def padding(days: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The zeros that stand for "no report": too many for chance, and made up for or recurring weekly."""
    zero = counts == 0
    reports = np.flatnonzero(~zero)
    if len(reports) < 2 or not zero.any():
        return np.zeros(len(days), dtype=bool)
    edges, sums = np.append(days[0] - 1, days[reports]), np.append(0, np.cumsum(counts[reports]))
    spans, zeros = np.diff(edges), np.diff(reports, prepend=-1) - 1
    own = counts[reports] / spans
    # The daily rate over the week or more before each run of zeros, and after it.
    number = np.arange(len(reports))
    start = np.maximum(np.searchsorted(edges, edges[:-1] - 7, side="right") - 1, 0)
    end = np.minimum(np.searchsorted(edges, edges[1:] + 7), len(reports))
    with np.errstate(invalid="ignore"):
        before = (sums[number] - sums[start]) / (edges[number] - edges[start])
        after = (sums[end] - sums[number + 1]) / (edges[end] - edges[number + 1])
    distance = np.fmin(np.abs(np.log(own / before)), np.abs(np.log(own / after)))
    caught_up = (distance < np.minimum(np.log(spans) / 2, 0.9)) & (spans <= LONGEST_PERIOD)
    surprisal = 4 * np.log1p(
        np.fmin(own, np.fmin(before, after)) / 4
    )  # of one zero, from counts that scatter
    alone = caught_up & (zeros * surprisal >= _ZEROS_IN_A_ROW)
    awaited = alone[-3:].any() and days[-1] - edges[-1] <= 2 * spans[-3:][alone[-3:]].max()
    closing = np.searchsorted(reports, np.arange(len(days)))
    weekly_surprisal = np.append(np.where((spans <= 7) & (number > 0), surprisal, 0), 0)[closing]
    return zero & (np.append(alone, awaited)[closing] | _recurs_weekly(days, zero, weekly_surprisal))


def _recurs_weekly(days: np.ndarray, zero: np.ndarray, surprisal: np.ndarray) -> np.ndarray:
    """Zeros on one weekday for weeks on end, weighed with the weekdays that were zero in all those weeks."""
    first, last = days.copy(), days.copy()
    streaks = []
    for weekday in range(7):
        rows = np.flatnonzero(zero & (days % 7 == weekday))
        for streak in np.split(rows, np.flatnonzero(np.diff(days[rows]) != 7) + 1):
            if len(streak) > 1:
                first[streak], last[streak] = days[streak[0]], days[streak[-1]]
                streaks.append(streak)
    recurs = np.zeros(len(days), dtype=bool)
    for streak in streaks:
        start, end = days[streak[0]], days[streak[-1]]
        near = slice(*np.searchsorted(days, [start - 6, end + 7]))
        alike = (first[near] <= start + 6) & (last[near] >= end - 6) & (first[near] < last[near])
        recurs[streak] = surprisal[near][alike].sum() >= _ZEROS_EACH_WEEK
    return recurs


def share_days(days: np.ndarray) -> np.ndarray:
    """A share has the same size over any period, so only spacing tells a week's from a day's."""
    gaps = np.diff(days, prepend=days[0] - 7, append=days[-1] + 7)
    return np.where(np.minimum(gaps[:-1], gaps[1:]) >= 5, 7, 1)
