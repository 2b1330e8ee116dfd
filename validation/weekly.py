"""Weekly forecasts from what was known each Wednesday, against the ensembles of CDC's hubs."""

import numpy as np
import pandas as pd

from tsafilter.forecast.scores import AUTOREGRESSION, FILTER, MODEL, REFERENCE, TASK, score_forecasts
from tsafilter.inputs import TSA_CODES
from validation import peaks, season_end, trend, worst_weeks
from validation.pages import REPORTS, table, write_page
from validation.seasons import CITIES, PARTICLES, SEASONS, WEEKS

_BLOCK_WEEKS, _RESAMPLES = 4, 4000
_TELLING_COUNT = 100
_OURS = (MODEL, FILTER, AUTOREGRESSION, REFERENCE, "damped_trend")


def _tasks(season, result, target=None):
    scores = result.scores[~result.scores["location"].isin(TSA_CODES)]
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
        "Against": season.ensemble or "Persistence",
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


def _of_the_sum(season, result, scores):
    """The row `all` has the TSAs in Texas's place, and they have no counts. So the truth is summed here."""
    states = scores[scores["location"] != "all"].drop_duplicates(["target_end_date", "location"])
    by_state = states.pivot(index="target_end_date", columns="location", values="observed").dropna()
    observed = (
        by_state.sum(axis=1).rename("observed").reset_index().assign(target=season.target, location="sum")
    )
    ours = result.weekly.query("location == 'all' and target == @season.target and horizon >= 0")
    return score_forecasts(ours.assign(model=MODEL, location="sum"), observed)


def _parts(season, result):
    scores, reference = _tasks(season, result), season.ensemble or REFERENCE
    target = f"wk inc {season.pathogen} prop ed visits"
    visits, texas = _tasks(season, result, target), scores[scores["location"] == "TX"]
    total = _of_the_sum(season, result, scores)
    names = {"The filter's own": FILTER, "The autoregression's": AUTOREGRESSION, "Published": MODEL}
    found = (
        {name: _both(scores, model, reference) for name, model in names.items()}
        | {
            f"At horizon {each}": _both(scores[scores["horizon"] == each], MODEL, reference)
            for each in (0, 3)
        }
        | {
            "In Texas": _both(texas, MODEL, reference),
            "In New Mexico": _both(scores[scores["location"] == "NM"], MODEL, reference),
            "Against persistence": _both(scores, MODEL, REFERENCE),
            "The filter's own in 50% / 95%": _coverage(scores, FILTER),
            "Texas in 50% / 95%": _coverage(texas, MODEL),
            "The sum of the states in 50% / 95%": _coverage(total, MODEL),
            "The states' visits, against persistence": _both(visits, MODEL, REFERENCE),
            "Those in 50% / 95%": _coverage(visits, MODEL),
        }
    )
    tsas = result.scores[result.scores["location"].isin(TSA_CODES)].query(
        "target == @target and horizon >= 0"
    )
    if len(tsas):
        found["The TSAs' visits, against persistence"] = _both(tsas, MODEL, REFERENCE)
        found["The filter's own of those"] = _both(tsas, FILTER, REFERENCE)
        found["The TSAs' visits in 50% / 95%"] = _coverage(tsas, MODEL)
        medians = result.weekly.query("target == @season.target and horizon >= 0 and output_type_id == 0.5")
        medians = medians.pivot(index=["reference_date", "horizon"], columns="location", values="value")
        sums = (medians[list(TSA_CODES)].sum(axis=1) / medians["TX"])[medians["TX"] >= _TELLING_COUNT]
        found["The TSAs' medians over Texas's"] = f"{sums.min():.2f}-{sums.max():.2f}"
    return found


def _by_season(columns, title):
    return table(pd.DataFrame(columns).rename_axis(title).reset_index())


def main():
    results = {season: season.backtest() for season in SEASONS}
    scores = {season: _tasks(season, result) for season, result in results.items()}
    scores[CITIES] = _on_their_quantiles(CITIES.backtest())
    worst_weeks.draw({each: results[each] for each in SEASONS if each.ensemble}, REPORTS / "weekly.png")
    write_page(
        "weekly",
        "Weekly forecasts against CDC's hubs",
        "[Our forecast](../docs/forecasts.md) of weekly admissions in the 50 states, DC and Puerto Rico, "
        "at horizons 0 to 3. It sees NHSN's counts as the hubs' teams did, and is scored against the final "
        f"ones on 23 quantiles. The filter ran at quick effort with 2 × {PARTICLES} particles, over the "
        f"newest {WEEKS} weeks; {sum(len(result.failures) for result in results.values())} forecasts failed. "
        "RSV had no hub. The cities are Flu MetroCast's, on its nine quantiles and against its last vintage.",
        "Figures are our score over theirs, so lower is better. A pair is in counts, where large states "
        "and peaks dominate, and on the log scale. In brackets are 95% intervals from resampling runs of "
        "four weeks.",
        table(pd.DataFrame([_headline(*each) for each in scores.items()])),
        "## What flatters these figures",
        "- **The autoregression is in-sample.** Its features, its constants and its weight were chosen by "
        "scores on all four seasons of the states. The filter's dynamics, and how the two are joined, were "
        "chosen among about 60 variants on weeks up to July 2024, so only 2023-24 is in-sample for them. Two "
        "faults were mended after 2024-25 had shown them: a false second report was believed, and a past "
        "peak had no interval. No choice was made on the cities, or on any week after August 2025. "
        "Coefficients come only from what preceded each origin.",
        "- **Emergency visits are the revised ones**, taken as known on the Wednesday after their week. The "
        "teams may have had them later, and first reports are rougher, above all by Health Service Area.",
        "## The trend",
        *trend.blocks(results, REPORTS / "trend.png"),
        "## Beside single teams",
        "Each row is of the tasks that the team forecast.",
        table(pd.DataFrame([row for each in scores.items() if each[0].ensemble for row in _teams(*each)])),
        "## The worst weeks",
        "For each season, the three rounds in which we lost most to the ensemble in counts, or gained "
        "least, and the state that lost most in each. Bands are 95% intervals.",
        "![Our forecast and the ensemble's in the worst weeks](weekly.png)",
        "## The parts of the forecast",
        "Against the ensemble, and for RSV persistence, unless the row says otherwise. The TSAs' draws sum "
        "to Texas's exactly. Their medians sum to less, since each is skewed; the last row gives the range, "
        f"in weeks with {_TELLING_COUNT} admissions or more.",
        _by_season({season.name: _parts(season, result) for season, result in results.items()}, "Forecast"),
        "## The season",
        *peaks.blocks(results),
        *season_end.blocks(),
    )
