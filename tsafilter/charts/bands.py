"""Series by day. Days count from the as-of date, so the past is negative and projections start at 1."""

from dataclasses import dataclass

import numpy as np

LEVELS = {"lo95": 0.025, "lo50": 0.25, "median": 0.5, "hi50": 0.75, "hi95": 0.975}
_MEDIAN_DAYS, _WIDTH_DAYS = 1.5, 4


def _smooth(values: np.ndarray, sd: float) -> np.ndarray:
    """By a Gaussian kernel. Reflection through the end points keeps them, and any straight line."""
    reach = int(3 * sd)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    return np.convolve(np.pad(values, reach, "reflect", reflect_type="odd"), kernel / kernel.sum(), "valid")


def days_to_date(count: int) -> np.ndarray:
    """That many days, the last being the as-of date."""
    return np.arange(1 - count, 1)


@dataclass(frozen=True)
class Bands:
    """levels: (the five LEVELS, days)."""

    days: np.ndarray
    levels: np.ndarray

    @classmethod
    def of_draws(cls, draws: np.ndarray, days: np.ndarray | None = None) -> "Bands":
        """From (draws, days); by default the days end on the as-of date."""
        ranks = np.rint(np.array(list(LEVELS.values())) * (len(draws) - 1)).astype(int)
        ordered = draws.T.copy()
        ordered.sort()
        return cls(days_to_date(len(ordered)) if days is None else days, ordered[:, ranks].T.astype(float))

    @property
    def median(self) -> np.ndarray:
        return self.levels[2]

    def where(self, kept: np.ndarray) -> "Bands":
        return Bands(self.days[kept], self.levels[:, kept])

    def between(self, first: float, last: float = np.inf) -> "Bands":
        return self.where((self.days >= first) & (self.days <= last))

    def thinned(self, most: int) -> "Bands":
        """For smooth series only. The last day stays."""
        step = max(1, -(-len(self.days) // most))
        return self.where(np.arange(len(self.days))[::-step][::-1])

    def smoothed(self) -> "Bands":
        """Of consecutive days, without the Monte Carlo noise of their quantiles. Both ends stay as they are.

        The widths are noisier than the median and change more slowly, so they are smoothed more.
        """
        widths = [_smooth(row, _WIDTH_DAYS) for row in self.levels - self.median]
        return Bands(self.days, np.sort(_smooth(self.median, _MEDIAN_DAYS) + np.array(widths), axis=0))

    def scaled(self, factor: float) -> "Bands":
        return Bands(self.days, factor * self.levels)

    def interval(self, index: int = -1) -> tuple[float, float, float]:
        """A day's median and 95% interval."""
        low, _, median, _, high = self.levels[:, index]
        return median, low, high


@dataclass(frozen=True)
class Counts:
    """What one stream reported. A count is the total of `periods` days, the last of which is its day."""

    days: np.ndarray
    values: np.ndarray
    periods: np.ndarray
    accepted: np.ndarray

    @classmethod
    def of_weeks(cls, days: np.ndarray, values: np.ndarray) -> "Counts":
        return cls(days, values, np.full(len(days), 7), np.ones(len(days), bool))

    def __len__(self) -> int:
        return len(self.days)

    def where(self, kept: np.ndarray) -> "Counts":
        return Counts(self.days[kept], self.values[kept], self.periods[kept], self.accepted[kept])

    def since(self, first: float) -> "Counts":
        return self.where(self.days >= first)

    @property
    def usable(self) -> "Counts":
        return self.where(self.accepted)

    def on(self, day: int) -> float | None:
        found = self.values[(self.days == day) & self.accepted]
        return float(found[0]) if len(found) else None


NO_COUNTS = Counts.of_weeks(np.empty(0, int), np.empty(0))
