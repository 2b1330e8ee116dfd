"""Results as xarray objects, in ArviZ's groups."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.inference.pmmh import Chains
from tsafilter.inference.state_space import State

DRAW = ("chain", "draw")


def by_draw(paths: State, index: pd.Index, strata: Sequence[str] = ()) -> xr.Dataset:
    """Arrays of shape (rows, ..., draws) as one chain. The rows take their name and labels from `index`."""
    variables, draws = {}, 0
    coordinates: dict[Any, Any] = {index.name: index.to_numpy()}
    for name, path in paths.items():
        inner, draws = [f"{name}_axis_{axis}" for axis in range(path.ndim - 2)], path.shape[-1]
        if path.shape[1:-1] == (len(strata),):
            inner, coordinates["stratum"] = ["stratum"], list(strata)
        variables[name] = ((*DRAW, index.name, *inner), np.moveaxis(path, -1, 0)[None])
    return xr.Dataset(variables, {"chain": [0], "draw": np.arange(draws), **coordinates})


def comparable(observed: pd.DataFrame, by_group: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """`observed_data` and groups of draws, in which each stream has only the rows where it has a value.

    ArviZ compares draws with data entry by entry, and knows nothing of gaps. So a stream with gaps gets a
    dimension of its own, such as `cases_week`.
    """
    time = str(observed.index.name)

    def own_rows(values: xr.DataArray) -> xr.DataArray:
        known = observed[values.name].notna().to_numpy()
        return values if known.all() else values.isel({time: known}).rename({time: f"{values.name}_{time}"})

    groups = {"observed_data": xr.Dataset.from_dataframe(observed), **by_group}
    seen = [name for name in observed if observed[name].notna().any()]
    return {
        group: xr.Dataset({name: own_rows(data[name]) for name in seen if name in data})
        for group, data in groups.items()
    }


def chains_tree(result: Chains, **attributes: Any) -> xr.DataTree:
    chains, draws = result.accepted.shape
    statistics = {"loglik": result.log_likelihood, "accepted": result.accepted.astype(np.int8)}
    coordinates = {"chain": np.arange(chains), "draw": np.arange(draws)}
    groups = {
        name: xr.Dataset({key: (DRAW, array) for key, array in arrays.items()}, coordinates)
        for name, arrays in (("posterior", result.draws), ("sample_stats", statistics))
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import.
        import arviz
    return arviz


def to_arviz(result: xr.DataTree) -> Any:
    """A result in the form that the installed ArviZ takes: InferenceData before 1.0, and as it is after.

    Examples:
        >>> draws = xr.Dataset({"beta": (DRAW, [[0.9, 1.1]])})
        >>> float(to_arviz(xr.DataTree.from_dict({"posterior": draws})).posterior["beta"].mean())
        1.0
    """
    arviz = import_arviz()
    if not arviz.__version__.startswith("0."):
        return result
    groups = {name: group.to_dataset() for name, group in result.children.items()}
    return arviz.InferenceData(attrs=dict(result.attrs), **groups)
