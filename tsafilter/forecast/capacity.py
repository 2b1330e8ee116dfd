"""How many patients with the disease a region can hold, and the chance that more will come."""

import numpy as np
import pandas as pd

FRESH_DAYS = 7
USUAL_DAYS = 28


def latest_capacity(patients: np.ndarray, available: np.ndarray) -> float:
    """Patients plus free beds, on the last day that has both; NaN if that is over a week late."""
    known = np.flatnonzero(np.isfinite(patients + available))
    weekly = len(known) > 1 and bool((np.diff(known[-3:]) == 7).all())
    if not len(known) or len(patients) - known[-1] > FRESH_DAYS + 7 * weekly:
        return np.nan
    return float(patients[known[-1]] + available[known[-1]])


def usual_capacities(counts: pd.DataFrame, as_of: pd.Timestamp) -> dict[str, float]:
    """The medians of patients plus free beds over the last four weeks, where known. `counts` is by date."""
    recent = counts.loc[as_of - pd.Timedelta(days=USUAL_DAYS - 1) : as_of]
    totals = {
        "beds": (recent["census"] + recent["beds_available"]).dropna(),
        "icu_beds": (recent["icu_census"] + recent["icu_beds_available"]).dropna(),
    }
    return {name: float(round(total.median())) for name, total in totals.items() if len(total)}


def chance_of_exceeding(needed: np.ndarray | None, capacity: float) -> float:
    """The share of (horizon, draws) paths that are above capacity on some day; NaN if either is unknown."""
    if needed is None or np.isnan(capacity):
        return np.nan
    return float((needed.max(axis=0) > capacity).mean())
