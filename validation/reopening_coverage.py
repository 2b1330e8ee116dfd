"""How often `reopen`'s 95% intervals hold the true effect of a simulated reopening."""

import numpy as np
import pandas as pd
from rich.progress import track

from tsafilter.engine import generator
from tsafilter.reopening import reopen
from validation.pages import percent, table, write_page
from validation.reopening_truth import random_truth, reported, true_effects

CONFIG = {"draws": 200, "held_out_weeks": 0, "horizon": 0}
OTHER_FORM = {"latent_days": 3.0, "infectious_days": 5.0, "own_group": 0.5}


def _any_ratio(rng):
    return max(1.0, 4 ** rng.uniform(-0.15 / 0.85, 1))


# Each has its number of epidemics, and a way to draw one.
CASES = {
    "Any effect, with drift": (100, lambda rng: random_truth(rng, _any_ratio(rng), 0.12)),
    "No effect, with drift": (40, lambda rng: random_truth(rng, 1.0, 0.12)),
    "Contact ratio 2.5, no drift": (40, lambda rng: random_truth(rng, 2.5, 0.0)),
    "Another model": (40, lambda rng: random_truth(rng, _any_ratio(rng), 0.12, **OTHER_FORM)),
}


def trial(case, index):
    rng = generator("reopening", case, index)
    truth = CASES[case][1](rng)
    counts = reported(truth, rng)
    return beside_truth(reopen(data=counts, config=CONFIG, seed=index).effects, truth, case)


def beside_truth(effects, truth, case):
    effects = effects.set_index(["scenario", "measure"])
    return effects.assign(truth=pd.Series(true_effects(truth)), case=case).dropna().reset_index()


def summarised(trials):
    # Half a person, so that an end at zero holds a true zero whatever the rounding.
    trials = trials.assign(held=trials["truth"].between(trials["lo95"] - 0.5, trials["hi95"] + 0.5))
    rows = []
    for case, own in trials.groupby("case", sort=False):
        held = percent(own.groupby(["measure", "scenario"])["held"].mean())
        patients = own[(own["scenario"] == "no_reopening") & (own["measure"] == "hospitalized_at_end")]
        rows.append(
            {
                "Case": case,
                "Epidemics": len(patients),
                "Patients, no reopening": held["hospitalized_at_end", "no_reopening"],
                "Patients, Phase I only": held["hospitalized_at_end", "phase_1_only"],
                "Deaths, no reopening": held["deaths_by_end", "no_reopening"],
                "Deaths, Phase I only": held["deaths_by_end", "phase_1_only"],
                "Median true effect": f"{np.median(patients['truth']):,.0f}",
                "Median width": f"{np.median(patients['hi95'] - patients['lo95']):,.0f}",
                "Excludes zero": f"{(patients['hi95'] < -0.5).mean():.0%}",
            }
        )
    return pd.DataFrame(rows)


def main():
    tasks = [(case, index) for case, (count, _) in CASES.items() for index in range(count)]
    trials = pd.concat([trial(*task) for task in track(tasks, "Simulated reopenings")])
    other = trials.query("case == 'Another model' and scenario == 'no_reopening'")
    helped = other.loc[other["measure"] == "hospitalized_at_end", "truth"] > 0
    write_page(
        "reopening_coverage",
        "Do the reopening intervals hold the true effect?",
        "Each epidemic is a binomial chain, written apart from the package, in a population like Harris "
        "County's under Texas's schedule. Its rates are drawn at random, and its census is reported with "
        "errors of 2-8%. The default model is fitted to the census and deaths of 1 May to 29 June, with "
        f"{CONFIG['draws']} refits. The true effect is the difference that a schedule makes to the chain's "
        "mean field on 29 June.",
        "The table gives the share of 95% intervals that hold it. Its standard error is about 2 points for "
        "100 epidemics, and 3.5 for 40. The last three columns are for patients under no reopening.",
        table(summarised(trials)),
        '- "Any effect" draws the contact ratio as the model\'s prior does, and "drift" is a daily random '
        "walk in log R of 12% a week, the size that the model assumes.",
        '- "Another model" adds a latent stage of three days, and makes each group mix mostly with itself. '
        "If the groups are alike, evening out their sizes then lowers transmission, so that reopening helps. "
        f"That is so in {helped.sum()} of its {len(helped)} epidemics. The default model rules it out, which "
        "is why its intervals fall short here.",
        "The intervals are wide, because counts can hardly tell a reopening from drift. They are not "
        "checked against a larger drift, nor is the published model's bootstrap.",
    )
