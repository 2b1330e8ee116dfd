"""How the hospital model is seen. Overdispersions are those of a day, so a longer period's is smaller."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsafilter.inference import Law, Stream, Variables
from tsafilter.models.drift import Drift
from tsafilter.models.observations import ED_SCALE, at
from tsafilter.signals.reported_count import LEAST_MEAN, ReportedCount

_DAILY_VISITS_A_PERSON = 0.43 / 365
"""About the US rate of emergency visits. `ed_sparseness` allows for departments that do not report."""
_DECIMALS = 2
_POISSON_SKEW = 0.7
"""Near zero, a normal law with a count's own variance would be far surer than the count's law is."""


@dataclass(frozen=True)
class RoundedShare(Law):
    """A count as a percentage of `visits`, rounded. Its density is that of the count, taken as continuous."""

    count: ReportedCount
    visits: float

    def log_density(self, value: float) -> Any:
        return self.count.log_density(value * self.visits / 100)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.minimum(100 * self.count.sample(rng) / self.visits, 100)

    def widened(self, variance: float) -> Law:
        return replace(self, count=self.count.widened(variance))


def count_stream(name: str, outlier_share: float) -> Stream:
    """Admissions or deaths over a period, or a census on a day."""

    def law(mean: np.ndarray, x: Variables) -> Law:
        return ReportedCount(mean, x[f"{name}_overdispersion"] / x.period, outlier_share)

    return Stream(name, law, over="sum")


def _visits(population: int, period: Any) -> Any:
    """Of which the share of emergency visits is taken. How many there are is not published."""
    return _DAILY_VISITS_A_PERSON * population * period


def _ed_overdispersion(mean: Any, x: Any, period: Any, visits: Any) -> Any:
    # Fewer visits than assumed add variance in proportion to the mean, and rounding adds a constant.
    rounding = (10.0**-_DECIMALS * visits / 100) ** 2 / 12
    return x["ed_noise"] * (x["ed_overdispersion"] / period + x["ed_sparseness"] / mean) + rounding / mean**2


def ed_stream(population: int, outlier_share: float) -> Stream:
    def law(percent: np.ndarray, x: Variables) -> Law:
        visits = _visits(population, x.period)
        mean = np.maximum(percent * (visits / 100), LEAST_MEAN)
        return RoundedShare(
            ReportedCount(mean, _ed_overdispersion(mean, x, x.period, visits), outlier_share), visits
        )

    return Stream("ed_percent", law, over="mean")


def report_variance(name: str, mean: Any, x: Any, period: Any, population: int) -> tuple[Any, Any]:
    """Of the laws above, outliers aside; and what one person adds to a report."""
    unit = 100 / _visits(population, period) if name == "ed_percent" else 1.0
    count = np.maximum(mean / unit, 0) + _POISSON_SKEW
    if name == "ed_percent":
        return unit**2 * (count + count**2 * _ed_overdispersion(count, x, period, 100 / unit)), unit
    return count + count**2 * x[f"{name}_overdispersion"] / period, unit


def expected_reports(
    streams: Iterable[str], true: Mapping[str, Any], drift: Drift, walks: np.ndarray, day: Any
) -> dict[str, Any]:
    """From the day's `admitted` (and reported), `patients`, `critical`, `dying` and emergency `visits`."""

    def factor(*names: str) -> Any:
        return np.exp(sum(drift.row(walks, name) for name in names))

    def care_seeking(name: str) -> Any:
        learned = drift.series.regression
        return np.exp(at(getattr(learned, name), day)) if learned else 1.0

    def percent() -> Any:
        # Visits are counted in the admissions that they stand for, and add to all visits too.
        odds = true["visits"] * factor("ed") / at(drift.series.schedules[ED_SCALE], day).astype(walks.dtype)
        odds = odds * care_seeking("visiting")
        return odds / (1 + odds / 100)

    expected = {
        "admissions": lambda: true["admitted"] * care_seeking("admitting"),
        "census": lambda: true["patients"] * factor("count"),
        "icu_census": lambda: true["critical"] * factor("count", "icu_count"),
        "deaths": lambda: true["dying"] * factor("deaths"),
        "ed_percent": percent,
    }
    return {name: expected[name]() for name in streams}
