"""netCDF-4 files straight through h5py, several times as fast as xarray for many small variables.

Such a file is HDF5 in which each dimension is a dimension scale. Here every dimension gets coordinates.
"""

import io
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

Groups = dict[str, dict[str, Any]]
_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


def _packs_well(values: np.ndarray) -> bool:
    """Random floats would shrink by only a quarter, for a tenth of an update's time."""
    if values.ndim <= 2 or not values.size:
        return False
    first_draw = values[0, 0]
    return values.dtype.kind != "f" or len(np.unique(first_draw)) <= first_draw.size / 4


def _scale(group: h5py.Group, name: str, labels: np.ndarray) -> h5py.Dataset:
    if labels.dtype.kind == "M":
        scale = group.create_dataset(name, data=labels.astype("M8[D]").astype(np.int64))
        scale.attrs.update(units="days since 1970-01-01", calendar="proleptic_gregorian")
    else:
        scale = group.create_dataset(
            name, data=labels.astype(h5py.string_dtype()) if labels.dtype.kind in "OU" else labels
        )
    scale.make_scale(name)
    return scale


def netcdf_bytes(groups: dict[str, xr.Dataset], attributes: dict[str, Any]) -> bytes:
    with h5py.File(buffer := io.BytesIO(), "w", track_order=True) as file:
        file.attrs.update(attributes)
        for name, dataset in groups.items():
            group = file.create_group(name, track_order=True)
            group.attrs.update(dataset.attrs)
            scales = {
                dimension: _scale(group, str(dimension), dataset[dimension].to_numpy())
                for dimension in dataset.dims
            }
            for key in dataset.data_vars:
                variable = dataset.variables[key]
                values = variable.to_numpy()
                stored = group.create_dataset(key, data=values, **_PACKED if _packs_well(values) else {})
                for axis, dimension in zip(stored.dims, variable.dims, strict=True):
                    axis.attach_scale(scales[dimension])
    return buffer.getvalue()


def netcdf_arrays(source: Path | io.BytesIO) -> Groups:
    """By group, its arrays and attributes, without labels."""
    with h5py.File(source, "r") as file:
        return {
            name: dict(group.attrs)
            | {key: (each.asstr() if each.dtype.kind == "O" else each)[()] for key, each in group.items()}
            for name, group in file.items()
        }
