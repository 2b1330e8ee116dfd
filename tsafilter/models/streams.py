"""The hospital model's observation process: from a day's state to what each signal should report."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tsafilter.inference import Stream
from tsafilter.models.drift import Drift
from tsafilter.models.observations import at
from tsafilter.signals import Signal


def stream_of(signal: Signal, population: int, outlier_share: float) -> Stream:
    """The state holds the signal's expected value under its name."""
    return Stream(
        signal.name,
        lambda mean, x: signal.distribution(mean, x, population, outlier_share),
        over="mean" if signal.over == "mean" else "sum",
    )


def expected_reports(
    names: Iterable[str], true: Mapping[str, Any], drift: Drift, walks: np.ndarray, day: Any
) -> dict[str, Any]:
    """From the day's stocks, and those `admitted` (and reported), `dying` and making emergency `visits`.

    Visits and the infectious are counted in the daily admissions that they stand for.
    """
    series = drift.series

    def expected(signal: Signal) -> Any:
        if signal.follows == "infectious":
            level = (true["early"] + true["late"]) / drift.infectious_an_admission
        else:
            level = true[signal.follows]
        if signal.factors:
            level = level * np.exp(sum(drift.row(walks, name) for name in signal.factors))
        if signal.scale:
            level = level / at(series.schedules[signal.scale], day).astype(walks.dtype)
        if signal.care_seeking and series.regression:
            level = level * np.exp(at(getattr(series.regression, signal.care_seeking), day))
        return signal.expected(level)

    return {name: expected(series.signals[name]) for name in names}
