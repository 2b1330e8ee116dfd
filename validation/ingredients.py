"""What each ingredient adds to the companion, which is cheap enough to be scored without each in turn."""

import numpy as np
import pandas as pd

from tsafilter.forecast import weekly
from tsafilter.forecast.outlook import HUB_QUANTILES, hub_rows
from tsafilter.forecast.scores import TASK, score_forecasts
from tsafilter.inputs.hub_forecasts import read_hub_forecasts
from tsafilter.inputs.places import fips_of
from tsafilter.runs.companion import companion_forecasts
from tsafilter.runs.reading import gather
from tsafilter.runs.settings import Options
from validation import seasons

WHOLE, NO_VISITS = "The whole companion", "Without emergency visits"
_FEATURES = {
    "Without the level against earlier years": "level",
    "Without Christmas and the New Year": "holidays",
    "Without the time of year": "season",
    "Without the trend of all states": "common trend",
    "Without the correction of first reports": "revisions",
}
_SUMMER = ("2025-06-25", "2025-08-20")


def _scores(data, pathogen, origins, variants, teams=None):
    """`variants` are the ingredients that each model does without."""
    options, target = Options(pathogen=pathogen), weekly.hub_target("admissions", pathogen)
    gathered, tables = gather(data, None, "states", None, options), []
    for origin in origins:
        known, reference = gathered.known_on(origin), weekly.reference_date(origin)
        for model, without in variants.items():
            for code, signals in companion_forecasts(known, options, without).items():
                if ahead := signals.get("admissions"):
                    weeks = 7 * ahead.daily_means(HUB_QUANTILES)[(reference - ahead.last_day).days // 7 - 1 :]
                    rows = hub_rows(np.rint(weeks), reference, np.arange(len(weeks)), 7, target, code)
                    tables.append(rows.assign(model=model))
    if teams:
        theirs = read_hub_forecasts(teams, {fips_of(region): region.code for region in gathered.regions})
        theirs["horizon"] = (theirs["target_end_date"] - theirs["reference_date"]).dt.days // 7
        tables.append(theirs[theirs["model"].str.endswith("-ensemble")])
    names = {"date": "target_end_date", "region": "location", "admissions": "observed"}
    observed = gathered.hospital.table[list(names)].rename(columns=names).assign(target=target)
    return score_forecasts(pd.concat(tables), observed)


def _relative(scores):
    """Each model's WIS, in counts and logs, over the whole companion's on the tasks that all forecast."""
    shared = scores[scores.groupby(TASK)["model"].transform("size") == scores["model"].nunique()]
    sums = shared.groupby("model")[["wis", "log_wis"]].sum().loc[scores["model"].unique()]
    return (sums / sums.loc[WHOLE]).drop(WHOLE)


def ablations(season):
    admissions, visits = seasons.all_admissions(), seasons.visits()
    own = [table[table["pathogen"] == season.pathogen] for table in (*admissions, visits)]
    inputs = {
        NO_VISITS: admissions,
        "With visits a week later": [*admissions, seasons.visits(days_late=11)],
        "Without the other viruses": [table for table in own if len(table)],
    }
    variants = {WHOLE: ()} | {name: (ingredient,) for name, ingredient in _FEATURES.items()}
    parts = [_scores([*admissions, visits], season.pathogen, season.origins, variants)]
    parts += [_scores(data, season.pathogen, season.origins, {name: ()}) for name, data in inputs.items()]
    return _relative(pd.concat(parts))


def in_every_round(season):
    """Scores of the companion and the ensemble, with revised visits and with none."""
    admissions = seasons.all_admissions()
    whole = _scores(
        [*admissions, seasons.visits()], season.pathogen, season.rounds, {WHOLE: ()}, season.teams
    )
    return pd.concat([whole, _scores(admissions, season.pathogen, season.rounds, {NO_VISITS: ()})])


def cost_of_first_reports():
    """COVID-19 in the summer of 2025, the only weeks whose first reports of visits were kept."""
    origins, admissions = seasons.rounds("covid", *_SUMMER), seasons.admissions("covid")
    inputs = {WHOLE: seasons.visits(), "first": seasons.visits_as_first_published()}
    parts = [
        _scores([admissions, visits.query("pathogen == 'covid'")], "covid", origins, {name: ()})
        for name, visits in inputs.items()
    ]
    return len(origins), _relative(pd.concat(parts)).iloc[0]
