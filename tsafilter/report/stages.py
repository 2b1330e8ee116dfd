"""The alert stages that `tsafilter alerts` found: a map, a table, and each region's advice."""

from dataclasses import dataclass

import pandas as pd

from tsafilter.charts import wording as w
from tsafilter.charts.maps import NO_ESTIMATE, Map, Tile
from tsafilter.findings import counted
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import Statement
from tsafilter.report.maps import letter, on_the_map
from tsafilter.store import policy_record as stored
from tsafilter.store.alerts import is_advice

_UNITS = {
    "ed_percent": "of visits",
    "icu_share": "% of ICU beds",
    "bed_share": "% of capacity",
    "incidence": "cases per 100,000",
    "prevalence": "infectious per 100,000",
    "activity_level": "CDC’s level",
}
_LIGHT = 140
"""Of 255. A darker fill takes white letters."""


def percent(share: float) -> str:
    return w.chance(w.whole_percent(share))


def adds_beds(record: stored.PolicyRecord) -> bool:
    return any(stage.get("added_beds") or stage.get("added_share") for stage in record["stages"])


def last_day(record: stored.PolicyRecord) -> pd.Timestamp:
    return pd.Timestamp(record["as_of"]) + pd.Timedelta(days=record["settings"]["days"])


def reading(record: stored.PolicyRecord, level: float) -> str:
    """A value of the indicator, as it is published: whoever gets weekly totals thinks in them."""
    if record["indicator"] == "admissions" and record["settings"]["decision_days"] == 7:
        return f"{w.level(7 * level)} a week"
    return f"{round(level, 2):g}%" if record["indicator"] == "ed_percent" else w.level(level)


@dataclass(frozen=True)
class Advice:
    """`said` is the region's part of alerts.json."""

    area: Area
    said: stored.Advice

    @property
    def today(self) -> stored.Today:
        assert self.said["today"] is not None
        return self.said["today"]

    @property
    def grades(self) -> dict[str, w.Grade]:
        def grade(number: int, name: str, colour: str) -> w.Grade:
            red, green, blue = bytes.fromhex(colour[1:])
            dark = 0.3 * red + 0.59 * green + 0.11 * blue < _LIGHT
            return w.Grade(number, name, "", colour, *["#ffffff"] * dark)

        stages = zip(self.said["stages"], self.said["colours"], strict=True)
        return {
            stage["name"]: grade(number, stage["name"], colour)
            for number, (stage, colour) in enumerate(stages)
        }

    @property
    def grade(self) -> w.Grade:
        """Of the stage that is advised from tomorrow."""
        return self.grades[self.today["stage_tomorrow"]]

    @property
    def stage(self) -> stored.StageRecord:
        return self.said["stages"][self.grade.least]

    @property
    def next_stage(self) -> stored.NextStage | None:
        """Format 1 has only the chance of a call beyond today's."""
        if "next_stage" in self.today:
            return self.today["next_stage"]
        if (called := self.grades[self.today["stage_called_for"]].least) == len(self.said["thresholds"]):
            return None
        return {
            "name": self.said["stages"][called + 1]["name"],
            "threshold": self.said["thresholds"][called],
            "within_days": self.today["stricter_within_days"],
            "p_called": self.today["p_stricter"],
        }

    @property
    def nearness(self) -> float:
        """The indicator over the next stage's threshold."""
        return self.today["indicator"] / max(self.next_stage["threshold"], 1e-9) if self.next_stage else 1.0

    @property
    def unit(self) -> str:
        weekly = self.said["settings"]["decision_days"] == 7
        return _UNITS.get(self.said["indicator"], "admitted" if weekly else "admitted a day")

    @property
    def _capacity_key(self) -> str:
        return "icu_capacity" if self.said["settings"]["constraint"] == "icu" else "bed_capacity"

    @property
    def capacity(self) -> str:
        """In the advised stage, once its beds are open."""
        beds = self.stage.get("capacity", self.said["settings"][self._capacity_key])
        return w.count(beds) + " ICU" * (self._capacity_key == "icu_capacity")

    @property
    def capacity_origin(self) -> str:
        """Empty if it was stated."""
        return self.said["assumed"].get(self._capacity_key, "")


@dataclass(frozen=True)
class Stages:
    """unadvised: the regions that have no stage, each with the reason."""

    week: Week
    regions: dict[str, Advice]
    unadvised: list[tuple[Area, str]]

    @classmethod
    def of(cls, week: Week, record: stored.AlertsRecord | None) -> "Stages | None":
        parts = record["regions"] if record else {}
        found = [(area, parts[area.code]) for area in week.areas if area.code in parts]
        regions = {area.code: Advice(area, said) for area, said in found if is_advice(said)}
        unadvised = [(area, str(said.get("error"))) for area, said in found if not is_advice(said)]
        return cls(week, regions, unadvised) if regions else None

    @property
    def ranked(self) -> list[Advice]:
        """The strictest stage first, and within it the largest region."""
        return sorted(self.regions.values(), key=lambda each: (-each.grade.least, -each.area.population))

    @property
    def headline(self) -> Statement:
        """One line: the strictest stage, where it is advised, and what it asks."""
        first = self.ranked[0]
        names: dict[str, list[str]] = {}
        for advice in self.ranked:
            names.setdefault(advice.grade.words, []).append(advice.area.name)
        (strictest, places), *others = names.items()
        where = f" in {w.joined(places, 4)}{' regions' * (len(places) > 4)}"
        if not (others or self.unadvised) and len(places) > 4:
            where = f" in all {len(places)} regions"
        rest = [first.stage.get("action", "")]
        if raised := [
            f"{name} in {counted(len(each), 'region')}" for name, each in others if first.grades[name].least
        ]:
            rest.append(f"We also advise {w.joined(raised, 20)}.")
        if self.unadvised:
            rest.append(f"There is no advice for {w.joined([area.name for area, _ in self.unadvised], 3)}.")
        if any("stages" in each.said["assumed"] for each in self.ranked):
            rest.append("The stages are an example, not an adopted plan.")
        elif any(each.capacity_origin or "current_stage" in each.said["assumed"] for each in self.ranked):
            rest.append("This rests on an assumed capacity or current stage.")
        lead = f"We advise {strictest}{where}."
        return Statement("Alert stage" + "s" * (len(self.regions) > 1), lead, " ".join(filter(None, rest)))

    @property
    def map(self) -> Map | None:
        atlas, areas = on_the_map(self.week)
        shown = {area.code: self.regions[area.code] for area in areas if area.code in self.regions}
        if len(shown) < 2:
            return None
        tiles = [
            Tile(
                outline,
                letter(each.area),
                each.grade,
                f"{each.area.label}: {each.grade.words}",
                f"#stage-{each.area.anchor}",
            )
            if (each := shown.get(code))
            else Tile(outline, "", NO_ESTIMATE, f"{code}: not advised", None)
            for code, outline in atlas.outlines.items()
        ]
        key = [
            *reversed(self.ranked[0].grades.values()),
            *[NO_ESTIMATE] * any(tile.grade is NO_ESTIMATE for tile in tiles),
        ]
        listing = "; ".join(tile.description for tile in tiles if tile.link)
        title = "The stage advised"
        return Map(
            title, f"Map of {atlas.land}. {title}. {listing}.", sorted(tiles, key=lambda tile: tile.dark), key
        )
