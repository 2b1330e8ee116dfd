"""A region's reports, judged: which are faulty, how the rest are distorted, and what is left in doubt."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tsafilter.findings import Finding
from tsafilter.quality import warnings
from tsafilter.quality.flags import concerns, flag_findings, within
from tsafilter.quality.reporting import (
    Releases,
    holiday_variance,
    holidays,
    revision_effects,
    weekday_effects,
)
from tsafilter.quality.screening import FLOW, INCOMPLETE, LOW, SET_ASIDE, STOCK, Counts, screen
from tsafilter.quality.stated import Config, Region
from tsafilter.quality.steps import Step, find_steps, possible_fall, shortfall, step_at
from tsafilter.signals import PRIMARY, Signal
from tsafilter.signals.reports import Reports

_SLIGHT_CHANCE = 0.1
_NOTABLE_RESTATEMENT = 0.05


@dataclass(frozen=True)
class Assessment:
    """flags: by day and stream. reports: what the model is told. warnings: why the trend may be wrong."""

    flags: pd.DataFrame
    reports: dict[str, Reports]
    findings: list[Finding]
    warnings: list[str]


@dataclass
class _Stream:
    """One stream by day, with what has been found out about it so far. `unit` is the worth of one person."""

    signal: Signal
    values: np.ndarray
    period: np.ndarray
    unit: float
    grain: float
    flags: np.ndarray
    weekday: np.ndarray
    revision: np.ndarray
    variance: np.ndarray
    steps: list[Step] = field(default_factory=list)
    restated: float = 1.0
    """The factor by which the newest release changed all of history."""

    @property
    def name(self) -> str:
        return self.signal.name

    @property
    def accepted(self) -> np.ndarray:
        return np.where(self.flags == 0, self.values, np.nan)

    @property
    def definition(self) -> np.ndarray:
        """Each day's report over what it would be on today's definition."""
        factor = np.ones(len(self.values))
        for step in self.steps:
            factor[: step.day] /= step.factor
        return factor

    def counts(self, values: np.ndarray) -> Counts:
        """As numbers of people, which is what gives a report its noise."""
        kind = STOCK if self.signal.over == "day" else FLOW
        days = self.period if self.signal.over == "sum" else 1
        exposure = days * self.weekday * self.revision * self.definition
        return Counts.of(kind, values / self.unit, exposure, self.variance, self.grain)

    def learn_weekdays(self) -> None:
        daily = self.period == 1
        values = np.where(daily, self.accepted / (self.unit * self.revision * self.definition), np.nan)
        if np.isfinite(values).sum() >= 7:
            self.weekday = np.where(daily, weekday_effects(values, self.signal), 1.0)


def _stream(
    values: pd.Series, period: np.ndarray, vintages: pd.DataFrame | None, region: Region, config: Config
) -> _Stream:
    """With all that the user states and the vintages show."""
    name, dates, ones = str(values.name), values.index, np.ones(len(values))
    dropped = within(config.screening.drop, dates, region.code, name) & ~np.isnan(values.to_numpy(float))
    flags, signal, known = (SET_ASIDE * dropped).astype(np.int8), config.all_signals[name], values.notna()
    unit, grain = signal.step(values[known].to_numpy(), period[known.argmax()], sum(region.population))
    stream = _Stream(signal, values.to_numpy(float), period, unit, grain, flags, ones, ones, 0 * ones)
    releases = Releases.of(vintages, values, unit)
    stream.restated = float(np.exp(releases.restated[-1])) if releases else 1.0
    if config.observation.revisions or config.reporting.is_late(name):
        stream.revision, stream.variance = revision_effects(name, values, period, releases, config.reporting)
    for stated in config.reporting.breaks:
        day = (pd.Timestamp(stated.date) - dates[0]).days
        if concerns(stated, region.code, name) and 0 < day < len(dates):
            step = Step(day, stated.factor) if stated.factor else step_at(stream.counts(stream.accepted), day)
            stream.steps.append(step)
    if config.observation.weekday_effects:
        stream.learn_weekdays()
    return stream


def _find_abrupt_changes(stream: _Stream, kept: np.ndarray) -> list[Step]:
    counts = stream.counts(stream.accepted)
    steps, stream.flags[counts.days] = find_steps(counts)
    stream.steps += steps
    # An end that falls away may already be flagged in part.
    last_accepted = counts.days[-1] if len(counts) else len(kept)
    low_end = np.isin(stream.flags, LOW) & (np.arange(len(kept)) > last_accepted)
    counts = stream.counts(np.where(low_end, stream.values, stream.accepted))
    chance, missing = shortfall(counts)
    days = counts.days[len(counts) - len(missing) :]
    if chance > 0.5:
        stream.flags[days] = INCOMPLETE
    elif chance > _SLIGHT_CHANCE:
        stream.variance[days] += chance * missing**2 * ~kept[days]
    denied = [step for step in steps if kept[step.day]]
    stream.steps = [step for step in stream.steps if step not in denied]
    return [step for step in steps if step not in denied]


def _step_finding(name: str, date: pd.Timestamp, step: Step, found: bool, region: str) -> Finding:
    change = f"{'rises' if step.factor > 1 else 'falls'} by {abs(step.factor - 1):.0%} on {date:%Y-%m-%d}"
    why = "too abruptly for an epidemic: probably a change of definition" if found else "at a declared break"
    message = f"{region}: {name} {change}, {why}. Results are on the new definition."
    return Finding("definition-change", message, region, date)


def _of_lone_stream(
    streams: dict[str, _Stream], dates: pd.DatetimeIndex, config: Config, region: str
) -> list[str]:
    """A step can hide in the noise of admissions, and with no other stream the fit would follow it."""
    recent = [each for each in streams.values() if np.isfinite(each.accepted[-warnings.TREND_DAYS :]).any()]
    if [stream.name for stream in recent] != ["admissions"]:
        return []
    step = possible_fall(recent[0].counts(recent[0].accepted))
    if step is None or within(config.screening.keep, dates, region, "admissions")[step.day]:
        return []
    return [warnings.of_possible_step("admissions", step, dates)]


def assess(
    observed: pd.DataFrame,
    periods: Mapping[str, np.ndarray],
    vintages: pd.DataFrame | None,
    region: Region,
    config: Config,
) -> Assessment:
    """`observed` has a row a day and a column a stream. Streams without `periods` cover one day."""
    dates, code, screening = observed.index, region.code, config.screening
    streams = {
        name: _stream(observed[name], periods.get(name, np.ones(len(dates), int)), vintages, region, config)
        for name in observed
    }
    found: dict[str, list[Step]] = {name: [] for name in streams}
    if screening.enabled:
        counts = {name: stream.counts(stream.accepted) for name, stream in streams.items()}
        for name, flags in screen(counts).items():
            stream, kept = streams[name], within(screening.keep, dates, code, name)
            stream.flags[counts[name].days] = flags
            if stream.signal.primary:
                if config.observation.weekday_effects:
                    stream.learn_weekdays()
                found[name] = _find_abrupt_changes(stream, kept)
            stream.flags[kept & (stream.flags != SET_ASIDE)] = 0

    holiday, reports = holidays(dates, config.reporting), {}
    flags = pd.DataFrame({name: stream.flags for name, stream in streams.items()}, dates)
    findings, said = flag_findings(observed, flags, code), []
    for name, stream in streams.items():
        if config.observation.weekday_effects:
            stream.learn_weekdays()
        # The ICU's patients are among the census's, and must stay so when that is put on a new definition.
        defined_by = streams.get("census", stream) if name == "icu_census" and not stream.steps else stream
        reports[name] = replace(
            Reports.plain(stream.accepted),
            period=stream.period,
            weekday=stream.weekday,
            revision=stream.revision * defined_by.definition,
            revision_variance=stream.variance + holiday_variance(holiday, stream.period, stream.signal),
        )
        if np.isfinite(stream.values).any():
            findings += [
                _step_finding(name, dates[step.day], step, step in found[name], code) for step in stream.steps
            ]
        if abs(stream.restated - 1) >= _NOTABLE_RESTATEMENT:
            change = f"restates the history of {name} by {stream.restated - 1:+.0%}"
            message = f"{code}: the newest release {change}. Results are on the new level."
            findings.append(Finding("restated", message, code))
        if stream.signal.primary:
            if stream.flags[-warnings.TREND_DAYS :].any():
                usable = observed.notna() & (flags == 0)
                others = usable.filter([each for each in PRIMARY if each != name]).any(axis=1)
                said += warnings.of_flags(observed[name], flags[name], others, holiday)
            said += warnings.of_steps(name, found[name], dates)
    if screening.enabled and not said:
        said = _of_lone_stream(streams, dates, config, code)
    return Assessment(flags, reports, findings, said + warnings.of_levels(reports, dates, region))
