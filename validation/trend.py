"""Wednesdays' probabilities of decline against what followed, for the page on weekly forecasts."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tsafilter.forecast.scores import FILTER, MODEL
from tsafilter.forecast.trend import trend_scores
from tsafilter.inputs import TSA_CODES
from validation.pages import table


def _calls(results):
    """By season and kind of place."""
    for season, result in results.items():
        calls = result.trend[result.trend["location"] != "all"]
        for in_texas, rows in calls.groupby(calls["location"].isin(TSA_CODES)):
            yield season, "22 TSAs" if in_texas else "States", rows


def _reliability(calls):
    ours = calls[calls["model"] == MODEL]
    bins = ours.groupby(pd.cut(ours["probability"], np.linspace(0, 1, 6), include_lowest=True), observed=True)
    return bins[["probability", "declined"]].mean()


def _row(season, places, calls):
    scores, bins = trend_scores(calls).set_index("model"), _reliability(calls)
    return {
        "Season": season.name,
        "Places": places,
        "Calls": int(scores.loc[MODEL, "calls"]),
        "Brier": f"{scores.loc[MODEL, 'brier']:.3f}",
        "The filter's own": f"{scores.loc[FILTER, 'brier']:.3f}",
        "Unclear": f"{scores.loc[MODEL, 'unclear']:.0%}",
        "Stated / happened": "{probability:.0%} / {declined:.0%}".format(**scores.loc[MODEL]),
        "Worst fifth": (bins["probability"] - bins["declined"]).abs().max(),
    }


def _draw(groups, path):
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    panels = dict(zip(("States", "22 TSAs"), figure.subplots(1, 2, sharey=True), strict=True))
    for places, panel in panels.items():
        panel.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.92", label="Within 0.1")
        panel.set(title=places, xlim=(0, 1), ylim=(0, 1), xlabel="Stated probability of decline")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
    for season, places, calls in groups:
        if not season.in_sample:
            panels[places].plot(*_reliability(calls).to_numpy().T, marker="o", label=season.name)
    panels["States"].set_ylabel("Declined")
    panels["States"].legend(frameon=False)
    figure.savefig(path, dpi=90)


def blocks(results, path):
    """`results` are by season. The reliability plot is saved at `path`."""
    groups = list(_calls(results))
    _draw(groups, path)
    return [
        "Each Wednesday's `p_decline` is [scored](../docs/backtest.md#the-trend) against whether the "
        "next two weeks were below the current one and the one before. A coin scores 0.25. The last "
        "column is the largest gap between stated probability and frequency, in five equal ranges of it.",
        table(pd.DataFrame([_row(*group) for group in groups])),
        f"![Stated probabilities of decline against their frequencies]({path.name})",
    ]
