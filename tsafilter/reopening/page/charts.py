"""The page's charts, in the weekly report's chart layer. Days count from the last one fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsafilter.charts import chart
from tsafilter.charts.chart import Chart, Key, Mark, Style
from tsafilter.charts.wording import rough_interval
from tsafilter.reopening.page.sentences import day, title
from tsafilter.reopening.result import Reopening
from tsafilter.reopening.schedule import ACTUAL
from tsafilter.reopening.tables import FITTED, LEVELS

QUANTITIES = {
    "hospitalized": "Patients in hospital",
    "critical": "Critical patients",
    "deaths": "Cumulative deaths",
}
_GROUPS = {"low": "Low-contact group", "high": "High-contact group", "all": "Everybody"}
# The report's fans, without their 50% band.
_ACTUAL, _OTHER = chart.ESTIMATE[::2], chart.PROJECTION[::2]
_PHASE = Style("dashes", chart.MUTED, 0.7, 0.7)
_HEADROOM = 1.5
_LEAD_IN = pd.Timedelta(days=14)

Layers = Sequence[tuple[pd.DataFrame, Sequence[Style]]]


def keys(result: Reopening, other: bool = False, counts: bool = True) -> list[Key]:
    reported = "Reported, seven-day mean" if result.record["settings"]["model"] == "published" else "Reported"
    return [
        *[Key(reported, (chart.REPORTED,))] * counts,
        Key("Actual schedule (median, 95%)", _ACTUAL),
        *[Key("Counterfactual (median, 95%)", _OTHER)] * other,
        Key("A phase begins", (_PHASE,)),
        Key("Last day fitted", (chart.TODAY,)),
    ]


def _rows(table: pd.DataFrame, scenario: str, column: str, label: str) -> pd.DataFrame:
    return table[(table["scenario"] == scenario) & (table[column] == label)]


def _fitted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["period"] == FITTED]


def _days(result: Reopening, dates: pd.Series) -> np.ndarray:
    return np.asarray((dates - pd.Timestamp(result.record["end"])).dt.days)


def _chart(
    result: Reopening, heading: str, caption: str, layers: Layers, scenario: str, quantity: str | None
) -> Chart:
    origin, days = pd.Timestamp(result.record["end"]), _days(result, layers[0][0]["date"])
    shown = result.observed[result.observed["date"] >= layers[0][0]["date"].iloc[0]]
    counts = shown[["date", quantity]].dropna() if quantity else pd.DataFrame()
    # The far end of an interval may run off the top; otherwise it would flatten everything else.
    highest = max(rows["median"].max() for rows, _ in layers)
    tops = [min(rows["hi95"].max(), _HEADROOM * highest) for rows, _ in layers]
    tops.append(layers[0][0]["hi95"][days <= 0].max())
    top = max([*tops, counts[quantity].max() if len(counts) else 1.0])
    x, y = (
        chart.date_axis(origin, days[0], days[-1], 5),
        chart.value_axis(0, 1.05 * top, whole=bool(quantity)),
    )
    marks = [
        Mark(styles[0], days, rows["lo95"].to_numpy(), rows["hi95"].to_numpy()) for rows, styles in layers
    ]
    for date in result.record["schedules"][scenario]["phases"]:
        if days[0] <= (begins := (pd.Timestamp(date) - origin).days) <= days[-1]:
            marks.append(Mark(_PHASE, np.array([begins] * 2), np.array([y.low, y.high])))
    marks += [chart.upright_line(0, y), *(Mark(s[1], days, rows["median"].to_numpy()) for rows, s in layers)]
    if len(counts):
        marks.append(Mark(chart.REPORTED, _days(result, counts["date"]), counts[quantity].to_numpy()))
    if not quantity:
        marks.append(chart.level_line(chart.THRESHOLD, x, 1))
    return Chart(heading, caption, f"{title(scenario)}: {heading}. {caption}", x, y, marks, origin)


def _last(rows: pd.DataFrame) -> str:
    last = rows.iloc[-1]
    return f"{day(last['date'])}: {rough_interval(last['median'], last['lo95'], last['hi95'])}"


def _compared(result: Reopening, table: pd.DataFrame, scenario: str, lead: str) -> list[Chart]:
    charts = []
    for quantity, heading in QUANTITIES.items():
        actual, other = (_rows(table, name, "quantity", quantity) for name in (ACTUAL, scenario))
        if len(actual):
            layers = [(actual, _ACTUAL), (other, _OTHER)]
            charts.append(_chart(result, heading, f"{lead}, {_last(other)}", layers, scenario, quantity))
    return charts


def counterfactual(result: Reopening, scenario: str) -> list[Chart]:
    return _compared(result, _fitted(result.counterfactuals), scenario, "SSIR-HCD")


def by_the_filter(result: Reopening, scenario: str) -> list[Chart]:
    return _compared(result, result.filter_counterfactuals, scenario, "Filter")


def projection(result: Reopening, scenario: str) -> list[Chart]:
    table, since = result.counterfactuals, pd.Timestamp(result.record["end"]) - _LEAD_IN
    return _compared(result, table[table["date"] >= since], scenario, "Projected")


def beta(result: Reopening, scenario: str) -> Chart:
    actual, other = (
        _rows(result.filter_counterfactuals, name, "quantity", "beta").copy() for name in (ACTUAL, scenario)
    )
    first = actual["median"].iloc[0]
    for rows in (actual, other):
        rows[list(LEVELS)] /= first
    caption = f"The filter’s β, over its value on {day(result.record['start'])}"
    return _chart(result, title(scenario), caption, [(actual, _ACTUAL), (other, _OTHER)], scenario, None)


def fit(result: Reopening) -> list[Chart]:
    charts = []
    for quantity, heading in QUANTITIES.items():
        rows = _rows(_fitted(result.counterfactuals), ACTUAL, "quantity", quantity)
        caption = _last(rows) + ("" if result.observed[quantity].count() else "; not fitted to counts")
        charts.append(_chart(result, heading, caption, [(rows, _ACTUAL)], ACTUAL, quantity))
    return charts


def rt(result: Reopening) -> list[Chart]:
    charts = []
    for group, heading in _GROUPS.items():
        rows = _rows(_fitted(result.rt), ACTUAL, "group", group)
        last = rows.iloc[-1]
        caption = (
            f"{day(last['date'])}: {last['median']:.2f} (95% interval {last['lo95']:.2f}–{last['hi95']:.2f})"
        )
        charts.append(_chart(result, heading, caption, [(rows, _ACTUAL)], ACTUAL, None))
    # One scale, so that the groups can be compared by eye.
    y = max((each.y for each in charts), key=lambda axis: axis.high)
    return [_rescaled(each, y) for each in charts]


def _rescaled(drawn: Chart, y: chart.Axis) -> Chart:
    uprights = (_PHASE, chart.TODAY)
    marks = [replace(m, y=np.array([y.low, y.high])) if m.style in uprights else m for m in drawn.marks]
    return replace(drawn, y=y, marks=marks)
