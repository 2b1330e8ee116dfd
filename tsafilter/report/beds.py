"""Are there beds? A state's occupancy, the viruses' part of it, and that part's projection."""

from dataclasses import dataclass

from tsafilter.charts import wording as w
from tsafilter.charts.bands import Bands
from tsafilter.report.area import Area, Hospitals
from tsafilter.report.chances import Statement
from tsafilter.report.load import Together
from tsafilter.report.streams import QUOTED_DAYS

_WARDS = {"": "All beds", "icu_": "ICU", "child_": "Children’s", "child_icu_": "Children’s ICU"}


@dataclass(frozen=True)
class Ward:
    """`patients` are the viruses'. `ahead` is their projection, by day."""

    beds: float
    occupied: float
    patients: float | None
    ahead: Bands | None

    @property
    def in_use(self) -> str:
        return f"{self.occupied / self.beds:.0%}"


@dataclass(frozen=True)
class Beds:
    """`viruses` names those whose patients are counted."""

    place: str
    date: str
    until: str
    viruses: list[str]
    wards: dict[str, Ward]

    def statement(self, page: Area) -> Statement:
        """Children's beds are named when they are the fuller."""
        ward, icu, children = (self.wards.get(_WARDS[name]) for name in ("", "icu_", "child_"))
        assert ward is not None
        whose = f"{self.place}’s " * (page.name != self.place)
        lead = f"{ward.in_use} of {whose}beds{f' and {icu.in_use} of ICU beds' if icu else ''} were in use"
        fuller = children and children.occupied / children.beds > ward.occupied / ward.beds
        rest = f", and {children.in_use} of children’s." if children and fuller else "."
        if ward.patients is not None:
            subject = "These viruses" if len(self.viruses) > 2 else w.capitalised(w.joined(self.viruses))
            rest += f" {subject} filled {w.part(ward.patients / ward.beds)} of beds"
            if ward.ahead is not None:
                rest += f"; expect {w.part(ward.ahead.median[-1] / ward.beds)} by {self.until}"
            rest += "."
        return Statement("Beds", lead, rest)


def _share(state: Hospitals, part: str, whole: str, day: int) -> float:
    """Over four weeks, since a week may have few patients."""
    pairs = [(state.on(part, each), state.on(whole, each)) for each in range(day, day - 28, -7)]
    known = [(some, everyone) for some, everyone in pairs if some is not None and everyone]
    return sum(some for some, _ in known) / sum(all_ for _, all_ in known) if known else float(part == whole)


def beds(together: Together, code: str | None = None) -> Beds | None:
    """Of a region that is a state; by default, of the page's state. None without a recent count of beds."""
    states = [week.hospitals.get(code) if code else week.state for week in together.weeks]
    dated = [(day, state) for state in states if state and (day := state.newest("beds_occupied")) is not None]
    if not dated:
        return None
    (day, state), first = max(dated, key=lambda pair: pair[0]), together.weeks[0]
    counted = {at: each for at, each in enumerate(states) if each and each.on("census", day) is not None}
    area = next((area for area in first.areas if area.place == state.code), None)
    until, wards = min(first.overall.week_end(QUOTED_DAYS // 7), first.horizon), {}
    for ward, name in _WARDS.items():
        total, occupied = (state.on(f"{ward}beds_{part}", day) for part in ("total", "occupied"))
        if not total or not occupied:
            continue
        counts = [each.on(f"{ward}census", day) for each in counted.values()]
        patients, ahead = sum(filter(None, counts)) if counts and None not in counts else None, None
        if area and patients is not None:
            whole = f"{ward}census".removeprefix("child_")
            shares = {at: _share(each, f"{ward}census", whole, day) for at, each in counted.items()}
            ahead = together.projected(area.code, "predictions", whole, shares)
        wards[name] = Ward(total, occupied, patients, ahead and ahead.between(1, until))
    if _WARDS[""] not in wards:
        return None
    dates = (w.short_date(first.overall.date(each)) for each in (day, until))
    viruses = [together.weeks[at].disease or "the disease" for at in counted]
    return Beds(state.name, next(dates), next(dates), viruses, wards)
