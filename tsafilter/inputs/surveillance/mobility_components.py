"""Mobility as a few principal components, each day's value computed from that day and earlier ones."""

import numpy as np
import pandas as pd

from tsafilter.findings import Finding

SMOOTHING_DAYS = 7
HOLD_DAYS = 7
FADE_DAYS = 30
LEAST_DAYS = 14


def _trailing_mean(table: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    reach = pd.date_range(dates[0] - pd.Timedelta(days=SMOOTHING_DAYS - 1), dates[-1])
    daily = table.drop(columns="region", errors="ignore").set_index("date").reindex(reach).astype(float)
    return daily.rolling(SMOOTHING_DAYS, min_periods=1).mean().loc[dates]


def _faded(scores: pd.DataFrame) -> pd.DataFrame:
    """A series that stops is held for a week, then fades to its mean, so that β does not jump."""
    day = np.arange(len(scores))[:, None]
    last_seen = np.maximum.accumulate(np.where(scores.notna(), day, 0), axis=0)
    fading = np.exp(-np.maximum(day - last_seen - HOLD_DAYS, 0) / FADE_DAYS)
    return (scores.ffill() * fading).fillna(0.0)


def mobility_components(
    table: pd.DataFrame, dates: pd.DatetimeIndex, count: int, training_days: int, region: str
) -> tuple[np.ndarray, list[Finding]]:
    """(days, at most `count`) scores, from one region's rows.

    Means, scales and loadings come from the first `training_days`, so that a later run extends an
    earlier run's scores instead of changing them. The first component has unit variance there and
    rises with most of the measures; the others keep their smaller share of the variance.
    """
    smooth = _trailing_mean(table, dates)
    training = smooth.iloc[:training_days]
    usable = (training.count() >= LEAST_DAYS) & (training.std() > 1e-9 * training.abs().max())
    if not usable.any():
        message = f"Mobility is not used: no measure varies over {LEAST_DAYS} or more of the first days."
        return np.zeros((len(dates), 0)), [Finding("no-mobility", message, region, None)]
    training = training.loc[:, usable]
    scores = _faded((smooth.loc[:, usable] - training.mean()) / training.std()).to_numpy()

    _, spreads, loadings = np.linalg.svd(scores[:training_days], full_matrices=False)
    loadings = loadings[: min(count, int((spreads > 1e-6 * spreads[0]).sum()))]
    # A component's sign is arbitrary; the small tilt settles a tie between two opposed measures.
    loadings *= np.where(loadings @ np.linspace(1.01, 1, loadings.shape[1]) < 0, -1, 1)[:, None]
    components = (scores[:, None, :] * loadings).sum(axis=-1) * np.sqrt(len(training)) / spreads[0]

    findings = []
    last = table.loc[table[training.columns].notna().any(axis=1) & (table["date"] <= dates[-1]), "date"].max()
    if (dates[-1] - last).days > SMOOTHING_DAYS + HOLD_DAYS:
        message = f"{region}: mobility stops on {last:%Y-%m-%d}; its effect fades out after that."
        findings.append(Finding("mobility-stops", message, region, last))
    return components, findings
