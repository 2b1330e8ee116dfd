"""Does the standard fit recover a known R(t)?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import tsafilter
from tsafilter.engine import generator
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.runs.settings import load_config
from validation.pages import REPORTS, percent, table, write_page

DAYS, EDGE = 120, 14
SHAPES = {
    "ramp, then lockdown": {0: 1.0, 20: 1.0, 50: 1.5, 55: 1.5, 57: 0.7, 85: 0.7, 119: 1.2},
    "two sharp drops": {0: 1.3, 30: 1.3, 31: 0.75, 50: 0.75, 80: 1.45, 88: 1.45, 89: 0.85, 119: 0.85},
    "slow waves": {0: 0.8, 40: 1.35, 80: 0.75, 119: 1.25},
    "new variant": {0: 0.9, 45: 0.9, 55: 1.9, 66: 1.9, 80: 0.7, 119: 0.8},
}
LEVELS = {3: "M", 10: "I", 30: "O", 100: "Q"}
"""Mean admissions a day, and a region of the size to have them."""


def epidemic(shape, level, seed):
    """Counts from a model unlike the fit's: finer steps, exact draws, and a stay that it is not told."""
    rng, knots = generator("recovery", shape, level, seed), SHAPES[shape]
    rt = np.interp(np.arange(DAYS), list(knots), list(knots.values()))
    region, truth = tsafilter.load_region(LEVELS[level]), Truth(stay=rng.uniform(6, 10))
    trial = simulate_epidemic(region, rt, level / 2, load_config(None), truth, rng)
    first = level / 2 * level / trial["true_admissions"].mean()
    counts = simulate_epidemic(region, rt, first, load_config(None), truth, rng)
    region = region.model_copy(update={"code": f"{list(SHAPES).index(shape)}-{level}-{seed}"})
    return region, counts.assign(
        date=pd.date_range("2021-01-01", periods=DAYS),
        region=region.code,
        shape=shape,
        level=level,
        seed=seed,
    )


def recovered(cases, **options):
    """A row for each case and day, but for the first and last 14."""
    regions, tables = zip(*(epidemic(*case) for case in cases), strict=True)
    truth = pd.concat(tables)
    counts = truth[["date", "region", "admissions", "census", "true_rt"]]
    estimates = tsafilter.run(counts, regions=regions, **options).estimates.query("quantity == 'rt'")
    days = truth.merge(estimates).assign(day=lambda rows: (rows["date"] - rows["date"].min()).dt.days)
    return days[days["day"].between(EDGE, DAYS - EDGE - 1)].assign(
        error=lambda rows: (rows["median"] - rows["true_rt"]).abs(),
        covered=lambda rows: rows["true_rt"].between(rows["lo95"], rows["hi95"]),
        width=lambda rows: rows["hi95"] - rows["lo95"],
    )


def _summary(days):
    levels = days["level"].map("{} admissions a day".format)
    parts = pd.concat([days.assign(Epidemics=label) for label in ("All", levels, days["shape"])])
    means = parts.groupby("Epidemics", sort=False)[["error", "covered", "width"]].mean()
    columns = {
        "Mean absolute error": means["error"].map("{:.3f}".format),
        "Days inside the 95% interval": percent(means["covered"]),
        "Its mean width": means["width"],
    }
    return table(pd.DataFrame(columns).reset_index())


def _draw(days):
    figure = Figure(figsize=(11, 8), layout="constrained")
    axes = figure.subplots(len(SHAPES), len(LEVELS), sharex=True, sharey="row")
    for panel, ((shape, level), rows) in zip(
        axes.flat, days.groupby(["shape", "level"], sort=False), strict=True
    ):
        panel.fill_between(
            rows["day"], rows["lo95"], rows["hi95"], color="#0072b2", alpha=0.25, lw=0, label="95% interval"
        )
        panel.plot(rows["day"], rows["median"], color="#0072b2", label="Median")
        panel.plot(rows["day"], rows["true_rt"], "--", color="black", label="Truth")
        panel.set_title(f"{shape}; {level} a day", fontsize=10)
    figure.supylabel("R(t)")
    axes[-1, 0].set_xlabel("Day")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("Simulated epidemics")
    figure.savefig(REPORTS / "recovery.png", dpi=80)


def main():
    days = recovered(
        [(shape, level, seed) for shape in SHAPES for level in LEVELS for seed in (1, 2)], progress=True
    )
    write_page(
        "recovery",
        "Recovering a known R(t)",
        f"{days['region'].nunique()} epidemics of {DAYS} days are simulated with eight steps a day, exact "
        "binomial draws, a length of stay of 6 to 10 days and noisy reports. Each gets a standard fit to "
        f"admissions and census. The first and last {EDGE} days are left out.",
        _summary(days),
        "Hospital counts lag and blur infections, so a drop that takes a day is estimated to take about a "
        "fortnight.",
    )
    _draw(days[days["seed"] == 1])
