"""A paper's model from its first case to the last day of data, under the time blocks' reductions."""

import datetime
from bisect import bisect_right

import numpy as np
import pandas as pd

from tsafilter.engine import lane_keys
from tsafilter.inference.state_space import State
from tsafilter.paper_models.compartments import COMPARTMENTS, IY, PY, S, stocks
from tsafilter.paper_models.epidemic import Epidemic
from tsafilter.paper_models.rates import Draws, point_draws
from tsafilter.paper_models.settings import STRATA, PaperModel

_SEED_STRATUM = 4  # 18-49, low risk
STOCKS = ("census", "icu_census", "prevalence")
DEATHS = ("deaths_in_hospital", "deaths_out_of_hospital")
FLOWS = ("admissions", "infections", *DEATHS)


class History:
    def __init__(self, model: PaperModel, as_of: datetime.date) -> None:
        self.model, self.epidemic = model, Epidemic(model)
        self.index = pd.date_range(model.blocks[0].start, as_of)
        self.dates: list[datetime.date] = list(self.index.date)
        self._starts = [block.start for block in model.blocks]
        self._reductions = np.array([[block.reduction] for block in model.blocks])

    def aligned(self, observed: pd.DataFrame) -> pd.DataFrame:
        """A row for each day and a column for each series, with NaN where nothing is known."""
        return observed.reindex(index=self.index, columns=[*STOCKS, *FLOWS]).astype(float)

    def first_case(self, paths: int, dtype: type) -> State:
        counts: np.ndarray = np.zeros((len(COMPARTMENTS), STRATA, paths), dtype)
        counts[S] = np.array(self.model.people)[:, None]
        counts[S, _SEED_STRATUM] -= 1
        counts[IY if self.model.kind == "duque" else PY, _SEED_STRATUM] = 1
        return {"counts": counts, **stocks(counts)}

    def advance(self, state: State, day: int, draws: Draws, rng: np.random.Generator | None = None) -> None:
        date = self.dates[day]
        owners = self.model.owners(bisect_right(self._starts, date) - 1)
        beta = self.model.beta * (1 - draws.get("reductions", self._reductions)[owners])
        keys = None if rng is None else lane_keys(rng, state["counts"].shape[-1])
        self.epidemic.advance(state, self.epidemic.values(date, draws, beta), keys)

    def mean_run(self, draws: Draws | None = None, paths: int = 1) -> tuple[State, State]:
        """The last state, and series of (days, paths): stocks at the start of each day, and flows over it."""
        draws = {**point_draws(self.model), **(draws or {})}
        state = self.first_case(paths, np.float64)
        series = {name: np.empty((len(self.dates), paths)) for name in (*STOCKS, *FLOWS)}
        for day in range(len(self.dates)):
            for name in STOCKS:
                series[name][day] = state[name]
            self.advance(state, day, draws)
            for name in FLOWS:
                series[name][day] = state[name]
        return state, series

    def mean_table(self) -> pd.DataFrame:
        return pd.DataFrame({name: values[:, 0] for name, values in self.mean_run()[1].items()}, self.index)
