"""Profile likelihood: one parameter held at each of several values, the others fitted again.

Each point is a search by IF2, and so is noisy. `adjusted_profile.py` makes an interval of them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.errors import ModelError
from tsafilter.inference.adjusted_profile import adjusted_profile
from tsafilter.inference.filtering import Engine, native_engine, particle_filter
from tsafilter.inference.if2 import iterated_filtering
from tsafilter.inference.parameters import Parameter
from tsafilter.inference.state_space import Seed, StateSpaceModel

_POINTS = 9
_REACH = 4.0
"""In units of the parameter's `scatter`, on either side of its value."""


def profile_point(
    model: StateSpaceModel,
    parameters: Mapping[str, Parameter],
    name: str,
    value: float,
    *,
    seed: Seed,
    replicates: int,
    replicate_particles: int,
    engine: Engine = native_engine,
    **search: Any,
) -> dict[str, float]:
    """The others' estimates, with the likelihood there from filters that took no part in choosing them."""
    held = with_fixed(parameters, name, value)
    counts: dict[str, Any] = {"replicates": replicates, "replicate_particles": replicate_particles}
    fitted = iterated_filtering(model, held, seed=seed, engine=engine, **counts, **search).parameters
    check = particle_filter(
        model,
        fitted,
        particles=2 * replicate_particles,
        filters=2 * replicates,
        seed=(*seed, "check"),
        engine=engine,
    )
    return {"loglik": check.log_likelihood, "loglik_se": check.standard_error} | fitted


def with_fixed(parameters: Mapping[str, Parameter], name: str, value: float) -> dict[str, Parameter]:
    return {**parameters, name: parameters[name].model_copy(update={"value": value, "fixed": True})}


def profile_values(name: str, held: Parameter, values: Sequence[float] | None) -> list[float]:
    """In rising order. By default they lie around the present one."""
    if values is None:
        values = held.natural(
            held.unbounded(held.value) + _REACH * held.scatter * np.linspace(-1, 1, _POINTS)
        )
    points = sorted({float(f"{value:.6g}") for value in values})
    with np.errstate(all="ignore"):
        if not points or not np.isfinite(held.unbounded(np.array(points))).all():
            raise ModelError(f"The values must be numbers that {name} can take, such as {held.value:.3g}.")
    return points


def tabulated(name: str, held: Parameter, rows: Iterable[Mapping[str, float]]) -> pd.DataFrame:
    """With `in_95_interval`, and that interval's ends as the attributes `lower` and `upper`."""
    table = pd.DataFrame(rows)
    table.insert(0, name, table.pop(name))
    points, heights, errors = table[[name, "loglik", "loglik_se"]].to_numpy().T
    adjusted = adjusted_profile(held.unbounded(points), heights, errors)
    table.insert(3, "in_95_interval", adjusted.inside)
    table.attrs["lower"], table.attrs["upper"] = held.natural(np.array(adjusted.interval)).tolist()
    return table


def labelled_profile(table: pd.DataFrame) -> xr.Dataset:
    return xr.Dataset.from_dataframe(table.set_index(table.columns[0])).assign_attrs(table.attrs)


def profile_table(
    model: StateSpaceModel,
    parameters: Mapping[str, Parameter],
    name: str,
    values: Sequence[float] | None,
    *,
    seed: Seed,
    spread: Callable[[Callable[..., Any], list[float]], Iterable[Any]],
    **search: Any,
) -> pd.DataFrame:
    """A row for each value. `spread` is like `map`, and may also hand each call an engine."""

    def refit(value: float, engine: Engine = native_engine) -> dict[str, float]:
        return profile_point(
            model, parameters, name, value, seed=(*seed, repr(value)), engine=engine, **search
        )

    return tabulated(name, parameters[name], spread(refit, profile_values(name, parameters[name], values)))
