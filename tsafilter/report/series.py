"""A region's counts and draws, cut down to what its charts show."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tsafilter.charts.bands import NO_COUNTS, Bands, Counts, days_to_date
from tsafilter.report.streams import NAMES
from tsafilter.store.draws import StoredDraws, stored_draws
from tsafilter.store.run import Run

Dated = tuple[np.ndarray, np.ndarray]
"""Days, and (draws, days)."""
SAMPLE_PATHS = 12
_NEEDS = {"census": "beds_needed", "icu_census": "icu_beds_needed"}
_DIAGNOSTICS = ("ess", "log_likelihood", "effective_draws", "start_log_likelihood", "start_standard_error")


@dataclass(frozen=True)
class Draws:
    """counts, predictive and paths are by stream. A sum of regions has counts and paths only."""

    counts: dict[str, Counts] = field(default_factory=lambda: dict.fromkeys(NAMES, NO_COUNTS))
    paths: dict[str, np.ndarray] = field(default_factory=dict)
    predictive: dict[str, Bands] = field(default_factory=dict)
    mobility_effect: Bands | None = None
    diagnostics: dict[str, np.ndarray] = field(default_factory=dict)
    best_start: int = 0
    weekly_admissions: Bands | None = None
    """The model's admissions in each whole week of the past."""
    season: dict[str, Bands] = field(default_factory=dict)
    """By signal, the season's weeks that are known or projected."""


def _counts(file: StoredDraws, stream: str) -> Counts:
    if not file.has("observed_data", stream):
        return NO_COUNTS
    values = file.array("observed_data", stream).astype(float)

    def constant(part: str, otherwise: int) -> np.ndarray:
        place = "constant_data", f"{stream}_{part}"
        return file.array(*place) if file.has(*place) else np.full(len(values), otherwise)

    every_day = Counts(days_to_date(len(values)), values, constant("period", 1), constant("flag", 0) == 0)
    return every_day.where(np.isfinite(values))


def _sample(draws: np.ndarray) -> np.ndarray:
    return draws[np.linspace(0, len(draws) - 1, SAMPLE_PATHS).astype(int)]


def _by_week(daily: np.ndarray, saturday: int) -> Bands | None:
    """Each draw is summed first, since daily quantiles do not add up to a week's."""
    days = days_to_date(daily.shape[1])
    ends = np.flatnonzero((days - saturday) % 7 == 0)
    ends = ends[ends >= 6]
    if not len(ends):
        return None
    return Bands.of_draws(daily[:, ends[:, None] - np.arange(7)].sum(axis=2), days[ends])


def _read(file: StoredDraws, with_mobility: bool, saturday: int | None, own: Sequence[str]) -> Draws:
    counts = {stream: _counts(file, stream) for stream in (*NAMES, *own)}
    future = file.names("predictions")
    paths = {
        stream: _sample(file.draws("predictions", name)) for stream, name in _NEEDS.items() if name in future
    }
    if not file.has("posterior", "rt"):
        return Draws(counts, paths)
    predictive = {
        stream: Bands.of_draws(file.draws("posterior_predictive", stream))
        for stream in counts
        if len(counts[stream]) and file.has("posterior_predictive", stream)
    }
    effect = Bands.of_draws(file.draws("posterior", "mobility_effect")) if with_mobility else None
    traces = [name for name in file.names("diagnostics") if name.startswith("trace_")]
    diagnostics = {name: file.array("diagnostics", name) for name in (*_DIAGNOSTICS, *traces)}
    best_start, weekly = int(file.attribute("diagnostics", "best_start")), None
    if saturday is not None and file.has("posterior", "admissions"):
        weekly = _by_week(file.draws("posterior", "admissions"), saturday)
    return Draws(counts, paths, predictive, effect, diagnostics, best_start, weekly)


def dated(file: StoredDraws, group: str, name: str, as_of: pd.Timestamp) -> Dated:
    """Without the dates that some draw lacks."""
    days, draws = (file.dates(group, name) - np.datetime64(as_of, "D")).astype(int), file.draws(group, name)
    known = np.isfinite(draws).all(axis=0)
    return days[known], draws[:, known]


def read_draws(run: Run, region: str, with_mobility: bool, weekly: bool, own: Sequence[str]) -> Draws:
    with stored_draws(run, region) as file:
        season = {name: dated(file, "season", name, run.as_of) for name in file.names("season")}
        return replace(
            _read(file, with_mobility, 5 - run.as_of.weekday() if weekly else None, own),
            season={name: Bands.of_draws(draws, days) for name, (days, draws) in season.items()},
        )
