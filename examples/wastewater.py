"""Add a signal: simulated wastewater, sampled twice a week, beside admissions that come five days late.

Run `python examples/wastewater.py OUT`, and open OUT/report.html.
"""

import sys

import numpy as np

import tsafilter

WASTEWATER = tsafilter.OwnSignal(
    name="wastewater",
    label="Virus in wastewater, copies a mL",
    follows="infectious",
    unit=5,  # The limit of detection.
    noise=0.3,
)


def simulated(seed=1):
    """A table of admissions and wastewater. Its column `true_rt` marks it as simulated."""
    truth = tsafilter.simulate(regions="O", days=110, seed=seed).hospital
    scatter = np.random.default_rng(seed).lognormal(0, 0.25, len(truth))
    table = truth[["date", "region", "admissions", "true_rt"]].assign(
        wastewater=(0.04 * truth["true_prevalence"] * scatter).round(1)
    )
    table.loc[~table["date"].dt.day_of_week.isin([0, 3]), "wastewater"] = np.nan
    table.loc[table.index[-5:], "admissions"] = np.nan
    return table


def main(out):
    table = simulated()
    run = tsafilter.run(
        table, config={"signals": [WASTEWATER]}, as_of=table["date"].max(), effort="quick", out=out
    )
    print(run.summary[["region", "rt", "rt_lo", "rt_hi"]].head(1).to_string(index=False))
    print(f"True R(t): {table['true_rt'].iloc[-1]:.2f}")
    return run


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "out")
