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
                "Coverage, patients": held["hospitalized_at_end", "no_reopening"],
                "Coverage, deaths": held["deaths_by_end", "no_reopening"],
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
        "Do the intervals cover the true effect?",
        "Each epidemic is a chain-binomial model, written apart from the package, for a population like "
        "Harris County's under Texas's schedule. Its rates are random, and its census has errors of 2-8%. "
        f"The default model is fitted to census and deaths from 1 May to 29 June, with {CONFIG['draws']} "
        "refits. The effect is that of no reopening on 29 June, in patients unless stated. Coverage of the "
        "95% intervals has a standard error of 2 to 3.5 points.",
        table(summarised(trials)),
        "“Any effect” draws the contact ratio from the model's prior. “Drift” is a random walk in log R of "
        "12% a week, as the model assumes; larger ones are unchecked, as is the published model's "
        "bootstrap. “Another model” adds a latent stage and assortative mixing. Reopening then lowers "
        f"transmission in {helped.sum()} of {len(helped)} epidemics, which the default model rules out, so "
        "its intervals fall short.",
    )
