"""From the state to the data.

A `Stream` says what to expect of one kind of observation, and how reports scatter around that.
`Observations` are its values, each with the period that it covers. An `Observer` puts the two together, and
is all that a model needs for its `weigh`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tsafilter.errors import ModelError
from tsafilter.inference.laws import Law, Poisson
from tsafilter.inference.state_space import State
from tsafilter.inference.variables import Quantity, Variables, evaluate, shaped


@dataclass(frozen=True)
class Stream:
    """One kind of observation.

    Args:
        expected: Its expected value, from the state.
        law: Given that value and the variables, the distribution of a report. By default Poisson.
        over: What a value says of the rows since the stream's last value: nothing ("row"), or their "sum"
            or "mean". So weekly totals can stand beside daily readings.

    Examples:
        >>> from tsafilter.inference import NegativeBinomial
        >>> cases = Stream(lambda x: x.rho * x.recoveries, lambda mean, x: NegativeBinomial(mean, x.size))
    """

    expected: Quantity
    law: Callable[[np.ndarray, Variables], Law] = lambda expected, x: Poisson(expected)
    over: Literal["row", "sum", "mean"] = "row"

    def __post_init__(self) -> None:
        if self.over not in ("row", "sum", "mean"):
            raise ModelError(f"A Stream's over is {self.over!r}. It must be 'row', 'sum' or 'mean'.")
        if not callable(self.law) or isinstance(self.law, type):
            raise ModelError("A Stream's law must be a function, such as `lambda mean, x: Poisson(mean)`.")


@dataclass(frozen=True)
class Observations:
    """A stream's reports. Each array has an entry for each row, those to be forecast included.

    Args:
        values: NaN where missing.
        periods: How many rows each covers, ending on its own. Periods do not overlap.
        factors: What is expected is multiplied by these, as for a weekday or an incomplete report.
        variances: The distribution is `widened` by these.

    Examples:
        >>> Observations.of(np.array([np.nan, 3, np.nan, np.nan, 8]), since_last=True).periods
        array([1, 2, 1, 1, 3])
    """

    values: np.ndarray
    periods: np.ndarray
    factors: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, since_last: bool = False) -> "Observations":
        """Plain values. With `since_last`, each covers the rows since the one before."""
        periods, known = np.ones(len(values), int), np.flatnonzero(np.isfinite(values))
        if since_last:
            periods[known] = np.diff(known, prepend=-1)
        return cls(values, periods, np.ones(len(values)), np.zeros(len(values)))

    @property
    def continuing(self) -> np.ndarray:
        """Whether each row is in the same period as the one before."""
        inside = np.zeros(len(self.periods), bool)
        for row in np.flatnonzero(self.periods > 1).tolist():
            inside[max(row + 2 - self.periods[row], 0) : row + 1] = True
        return inside


class Observer:
    """Weighs particles by their streams' observations, and draws reports.

    A model calls `start` in its own `start`, and `note` at the end of its `move`.

    Args:
        streams: By name.
        observations: By the same names.

    Examples:
        >>> observer = Observer({"cases": Stream("I")}, {"cases": Observations.of(np.array([0.0]))})
        >>> observer.log_densities(Variables({"I": np.array([1, 2])}), row=0, lanes=2)
        {'cases': array([-1., -2.])}
    """

    def __init__(self, streams: Mapping[str, Stream], observations: Mapping[str, Observations]) -> None:
        self.streams, self.observations = streams, observations
        continuing = {name: observations[name].continuing for name in streams}
        self._summed = {name: rows for name, rows in continuing.items() if rows.any()}
        self.totals = tuple(f"_{name}_total" for name in self._summed)
        """The state's running sums, for streams whose reports cover several rows."""

    def start(self, lanes: int, dtype: type = float) -> State:
        """What to add to the first state."""
        return {name: np.zeros(lanes, dtype) for name in self.totals}

    def note(self, state: State, x: Variables, row: int) -> None:
        """Add the row to the running sums."""
        for (name, continuing), total in zip(self._summed.items(), self.totals, strict=True):
            state[total] *= bool(continuing[row])
            state[total] += self.expected(name, x, len(state[total]))

    def expected(self, name: str, x: Variables, lanes: int) -> np.ndarray:
        """For this row alone, without its factor."""
        value = evaluate(self.streams[name].expected, x)
        if getattr(value, "shape", None) == (lanes,):
            return value
        return shaped(value, (lanes,), f"The expected value of the stream {name!r}")

    def law(self, name: str, x: Variables, row: int, lanes: int) -> Law:
        """Of what the stream reports on this row. Its function finds the number of rows in `x.period`."""
        seen = self.observations[name]
        variance = float(seen.variances[row]) or None
        return self.distribution(name, x, lanes, int(seen.periods[row]), float(seen.factors[row]), variance)

    def distribution(self, name: str, x: Variables, lanes: int, rows: int, factor: Any, variance: Any) -> Law:
        """Of a report that covers so many rows. The factor and any variance may be traced."""
        stream = self.streams[name]
        total = x[f"_{name}_total"] if rows > 1 else self.expected(name, x, lanes)
        law = stream.law(total * (factor / (rows if stream.over == "mean" else 1)), x.beside(period=rows))
        if not isinstance(law, Law):
            raise ModelError(
                f"The law of the stream {name!r} gave a {type(law).__name__}. "
                "It must give a Law, such as Poisson."
            )
        return law if variance is None else law.widened(variance)

    def log_densities(self, x: Variables, row: int, lanes: int) -> dict[str, Any]:
        """By stream, of those that have a value on this row."""
        return {
            name: self.law(name, x, row, lanes).log_density(value)
            for name in self.streams
            if np.isfinite(value := self.observations[name].values[row])
        }
