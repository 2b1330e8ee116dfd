"""The papers' figures, as charts of the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands
from tsafilter.charts.chart import Axis, Chart, Key, Mark, Style
from tsafilter.policy.evaluation.assessment import Assessment, Detail
from tsafilter.policy.search.problem import CENSUS, Problem

INDICATORS = {
    "admissions": "daily admissions",
    "icu_share": "the percent of ICU beds in use",
    "incidence": "new confirmed cases a day per 100,000",
    "prevalence": "confirmed infectious people per 100,000",
    "ed_percent": "the percent of emergency visits",
    "activity_level": "CDC's activity level, from 0 for very low",
    "bed_share": "patients as a percent of capacity",
}
_COLOURS = {"green": "#4caf7d", "blue": "#6baed6", "yellow": "#f5d547", "orange": "#f28e2b", "red": "#c62f3e"}
_POLICY_COLOURS = ("#1f6aa8", "#d9730d", "#1b8a6b", "#8e5bb5", "#a50f4c", "#56606e", "#b8a100", "#17a2b8")
_SAMPLE, _TYPICAL = Style("line", c.INK, 0.6, 0.16), Style("line", c.INK, 1.9)
_ADDED = replace(c.CAPACITY, opacity=0.4)
_SAMPLE_PATHS, _PAST_DAYS = 40, 60
PATH_KEYS = (
    Key("Reported", (c.REPORTED,)),
    Key("Representative scenario", (_TYPICAL,)),
    Key("Other scenarios", (replace(_SAMPLE, opacity=0.45),)),
    Key("Median, 50%, 95%", c.ESTIMATE),
    Key("Capacity", (c.CAPACITY,)),
)


def stage_colours(problem: Problem) -> list[str]:
    """By name if all are named for colours; otherwise along the same scale."""
    names = [name.casefold() for name in problem.config.names]
    if set(names) <= set(_COLOURS):
        return [_COLOURS[name] for name in names]
    scale = np.array([list(bytes.fromhex(colour[1:])) for colour in _COLOURS.values()])[len(names) < 5 :]
    places = np.linspace(0, len(scale) - 1, len(names))
    mixed = np.array([np.interp(places, range(len(scale)), channel) for channel in scale.T]).T
    return ["#" + bytes(colour.round().astype(np.uint8)).hex() for colour in mixed]


def policy_keys(detail: Detail) -> list[Key]:
    return [
        Key(name, (Style("dots", colour, 4.0, 0.6),))
        for name, colour in zip(detail.clouds, _POLICY_COLOURS, strict=False)
    ]


class Charts:
    def __init__(self, assessment: Assessment, detail: Detail) -> None:
        self.assessment, self.detail, self.problem = assessment, detail, detail.problem
        self.daily, self.colours = detail.paths.daily, stage_colours(detail.problem)
        self.origin = pd.Timestamp(self.problem.simulator.as_of)
        self.days = np.arange(1, self.problem.config.days + 1)
        source = self.problem.source
        self.observed = source.observed.iloc[-_PAST_DAYS:] if source else pd.DataFrame()
        self.x = c.date_axis(self.origin, min(1 - len(self.observed), 0), len(self.days), 5)
        self.typical = list(detail.paths.scenarios).index(assessment.record["representative_scenario"])

    def _reported(self, name: str) -> list[Mark]:
        if name not in self.observed:
            return []
        counts = self.observed[name].dropna()
        return [Mark(c.REPORTED, (counts.index - self.origin).days.to_numpy(), counts.to_numpy())]

    def _dated(self, title: str, caption: str, y: Axis, marks: list[Mark], remark: str = "") -> Chart:
        marks = [*marks, c.upright_line(0, y)]
        return Chart(title, caption, f"{title}. {caption}.", self.x, y, marks, self.origin, remark)

    def triggers(self) -> Chart:
        policy, paths = self.assessment.policy, self.daily["statistic"]
        candidates = self.problem.candidates([policy])
        thresholds = np.array([candidates.on(day)[0] for day in range(len(self.days))]).T
        past = self._reported(policy.indicator)
        usual = max(np.quantile(paths.max(axis=0), 0.9), 1, *(mark.y.max(initial=0) for mark in past))
        y = c.value_axis(0, 1.15 * max(usual, min(thresholds.max(), 3 * usual)))
        edges = np.vstack([0 * self.days, thresholds.clip(0, y.high), np.full(len(self.days), y.high)])
        marks = [
            Mark(Style("area", colour, opacity=0.5), self.days, low, high)
            for colour, low, high in zip(self.colours, edges, edges[1:], strict=False)
        ]
        marks += [Mark(_SAMPLE, self.days, path) for path in paths.T[:_SAMPLE_PATHS]]
        marks += [Mark(_TYPICAL, self.days, paths[:, self.typical]), *past]
        title = w.capitalised(INDICATORS[policy.indicator].removeprefix("the "))
        return self._dated(title, "Seven-day average, over the stage that it calls for", y, marks)

    def patients(self, beds: str) -> Chart | None:
        if (name := CENSUS[beds]) not in self.daily:
            return None
        paths, capacity, past = self.daily[name], self.problem.capacities[beds], self._reported(name)
        bands = replace(Bands.of_draws(paths.T), days=self.days)
        top = max(bands.levels.max(), 3, *(mark.y.max(initial=0) for mark in past))
        near = capacity is not None and capacity < 2.5 * top
        y = c.value_axis(0, 1.1 * max(top, capacity if near and capacity else 0), whole=True)
        marks = [*c.fan(bands, c.ESTIMATE), Mark(_TYPICAL, self.days, paths[:, self.typical]), *past]
        caption, remark = "Capacity unknown", ""
        if capacity is not None:
            exceeding = (self.detail.paths.to_place(self.problem, beds).max(axis=0) > capacity).mean()
            added = self.problem.config.adds_beds and beds == self.problem.config.constraint
            beyond = f"{capacity:,.0f}{' and the added beds' * added}"
            caption = f"Over the capacity of {beyond} in {exceeding:.1%} of scenarios"
            for more in self.problem.added.beds[1:, 0] if added else ():
                marks += [c.level_line(_ADDED, self.x, capacity + more)] * bool(capacity + more < y.high)
            marks += [c.level_line(c.CAPACITY, self.x, capacity)] if near else []
            remark = "" if near else f"↑ capacity {capacity:,.0f}"
        return self._dated(w.STREAM_NAMES[name], caption, y, marks, remark)

    def stage_shares(self) -> Chart:
        below = [100 * (self.daily["stage"] < index).mean(axis=1) for index in range(len(self.colours) + 1)]
        marks = [
            Mark(Style("area", colour, opacity=0.85), self.days, low, high)
            for colour, low, high in zip(self.colours, below, below[1:], strict=False)
        ]
        return self._dated(
            "Stages over time", "The share of scenarios in each", c.value_axis(0, 100, suffix="%"), marks
        )

    def over_time(self) -> list[Chart]:
        constrained = self.problem.config.constraint
        charts = (
            self.triggers() if self.assessment.policy.thresholds else None,
            self.patients(constrained),
            self.stage_shares(),
        )
        return [
            chart for chart in (*charts, self.patients("beds" if constrained == "icu" else "icu")) if chart
        ]

    def peaks(self) -> Chart:
        (name, capacity), clouds = self.problem.limit, self.detail.clouds
        top = max(np.quantile(peaks, 0.99) for peaks, _ in clouds.values())
        longest = max(days.max() for _, days in clouds.values())
        x = c.value_axis(0, 1.08 * max(top, capacity), whole=True)
        y = c.value_axis(-0.03 * longest - 0.5, 1.05 * longest + 1, whole=True)
        marks = [
            Mark(key.styles[0], np.minimum(peaks, 0.99 * x.high), days)
            for key, (peaks, days) in zip(policy_keys(self.detail), clouds.values(), strict=False)
        ]
        marks = [*marks[::-1], Mark(c.CAPACITY, np.array([capacity] * 2), np.array([y.low, y.high]))]
        patients = w.STREAM_NAMES[name].replace("Patients", "patients")
        title = f"Days in {self.problem.config.names[-1]} (up) against peak {patients} (across)"
        caption = "A dot a scenario; the dashed line is the usual capacity, and far outliers sit at the edge"
        return Chart(title, caption, f"{title}. {caption}.", x, y, marks)

    def tradeoff(self) -> Chart:
        table = self.assessment.tradeoff
        risks, costs = 100 * table["p_exceed"].to_numpy(), table["expected_cost"].to_numpy()
        limit = 100 * self.problem.config.risk
        x = c.value_axis(-0.5, 1.1 * max(100 * table["p_exceed_hi"].max(), limit), suffix="%")
        y = c.value_axis(0, 1.1 * max(costs.max(), 1))
        spans = 100 * table[["p_exceed_lo", "p_exceed_hi"]].to_numpy()
        marks = [
            Mark(c.OTHER_TRACE, span, np.array([cost] * 2)) for span, cost in zip(spans, costs, strict=True)
        ]
        marks += [Mark(c.CAPACITY, np.array([limit] * 2), np.array([y.low, y.high]))]
        marks += [Mark(c.TRACE, risks, costs), Mark(replace(c.TRACE, kind="dots", size=7), risks, costs)]
        title = "Expected cost (up) against the chance of exceeding capacity (across)"
        caption = "On the test scenarios, with 95% intervals; the dashed line is the accepted risk"
        return Chart(title, caption, f"{title}. {caption}.", x, y, marks)
