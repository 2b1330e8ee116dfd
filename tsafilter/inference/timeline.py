"""The times of a model's rows, as the modeller labels them and as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.errors import ModelError


def _numbers(labels: pd.Index, origin: Any, what: str) -> np.ndarray:
    try:
        numeric = pd.api.types.is_numeric_dtype(labels)
        if origin is not None and not numeric:
            return np.asarray((pd.DatetimeIndex(labels) - origin) / pd.Timedelta(days=1))
        if origin is None and numeric:
            return np.asarray(labels.to_numpy(float))
    except (TypeError, ValueError):
        pass
    raise ModelError(
        f"{what} cannot be {labels[0]!r}: all times must be numbers, or all dates. "
        "Read dates with parse_dates=True."
    )


@dataclass(frozen=True)
class Timeline:
    """index: the rows' labels. times: the start, then each row. origin: with dates, the one at time zero."""

    index: pd.Index
    times: np.ndarray
    origin: pd.Timestamp | None

    @classmethod
    def of(cls, index: pd.Index, start: Any) -> "Timeline":
        if index.empty or (start is None and len(index) < 2):
            raise ModelError("The model needs two times, or one and a `start`.")
        dated = isinstance(index, pd.DatetimeIndex)
        origin = index[0] if dated else None
        rows = _numbers(index, origin, "The data's times")
        first = (
            2 * rows[0] - rows[1] if start is None else _numbers(pd.Index([start]), origin, "The start")[0]
        )
        if dated:
            origin, rows, first = origin + pd.Timedelta(days=first), rows - first, 0.0
        if len(wrong := np.flatnonzero(~(np.diff(rows) > 0))):
            raise ModelError(f"The times must rise, but {index[wrong[0] + 1]} follows {index[wrong[0]]}.")
        if first > rows[0]:
            raise ModelError(f"The start, {start}, must not be after the first time, {index[0]}.")
        return cls(index.rename(index.name or "time"), np.r_[first, rows], origin)

    def at(self, times: Sequence[Any]) -> "Timeline":
        """Other rows, from the same start."""
        index = pd.Index(times)
        _numbers(index, self.origin, "The times")
        index = index if self.origin is None else pd.DatetimeIndex(index)
        return Timeline.of(
            index.rename(self.index.name), self.times[0] if self.origin is None else self.origin
        )

    def followed_by(self, times: Sequence[Any]) -> "Timeline":
        return self.at(self.index.append(self.at(times).index)) if len(times) else self

    def covariates(self, table: pd.DataFrame) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Each column's known times and values."""
        columns = {name: column.dropna().sort_index() for name, column in table.items()}
        return {
            name: (_numbers(column.index, self.origin, "The covariates' times"), column.to_numpy(float))
            for name, column in columns.items()
        }


def data_column(data: pd.DataFrame, name: str) -> np.ndarray:
    if name not in data:
        raise ModelError(
            f"The data have no column {name!r} for that stream, only {', '.join(map(str, data))}."
        )
    try:
        return np.asarray(data[name].to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise ModelError(f"The column {name!r} must hold numbers, with NaN for missing: {error}.") from None
