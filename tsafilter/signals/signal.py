"""One kind of report: how it is read, what the model expects of it, how it scatters, and how it is shown."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from tsafilter.inference import Law
from tsafilter.signals.reported_count import ReportedCount, ScaledCount

POISSON_SKEW = 0.7
"""Added to a count in the Gaussian approximation, which near zero would be far surer than Poisson's."""


@dataclass(frozen=True, kw_only=True)
class Signal:
    """A report is expected to be what it `follows` in the state, times its `factors`, over its `scale`."""

    name: str
    label: str
    headings: tuple[str, ...]
    """Those that mean it in a table, the preferred first."""
    over: Literal["day", "sum", "mean"]
    """Whether a report is of one day, as a census is, or the total or the mean of its period."""
    period: str | int = 1
    """The days that a report covers, or the column that gives them."""
    follows: str
    factors: tuple[str, ...] = ()
    """Time-varying parameters, on the log scale, by which reports depart from the truth."""
    scale: str | None = None
    """The schedule of the daily admissions that one unit stands for, unless it is a count of people."""
    care_seeking: str | None = None
    """The learned term of holidays' effect on it."""
    unit: float = 1.0
    """The smallest step of a report."""
    largest: float = np.inf
    primary: bool = False
    """Whether a region can be fitted to it alone. The others are fitted beside these."""
    lag_days: int | None = None
    """From a change of transmission to its mark, roughly. With one, its history teaches the dynamics."""
    always_forecast: bool = False
    """Whether it has a daily forecast even where it is not reported."""
    hub_target: str | None = None
    """The end of the hubs' name for its weekly value."""

    @property
    def counts_people(self) -> bool:
        return self.scale is None

    @property
    def overdispersion(self) -> str:
        """Of one day's report, as the state names it. A longer period's is smaller."""
        return f"{self.name}_overdispersion"

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those that only its reports inform."""
        return (self.overdispersion,)

    def expected(self, level: Any) -> Any:
        """A day's report, from a level that is in proportion to the epidemic."""
        return level

    def distribution(self, mean: np.ndarray, x: Any, population: int, outlier_share: float) -> Law:
        """Negative binomial, in steps of `unit`. `x` has the parameters, and the report's `period`."""
        overdispersion = x[self.overdispersion] / x.period
        if self.unit == 1:
            return ReportedCount(mean, overdispersion, outlier_share)
        return ScaledCount(ReportedCount(mean / self.unit, overdispersion, outlier_share), self.unit)

    def variance(self, mean: Any, x: Any, period: Any, population: int) -> tuple[Any, Any]:
        """Of that distribution without its outliers, for the Gaussian approximation; and a report's step."""
        count = np.maximum(mean / self.unit, 0) + POISSON_SKEW
        return self.unit**2 * (count + count**2 * x[self.overdispersion] / period), self.unit

    def step(self, values: np.ndarray, period: int, population: int) -> tuple[float, float]:
        """For screening: the least by which these reports can differ, and the people in such a step."""
        return self.unit, 1.0

    def periods(self, rows: pd.DataFrame) -> np.ndarray:
        """The days that each of a table's values covers; one where it has none."""
        days = rows[self.period].to_numpy() if isinstance(self.period, str) else self.period
        return np.where(np.isnan(rows[self.name].to_numpy(float)), 1, days).astype(int)

    def by_day(self, values: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Each report on all the days that it covers. A total is shared out."""
        shares = np.array(values, float)
        for day in np.flatnonzero(periods > 1).tolist():
            days = periods[day] if self.over == "sum" else 1
            shares[max(day + 1 - periods[day], 0) : day + 1] = values[day] / days
        return shares

    def for_hubs(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.rint(values))
