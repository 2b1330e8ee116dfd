"""What a map shows, apart from how it is drawn."""

from dataclasses import dataclass

from tsafilter.charts import wording as w
from tsafilter.charts.geography import Outline

NO_ESTIMATE = w.Grade(0, "no estimate", "", "#ffffff")
"""Drawn hatched."""


@dataclass(frozen=True)
class Tile:
    outline: Outline
    letter: str
    grade: w.Grade
    description: str
    link: str | None
    sign: str = ""

    @property
    def label(self) -> str:
        return self.letter * self.outline.lettered

    @property
    def dark(self) -> bool:
        """Dark neighbours need a white border to be told apart."""
        return self.grade.ink == "#ffffff"


@dataclass(frozen=True)
class Map:
    title: str
    description: str
    tiles: list[Tile]
    key: list[w.Grade]
    signs: str = ""
    """What the tiles' signs mean."""


def key_text(grade: w.Grade) -> str:
    return w.capitalised(grade.words) + (f", {grade.span}" if grade.span else "")
