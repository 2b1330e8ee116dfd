"""The chart of a signal that the user declared."""

from dataclasses import replace

import numpy as np

from tsafilter.charts import chart as c
from tsafilter.charts import wording as w
from tsafilter.report.area import Area
from tsafilter.signals import Signal

_HEADROOM = 1.08


def own_chart(area: Area, signal: Signal, first: int) -> c.Chart | c.Blank:
    """A total of several days is shown per day, as its projection is."""
    counts, fit = area.draws.counts[signal.name].since(first), area.draws.predictive.get(signal.name)
    if fit is None or not len(counts):
        return c.Blank(signal.label, "Not reported")
    days = counts.periods if signal.over == "sum" else 1
    values, fit = counts.values / days, fit.where(counts.days - fit.days[0])
    fit, ahead = replace(fit, levels=fit.levels / days), area.forecast[signal.name]
    core = max(values[counts.accepted].max(initial=signal.unit), ahead.median.max())
    top = _HEADROOM * max(core, min(max(fit.levels.max(), ahead.levels.max()), 2 * core))
    x, y = c.date_axis(area.as_of, first, int(ahead.days[-1])), c.value_axis(-0.025 * top, top)
    kept = counts.accepted
    marks = [
        c.upright_line(0, y),
        *c.fan(fit, c.ESTIMATE),
        *c.fan(ahead, c.PROJECTION),
        c.Mark(c.SPARSE if len(counts) < 40 else c.REPORTED, counts.days[kept], values[kept]),
        c.Mark(c.DISCOUNTED, counts.days[~kept], np.minimum(values[~kept], 0.97 * y.high)),
    ]
    newest = f"{float(f'{values[-1]:.3g}'):,.10g}{' a day' * (signal.over == 'sum')}"
    caption = f"{newest} on {w.short_date(area.date(counts.days[-1]))}"
    return c.Chart(signal.label, caption, f"{signal.label}, {area.name}: {caption}.", x, y, marks, area.as_of)
