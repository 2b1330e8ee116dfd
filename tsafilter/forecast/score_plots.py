"""The backtest's figures."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tsafilter.forecast.scores import AUTOREGRESSION, FILTER, MODEL, REFERENCE, summarise_scores
from tsafilter.forecast.weekly import is_of_visits
from tsafilter.signals import SIGNALS

# Okabe and Ito's colours, each with a line style of its own.
_STYLES = {
    MODEL: ("#0072b2", "-"),
    f"{MODEL}_without_mobility": ("#009e73", "-."),
    FILTER: ("#56b4e9", (0, (5, 1))),
    AUTOREGRESSION: ("#cc79a7", (0, (3, 1, 1, 1, 1, 1))),
    "damped_trend": ("#d55e00", "--"),
    REFERENCE: ("#666666", ":"),
}
_TITLES = {name: signal.label for name, signal in SIGNALS.items()} | {"admissions": "Daily admissions"}
_MOST_FANS = 30
_CHANCE_BINS = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 1)


def _is_weekly(target: str) -> bool:
    return target not in _TITLES


def _title(target: str) -> str:
    return _TITLES.get(target, "Share of emergency visits" if is_of_visits(target) else "Weekly admissions")


def _grid(title: str, rows: int, columns: int, width: float, height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(max(width * columns, 7), height * rows + 0.9), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _legend(figure: Figure, panel: Axes) -> None:
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)


def _by_horizon(scores: pd.DataFrame) -> Figure:
    summary = summarise_scores(scores, ["target", "horizon"])
    measures = {
        "relative_wis": ("WIS / flat baseline's", None),
        "relative_log_wis": ("The same, on the log scale", None),
        "coverage_50": ("Inside the 50% interval", 0.5),
        "coverage_95": ("Inside the 95% interval", 0.95),
        "bias": ("Bias (above 0: too high)", 0),
    }
    figure, axes = _grid("Scores by time ahead", len(measures), summary["target"].nunique(), 3.6, 2.1)
    for column, (target, rows) in zip(axes.T, summary.groupby("target"), strict=True):
        column[0].set_title(_title(target))
        column[-1].set_xlabel("Weeks after the reference date" if _is_weekly(target) else "Days ahead")
        for panel, (measure, (label, ideal)) in zip(column, measures.items(), strict=True):
            for model, own in rows.groupby("model"):
                colour, dashes = _STYLES[model]
                panel.plot(
                    own["horizon"], own[measure], ls=dashes, color=colour, label=model.replace("_", " ")
                )
            if ideal is not None:
                panel.axhline(ideal, color="black", linewidth=0.6)
            if ideal:
                panel.yaxis.set_major_formatter(PercentFormatter(1))
            panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 7]))
            panel.set_ylabel(label if column[0] is axes[0, 0] else "")
    _legend(figure, axes[0, 0])
    return figure


def _by_region(scores: pd.DataFrame) -> Figure:
    summary = summarise_scores(scores, ["target", "location"])
    places = list(scores["location"].unique())
    title = "WIS / flat baseline's, over all horizons (lower is better)"
    figure, axes = _grid(title, 1, summary["target"].nunique(), 3.6, 1.2 + 0.22 * len(places))
    for panel, (target, rows) in zip(axes[0], summary.groupby("target"), strict=True):
        shown = rows[~rows["model"].isin([REFERENCE, FILTER, AUTOREGRESSION])]
        for (model, own), marker in zip(shown.groupby("model"), "xo+", strict=False):
            heights, label = own["location"].map(places.index), model.replace("_", " ")
            panel.plot(own["relative_wis"], heights, marker, color=_STYLES[model][0], label=label)
        panel.axvline(1, color="black", linewidth=0.6)
        panel.set_yticks(range(len(places)), places, parse_math=False)
        panel.set(title=_title(target), ylim=(len(places) - 0.5, -0.5))
        panel.grid(axis="y", color="#e6e6e6")
    _legend(figure, axes[0, 0])
    return figure


def _fans(forecast: pd.DataFrame, scores: pd.DataFrame, target: str) -> Figure:
    rows = forecast[forecast["target"] == target]
    origins, places = np.sort(rows["reference_date"].unique()), rows["location"].unique()
    # Weekly fans span five weeks, and would hide each other.
    apart = max(math.ceil(len(origins) / _MOST_FANS), 3 if _is_weekly(target) else 1)
    rows = rows[rows["reference_date"].isin(origins[::apart])]
    columns = min(len(places), 3)
    title = f"{_title(target)}: forecasts and what was reported"
    figure, axes = _grid(title, math.ceil(len(places) / columns), columns, 5, 2 if columns > 1 else 3)
    colour = _STYLES[MODEL][0]
    for panel, place in zip(axes.flat, places, strict=False):
        seen = scores[(scores["target"] == target) & (scores["location"] == place)]
        observed = seen.groupby("target_end_date")["observed"].first()
        panel.plot(
            observed,
            ".",
            color="black",
            markersize=4 if _is_weekly(target) else 1.5,
            label="Reported",
            zorder=3,
        )
        for number, (_, one) in enumerate(rows[rows["location"] == place].groupby("reference_date")):
            wide = one.pivot(index="target_end_date", columns="output_type_id", values="value")
            for low, high, alpha in ((0.025, 0.975, 0.2), (0.25, 0.75, 0.5)):
                label = None if number else f"{high - low:.0%} interval"
                panel.fill_between(
                    wide.index, wide[low], wide[high], color=colour, alpha=alpha, lw=0, label=label
                )
        panel.set_title(place, loc="left", parse_math=False)
        margin = 0.001 if is_of_visits(target) else 10
        # One runaway interval would flatten everything else.
        panel.set_ylim(0, min(panel.get_ylim()[1], 2 * observed.max() + margin if len(observed) else np.inf))
        if is_of_visits(target):
            panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    for panel in axes.flat[len(places) :]:
        panel.set_axis_off()
    _legend(figure, axes[0, 0])
    return figure


def _reliability(title: str, events: dict[str, pd.DataFrame], outcome: str) -> Figure:
    """A panel for each table of `events`."""
    figure, axes = _grid(f"{title}\n(beside each point: its number of forecasts)", 1, len(events), 4.2, 3.6)
    for panel, (name, rows) in zip(axes[0], events.items(), strict=True):
        edges = _CHANCE_BINS if outcome == "exceeded" else np.linspace(0, 1, 6)
        bins = rows.groupby(pd.cut(rows["probability"], edges, include_lowest=True), observed=True)
        panel.plot([0, 1], [0, 1], color="black", linewidth=0.6)
        for _, alike in bins:
            point = alike["probability"].mean(), alike[outcome].mean()
            panel.plot(*point, "o", color=_STYLES[MODEL][0])
            panel.annotate(f"{len(alike):,}", point, (5, -9), textcoords="offset points", fontsize=8)
        panel.set(title=name, xlabel="Stated", ylabel="Happened")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
    return figure


def _figures(
    forecast: pd.DataFrame, scores: pd.DataFrame, capacity: pd.DataFrame, trend: pd.DataFrame
) -> Iterator[tuple[str, Figure]]:
    if len(regional := scores[scores["location"] != "all"]):
        yield "scores_by_horizon", _by_horizon(regional)
        yield "scores_by_region", _by_region(scores)
    for target in forecast["target"].unique():
        yield f"forecasts_{target.replace(' ', '_')}", _fans(forecast, scores, target)
    if len(regional := capacity[capacity["location"] != "all"]):
        events = {"Beds" if name == "beds" else "ICU": rows for name, rows in regional.groupby("resource")}
        yield "capacity", _reliability("Chance of exceeding capacity", events, "exceeded")
    if len(calls := trend[(trend["location"] != "all") & (trend["model"] == MODEL)]):
        yield (
            "trend",
            _reliability("Chance of decline", {"The next two weeks against these two": calls}, "declined"),
        )


def save_plots(
    forecast: pd.DataFrame,
    scores: pd.DataFrame,
    capacity: pd.DataFrame,
    trend: pd.DataFrame,
    simulated: bool,
    folder: Path,
) -> None:
    folder.mkdir()
    scores = scores[scores["model"].isin(_STYLES)]
    for name, figure in _figures(forecast, scores, capacity, trend):
        if simulated:
            figure.suptitle(f"SIMULATED DATA. {figure.get_suptitle()}")
        figure.savefig(folder / f"{name}.png", dpi=100)
