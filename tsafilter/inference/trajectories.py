"""A model's simulated, smoothed and forecast trajectories with their reports, in ArviZ's groups."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.engine import generator
from tsafilter.errors import ModelError
from tsafilter.inference.labelled import DRAW, by_draw, comparable
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.resampling import IMPOSSIBLE
from tsafilter.inference.smoothing import Smoothed, stacked
from tsafilter.inference.state_space import Parameters, State

_FEW_DRAWS = 10


@dataclass(frozen=True)
class Trajectories:
    """`index` labels all of the model's rows. A parameter is a number, or has one for each draw."""

    model: ObservedProcess
    index: pd.Index
    parameters: Parameters
    seed: int

    def simulated(self, draws: int) -> xr.DataTree:
        first = self.model.start(self.parameters, draws, generator(self.seed, "simulation"))
        paths, reports = self._run_on(first, range(self.model.days))
        groups, observed = {"prior_predictive": reports}, self._observed()
        if observed.notna().any(axis=None):
            groups = comparable(observed, groups)
        return xr.DataTree.from_dict({"prior": paths, **groups})

    def continued(self, smoothed: Smoothed) -> xr.DataTree:
        """These draws of the filtered rows, and each run on through the rest."""
        warn_of_impossible(smoothed.filtered.daily_log_likelihood, self.index[: self.model.days])
        draws = next(iter(smoothed.end.values())).shape[-1]
        if (least := smoothed.effective_draws.min()) < min(_FEW_DRAWS, draws / 4):
            cure = "Give more filters or particles, or a lag."
            warnings.warn(
                f"At some times the draws are worth only {least:.0f} independent ones. {cure}", stacklevel=3
            )
        groups = self._described(smoothed)
        if rest := range(self.model.days, len(self.index)):
            groups["predictions_states"], groups["predictions"] = self._run_on(smoothed.end, rest)
        return xr.DataTree.from_dict(groups)

    def _observed(self) -> pd.DataFrame:
        observations = self.model.observer.observations
        return pd.DataFrame({name: seen.values for name, seen in observations.items()}, self.index)

    def _shown(self, state: State, row: int) -> State:
        public = {name: array.copy() for name, array in state.items() if not name.startswith("_")}
        return public | self.model.derive(
            public | {name: state[name] for name in state.keys() - public}, self.parameters, row
        )

    def _labelled(self, values: list[State], rows: range) -> xr.Dataset:
        strata = getattr(self.model.process, "strata", ())
        return by_draw(stacked(values), self.index[rows.start : rows.stop], strata)

    def _run_on(self, state: State, rows: range) -> tuple[xr.Dataset, xr.Dataset]:
        """The states and the reports of these rows."""
        paths, reports = [], []
        for row in rows:
            self.model.move(state, self.parameters, row, rng := generator(self.seed, "simulation", row))
            paths.append(self._shown(state, row))
            reports.append(self.model.reports(state, self.parameters, row, rng))
        return self._labelled(paths, rows), self._labelled(reports, rows)

    def _described(self, smoothed: Smoothed) -> dict[str, xr.Dataset]:
        model, rows, states, reports, densities = self.model, range(self.model.days), [], [], []
        for row in rows:
            state = {name: path[row] for name, path in smoothed.paths.items()}
            states.append(self._shown(state, row))
            reports.append(model.reports(state, self.parameters, row, generator(self.seed, "reports", row)))
            unseen = {name: np.full(np.shape(draws), np.nan) for name, draws in reports[-1].items()}
            densities.append(unseen | model.log_densities(state, self.parameters, row))
        posterior, predictive, pointwise = (
            self._labelled(each, rows) for each in (states, reports, densities)
        )
        posterior = posterior.assign(
            {name: (DRAW, [drawn]) for name, drawn in self.parameters.items() if np.ndim(drawn)}
        )
        groups = {"log_likelihood": pointwise}
        if model.observer.streams:
            groups = comparable(
                self._observed().iloc[: len(rows)], {"posterior_predictive": predictive} | groups
            )
        effective = pd.DataFrame({"effective_draws": smoothed.effective_draws}, self.index[: len(rows)])
        return {"posterior": posterior, **groups, "diagnostics": xr.Dataset.from_dataframe(effective)}


def drawn_parameters(posterior: xr.DataTree, values: Mapping[str, float], draws: int) -> Parameters:
    """`values`, with those that the posterior has replaced by draws spread evenly over its chains."""
    group = posterior["posterior"].data_vars if "posterior" in posterior else {}
    names = [name for name in values if name in group and group[name].dims == DRAW]
    if not names:
        raise ModelError("`posterior` has no draws of this model's parameters. Give the result of `pmmh`.")
    picked = ((np.arange(draws) + 0.5) / draws * group[names[0]].size).astype(int)
    return {**values, **{name: group[name].to_numpy().ravel()[picked] for name in names}}


def warn_of_impossible(conditional: np.ndarray, index: pd.Index) -> None:
    if len(rows := index[(conditional < IMPOSSIBLE / 2).all(axis=1)]):
        warnings.warn(
            f"No particle could have given the data at {index.name} {rows[0]}, so the result means little. "
            "Check the model and its starting values, or give more particles.",
            stacklevel=3,
        )
