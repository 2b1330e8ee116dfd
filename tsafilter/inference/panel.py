"""Panels: independent units, such as towns, that share some parameters and have others of their own.

The likelihood is the product of the units'. A fit takes one swarm of parameters through each unit in turn,
which is panel iterated filtering (Bretó, Wheeler, King and Ionides, arXiv:2410.07934). A unit's data resample
only the shared parameters and its own, so those of the other units keep their variety: the marginalised form
of Wheeler, Abkemeier and Ionides (arXiv:2511.17438).
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.engine import generator
from tsafilter.errors import ModelError
from tsafilter.inference.filtering import Filtered, particle_filter
from tsafilter.inference.if2 import Estimate, perturbed_pass, settled
from tsafilter.inference.model import Model
from tsafilter.inference.parameters import Parameter, SearchSpace, as_parameter
from tsafilter.inference.profile import labelled_profile, profile_values, tabulated, with_fixed
from tsafilter.inference.searching import RANKING_FILTERS, Box, best_of_searches, box_starts, labelled_traces
from tsafilter.inference.state_space import Seed
from tsafilter.inference.trajectories import warn_of_impossible
from tsafilter.parallel.workers import Workers


class _UnitSpace(SearchSpace):
    """Each unit bears an equal part of a shared parameter's prior."""

    def __init__(self, parameters: Mapping[str, Parameter], parts: Mapping[str, float]) -> None:
        super().__init__(parameters)
        self._parts = parts

    def log_prior(self, points: np.ndarray) -> Any:
        rows = zip(self.free.items(), points, strict=True)
        return sum(self._parts.get(name, 1.0) * parameter.log_prior(row) for (name, parameter), row in rows)


class Panel:
    """Models of several units. No method changes it, and where its tasks run changes no number.

    Args:
        units: By name, each with its own data. The parameters that are not shared are the unit's own.
        shared: By name, a number or `Parameter` that takes the place of every unit's.
        jobs: Processes on this machine; by default one for each core.
        scheduler: In their place, the address of a Dask scheduler.
        progress: Whether long work shows a progress bar.

    Attributes:
        units: Each unit's `Model`, with the shared values, to simulate or forecast.
        traces: After `fit`, as for a `Model`. A unit's parameter is named like `rho[London]`.

    Examples:
        >>> from tsafilter.inference import Compartments, Stream, Transition
        >>> ward = Compartments({"H": "first"}, {"discharges": Transition("H", None, "rate")}, step=1)
        >>> def unit(first, counts):
        ...     data = pd.DataFrame({"home": counts})
        ...     return Model(ward, {"rate": 0.1, "first": first}, {"home": Stream("discharges")}, data)
        >>> units = {"east": unit(100, [19, 15, 11]), "west": unit(50, [8, 8, 6])}
        >>> panel = Panel(units, {"rate": Parameter(value=0.1, step=0.1)}, jobs=1)
    """

    def __init__(
        self,
        units: Mapping[str, Model],
        shared: Mapping[str, float | Parameter] | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: bool = False,
    ) -> None:
        if not units or not all(isinstance(model, Model) for model in units.values()):
            raise ModelError("A panel's units must be a dict of one or more Models, by name.")
        self.shared = {name: as_parameter(name, given) for name, given in (shared or {}).items()}
        self.units = {unit: model.at(**self.shared) for unit, model in units.items()}
        self.traces: xr.Dataset | None = None
        self._workers = Workers(jobs, scheduler, progress)

    @property
    def values(self) -> pd.DataFrame:
        """By unit, the value of each parameter."""
        return pd.DataFrame.from_dict({unit: model.values for unit, model in self.units.items()}, "index")

    def _label(self, name: str, unit: str) -> str:
        return name if name in self.shared else f"{name}[{unit}]"

    @property
    def _parameters(self) -> dict[str, Parameter]:
        units = self.units.items()
        return {
            self._label(name, unit): each for unit, model in units for name, each in model.parameters.items()
        }

    def _own(self, unit: str, labelled: Mapping[str, Any]) -> dict[str, Any]:
        return {name: labelled[self._label(name, unit)] for name in self.units[unit].parameters}

    def _filtered(
        self, unit: str, values: Mapping[str, float], particles: int, filters: int, seed: Seed
    ) -> Filtered:
        model, own = self.units[unit].state_space(), self._own(unit, values)
        return particle_filter(model, own, particles=particles, filters=filters, seed=(*seed, unit))

    def _scored(self, values: Mapping[str, float], particles: int, filters: int, seed: Seed) -> np.ndarray:
        return _total([self._filtered(unit, values, particles, filters, seed) for unit in self.units])

    def loglik(self, particles: int = 5000, replicates: int = 10, *, seed: int = 1) -> xr.Dataset:
        """The log-likelihood at the parameters' values, as the sum of each unit's estimate.

        Returns:
            `loglik` and `loglik_se`, and by unit `unit_loglik` and `unit_loglik_se`.

        Examples:
            >>> panel.loglik(500, 2)["unit_loglik"].shape
            (2,)
        """
        values = {label: parameter.value for label, parameter in self._parameters.items()}

        def filtered(unit: str, *_: Any) -> Filtered:
            return self._filtered(unit, values, particles, replicates, (seed, "loglik"))

        parts = list(self._workers.map(filtered, list(self.units), "Filtering"))
        for (unit, model), part in zip(self.units.items(), parts, strict=True):
            times = getattr(model.data, "index", pd.Index([]))
            warn_of_impossible(part.daily_log_likelihood, times.rename(f"{unit}'s {times.name or 'time'}"))
        variables: dict[str, Any] = dict(zip(("loglik", "loglik_se"), _total(parts), strict=True))
        variables["unit_loglik"] = "unit", [part.log_likelihood for part in parts]
        variables["unit_loglik_se"] = "unit", [part.standard_error for part in parts]
        return xr.Dataset(variables, {"unit": list(self.units)})

    def _climb(
        self, parameters: Mapping[str, Parameter], temperatures: np.ndarray, particles: int, seed: Seed
    ) -> tuple[dict[str, float], dict[str, np.ndarray]]:
        """The estimates, and their traces."""
        space, parts = SearchSpace(parameters), dict.fromkeys(self.shared, 1 / len(self.units))
        swarm = np.repeat(space.centre[:, None], particles, axis=1).astype(np.float32)
        history = np.zeros((len(swarm) + 1, 1, len(temperatures)))
        spaces = {unit: _UnitSpace(self._own(unit, parameters), parts) for unit in self.units}
        models = {unit: self.units[unit].state_space() for unit, own in spaces.items() if own.free}
        for iteration, temperature in enumerate(temperatures):
            # A shared parameter leans towards the last unit's data, so each pass has another order.
            for unit in (list(models)[at] for at in generator(*seed, iteration).permutation(len(models))):
                rows = [list(space.free).index(self._label(name, unit)) for name in spaces[unit].free]
                swarm[rows], objective = perturbed_pass(
                    models[unit], spaces[unit], swarm[rows], 1, temperature, (*seed, iteration, unit)
                )
                history[-1, :, iteration] += objective
            history[:-1, 0, iteration] = swarm.mean(axis=1, dtype=float)
        estimates, natural = space.natural(settled(history[:-1, 0])), space.natural(history[:-1])
        traces = {label: natural[label] for label in space.free} | {"objective": history[-1]}
        return {label: float(value) for label, value in estimates.items()}, traces

    def fit(
        self,
        *,
        box: Box | None = None,
        starts: int = 2,
        iterations: int = 40,
        particles: int = 2000,
        cooling: float = 0.2,
        seed: int = 1,
    ) -> Self:
        """As `Model.fit`, or with a `box` as `Model.search`. A unit parameter's range there serves all units.

        Examples:
            >>> panel.fit(iterations=10, particles=200).values.round(1)
                  rate  first
            east   0.2  100.0
            west   0.2   50.0
        """
        parameters, rng = self._parameters, generator(seed, "starts")
        space, temperatures = SearchSpace.to_estimate(parameters), np.geomspace(1, cooling, iterations)

        def climb(free: dict[str, Parameter], number: int) -> Estimate:
            values, traces = self._climb(parameters | free, temperatures, particles, (seed, "fit", number))
            score = self._scored(values, particles, RANKING_FILTERS, (seed, "ranking", number))
            return Estimate(values, 0, score[:1], score[1:], traces)

        ranges = {self._label(name, unit): ends for name, ends in (box or {}).items() for unit in self.units}
        points = box_starts(space, ranges, starts, rng) if box else space.starts(starts, rng)
        best, fitted = best_of_searches(climb, space, points, self._workers), copy.copy(self)
        fitted.units = {
            unit: model.at(**self._own(unit, best.parameters)) for unit, model in self.units.items()
        }
        fitted.shared = {name: fitted._parameters[name] for name in self.shared}
        fitted.traces = labelled_traces(best)
        return fitted

    def profile(
        self,
        parameter: str,
        values: Sequence[float] | None = None,
        *,
        iterations: int = 30,
        particles: int = 2000,
        seed: int = 1,
    ) -> xr.Dataset:
        """As `Model.profile`, with one search at each value, of a shared parameter or one like `rho[London]`.

        Examples:
            >>> panel.profile("rate", [0.1, 0.2, 0.4], particles=200)["in_95_interval"].values
            array([False,  True, False])
        """
        if parameter not in (parameters := self._parameters):
            raise ModelError(
                f"{parameter!r} is not among the shared parameters, nor one like {list(parameters)[-1]!r}."
            )

        def refit(value: float, *_: Any) -> dict[str, float]:
            own_seed, temperatures = (seed, "profile", repr(value)), np.geomspace(1, 0.2, iterations)
            fitted = self._climb(with_fixed(parameters, parameter, value), temperatures, particles, own_seed)[
                0
            ]
            loglik, error = self._scored(fitted, 2 * particles, 2 * RANKING_FILTERS, (*own_seed, "check"))
            return {"loglik": loglik, "loglik_se": error} | fitted

        rows = self._workers.map(refit, profile_values(parameter, parameters[parameter], values), "Profiling")
        return labelled_profile(tabulated(parameter, parameters[parameter], rows))


def _total(units: Sequence[Filtered]) -> np.ndarray:
    """The log-likelihood and its standard error. Averaging within each unit first gives the least noise."""
    error = np.sqrt(sum(unit.standard_error**2 for unit in units))
    return np.array([sum(unit.log_likelihood for unit in units), error])
