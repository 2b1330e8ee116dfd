"""Advancing a table of flows by a day.

In each step, the number who leave a compartment is binomial, with the rates as they stood at the step's
start: tau-leaping that cannot make a count negative. This module packs the rates for the kernel.
"""

from typing import Any, Literal

import numpy as np

from tsafilter.engine.declaration import CompartmentModel, Values
from tsafilter.engine.kernel import BLOCK, advance_day
from tsafilter.engine.program import assemble
from tsafilter.engine.streams import generator

Conversion = Literal["mean", "exponential", "daily_probability"]
Sampler = Literal["fast", "exact"]


class Stepper:
    """Tau-leaping with binomial draws, `steps_per_day` times a day.

    `conversion` turns a daily rate x into the chance of leaving in one of n steps:
    "mean" is x/n, which keeps the mean stay at 1/x for any n; "exponential" is 1 − exp(−x/n);
    "daily_probability" is 1 − (1 − x)^(1/n). Infection is linear unless it is "exponential".
    The "exact" `sampler` is NumPy's.

    Examples:
        >>> from tsafilter.engine import Flow, Tally
        >>> flows, tallies = (Flow("H", ("R",), "discharge"),), {"home": Tally((("H", "R"),))}
        >>> ward = CompartmentModel(("H", "R"), flows, {}, (0,), np.array([80]), {"none": np.eye(1)}, tallies)
        >>> Stepper(ward).advance(np.array([80.0, 0]).reshape(2, 1, 1), {"discharge": 0.25, "none": 0.0})
        {'home': array([20.])}
    """

    def __init__(
        self,
        model: CompartmentModel,
        steps_per_day: int = 1,
        conversion: Conversion = "mean",
        sampler: Sampler = "fast",
    ) -> None:
        self.model = model
        self.steps_per_day = steps_per_day
        self.conversion = conversion
        self.sampler = sampler
        self._program = program = assemble(model)
        sizes = np.asarray(model.group_sizes, float)
        self._mixing = (program.shedding, model.contacts_per_person, sizes, program.settings, program.outside)

    def step_chance(self, rate: Any) -> Any:
        if self.conversion == "mean" and isinstance(rate, float):  # The usual case, at a tenth of the cost.
            return min(rate / self.steps_per_day, 1.0)
        rate = np.asarray(rate, float)
        if self.conversion == "exponential":
            return -np.expm1(-rate / self.steps_per_day)
        if self.conversion == "daily_probability":
            return 1 - (1 - np.minimum(rate, 1)) ** (1 / self.steps_per_day)
        return np.minimum(rate / self.steps_per_day, 1)

    def advance(self, counts: np.ndarray, values: Values, keys: np.ndarray | None = None) -> dict[str, Any]:
        """Move `counts`, of shape (compartments, strata, lanes), on by a day in place; return the tallies.

        int32 counts take random steps and need `keys` (see `lane_keys`). float64 counts take mean steps.
        """
        program, lanes = self._program, counts.shape[-1]
        tallies = np.zeros((program.tally_count, lanes), counts.dtype)
        advance_day(
            self._checked_rows(counts),
            tallies,
            self._source(counts, keys),
            program.operations,
            np.empty((program.spare_count, BLOCK), counts.dtype),
            np.empty((1 + 2 * len(self.model.group_sizes), BLOCK)),
            self._mixing,
            self._pack(values, lanes),
            self.steps_per_day,
            self.conversion == "exponential",
        )
        return {name: tallies[rows] for name, rows in program.tally_rows.items()}

    def _checked_rows(self, counts: np.ndarray) -> np.ndarray:
        # The kernel checks no bounds.
        shape, rows = (len(self.model.compartments), self.model.strata), counts.reshape(-1, counts.shape[-1])
        if counts.shape[:-1] != shape or not (np.may_share_memory(rows, counts) and rows[0].flags.contiguous):
            raise ValueError(
                f"counts must have the shape {(*shape, 'lanes')}, and lanes that lie side by side"
            )
        return rows

    def _source(self, counts: np.ndarray, keys: np.ndarray | None) -> Any:
        if counts.dtype == np.float64:
            return None
        if counts.dtype != np.int32 or keys is None or keys.shape != (2, counts.shape[-1]):
            raise ValueError("counts must be float64, or int32 with one key a lane")
        return generator(*keys[:, 0]) if self.sampler == "exact" else np.ascontiguousarray(keys, np.uint32)

    def _pack(self, values: Values, lanes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Only values that differ between lanes take up rows of the table; row 0 is all ones."""
        strata, slots = self.model.strata, self._program.slots
        scales, rows = np.ones((len(slots), strata)), np.zeros((len(slots), strata), np.int64)
        by_lane: list[np.ndarray] = []
        for slot, (name, is_rate) in enumerate(slots):
            value = self.step_chance(values[name]) if is_rate else values[name]
            if isinstance(value, float):
                scales[slot] = value
                continue
            value = np.array(value, copy=None, ndmin=2)
            if value.ndim > 2 or value.shape[0] not in (1, strata) or value.shape[1] not in (1, lanes):
                raise ValueError(f"{name} has shape {value.shape}, which does not fit {(strata, lanes)}")
            if value.shape[1] == 1:
                scales[slot] = value[:, 0]
            else:
                first = 1 + sum(map(len, by_lane))
                rows[slot] = first if len(value) == 1 else range(first, first + strata)
                by_lane.append(value)
        return scales.ravel(), rows.ravel(), np.concatenate([np.ones((1, lanes)), *by_lane], dtype=float)
