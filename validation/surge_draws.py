"""Each Wednesday's draws for the replay of surge plans, fitted once and kept.

`python -m validation.surge_draws` fills the cache. Delete it when the model changes.
"""

import os
from dataclasses import dataclass, replace
from functools import cache

import pandas as pd

from tsafilter.forecast.history import weekly_history
from tsafilter.inputs.places import named_regions
from tsafilter.parallel import archive
from tsafilter.parallel.blas import one_blas_thread
from tsafilter.runs.request import Request
from tsafilter.runs.stages.fit import fit_region
from tsafilter.runs.stages.forecast import look_ahead
from tsafilter.runs.stages.pool import from_peers
from tsafilter.runs.stages.read import gather
from tsafilter.runs.stages.screen import prepare
from tsafilter.scenario_sets.virus_draws import virus_draws
from tsafilter.signals import WEEKLY
from validation import seasons
from validation.pages import WORK

EVERY = int(os.environ.get("EVERY", 5))
"""In order of population, from the second, Texas; 1 gives all the states."""
_RANKED = sorted(named_regions("states"), key=lambda state: -sum(state.population))
STATES = [state for state in _RANKED[EVERY > 1 :: EVERY] if state.code != "PR"]
"""Puerto Rico publishes no visits, which one of the rules needs."""


@dataclass(frozen=True)
class Winter:
    name: str
    viruses: tuple[str, ...]
    first: str
    last: str

    @property
    def rounds(self):
        return seasons.rounds("flu", self.first, self.last)


WINTERS = (
    Winter("2023-24", ("covid", "flu"), "2023-10-01", "2024-03-28"),
    Winter("2024-25", ("covid", "flu", "rsv"), "2024-11-27", "2025-03-27"),
)


@cache
def _gathered(pathogen):
    """COVID-19 has no vintages before November 2024, so its final values stand in for them."""
    data = seasons.all_admissions()
    final = seasons.read("covid_admissions_final").query("date < '2024-05-01'")
    data.append(final.assign(pathogen="covid", as_of=final["date"] + pd.Timedelta(days=4)))
    request = Request.of(None, seasons.BRIEF, pathogen, None, effort="quick")
    return request, gather([*data, seasons.visits()], None, named_regions("states"), None, request.options)


def _fitted(known, region, learned, options):
    data = replace(known.of(region), **learned)
    prepared = prepare(data, known.as_of, options)
    outlook = look_ahead(prepared, fit_region(prepared, options), options).outlook
    reports = {
        name: pd.DataFrame(
            {
                "count": prepared.observed[name],
                "discounted": prepared.flags[name] > 0,
                "revision": prepared.series.streams[name].revision,
                "revision_variance": prepared.series.streams[name].revision_variance,
            }
        )
        for name in WEEKLY
    }
    return {
        "past": {"census": outlook.past["census"], "length_of_stay": outlook.past["length_of_stay"][-1:]},
        "future": {"beds_needed": outlook.future["beds_needed"]},
        "weekly": (outlook.weeks[0], outlook.weekly),
        "season": (outlook.season.first_week, outlook.season.draws),
        "history": weekly_history(data.table),
        "reports": reports,
    }


@one_blas_thread()
def _kept(pathogen, day):
    """By state. A state that could not be fitted has None."""
    path = WORK / "surge" / f"{pathogen}-{day:%Y-%m-%d}.zip"
    found = archive.load(path, ()) if path.is_file() else {}
    if missing := [state for state in STATES if state.code not in found]:
        request, gathered = _gathered(pathogen)
        known = gathered.known_on(day)
        options = request.options_for(known)
        learned = from_peers(known, options, missing)
        for state in missing:
            try:
                found[state.code] = _fitted(known, state, learned[state.code], options)
            except Exception as error:  # The replay keeps last week's stage, as an analyst would have to.
                print(f"{state.code}: {error!r}")
                found[state.code] = None
        archive.save(path, found)
        print(f"Fitted {pathogen} as of {day:%Y-%m-%d}", flush=True)
    return found


def draws(pathogen, day):
    def by_week(first, arrays):
        return {
            name: pd.DataFrame(each, pd.date_range(first, periods=len(each), freq="7D"))
            for name, each in arrays.items()
        }

    return {
        code: virus_draws(
            pathogen, day, **parts | {name: by_week(*parts[name]) for name in ("weekly", "season")}
        )
        for code, parts in _kept(pathogen, day).items()
        if parts
    }


if __name__ == "__main__":
    for winter in WINTERS:
        for day in winter.rounds:
            for pathogen in winter.viruses:
                _kept(pathogen, day)
