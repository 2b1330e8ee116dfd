"""The season's weeks, past and to come, and its peak: read from the same draws as every other figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsafilter.forecast.weekly import by_week, reference_date
from tsafilter.inference import State

PEAK_COLUMNS = (
    *("p_peaked", "peak_signal"),
    *(f"peak_{name}{end}" for name in ("week", "size") for end in ("", "_lo", "_hi")),
)
_MOST_UNKNOWN_WEEKS = 5
"""With more of a season's weeks missing, its peak may be among them."""
_LATE_REVISION, _FREEDOM, _LARGEST_REVISION = 0.015, 2, 0.3
"""A Student's t for the log of a settled week's final value over its report. Over half of the states' weeks
of influenza in 2023-24 changed again after a month, and one in ten by more than 5%."""


def season_weeks(as_of: pd.Timestamp, seasons: Sequence[tuple[int, int]]) -> pd.DatetimeIndex | None:
    """The Saturdays of the season that the current week ends in. A season is its first and last month."""
    now = reference_date(as_of)
    for first, last in seasons:
        if (since := (now.month - first) % 12) <= (length := (last - first) % 12):
            start = now.replace(day=1) - pd.DateOffset(months=since)
            end = start + pd.DateOffset(months=length + 1)
            return pd.date_range(start, end - pd.Timedelta(days=1), freq="W-SAT", name="week_end")
    return None


def peaks(weeks: pd.DataFrame) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """From a row a week and a column a draw: each draw's highest week, and its value."""
    values = weeks.fillna(-1).to_numpy()
    return pd.DatetimeIndex(weeks.index[values.argmax(axis=0)]), values.max(axis=0)


@dataclass(frozen=True)
class Season:
    """draws: by signal, (weeks, draws) of the final values; NaN for a week that is not known.

    reported: the signals that have reports of their own, and so can tell the peak, the preferred first.
    """

    first_week: pd.Timestamp
    draws: State
    reported: tuple[str, ...]

    @classmethod
    def of(
        cls,
        weeks: pd.DatetimeIndex,
        days: Mapping[str, pd.DataFrame],
        history: pd.DataFrame,
        reported: Sequence[str],
        rng: np.random.Generator,
    ) -> "Season":
        """`days` has the draws by date. The weeks before them are as the `history` has them.

        No report is certain to be final, so a peak that is long past keeps an interval.
        """
        draws = {}
        for name, daily in days.items():
            weekly = by_week(daily.loc[weeks[0] - pd.Timedelta(days=6) :], name).reindex(weeks).to_numpy()
            earlier = history.reindex(weeks, columns=[name]).to_numpy(float)
            values = np.where(np.isnan(weekly), earlier, weekly)
            revision = _LATE_REVISION * rng.standard_t(_FREEDOM, values.shape)
            settled = np.ptp(values, axis=1, keepdims=True) == 0
            revised = values * np.exp(settled * revision.clip(-_LARGEST_REVISION, _LARGEST_REVISION))
            draws[name] = revised.astype(np.float32)
        return cls(weeks[0], draws, tuple(name for name in reported if name in draws))

    @property
    def weeks(self) -> pd.DatetimeIndex:
        count = len(next(iter(self.draws.values()), ()))
        return pd.date_range(self.first_week, periods=count, freq="7D", name="week_end")

    def with_draws(self, draws: State) -> "Season":
        return replace(self, draws=draws, reported=tuple(name for name in self.reported if name in draws))

    def peak(self, as_of: pd.Timestamp) -> dict[str, object]:
        """The `PEAK_COLUMNS`; none if too much of the season is unknown."""
        for name in self.reported:
            if np.isnan(self.draws[name][:, 0]).sum() <= _MOST_UNKNOWN_WEEKS:
                weeks, sizes = peaks(pd.DataFrame(self.draws[name], self.weeks))
                levels = [0.5, 0.025, 0.975]
                dates = weeks.sort_values()[(np.array(levels) * len(weeks)).astype(int)]
                figures = (
                    float((weeks <= as_of).mean()),
                    name,
                    *dates,
                    *np.quantile(sizes, levels).round(2).tolist(),
                )
                return dict(zip(PEAK_COLUMNS, figures, strict=True))
        return {}
