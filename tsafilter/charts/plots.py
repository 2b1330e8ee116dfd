"""A sheet as a matplotlib figure, with ordinary axes that a user can go on editing."""

from pathlib import Path
from typing import Any

from matplotlib import dates, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from tsafilter.charts import geography, maps
from tsafilter.charts.chart import BOUND, CAPACITY, GRID, INK, MUTED, Blank, Chart, Style
from tsafilter.charts.sheet import MARGIN, WIDTH, Sheet
from tsafilter.charts.wording import Grade
from tsafilter.files import atomic_path

_PIXELS_AN_INCH = 96
_POINTS = 72 / _PIXELS_AN_INCH
# DejaVu Sans is wider than the font of the SVG files, for which the sheets are laid out.
_TYPE = 0.88 * _POINTS


def _look(style: Style) -> dict[str, Any]:
    size, shared = style.size * _POINTS, {"color": style.colour, "alpha": style.opacity}
    if style.kind == "area":
        return shared | {"linewidth": 0}
    if style.kind in ("line", "dashes"):
        return shared | {"linewidth": size, "linestyle": "--" if style.kind == "dashes" else "-"}
    if style.kind == "rings":
        return shared | {"linestyle": "", "marker": "o", "markersize": 0.8 * size, "markerfacecolor": "white"}
    return shared | {"linestyle": "", "marker": "o", "markersize": size, "markeredgewidth": 0}


def _sample(style: Style) -> Artist:
    return Patch(**_look(style)) if style.kind == "area" else Line2D([], [], **_look(style))


def _shading(grade: Grade) -> dict[str, Any]:
    hatch = "///" if grade is maps.NO_ESTIMATE else None
    return {"facecolor": grade.colour, "edgecolor": MUTED, "linewidth": 0.5, "hatch": hatch}


def _draw_chart(axes: Axes, chart: Chart) -> None:
    origin = 0 if chart.origin is None else dates.date2num(chart.origin)
    if chart.origin is not None:
        axes.xaxis_date()
    for mark in chart.marks:
        if mark.upper is None:
            axes.plot(origin + mark.x, mark.y, **_look(mark.style))
        else:
            axes.fill_between(origin + mark.x, mark.y, mark.upper, **_look(mark.style))
    axes.set_xticks([origin + day for day, _ in chart.x.ticks], [label for _, label in chart.x.ticks])
    axes.set_yticks([value for value, _ in chart.y.ticks], [label for _, label in chart.y.ticks])
    axes.set(xlim=(origin + chart.x.low, origin + chart.x.high), ylim=(chart.y.low, chart.y.high))
    axes.tick_params(length=0, labelsize=10.5 * _TYPE, labelcolor=MUTED)
    axes.grid(color=GRID, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)
    for value, label in chart.labels:
        axes.text(origin + chart.x.low, value, label, color=BOUND.colour, size=9.5 * _TYPE, va="bottom")
    if chart.remark:
        look = {"color": CAPACITY.colour, "size": 10.5 * _TYPE, "va": "top"}
        axes.annotate(chart.remark, (0.02, 0.98), xycoords="axes fraction", **look)  # type: ignore[arg-type]


def _draw_map(axes: Axes, drawn: maps.Map) -> None:
    for tile in drawn.tiles:
        shading: dict[str, Any] = _shading(tile.grade) | ({"edgecolor": "white"} if tile.dark else {})
        for ring in tile.outline.rings:
            axes.add_patch(Polygon(ring, **shading))
        look = {"color": tile.grade.ink, "size": 17 * _TYPE, "weight": "bold", "ha": "center", "va": "center"}
        for x, y in tile.outline.letter_places:
            axes.text(x, y, tile.label + tile.sign, look)
    axes.set(xlim=(-40, geography.WIDTH), ylim=(geography.HEIGHT, 0), aspect="equal", anchor="W")
    axes.set_axis_off()
    key = [Patch(label=maps.key_text(grade), **_shading(grade)) for grade in drawn.key]
    axes.legend(
        handles=key, loc="lower left", frameon=False, fontsize=13 * _TYPE, borderpad=0, borderaxespad=0
    )


def _draw(sheet: Sheet) -> Figure:
    figure = Figure((WIDTH / _PIXELS_AN_INCH, sheet.height / _PIXELS_AN_INCH), facecolor="white")

    def write(x: float, y: float, words: str, size: float, bold: bool = False) -> None:
        look = {"color": INK, "weight": "bold"} if bold else {"color": MUTED}
        figure.text(x / WIDTH, 1 - y / sheet.height, words, look, size=size * _TYPE)

    def add_axes(left: float, top: float, width: float, height: float, label: str) -> Axes:
        box = (left / WIDTH, 1 - (top + height) / sheet.height, width / WIDTH, height / sheet.height)
        return figure.add_axes(box, label=label)

    write(MARGIN, 42, sheet.title, 24, bold=True)
    write(MARGIN, 64, sheet.subtitle, 14)
    for index, panel in enumerate(sheet.panels):
        left, top, _, _ = sheet.cell(index)
        write(left, top + 12, sheet.fitting(panel.title), 12.5, bold=True)
        write(left, top + 26, panel.reason if isinstance(panel, Blank) else panel.caption, 11)
        if isinstance(panel, Chart):
            _draw_chart(add_axes(*sheet.plot_box(index), sheet.codes[index]), panel)
    for index, drawn in enumerate(sheet.maps):
        left, top, width, height = sheet.cell(index)
        write(left, top + 16, drawn.title, 17, bold=True)
        _draw_map(add_axes(left, top + 30, width, height - 50, drawn.title), drawn)
    for row, line in enumerate(sheet.footnote_lines):
        write(MARGIN, sheet.height - 48 + 16 * row, line, 12)
    if keys := sheet.legend:
        overlaid: list[Any] = [tuple(map(_sample, key.styles)) for key in keys]
        figure.legend(
            overlaid,
            [key.label for key in keys],
            loc=(MARGIN / WIDTH, 14 / sheet.height),
            ncols=len(keys),
            frameon=False,
            fontsize=12 * _TYPE,
        )
    return figure


def figure_of(sheet: Sheet) -> Figure:
    # Dollar signs in a region's name are not mathematics.
    with rc_context({"text.parse_math": False, "text.usetex": False}):
        return _draw(sheet)


def save_picture(sheet: Sheet, path: Path) -> None:
    """In the format that the suffix names."""
    undated = {"CreationDate": None} if path.suffix == ".pdf" else None
    with atomic_path(path) as scratch:
        figure_of(sheet).savefig(scratch, dpi=2 * _PIXELS_AN_INCH, metadata=undated)
