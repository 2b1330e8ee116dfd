"""A saved set of start states and parameters. docs/scenarios.md gives the format."""

import datetime
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from tsafilter.errors import InputError
from tsafilter.files import atomic_path
from tsafilter.inference.state_space import State
from tsafilter.inputs import Region, validated
from tsafilter.models import disease
from tsafilter.models.observations import Series
from tsafilter.models.settings import Disease
from tsafilter.paper_models.compartments import COMPARTMENTS
from tsafilter.paper_models.rates import DRAWN
from tsafilter.paper_models.settings import CarriedModel, PaperModel
from tsafilter.runs.settings import Options
from tsafilter.schema import Settings
from tsafilter.store.folder import PathLike
from tsafilter.store.netcdf import Groups
from tsafilter.store.posterior import stored_series
from tsafilter.version import __version__

FORMAT_VERSION = 3
"""Of a set from a run. One on a paper's model is still written in format 1."""
INPUTS = ("observed_data", "constant_data")
SPLITS = ("train", "test")
SERIES = ("admissions", "census", "icu_census")
RECENT_DAYS = WEEK = 7
RECENT = ("admissions", "icu_census", "infections", "prevalence")
FORECAST = ("p_exceed_icu", "icu_beds", "p_exceed_beds", "beds")
FREE_BEDS = "the median of patients plus free beds over four weeks"
TYPICAL_BEDS = 20e-5
"""A person: about a tenth of the staffed beds in the United States."""
_CONTENT = "tsafilter scenario set"
_AXES = {"counts": ("compartment", "stratum"), "weekly_transmission": ("week",)}
_ALWAYS = ("counts", "misfit", *(f"recent_{name}" for name in RECENT))
_CARRIED = (
    *("beta", "recent_beta", "strictest_beta", "loosest_beta", "length_of_stay", "icu_share"),
    *("reporting", "overdispersion", "count_shift"),
)
_BESIDE_THE_STATE = ("rt", "response", "level_error", "weekly_transmission")


class FilterModel(Settings):
    """With the set's `inputs`, all that rebuilds the fitted model.

    state: the names of its entries among the draws. walks: those of the rows of the entry `walks`.
    icu_share: of patients, if it stands in for the ICU.
    first_reported: the newest admissions over their final count. capacity_origins: empty if stated.
    forecast: the run's own risks and capacities, as in summary.csv.
    evidence: what the companion and the state add to log β on each coming day.
    blended: in format 2, whether a companion moved the forecast and not the scenarios.
    """

    kind: Literal["filter"] = "filter"
    region: Region
    options: Options
    parameters: dict[str, float]
    state: tuple[str, ...]
    walks: tuple[str, ...]
    icu_share: float | None
    first_reported: float
    capacity_origins: dict[str, str]
    forecast: dict[str, float]
    evidence: tuple[float, ...] = ()
    blended: bool = False

    @property
    def people(self) -> list[int]:
        return list(disease.stratum_sizes(self.region).tolist())

    @property
    def disease(self) -> Disease:
        return self.options.config.disease


class FixedPaths(Settings):
    """In place of a model, when the draws are whole paths by day: patients, and reports as first published.

    lags: by series, the days since the last one that was reported.
    unpublished: by signal, the viruses whose newest week is an estimate.
    carried: the load of earlier winters; the draw `carried` has it as each scenario reckons it.
    apportioned: whether its patients are a share of its state's.
    forecast: as in `FilterModel`, with `rt`, for one virus. It is of so many `run_draws` and days.
    """

    kind: Literal["paths"] = "paths"
    region: Region
    viruses: tuple[str, ...]
    lags: dict[str, int]
    unpublished: dict[str, tuple[str, ...]]
    carried: float | None
    capacity_origins: dict[str, str]
    apportioned: bool = False
    forecast: dict[str, float] = Field(default_factory=dict)
    horizon: int = 0
    run_draws: int = 0


class About(Settings):
    """defaults: settings of `optimize` that the source knows. stay_days: bed-days per reported admission."""

    region: str
    name: str
    as_of: datetime.date
    simulated: bool
    seed: int
    model: Annotated[PaperModel | CarriedModel | FilterModel | FixedPaths, Field(discriminator="kind")]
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
    point: State  # One scenario, for the deterministic run
    observed: pd.DataFrame
    inputs: Groups = field(default_factory=dict)  # As in the run's posterior
    season: "ScenarioSet | None" = None  # The same run as fixed paths, if its virus returns every year

    @property
    def fixed(self) -> bool:
        return self.about.model.kind == "paths"

    @property
    def on_filter(self) -> bool:
        return self.about.model.kind == "filter"

    @property
    def place(self) -> Region | str:
        """The region's definition where the set has it, and otherwise its code."""
        return self.run_model.region if self.on_filter or self.fixed else self.about.region

    @property
    def run_model(self) -> FilterModel | FixedPaths:
        return self.paths_model if self.fixed else self.filter_model

    @property
    def paths_model(self) -> FixedPaths:
        assert isinstance(self.about.model, FixedPaths)
        return self.about.model

    @property
    def filter_model(self) -> FilterModel:
        assert isinstance(self.about.model, FilterModel)
        return self.about.model

    @property
    def paper_model(self) -> PaperModel | CarriedModel:
        assert isinstance(self.about.model, PaperModel | CarriedModel)
        return self.about.model

    @cached_property
    def series(self) -> Series:
        return stored_series(self.inputs, self.filter_model.options.config.dynamics)

    @property
    def count(self) -> int:
        """The scenarios in each half."""
        return int(self.draws["census" if self.fixed else "counts"].shape[-1] // 2)

    def __repr__(self) -> str:
        return f"<ScenarioSet of {self.about.region} on {self.about.as_of}: 2 × {self.count}>"

    def to_xarray(self) -> xr.DataTree:
        """The groups `scenarios`, `point` and `observed`, as the file holds them."""
        groups = self._groups()
        for name, group in self.season._groups().items() if self.season else ():
            groups[f"season/{name}".rstrip("/")] = group
        return xr.DataTree.from_dict(groups)

    def _groups(self) -> dict[str, xr.Dataset]:
        def axes(name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
            if self.fixed:
                return ("day",) * len(shape)
            if name.startswith("recent_") and shape:
                return ("recent_day" if shape == (RECENT_DAYS,) else "recent_or_unreported_day",)
            return _AXES.get(name, tuple(f"{name}_{axis}" for axis in range(len(shape))))

        def group(state: State) -> xr.Dataset:
            variables = {
                name: (("scenario", *axes(name, values.shape[:-1])), np.moveaxis(values, -1, 0))
                for name, values in state.items()
            }
            labels = disease.COMPARTMENTS if self.on_filter else COMPARTMENTS
            return xr.Dataset(
                variables, {} if self.fixed else {"compartment": list(labels[: len(state["counts"])])}
            )

        def plain(arrays: State) -> xr.Dataset:
            def named(name: str, axis: int, size: int) -> str:
                return "date" if (axis, size) == (0, len(self.observed)) else f"{name}_{axis}"

            return xr.Dataset(
                {
                    name: ([named(name, *each) for each in enumerate(np.shape(values))], values)
                    for name, values in arrays.items()
                }
            )

        attributes = {
            "content": _CONTENT,
            "format_version": FORMAT_VERSION if self.on_filter or self.fixed else 1,
            "package_version": __version__,
            "about": self.about.model_dump_json(),
        }
        splits = ("scenario", np.repeat(SPLITS, self.count))
        return {
            "/": xr.Dataset(attrs=attributes),
            "scenarios": group(self.draws).assign_coords(split=splits),
            "point": group(self.point),
            "observed": self.observed.rename_axis("date").to_xarray(),
            **{name: plain(arrays) for name, arrays in self.inputs.items()},
        }

    def save(self, path: PathLike) -> None:
        """Write a netCDF file. It may replace only another scenario set."""
        check_target(path)
        with atomic_path(Path(path)) as scratch:
            tree = self.to_xarray()
            encoding = {
                group.path: {name: {"zlib": True, "shuffle": True} for name in names}
                for group in tree.subtree
                if (
                    names := [
                        name
                        for name, each in group.data_vars.items()
                        if name == "counts" or "day" in each.dims
                    ]
                )
            }
            tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)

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
            found = cls._of_tree(tree, str(path))
        except (KeyError, json.JSONDecodeError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it, or make the set again.") from None
        return _with_released_beds(found) if version == 2 else found

    @classmethod
    def _of_tree(cls, tree: Any, path: str) -> "ScenarioSet":
        about = validated(json.loads(tree.attrs["about"]), About, path)
        observed = tree["observed"].to_dataset().to_dataframe()
        on_filter = isinstance(model := about.model, FilterModel)
        own = (*model.state, *_BESIDE_THE_STATE) if isinstance(model, FilterModel) else ()
        needed = (*_ALWAYS, *(own or (_CARRIED if model.kind == "posterior" else DRAWN)))
        needed = ("census",) if model.kind == "paths" else needed
        names = dict.fromkeys([*map(str, tree["scenarios"].data_vars), *needed])
        draws, point = (
            {
                name: tree[group].dataset[name].transpose(..., "scenario").to_numpy().copy()
                for name in (() if group == "point" and model.kind == "paths" else names)
            }
            for group in ("scenarios", "point")
        )
        inputs = {
            group: {str(name): each.to_numpy() for name, each in tree[group].data_vars.items()}
            for group in INPUTS
            if on_filter
        }
        season = cls._of_tree(tree["season"], path) if "season" in tree.children else None
        return cls(about, draws, point, observed, inputs, season)


def _with_released_beds(stored: ScenarioSet) -> ScenarioSet:
    """A set of format 2 that knew of no beds was given some, and it still evaluates as it did."""
    fit = stored.filter_model
    if fit.capacity_origins:
        return stored
    origin = f"{1e5 * TYPICAL_BEDS:g} for 100,000 people, as the data have no beds"
    changes = {
        "model": fit.model_copy(update={"capacity_origins": {"bed_capacity": origin}}),
        "defaults": stored.about.defaults
        | {"bed_capacity": float(max(round(TYPICAL_BEDS * sum(fit.people)), 1))},
    }
    return replace(stored, about=stored.about.model_copy(update=changes))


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


def by_week(daily: np.ndarray) -> np.ndarray:
    """The means of whole weeks of rows, of which the last ends with the last row."""
    weeks = len(daily) // WEEK
    return np.asarray(daily[len(daily) - WEEK * weeks :].reshape(weeks, WEEK, *daily.shape[1:]).mean(axis=1))


def stratified(rng: np.random.Generator, rows: int, count: int) -> np.ndarray:
    """Uniform numbers. Each row has one in each of `count` equal slices, in random order."""
    return np.asarray(
        (rng.random((rows, count)).argsort(axis=1) + rng.uniform(1e-9, 1, (rows, count))) / count
    )
