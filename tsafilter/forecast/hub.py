"""Weekly draws as a submission to one of CDC's forecast hubs."""

import numpy as np
import pandas as pd

from tsafilter.forecast.outlook import HUB_COLUMNS, weekly_quantiles
from tsafilter.signals import SIGNALS


def submission(
    weeks: pd.DataFrame, stream: str, reference_date: pd.Timestamp, location: str, target: str, samples: int
) -> pd.DataFrame:
    """`weeks` has a row a week and a column a draw. Each sample is one trajectory."""
    quantiles = weekly_quantiles(weeks, stream, reference_date, location, target)
    tasks = quantiles.drop_duplicates("horizon")
    # Spread over all the draws, and repeated if there are too few.
    chosen = weeks.loc[tasks["target_end_date"]].to_numpy()[:, np.arange(samples) * weeks.shape[1] // samples]
    series = "ed_" if stream == "ed_percent" else ""
    drawn = tasks.loc[tasks.index.repeat(samples)].assign(
        output_type="sample",
        output_type_id=[f"{location}_{series}{number + 1}" for number in range(samples)] * len(tasks),
        value=SIGNALS[stream].for_hubs(chosen.ravel()),
    )
    quantiles["output_type_id"] = [f"{level:g}" for level in quantiles["output_type_id"]]
    return pd.concat([quantiles, drawn]).sort_values("horizon", kind="stable")[HUB_COLUMNS]
