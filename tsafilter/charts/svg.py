"""Charts and maps as SVG. Several hundred charts a page rule out matplotlib, at 30 ms each."""

import html
import re
from dataclasses import replace
from itertools import groupby

import numpy as np
from markupsafe import Markup

from tsafilter.charts import maps
from tsafilter.charts.chart import BOUND, CAPACITY, GRID, MUTED, Chart, Key, Mark, Style
from tsafilter.charts.wording import Grade

# Coordinates are whole tenths of a pixel, which keeps paths short.
FINE = 10
_FLUID_BOX = (3000, 1000)
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
HATCH = (
    '<pattern id="hatch" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="6" height="6" fill="#fff"/><rect width="1" height="6" fill="#b8bec7"/></pattern>'
)


def escaped(text: str) -> str:
    return html.escape(_NOT_XML.sub(" ", text))


def text(x: float | str, y: float | str, words: str, attributes: str = "") -> str:
    x, y = (place if isinstance(place, str) else f"{place:.1f}" for place in (x, y))
    return f'<text x="{x}" y="{y}"{" " * bool(attributes)}{attributes}>{escaped(words)}</text>'


def _steps(x: np.ndarray, y: np.ndarray) -> list[int]:
    """The first point, then each step to the next."""
    points = np.empty(2 * len(x), int)
    points[0::2], points[1::2] = np.rint(x), np.rint(y)
    points[2:] -= points[:-2].copy()
    return list(points.tolist())


def _line(x: np.ndarray, y: np.ndarray) -> str:
    steps = _steps(x, y)
    return ("M%d %d" + "l" * (len(x) > 1) + " %d %d" * (len(x) - 1)) % tuple(steps)


def _outline(mark: Mark, chart: Chart, width: float, height: float) -> str:
    def down(values: np.ndarray) -> np.ndarray:
        return (1 - chart.y.share(values).clip(-1, 20)) * height

    x = chart.x.share(mark.x) * width
    if mark.upper is not None:
        return _line(np.concatenate([x, x[::-1]]), down(np.concatenate([mark.y, mark.upper[::-1]]))) + "z"
    if mark.style.kind in ("dots", "rings"):
        # A stroke of no length with round ends stays a circle however the chart is stretched.
        return ("M%d %dh0" + "m%d %dh0" * (len(x) - 1)) % tuple(_steps(x, down(mark.y)))
    return _line(x, down(mark.y))


def _path(style: Style, outline: str, scale: float = 1) -> str:
    if style.kind == "area":
        return f'<path d="{outline}" fill="{style.colour}" fill-opacity="{style.opacity:g}"/>'
    more = f' stroke-opacity="{style.opacity:g}"' * (style.opacity < 1)
    if style.kind == "dashes":
        more += f' stroke-dasharray="{4 * scale:g} {3 * scale:g}" stroke-linecap="butt"'
    path = f'<path d="{outline}" stroke="{style.colour}" stroke-width="{style.size * scale:g}"{more}/>'
    if style.kind == "rings":
        path += f'<path d="{outline}" stroke="#fff" stroke-width="{style.size * scale * 0.55:g}"/>'
    return path


def _plot(chart: Chart, width: float, height: float, scale: float) -> str:
    rules = "".join(f"M0 {(1 - chart.y.share(v)) * height:.0f}h{width:.0f}" for v, _ in chart.y.ticks)
    rules += "".join(f"M{chart.x.share(v) * width:.0f} 0v{height:.0f}" for v, _ in chart.x.ticks)
    paths = [_path(Style("line", GRID, 0.8), rules, scale)]
    for style, marks in groupby((mark for mark in chart.marks if len(mark.x)), lambda mark: mark.style):
        paths.append(_path(style, "".join(_outline(mark, chart, width, height) for mark in marks), scale))
    return f'<g fill="none" stroke-linecap="round" stroke-linejoin="round">{"".join(paths)}</g>'


def _labels(chart: Chart, size: tuple[float, float] | None) -> str:
    """Placed in pixels if the size is known, otherwise in percent."""

    def at(share: np.ndarray | float, axis: int) -> str:
        return f"{100 * share:.1f}%" if size is None else f"{share * size[axis]:.1f}"

    left = "".join(text("-4", at(1 - chart.y.share(v), 1), label, 'dy="3.5"') for v, label in chart.y.ticks)
    below = "".join(text(at(chart.x.share(v), 0), at(1, 1), label, 'dy="13"') for v, label in chart.x.ticks)
    remark = text("4", "10", chart.remark, f'class="remark" fill="{CAPACITY.colour}"') if chart.remark else ""
    look = f'dy="-2.5" class="remark" font-size="9.5" fill="{BOUND.colour}"'
    remark += "".join(text("2", at(1 - chart.y.share(v), 1), label, look) for v, label in chart.labels)
    return (
        f'<g font-size="10.5" fill="{MUTED}"><g text-anchor="end">{left}</g>'
        f'<g text-anchor="middle">{below}</g>{remark}</g>'
    )


def fluid_chart(chart: Chart) -> Markup:
    """Fills whatever box the page gives it, while its text and lines keep their size."""
    width, height = _FLUID_BOX
    return Markup(
        f'<svg class="chart" role="img" aria-label="{escaped(chart.description)}">'
        f'<svg viewBox="0 0 {width} {height}" preserveAspectRatio="none">'
        f"{_plot(chart, width, height, 1)}</svg>{_labels(chart, None)}</svg>"
    )


def fixed_chart(chart: Chart, box: tuple[float, float, float, float], name: str) -> str:
    """In plain SVG that slide programs understand."""
    left, top, width, height = box
    return (
        f'<g transform="translate({left:.1f} {top:.1f})"><desc>{escaped(chart.description)}</desc>'
        f'<clipPath id="{name}"><rect width="{width:.1f}" height="{height:.1f}"/></clipPath>'
        f'<g clip-path="url(#{name})"><g transform="scale({1 / FINE})">'
        f"{_plot(chart, FINE * width, FINE * height, FINE)}</g></g>{_labels(chart, (width, height))}</g>"
    )


def swatch(key: Key) -> Markup:
    """A legend's sample, in a box of 20 by 12. A second area lies within the first."""
    samples = []
    for inset, style in zip((0, 3, 0), key.styles, strict=False):
        outlines = {"area": f"M0 {inset}h20v{12 - 2 * inset}h-20z", "line": "M1 6h18", "dashes": "M1 6h18"}
        visible = replace(style, size=max(style.size, 4.5 if style.kind == "dots" else 1))
        samples.append(_path(visible, outlines.get(style.kind, "M10 6h0")))
    return Markup(f'<g fill="none" stroke-linecap="round">{"".join(samples)}</g>')


def fill(grade: Grade) -> str:
    return "url(#hatch)" if grade is maps.NO_ESTIMATE else grade.colour


def map_tiles(drawn: maps.Map, linked: bool = True) -> Markup:
    """For a box of geography.WIDTH by geography.HEIGHT, in a document that defines HATCH."""
    shapes, letters = [], []
    for tile in drawn.tiles:
        rings = (" ".join(f"{value:.1f}" for value in ring.ravel().tolist()) for ring in tile.outline.rings)
        outline, title = "".join(f"M{ring}z" for ring in rings), escaped(tile.description)
        border = ' stroke="#fff"' * tile.dark
        shape = f'<path d="{outline}" fill="{fill(tile.grade)}"{border}><title>{title}</title></path>'
        shapes.append(
            f'<a href="{escaped(tile.link)}" tabindex="-1">{shape}</a>' if linked and tile.link else shape
        )
        ink = f'fill="{tile.grade.ink}"'
        label = escaped(tile.label) + f'<tspan font-size="130%">{tile.sign}</tspan>' * bool(tile.sign)
        places = tile.outline.letter_places if label else []
        letters += [f'<text x="{x:.1f}" y="{y + 4.5:.1f}" {ink}>{label}</text>' for x, y in places]
    return Markup(
        f'<g stroke="{MUTED}" stroke-width="0.6" stroke-linejoin="round">{"".join(shapes)}</g>'
        '<g font-size="13" font-weight="bold" text-anchor="middle" pointer-events="none">'
        f"{''.join(letters)}</g>"
    )
