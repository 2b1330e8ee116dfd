"""The chances that the report speaks of, and how its sentences name regions by them."""

from collections.abc import Callable
from dataclasses import dataclass

from tsafilter.charts import wording as w
from tsafilter.findings import counted
from tsafilter.report.area import Area, Row

Measure = Callable[[Row], int | None]


@dataclass(frozen=True)
class Statement:
    """`lead` is set in bold; `topic` names the statement, or the kind of an alert."""

    topic: str
    lead: str
    rest: str = ""

    @property
    def gap(self) -> str:
        return "" if self.rest[:1] in ",;" or not self.lead else " "

    @property
    def text(self) -> str:
        return f"{self.lead}{self.gap}{self.rest}"


def growth(row: Row) -> int | None:
    return w.growth_percent(row["p_decline"])


def icu_risk(row: Row) -> int | None:
    return w.whole_percent(row["p_exceed_icu"])


def bed_risk(row: Row) -> int | None:
    return w.whole_percent(row["p_exceed_beds"])


def reaching(areas: list[Area], measure: Measure, least: int) -> list[Area]:
    """The highest first and, among equals, the most populous."""
    found = [area for area in areas if (measure(area.row) or 0) >= least]
    return sorted(found, key=lambda area: (-(measure(area.row) or 0), -area.population))


def named(areas: list[Area], measure: Measure | None = None, most: int = 6) -> str:
    def one(area: Area) -> str:
        remarks = ([w.chance(measure(area.row))] if measure else []) + area.cautions
        return f"{area.name} ({', '.join(remarks)})" if remarks else area.name

    return w.joined([one(area) for area in areas], most)


def so_many(some: int, of: int) -> str:
    return f"all {of} regions" if some == of > 1 else f"{some} of {counted(of, 'region')}"
