"""Weekly forecasts from what was known each Wednesday, against the ensembles of CDC's hubs."""

import numpy as np
import pandas as pd

from tsafilter.forecast.scores import COMPANION, FILTER, MODEL, REFERENCE, TASK, score_forecasts
from validation import ingredients, worst_weeks
from validation.pages import REPORTS, table, write_page
from validation.seasons import CITIES, PARTICLES, SEASONS

_BLOCK_WEEKS, _RESAMPLES = 4, 4000
_OURS = (MODEL, FILTER, COMPANION, REFERENCE, "damped_trend")


def _tasks(season, result, target=None):
    scores = result.scores
    return scores[(scores["target"] == (target or season.target)) & scores["horizon"].ge(0)]


def _ratio(scores, model, reference, measure, interval=False):
    """Of the sums over the regions' tasks that both forecast. Runs of weeks are resampled whole."""
    both = scores[scores["location"] != "all"].pivot(index=TASK, columns="model", values=measure)
    weeks = both[[model, reference]].dropna().groupby("reference_date").sum().to_numpy()
    ratio = f"{np.divide(*weeks.sum(axis=0)):.2f}"
    if not interval:
        return ratio
    length = max(1, round(_BLOCK_WEEKS / np.median(np.diff(both.index.unique(0)) / pd.Timedelta(weeks=1))))
    starts = np.random.default_rng(1).integers(len(weeks), size=(_RESAMPLES, -(-len(weeks) // length), 1))
    drawn = weeks[(starts + np.arange(length)) % len(weeks)].sum(axis=(1, 2))
    return "{} ({:.2f}-{:.2f})".format(ratio, *np.quantile(drawn[:, 0] / drawn[:, 1], [0.025, 0.975]))


def _both(scores, model, reference):
    return " / ".join(_ratio(scores, model, reference, measure) for measure in ("wis", "log_wis"))


def _coverage(scores, model):
    own = scores[(scores["model"] == model) & (scores["location"] != "all")]
    return f"{own['coverage_50'].mean():.0%} / {own['coverage_95'].mean():.0%}"


def _headline(season, scores):
    reference = season.ensemble or REFERENCE
    return {
        "Season": season.name,
        "Rounds": f"{scores['reference_date'].nunique()} of {len(season.rounds)}",
        "Against": reference,
        "WIS": _ratio(scores, MODEL, reference, "wis", True),
        "Log WIS": _ratio(scores, MODEL, reference, "log_wis", True),
        "In 50% / 95%": _coverage(scores, MODEL),
        "Theirs": _coverage(scores, reference),
    }


def _on_their_quantiles(result):
    """MetroCast has nine quantiles, on which `compare` scores us too."""
    ours = result.weekly[
        result.weekly["output_type_id"].isin([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
    ]
    scores = _tasks(CITIES, result)
    observed = scores[["target", "target_end_date", "location", "observed"]].drop_duplicates()
    ours = score_forecasts(ours[ours["horizon"] >= 0].assign(model=MODEL), observed)
    return pd.concat([ours, scores[~scores["model"].isin(_OURS)]])


def _teams(season, scores):
    for team in sorted(set(scores["model"]) - {*_OURS, season.ensemble}):
        shared = scores[scores["model"].eq(team).groupby([scores[key] for key in TASK]).transform("any")]
        yield {
            "Season": season.name,
            "Team": team,
            "Rounds": shared["reference_date"].nunique(),
            "The team / ensemble": _both(shared, team, season.ensemble),
            "We / ensemble": _both(shared, MODEL, season.ensemble),
            "We / the team": _ratio(shared, MODEL, team, "wis", True),
        }


def _parts(season, result):
    scores, reference = _tasks(season, result), season.ensemble or REFERENCE
    visits = _tasks(season, result, f"wk inc {season.pathogen} prop ed visits")
    total = scores[(scores["location"] == "all") & (scores["model"] == MODEL)]
    names = {"The filter's own": FILTER, "The companion's": COMPANION, "Their blend": MODEL}
    return (
        {name: _both(scores, model, reference) for name, model in names.items()}
        | {
            f"The blend at horizon {horizon}": _both(scores[scores["horizon"] == horizon], MODEL, reference)
            for horizon in (0, 3)
        }
        | {
            "The blend in Texas": _both(scores[scores["location"] == "TX"], MODEL, reference),
            "The blend in New Mexico": _both(scores[scores["location"] == "NM"], MODEL, reference),
            "The blend, against flat": _both(scores, MODEL, REFERENCE),
            "The share of visits, against flat": _both(visits, MODEL, REFERENCE),
            "That share in 50% / 95%": _coverage(visits, MODEL),
            "The sum of the states in 50% / 95%": _coverage(total.assign(location="sum"), MODEL),
        }
    )


def _in_every_round(season):
    if not season.ensemble:
        return {}
    scores = ingredients.in_every_round(season)
    return {
        "The companion's, in every round": _both(scores, ingredients.WHOLE, season.ensemble),
        "The same, given no visits": _both(scores, ingredients.NO_VISITS, season.ensemble),
    }


def _by_season(columns, title):
    return table(pd.DataFrame(columns).rename_axis(title).reset_index())


def main():
    results = {season: season.backtest() for season in SEASONS}
    scores = {season: _tasks(season, result) for season, result in results.items()}
    scores[CITIES] = _on_their_quantiles(CITIES.backtest())
    without = {season.name: ingredients.ablations(season) for season in SEASONS if season.ensemble}
    summer_weeks, first_reports = ingredients.cost_of_first_reports()
    worst_weeks.draw({each: results[each] for each in SEASONS if each.ensemble}, REPORTS / "weekly.png")
    write_page(
        "weekly",
        "Weekly forecasts against CDC's hubs",
        "[Our forecast](../docs/forecasts.md) of weekly admissions in the 50 states, DC and Puerto Rico, "
        "at horizons 0 to 3, from evenly spaced rounds of the hubs. "
        "It sees NHSN's counts as the hubs' teams did, and is scored against the final ones on 23 "
        f"quantiles. The filter ran at quick effort with 2 × {PARTICLES} particles; "
        f"{sum(len(result.failures) for result in results.values())} forecasts failed. RSV had no hub. The "
        "cities are Flu MetroCast's, in every round, on its nine quantiles and against its last vintage.",
        "Figures are our score over theirs, so lower is better. A pair is in counts, where large states "
        "and peaks dominate, and on the log scale. In brackets are 95% intervals from resampling runs of "
        "four weeks.",
        table(pd.DataFrame([_headline(*each) for each in scores.items()])),
        "## What flatters these figures",
        "- **The four seasons of the states were open to choice.** The companion's ingredients, its "
        "constants and its weight in the blend were chosen by scores on them, and on COVID-19 and RSV in "
        "2023-24. No choice was made on the cities, and no week after August 2025 was looked at. "
        "Coefficients come only from what preceded each origin.",
        "- **The states' emergency visits are the revised ones**, taken as known on the Wednesday after "
        "their week. The teams may have had them later; the last table shows what that, or having none, "
        f"would cost. First reports were kept only from June 2025. On {summer_weeks} rounds of COVID-19 "
        f"then, they make the companion's WIS {first_reports['wis']:.2f} / {first_reports['log_wis']:.2f} "
        "times as large.",
        "## Beside single teams",
        "Each row is of the tasks that the team forecast.",
        table(pd.DataFrame([row for each in scores.items() if each[0].ensemble for row in _teams(*each)])),
        "## The worst weeks",
        "For each season, the three rounds in which we lost most to the ensemble in counts, or gained "
        "least, and the state that lost most in each. Bands are 95% intervals.",
        "![Our forecast and the ensemble's in the worst weeks](weekly.png)",
        "## What each ingredient adds",
        "Against the ensemble, and for RSV against flat, unless the row says otherwise:",
        _by_season(
            {
                season.name: _parts(season, result) | _in_every_round(season)
                for season, result in results.items()
            },
            "Forecast",
        ),
        "The companion's WIS with one thing taken away, over its WIS with everything. Above one, the thing "
        "helps. The trend of all states adds nothing that the common trend of the other signal, which stays, "
        "does not. A seasonal term in the filter itself gained nothing in the blend, so there is none.",
        _by_season(
            {
                name: ratios.apply(lambda row: f"{row['wis']:.2f} / {row['log_wis']:.2f}", axis=1)
                for name, ratios in without.items()
            },
            "Companion",
        ),
    )
