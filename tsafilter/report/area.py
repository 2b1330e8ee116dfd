"""What the report knows of one region, and of a whole run. Days count from the as-of date."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tsafilter.charts.bands import NO_COUNTS, Bands, Counts
from tsafilter.report.series import Draws
from tsafilter.report.streams import BY_WEEK, ED
from tsafilter.signals import Signal
from tsafilter.store.record import Details, RunRecord
from tsafilter.store.run import STALE_DAYS, TOTAL

_STOPPED_DAYS = 21
_STALE_WEEK = STALE_DAYS + 6
Row = dict[str, Any]


@dataclass(frozen=True)
class Area:
    """A region, or the sum of regions. `row` is its line of summary.csv, `details` its part of run.json."""

    row: Row
    details: Details
    anchor: str
    as_of: pd.Timestamp
    population: int
    last_count: int
    """The day of the newest usable count; for the sum, that of its least up-to-date member."""
    estimates: dict[str, Bands]
    forecast: dict[str, Bands]
    draws: Draws
    previous_row: Row | None
    previous_forecast: dict[str, Bands]
    disease: str | None
    """As within a sentence."""
    delay: int
    """About the days from infection to admission."""
    history: dict[str, Counts]
    """Weekly reports of every season."""
    weeks_ahead: dict[str, Bands]
    """By the day that ends each week, from the last week that has ended."""
    previous_weeks_ahead: dict[str, Bands]
    earlier_forecasts: dict[int, dict[str, Bands]]
    """Of the recent runs that led to this one, by the day on which each was made."""
    own_signals: tuple[Signal, ...] = ()

    @property
    def code(self) -> str:
        return str(self.row["region"])

    @property
    def name(self) -> str:
        return str(self.row["name"])

    @property
    def place(self) -> str:
        """Its code or, for a total that was fitted as a state, the state's."""
        return str(self.details.get("state", self.code))

    @property
    def is_total(self) -> bool:
        return self.code == TOTAL

    @property
    def is_sum(self) -> bool:
        """A total that was not fitted to data of its own."""
        return self.is_total and "state" not in self.details

    @property
    def weekly(self) -> bool:
        return bool(self.details.get("weekly"))

    @property
    def tied(self) -> bool:
        """Whether admissions and patients are a share of the state's, and not counted here."""
        return self.details.get("levels") == "tied"

    @property
    def coverage(self) -> float:
        """The share of the people whose emergency visits are reported; NaN if it is not known."""
        return math.nan if (share := self.details.get("ed_coverage")) is None else float(share)

    @property
    def label(self) -> str:
        """The name, with the letter that stands for it on a map."""
        return self.name if len(self.code) > 2 or self.code == self.name else f"{self.name} ({self.code})"

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] == "failed")

    @property
    def stale(self) -> bool:
        return not self.is_sum and self.last_count < -self.stale_days

    @property
    def stale_days(self) -> int:
        """A weekly report is not late until the next one is."""
        return _STALE_WEEK if self.weekly else STALE_DAYS

    @property
    def doubt(self) -> str:
        """The first sentence of a warning about the data, as opposed to the effort or the data's age."""
        if self.row["status"] != "warning" or self.is_sum or self.stale:
            return ""
        reason = re.split(r"(?<=\.) (?=[A-Z])", self.note)[0]
        return "" if reason.startswith("Few effective draws") else reason.replace(ED, "emergency visits")

    @property
    def cautions(self) -> list[str]:
        """What goes with the name, wherever the trend is given."""
        return ["stale data"] * self.stale + ["doubtful data"] * bool(self.doubt)

    @property
    def note(self) -> str:
        """Simulated data get a banner instead."""
        return str(self.row["note"]).removeprefix("Simulated data.").strip()

    def date(self, day: float) -> pd.Timestamp:
        return self.as_of + pd.Timedelta(days=int(day))

    def latest(self, stream: str) -> Counts | None:
        """The newest usable count, unless it is stale."""
        recent = self.draws.counts[stream].usable.since(-self.stale_days)
        return recent.where(np.array([-1])) if len(recent) else None

    def weeks(self, stream: str) -> Counts:
        """The weekly reports, with those that the fit discounted marked so."""
        weeks, seen = self.history.get(stream, NO_COUNTS), self.draws.counts[stream]
        # Weeks that end on another day than Saturday are not in the history.
        own = seen.where((~seen.accepted | (not len(weeks))) & (seen.periods == 7))
        weeks = weeks.where(~np.isin(weeks.days, own.days))
        parts = zip(vars(weeks).values(), vars(own).values(), strict=True)
        both = Counts(*(np.concatenate(pair) for pair in parts))
        return both.where(np.argsort(both.days))

    def current_weeks(self, stream: str) -> Counts:
        """A stream's usable weeks; none if it stopped while others went on."""
        weeks = self.weeks(stream).usable
        return weeks if len(weeks.since(self.last_count - _STOPPED_DAYS)) else NO_COUNTS

    def redefined(self, stream: str, first: int, last: int) -> bool:
        """Whether the stream's definition changed between two days."""
        then, now = (f"{self.date(each):%Y-%m-%d}" for each in (first, last))
        return any(
            item["kind"] == "definition-change"
            and f": {stream} " in item["message"]
            and then < str(item["date"]) <= now
            for item in self.details.get("findings", [])
        )

    def comparable(self, stream: str, day: int, back: int) -> float | None:
        """The report `back` days before `day`, unless the stream's definition changed in between."""
        if self.redefined(stream, day - back, day):
            return None
        return (self.weeks(stream) if stream in BY_WEEK else self.draws.counts[stream]).on(day - back)

    def day(self, date: str | pd.Timestamp) -> int:
        return int((pd.Timestamp(date) - self.as_of).days)

    def week_end(self, weeks_ahead: int = 0) -> int:
        """The day of the last Saturday, or of a later one."""
        return 7 * weeks_ahead - (self.as_of.weekday() + 2) % 7

    def speaks_in_weeks(self, stream: str) -> bool:
        return stream == ED or (stream == "admissions" and self.weekly)

    def knows(self, column: str) -> bool:
        return not pd.isna(self.row[column])


@dataclass(frozen=True)
class Hospitals:
    """A state's part of hospitals.csv. `people` are by age."""

    code: str
    name: str
    people: Sequence[int]
    measures: dict[str, Counts]

    def newest(self, measure: str) -> int | None:
        """The day of its newest count, unless that is stale."""
        days = self.measures.get(measure, NO_COUNTS).since(-_STALE_WEEK - 3).days
        return int(days[-1]) if len(days) else None

    def on(self, measure: str, day: int) -> float | None:
        return self.measures.get(measure, NO_COUNTS).on(day)


@dataclass(frozen=True)
class Week:
    record: RunRecord
    as_of: pd.Timestamp
    previous_as_of: pd.Timestamp | None
    regions: list[Area]
    total: Area | None
    """None in a run of one region, whose sum says nothing new. One that holds the others is their total."""
    hospitals: dict[str, Hospitals] = field(default_factory=dict)

    @property
    def state(self) -> Hospitals | None:
        """Those of the place that heads the page, or else of the one state that the regions lie in."""
        only = next(iter(self.hospitals.values())) if len(self.hospitals) == 1 else None
        return self.hospitals.get(self.overall.place, only)

    @property
    def fitted(self) -> list[Area]:
        return [area for area in self.regions if not area.failed]

    @property
    def areas(self) -> list[Area]:
        return self.regions if self.total is None else [self.total, *self.regions]

    @property
    def overall(self) -> Area:
        return self.areas[0]

    @property
    def disease(self) -> str | None:
        return self.overall.disease

    @property
    def weekly(self) -> bool:
        return any(area.weekly for area in self.fitted)

    @property
    def blended(self) -> list[Area]:
        """The regions whose projection is not the filter's alone."""
        return [area for area in self.fitted if area.details.get("companion_weights")]

    @property
    def seasonal(self) -> bool:
        """Whether the effects of the calendar were learned."""
        return any((area.details.get("dynamics") or {}).get("effects", {}).get("cos") for area in self.fitted)

    @property
    def horizon(self) -> int:
        return int(self.record["settings"]["horizon"])

    @property
    def last_projected(self) -> pd.Timestamp:
        return self.as_of + pd.Timedelta(days=self.horizon)

    @property
    def simulated(self) -> bool:
        return bool(self.record["simulated"])
