"""The tables of a what-if. docs/reopening.md gives their columns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

FORMAT_VERSION = 1
TABLES = (
    *("counterfactuals", "effects", "rt", "parameters", "held_out", "observed"),
    *("placebo", "filter_counterfactuals", "filter_effects"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reopening:
    """What `reopen` returns. Each table is saved under its name as CSV.

    Attributes:
        counterfactuals: Patients and deaths, by scenario, date and quantity.
        effects: Each counterfactual less the actual course, by measure.
        rt: R(t), by scenario, date and contact group.
        parameters: Each one's interval, bounds and status.
        held_out: Errors on weeks that the models have not seen.
        observed: The counts that were fitted.
        record: The content of reopening.json.
        placebo: The effect by the prior alone, on the real dates, and on invented ones.
        filter_counterfactuals: Like `counterfactuals`, from a run's smoothed β; empty without a run.
        filter_effects: Like `effects`, from the same.
    """

    counterfactuals: pd.DataFrame
    effects: pd.DataFrame
    rt: pd.DataFrame
    parameters: pd.DataFrame
    held_out: pd.DataFrame
    observed: pd.DataFrame
    record: dict[str, Any]
    placebo: pd.DataFrame = field(default_factory=pd.DataFrame)
    filter_counterfactuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    filter_effects: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Reopening of {self.record['region']}: {', '.join(self.record['schedules'])}>"
