"""The stages that are done for each region alone, as one task for any worker: screen, fit and forecast."""

import io
import zipfile
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.errors import FitError, InputError
from tsafilter.files import file_stem
from tsafilter.forecast.outlook import Outlook
from tsafilter.inputs import Finding
from tsafilter.parallel.workers import Progress
from tsafilter.runs import health
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.fit import Fit, fit_region
from tsafilter.runs.stages.forecast import look_ahead, usable_autoregressions
from tsafilter.runs.stages.screen import Prepared, RegionData, prepare
from tsafilter.store import checkpoints
from tsafilter.store.netcdf import netcdf_arrays
from tsafilter.store.posterior import RegionPosterior, stored_estimate, stored_smoothed
from tsafilter.store.record import Diagnostics, Status


@dataclass(frozen=True)
class EarlierFiles:
    """A region's files in last week's folder. Their content travels with them to a worker."""

    checkpoints: Path | io.BytesIO
    posterior: Path | io.BytesIO

    @classmethod
    def within(cls, folder: Path, code: str) -> "EarlierFiles | None":
        paths = [folder / name for name in file_names(code)]
        return cls(*paths) if all(path.is_file() for path in paths) else None

    def __reduce__(self) -> Any:
        files = (self.checkpoints, self.posterior)
        return type(self), tuple(
            io.BytesIO(file.read_bytes()) if isinstance(file, Path) else file for file in files
        )


def file_names(code: str) -> tuple[str, str]:
    return f"checkpoints/{file_stem(code)}.npz", f"posterior/{file_stem(code)}.nc"


@dataclass(frozen=True)
class RegionTask:
    data: RegionData
    as_of: pd.Timestamp
    options: Options
    simulated: bool
    previous: EarlierFiles | None = None
    related: bool = False
    """Whether its draws may yet be reconciled with its state's."""


@dataclass(frozen=True)
class RegionResult:
    """`files` are by their path in the run folder. A failed region has only a status and notes."""

    status: Status
    notes: list[str]
    outlook: Outlook | None = None
    accepted: pd.DataFrame | None = None
    findings: list[Finding] = field(default_factory=list)
    diagnostics: Diagnostics = field(default_factory=lambda: Diagnostics())
    files: dict[str, bytes] = field(default_factory=dict)
    history: pd.DataFrame | None = None
    posterior: RegionPosterior | None = None

    def written(self, simulated: bool) -> "RegionResult":
        """With its posterior among its files."""
        if self.posterior is None:
            return self
        files = {file_names(self.posterior.code)[1]: self.posterior.as_file(simulated)}
        return replace(self, files=self.files | files, posterior=None)


def _earlier_fit(task: RegionTask) -> Fit | None:
    if task.previous is None:
        return None
    counts = task.options.counts
    try:
        inputs, clouds = checkpoints.unpacked(task.previous.checkpoints, counts.filters, counts.particles)
        stored = netcdf_arrays(task.previous.posterior)
        return Fit(inputs, stored_estimate(stored), stored_smoothed(stored), clouds)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def result_of(prepared: Prepared, fit: Fit, outlook: Outlook, options: Options) -> RegionResult:
    warnings, weight = health.warnings(prepared, fit), options.config.projection.companion_weight
    weights = {name: weight * each.trust for name, each in usable_autoregressions(prepared, options).items()}
    return RegionResult(
        "warning" if warnings else "ok",
        warnings + health.remarks(prepared, options),
        outlook,
        prepared.accepted,
        prepared.findings,
        health.diagnostics(prepared, fit)
        | {
            "companion_weights": weights,
            "dynamics": asdict(prepared.dynamics) if prepared.dynamics else None,
        },
        history=prepared.history,
    )


def _fitted(task: RegionTask, threads: int, progress: Progress) -> RegionResult:
    prepared = prepare(task.data, task.as_of, task.options)
    fit = fit_region(prepared, task.options, _earlier_fit(task), threads, progress)
    posterior = look_ahead(prepared, fit, task.options)
    files = {file_names(prepared.region.code)[0]: checkpoints.packed(fit.inputs, fit.checkpoints)}
    result = result_of(prepared, fit, posterior.outlook, task.options)
    # The draws' end states are the filter's own affair, and would only be carried about.
    result = replace(
        result, files=files, posterior=replace(posterior, smoothed=replace(posterior.smoothed, end={}))
    )
    return result if task.related else result.written(task.simulated)


def failure(error: Exception) -> RegionResult:
    reason = (
        str(error)
        if isinstance(error, FitError | InputError)
        else f"unexpected {type(error).__name__} ({error})"
    )
    return RegionResult("failed", [f"Not fitted: {reason.rstrip('.')}."])


def fit_one(task: RegionTask, threads: int, progress: Progress) -> RegionResult:
    try:
        return _fitted(task, threads, progress)
    except Exception as error:  # Whatever stops one region must not stop the others.
        return failure(error)
