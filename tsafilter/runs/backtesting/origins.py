"""One region's forecasts from a series of past dates, and the total of several regions' forecasts."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from tsafilter.forecast.history import weekly_history
from tsafilter.forecast.outlook import Outlook
from tsafilter.forecast.scores import AUTOREGRESSION, FILTER
from tsafilter.inputs import Region
from tsafilter.parallel.workers import Progress
from tsafilter.runs.family import Family
from tsafilter.runs.region_task import RegionResult, failure, result_of
from tsafilter.runs.request import Request
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.fit import Fit, fit_region
from tsafilter.runs.stages.forecast import look_ahead_by_weight
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import Gathered
from tsafilter.runs.stages.screen import prepare
from tsafilter.runs.total import Total, disjoint, sum_tables
from tsafilter.signals import DAILY

_PARTS = {FILTER: 0.0, AUTOREGRESSION: 1.0}


@dataclass
class Course:
    """daily, weekly: the newest counts, faults and all.

    results: by origin, with only the outlook's last past day, and all the counts as they were then known.
    others: by model and origin, our other forecasts, such as the filter's own.
    """

    daily: pd.DataFrame
    weekly: pd.DataFrame
    results: dict[pd.Timestamp, RegionResult] = field(default_factory=dict)
    others: dict[str, dict[pd.Timestamp, Outlook]] = field(default_factory=dict)

    def extend(self, later: "Course") -> None:
        self.results |= later.results
        for model, made in later.others.items():
            self.others.setdefault(model, {}).update(made)

    @property
    def made(self) -> dict[pd.Timestamp, RegionResult]:
        return {origin: result for origin, result in self.results.items() if result.outlook is not None}


def from_peers_on(
    gathered: Gathered, request: Request, regions: list[Region], origin: pd.Timestamp, *_: Any
) -> dict[str, dict[str, Any]]:
    known = gathered.known_on(origin)
    return from_peers(known, request.options_for(known), regions)


def _today(outlook: Outlook) -> Outlook:
    return replace(outlook, past={name: path[-1:].copy() for name, path in outlook.past.items()})


def roll(
    gathered: Gathered,
    origins: dict[pd.Timestamp, dict[str, Any]],
    request: Request,
    parts: bool,
    threads: int,
    progress: Progress,
) -> Course:
    """Each origin carries on the fit of the one before, as `update` would.

    With `parts`, the filter's own forecast and the autoregression's are kept beside their average.
    """
    (region,) = gathered.regions
    table = gathered.of(region).table
    rows = table.set_index("date")
    daily = rows.assign(admissions=rows["admissions"].where(rows["period_days"] == 1))[list(DAILY)]
    course = Course(daily, weekly_history(table))
    fit: Fit | None = None
    fitted_under: Options | None = None
    for origin, learned in origins.items():
        try:
            known = gathered.known_on(origin)
            options, data = request.options_for(known), replace(known.of(region), **learned)
            prepared, earlier = prepare(data, origin, options), fit if options == fitted_under else None
            fit = fit_region(
                prepared, options, earlier, threads, lambda share: progress(share / len(origins))
            )
            fitted_under = options
            weights = [options.config.projection.companion_weight, *(_PARTS.values() if parts else ())]
            outlook, *others = (
                each.outlook for each in look_ahead_by_weight(prepared, fit, options, weights)
            )
            for model, other in zip(_PARTS, others, strict=False):
                course.others.setdefault(model, {})[origin] = replace(_today(other), season=None)
            result = result_of(prepared, fit, _today(outlook), options)
            course.results[origin] = replace(result, accepted=prepared.observed, findings=[])
        except Exception as error:  # One origin must not stop the others.
            course.results[origin] = failure(error)
    return course


def reconcile(family: Family, courses: dict[str, Course], seed: int) -> None:
    """At each origin, and for each model that all of them have."""
    members = {code: courses[code] for code in family.codes}
    for origin in members[family.state.code].results:
        results = {code: course.results[origin] for code, course in members.items()}
        for model in _PARTS:
            made = {code: course.others.get(model, {}).get(origin) for code, course in members.items()}
            alike = {code: replace(result, outlook=made[code]) for code, result in results.items()}
            for code, result in family.shared_out(alike, seed).items():
                assert result.outlook is not None
                members[code].others[model][origin] = result.outlook
        for code, result in family.shared_out(results, seed).items():
            members[code].results[origin] = result


def summed(gathered: Gathered, courses: dict[str, Course], options: Options) -> Course:
    """The total, at the origins where none of its regions failed."""
    people = {region.code: sum(region.population) for region in gathered.regions}
    members = {code: courses[code] for code in disjoint(gathered.regions)}
    populations = [people[code] for code in members]
    result = Course(
        sum_tables([course.daily for course in members.values()], populations),
        sum_tables([course.weekly for course in members.values()], populations),
    )
    for origin in sorted(set.intersection(*(set(course.made) for course in members.values()))):
        total = Total(gathered.regions, options)
        for code, course in members.items():
            total.add(code, course.results[origin])
        result.results[origin] = total.result()
    return result
