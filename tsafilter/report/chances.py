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


def direction(row: Row) -> int:
    """1 if likely growing, -1 if likely declining, and otherwise 0."""
    percent = growth(row)
    return 0 if percent is None else (percent >= w.LIKELY) - (percent <= w.UNLIKELY)


def icu_risk(row: Row) -> int | None:
    return w.whole_percent(row["p_exceed_icu"])


def bed_risk(row: Row) -> int | None:
    return w.whole_percent(row["p_exceed_beds"])


def reaching(areas: list[Area], measure: Measure, least: int) -> list[Area]:
    """The highest first and, among equals, the most populous."""
    found = [area for area in areas if (measure(area.row) or 0) >= least]
    return sorted(found, key=lambda area: (-(measure(area.row) or 0), -area.population))


def named(areas: list[Area], most: int = 4) -> str:
    names = [f"{area.name} ({', '.join(area.cautions)})" if area.cautions else area.name for area in areas]
    return w.joined(names, most)


def so_many(some: int, of: int) -> str:
    return f"all {of} regions" if some == of > 1 else f"{some} of {counted(of, 'region')}"
