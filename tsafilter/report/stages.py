"""The alert stages that `tsafilter alerts` found: a map, a table, and each region's advice."""

from dataclasses import dataclass
from typing import Any

from tsafilter.charts import wording as w
from tsafilter.charts.maps import NO_ESTIMATE, Map, Tile
from tsafilter.report.area import Area, Week
from tsafilter.report.chances import Statement
from tsafilter.report.maps import letter, on_the_map

_URGENT = 0.05
_LIGHT = 140
"""Of 255. A darker fill takes white letters."""


def percent(share: float) -> str:
    return w.chance(w.whole_percent(share))


@dataclass(frozen=True)
class Advice:
    """`said` is the region's part of alerts.json."""

    area: Area
    said: dict[str, Any]

    @property
    def failed(self) -> bool:
        return "error" in self.said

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
    def called(self) -> w.Grade:
        return NO_ESTIMATE if self.failed else self.grades[self.said["today"]["stage_called_for"]]

    @property
    def now(self) -> w.Grade:
        return self.grades[self.said["today"]["stage_now"]]

    @property
    def harm_of_delay(self) -> float:
        at_once, after_a_week, _ = self.said["today"]["waiting"]
        return float(after_a_week["p_exceed"] - at_once["p_exceed"])

    @property
    def capacity(self) -> str:
        settings = self.said["settings"]
        icu = settings["constraint"] == "icu"
        return f"{w.count(settings['icu_capacity' if icu else 'bed_capacity'])}{' ICU' * icu}"

    @property
    def capacity_assumed(self) -> bool:
        return (
            "icu_capacity" if self.said["settings"]["constraint"] == "icu" else "bed_capacity"
        ) in self.said["assumed"]


@dataclass(frozen=True)
class Stages:
    week: Week
    regions: dict[str, Advice]

    @classmethod
    def of(cls, week: Week, record: dict[str, Any] | None) -> "Stages | None":
        found = record["regions"] if record else {}
        regions = {area.code: Advice(area, found[area.code]) for area in week.areas if area.code in found}
        return cls(week, regions) if regions else None

    @property
    def advised(self) -> list[Advice]:
        return [advice for advice in self.regions.values() if not advice.failed]

    @property
    def ranked(self) -> list[Advice]:
        """The strictest stage first, and within it the likeliest to need a stricter one."""
        ranked = sorted(
            self.advised, key=lambda each: (-each.called.least, -each.said["today"]["p_stricter"])
        )
        return ranked + [advice for advice in self.regions.values() if advice.failed]

    @property
    def headline(self) -> Statement:
        assumed = any(
            each.capacity_assumed or "current_stage" in each.said["assumed"] for each in self.advised
        )
        caveat = ["This rests on an assumed capacity or current stage."] * assumed
        if len(self.regions) == 1:
            lead, reason = self.advised[0].said["statements"]["Today"]
            return Statement("Alert stage", lead, " ".join([reason, *caveat]))
        names: dict[w.Grade, list[str]] = {}
        for advice in self.ranked[: len(self.advised)]:
            names.setdefault(advice.called, []).append(advice.area.name)
        (strictest, first), *others = names.items()
        rest = [
            f"{w.capitalised(w.joined([f'{grade.words} in {len(each)}' for grade, each in others], 20))}."
        ]
        rest = rest if others else []
        if urgent := [
            each.area.name
            for each in sorted(self.advised, key=lambda each: -each.harm_of_delay)
            if each.harm_of_delay >= _URGENT
        ]:
            rest.append(f"A week's delay adds most risk in {w.joined(urgent, 4)}.")
        if short := sum(not advice.said["feasible"] for advice in self.advised):
            where = "all" if short == len(self.advised) else f"{short} of the"
            days = self.advised[0].said["settings"]["days"]
            rest.append(
                f"In {where} {len(self.advised)} regions even the safest thresholds miss the accepted risk "
                f"over {days} days."
            )
        lead = f"{w.capitalised(strictest.words)} is called for in {w.joined(first, 5)}."
        return Statement("Alert stages", lead, " ".join(rest + caveat))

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
                each.called,
                f"{each.area.label}: {each.called.words}",
                f"#stage-{each.area.anchor}",
            )
            if (each := shown.get(code))
            else Tile(outline, "", NO_ESTIMATE, f"{code}: not advised", None)
            for code, outline in atlas.outlines.items()
        ]
        key = [
            *reversed(self.advised[0].grades.values()),
            *[NO_ESTIMATE] * any(tile.grade is NO_ESTIMATE for tile in tiles),
        ]
        listing = "; ".join(tile.description for tile in tiles if tile.link)
        title = "The stage called for today"
        return Map(
            title, f"Map of {atlas.land}. {title}. {listing}.", sorted(tiles, key=lambda tile: tile.dark), key
        )
