"""A saved set of start states and parameters. docs/scenarios.md gives the format."""

import datetime
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from tsafilter.errors import InputError
from tsafilter.files import atomic_path
from tsafilter.inference.state_space import State
from tsafilter.inputs import validated
from tsafilter.paper_models.compartments import COMPARTMENTS
from tsafilter.paper_models.rates import DRAWN
from tsafilter.paper_models.settings import CarriedModel, PaperModel
from tsafilter.schema import Settings
from tsafilter.store.folder import PathLike
from tsafilter.version import __version__

FORMAT_VERSION = 1
SPLITS = ("train", "test")
SERIES = ("admissions", "census", "icu_census")
RECENT_DAYS = 7
RECENT = ("admissions", "icu_census", "infections", "prevalence")
_CONTENT = "tsafilter scenario set"
_AXES = {1: (), 2: ("recent_day",), 3: ("compartment", "stratum")}
_CARRIED = (
    *("beta", "recent_beta", "strictest_beta", "loosest_beta", "length_of_stay", "icu_share"),
    *("reporting", "overdispersion", "count_shift"),
)


class About(Settings):
    """defaults: settings of `optimize` that the source knows. stay_days: bed-days per reported admission."""

    region: str
    name: str
    as_of: datetime.date
    simulated: bool
    seed: int
    model: Annotated[PaperModel | CarriedModel, Field(discriminator="kind")]
    stay_days: float
    fitted_range: str
    defaults: dict[str, Any]
    notes: tuple[str, ...] = ()
    r_squared: dict[str, float] = Field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Start states and parameters. Its public parts are `load`, `save`, `to_xarray` and `count`."""

    about: About
    draws: State  # The training half, then the test half
    point: State  # One lane, for the deterministic run
    observed: pd.DataFrame

    @property
    def count(self) -> int:
        """The scenarios in each half."""
        return int(self.draws["counts"].shape[-1] // 2)

    def __repr__(self) -> str:
        return f"<ScenarioSet of {self.about.region} on {self.about.as_of}: 2 × {self.count}>"

    def to_xarray(self) -> xr.DataTree:
        """The groups `scenarios`, `point` and `observed`, as the file holds them."""

        def group(state: State) -> xr.Dataset:
            variables = {
                name: (("scenario", *_AXES[values.ndim]), np.moveaxis(values, -1, 0))
                for name, values in state.items()
            }
            return xr.Dataset(variables, {"compartment": list(COMPARTMENTS)})

        attributes = {
            "content": _CONTENT,
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "about": self.about.model_dump_json(),
        }
        splits = ("scenario", np.repeat(SPLITS, self.count))
        return xr.DataTree.from_dict(
            {
                "/": xr.Dataset(attrs=attributes),
                "scenarios": group(self.draws).assign_coords(split=splits),
                "point": group(self.point),
                "observed": self.observed.rename_axis("date").to_xarray(),
            }
        )

    def save(self, path: PathLike) -> None:
        """Write a netCDF file. It may replace only another scenario set."""
        check_target(path)
        with atomic_path(Path(path)) as scratch:
            encoding = {"/scenarios": {"counts": {"zlib": True, "shuffle": True}}}
            self.to_xarray().to_netcdf(scratch, engine="h5netcdf", encoding=encoding)

    @classmethod
    def load(cls, path: PathLike) -> "ScenarioSet":
        """Read a file that this or an earlier release saved."""
        tree = _open(Path(path))
        if (version := tree.attrs.get("format_version", 0)) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format {version}, and this tsafilter reads up to {FORMAT_VERSION}. "
                "Upgrade tsafilter."
            )
        try:
            about = validated(json.loads(tree.attrs["about"]), About, str(path))
            names = ["counts", "misfit", *(f"recent_{name}" for name in RECENT)]
            names += _CARRIED if about.model.kind == "posterior" else DRAWN
            draws, point = (
                {
                    name: tree[group].dataset[name].transpose(..., "scenario").to_numpy().copy()
                    for name in names
                }
                for group in ("scenarios", "point")
            )
            return cls(about, draws, point, tree["observed"].to_dataset().to_dataframe())
        except (KeyError, json.JSONDecodeError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it, or make the set again.") from None


def _open(path: Path) -> xr.DataTree:
    cure = "Give the file that `tsafilter scenarios` or `tsafilter calibrate` wrote."
    if not path.is_file():
        raise InputError(f"{path} {'is a folder' if path.is_dir() else 'does not exist'}. {cure}")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            if tree.attrs.get("content") == _CONTENT:
                return tree.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(f"{path} is not a scenario set, or is damaged. {cure}") from None
    raise InputError(f"{path} is not a scenario set. {cure}")


def check_target(path: PathLike | None) -> None:
    """Only a scenario set may be replaced by one."""
    if path is not None and Path(path).exists():
        try:
            _open(Path(path))
        except InputError:
            raise InputError(
                f"{path} exists and is not a scenario set. Give --out a new file, such as scenarios.nc."
            ) from None


def check_count(count: int) -> None:
    if not 1 <= count <= 100_000:
        raise InputError(f"--count is {count}; give from 1 to 100000 scenarios for each half.")


def with_reports(draws: State, observed: pd.DataFrame) -> State:
    """Triggers have seen the last week's reports; a draw's own values only fill the gaps."""
    week = observed.reindex(pd.date_range(end=observed.index[-1], periods=RECENT_DAYS))
    return draws | {
        f"recent_{name}": np.where(week[[name]].isna(), draws[f"recent_{name}"], week[[name]])
        for name in RECENT
        if name in week
    }


def side_by_side(parts: list[State]) -> State:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
