"""Scenario sets by Yang's route: a least-squares fit by time block, then paths that follow it."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tsafilter.errors import InputError
from tsafilter.forecast.capacity import latest_capacity
from tsafilter.inputs import Region, load_region, read_hospital_data, validated
from tsafilter.inputs.tables.dates import DateLike
from tsafilter.inputs.tables.sources import SourceLike
from tsafilter.inputs.toml import ConfigSource, read_config
from tsafilter.models.disease import stratum_sizes
from tsafilter.paper_models.constants import AUSTIN, STAGES
from tsafilter.paper_models.history import DEATHS, History
from tsafilter.paper_models.least_squares import fit, r_squared
from tsafilter.paper_models.schedule_files import read_columns, with_doses, with_shares
from tsafilter.paper_models.settings import ModelName, PaperModel, Weights
from tsafilter.parallel.workers import Workers
from tsafilter.scenario_sets.path_sampling import Sampler
from tsafilter.scenario_sets.scenario_set import (
    SERIES,
    SPLITS,
    About,
    ScenarioSet,
    check_count,
    check_target,
    side_by_side,
    with_reports,
)
from tsafilter.schema import Settings, overlay
from tsafilter.store.folder import PathLike

_LATER_BLOCK = datetime.timedelta(28)
_SHORTEST_LAST_BLOCK = datetime.timedelta(21)
_POOR_FIT = 0.9


class CalibrationConfig(Settings):
    format_version: Literal[1] = 1
    """The version of this file's format."""
    fit: bool = True
    """`false` keeps the model's values as given."""
    weights: Weights = Weights()
    r_squared: Annotated[float, Field(ge=0, lt=1)] = 0.85
    """A path is kept if its R² against the census never falls below this."""
    follow: Literal["fitted", "observed"] = "fitted"
    """The census that paths are held to."""
    deaths_file: Path | None = None
    """A table of `date, deaths_in_hospital, deaths_out_of_hospital` by day."""
    model: dict[str, Any] = Field(default_factory=dict)
    """Changes to the paper's model."""


class _WithModel(Settings):
    """So that errors name the table."""

    model: PaperModel


def paper_model(
    name: ModelName, changes: dict[str, Any], folder: Path = Path(), source: str = "config"
) -> PaperModel:
    """The paper's model of Austin with these changes, and with the files that they name read in."""
    model = validated({"model": overlay(AUSTIN[name], changes)}, _WithModel, source).model
    plan = model.vaccination and with_doses(model.vaccination, folder)
    return model.model_copy(update={"vaccination": plan, "variants": with_shares(model.variants, folder)})


def _default_blocks(name: ModelName, as_of: datetime.date) -> list[dict[str, Any]]:
    """The paper's, then one every four weeks. The last must be long enough to show in the hospitals."""
    first, *later = AUSTIN[name]["blocks"]
    starts = [datetime.date.fromisoformat(block["start"]) for block in later]
    blocks = [
        first,
        *(block for block, start in zip(later, starts, strict=True) if start + _SHORTEST_LAST_BLOCK <= as_of),
    ]
    start = starts[-1] + 2 * _LATER_BLOCK
    while start + _SHORTEST_LAST_BLOCK <= as_of:
        blocks.append({"start": start, "reduction": 0.75})
        start += _LATER_BLOCK
    return blocks


def _range_words(model: PaperModel) -> str:
    strictest, loosest = (model.blocks[index].start for index in model.extreme_blocks())
    return f"the lowest fitted transmission (the block from {strictest}) and the highest (from {loosest})"


def calibrated_set(
    model: PaperModel,
    observed: pd.DataFrame,
    config: CalibrationConfig,
    about: dict[str, Any],
    count: int,
    workers: Workers,
) -> ScenarioSet:
    """`about` gives the region, name, as_of, simulated, seed and defaults."""
    history = History(model, about["as_of"])
    observed = history.aligned(observed)
    if config.fit:
        history = History(fit(history, observed, config.weights), about["as_of"])
    fitted = history.mean_table()
    target = (fitted if config.follow == "fitted" else observed)["census"].to_numpy()
    sampler = Sampler(history, observed, target, config.r_squared, config.weights, count, about["seed"])
    draws = side_by_side(list(workers.map(sampler.half, SPLITS, "Drawing paths")))
    scores = {name: r_squared(observed[name], fitted[name]) for name in SERIES}
    poor = f"The fit is poor: R² is {scores['census']:.2f} on the census. Try other time blocks."
    made = About(
        **about,
        model=history.model,
        stay_days=float(
            fitted["census"].sum() / max((fitted["admissions"].sum() - fitted["census"].iloc[-1]), 1e-9)
        ),
        fitted_range=_range_words(history.model),
        r_squared={name: score for name, score in scores.items() if np.isfinite(score)},
        notes=(poor,) if scores["census"] < _POOR_FIT else (),
    )
    reports = observed[list(SERIES)]
    return ScenarioSet(made, with_reports(draws, reports), with_reports(sampler.point(), reports), reports)


def _capacities(region: Region, table: pd.DataFrame) -> dict[str, float]:
    def latest(patients: str, available: str) -> float:
        return latest_capacity(table[patients].to_numpy(), table[available].to_numpy())

    capacities = {
        "bed_capacity": region.beds or latest("census", "beds_available"),
        "icu_capacity": region.icu_beds or latest("icu_census", "icu_beds_available"),
    }
    return {name: beds for name, beds in capacities.items() if beds > 0}


def calibrate(
    data: SourceLike | Iterable[SourceLike],
    region: str,
    *,
    out: PathLike | None = None,
    model: ModelName = "yang",
    as_of: DateLike | None = None,
    count: int = 300,
    config: ConfigSource = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> ScenarioSet:
    """Fit a paper's model to a region's counts since its first case, and keep random paths that follow it.

    Args:
        data: Files or tables with a census, and perhaps an ICU census and daily admissions.
        region: A code, a name or a region file.
        out: A netCDF file to save the set in.
        as_of: Use nothing later.
        count: The scenarios in each half, training and test.
        config: A TOML file, or a dict of the same shape.

    Examples:
        >>> calibrate("austin.csv", "austin", model="yang", as_of="2020-10-07", out="austin.nc")
    """
    check_count(count)
    check_target(out)
    if model not in AUSTIN:
        raise InputError(f"There is no model {model!r}. Choose from {', '.join(AUSTIN)}.")
    content, folder, source = read_config(config)
    settings = validated(content, CalibrationConfig, source)
    place = load_region(region)
    hospital = read_hospital_data(data, regions=[place], as_of=as_of)
    table = hospital.table.set_index("date")
    if not table["census"].notna().any():
        raise InputError(f"The data have no census for {place.code}, and calibration needs one.")
    table = table.asfreq("D").loc[: table["census"].last_valid_index()]
    last = table.index[-1].date()
    observed = table[["census", "icu_census"]].assign(
        admissions=table["admissions"].where(table["period_days"] == 1)
    )
    if settings.deaths_file:
        observed = observed.join(read_columns(folder / settings.deaths_file, DEATHS))
    base = {"people": stratum_sizes(place).tolist(), "blocks": _default_blocks(model, last)}
    chosen = paper_model(model, base | settings.model | {"kind": model}, folder, source)
    if chosen.blocks[-1].start > last:
        raise InputError(
            f"The data end on {last}, before the block that starts on {chosen.blocks[-1].start}. "
            "Give [[model.blocks]] that start within the data, the first on the day of the first case."
        )
    about = {"region": place.code, "name": place.name, "as_of": last, "simulated": hospital.simulated}
    about |= {"seed": seed, "defaults": STAGES[model] | _capacities(place, table)}
    made = calibrated_set(chosen, observed, settings, about, count, Workers(jobs, shown=progress))
    if out is not None:
        made.save(out)
    return made
