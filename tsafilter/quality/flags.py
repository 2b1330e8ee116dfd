"""The user's say in which counts are set aside, and the findings that list them."""

import datetime
from itertools import groupby

import numpy as np
import pandas as pd

from tsafilter.findings import Finding, span
from tsafilter.quality.reporting import Break, StreamName
from tsafilter.quality.screening import REASONS
from tsafilter.schema import Settings


class Span(Settings):
    """Days of one stream, or of all; in one region, or in all."""

    start: datetime.date
    """The first day."""
    end: datetime.date | None = None
    """The last day. By default, the first."""
    region: str | None = None
    """By default, every region."""
    stream: StreamName | None = None
    """By default, every stream."""


class Screening(Settings):
    """Which counts are treated as missing."""

    enabled: bool = True
    """False accepts every count, and looks for no change of definition."""
    keep: tuple[Span, ...] = ()
    """Counts to accept as they stand, whatever screening finds."""
    drop: tuple[Span, ...] = ()
    """Counts to set aside."""


def concerns(entry: Span | Break, region: str, stream: str) -> bool:
    return (entry.region or region).casefold() == region.casefold() and entry.stream in (None, stream)


def within(spans: tuple[Span, ...], dates: pd.DatetimeIndex, region: str, stream: str) -> np.ndarray:
    inside = np.zeros(len(dates), bool)
    for days in spans:
        if concerns(days, region, stream):
            inside |= (dates >= pd.Timestamp(days.start)) & (dates <= pd.Timestamp(days.end or days.start))
    return inside


def described(values: pd.Series) -> str:
    """Such as `census of 160 to 172 on 2020-07-22 to 2020-07-27`."""
    ends = dict.fromkeys(f"{round(value, 2):.10g}" for value in (values.min(), values.max()))
    return f"{values.name} of {' to '.join(ends)} on {span(values.index[0], values.index[-1])}"


def flag_findings(observed: pd.DataFrame, flags: pd.DataFrame, region: str) -> list[Finding]:
    findings = []
    for name in observed.columns[flags.to_numpy().any(axis=0)]:
        reported, start = observed[name].dropna(), 0
        for flag, run in groupby(flags[name][reported.index].tolist()):
            stop = start + len(list(run))
            if flag:
                values = reported.iloc[start:stop]
                message = f"{region}: {described(values)} is treated as missing ({REASONS[flag]})."
                findings.append(Finding(REASONS[flag].replace(" ", "-"), message, region, values.index[0]))
            start = stop
    return findings
