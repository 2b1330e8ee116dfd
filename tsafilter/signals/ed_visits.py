"""The percentage of emergency-department visits that are due to the disease.

The number of visits is not published, so the noise of a percentage rests on the usual rate of visits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.inference import Law
from tsafilter.signals.reported_count import LEAST_MEAN, ReportedCount, ScaledCount
from tsafilter.signals.signal import POISSON_SKEW, Signal

ED_SCALE = "admissions_per_ed_point"
_VISITS_A_PERSON = 0.43 / 365
"""A day. It is about the US rate."""
_SURELY_REPORTED = 0.5
"""The share of visits that screening counts on, since not every department reports."""
_ROUNDING = 0.01
"""In percentage points."""


def visits_a_point(population: Any, days: Any) -> Any:
    """The visits in one percent of all that so many people make."""
    return _VISITS_A_PERSON * population * days / 100


def reported_visits_a_point(population: Any, days: Any) -> Any:
    return _SURELY_REPORTED * visits_a_point(population, days)


def per_other_visit(percent: Any) -> Any:
    """A percentage of all visits as one of the other visits, which is in proportion to the epidemic."""
    return percent / np.maximum(1 - percent / 100, 0.01)


def _overdispersion(mean: Any, x: Any, period: Any, a_point: Any) -> Any:
    # Fewer visits than assumed add variance in proportion to the mean, and rounding adds a constant.
    rounding = (_ROUNDING * a_point) ** 2 / 12
    return x["ed_noise"] * (x["ed_overdispersion"] / period + x["ed_sparseness"] / mean) + rounding / mean**2


@dataclass(frozen=True, kw_only=True)
class ShareOfVisits(Signal):
    @property
    def overdispersion(self) -> str:
        """One factor on both of its sources of noise."""
        return "ed_noise"

    @property
    def parameters(self) -> tuple[str, ...]:
        return "ed_overdispersion", "ed_sparseness"

    def expected(self, level: Any) -> Any:
        """The disease's visits add to all visits too."""
        return level / (1 + level / 100)

    def distribution(self, mean: np.ndarray, x: Any, population: int, outlier_share: float) -> Law:
        a_point = visits_a_point(population, x.period)
        visits = np.maximum(mean * a_point, LEAST_MEAN)
        count = ReportedCount(visits, _overdispersion(visits, x, x.period, a_point), outlier_share)
        return ScaledCount(count, 1 / a_point, self.largest)

    def variance(self, mean: Any, x: Any, period: Any, population: int) -> tuple[Any, Any]:
        a_point = visits_a_point(population, period)
        count = np.maximum(mean * a_point, 0) + POISSON_SKEW
        return (count + count**2 * _overdispersion(count, x, period, a_point)) / a_point**2, 1 / a_point

    def step(self, values: np.ndarray, period: int, population: int) -> tuple[float, float]:
        """One visit's worth, or the rounding if that is coarser."""
        visit = 1 / reported_visits_a_point(population, period)
        step = float(max(visit, 0.1 if np.allclose(values, values.round(1)) else _ROUNDING))
        # Ties are likeliest where every department reports.
        return step, step / visit / _SURELY_REPORTED if step > visit else 1.0

    def for_hubs(self, values: np.ndarray) -> np.ndarray:
        """As a proportion."""
        return np.round(np.asarray(values, float) / 100, 6)


ED_VISITS = ShareOfVisits(
    name="ed_percent",
    label="Share of emergency visits",
    headings=(
        *("ed_percent", "ed_percentage", "ed_pct", "ed_visits_percent", "ed_visits_pct", "percent_ed_visits"),
        *("pct_ed_visits", "percent_of_ed_visits", "percentage_of_ed_visits", "percent_visits"),
    ),
    over="mean",
    period="ed_period_days",
    follows="visits",
    factors=("ed",),
    scale=ED_SCALE,
    care_seeking="visiting",
    unit=_ROUNDING,
    largest=100,
    primary=True,
    lag_days=3,
    hub_target="prop ed visits",
)
