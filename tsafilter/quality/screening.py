"""Finding reports that no epidemic could have produced: values far off the level, and values that stick.

docs/reporting.md gives the rules. Subtler faults, which only the series' own noise shows, are in `steps`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from math import exp
from statistics import median
from typing import Any

import numpy as np
from scipy.special import i0e

from tsafilter.signals import PRIMARY

REASONS = ("", "spike", "dip", "false zero", "collapse", "dump", "repeat", "set aside", "incomplete")
"""A flag is an index into this; zero means accepted. Stored runs rely on the order."""
SPIKE, DIP, FALSE_ZERO, COLLAPSE, DUMP, REPEAT, SET_ASIDE, INCOMPLETE = range(1, len(REASONS))
LOW = (DIP, FALSE_ZERO, COLLAPSE, INCOMPLETE)

LEAST_NEW_LEVEL = 3
"""So many values make a new level, rather than a spike or a dip."""
FAST_DAILY_CHANGE = 0.1
"""On the log scale: halving or doubling in a week."""
_LIKELIER_A_COLLAPSE = 2.5
_LEAST_LOST_TO_ZEROS = 12
_LEAST_LEVEL_FOR_ZEROS = 4
_LEAST_SUDDEN_START = 30
_LONGEST_STAY = 50
_CHANCE_OF_REPEATS = 0.002


@dataclass(frozen=True)
class Kind:
    """How a stream moves from day to day. Far off is beyond both `ratio` and `sigmas` Poisson sds.

    turnover: the share of the people counted who are new each day. scatter: the usual noise beyond Poisson.
    """

    memory_days: int
    ratio: float
    sigmas: float
    collapse_days: int
    spike_days: int
    turnover: float
    scatter: float


STOCK = Kind(
    memory_days=3, ratio=1.7, sigmas=3.0, collapse_days=10, spike_days=2, turnover=0.1, scatter=0.015
)
FLOW = Kind(memory_days=7, ratio=3.5, sigmas=5.0, collapse_days=21, spike_days=6, turnover=1.0, scatter=0.14)


@dataclass(frozen=True)
class Counts:
    """A stream's reports, with no blanks.

    exposure: what each would be at a true level of one a day. variance: the doubt about that, squared.
    grain: the people in each unit of `values`, which is more than one where they are rounded.
    """

    kind: Kind
    days: np.ndarray
    values: np.ndarray
    exposure: np.ndarray
    variance: np.ndarray
    grain: float = 1.0

    @classmethod
    def of(
        cls,
        kind: Kind,
        by_day: np.ndarray,
        exposure: np.ndarray | float = 1.0,
        variance: np.ndarray | float = 0.0,
        grain: float = 1.0,
    ) -> "Counts":
        days, ones = np.flatnonzero(np.isfinite(by_day)), np.ones(len(by_day))
        return cls(kind, days, by_day[days], (exposure * ones)[days], (variance * ones)[days], grain)

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def _content(self) -> tuple[Kind, bytes]:
        return self.kind, np.array([self.days, self.values, self.exposure, self.variance], float).tobytes()

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Counts) and self._content == other._content

    def __getitem__(self, chosen: np.ndarray | slice) -> "Counts":
        parts = self.days, self.values, self.exposure, self.variance
        days, values, exposure, variance = (part[chosen] for part in parts)
        return Counts(self.kind, days, values, exposure, variance, self.grain)

    @property
    def rates(self) -> np.ndarray:
        return np.asarray(self.values / self.exposure)

    @property
    def gaps(self) -> np.ndarray:
        """The days since the report before. The first takes the second's."""
        gaps = np.diff(self.days)
        return np.r_[gaps[:1], gaps] if len(gaps) else np.ones(len(self), int)


def runs(mask: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False])).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def exceeds(high: Any, low: Any, ratio: float, sigmas: float) -> Any:
    """Of two counts, or arrays of them."""
    return (high > ratio * low) & (2 * ((high + 0.375) ** 0.5 - (low + 0.375) ** 0.5) > sigmas)


def _far_off(counts: Counts, flags: np.ndarray) -> np.ndarray:
    """Runs far from the last accepted values, which come back in time or have not yet had time to."""
    kind, flags, left = counts.kind, flags.copy(), np.flatnonzero(flags == 0)
    after_low = [*np.isin(np.r_[0, flags[:-1]], LOW)[left].tolist(), False]
    rates, exposure = counts.rates[left].tolist(), counts.exposure[left].tolist()
    gaps, waits = counts.gaps[left].tolist(), np.minimum(counts[left].gaps, 100).tolist()

    def side(index: int, level: float, ratio: float) -> int:
        seen, expected = rates[index] * exposure[index], level * exposure[index]
        return exceeds(seen, expected, ratio, kind.sigmas) - exceeds(expected, seen, ratio, kind.sigmas)

    # The first values have no past, so what follows judges them. But the newest cannot vouch for itself.
    accepted, index = rates[: max(min(kind.memory_days, len(rates) - 1), 1)], 0
    while index < len(rates):
        gap = gaps[index]
        memory, ratio = (
            max(2, kind.memory_days // gap),
            kind.ratio * exp(FAST_DAILY_CHANGE * (waits[index] - 1)),
        )
        last = accepted[-memory:] if index else accepted[:memory]
        # Either of two values may be the odd one, so the nearer one counts.
        level = median([*last, rates[index]] if len(last) == 2 else last)
        if kind is FLOW and gap < 7 and after_low[index] and side(index, level, 1.6) > 0:
            flags[left[index]], index = DUMP, index + 1
            continue
        if not (direction := side(index, level, ratio)):
            accepted, index = [*accepted[-kind.memory_days :], rates[index]], index + 1
            continue
        longest = max(LEAST_NEW_LEVEL - 1, (kind.collapse_days if direction < 0 else kind.spike_days) // gap)
        ahead = range(index, min(index + longest + 1, len(rates)))
        length = len(list(takewhile(lambda each: side(each, level, ratio) == direction, ahead)))  # noqa: B023
        stop = index + length
        within, after = median(rates[index:stop]), rates[stop : stop + memory]
        if after:
            # The series has come back only if it is nearer to the old level than to the new one.
            faulty = direction * (median(after) ** 2 - (level + 0.5 / exposure[index]) * within) <= 0
        elif direction > 0:
            faulty = length == 1 and (level > 0 or within * exposure[index] >= _LEAST_SUDDEN_START)
        else:
            faulty = length < LEAST_NEW_LEVEL or level > _LIKELIER_A_COLLAPSE * within
        if faulty and length <= longest:
            flags[left[index:stop]] = SPIKE if direction > 0 else DIP if length == 1 else COLLAPSE
            after_low[stop], index = direction < 0, stop
        else:
            accepted, index = [rates[index]] * kind.memory_days, index + 1
    return flags


def _false_zeros(counts: Counts, patients: np.ndarray | None) -> np.ndarray:
    """Runs of zeros where many were to be expected, from both sides of the run and from the census."""
    false, rates, gaps = np.zeros(len(counts), bool), counts.rates, counts.gaps
    for start, stop in runs(counts.values == 0):
        memory = max(2, counts.kind.memory_days // gaps[start])
        before, after = rates[max(0, start - memory) : start], rates[stop : stop + memory]
        level = min((median(side.tolist()) for side in (before, after) if len(side)), default=0.0)
        # An outbreak starts small, or goes on growing. Reporting starts at full size.
        if not start and len(after) and not after[0] >= max(_LEAST_SUDDEN_START, level / 1.3):
            level = 0.0
        elapsed = np.cumsum(gaps[start:stop]) - 1
        expected = level * np.exp(-FAST_DAILY_CHANGE * elapsed)
        if patients is not None:
            beside = patients[counts.days[start:stop]]
            expected = np.fmin(np.fmax(expected, beside / _LONGEST_STAY), beside)
        expected = expected * counts.exposure[start:stop]
        false[start:stop] = (
            expected.max() >= _LEAST_LEVEL_FOR_ZEROS and expected.sum() >= _LEAST_LOST_TO_ZEROS
        )
    return false


def _chances_of_ties(counts: Counts) -> np.ndarray:
    """The chance of each value that equals the one before, and one for the others."""
    values, kind, chances = counts.values, counts.kind, np.ones(len(counts))
    if len(np.unique(values)) <= 4:
        return chances  # A series that hardly ever moves says nothing by standing still.
    changes, gaps = np.diff(values, prepend=np.nan), counts.gaps
    for start, stop in runs((changes == 0) & (values > 0)):
        renewed = min(1.0, kind.turnover * gaps[start])
        # A week averages out its days' scatter, and at a peak or a trough the epidemic adds none.
        scatter = kind.scatter / min(gaps[start], 7)
        usual = 2 * (renewed * values[start] / counts.grain + (scatter * values[start]) ** 2)
        first = max(1, start - 28)
        chances[start:stop] = i0e(min(usual, np.mean(changes[first : first + 28] ** 2)))
    return chances


def _repeats(streams: dict[str, Counts], days: int) -> dict[str, np.ndarray]:
    """Ties too many for chance: along a stream, or across the streams of one day."""
    ties = {name: _chances_of_ties(counts) for name, counts in streams.items()}
    together, moved = np.ones(days), np.zeros(days, bool)
    for name, counts in streams.items():
        together[counts.days] *= ties[name]
        moved[counts.days[1:]] |= np.diff(counts.values) != 0
    repeated = {}
    for name, counts in streams.items():
        chances = np.where((ties[name] < 1) & ~moved[counts.days], together[counts.days], ties[name])
        repeated[name] = np.zeros(len(counts), bool)
        # A rounded share ties week after week, so it has many more tries at a run.
        least = _CHANCE_OF_REPEATS / (10 if counts.grain > 1 else 1)
        for start, stop in runs(chances < 1):
            repeated[name][start:stop] = chances[start:stop].prod() < least
    return repeated


def screen(streams: dict[str, Counts]) -> dict[str, np.ndarray]:
    """A flag for each report of each stream. A stream named `census` helps to judge `admissions`."""
    days = 1 + max((counts.days[-1] for counts in streams.values() if len(counts)), default=0)
    patients, flags = np.full(days, np.nan), {}
    repeated = _repeats({name: counts for name, counts in streams.items() if name in PRIMARY}, days)
    for name, counts in sorted(streams.items(), key=lambda item: item[0] != "census"):
        stuck = FALSE_ZERO * _false_zeros(counts, patients if name == "admissions" else None)
        flags[name] = _far_off(counts, np.where(repeated.get(name, False), REPEAT, stuck).astype(np.int8))
        if name == "census":
            patients[counts.days] = np.where(flags[name] == 0, counts.values, np.nan)
    return flags


def screen_stock(by_day: np.ndarray) -> np.ndarray:
    """Flags by day, for a count of people in beds that stands alone."""
    counts, flags = Counts.of(STOCK, by_day), np.zeros(len(by_day), np.int8)
    flags[counts.days] = _far_off(counts, (FALSE_ZERO * _false_zeros(counts, None)).astype(np.int8))
    return flags
