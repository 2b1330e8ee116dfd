"""Each region's activity level, now and in the weeks ahead, and its check against NSSP's own labels."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.findings import Finding, counted
from tsafilter.forecast.levels import (
    LEVELS,
    Thresholds,
    bounds_from_history,
    rank,
    shipped_thresholds,
    thresholds_in_force,
)
from tsafilter.forecast.weekly import HORIZONS, reference_date
from tsafilter.inputs import Region
from tsafilter.inputs.places import known_regions, state_of
from tsafilter.inputs.surveillance.publishers.nssp import LABEL
from tsafilter.pathogens import SHIPPED
from tsafilter.runs.region_task import RegionResult
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import Gathered
from tsafilter.signals.ed_visits import ED_VISITS
from tsafilter.store.record import Activity, LabelCheck
from tsafilter.store.run import STALE_DAYS
from tsafilter.store.tables import LEVEL_COLUMNS

_ED = ED_VISITS.name
_LEAST_WAVES = {_ED: 0.1, "admissions": 10}
"""By signal, the preferred first: a history that stays below this has too few cases for levels."""
_FRESH, _STOPPED = pd.Timedelta(days=STALE_DAYS + 6), pd.Timedelta(weeks=8)


def _thresholds(places: Sequence[Region], day: datetime.date, options: Options) -> Thresholds | None:
    """A region's own, or else those of the one state that all the places are in."""
    states = {(state_of(place) or place).code for place in places}
    codes = [places[0].code] * (len(places) == 1) + [*states] * (len(states) == 1)
    own = options.config.thresholds
    return next(
        filter(None, (thresholds_in_force(code, options.pathogen or "", day, own) for code in codes)), None
    )


def _usable_weeks(result: RegionResult, signal: str) -> pd.Series:
    """Without those that screening set aside."""
    assert result.history is not None and result.accepted is not None
    weeks = result.history[signal].dropna()
    if signal not in result.accepted:
        return weeks
    accepted = result.accepted[signal].rolling(7, min_periods=0).count()
    return weeks[accepted.reindex(weeks.index).fillna(1) > 0]


def _newest(reported: pd.Series, medians: pd.Series, as_of: pd.Timestamp) -> tuple[pd.Timestamp, float]:
    """The newest report, unless it is stale; then the estimate of the last week that has ended."""
    fresh = reported[reported.index >= as_of - _FRESH]
    week = fresh.index[-1] if len(fresh) else reference_date(as_of) - pd.Timedelta(weeks=1)
    return week, float(fresh.iloc[-1] if len(fresh) else medians.get(week, np.nan))


def grade(
    result: RegionResult, places: Sequence[Region], options: Options
) -> tuple[Activity | None, dict[str, Any]]:
    """Of a region, or the sum of these `places`: the basis of its level, and its columns of summary.csv."""
    if (outlook := result.outlook) is None or result.history is None:
        return None, {}
    as_of, columns = outlook.as_of, dict[str, Any]()
    reported = {signal: _usable_weeks(result, signal) for signal in _LEAST_WAVES}
    medians = {
        signal: pd.Series(np.median(draws, axis=1), outlook.weeks) for signal, draws in outlook.weekly.items()
    }
    if "admissions" in medians:
        admitted = _newest(reported["admissions"], medians["admissions"], as_of)[1]
        columns["admissions_per_100k"] = round(1e5 * admitted / outlook.population, 3)
    for signal, least in _LEAST_WAVES.items():
        if signal not in medians or not (reported[signal].index >= as_of - _STOPPED).any():
            continue
        issue = _thresholds(places, as_of.date(), options) if signal == _ED else None
        week, value = _newest(reported[signal], medians[signal], as_of)
        bounds = issue.bounds if issue else bounds_from_history(reported[signal], least)
        if bounds is None or np.isnan(value):
            continue
        activity = Activity(
            signal=signal,
            bounds=list(bounds),
            source="history" if not issue else "config" if issue in options.config.thresholds else "CDC",
            since=f"{issue.since}" if issue else None,
            week=f"{week:%Y-%m-%d}",
            value=round(value, 4),
        )
        coming = medians[signal].reindex(
            pd.date_range(reference_date(as_of), periods=HORIZONS.stop, freq="7D")
        )
        ranks = rank([value, *coming], bounds)
        columns |= {name: LEVELS[at] for name, at in zip(LEVEL_COLUMNS, ranks, strict=True) if at >= 0}
        return activity, columns | {"level_source": f"{activity['source']} {activity['since'] or signal}"}
    return None, columns


def _differing(rows: pd.DataFrame, day: datetime.date, options: Options) -> pd.Series:
    """By place that has thresholds. A share is published rounded, so it may have been on either side."""
    found = {}
    for code, share, label in rows[["region", _ED, LABEL]].itertuples(index=False):
        if issue := _thresholds([known_regions()[code]], day, options):
            least, most = rank([share - ED_VISITS.unit / 2, share + ED_VISITS.unit / 2], issue.bounds)
            found[code] = not least <= label <= most
    return pd.Series(found, dtype=bool)


def _unused(gathered: Gathered, options: Options) -> list[Finding]:
    """A slip in a code would leave the user's thresholds aside in silence."""
    regions = {*known_regions(), *(region.code for region in gathered.regions)}
    return [
        Finding("thresholds-unused", f"[[thresholds]] has the {kind} {code!r}, which is not known. {cure}")
        for each in options.config.thresholds
        for kind, code, known, cure in (
            ("region", each.region, regions, "Give a code, such as TX."),
            ("pathogen", each.pathogen, {*SHIPPED, options.pathogen}, "Give a code, such as flu."),
        )
        if code not in known
    ]


def check_labels(gathered: Gathered, options: Options) -> tuple[LabelCheck | None, list[Finding]]:
    findings, today = _unused(gathered, options), gathered.as_of.date()
    if gathered.supplements is None:
        return None, findings
    rows = gathered.supplements.dropna(subset=[_ED, LABEL])
    rows = rows[(rows["date"] == rows["date"].max()) & (rows["date"] >= gathered.as_of - _STOPPED)]
    if not len(differing := _differing(rows, today, options)):
        return None, findings
    check = LabelCheck(
        week=f"{rows['date'].max():%Y-%m-%d}",
        places=len(differing),
        differing=int(differing.sum()),
        later_issue=None,
    )
    if differing.any():
        issues = {each.since for each in (*shipped_thresholds(), *options.config.thresholds)}
        later = (day for day in sorted(issues) if day > today and not _differing(rows, day, options).any())
        check["later_issue"] = next(map(str, later), None)
        cause = (
            f"They follow the thresholds of {check['later_issue']}, which were not yet in force."
            if check["later_issue"]
            else "CDC has probably revised its thresholds: add the new ones under [[thresholds]]."
        )
        message = (
            f"NSSP's activity levels for the week ending {check['week']} differ from ours in "
            f"{check['differing']} of {counted(check['places'], 'place')}. {cause}"
        )
        findings.append(Finding("levels-disagree", message))
    return check, findings
