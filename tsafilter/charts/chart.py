"""What a chart shows, apart from how it is drawn: svg.py and plots.py both draw this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from tsafilter.charts.bands import Bands
from tsafilter.charts.wording import short_date

INK, MUTED, GRID = "#1b2430", "#56606e", "#e3e6ea"
_BLUE, _ORANGE, _RED = "#1f6aa8", "#d9730d", "#a50f4c"


@dataclass(frozen=True)
class Style:
    """`size` is a line's width or a dot's diameter, in pixels."""

    kind: Literal["area", "line", "dashes", "dots", "rings"]
    colour: str
    size: float = 1.0
    opacity: float = 1.0


@dataclass(frozen=True)
class Key:
    """An entry of a legend, whose styles are drawn over each other."""

    label: str
    styles: tuple[Style, ...]


def _fan_styles(colour: str) -> tuple[Style, Style, Style]:
    return (
        Style("area", colour, opacity=0.18),
        Style("area", colour, opacity=0.32),
        Style("line", colour, 1.7),
    )


ESTIMATE, PROJECTION = _fan_styles(_BLUE), _fan_styles(_ORANGE)
CROWDED, REPORTED, SPARSE = (Style("dots", INK, size) for size in (1.7, 2.7, 4.2))
DISCOUNTED = Style("rings", _RED, 5.6)
PATH = Style("line", "#7a4a1a", 0.6, 0.4)
CAPACITY = Style("dashes", _RED, 1.3)
THRESHOLD = Style("dashes", INK, 0.9)
BOUND = Style("dashes", "#8a5a44", 0.7, 0.8)
PEAK = Style("line", _RED, 1.7)
TODAY = Style("line", MUTED, 0.7, 0.7)
UNINFORMED = Style("area", "#6b7280", opacity=0.2)
FEW_DRAWS = Style("line", "#d9a520", 3)
TRACE = Style("line", _BLUE, 1.3)
OTHER_TRACE = Style("line", "#9aa3af", 0.9)
_KEYS = (
    Key("Reported", (REPORTED,)),
    Key("Reported, but discounted", (DISCOUNTED,)),
    Key("Estimate (median, 50%, 95%)", ESTIMATE),
    Key("Projection (median, 50%, 95%)", PROJECTION),
    Key("Sample paths", (PATH,)),
    Key("Current capacity", (CAPACITY,)),
    Key("Where a level begins", (BOUND,)),
    Key("The peak’s week and size (95%)", (PEAK,)),
    Key("Hardly informed by data yet", (UNINFORMED,)),
    Key("Few draws: bands too narrow", (FEW_DRAWS,)),
)


@dataclass(frozen=True)
class Mark:
    """An area lies between `y` and `upper`."""

    style: Style
    x: np.ndarray
    y: np.ndarray
    upper: np.ndarray | None = None


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]

    def share(self, value: np.ndarray | float) -> np.ndarray:
        return (np.asarray(value) - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Chart:
    """With an `origin`, x is in days from it. `remark` stands inside the plot, at the top left.

    `keys` explain the styles that are this chart's own. `labels` stand at the left, above their values of y.
    """

    title: str
    caption: str
    description: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    origin: pd.Timestamp | None = None
    remark: str = ""
    keys: tuple[Key, ...] = ()
    labels: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True)
class Blank:
    """The place of a chart that cannot be drawn, and why."""

    title: str
    reason: str


def fan(bands: Bands, styles: tuple[Style, Style, Style]) -> list[Mark]:
    if not len(bands.days):
        return []
    # One day alone has no width to see.
    days, levels = bands.days, bands.levels
    if len(days) == 1:
        days, levels = days + np.array([-0.8, 0]), levels.repeat(2, axis=1)
    return [
        Mark(styles[0], days, levels[0], levels[4]),
        Mark(styles[1], days, levels[1], levels[3]),
        Mark(styles[2], days, levels[2]),
    ]


def broken_line(style: Style, x: np.ndarray, y: np.ndarray, longest_step: float) -> list[Mark]:
    """Not drawn across gaps."""
    gaps = np.flatnonzero(np.diff(x) > longest_step) + 1
    return [Mark(style, *part) for part in zip(np.split(x, gaps), np.split(y, gaps), strict=True)]


def level_line(style: Style, x: Axis, level: float) -> Mark:
    return Mark(style, np.array([x.low, x.high]), np.array([level, level]))


def upright_line(day: float, y: Axis) -> Mark:
    return Mark(TODAY, np.array([day, day]), np.array([y.low, y.high]))


def legend(charts: Iterable[Chart | Blank]) -> list[Key]:
    drawn = [chart for chart in charts if isinstance(chart, Chart)]
    used = {mark.style for chart in drawn for mark in chart.marks if len(mark.x)}
    if used & {CROWDED, SPARSE}:
        used.add(REPORTED)
    own = dict.fromkeys(key for chart in drawn for key in chart.keys)
    return [key for key in (*_KEYS, *own) if key.styles[0] in used]


def value_axis(low: float, high: float, whole: bool = False, suffix: str = "", most: int = 5) -> Axis:
    """At most `most` round ticks. With `whole`, none is a fraction."""
    if not high - low > 1e-9 * abs(high):
        low, high = low, low + (abs(low) or 1)
    rough = (high - low) / (most - 0.4)
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough), whole)
    values = [step * index for index in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))

    def text(value: float) -> str:
        if step >= 1000 and value:
            return f"{value / 1000:,.0f}k"
        return f"{value:,.{decimals}f}{suffix}".replace("-", "−")

    return Axis(low, high, tuple((value, text(value)) for value in values))


@lru_cache(maxsize=64)
def date_axis(origin: pd.Timestamp, first: int, last: int, most: int = 4, years: bool = True) -> Axis:
    """At most `most` ticks: days in step with the origin, or the starts of months."""
    # A day's label is wider than a month's, so one fewer fits.
    if last - first < 21 * (most - 1):
        step = next(step for step in (1, 2, 7, 14, 21) if (last - first) // step < most - 1)
        days = [day for day in range(first, last + 1) if day % step == 0]
        ticks = [(day, short_date(origin + pd.Timedelta(days=day))) for day in days]
    else:
        starts = pd.date_range(origin + pd.Timedelta(days=first), periods=last - first + 1)
        starts = starts[starts.day == 1]
        numbers = 12 * starts.year + starts.month - 1
        step = next((s for s in (1, 2, 3, 6, 12, 24) if (numbers % s == 0).sum() <= most), 60)
        pattern = "%Y" if step >= 12 else "%b ’%y" if years and last - first > 300 else "%b"
        ticks = [((date - origin).days, f"{date:{pattern}}") for date in starts[numbers % step == 0]]
    return Axis(first - 0.01 * (last - first), last + 0.01 * (last - first), tuple(ticks))
