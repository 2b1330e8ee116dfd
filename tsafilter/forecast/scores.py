"""Proper scores of quantile forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsafilter.forecast.weekly import is_of_visits

TASK = ["reference_date", "target", "horizon", "target_end_date", "location"]
MEASURES = ["wis", "log_wis", "coverage_50", "coverage_95", "bias"]
MODEL = "tsafilter"
FILTER, AUTOREGRESSION = f"{MODEL}_filter", f"{MODEL}_companion"
REFERENCE = "flat"
_LEAST_PROPORTION = 1e-4
"""The step in which shares of visits are published. On the log scale it plays the part of one case."""


def weighted_interval_score(observed: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Bracher et al.'s WIS, as twice the mean pinball loss over the last axis of `quantiles`."""
    error = np.asarray(observed)[..., None] - quantiles
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)


def score_forecasts(forecasts: pd.DataFrame, observed: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecast whose outcome is known.

    forecasts: a hubverse table with a `model` column.
    observed: `target, target_end_date, location, observed`.
    bias runs from −1 (every quantile too low) to 1 (every quantile too high).
    """
    wide = forecasts.set_index([*TASK, "model", "output_type_id"])["value"].unstack()
    rows = wide.index.to_frame(index=False).merge(
        observed, how="left", on=["target", "target_end_date", "location"]
    )
    levels, quantiles, truth = wide.columns.to_numpy(float), wide.to_numpy(), rows["observed"].to_numpy(float)

    def covered(low: float, high: float) -> np.ndarray:
        ends = wide.reindex(columns=[low, high]).to_numpy().T
        return np.where(np.isnan(ends.sum(axis=0)), np.nan, (ends[0] <= truth) & (truth <= ends[1]))

    unit = np.where(rows["target"].map(is_of_visits), _LEAST_PROPORTION, 1.0)
    rows = rows.assign(
        median=wide.reindex(columns=[0.5]).to_numpy()[:, 0],
        wis=weighted_interval_score(truth, quantiles, levels),
        log_wis=weighted_interval_score(np.log1p(truth / unit), np.log1p(quantiles / unit[:, None]), levels),
        coverage_50=covered(0.25, 0.75),
        coverage_95=covered(0.025, 0.975),
        bias=np.sign(quantiles - truth[:, None]).mean(axis=1),
    )
    return rows.dropna(subset="observed").reset_index(drop=True)


def summarise_scores(scores: pd.DataFrame, by: Sequence[str], reference: str = REFERENCE) -> pd.DataFrame:
    """Mean scores by model. A relative score is a ratio of sums over the forecasts that both made."""
    baseline = scores.loc[scores["model"] == reference, [*TASK, "wis", "log_wis"]]
    paired = scores.merge(baseline, how="left", on=TASK, suffixes=("", "_reference"))
    keys = [*by, "model"]
    table = paired.groupby(keys).agg(forecasts=("wis", "size"), **{name: (name, "mean") for name in MEASURES})
    sums = paired.dropna(subset="wis_reference").groupby(keys).sum(numeric_only=True)
    for name in ("wis", "log_wis"):
        table[f"relative_{name}"] = sums[name] / sums[f"{name}_reference"]
    return table.reset_index()


def brier_scores(events: pd.DataFrame) -> pd.DataFrame:
    """By `resource`: the mean squared error of `probability`, and of always saying the overall rate."""
    rows = [
        (
            resource,
            len(group),
            group["probability"].mean(),
            rate := group["exceeded"].mean(),
            ((group["probability"] - group["exceeded"]) ** 2).mean(),
            rate * (1 - rate),
        )
        for resource, group in events.groupby("resource")
    ]
    return pd.DataFrame(
        rows,
        columns=["resource", "forecasts", "mean_probability", "exceeded", "brier", "brier_of_overall_rate"],
    )
