"""Whether a region's fit can be trusted: in plain words, and in charts for a modeller."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.charts.bands import days_to_date
from tsafilter.findings import counted
from tsafilter.report.area import Area

_RECENT_DAYS = 28
_POOR_COVERAGE = 0.8
_COUNTS = {
    "census": "patient counts",
    "admissions": "admission counts",
    "ed_percent": "shares of emergency visits",
}


@dataclass(frozen=True)
class Coverage:
    """How many usable counts lie inside the fit's predictive intervals. The fit has seen them."""

    stream: str
    period: str
    counts: int
    inside_50: int
    inside_95: int


def coverage(area: Area, stream: str, days: int | None = None) -> Coverage:
    bands = area.draws.predictive[stream]
    counts = area.draws.counts[stream].usable.since(-np.inf if days is None else 1 - days)
    levels = bands.levels[:, counts.days - bands.days[0]]
    inside = [int(((levels[k] <= counts.values) & (counts.values <= levels[4 - k])).sum()) for k in (1, 0)]
    return Coverage(stream, "All days" if days is None else f"Last {days} days", len(counts), *inside)


def coverages(area: Area) -> list[Coverage]:
    found = (
        coverage(area, stream, days) for stream in area.draws.predictive for days in (_RECENT_DAYS, None)
    )
    return [each for each in found if each.counts]


def plain_words(area: Area) -> tuple[str, str]:
    """A verdict, and the grounds for it."""
    recent = [coverage(area, stream, _RECENT_DAYS) for stream in area.draws.predictive]
    recent = [each for each in recent if each.counts]
    said = [area.note] if area.note else []
    if recent:
        nouns = _COUNTS | {each.name: f"values of {each.name}" for each in area.own_signals}
        held = [f"{each.inside_95} of {each.counts} {nouns.get(each.stream, 'counts')}" for each in recent]
        said.append(f"In the last four weeks the fit’s 95% band holds {w.joined(held)}.")
    draws = area.details["effective_draws"]
    said.append(
        f"Each of the newest days rests on at least {counted(int(draws['recent']), 'effective draw')}, "
        f"and a typical day on {draws['median']:.0f}."
    )
    if area.last_count < 0 and not area.stale:
        said.append(f"The last usable count is from {w.short_date(area.date(area.last_count))}.")
    if area.row["status"] == "warning":
        verdict = "Use with care."
    elif any(each.inside_95 < _POOR_COVERAGE * each.counts - 1 for each in recent):
        verdict = "The model follows the recent counts poorly."
    else:
        verdict = "No check raised a warning."
    return verdict, " ".join(said)


def likelihood(area: Area) -> str:
    value, error = area.details["loglik"], area.details["loglik_se"]
    if value is None:
        return "unknown"
    return f"{value:,.1f}" + ("" if error is None else f" (standard error {error:.1f})")


def unexplained_days(area: Area) -> str:
    days = [pd.Timestamp(day) for day in reversed(area.details["unexplained_days"])]
    return w.joined([f"{day:%Y-%m-%d}" for day in days], 10)


def _spanning(values: np.ndarray) -> c.Axis:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    margin = 0.06 * (high - low)
    return c.value_axis(low - margin, high + margin)


def daily_charts(area: Area) -> list[c.Chart]:
    stored = area.draws.diagnostics
    charts = []
    for title, caption, values in (
        (
            "Effective sample size",
            "Particles per filter; a dip is a surprising day",
            stored["ess"].mean(axis=1),
        ),
        (
            "Log likelihood by day",
            "Mean of the filters; 0 without a count",
            stored["log_likelihood"].mean(axis=1),
        ),
        ("Effective draws", "Independent histories behind each day", stored["effective_draws"]),
    ):
        days = days_to_date(len(values))
        y = _spanning(np.append(values, 0))
        marks = [c.Mark(c.TRACE, days, np.clip(np.nan_to_num(values), y.low, y.high))]
        description = f"{title}, {area.name}: from {values.min():.1f} to {values.max():.1f}."
        charts.append(
            c.Chart(
                title, caption, description, c.date_axis(area.as_of, int(days[0]), 0), y, marks, area.as_of
            )
        )
    return charts


def trace_charts(area: Area) -> list[c.Chart]:
    """IF2's objective, then each estimated parameter, with a line a start."""
    traces = {
        name.removeprefix("trace_"): values
        for name, values in area.draws.diagnostics.items()
        if name.startswith("trace_") and values.shape[1] > 1
    }
    charts = []
    for name in sorted(traces, key=lambda name: name != "objective"):
        values, best = traces[name], area.draws.best_start
        iterations, y = np.arange(1, values.shape[1] + 1), _spanning(values)
        # The published effort has 50 starts of 300 iterations: more points than a small chart has pixels.
        kept = np.unique(np.linspace(0, len(iterations) - 1, 30).astype(int))
        drawn = np.clip(np.nan_to_num(values[:, kept], nan=y.low), y.low, y.high)
        marks = [c.Mark(c.OTHER_TRACE, iterations[kept], line) for line in np.delete(drawn, best, axis=0)]
        marks.append(c.Mark(c.TRACE, iterations[kept], drawn[best]))
        fitted = area.details["parameters"].get(name)
        caption = "Perturbed log posterior" if fitted is None else f"Estimate {fitted:.3g}"
        x = c.value_axis(1, len(iterations), whole=True)
        charts.append(c.Chart(name, caption, f"IF2 trace of {name}, {area.name}. {caption}.", x, y, marks))
    return charts
