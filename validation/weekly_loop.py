"""The whole weekly loop on simulated worlds: counts, `run`, `alerts`, and stages that change the epidemic."""

import os

import numpy as np
import pandas as pd
from scipy import stats

import tsafilter
from tsafilter import policy
from tsafilter.engine import generator
from tsafilter.files import write_csv
from tsafilter.inputs.places.shipped import tsas
from validation.alert_worlds import Worlds
from validation.pages import WORK, table, write_page

BATCHES = int(os.environ.get("BATCHES", 1))
"""Each is a world for every Trauma Service Area."""
FIRST_DAY, HISTORY_DAYS, WEEKS = pd.Timestamp("2020-08-01"), 56, 8
RISK, COUNT, FUTURES = 0.1, 200, 200


def _true_risks(worlds, thresholds, capacities, days, rng):
    """If each world kept these thresholds."""
    futures, peaks = worlds.copies(FUTURES, rng), 0
    for _ in range(days):
        futures.decide(np.repeat(thresholds, FUTURES, axis=1))
        peaks = np.maximum(peaks, futures.day()["icu_census"])
    return (peaks.reshape(-1, FUTURES) > capacities[:, None]).mean(axis=1)


def _batch(number):
    codes, people = zip(*((region.code, sum(region.population)) for region in tsas()), strict=True)
    rng, folder, days = generator("weekly loop", number), WORK / "weekly_loop", []
    worlds = Worlds.begun(np.array(people), rng)

    def live():
        date = FIRST_DAY + pd.Timedelta(days=len(days))
        days.append(
            pd.DataFrame({"date": date, "region": codes, **worlds.day(), "stage": worlds.now["stage"]})
        )

    for _ in range(HISTORY_DAYS):
        live()
    usual = np.mean([day["icu_census"] for day in days[-14:]], axis=0)
    capacities = np.rint(rng.uniform(1.4, 2.4, len(codes)) * usual + 2 * np.sqrt(usual))
    beds = {code: {"icu_capacity": each} for code, each in zip(codes, capacities.tolist(), strict=True)}
    weeks = []
    for week in range(WEEKS):
        seen, left = pd.concat(days), 7 * (WEEKS - week)
        write_csv(folder / "stages.csv", seen[["date", "region", "stage"]])
        run = tsafilter.run(seen.drop(columns="stage"), effort="quick", out=folder / "run", jobs=1)
        options = {"days": left, "risk": RISK, "count": COUNT, "config": {"regions": beds}, "jobs": 1}
        previous = folder / "alerts" if week else None
        advice = policy.alerts(
            run, out=folder / "alerts", previous=previous, stage_history=folder / "stages.csv", **options
        )
        advice = advice.set_index("region").loc[list(codes)]
        thresholds = np.array([each.split(" / ") for each in advice["thresholds"]], float).T
        true = _true_risks(worlds, thresholds, capacities, left, generator("futures", number, week))
        weeks.append(advice[["p_exceed", "feasible"]].assign(week=week, true=true, top=thresholds[-1]))
        for _ in range(7):
            worlds.decide(thresholds)
            live()
        print(
            f"Batch {number + 1}, week {week + 1}: stated {advice['p_exceed'].mean():.1%}, true "
            f"{true.mean():.1%}",
            flush=True,
        )
    over = np.array([day["icu_census"] > capacities for day in days[HISTORY_DAYS:]])
    return pd.concat(
        each.assign(batch=number, realised=over[7 * week :].any(axis=0)) for week, each in enumerate(weeks)
    )


def _compared(name, rows):
    return {"Advice": name, "Cases": len(rows)} | {
        heading: f"{rows[column].mean():.1%}"
        for heading, column in {"Stated": "p_exceed", "True, if kept": "true", "Realised": "realised"}.items()
    }


def main():
    rows = pd.concat(_batch(number) for number in range(BATCHES)).reset_index()
    write_csv(WORK / "weekly_loop" / "advice.csv", rows)
    first = rows[rows["week"] == 0]
    interval = stats.binomtest(int(first["realised"].sum()), len(first)).proportion_ci()
    bins = pd.cut(
        rows["p_exceed"],
        [-1, 0.02, RISK, 0.3, 1],
        labels=["to 2%", f"2–{RISK:.0%}", f"{100 * RISK:.0f}–30%", "over 30%"],
    )
    groups = {"The first week's": first, "Every week's": rows, "Called feasible": rows[rows["feasible"]]}
    groups |= {f"Stated risk {name}": own for name, own in rows.groupby(bins, observed=True)}
    tops = rows.pivot(index=["batch", "region"], columns="week", values="top")
    write_page(
        "weekly_loop",
        "The weekly loop on simulated worlds",
        f"{len(first)} simulated worlds, with the populations of the Trauma Service Areas. They share no "
        "code with the filter's model: `validation/alert_worlds.py` has other stages of disease, another "
        "drift, no response to prevalence, and a red stage that lowers transmission by 30–60%. Each has "
        f"about twice the ICU beds that it uses after {HISTORY_DAYS} days in yellow.",
        f"Then, for {WEEKS} weeks: a quick `run` on the counts so far, `alerts` with `--previous` and the "
        f"stage history ({COUNT} scenarios a half, an accepted risk of {RISK:.0%} up to the last day), and a "
        "week in which the world follows those thresholds.",
        f"The first week's advice stated a mean risk of **{first['p_exceed'].mean():.1%}**. The ICUs "
        f"overflowed in **{first['realised'].sum()} of {len(first)}** worlds "
        f"({first['realised'].mean():.1%}; 95% interval {interval.low:.1%}–{interval.high:.1%}).",
        table(pd.DataFrame([_compared(*each) for each in groups.items()])),
        "So few worlds tell a small risk only roughly. The true risk is sharper: it comes from "
        f"{FUTURES} replicates of the world itself under that week's thresholds. The realised one is whether "
        "the ICUs overflowed from that week on, with the advice renewed weekly. The threshold for red "
        "stayed the same in "
        f"{(tops.diff(axis=1).iloc[:, 1:] == 0).mean(axis=None):.0%} of weeks.",
    )
