"""A region's fit as labelled arrays in ArviZ's groups, and back again."""

from collections.abc import Sequence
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
from tsafilter.inference.state_space import select
from tsafilter.models.ascertainment import more_infections, scaled
from tsafilter.models.drift import unusual_at_first
from tsafilter.models.observations import SCHEDULES, CommonFactor, Regression, Series
from tsafilter.models.settings import Dynamics
from tsafilter.quality.screening import REASONS
from tsafilter.signals import SIGNALS
from tsafilter.signals.own import OwnSignal
from tsafilter.signals.reports import Reports
from tsafilter.store.netcdf import Groups, netcdf_arrays, netcdf_bytes
from tsafilter.store.run import FORMAT_VERSION, TOTAL, Run, damaged

_CORRECTIONS = ("period", "weekday", "revision", "revision_variance")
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

    def reconciled(self, order: np.ndarray, outlook: Outlook) -> "RegionPosterior":
        """With the `outlook` that was made of its draws in this order."""
        paths = select(self.smoothed.paths, order)
        for name in {"admissions", "census"} & set(outlook.past):
            factor = outlook.past[name] / np.maximum(paths[name], 1e-6)
            paths[f"reported_{name}"] = scaled(paths[f"reported_{name}"], factor)
        return replace(
            self,
            smoothed=replace(self.smoothed, paths=paths | outlook.past),
            outlook=outlook,
            ever_infected=self.ever_infected[order],
            end_state=self.end_state and (self.end_state[0][..., order], self.end_state[1]),
        )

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
                for part in _CORRECTIONS
            }
            | {name: ("date", values) for name, values in series.schedules.items()}
            | {"mobility": (("date", "component"), series.mobility)}
            | {"earlier_census": ("earlier_day", series.earlier_census)}
            | {"own_share": series.own_share}
            | {"icu_share": series.icu_share or np.nan}
        )
        for prefix, terms in {"shared": series.shared, "regression": series.regression}.items():
            for part, values in vars(terms).items() if terms else ():
                constants[f"{prefix}_{part}"] = (f"{prefix}_day", values) if np.ndim(values) else values
        if series.shared:  # Programs written for format 3 may read these.
            constants["shared_whole"] = series.regression is not None
            constants["shared_responsive"] = ("shared_day", 0 * series.shared.sd)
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
    if outlook.season:
        groups["season"] = by_draw(outlook.season.draws, outlook.season.weeks)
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


def _terms(kind: type, prefix: str, constants: dict[str, Any]) -> Any:
    parts = {
        part.name: constants[key] for part in fields(kind) if (key := f"{prefix}_{part.name}") in constants
    }
    return (
        kind(**{name: each if np.ndim(each) else each.item() for name, each in parts.items()})
        if parts
        else None
    )


def _waves_as_regression(series: Series, responsive: Any, stated: Dynamics) -> Regression:
    """In format 3 the common factor could be all of log R, with feedback only after the fitted days."""
    strength = 1 + ((stated.pooled_feedback or 0) - 1) * np.asarray(responsive)
    none = np.zeros(len(strength))
    return Regression(
        calendar=none,
        feedback=stated.feedback * strength * (np.arange(len(strength)) >= len(series)),
        burden=none,
        usual=none + 1,
        visiting=none,
        admitting=none,
        stray=0.0,
        first_unusual=unusual_at_first(series, stated.feedback_days) or 0.0,
        first_response=0.0,
        persistence=stated.shared_persistence or 0.0,
        own_persistence=min(stated.own_persistence or 0.0, 0.995),
    )


def stored_series(
    groups: Groups, stated: Dynamics | None = None, signals: Sequence[OwnSignal] = ()
) -> Series:
    """Before format 3 the ICU's counts were not fitted. They give only its share, as of the last day.

    To rebuild the model, and not only read the reports, give the dynamics that the fit's settings `stated`,
    and their `signals`.
    """
    constants, observed = groups["constant_data"], groups["observed_data"]
    own = tuple(each.signal for each in signals)
    known = (*SIGNALS.values(), *own)
    streams = {
        name: Reports(
            np.where(constants[f"{name}_flag"], np.nan, observed[name]),
            *(constants[f"{name}_{part}"] for part in _CORRECTIONS),
        )
        for name in (signal.name for signal in known)
        if f"{name}_period" in constants
    }
    scales = (signal.scale for signal in known if signal.scale)
    schedules = {name: constants[name] for name in (*SCHEDULES, *scales) if name in constants}
    series = Series(streams, constants["mobility"], schedules, constants["earlier_census"], own=own)
    if "own_share" not in constants:
        icu = np.where(constants["icu_census_flag"], np.nan, observed["icu_census"])
        return replace(series, icu_share=usual_share(icu[::-1], series.streams["census"].counts[::-1]))
    regression = _terms(Regression, "regression", constants)
    if regression is None and stated and constants.get("shared_whole", False):
        regression = _waves_as_regression(series, constants["shared_responsive"], stated)
    return replace(
        series,
        icu_share=float(np.nan_to_num(constants["icu_share"])) or None,
        shared=_terms(CommonFactor, "shared", constants),
        own_share=float(constants["own_share"]),
        regression=regression,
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


def stored_season(saved: Run, code: str) -> dict[str, pd.DataFrame]:
    """The same for every week of the season; empty out of season, and before format 4."""
    group = stored_groups(saved, code).get("season", {})
    weeks = pd.to_datetime(group.get("week_end", []), unit="D")
    return {name: pd.DataFrame(draws, weeks) for name, draws in _paths(group).items()}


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
