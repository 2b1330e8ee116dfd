"""The season's peak, and FluSight's further targets against its ensemble's."""

import numpy as np
import pandas as pd

from tsafilter.forecast import flusight
from tsafilter.forecast.outlook import HUB_QUANTILES
from tsafilter.forecast.scores import weighted_interval_score
from tsafilter.forecast.season import season_weeks
from tsafilter.inputs.places import fips_of, named_regions
from tsafilter.pathogens import SHIPPED
from validation import seasons
from validation.pages import real_data, table

STATES = {state.code: state for state in named_regions("states")}
_TASK = ["reference_date", "location", "horizon"]
_LEAST_CHANCE = 0.001
"""Either side's chances are raised to this in a log score."""


def _final(pathogen):
    """A row a week and a column a state."""
    weeks = seasons.read(f"{pathogen}_admissions_final")
    return weeks.pivot(index="date", columns="region", values="admissions")


def _forecasts(result):
    """By team and target, a row a task and a column an outcome, for the tasks that both have."""
    theirs = pd.read_csv(
        real_data("weekly/flu_hub_other_targets.csv.gz"),
        dtype={"location": str},
        parse_dates=["reference_date"],
    )
    theirs["location"] = theirs["location"].map({fips_of(state): code for code, state in STATES.items()})
    for target in flusight.TARGETS:
        sides = [
            rows[(rows["target"] == target) & rows["location"].isin(STATES)]
            .fillna({"horizon": 0})
            .pivot(index=_TASK, columns="output_type_id", values="value")
            for rows in (result.flusight, theirs)
        ]
        shared = sides[0].index.intersection(sides[1].index)
        if len(shared):
            yield target, [side.loc[shared].dropna(axis=1, how="all") for side in sides]


def _of_chances(chances, happened):
    """Outcomes are in order, so a near miss counts for something in the ranked probability score."""
    cumulative = chances.cumsum(axis=1) - (np.arange(chances.shape[1]) >= happened[:, None])
    given = np.maximum(chances[np.arange(len(chances)), happened], _LEAST_CHANCE)
    return {
        "Ranked probability score": (cumulative**2).sum(axis=1).mean(),
        "Log score": -np.log(given).mean(),
    }


def _scores(target, rows, final):
    if target == flusight.RATE_CHANGE:
        week = pd.Timedelta(weeks=1)
        changes = [
            final.at[day + int(ahead) * week, code] - final.at[day - week, code]
            for day, code, ahead in rows.index
        ]
        # NHSN's counts from May 2024 were voluntary.
        ends = pd.DatetimeIndex([day + int(ahead) * week for day, _, ahead in rows.index])
        known = np.isfinite(changes) & ~((ends >= "2024-05-01") & (ends < "2024-11-01"))
        happened = [
            flusight.categories(np.array([change]), int(ahead), sum(STATES[code].population), day)[0]
            for change, (day, code, ahead) in zip(np.array(changes)[known], rows.index[known], strict=True)
        ]
        return _of_chances(rows[known][list(flusight.CHANGES)].to_numpy(), np.array(happened))
    weeks = flusight.peak_weeks(rows.index[0][0])
    season = final.loc[weeks, rows.index.get_level_values("location")].fillna(0).to_numpy()
    if target == flusight.PEAK_WEEK:
        return _of_chances(rows[weeks.strftime("%Y-%m-%d")].to_numpy(), season.argmax(axis=0))
    sizes, quantiles = season.max(axis=0), rows.rename(columns=float).sort_index(axis=1).to_numpy()
    return {
        "WIS": weighted_interval_score(sizes, quantiles, HUB_QUANTILES).mean(),
        "Log WIS": weighted_interval_score(np.log1p(sizes), np.log1p(quantiles), HUB_QUANTILES).mean(),
        "In 95%": ((quantiles[:, 1] <= sizes) & (sizes <= quantiles[:, -2])).mean(),
    }


def _against_the_ensemble(season, result):
    final = _final(season.pathogen)
    for target, sides in _forecasts(result):
        ours, theirs = (_scores(target, rows, final) for rows in sides)
        for measure in ours:
            form = "{:.0%}" if measure.startswith("In ") else "{:.3g}"
            scores = {"Ours": form.format(ours[measure]), "The ensemble's": form.format(theirs[measure])}
            yield {"Season": season.name, "Target": f"`{target}`", "Score": measure, **scores}


def _of_summary(season, result):
    """The columns of summary.csv, where the peak is that of a state's admissions."""
    final, seasons_of = _final(season.pathogen), SHIPPED[season.pathogen].settings["projection"]["seasons"]
    rows = result.realtime[
        result.realtime["region"].isin(STATES) & (result.realtime["peak_signal"] == "admissions")
    ]
    truth = [
        final[code].reindex(season_weeks(day, seasons_of))
        for code, day in zip(rows["region"], rows["as_of"], strict=True)
    ]
    past = np.array([weeks.idxmax() for weeks in truth]) <= rows["as_of"]
    inside = pd.Series([weeks.max() for weeks in truth], rows.index).between(
        rows["peak_size_lo"], rows["peak_size_hi"]
    )
    sure = rows["p_peaked"] >= 0.9
    return {
        "Season": season.name,
        "Brier of `p_peaked`": f"{((rows['p_peaked'] - past) ** 2).mean():.3f}",
        "Past, where it was 90% or more": f"{past[sure].mean():.0%}",
        "Size in 95%, before the peak": f"{inside[~past].mean():.0%}",
        "After it": f"{inside[past].mean():.0%}",
    }


def blocks(results):
    """`results` are by season."""
    of_flu = [
        row for each in results.items() if each[0].pathogen == "flu" for row in _against_the_ensemble(*each)
    ]
    return [
        "FluSight's further targets in the states, on the tasks that its ensemble forecast. "
        "Lower scores are better.",
        table(pd.DataFrame(of_flu)),
        "The peak of the states' admissions, as `summary.csv` gives it:",
        table(pd.DataFrame([_of_summary(*each) for each in results.items()])),
    ]
