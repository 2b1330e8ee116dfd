"""The shapes on maps. Texas's areas are US Census Bureau counties from us-atlas, merged; states are tiles."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

WIDTH, HEIGHT = 400, 380
_MIDDLE_LATITUDE = 31.0
_ROOM_FOR_A_LETTER = 6.0
_STATE_TILES = """
    AK .. .. .. .. .. .. .. .. .. ME
    .. .. .. .. .. WI .. .. .. VT NH
    WA ID MT ND MN IL MI .. NY MA ..
    OR NV WY SD IA IN OH PA NJ CT RI
    CA UT CO NE MO KY WV VA MD DE ..
    .. AZ NM KS AR TN NC SC DC .. ..
    .. .. .. OK LA MS AL GA .. .. ..
    HI .. .. TX .. .. .. .. FL .. PR
"""


@dataclass(frozen=True)
class Outline:
    """Closed rings of (x, y) within WIDTH by HEIGHT, y downwards, and where the area's letter stands."""

    rings: list[np.ndarray]
    letter_places: list[np.ndarray]
    lettered: bool = True
    """False if it has room only for a sign."""


@dataclass(frozen=True)
class Atlas:
    """Outlines by region code. `land` names the whole, and `credit` says where the shapes come from."""

    title: str
    land: str
    credit: str
    outlines: dict[str, Outline]


def _roomiest(ring: np.ndarray) -> tuple[float, np.ndarray]:
    """How far from the border an inner point can be, and that point. A centroid may lie on the border."""
    low, high = ring.min(axis=0), ring.max(axis=0)
    x, y = (grid.reshape(-1, 1) for grid in np.meshgrid(*np.linspace(low, high, 21)[1:-1].T))
    (from_x, from_y), (dx, dy) = ring[:-1].T, np.diff(ring, axis=0).T
    x_off, y_off = x - from_x, y - from_y
    along = ((x_off * dx + y_off * dy) / (dx**2 + dy**2 + 1e-12)).clip(0, 1)
    room = np.sqrt(((x_off - along * dx) ** 2 + (y_off - along * dy) ** 2).min(axis=1))
    crossed = ((y_off < 0) != (y < ring[1:, 1])) & ((x_off * dy < y_off * dx) == (dy > 0))
    room *= crossed.sum(axis=1) % 2
    best = room.argmax()
    return float(room[best]), np.array([x[best, 0], y[best, 0]])


def _outline(rings: list[np.ndarray]) -> Outline:
    """A detached part gets a letter of its own, if one fits."""
    places = sorted(map(_roomiest, rings), key=lambda place: -place[0])
    return Outline(rings, [places[0][1], *(at for room, at in places[1:] if room >= _ROOM_FOR_A_LETTER)])


def _texas(kind: str) -> dict[str, list[np.ndarray]]:
    path = Path(__file__).parent / "outlines" / f"{kind}.geojson"
    flattened = np.array([np.cos(np.radians(_MIDDLE_LATITUDE)), -1])
    rings = {}
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        shape = feature["geometry"]
        polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
        rings[feature["properties"][kind]] = [np.array(polygon[0]) * flattened for polygon in polygons]
    points = np.vstack([ring for each in rings.values() for ring in each])
    corner, scale = points.min(axis=0), (np.array([WIDTH - 4, HEIGHT - 4]) / np.ptp(points, axis=0)).min()
    return {code: [(ring - corner) * scale + 2 for ring in each] for code, each in rings.items()}


def _state_tiles() -> dict[str, Outline]:
    """Tiles of one size, so that Rhode Island is as easy to read as Texas. The key goes below them."""
    side, square = WIDTH / 11, np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * 0.46
    centres = {
        code: np.array([column, row]) + 0.5
        for row, line in enumerate(_STATE_TILES.strip().splitlines())
        for column, code in enumerate(line.split())
        if code != ".."
    }
    return {code: Outline([side * (at + square)], [side * at]) for code, at in centres.items()}


@cache
def atlases() -> tuple[Atlas, ...]:
    census = "Outlines: US Census Bureau."
    tsas, phrs = ({code: _outline(rings) for code, rings in _texas(kind).items()} for kind in ("tsa", "phr"))
    hsas = {code: replace(_outline(rings), lettered=False) for code, rings in _texas("hsa").items()}
    return (
        Atlas("Texas Trauma Service Areas", "Texas", census, tsas),
        Atlas("Texas Health Service Areas", "Texas", census, hsas),
        Atlas("States", "the United States", "", _state_tiles()),
        Atlas("Texas Public Health Regions", "Texas", census, phrs),
    )
