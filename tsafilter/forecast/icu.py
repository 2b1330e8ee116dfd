"""The ICU's share of the patients, as the counts have it."""

import numpy as np

from tsafilter.inference.state_space import State
from tsafilter.models.ascertainment import scaled

STALE_DAYS = 28
_FIRST_REPORTS = 28


def usual_share(icu: np.ndarray, census: np.ndarray) -> float | None:
    """Over the first days that have both. The model follows it from there."""
    known = np.flatnonzero(np.isfinite(icu + census))[:_FIRST_REPORTS]
    if not len(known):
        return None
    # As if four patients had been seen at a common share, which decides when there are few.
    return float(min((icu[known].sum() + 1) / (census[known].sum() + 4), 0.8))


def last_share(icu: np.ndarray, census: np.ndarray) -> float | None:
    """The last day's ratio, as published. None without recent counts."""
    known = np.flatnonzero(np.isfinite(icu + census))
    if not len(known) or known[-1] < len(icu) - STALE_DAYS:
        return None
    patients, critical = census[known], np.minimum(icu, census)[known]
    return float(critical[-1] / patients[-1] if patients[-1] else critical.sum() / max(patients.sum(), 1))


def at_share(share: float, beds_needed: np.ndarray) -> State:
    """For a model without an ICU, or a region without its counts."""
    return dict.fromkeys(("icu_beds_needed", "icu_census"), np.rint(share * beds_needed).astype(np.int32))


def with_shares_of(future: State, order: np.ndarray) -> State:
    """Each draw keeps its patients, and takes the ICU's share of them from its place in the `order`."""
    wholes = {"icu_census": "census", "icu_beds_needed": "beds_needed"}
    return future | {
        name: scaled(future[name][:, order], (future[whole] + 0.5) / (future[whole][:, order] + 0.5))
        for name, whole in wholes.items()
        if name in future and whole in future
    }
