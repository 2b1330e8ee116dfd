"""The panels that the papers' figures are made of, and saving them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.charts import chart
from tsafilter.charts.chart import Chart, Key, Mark, Style
from tsafilter.charts.sheet import FOOTER, HEADER, HEIGHT, Sheet

FOLDER = "figures"
COLOURS = ("#1f6aa8", "#d9730d", "#1b8a6b", "#8e5bb5", "#a50f4c")
_LEAST_ROW = 230


@dataclass(frozen=True)
class Figure(Sheet):
    """Its panels stand in rows of `across`, as they do in the paper."""

    across: int = 2

    @property
    def columns(self) -> int:
        return self.across

    @property
    def height(self) -> int:
        return max(HEIGHT, HEADER + FOOTER + _LEAST_ROW * self.rows)


def figure(title: str, subtitle: str, panels: Sequence[Chart], across: int = 2) -> Figure:
    return Figure(title, subtitle, [panel.title for panel in panels], list(panels), [], across=across)


@dataclass(frozen=True)
class Timeline:
    """Charts over the days from `first` to `last`, which count from `origin`, the last day of data."""

    origin: pd.Timestamp
    first: pd.Timestamp
    last: pd.Timestamp

    def days(self, dates: pd.DatetimeIndex) -> np.ndarray:
        return np.asarray((dates - self.origin).days)

    def mark(self, style: Style, series: pd.Series) -> Mark:
        shown = series[self.first : self.last].dropna()
        return Mark(style, self.days(shown.index), shown.to_numpy())

    def chart(
        self,
        title: str,
        caption: str,
        top: float,
        marks: Sequence[Mark],
        keys: Sequence[Key] = (),
        whole: bool = True,
    ) -> Chart:
        x = chart.date_axis(self.origin, (self.first - self.origin).days, (self.last - self.origin).days, 7)
        y = chart.value_axis(0, top, whole=whole)
        marks = [*marks, chart.upright_line(0, y)]
        return Chart(title, caption, f"{title}. {caption}", x, y, marks, self.origin, keys=tuple(keys))


def save(figures: Mapping[str, Figure], folder: Path) -> None:
    from tsafilter.charts.plots import save_picture

    (folder / FOLDER).mkdir(exist_ok=True)
    for name, drawn in figures.items():
        save_picture(drawn, folder / FOLDER / f"{name}.png")
