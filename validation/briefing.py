"""Behind the briefing: the dependence between viruses, and levels from a place's own history."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tsafilter.forecast.dependence import coupled_orders, error_correlation
from tsafilter.forecast.levels import bounds_from_history, rank, thresholds_in_force
from tsafilter.inputs.places.counties import STATE_FIPS
from validation.pages import real_data, table, write_page

HORIZON, DRAWS = 2, 2000
ENSEMBLES = {"covid": "CovidHub-ensemble", "flu": "FluSight-ensemble"}
LEARNED_TO = pd.Timestamp("2024-09-30")


def read(name: str, **options) -> pd.DataFrame:
    return pd.read_csv(real_data(f"weekly/{name}.csv.gz"), **options)


def ensemble(pathogen: str) -> pd.DataFrame:
    """A row for each state and week, a column for each quantile, and the final count."""
    rows = read(f"{pathogen}_hub_forecasts", dtype={"location": str}, parse_dates=["target_end_date"])
    rows = rows[(rows["model_id"] == ENSEMBLES[pathogen]) & (rows["horizon"] == HORIZON)]
    rows = rows[rows["target"].str.endswith("hosp")]
    rows["region"] = rows["location"].map({fips: code for code, fips in STATE_FIPS.items()})
    wide = rows.pivot(index=["region", "target_end_date"], columns="output_type_id", values="value")
    final = read(f"{pathogen}_admissions_final", parse_dates=["date"]).set_index(["region", "date"])
    return wide.assign(final=final["admissions"].reindex(wide.index)).dropna()


def dependence(visits: pd.DataFrame) -> pd.DataFrame:
    forecasts, rng = [ensemble(pathogen) for pathogen in ENSEMBLES], np.random.default_rng(1)
    earlier = visits[visits["date"] <= LEARNED_TO].assign(stream="ed_percent", value=visits["ed_percent"])
    histories = [earlier[earlier["pathogen"] == pathogen] for pathogen in ENSEMBLES]
    both = forecasts[0].index.intersection(forecasts[1].index).drop("US", level="region")
    used = {state: error_correlation(histories, state) for state in both.unique("region")}
    scores, grid = ndtri(forecasts[0].columns[:-1].to_numpy(float)), ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    rows = []
    for (state, _), *own in zip(both, *(each.loc[both].to_numpy() for each in forecasts), strict=True):
        draws = [np.interp(grid, scores, each[:-1])[:, None] for each in own]
        row = {"state": state, "used": used[state][0, 1]}
        row |= {
            name: np.interp(each[-1], each[:-1], scores) for name, each in zip(ENSEMBLES, own, strict=True)
        }
        for name, correlation in (("independent", np.eye(2)), ("coupled", used[state])):
            orders = coupled_orders(draws, correlation, rng)
            total = sum(each[order] for each, order in zip(draws, orders, strict=True))
            row[name] = abs(2 * np.mean(total < sum(each[-1] for each in own)) - 1)
        rows.append(row)

    def figures(part: pd.DataFrame) -> dict:
        alone = (abs(2 * ndtr(part[list(ENSEMBLES)]) - 1) < 0.95).to_numpy().mean()
        return {
            "Forecasts": len(part),
            "Correlation, estimated before": part["used"].mean(),
            "Correlation, found": part["covid"].corr(part["flu"]),
            "In 95%: each virus": f"{alone:.1%}",
            **{f"Sum, {name}": f"{(part[name] < 0.95).mean():.1%}" for name in ("independent", "coupled")},
        }

    found = pd.DataFrame(rows)
    parts = {"All states": found, "Texas": found[found["state"] == "TX"]}
    return pd.DataFrame([{"Place": name, **figures(part)} for name, part in parts.items()])


def own_levels(visits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (pathogen, state), own in visits.groupby(["pathogen", "region"]):
        weeks = own.set_index("date")["ed_percent"].dropna()
        for date, percent in weeks[weeks.index > LEARNED_TO].items():
            thresholds = thresholds_in_force(state, pathogen, date.date())
            if thresholds and (bounds := bounds_from_history(weeks[:date], 0.1)):
                rows.append((pathogen, abs(rank(percent, bounds) - rank(percent, thresholds.bounds))))
    apart = pd.DataFrame(rows, columns=["Virus", "apart"]).groupby("Virus")["apart"]
    shares = {
        name: apart.agg(lambda steps, most=most: f"{(steps <= most).mean():.0%}")
        for name, most in (("The same level", 0), ("Within one", 1))
    }
    return pd.DataFrame({"Weeks": apart.size(), **shares}).reset_index()


def main():
    visits = read("ed_states_final", parse_dates=["date"])
    write_page(
        "briefing",
        "The combined load, and levels from history",
        "Both take their constants from emergency visits to September 2024, and are scored on 2024-25.",
        "## Do the viruses err together?",
        "The hubs' ensemble forecasts of COVID-19's and influenza's admissions, three weeks past the newest "
        "report, stand in for ours. They are added as independent draws, and as "
        "[coupled](../docs/report.md#several-viruses) with the correlation that each state's earlier visits "
        "give. The correlation found is that of the normal scores of the final counts. RSV had no hub.",
        table(dependence(visits)),
        "The sum covers less than 95% chiefly because each ensemble does. This is not a blind test: a first "
        "form of the estimate had seasonal terms, and gave half the correlation that was found.",
        "## Do levels from a state's own history match CDC's?",
        "Each week's share of visits is graded by [bounds from the weeks so far](../docs/report.md), and by "
        "CDC's thresholds of October 2024.",
        table(own_levels(visits)),
    )
