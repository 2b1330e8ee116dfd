"""All 22 regions over the whole history."""

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.figure import Figure

import tsafilter
from validation.pages import EFFORT, REPORTS, WORK, real_data, table, write_page

WINDOWS = {
    "Delta's rise": ("2021-07-05", "2021-07-25", 1),
    "After Delta's peak": ("2021-09-15", "2021-10-15", -1),
    "Omicron's rise": ("2021-12-15", "2022-01-01", 1),
    "After Omicron's peak": ("2022-02-01", "2022-02-28", -1),
}


def _window(result, name):
    first, last, side = WINDOWS[name]
    means = pd.DataFrame(
        {
            code: result.posterior(code)["posterior"]["rt"].sel(date=slice(first, last)).mean("date")[0]
            for code in result.regions
        }
    )
    bounds = means.quantile([0.025, 0.5, 0.975])
    return {
        "Period": name,
        "Mean R(t), range of regions": f"{bounds.loc[0.5].min():.2f}-{bounds.loc[0.5].max():.2f}",
        "95% interval on the expected side of 1": int((side * (bounds - 1) > 0).all().sum()),
        "Not so": ", ".join(bounds.columns[~(side * (bounds - 1) > 0).all()]),
    }


def _draw(result):
    figure, names = Figure(figsize=(12, 11), layout="constrained"), result.summary.set_index("region")["name"]
    axes = figure.subplots(8, 3, sharey=True)
    for panel, (code, rows) in zip(
        axes.flat, result.estimates.query("quantity == 'rt'").groupby("region"), strict=False
    ):
        panel.fill_between(rows["date"], rows["lo95"], rows["hi95"], color="#0072b2", alpha=0.25, lw=0)
        panel.plot(rows["date"], rows["median"], color="#0072b2", lw=1)
        panel.axhline(1, color="black", lw=0.5)
        panel.set_title(names[code], fontsize=10, loc="left")
        panel.set_ylim(0, 3)
        panel.xaxis.set(major_locator=YearLocator(), major_formatter=DateFormatter("%Y"))
    axes.flat[-1].set_axis_off()
    figure.suptitle("R(t): median and 95% interval")
    figure.savefig(REPORTS / "history.png", dpi=80)


def describe(result):
    draws = np.concatenate(
        [result.posterior(code)["diagnostics"]["effective_draws"] for code in result.regions]
    )
    write_page(
        "history",
        "Three years in one run",
        f"From April 2020 to {result.as_of:%Y-%m-%d}, at {EFFORT} effort, {len(result.regions)} of 22 "
        "regions finish. El Paso's (I) Delta wave peaked in winter, and Amarillo's (A) census was already "
        "high when Omicron came.",
        "![R(t) in each region over three years](history.png)",
        table(pd.DataFrame(_window(result, name) for name in WINDOWS)),
        f"The effective sample size of the 500 draws is {np.median(draws):.0f} on the median region-day, 25 "
        f"or more on {(draws >= 25).mean():.2%} of them, and {draws.min():.0f} at worst.",
    )
    _draw(result)


def main():
    data, mobility = real_data("texas/tsa_hospital.csv"), real_data("texas/tsa_mobility.csv")
    describe(tsafilter.run(data, mobility=mobility, out=WORK / "history", effort=EFFORT, progress=True))
