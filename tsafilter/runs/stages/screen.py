"""From one region's rows to what its model is told: calendar, screening, covariates, capacity."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsafilter.errors import FitError
from tsafilter.forecast.autoregression import WeeksAhead
from tsafilter.forecast.capacity import latest_capacity, usual_capacities
from tsafilter.forecast.history import daily_history, weekly_history
from tsafilter.forecast.icu import usual_share
from tsafilter.inputs import Finding, Region
from tsafilter.inputs.places import state_of
from tsafilter.inputs.surveillance.mobility_components import mobility_components
from tsafilter.models.ed_scale import EdScale, borrowed_scale, observed_scale, own_scale
from tsafilter.models.hierarchy.common_factor import Pooled
from tsafilter.models.hierarchy.learned import Learned
from tsafilter.models.hierarchy.learning import Dynamics
from tsafilter.models.observations import Series
from tsafilter.quality.assessment import assess
from tsafilter.runs.settings import Config, Options
from tsafilter.signals import PRIMARY, SIGNALS, Signal
from tsafilter.signals.admissions import ADMISSIONS
from tsafilter.signals.census import CENSUS
from tsafilter.signals.ed_visits import ED_SCALE, ED_VISITS
from tsafilter.signals.reports import Reports

LEAST_DAYS = 7
_SCHEDULE_DEFAULTS = {"severity": 1.0, "vaccinated": 0.0}


@dataclass(frozen=True)
class RegionData:
    """One region's rows of each input."""

    region: Region
    table: pd.DataFrame
    vintages: pd.DataFrame | None = None
    mobility: pd.DataFrame | None = None
    schedule: pd.DataFrame | None = None
    state: pd.DataFrame | None = None
    """Its state's rows, if it has emergency visits."""
    ed_coverage: float | None = None
    warnings: tuple[str, ...] = ()
    """What the reader doubted in its counts, and yet kept."""
    learned: Learned | None = None
    pooled: Pooled | None = None
    autoregressions: dict[str, WeeksAhead] = field(default_factory=dict)


@dataclass(frozen=True)
class Prepared:
    """observed, flags: by day, for the streams. accepted: the unflagged counts."""

    region: Region
    series: Series
    observed: pd.DataFrame
    flags: pd.DataFrame
    beds: float
    icu_beds: float
    findings: list[Finding]
    warnings: list[str]
    ed_scale: EdScale
    ed_coverage: float | None
    usual_capacities: dict[str, float]
    autoregressions: dict[str, WeeksAhead]
    dynamics: Dynamics | None
    rows: pd.DataFrame
    """All that the region has, from before the first day too."""

    @cached_property
    def history(self) -> pd.DataFrame:
        return weekly_history(self.rows)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.observed.index

    @cached_property
    def accepted(self) -> pd.DataFrame:
        return self.observed.where(self.flags == 0)

    @property
    def weekly(self) -> bool:
        """Whether each stream's newest reports come once a week. NHSN counts patients on another day."""
        known = self.observed[[name for name in PRIMARY if name in self.observed]].dropna(how="all")
        recent = known[known.index > known.index[-1] - pd.Timedelta(weeks=3)]
        return all(recent[name].dropna().index.day_of_week.nunique() <= 1 for name in recent)


def _schedules(
    table: pd.DataFrame | None, dates: pd.DatetimeIndex, options: Options
) -> dict[str, np.ndarray]:
    """Each value holds from its date until the next."""
    if table is None or table.empty:
        return {}
    defaults = _SCHEDULE_DEFAULTS | {"latent_days": options.config.disease.latent_days}
    held = table.set_index("date").sort_index().ffill().reindex(dates, method="ffill")
    return {
        name: held[name].fillna(value).to_numpy(float) for name, value in defaults.items() if name in held
    }


def _window(rows: pd.DataFrame, as_of: pd.Timestamp, options: Options) -> pd.DatetimeIndex:
    """From the first day that a report covers, to the as-of date."""
    known = np.isfinite([rows[name].to_numpy(float) for name in PRIMARY]).any(axis=0)
    counted, period = (
        rows.index[known],
        np.max([SIGNALS[name].periods(rows)[known] for name in PRIMARY], axis=0),
    )
    first_days = counted - (period - 1) * np.timedelta64(1, "D")
    start = pd.Timestamp(options.start or "1900-01-01")
    if options.start is None and (weeks := options.config.inference.recent_weeks) and len(counted):
        start = counted.max() - pd.Timedelta(days=7 * weeks - 1)
    usable = first_days >= start
    if not usable.any():
        raise FitError("there are no admissions, census counts or emergency visits for it in these dates")
    if (covered := int(period[usable].sum())) < LEAST_DAYS:
        raise FitError(
            f"it has counts for {covered} day{'s' * (covered > 1)}, and at least {LEAST_DAYS} are needed"
        )
    return pd.date_range(first_days[usable].min(), as_of, name="date")


def _ed_scale(
    data: RegionData, reports: dict[str, Reports], dates: pd.DatetimeIndex, config: Config
) -> EdScale:
    if "ed_percent" not in reports or np.isnan(percent := reports["ed_percent"].daily(ED_VISITS)).all():
        return EdScale("observed")
    usual, admissions = config.emergency.admissions_per_point, reports["admissions"].daily(ADMISSIONS)
    if np.isnan(admissions).all():
        admissions = reports["census"].daily(CENSUS) / config.parameters.stay.value
    if np.isfinite(admissions).any():
        return observed_scale(data.region, admissions, percent, usual)
    own = daily_history(data.table)
    state = daily_history(data.state) if data.state is not None else None if state_of(data.region) else own
    return borrowed_scale(data.region, own["ed_percent"], state, dates, config)


def _observed(daily: pd.DataFrame, signals: Iterable[Signal]) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The reports, and their periods. One that began before the first day is left out."""
    columns, periods = {}, {}
    for signal in signals:
        if signal.always_forecast or (signal.name in daily and daily[signal.name].notna().any()):
            days, values = signal.periods(daily), daily[signal.name]
            reported = np.flatnonzero(values.notna())
            if isinstance(signal.period, int) and (close := np.diff(reported) < signal.period).any():
                raise FitError(
                    f"the values of {signal.name} near {daily.index[reported[close.argmax()]]:%Y-%m-%d} are "
                    f"less than its period_days of {signal.period} apart. Correct that under [[signals]]"
                )
            whole = days <= np.arange(1, len(daily) + 1)
            columns[signal.name], periods[signal.name] = values.where(whole), np.where(whole, days, 1)
    return pd.DataFrame(columns), periods


def _with_own_scales(series: Series, config: Config) -> Series:
    admissions = series.admissions_level(config.parameters.stay.value)
    scales = {str(each.scale): own_scale(each, admissions, series.daily(each.name)) for each in series.own}
    return replace(series, schedules=series.schedules | {k: v for k, v in scales.items() if v is not None})


def prepare(data: RegionData, as_of: pd.Timestamp, options: Options) -> Prepared:
    region, config = data.region, options.config
    rows = data.table.set_index("date").loc[:as_of]
    dates = _window(rows, as_of, options)
    daily = rows.reindex(dates)
    observed, periods = _observed(daily, config.all_signals.values())
    judged = assess(observed, periods, data.vintages, region, config)
    accepted, findings = observed.where(judged.flags == 0), judged.findings
    if accepted.filter(PRIMARY).isna().all(axis=None):
        raise FitError("every count was set aside; see [screening] in the config")
    if (typical := accepted[["admissions", "census"]].median().max()) > sum(region.population) / 10:
        raise FitError(
            f"counts near {typical:,.0f} are too many for a population of {sum(region.population):,}"
        )

    mobility = np.zeros((len(dates), 0))
    if data.mobility is not None and config.dynamics.mobility_components and options.model is None:
        training_days = config.inference.fit_days or len(dates)
        mobility, more = mobility_components(
            data.mobility, dates, config.dynamics.mobility_components, training_days, region.code
        )
        findings += more
    earlier = rows["census"].loc[: dates[0]].dropna()
    days_before, reports = (earlier.index - dates[0]).days.to_numpy(), judged.reports
    scale = _ed_scale(data, reports, dates, config)
    if options.model is not None and scale.levels != "observed":
        scale = EdScale("assumed")  # The user's own scale holds, and nothing checks it.
    series = Series(
        reports,
        mobility,
        _schedules(data.schedule, dates, options)
        | ({} if scale.per_point is None else {ED_SCALE: scale.per_point}),
        np.interp(np.arange(days_before[0], min(days_before[-1] + 1, 0)), days_before, earlier.to_numpy())
        if len(earlier)
        else np.zeros(0),
        usual_share(accepted["icu_census"].to_numpy(), accepted["census"].to_numpy()),
        shared=data.pooled.by_day(len(dates)) if data.pooled else None,
        own=tuple(each.signal for each in config.signals),
    )
    series = _with_own_scales(series, config)
    if data.learned:
        series = data.learned.applied(series, dates, config)
    beds, icu_beds = (
        stated or latest_capacity(accepted[patients].to_numpy(), daily[available].to_numpy())
        for stated, patients, available in (
            (region.beds, "census", "beds_available"),
            (region.icu_beds, "icu_census", "icu_beds_available"),
        )
    )
    return Prepared(
        region,
        series,
        observed,
        judged.flags,
        beds,
        icu_beds,
        findings,
        [*data.warnings, *judged.warnings],
        scale,
        data.ed_coverage,
        usual_capacities(rows, as_of),
        data.autoregressions,
        data.learned.dynamics if data.learned else None,
        data.table,
    )
