"""A region's fit as labelled arrays in ArviZ's groups, and back again."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tsafilter.engine import generator
from tsafilter.forecast.icu import usual_share
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.weekly import settled, week_ends, weekly_draws
from tsafilter.inference import Estimate, Filtered, Smoothed, State
from tsafilter.inference.labelled import DRAW, by_draw
from tsafilter.inputs.surveillance.screening import REASONS
from tsafilter.models.ascertainment import more_infections
from tsafilter.models.observations import (
    ED_SCALE,
    LATE_STREAMS,
    SCHEDULES,
    STREAMS,
    Reports,
    Series,
    SharedMovement,
)
from tsafilter.store.netcdf import Groups, netcdf_arrays, netcdf_bytes
from tsafilter.store.run import FORMAT_VERSION, TOTAL, Run, damaged

_HABITS = ("period", "weekday", "revision", "revision_variance")
_GROUP_PREFIXES = {"posterior_predictive": "reported_", "log_densities": "log_density_", "posterior": ""}


@dataclass(frozen=True)
class RegionPosterior:
    """observed, flags: by date. end_state: the last day's counts by draw, and their other axes' labels."""

    code: str
    series: Series
    observed: pd.DataFrame
    flags: pd.DataFrame
    estimate: Estimate
    smoothed: Smoothed
    outlook: Outlook
    ever_infected: np.ndarray
    end_state: tuple[np.ndarray, dict[str, list[str]]] | None

    def _draws(self) -> dict[str, xr.Dataset]:
        left, groups = dict(self.smoothed.paths), {}
        for group, prefix in _GROUP_PREFIXES.items():
            own = {
                name.removeprefix(prefix): left.pop(name) for name in list(left) if name.startswith(prefix)
            }
            groups[group] = by_draw(own, self.observed.index)
        posterior = groups.pop("posterior").assign(cumulative_incidence=(DRAW, self.ever_infected[None]))
        if self.outlook.infection_factor is not None:
            posterior["infection_factor"] = (DRAW, self.outlook.infection_factor[None])
        if self.end_state is not None:
            counts, labels = self.end_state
            posterior["end_state"] = ((*DRAW, *labels), np.moveaxis(counts, -1, 0)[None])
            posterior = posterior.assign_coords(labels)
        return {"posterior": posterior, **groups}

    def _constants(self) -> xr.Dataset:
        series, streams = self.series, list(self.observed)
        constants = _by_date(self.flags.add_suffix("_flag")).assign(
            {
                f"{name}_{part}": ("date", getattr(series.streams[name], part))
                for name in streams
                for part in _HABITS
            }
            | {name: ("date", values) for name, values in series.schedules.items()}
            | {"mobility": (("date", "component"), series.mobility)}
            | {"earlier_census": ("earlier_day", series.earlier_census)}
            | {"own_share": series.own_share}
            | {"icu_share": series.icu_share or np.nan}
        )
        if series.shared is not None:
            for part, values in vars(series.shared).items():
                constants[f"shared_{part}"] = ("shared_day", values) if np.ndim(values) else values
        return constants.assign_attrs(flag_meanings=",".join(REASONS))

    def _diagnostics(self) -> xr.Dataset:
        estimate, filtered = self.estimate, self.smoothed.filtered
        variables: dict[str, Any] = {
            "log_likelihood": (("date", "filter"), filtered.daily_log_likelihood),
            "ess": (("date", "filter"), filtered.ess),
            "effective_draws": ("date", self.smoothed.effective_draws),
            "start_log_likelihood": ("start", estimate.log_likelihoods),
            "start_standard_error": ("start", estimate.standard_errors),
            "estimate": ("parameter", list(estimate.parameters.values())),
        }
        variables |= {
            f"trace_{name}": (("start", "iteration"), trace) for name, trace in estimate.traces.items()
        }
        coordinates = {"date": self.observed.index.to_numpy(), "parameter": list(estimate.parameters)}
        return xr.Dataset(variables, coordinates, {"best_start": estimate.best})

    def as_file(self, simulated: bool) -> bytes:
        groups = self._draws() | _forecasts(self.outlook) | {"observed_data": _by_date(self.observed)}
        groups |= {"constant_data": self._constants(), "diagnostics": self._diagnostics()}
        return _file(groups, self.code, simulated)


def _by_date(table: pd.DataFrame) -> xr.Dataset:
    columns = {name: ("date", column.to_numpy()) for name, column in table.items()}
    return xr.Dataset(columns, {"date": table.index.to_numpy()})


def _forecasts(outlook: Outlook) -> dict[str, xr.Dataset]:
    days = pd.date_range(outlook.as_of, periods=outlook.horizon + 1, name="target_date")[1:]
    groups = {"predictions": by_draw(outlook.future, days)}
    return groups | ({"weekly": by_draw(outlook.weekly, outlook.weeks)} if outlook.weekly else {})


def total_file(outlook: Outlook, observed: pd.DataFrame, simulated: bool) -> bytes:
    return _file(_forecasts(outlook) | {"observed_data": _by_date(observed)}, TOTAL, simulated)


def _file(groups: dict[str, xr.Dataset], region: str, simulated: bool) -> bytes:
    return netcdf_bytes(
        groups, {"format_version": FORMAT_VERSION, "region": region, "simulated": int(simulated)}
    )


def stored_groups(saved: Run, code: str) -> Groups:
    path = saved.posterior_path(code)
    try:
        return netcdf_arrays(path)
    except (OSError, KeyError, ValueError) as error:
        raise damaged(path, error) from None


def stored_estimate(groups: Groups) -> Estimate:
    stored = groups["diagnostics"]
    return Estimate(
        dict(zip(stored["parameter"], stored["estimate"].tolist(), strict=True)),
        int(stored["best_start"].item()),
        stored["start_log_likelihood"],
        stored["start_standard_error"],
        {name.removeprefix("trace_"): trace for name, trace in stored.items() if name.startswith("trace_")},
    )


def _paths(group: dict[str, Any], prefix: str = "") -> State:
    return {f"{prefix}{name}": array[0].T for name, array in group.items() if np.ndim(array) == 3}


def stored_smoothed(groups: Groups) -> Smoothed:
    """As the smoother drew it, but without the end states, which an update does not start from."""
    paths: State = {}
    for group, prefix in _GROUP_PREFIXES.items():
        paths |= _paths(groups[group], prefix)
    paths = more_infections(paths, 1 / groups["posterior"]["infection_factor"][0])
    stored = groups["diagnostics"]
    return Smoothed(paths, {}, stored["effective_draws"], Filtered(stored["log_likelihood"], stored["ess"]))


def stored_series(groups: Groups) -> Series:
    """Before format 3 the ICU's counts were not fitted. They give only its share, as of the last day."""
    constants, observed = groups["constant_data"], groups["observed_data"]
    streams = {
        name: Reports(
            np.where(constants[f"{name}_flag"], np.nan, observed[name]),
            *(constants[f"{name}_{part}"] for part in _HABITS),
        )
        for name in (*STREAMS, *LATE_STREAMS)
        if f"{name}_period" in constants
    }
    schedules = {name: constants[name] for name in (*SCHEDULES, ED_SCALE) if name in constants}
    series = Series(streams, constants["mobility"], schedules, constants["earlier_census"])
    if "own_share" not in constants:
        icu = np.where(constants["icu_census_flag"], np.nan, observed["icu_census"])
        return replace(series, icu_share=usual_share(icu[::-1], series.streams["census"].counts[::-1]))
    names = [part.name for part in fields(SharedMovement)]
    parts: dict[str, Any] = {name: constants[key] for name in names if (key := f"shared_{name}") in constants}
    parts = {name: value if np.ndim(value) else value.item() for name, value in parts.items()}
    return replace(
        series,
        icu_share=float(np.nan_to_num(constants["icu_share"])) or None,
        shared=SharedMovement(**parts) if parts else None,
        own_share=float(constants["own_share"]),
    )


def stored_parameters(saved: Run, groups: Groups) -> dict[str, float]:
    """With today's meanings. In format 1 an overdispersion was that of a whole report, not of a day."""
    parameters = stored_estimate(groups).parameters
    if saved.record["format_version"] == 1:
        reports = stored_series(groups).streams["admissions"]
        periods = reports.period[np.isfinite(reports.counts)]
        parameters["admissions_overdispersion"] *= float(np.median(periods)) if len(periods) else 1
    return parameters


def stored_weekly(saved: Run, code: str) -> dict[str, pd.DataFrame]:
    """By stream, a row a week and a column a draw."""
    groups = stored_groups(saved, code)
    weekly = (
        _paths(groups.get("weekly", {}))
        if saved.record["format_version"] > 1
        else _weeks_of_format_1(saved, code)
    )
    return {name: pd.DataFrame(draws, week_ends(saved.as_of, len(draws))) for name, draws in weekly.items()}


def _weeks_of_format_1(saved: Run, code: str) -> State:
    """It has days only. The total's future is its own, and its past the sum of its regions'."""
    future = _paths(stored_groups(saved, code)["predictions"])["admissions"]
    parts: list[np.ndarray] = []
    for member in saved.record["total"]["members"] if code == TOTAL else [code]:
        groups, rng = stored_groups(saved, member), generator(saved.record["seed"], member, "weekly")
        reports, predicted = (
            stored_series(groups).streams["admissions"],
            _paths(groups["posterior_predictive"]),
        )
        own = 0 * future if parts else future
        past = settled("admissions", reports, predicted["admissions"], rng)
        parts.append(weekly_draws("admissions", past, own, saved.as_of))
    return {"admissions": np.sum(parts, axis=0)}
