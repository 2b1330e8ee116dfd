"""The charts of one region: its counts with their fit and projection, and its estimates."""

from dataclasses import replace

import numpy as np

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands, Counts
from tsafilter.charts.chart import Axis, Blank, Chart, Mark
from tsafilter.report import streams
from tsafilter.report.area import Area
from tsafilter.report.own_signals import own_chart
from tsafilter.report.season import season_chart
from tsafilter.report.weekly import seasons_chart, weekly_chart

RECENT_DAYS = 112
_WEEKLY_DAYS = 189
CAPACITIES = {"census": ("beds", "p_exceed_beds"), "icu_census": ("icu_beds", "p_exceed_icu")}
FEW_DRAWS = 10
_MOST_POINTS = 400
_HEADROOM = 1.08


def first_day(area: Area, days: int | None = RECENT_DAYS) -> int:
    """Weekly data are few, so all that were fitted are shown, up to half a year."""
    began = int(area.estimates["rt"].days[0])
    return began if days is None else max(began, 1 - (_WEEKLY_DAYS if area.weekly else days))


def observations(counts: Counts, y: Axis) -> list[Mark]:
    """Totals of several days are shown per day, at their middle. Wild discounted counts sit at the top."""
    x, values, kept = counts.days - (counts.periods - 1) / 2, counts.values / counts.periods, counts.accepted
    style = c.CROWDED if len(x) > 200 else c.SPARSE if len(x) < 40 else c.REPORTED
    pinned = np.minimum(values[~kept], y.high - 0.03 * (y.high - y.low))
    return [Mark(style, x[kept], values[kept]), Mark(c.DISCOUNTED, x[~kept], pinned)]


def count_axis(counts: Counts, bands: list[Bands], capacity: float = np.nan, large: bool = False) -> Axis:
    """Room for the counts, the medians and a nearby capacity; the far tail of a fan may run off the top."""
    usable = counts.usable
    levels = np.hstack([np.zeros((5, 1)), *(each.levels for each in bands)]).max(axis=1)
    core = max((usable.values / usable.periods).max(initial=1), levels[2])
    top = max(core, min(levels[4], (3 if large else 2) * core))
    if top < 1.1 * capacity < 3.5 * core:
        top = 1.1 * capacity
    top = max(_HEADROOM * top, 3)
    # Counts of zero need a little room below the axis to be seen whole.
    return c.value_axis(-0.025 * top, top, whole=True)


def _fit(area: Area, stream: str) -> Bands | None:
    """What the model expects to be reported or, where nothing is, its estimate of the truth."""
    counts, predictive = area.draws.counts[stream], area.draws.predictive.get(stream)
    if predictive is None:
        return area.estimates.get(stream)
    if (counts.periods == 1).all():
        return predictive
    at_counts = predictive.where(counts.days - predictive.days[0])
    return Bands(counts.days - (counts.periods - 1) / 2, at_counts.levels / counts.periods)


def capacity_caption(area: Area, stream: str) -> str:
    percent = w.whole_percent(area.row[CAPACITIES[stream][1]])
    if stream not in area.forecast:
        return "No recent counts, so no projection"
    if percent is not None:
        return f"{w.chance(percent)} chance over capacity"
    if latest := area.latest(stream):
        return f"{w.count(latest.values[0])} on {w.short_date(area.date(latest.days[0]))}"
    return "No recent count" if len(area.draws.counts[stream]) else "Estimated, not counted"


def _count_description(area: Area, stream: str, counts: Counts) -> str:
    said = [f"{w.STREAM_NAMES[stream]}, {area.name}."]
    if len(usable := counts.usable):
        said.append(
            f"Last reported: {w.count(usable.values[-1])} on {w.short_date(area.date(usable.days[-1]))}."
        )
    if (ahead := area.forecast.get(stream)) is not None:
        date = w.short_date(area.date(ahead.days[-1]))
        said.append(f"Projected for {date}: {w.rough_interval(*ahead.interval())}.")
    return " ".join(said)


def count_chart(
    area: Area, stream: str, first: int, with_fit: bool = True, large: bool = False
) -> Chart | Blank:
    if area.speaks_in_weeks(stream):
        return weekly_chart(area, stream, first, with_fit, large)
    title, counts = w.STREAM_NAMES[stream], area.draws.counts[stream].since(first)
    ahead, fit = area.forecast.get(stream), _fit(area, stream)
    if ahead is None and not len(counts):
        lack = "No ICU counts" if stream == "icu_census" else "No counts"
        return Blank(title, lack + " in every region" * area.is_sum)
    past = [fit.between(first)] if fit is not None and (with_fit or not len(counts)) else []
    future = [] if ahead is None else [ahead]
    capacity = area.row[CAPACITIES[stream][0]] if stream in CAPACITIES else np.nan
    x = c.date_axis(
        area.as_of, first, max((int(each.days[-1]) for each in area.forecast.values()), default=0), 4 + large
    )
    y = count_axis(counts, past + future, capacity, large)

    marks = [c.upright_line(0, y), *(mark for bands in past for mark in c.fan(bands, c.ESTIMATE))]
    if ahead is not None:
        *areas, median = c.fan(ahead, c.PROJECTION)
        paths = (
            area.draws.paths.get(stream, ())
            if len(ahead.days) > 1 and not (area.weekly and np.isnan(capacity))
            else ()
        )
        marks += [*areas, *(Mark(c.PATH, ahead.days, path) for path in paths), median]
    if capacity <= y.high:
        marks.append(c.level_line(c.CAPACITY, x, capacity))
    marks += observations(counts, y)

    if stream in CAPACITIES:
        caption = capacity_caption(area, stream)
    else:
        caption = "Per day; weekly totals ÷ 7" if (counts.periods > 1).any() else "Per day"
    if not len(counts):
        title += " (modelled)"
        caption = caption if stream in CAPACITIES else "Per day; no counts to compare with"
    remark = f"↑ capacity {w.count(capacity)}" if capacity > y.high else ""
    description = f"{_count_description(area, stream, counts)} {caption}."
    return Chart(title, caption, description, x, y, marks, area.as_of, remark)


def _thin_days(area: Area, first: int, y: Axis) -> list[Mark]:
    """A bar under the days whose draws descend from so few particles that their bands mean little."""
    effective = area.draws.diagnostics.get("effective_draws", np.empty(0))[first - 1 :]
    edges = np.flatnonzero(np.diff(np.concatenate([[0], effective < FEW_DRAWS, [0]])))
    spans = edges.reshape(-1, 2) + np.array([1, 0]) - len(effective)
    return [Mark(c.FEW_DRAWS, span, np.full(2, y.low + 0.025 * (y.high - y.low))) for span in spans]


def rt_axis(areas: list[Area], first: int) -> Axis:
    """One scale for all, which a single wide interval does not stretch."""
    levels = np.hstack([area.estimates["rt"].between(first).levels for area in areas])
    return c.value_axis(0, max(2.05, _HEADROOM * levels[3].max(), np.quantile(levels[4], 0.98)))


def rt_chart(area: Area, first: int, y: Axis | None = None, large: bool = False) -> Chart:
    x, y = c.date_axis(area.as_of, first, 0, 4 + large), y or rt_axis([area], first)
    unseen = np.array([max(area.last_count - area.delay, first), 0])
    marks = [
        Mark(c.UNINFORMED, unseen, np.full(2, y.low), np.full(2, y.high)),
        *_thin_days(area, first, y),
        *c.fan(area.estimates["rt"].smoothed().between(first).thinned(_MOST_POINTS), c.ESTIMATE),
        c.level_line(c.THRESHOLD, x, 1),
    ]
    description = (
        f"R(t), {area.name}: {w.rt_interval(area.row, '95% interval ')} on {w.short_date(area.as_of)}, "
        f"and the chance of growth is {w.chance(w.growth_percent(area.row['p_decline']))}."
    )
    caption = f"Now {w.rt_interval(area.row)}"
    return Chart("Reproduction number, R(t)", caption, description, x, y, marks, area.as_of)


def _estimate_chart(
    area: Area, title: str, unit: str, bands: Bands, first: int, signed: bool = False
) -> Chart:
    shown, x = bands.between(first).thinned(_MOST_POINTS), c.date_axis(area.as_of, first, 0)
    top = _HEADROOM * min(shown.levels[4].max(), 3 * max(shown.levels[3].max(), 1e-3))
    if signed:
        y = c.value_axis(min(_HEADROOM * shown.levels[0].min(), -10), max(top, 10), suffix="%")
    else:
        y = c.value_axis(0, top)
    marks = _thin_days(area, first, y) + c.fan(shown, c.ESTIMATE) + [c.level_line(c.THRESHOLD, x, 0)] * signed
    now, low, high = shown.interval()
    description = f"{title}, {area.name}: now {now:.1f} (95% interval {low:.1f} to {high:.1f}). {unit}."
    return Chart(title, unit, description, x, y, marks, area.as_of)


def _mobility_ended(area: Area, by: int) -> bool:
    """The effect then fades to nothing, which a chart would pass off as an estimate."""
    ends = [
        str(item["date"]) for item in area.details.get("findings", []) if item["kind"] == "mobility-stops"
    ]
    return any(end <= f"{area.date(by):%Y-%m-%d}" for end in ends)


def region_charts(area: Area, first: int) -> list[Chart]:
    """Every chart that the region has data for."""
    order = (*streams.BY_WEEK, *CAPACITIES) if area.weekly else tuple(streams.NAMES)
    counts = [count_chart(area, stream, first) for stream in order]
    counts.insert(2 if area.weekly else len(counts), seasons_chart(area))
    counts.insert(3 if area.weekly else len(counts), season_chart(area))
    counts += [own_chart(area, signal, first) for signal in area.own_signals]
    charts = [*(chart for chart in counts if isinstance(chart, Chart)), rt_chart(area, first)]
    if (infected := area.estimates.get("prevalence")) is not None:
        per_1000 = infected.scaled(1000 / area.population)
        charts.append(_estimate_chart(area, "Prevalence", "Infected people per 1,000", per_1000, first))
    measured = all(len(area.draws.counts[stream]) for stream in ("admissions", "census"))
    if (stay := area.estimates.get("length_of_stay")) is not None and (measured or not area.weekly):
        unit = "Days" if measured else "Days; largely assumed"
        charts.append(_estimate_chart(area, "Length of stay", unit, stay, first))
    if (effect := area.draws.mobility_effect) is not None and not _mobility_ended(area, first):
        percent = replace(effect, levels=100 * np.expm1(effect.levels))
        charts.append(
            _estimate_chart(
                area, "Mobility effect", "Change in transmission due to mobility", percent, first, True
            )
        )
    return charts
