"""The placebo's verdicts, and the what-ifs that go through a run, where the truth is known and where not."""

from dataclasses import replace

import numpy as np
import pandas as pd
from rich.progress import track

import tsafilter
from tsafilter.engine import generator
from tsafilter.reopening import placebo, reopen
from tsafilter.reopening.data.sources import from_data
from tsafilter.reopening.page import sentences
from tsafilter.reopening.settings import load_config
from validation.pages import WORK, percent, real_data, table, write_page
from validation.reopening_coverage import CASES, beside_truth, summarised
from validation.reopening_truth import DATES, random_truth, reported

EPIDEMICS, RUNS, REFITS = 40, 30, 60
VERDICTS = ["supported", "undated", "assumed", "contradicted"]


def _other_date(rng):
    truth = random_truth(rng, 1.0, 0.0)
    return replace(truth, log_drift=np.log(1.5) * (DATES >= "2020-06-08"))


# A way to draw an epidemic, and the drift that the analyst assumes.
_WORLDS = {
    "No effect, with drift": (CASES["No effect, with drift"][1], 0.12),
    "No effect, but R rises by half on 8 June": (_other_date, 0.12),
    "Contact ratio 2.5, no drift": (CASES["Contact ratio 2.5, no drift"][1], 0.12),
    "The same, with `drift = 0.02`": (CASES["Contact ratio 2.5, no drift"][1], 0.02),
}


def _verdict(world, index):
    draw, drift = _WORLDS[world]
    rng, config = generator("placebo", world, index), load_config({"drift": drift})
    observed = from_data(reported(draw(rng), rng), None, None, config).observed
    return placebo.verdict(placebo.placebo_table(observed, config))


def verdicts():
    tasks = [(world, index) for world in _WORLDS for index in range(EPIDEMICS)]
    found = pd.DataFrame([(world, _verdict(world, index)) for world, index in track(tasks, "Placebos")])
    shares = pd.crosstab(found[0], found[1], normalize="index").reindex(index=_WORLDS, columns=VERDICTS)
    return shares.fillna(0).apply(percent).rename_axis(index="Truth").reset_index()


def _through_a_run(index):
    rng = generator("reopening", "Through a run's posterior", index)
    truth = CASES["Any effect, with drift"][1](rng)
    run = tsafilter.run(
        reported(truth, rng), out=WORK / "reopening-trial", effort="quick", seed=index, jobs=1
    )
    result = reopen(run, config={"draws": REFITS, "held_out_weeks": 0, "horizon": 0}, seed=index)
    methods = {"SSIR-HCD": result.effects, "The filter's β": result.filter_effects}
    return pd.concat([beside_truth(effects, truth, method) for method, effects in methods.items()])


def coverage():
    trials = pd.concat([_through_a_run(index) for index in track(range(RUNS), "Runs")])
    return summarised(trials).rename(columns={"Case": "Method"})


def real_counts():
    texas = real_data("texas")
    options = {"regions": "Q", "as_of": "2020-06-29", "out": WORK / "reopening-Q", "progress": True}
    run = tsafilter.run(texas / "tsa_hospital.csv", mobility=texas / "tsa_mobility.csv", **options)
    result = reopen(run, out=run.folder / "reopening", progress=True)
    course = result.counterfactuals.query("scenario == 'actual' and quantity == 'hospitalized'")
    counts, last = result.observed.merge(course, on="date").dropna(subset="hospitalized"), course.iloc[-1]
    later = pd.read_csv(texas / "tsa_hospital.csv", index_col=["region", "date"])["census"]
    return (
        f"For TSA Q as of 29 June 2020, the fit is "
        f"{(counts['median'] / counts['hospitalized'] - 1).abs().mean():.1%} from the reported census on "
        f"average. The command says: “{' '.join(sentences.taught(result))}” It projects "
        f"{last['median']:,.0f} patients ({last['lo95']:,.0f} to {last['hi95']:,.0f}) for "
        f"{sentences.day(last['date'])}, when there were {later['Q', str(last['date'].date())]:,.0f}."
    )


def main():
    write_page(
        "reopening_evidence",
        "What can counts say about a reopening?",
        f"The placebo test's verdicts on {EPIDEMICS} such epidemics a row. A false effect is seldom "
        "`supported`, but at the usual drift neither is a real one.",
        table(verdicts()),
        f"{RUNS} epidemics with any effect, and drift, go through `tsafilter run --effort quick` first. "
        f"SSIR-HCD's {REFITS} refits should cover about 92%, with a standard error of 5 points.",
        table(coverage()),
        real_counts(),
    )
